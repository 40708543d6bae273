"""Times a solve with its backward pass beside diffcp's, and measures the error of each gradient.

Both go from arrays to the gradient of v'x with respect to all the data, from a cold start. The
error is that of the gradient for the costs f, relative in the max norm. It is the change of x as f
moves along v, so the reference is a central difference of solutions that `verify` has passed.

diffcp runs with each of its solvers and modes. Its best setting is the fastest with an error within
the accuracy, or else the most accurate one. Only its mode lpgd takes a quadratic objective, so the
others get a cone for it, which is made outside the timing.
"""

import argparse
import itertools
import sys
import timeit
import warnings
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatch
from statistics import geometric_mean
from typing import Any, NamedTuple

import diffcp
import numpy as np
import scipy.sparse as sp

from coneprog import Problem, coneprog, derivative, rotatedcones, verify

from .arguments import builder
from .conic import ConicForm, Vector, csc
from .isolation import ChildError, in_child, measure
from .layer_models import MODELS
from .report import table

OPTIONS = {"Display": "off", "Polish": True}
SOLVERS: dict[str, dict[str, Any]] = {
    "Clarabel": {"solve_method": "Clarabel"},
    "ECOS": {"solve_method": "ECOS"},
    "SCS 1e-4": {"solve_method": "SCS", "eps_abs": 1e-4, "eps_rel": 1e-4},
    "SCS 1e-6": {"solve_method": "SCS", "eps_abs": 1e-6, "eps_rel": 1e-6},
    "SCS 1e-9": {"solve_method": "SCS", "eps_abs": 1e-9, "eps_rel": 1e-9},
}
MODES = ("lsqr", "lsmr", "dense", "lpgd")
STEP = 1e-5  # of the differences; lpgd's own are of less exact solutions, and need a longer one
LPGD = {"tau": 1e-3, "rho": 0.0}
# A setting is stopped at this multiple of our time, but no sooner than after so many seconds.
PATIENCE, LEAST_LIMIT = 12, 0.1
REPEAT_SECONDS = 0.05  # A layer is called in a loop, so the best call within this time counts.
HEADER = [
    "Model",
    "Variables",
    "coneprog, ms",
    "Error",
    "diffcp's best setting",
    "ms",
    "Error",
    "Speed-up",
    "Over its fastest",
    "Its least error",
]


class Timing(NamedTuple):
    setting: str
    seconds: float
    error: float


def differences(problem: Problem, v: Vector) -> Vector:
    """The change of x as f moves along v, to the fourth order of the step."""

    def solution(t: float) -> Vector:
        moved = problem.replace(f=problem.f + t * STEP * v)
        result = coneprog(moved, OPTIONS)
        if not verify(moved, result, 1e-12):
            raise RuntimeError("a solution is too inexact for the reference")
        return result.x

    return (8 * (solution(1) - solution(-1)) - (solution(2) - solution(-2))) / (12 * STEP)


def with_coneprog(problem: Problem, v: Vector) -> Callable[[], Vector]:
    build = builder(problem)

    def call() -> Vector:
        built = build()
        return derivative(built, coneprog(built, OPTIONS)).backward(v).f

    return call


def with_diffcp(problem: Problem, v: Vector, solver: str, mode: str) -> Callable[[], Vector]:
    has_H = problem.H is not None and mode == "lpgd" and solver != "ECOS"
    form = ConicForm(problem if has_H or problem.H is None else epigraph(problem), (2, 1, 0))
    # diffcp's triangles are ordered as ours, and not as those of the form.
    rows = np.arange(form.b.size)
    for order in form.semidefinite_orders[-1:]:
        by_columns = np.argsort(np.triu_indices(order)[1], kind="stable")
        rows[-by_columns.size :] = rows[-by_columns.size :][np.argsort(by_columns)]
    A, b, dx = csc(form.A[rows]), form.b[rows], np.r_[v, np.zeros(form.q.size - v.size)]
    cones = {"z": form.equalities, "l": form.orthant, "q": form.lorentz_sizes}
    cones |= {"s": form.semidefinite_orders, "ep": form.exponential_count}
    keywords = SOLVERS[solver] | {"mode": mode, "verbose": False}
    keywords |= {"P": csc(problem.H)} if has_H else {}
    backward = (LPGD if mode == "lpgd" else {}) | ({"return_dP": True} if has_H else {})

    def call() -> Vector:
        adjoint = diffcp.solve_and_derivative(A, b, form.q, cones, **keywords)[-1]
        return adjoint(dx, np.zeros(b.size), np.zeros(b.size), **backward)[2][: v.size]

    return call


