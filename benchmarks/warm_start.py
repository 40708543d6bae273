"""Repeats the warm-start experiments of Chen, Goulart and Jones (2025) on other data.

Each ratio is the geometric mean of warm over cold iterations along a sequence of problems.
Either start costs one factorization, which is not counted as an iteration.
"""

import argparse
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from statistics import fmean, geometric_mean

import numpy as np
import scipy.sparse as sp
from matplotlib.figure import Figure
from sklearn.datasets import load_digits

from coneprog import Options, Problem, Result, coneprog, lorentzcones, optimoptions, powercones

from .conic import Vector
from .control import perturbation, plants
from .report import table

PENALTIES = np.arange(1, 12) / 100
DAYS, ASSETS, FACTORS = 500, 300, 10
LEAST_RETURN = 1e-3
# With (1 - CONFIDENCE) DAYS^(1 / MOMENT) below 1 every power cone would sit at its tip.
MOMENT, CONFIDENCE = 3, 0.8
DELTAS = (1e-4, 1e-3, 1e-2, 1e-1, 1.0)
PARTS = {"b": "Constants", "f": "Costs", "A": "Matrix"}
AGREEMENT = 100  # Warm and cold objectives must agree to this multiple of the tolerance.


def support_vector_machines(norm: int) -> Iterator[Problem]:
    """Tell even digits from odd ones, for rising penalties. The variables are w, b, xi and t."""
    pixels, digits = load_digits(return_X_y=True)
    (m, n), labels = pixels.shape, 1.0 - 2 * (digits % 2)
    bounds = n if norm == 1 else 1
    pick = sp.identity(n + 1 + m + bounds, format="csr")
    w, xi, t = pick[:n], pick[n + 1 : -bounds], pick[-bounds:]
    margins = sp.csr_matrix(labels[:, None] * np.c_[pixels / 16, np.ones(m)]) @ pick[: n + 1]
    A = sp.vstack([-margins - xi, *([w - t, -w - t] if norm == 1 else [])])
    b = np.r_[-np.ones(m), np.zeros(A.shape[0] - m)]
    lb = np.r_[np.full(n + 1, -np.inf), np.zeros(m), np.full(bounds, -np.inf)]
    cones = None if norm == 1 else lorentzcones(sp.vstack([t, w]), 0)
    for penalty in PENALTIES:
        f = np.r_[np.zeros(n + 1), np.full(m, 1 / m), np.full(bounds, penalty)]
        yield Problem(f, A, b, lb=lb, cones=cones)


def daily_returns(days: int) -> Vector:
    """Seeded returns of a market factor, a few smaller factors and noise."""
    rng = np.random.default_rng(0)
    loadings = np.r_[rng.normal(1, 0.3, (1, ASSETS)), rng.normal(0, 0.3, (FACTORS - 1, ASSETS))]
    means, spreads = rng.normal(5e-4, 3e-4, ASSETS), rng.uniform(0.01, 0.025, ASSETS)
    shocks = rng.normal(size=(days, FACTORS + ASSETS))
    return means + 0.01 * shocks[:, :FACTORS] @ loadings + spreads * shocks[:, FACTORS:]


def windows(count: int) -> Iterator[Vector]:
    """The last DAYS returns, on consecutive days."""
    returns = daily_returns(DAYS + count)
    return (returns[day : day + DAYS] for day in range(count + 1))


def least_deviation(returns: Vector, least_return: float) -> Problem:
    """The portfolio x with the least standard deviation t."""
    G = np.zeros((ASSETS + 1, ASSETS + 1))
    G[0, -1], G[1:, :-1] = 1, np.linalg.cholesky(np.cov(returns.T)).T
    return Problem(
        G[0],
        A=np.r_[-returns.mean(axis=0), 0],
        b=-least_return,
        Aeq=1 - G[0],
        beq=1,
        lb=np.r_[np.zeros(ASSETS), -np.inf],
        cones=lorentzcones(G, 0),
    )


def least_moment_risk(returns: Vector, first_day: int) -> Problem:
    """The portfolio x with the least higher-moment risk. The variables are x, w, r, eta and t."""
    returns = np.roll(returns, first_day, axis=0)  # A day keeps its row while it is in the window.
    pick = sp.identity(ASSETS + 2 * DAYS + 2, format="csr")
    x, w, r = pick[:ASSETS], pick[ASSETS : ASSETS + DAYS], pick[ASSETS + DAYS : -2]
    eta, t = pick[[-2] * DAYS], pick[[-1] * DAYS]
    by_cone = np.arange(3 * DAYS).reshape(3, DAYS).T.ravel()
    return Problem(
        eta[0] + t[0] / ((1 - CONFIDENCE) * DAYS ** (1 / MOMENT)),
        A=sp.vstack([-sp.csr_matrix(returns) @ x - eta - w, sp.csr_matrix(-returns.mean(0) @ x)]),
        b=np.r_[np.zeros(DAYS), -LEAST_RETURN],
        Aeq=np.vstack([x.sum(axis=0), r.sum(axis=0) - t[0]]),
        beq=[1, 0],
        lb=np.r_[np.zeros(ASSETS + DAYS), np.full(DAYS + 2, -np.inf)],
        cones=powercones(sp.vstack([r, t, w], format="csr")[by_cone], 0, 1 / MOMENT),
    )


