"""A bound on the largest cut of a graph, and a cut that comes near it.

Signs s split the vertices in two, and cut s'Ls / 4 edges, where L is the graph's Laplacian.
Relaxing s s' to a matrix X gives the bound (Goemans and Williamson 1995):

    maximise trace(L X) / 4  subject to  diag(X) = 1,  X positive semidefinite

With X = V V', the signs of V r for a random r give a cut.
"""

import numpy as np
from _shared import run, solved
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import Delaunay

from coneprog import Problem, semidefinitecones, smat, svec

ROUNDINGS = 1000


def laplacian(edges: NDArray[np.int_], order: int) -> NDArray[np.float64]:
    incidence = np.eye(order)[edges[:, 0]] - np.eye(order)[edges[:, 1]]
    return incidence.T @ incidence


def relaxation(L: NDArray[np.float64]) -> Problem:
    """The problem in the variable svec(X)."""
    on_diagonal = np.flatnonzero(svec(np.eye(len(L))))
    X = sparse.eye_array(len(L) * (len(L) + 1) // 2, format="csr")
    return Problem(
        svec(L) / 4,
        Aeq=X[on_diagonal],
        beq=np.ones(len(L)),
        cones=semidefinitecones(X, 0),
        maximize=True,
    )


def draw(figure: Figure, quick: bool) -> None:
    """Bound the largest cut of a graph by a semidefinite program."""
    rng, order = np.random.default_rng(3), 12 if quick else 40
    points = rng.random((order, 2))
    sides = Delaunay(points).simplices[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2)
    edges = np.unique(np.sort(sides), axis=0)
    L = laplacian(edges, order)
    result = solved(relaxation(L))

    values, vectors = np.linalg.eigh(smat(result.x))
    V = vectors * np.sqrt(values.clip(min=0))
    signs = np.sign(rng.normal(size=(ROUNDINGS, order)) @ V.T)
    cuts = (signs @ L * signs).sum(axis=1) / 4
    best = signs[cuts.argmax()]
    print(
        f"Of {len(edges)} edges, the best cut has {cuts.max():.0f}; the bound is {result.fval:.2f}"
    )

    graph, counts = figure.subplots(1, 2)
    for edge in edges:
        graph.plot(*points[edge].T, "k" if best[edge].prod() < 0 else "0.8", linewidth=1)
    graph.scatter(*points.T, c=np.where(best > 0, "C0", "C1"), zorder=3)
    graph.set_title(f"The best cut found: {cuts.max():.0f} of {len(edges)} edges (black)")
    graph.set_axis_off()
    counts.bar(*np.unique(cuts, return_counts=True), color="0.6", label="rounded cuts")
    counts.axvline(result.fval, color="C3", label=f"bound {result.fval:.2f}")
    counts.set(xlabel="edges cut", ylabel=f"roundings, of {ROUNDINGS}")
    counts.legend()


if __name__ == "__main__":
    run(draw)
