"""The largest open box from a given area of sheet, under a limit on its height.

    maximise    length width height
    subject to  length width + 2 length height + 2 width height <= area,    height <= limit

In the logarithms y of the three sides, the objective is linear and each term of the area is
exp(a'y + log c). With a variable u above each term, the cones are (u, 1, a'y + log c).
"""

import numpy as np
from _shared import run, solved
from matplotlib.figure import Figure

from coneprog import Problem, exponentialcones

AREA = 12.0
# One row for each term: its exponents a, and its coefficient c.
EXPONENTS = np.array([[1, 1, 0], [1, 0, 1], [0, 1, 1]])
COEFFICIENTS = np.array([1.0, 2.0, 2.0])


def box_problem(limit: float) -> Problem:
    """The problem in the variables (y, u). Its value is the logarithm of the volume."""
    y, u = np.eye(6)[:3], np.eye(6)[3:]
    G = np.stack([u, 0 * u, EXPONENTS @ y], axis=1).reshape(9, 6)
    h = np.column_stack([np.zeros(3), -np.ones(3), -np.log(COEFFICIENTS)]).ravel()
    A, b = [u.sum(axis=0), y[2]], [AREA, np.log(limit)]
    return Problem(y.sum(axis=0), A, b, cones=exponentialcones(G, h), maximize=True)


def draw(figure: Figure, quick: bool) -> None:
    """Design a box by geometric programming."""
    limits = np.linspace(0.1, 1.5, 4 if quick else 57)
    results = [solved(box_problem(limit)) for limit in limits]
    sides = np.exp([result.x[:3] for result in results])
    print("Best box: {:.2f} by {:.2f} by {:.2f} m".format(*sides[-1]))

    design, gain = figure.subplots(1, 2)
    design.plot(limits, sides.prod(axis=1), "k", label="volume, m³")
    design.plot(limits, sides[:, 0], label="length and width, m")
    design.plot(limits, sides[:, 2], label="height, m")
    design.set(xlabel="height limit, m", ylim=(0, 5.5), title=f"The best open box from {AREA:g} m²")
    design.legend(loc="upper left")
    gain.plot(limits, [result.lambda_.ineqlin[1] for result in results], "C3")
    gain.set(xlabel="height limit, m", ylabel="% more volume for 1% more height")
    gain.set_title("The multiplier of the limit")


if __name__ == "__main__":
    run(draw)
