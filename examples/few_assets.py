"""The portfolio of least variance that holds at most k assets.

Each weight w_i has a switch z_i, which is 0 or 1:

    minimise w'S w  subject to  sum(w) = 1,  mean'w >= TARGET,  0 <= w <= z,  sum(z) <= k

The covariance S is F F' + diag(own^2): a few common factors, and each asset's own risk.
"""

import numpy as np
from _shared import run, solved
from matplotlib.figure import Figure

from coneprog import Problem, plot_convergence

ASSETS, FACTORS, TARGET = 60, 4, 7.0
# Yearly returns in percent, from a seeded model with a market factor and three others.
_random = np.random.default_rng(1)
F = _random.normal([10, 0, 0, 0], [3, 8, 8, 8], (ASSETS, FACTORS))
OWN = _random.uniform(8, 20, ASSETS)
MEAN = 0.6 * F[:, 0] + _random.normal(0, 1, ASSETS)


def portfolio_problem(k: int, n: int = ASSETS) -> Problem:
    """The problem for the first n assets, in (w, z)."""
    w, z = np.split(np.eye(2 * n), 2)
    S = F[:n] @ F[:n].T + np.diag(OWN[:n] ** 2)
    return Problem(
        np.zeros(2 * n),
        np.vstack([w - z, z.sum(axis=0), -MEAN[:n] @ w]),
        np.r_[np.zeros(n), k, -TARGET],
        w.sum(axis=0),
        1,
        lb=0,
        ub=1,
        H=2 * w.T @ S @ w,
        integrality=z.sum(axis=0),
    )


def draw(figure: Figure, quick: bool) -> None:
    """Choose the few assets of a portfolio."""
    n, limits = (12, [3, 4]) if quick else (ASSETS, list(range(2, 13)))
    results = [solved(portfolio_problem(k, n)) for k in limits]
    risks = np.sqrt([result.fval for result in results])
    unlimited = np.sqrt(solved(portfolio_problem(n, n).replace(integrality=None)).fval)
    print(f"Least risk: {risks[-1]:.2f}% with {limits[-1]} assets, {unlimited:.2f}% with all")

    price, search = figure.subplots(1, 2)
    price.plot(limits, risks, "k.-", label="at most k assets")
    price.axhline(unlimited, color="C3", linestyle="--", label="no limit")
    price.set(xlabel="k", ylabel="standard deviation, %")
    price.legend()
    plot_convergence(results[1], search).set_title(f"The search for k = {limits[1]}")


if __name__ == "__main__":
    run(draw)
