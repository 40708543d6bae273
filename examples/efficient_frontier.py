"""An efficient frontier, traced by one Solver with a warm start at each point.

    minimise t  subject to  norm(R x) <= t,  mean'x >= target,  sum(x) = 1,  x >= 0

R'R is the covariance of the assets' yearly returns, so t is the portfolio's standard deviation.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from coneprog import Problem, Result, Solver, secondordercone

FACTORS = 5


def market(assets: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The mean returns and R, from a seeded factor model."""
    rng = np.random.default_rng(1)
    loadings = rng.normal(0, 0.04, (FACTORS, assets))
    loadings[0] += 0.12  # the market as a whole
    R = np.vstack([loadings, np.diag(rng.uniform(0.1, 0.3, assets))])
    return 0.02 + 0.4 * loadings[0] + rng.normal(0, 0.015, assets), R


def portfolio_problem(mean: NDArray[np.float64], R: NDArray[np.float64]) -> Problem:
    """The problem in the variables (x, t), with a target of 0."""
    t = np.r_[np.zeros(len(mean)), 1]
    risk = secondordercone(np.c_[R, np.zeros(len(R))], 0, t, 0)
    return Problem(t, A=np.r_[-mean, 0], b=0, Aeq=1 - t, beq=1, lb=0, socConstraints=risk)


def trace(problem: Problem, targets: NDArray[np.float64], warmstart: bool) -> list[Result]:
    solver, results = Solver(problem, {"Display": "off"}), []
    for target in targets:
        solver.update(b=-target)
        results.append(solver.solve(warmstart=warmstart))
        if results[-1].exitflag != 1:
            raise SystemExit(results[-1].output.message)
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description="Trace an efficient frontier with warm starts.")
    parser.add_argument("--output", type=Path, default=Path(), help="folder for the plot")
    parser.add_argument("--quick", action="store_true", help="use few assets and points")
    arguments = parser.parse_args()
    assets, points = (20, 10) if arguments.quick else (150, 60)

    mean, R = market(assets)
    problem = portfolio_problem(mean, R)
    safest = trace(problem, np.zeros(1), False)[0].x[:-1]
    targets = np.linspace(mean @ safest, mean.max(), points, endpoint=False)
    runs = {"cold": trace(problem, targets, False), "warm": trace(problem, targets, True)}

    figure = Figure(figsize=(10, 4), layout="constrained")
    frontier, effort = figure.subplots(1, 2)
    frontier.plot(100 * np.linalg.norm(R, axis=0), 100 * mean, ".", color="gray", label="assets")
    frontier.plot([100 * r.fval for r in runs["warm"]], 100 * targets, "C1", label="frontier")
    frontier.set(xlabel="standard deviation, %", ylabel="mean return, %", xlim=0)
    frontier.legend()
    for name, results in runs.items():
        iterations = [result.output.iterations for result in results]
        print(f"{name} starts: {sum(iterations)} iterations for {points} portfolios")
        effort.plot(100 * targets, iterations, ".-", label=f"{name} start")
    effort.set(xlabel="target return, %", ylabel="iterations", ylim=0)
    effort.legend()
    arguments.output.mkdir(parents=True, exist_ok=True)
    figure.savefig(arguments.output / "efficient_frontier.png", dpi=100)


if __name__ == "__main__":
    main()