def epigraph(problem: Problem) -> Problem:
    """Of a QP, with a last variable above x'Hx / 2, in units that keep the cone well scaled."""
    n, x = problem.f.size, coneprog(problem, OPTIONS).x
    unit = np.sqrt(x @ (problem.H @ x) / 2)
    root = sp.csr_array(np.linalg.cholesky(sp.csr_array(problem.H).toarray()).T)
    G = sp.block_array([[None, sp.csr_array([[1.0], [0.0]])], [root, None]])
    A, Aeq = (
        sp.hstack([sp.csr_array(rows), sp.csr_array((rows.shape[0], 1))])
        for rows in (problem.A, problem.Aeq)
    )
    lb, ub = np.r_[problem.lb, -np.inf], np.r_[problem.ub, np.inf]
    cone = rotatedcones(G, -unit * np.eye(1, n + 2, 1))
    return Problem(np.r_[problem.f, unit], A, problem.b, Aeq, problem.beq, lb, ub, cones=cone)


def timed(setting: str, call: Callable[[], Vector], truth: Vector, limit: float) -> Timing:
    def job() -> Timing:
        first = measure(call, limit)
        repeats = timeit.repeat(call, number=1, repeat=int(REPEAT_SECONDS / first.seconds))
        error = np.nan_to_num(abs(first.value - truth).max() / abs(truth).max(), nan=np.inf)
        return Timing(setting, min([first.seconds, *repeats]), error)

    return in_child(job)


def peer_timings(problem: Problem, v: Vector, truth: Vector, limit: float) -> Iterator[Timing]:
    """Of the settings that take the problem, and end within the limit."""
    for solver, mode in itertools.product(SOLVERS, MODES):
        setting = f"{solver}, {mode}"
        try:
            timing = timed(setting, with_diffcp(problem, v, solver, mode), truth, limit)
        except ChildError as error:
            print(f"  {setting}: {error}", file=sys.stderr)
        else:
            print(f"  {setting}: {timing.seconds:.4f} s, {timing.error:.0e}", file=sys.stderr)
            yield timing


def compare(name: str, n: int, accuracy: float) -> tuple[list[object], float]:
    """A row of the table, and the speed-up. If no setting ends in time, that is a lower limit."""
    rng = np.random.default_rng(n)
    problem = MODELS[name][0](rng, n)
    v = rng.normal(size=problem.f.size)
    truth = differences(problem, v)
    ours = timed("", with_coneprog(problem, v), truth, 60)
    print(f"{name}, {v.size}: {ours.seconds:.4f} s, {ours.error:.0e}", file=sys.stderr)
    row: list[object] = [name, v.size, 1e3 * ours.seconds, f"{ours.error:.0e}"]
    limit = max(PATIENCE * ours.seconds, LEAST_LIMIT)
    if not (peers := list(peer_timings(problem, v, truth, limit))):
        ratio = limit / ours.seconds
        return [*row, "none in time", None, None, *[f"over {ratio:.0f}"] * 2, None], ratio
    best = min(peers, key=lambda peer: (max(peer.error, accuracy), peer.seconds))
    fastest = min(peer.seconds for peer in peers)
    row += [best.setting, 1e3 * best.seconds, f"{best.error:.0e}"]
    row += [f"{seconds / ours.seconds:.1f}" for seconds in (best.seconds, fastest)]
    return [*row, f"{min(peer.error for peer in peers):.0e}"], best.seconds / ours.seconds


def main(argv: Sequence[str] | None = None) -> None:
    """Log each setting on standard error as it comes, then print the table."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.derivatives", description=__doc__)
    add = parser.add_argument
    add("--models", default="*", metavar="GLOB", help="a pattern for their names")
    add("--max-variables", type=int, default=sys.maxsize, metavar="N", help="skip larger models")
    add("--accuracy", type=float, default=1e-4, help="the error that diffcp may have (1e-4)")
    arguments = parser.parse_args(argv)
    warnings.filterwarnings("error", "the solution has no derivative")
    results = [
        compare(name, n, arguments.accuracy)
        for name, (_, sizes) in MODELS.items()
        for n in sizes
        if fnmatch(name, arguments.models) and n <= arguments.max_variables
    ]
    if not results:
        parser.error(f"no such model; choose from {', '.join(MODELS)}")
    rows, ratios = zip(*results, strict=True)
    print(table(HEADER, rows))
    print(f"\nGeometric mean of the speed-ups: {geometric_mean(ratios):.1f}")


if __name__ == "__main__":
    main()
