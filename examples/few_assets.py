"""The portfolio of least variance that holds at most k assets.

Each weight w_i has a switch z_i, which is 0 or 1:

    minimise w'S w  subject to  sum(w) = 1,  mean'w >= TARGET,  0 <= w <= z,  sum(z) <= k

The covariance S is F F' + diag(own^2). A switch that is off makes its weight 0, so own_i^2 w_i^2
equals own_i^2 w_i^2 / z_i wherever z is whole. The quotient is a rotated cone, and it makes a
fractional z dear, which spares the search most of its nodes (Frangioni and Gentile 2006).
"""

import numpy as np
from _shared import run, solved
from matplotlib.figure import Figure
from scipy import sparse

from coneprog import Problem, plot_convergence, rotatedcones

ASSETS, FACTORS, TARGET = 60, 4, 7.0
# Yearly returns in percent, from a seeded model with a market factor and three others.
_random = np.random.default_rng(1)
F = _random.normal([10, 0, 0, 0], [3, 8, 8, 8], (ASSETS, FACTORS))
OWN = _random.uniform(8, 20, ASSETS)
MEAN = 0.6 * F[:, 0] + _random.normal(0, 1, ASSETS)


def portfolio_problem(k: int, n: int = ASSETS) -> Problem:
    """The problem for the first n assets, in (w, z, t), where 2 t z >= (own w)^2."""
    unit = np.eye(3 * n)
    w, z, t = np.split(unit, 3)
    exposure = F[:n].T @ w
    quotients = np.stack([t, z, OWN[:n, None] * w], axis=1).reshape(3 * n, -1)
    return Problem(
        2 * t.sum(axis=0),
        np.vstack([w - z, z.sum(axis=0), -MEAN[:n] @ w]),
        np.r_[np.zeros(n), k, -TARGET],
        w.sum(axis=0),
        1,
        lb=0,
        ub=np.repeat([1, 1, np.inf], n),
        cones=rotatedcones(sparse.csr_array(quotients), 0, [3] * n),
        H=2 * exposure.T @ exposure,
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
