"""Complex Hermitian inequalities as real semidefinite ones.

X is positive semidefinite exactly when [[Re X, -Im X], [Im X, Re X]] is. Dividing that real form by
sqrt(2) keeps inner products, so one function recovers both the matrix and its multiplier.
"""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .arrays import ArrayInput, as_complex_matrix, as_counts, as_vector, is_absent
from .constraints import ConeBlock, semidefinitecones
from .support import counted
from .svec import triangle_order, unpack

# Mirrored entries may differ by this share of their matrix's largest, as rounding leaves them.
_ASYMMETRY = 1e-10


def hermitiancones(G: ArrayInput, h: ArrayInput, orders: ArrayInput = None) -> ConeBlock:
    """Constraints that complex Hermitian matrices are positive semidefinite. `x` stays real.

    For one inequality, `sum(x[j] * G[j]) - h`, give a list of matrices, one for each variable, and
    a matrix. For several, let G be a matrix and h a vector: the next k * k rows of `G @ x - h` are
    then `X.ravel()` for a matrix X of order k = `orders[i]`.

    Returns:
        A block of real semidefinite cones of twice the orders. `hmat` turns a cone's part of
        `block.G @ x - block.h`, or of the multiplier, into the complex matrix.

    Raises:
        ValueError: If a matrix is not Hermitian, or the shapes disagree.
    """
    if is_absent(G):
        return semidefinitecones(np.empty((0, 0)), h, orders)
    matrix = _columns(G)
    rows, columns = matrix.shape
    orders = as_counts(
        math.isqrt(rows) if is_absent(orders) else orders, "hermitiancones: orders", 1
    )
    if (needed := orders @ orders.astype(float)) != rows:
        raise ValueError(
            f"hermitiancones: G has {counted(rows, 'row')}; expected k * k for each matrix of "
            f"order k, such as {needed:.0f}"
        )
    data = sparse.hstack([matrix, _constants(h, rows)], format="csr")
    real = (_real_form(orders) @ _hermitian_part(data, orders)).real
    real.eliminate_zeros()
    return semidefinitecones(real[:, :columns], real[:, [columns]], 2 * orders)


def hmat(v: ArrayInput) -> NDArray[np.complex128]:
    """The Hermitian matrix that one cone's rows of a `hermitiancones` block stand for.

    For the rows s of `G @ x - h` and their multiplier z, `s @ z == trace(hmat(s) @ hmat(z))`.
    """
    vector = as_vector(v, "hmat: v")
    order = triangle_order(vector.size, "hmat: v", "entries")
    if order % 2:
        raise ValueError(f"hmat: v is the svec of a matrix of order {order}; expected an even one")
    X, k = unpack(vector, order), order // 2
    real, imaginary = X[:k, :k] + X[k:, k:], X[k:, :k] - X[:k, k:]
    return np.asarray((real + 1j * imaginary) / math.sqrt(2), complex)


def _columns(G: ArrayInput) -> sparse.csr_array:
    """G as one matrix, if it came as a matrix for each variable."""
    is_list = isinstance(G, (list, tuple)) or len(getattr(G, "shape", ())) == 3
    if not (is_list and _is_matrix(G[0])):
        return as_complex_matrix(G, "hermitiancones: G")
    terms = [as_complex_matrix(term, f"hermitiancones: G[{j}]") for j, term in enumerate(G)]
    order = terms[0].shape[0]
    for j, term in enumerate(terms):
        if term.shape != (order, order):
            raise ValueError(
                f"hermitiancones: G[{j}] has shape {term.shape}; expected {(order, order)}"
            )
    return sparse.csr_array(sparse.vstack([term.reshape(1, -1) for term in terms]).T)


def _is_matrix(item: Any) -> bool:
    if isinstance(item, (list, tuple)):
        return bool(item) and hasattr(item[0], "__len__")
    return len(getattr(item, "shape", ())) == 2


def _constants(h: ArrayInput, rows: int) -> Any:
    """h as a column. Nothing, or a plain 0, stands for zeros."""
    given = as_complex_matrix(0 if is_absent(h) else h, "hermitiancones: h")
    if given.shape == (1, 1) and not given.count_nonzero():
        return sparse.csr_array((rows, 1))
    if math.prod(given.shape) != rows or min(given.shape) not in (1, max(given.shape)):
        raise ValueError(
            f"hermitiancones: h has shape {given.shape}; expected {rows} entries, "
            "as a vector or a square matrix"
        )
    return given.reshape(-1, 1)


def _hermitian_part(data: sparse.csr_array, orders: Any) -> sparse.csr_array:
    """Of each matrix in each column, which must be Hermitian but for rounding."""
    squares = orders.astype(np.int64) ** 2
    cone = np.arange(len(orders)).repeat(squares)
    start, order = (np.cumsum(squares) - squares)[cone], orders[cone]
    i, j = np.divmod(np.arange(len(cone)) - start, order)
    adjoint = data[start + j * order + i].conj()
    entries, skew = data.tocoo(), (data - adjoint).tocoo()
    matrices, owner = np.unique(
        cone[np.r_[skew.row, entries.row]] * data.shape[1] + np.r_[skew.col, entries.col],
        return_inverse=True,
    )
    largest = np.zeros(len(matrices))
    np.maximum.at(largest, owner[skew.nnz :], abs(entries.data))
    if (faults := np.flatnonzero(abs(skew.data) > _ASYMMETRY * largest[owner[: skew.nnz]])).size:
        row, column = skew.row[faults[0]], skew.col[faults[0]]
        part = "h" if column == data.shape[1] - 1 else f"G for x[{column}]"
        raise ValueError(
            f"hermitiancones: in cone {cone[row]}, {part} is not Hermitian: entry "
            f"({i[row]}, {j[row]}) is not the conjugate of entry ({j[row]}, {i[row]})"
        )
    return data / 2 + adjoint / 2


def _real_form(orders: Any) -> sparse.csr_array:
    """The map from the entries of Hermitian matrices whose real part is the block's rows."""

    @functools.cache
    def of_order(k: int) -> sparse.coo_array:
        column, row = np.triu_indices(2 * k)
        factors = np.where(row // k > column // k, -1j, np.where(row == column, math.sqrt(0.5), 1))
        return sparse.coo_array((factors, (np.arange(len(row)), row % k * k + column % k)))

    return sparse.csr_array(sparse.block_diag([of_order(k) for k in orders.tolist()]))
