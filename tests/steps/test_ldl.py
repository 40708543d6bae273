"""The sparse LDL' factorization and its ordering, against dense linear algebra."""

import numpy as np
import pytest
import scipy.sparse as sp

from coneprog._ext.linalg.elimination import Elimination
from coneprog._ext.linalg.ldl import SparseLDL
from coneprog._ext.linalg.sparse import SparseMatrix
from coneprog._ext.linalg.symmetric import Graph, SymmetricMatrix


def quasi_definite(rng, n, m, density):
    coupling = sp.random_array((m, n), density=density, random_state=rng)
    root = sp.random_array((n, n), density=density / 4, random_state=rng)
    positive = root @ root.T + sp.diags_array(rng.uniform(0.1, 1, n))
    negative = sp.diags_array(-rng.uniform(0.1, 1, m))
    return sp.block_array([[positive, coupling.T], [coupling, negative]]), [1] * n + [-1] * m


def grid(side):
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sp.kronsum(line, line)


@pytest.mark.parametrize(
    ("n", "m", "density"),
    [(1, 1, 1), (8, 5, 0.3), (90, 60, 0.02), (400, 300, 0.01), (30, 400, 0.6), (260, 240, 0.5)],
)
@pytest.mark.parametrize("seed", range(3))
def test_solves_one_and_two_right_hand_sides(n, m, density, seed):
    rng = np.random.default_rng(seed)
    matrix, signs = quasi_definite(rng, n, m, density)
    ldl = SparseLDL(SymmetricMatrix.from_scipy(matrix, signs))
    rhs = rng.standard_normal((2, n + m))
    expected = np.linalg.solve(matrix.toarray(), rhs.T).T
    np.testing.assert_allclose(ldl.solved(rhs), expected, atol=1e-9)
    np.testing.assert_allclose(ldl.solved(rhs[0]), expected[0], atol=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_predicted_fill_is_the_true_fill(seed):
    matrix, signs = quasi_definite(np.random.default_rng(seed), 70, 50, 0.04)
    elimination = Elimination(Graph(SymmetricMatrix.from_scipy(matrix, signs)))
    order = elimination.permutation()
    assert sorted(order) == list(range(120))
    pattern = matrix.toarray()[np.ix_(order, order)] != 0
    for k in range(120):
        pattern[k:, k:] |= np.outer(pattern[k:, k], pattern[k:, k])
    assert elimination.entries == np.tril(pattern).sum()


def test_ordering_beats_the_band_on_a_grid():
    graph = Graph(SymmetricMatrix.from_scipy(grid(60), np.ones(3600)))
    banded = Elimination(graph, np.arange(3600, dtype=np.intc))
    assert Elimination(graph).entries < 0.3 * banded.entries


def test_a_repaired_pivot_still_solves_a_consistent_singular_system():
    matrix = np.array([[1.0, 1, 1], [1, 0, 0], [1, 0, 0]])
    rhs = matrix @ [1.0, 2, 3]
    x = SparseLDL(SymmetricMatrix.from_scipy(matrix, [1, -1, -1])).solved(rhs)
    np.testing.assert_allclose(matrix @ x, rhs, atol=1e-9)


def test_a_negative_size_is_refused():
    with pytest.raises(MemoryError):
        SparseMatrix(2, 2, -5)