def rebalancing(count: int) -> Iterator[Problem]:
    return (least_deviation(returns, LEAST_RETURN) for returns in windows(count))


def frontier() -> Iterator[Problem]:
    returns = daily_returns(DAYS)
    return (least_deviation(returns, LEAST_RETURN * (1 + k / 10)) for k in range(11))


def moment_risks(count: int) -> Iterator[Problem]:
    return (least_moment_risk(returns, day) for day, returns in enumerate(windows(count)))


def options_for(tolerance: float) -> Options:
    return optimoptions(Display="off", ConstraintTolerance=tolerance, OptimalityTolerance=tolerance)


def agree(warm: Result, cold: Result, tolerance: float) -> bool:
    """Whether both are solved, with the same objective."""
    return warm.exitflag == cold.exitflag == 1 and bool(
        abs(warm.fval - cold.fval) <= AGREEMENT * tolerance * (1 + abs(cold.fval))
    )


def ratio(pairs: list[tuple[Result, Result]]) -> float:
    """Warm over cold iterations. A solve that takes none counts as one."""
    return geometric_mean(
        max(w.output.iterations, 1) / max(c.output.iterations, 1) for w, c in pairs
    )


def sequence_row(problems: Iterable[Problem], tolerance: float) -> list[object]:
    """Solve each problem but the first both from its predecessor and cold."""
    first, *rest = problems
    options, pairs = options_for(tolerance), []
    warm = coneprog(first, options)
    for problem in rest:
        warm = coneprog(problem, options, warmstart=warm)
        pairs.append((warm, coneprog(problem, options)))
    agreed = sum(agree(warm, cold, tolerance) for warm, cold in pairs)
    means = [f"{fmean(r.output.iterations for r in each):.1f}" for each in zip(*pairs, strict=True)]
    time_ratio = geometric_mean(warm.output.time / cold.output.time for warm, cold in pairs)
    return [f"{agreed} of {len(pairs)}", *means, time_ratio, ratio(pairs)]


def experiments(count: int) -> dict[str, tuple[Callable[[], Iterable[Problem]], float]]:
    """Each experiment's problems, and the paper's ratio."""
    return {
        "L1 SVM": (lambda: support_vector_machines(1), 0.50),
        "L2 SVM": (lambda: support_vector_machines(2), 0.59),
        "Rebalancing": (lambda: rebalancing(count), 0.63),
        "Efficient frontier": (frontier, 0.54),
        "Higher-moment risk": (lambda: moment_risks(count), 0.62),
    }


def perturbation_rows(folder: Path, tolerance: float) -> Iterator[list[object]]:
    """The ratios for each size of perturbation, over the problems that stay solvable."""
    options, rng = options_for(tolerance), np.random.default_rng(0)
    problems = [plant.problem() for plant in plants(folder)]
    solved = [(problem, coneprog(problem, options)) for problem in problems]
    for delta in DELTAS:
        ratios, agreed, total = [], 0, 0
        for part in PARTS:
            pairs = []
            for problem, result in solved:
                changed = problem.replace(**perturbation(problem, part, delta, rng))
                cold = coneprog(changed, options)
                if cold.exitflag == result.exitflag == 1:
                    pairs.append((coneprog(changed, options, warmstart=result), cold))
            ratios.append(ratio(pairs))
            agreed += sum(agree(warm, cold, tolerance) for warm, cold in pairs)
            total += len(pairs)
        yield [f"{delta:g}", f"{agreed} of {total}", *ratios]


def plot(rows: list[list[object]], path: Path) -> None:
    """The curves of ratio against perturbation size."""
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    for column, name in enumerate(PARTS.values(), 2):
        axes.semilogx(DELTAS, [row[column] for row in rows], "o-", label=name)
    axes.set(xlabel="size of the perturbation", ylabel="warm over cold iterations", ylim=(0, 1))
    axes.legend(title="Perturbed", loc="upper left")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mpc", type=Path, nargs="?", help="the folder of the MPC collection")
    parser.add_argument("--tolerance", type=float, default=1e-6)
    parser.add_argument("--days", type=int, default=100, help="how often to rebalance")
    parser.add_argument("--plot", type=Path, help="a file for the perturbation curves")
    arguments = parser.parse_args()
    rows = [
        [name, *sequence_row(problems(), arguments.tolerance), published]
        for name, (problems, published) in experiments(arguments.days).items()
    ]
    header = ["Experiment", "Same answer", "Warm", "Cold", "Time ratio", "Ratio", "Paper's ratio"]
    print(table(header, rows))
    if arguments.mpc:
        rows = list(perturbation_rows(arguments.mpc, arguments.tolerance))
        print(f"\n{table(['Perturbation', 'Same answer', *PARTS.values()], rows)}")
        if arguments.plot:
            plot(rows, arguments.plot)


if __name__ == "__main__":
    main()
