"""The compiled conversion and convexity test agree with SciPy and with eigenvalues."""

import pickle
import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from coneprog import Problem, secondordercone
from coneprog._model.arrays import as_matrix
from coneprog._model.convexity import is_semidefinite

LAYOUTS = ["csr", "csc", "coo"]


def untidy(layout, shape, count, index_type, seed):
    """A matrix with unsorted indices, duplicates and zeros, and the array that it stands for."""
    random = np.random.default_rng(seed)
    row, column = (random.integers(length, size=count) for length in shape)
    data = random.integers(-2, 3, count).astype(float)
    dense = np.zeros(shape)
    np.add.at(dense, (row, column), data)
    if layout == "coo":
        matrix = sparse.coo_array((data, (row, column)), shape=shape)
        matrix.coords = tuple(index.astype(index_type) for index in matrix.coords)
        return matrix, dense
    outer, inner, lines = (row, column, shape[0]) if layout == "csr" else (column, row, shape[1])
    order = np.argsort(outer, kind="stable")
    matrix = getattr(sparse, f"{layout}_array")(shape)
    matrix.data, matrix.indices = data[order], inner[order].astype(index_type)
    matrix.indptr = np.searchsorted(outer[order], np.arange(lines + 1)).astype(index_type)
    return matrix, dense


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("index_type", [np.int16, np.int32, np.int64])
@pytest.mark.parametrize(
    ("shape", "count"), [((1, 1), 3), ((4, 5), 0), ((7, 9), 60), ((2, 900), 9), ((3, 300), 2000)]
)
def test_untidy_matrices_become_canonical(layout, index_type, shape, count):
    for seed in range(5):
        given, dense = untidy(layout, shape, count, index_type, seed)
        matrix, expected = as_matrix(given, "A"), sparse.csr_array(dense)
        for part in ("data", "indices", "indptr"):
            assert np.array_equal(getattr(matrix, part), getattr(expected, part))
            assert not getattr(matrix, part).flags.writeable


def test_a_converted_matrix_is_an_ordinary_csr_array():
    given, dense = untidy("csc", (6, 6), 20, np.int32, 0)
    matrix = as_matrix(given, "A")
    assert type(matrix) is sparse.csr_array
    assert repr(matrix) == repr(sparse.csr_array(dense))
    matrix.copy().check_format(full_check=True)
    assert np.array_equal((matrix @ matrix.T)[1:].toarray(), (dense @ dense.T)[1:])
    assert np.array_equal(pickle.loads(pickle.dumps(matrix)).toarray(), dense)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("shape", [(500, 1), (1, 500)])
def test_a_sparse_d_keeps_its_entries(layout, shape):
    d, dense = untidy(layout, shape, 40, np.int32, 1)
    assert np.array_equal(secondordercone(np.ones((1, 500)), 0, d, 0).d, dense.ravel())


@pytest.mark.parametrize("make", [sparse.csc_array, sparse.coo_array])
def test_a_long_sparse_column_costs_only_its_entries(make):
    n = 10**7
    A, d = sparse.csr_array(([1.0], ([0], [5])), (1, n)), make(([2], ([n - 1], [0])), (n, 1))
    tracemalloc.start()
    try:
        secondordercone(A, 0, d, 0)
        assert tracemalloc.get_traced_memory()[1] < n / 100
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("order", [5, 60, 150, 600])
@pytest.mark.parametrize("seed", range(4))
def test_convexity_follows_the_least_eigenvalue_in_any_units(order, seed):
    random = np.random.default_rng(seed)
    B, _ = untidy("coo", (order, order), 3 * order, np.int32, seed)
    B = (B + B.T).toarray() * (1 - np.eye(order))
    least, units = np.linalg.eigvalsh(B)[0], 10 ** random.uniform(-8, 8, order)
    for share, expected in [(1.001, True), (1, True), (0.999, False), (0.3, False)]:
        H = (B - share * least * np.eye(order)) * np.outer(units, units)
        assert is_semidefinite(H) is expected
        assert is_semidefinite(sparse.csr_array(H)) is expected


@pytest.mark.parametrize("H", [[[2, 1], [0, 2]], [[2, 0], [1, 2]], [[2, 1], [0.5, 2]]])
def test_an_unsymmetric_pattern_or_value_is_noticed(H):
    with pytest.warns(UserWarning, match="not symmetric"):
        problem = Problem([1, 1], H=sparse.csr_array(np.array(H, float)))
    assert np.array_equal(problem.H.toarray(), (np.array(H) + np.array(H).T) / 2)
