"""A portfolio for the worst case, when the mean returns are only known to lie in an ellipsoid.

The means are estimate + diag(error) u with norm(u) <= radius. The worst of them gives the weights w
the return estimate'w - radius norm(error * w), so:

    maximise t  subject to  radius norm(error * w) <= estimate'w - t,  sum(w) = 1,  w >= 0
"""

import numpy as np
from _shared import run, solved
from matplotlib.figure import Figure

from coneprog import Problem, secondordercone

# Yearly returns in percent. The higher an estimate, the less sure it is.
ESTIMATE = np.array([3.0, 5.0, 6.5, 8.0, 9.0, 10.0])
ERROR = np.array([0.3, 1.5, 2.5, 4.0, 5.5, 8.0])


def portfolio_problem(radius: float) -> Problem:
    """The problem in the variables (w, t)."""
    unit = np.eye(len(ESTIMATE) + 1)
    w, t = unit[:-1], unit[-1]
    guarantee = secondordercone(radius * np.diag(ERROR) @ w, 0, ESTIMATE @ w - t, 0)
    lb = np.where(t, -np.inf, 0)
    return Problem(t, Aeq=w.sum(axis=0), beq=1, lb=lb, socConstraints=guarantee, maximize=True)


def draw(figure: Figure, quick: bool) -> None:
    """Choose a portfolio for the worst mean returns in an ellipsoid."""
    radii = np.linspace(0, 3, 4 if quick else 61)
    results = [solved(portfolio_problem(radius)) for radius in radii]
    weights = np.array([result.x[:-1] for result in results])
    worst = [result.fval for result in results]
    trusting = ESTIMATE[-1] - radii * ERROR[-1]
    print(f"Worst return at radius 3: {worst[-1]:.3f}%, or {trusting[-1]:.3f}% if it is ignored")

    shares, returns = figure.subplots(1, 2)
    names = [f"{mean:g} ± {error:g}%" for mean, error in zip(ESTIMATE, ERROR, strict=True)]
    shares.stackplot(radii, weights.T, labels=names)
    shares.set(xlabel="radius", ylabel="weight", xlim=(0, 3), ylim=(0, 1))
    shares.legend(title="asset", loc="center left", bbox_to_anchor=(1, 0.5), reverse=True)
    returns.plot(radii, weights @ ESTIMATE, "k:", label="robust, if the estimates hold")
    returns.plot(radii, worst, "k", label="robust, worst case")
    returns.plot(radii, trusting, "C3", label="highest estimate only, worst case")
    returns.set(xlabel="radius", ylabel="mean return, %", ylim=(0, 14))
    returns.legend()


if __name__ == "__main__":
    run(draw)
