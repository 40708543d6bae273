"""Times coneprog beside Clarabel on application models, through CVXPY.

The time runs from the data that CVXPY has compiled to the solver's answer.
"""

import argparse
import sys
from collections.abc import Callable, Sequence
from statistics import geometric_mean
from typing import Any, NamedTuple

import cvxpy as cp

from coneprog.cvxpy import CONEPROG

from .application_models import OTHERS, SEMIDEFINITE
from .grading import MEASURE_TOLERANCE, OBJECTIVE_TOLERANCE
from .isolation import ChildError, in_child, measure
from .report import table

MODELS = {model.__name__: model for model in (*OTHERS, *SEMIDEFINITE)}
SOLVERS = {
    "coneprog": (CONEPROG(), ("ConstraintTolerance", "OptimalityTolerance")),
    "clarabel": (cp.CLARABEL, ("tol_feas", "tol_gap_abs", "tol_gap_rel")),
}


class Run(NamedTuple):
    """How one solve ended. Only an optimal one has a time and an objective."""

    status: str
    seconds: float | None = None
    objective: float | None = None


def run(model: Callable[[], cp.Problem], name: str, time_limit: float) -> Run:
    """Solve a model in a child process."""
    solver, tolerances = SOLVERS[name]

    def job() -> Run:
        problem = model()
        data, chain, inverse = problem.get_problem_data(solver, solver_opts={})

        def solve() -> Any:
            options = dict.fromkeys(tolerances, MEASURE_TOLERANCE)
            # With no cache, a repeat cannot reuse the set-up of the run before.
            return chain.solver.solve_via_data(data, False, False, options, {})

        measured = measure(solve, time_limit)
        problem.unpack_results(measured.value, chain, inverse)
        if problem.status != cp.OPTIMAL:
            return Run(problem.status)
        return Run(problem.status, measured.seconds, float(problem.value))

    try:
        return in_child(job)
    except ChildError as error:
        return Run(str(error))


def compared(ours: Run, peer: Run) -> tuple[float | None, str]:
    """Return the speed-up if both found the same optimum, and otherwise the reason for none."""
    if ours.seconds is None or peer.seconds is None:
        return None, f"{ours.status}; {peer.status}"
    if abs(ours.objective - peer.objective) > OBJECTIVE_TOLERANCE * (1 + abs(peer.objective)):
        return None, f"objectives {ours.objective:.6g} and {peer.objective:.6g}"
    return peer.seconds / ours.seconds, ""


def main(argv: Sequence[str] | None = None) -> None:
    """Print a row for each model, and the geometric mean of the speed-ups."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.applications", description=__doc__)
    add = parser.add_argument
    add("--models", nargs="+", choices=MODELS, default=list(MODELS), metavar="MODEL")
    add("--time-limit", type=float, default=120, metavar="SECONDS", help="default: 120")
    arguments = parser.parse_args(argv)
    rows, ratios = [], []
    for name in arguments.models:
        runs = [run(MODELS[name], solver, arguments.time_limit) for solver in SOLVERS]
        print(name, *runs, file=sys.stderr, flush=True)
        ratio, note = compared(*runs)
        times = [None if each.seconds is None else f"{each.seconds:.3g}" for each in runs]
        rows.append([f"`{name}`", *times, ratio, note])
        ratios += [ratio] if ratio else []
    print(table(["Model", *(f"{solver}, s" for solver in SOLVERS), "Speed-up", "Note"], rows))
    if ratios:
        print(f"\nGeometric mean of the speed-ups: {geometric_mean(ratios):.2f} ({len(ratios)}).")


if __name__ == "__main__":
    main()
