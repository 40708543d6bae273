"""Logistic regression with an L1 penalty, through exponential cones.

    minimise  sum(log(1 + exp(-m_i))) + penalty sum(abs(w)),    m_i = y_i (x_i'w + offset)

A loss is at most t_i if exp(-t_i) + exp(-m_i - t_i) <= 1. Each of the two terms takes one cone:

    (u_i, 1, -t_i)  and  (1 - u_i, 1, -m_i - t_i)  lie in the exponential cone.
"""

import numpy as np
from _shared import run, solved
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import expit

from coneprog import Problem, exponentialcones

TRUE_WEIGHTS = np.array([2.5, -1.5, 0, 0, 0, 0, 0, 0])
FEATURES = len(TRUE_WEIGHTS)


def samples(count: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Seeded features, and labels of +1 and -1 that depend on the first two."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(count, FEATURES))
    return X, np.where(rng.random(count) < expit(X @ TRUE_WEIGHTS + 0.5), 1.0, -1.0)


def regression_problem(X: NDArray[np.float64], y: NDArray[np.float64], penalty: float) -> Problem:
    """The problem in the variables (w, offset, r, t, u), where r >= abs(w)."""
    count, ends = len(y), np.cumsum([FEATURES + 1, FEATURES, len(y), len(y)])
    unit = sparse.eye_array(ends[-1], format="csr")
    model, r, t, u = (unit[rows] for rows in np.split(np.arange(ends[-1]), ends[:-1]))
    w, margins = model[:-1], sparse.csr_array(y[:, None] * np.c_[X, np.ones(count)]) @ model
    by_cone = np.arange(3 * count).reshape(3, count).T.ravel()
    cones = [
        exponentialcones(sparse.vstack(rows, format="csr")[by_cone], np.tile(h, count))
        for rows, h in (([u, 0 * u, -t], [0, -1, 0]), ([-u, 0 * u, -margins - t], [-1, -1, 0]))
    ]
    f = t.sum(axis=0) + penalty * r.sum(axis=0)
    return Problem(f, A=sparse.vstack([w - r, -w - r]), b=np.zeros(2 * FEATURES), cones=cones)


def draw(figure: Figure, quick: bool) -> None:
    """Fit a sparse logistic regression."""
    X, y = samples(200)
    penalties, chosen = np.geomspace(0.1, 100, 4 if quick else 40), 8.0
    path = [solved(regression_problem(X, y, penalty)).x[:FEATURES] for penalty in penalties]
    x = solved(regression_problem(X, y, chosen)).x
    w, offset = x[:FEATURES], x[FEATURES]
    print(f"Penalty {chosen:g} keeps the features {np.flatnonzero(abs(w) > 1e-3)}")

    weights, plane = figure.subplots(1, 2)
    for j, curve in enumerate(np.transpose(path)):
        color, label = (f"C{j + 2}", f"w[{j}]") if TRUE_WEIGHTS[j] else ("0.6", None)
        weights.semilogx(penalties, curve, color=color, label=label)
    weights.axvline(chosen, color="k", linestyle=":")
    weights.set(xlabel="penalty", ylabel="weight", title="The six idle features (grey) go first")
    weights.legend()
    for label, marker in ((1, "o"), (-1, "x")):
        plane.plot(*X[y == label, :2].T, marker, markersize=4, label=f"y = {label}")
    plane.axline((-offset / w[0], 0), slope=-w[0] / w[1], color="k", label="even odds")
    plane.set(xlabel="feature 0", ylabel="feature 1", title=f"The fit at penalty {chosen:g}")
    plane.legend()


if __name__ == "__main__":
    run(draw)
