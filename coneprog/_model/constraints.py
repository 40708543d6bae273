"""Cone constraints: MATLAB's single second-order cone, and blocks of many cones of one kind."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._ext.fields import set_fields
from .._ext.plain import plain_matrix
from .arrays import (
    ArrayInput,
    Indices,
    Matrix,
    Vector,
    as_matrix,
    as_scalar,
    as_sparse_vector,
    as_vector,
    frozen,
    is_absent,
)
from .kinds import KINDS, kind_named
from .support import Immutable, counted

# A longer d that is mostly zeros is kept sparse, or k cones on n variables would hold k n numbers.
_SHORT_D = 64
# Python adds up this many sizes before NumPy has started.
_FEW_CONES = 100
_INT = np.dtype(np.int32)


class SecondOrderCone(Immutable):
    """The constraint `norm(A @ x - b) <= d @ x - gamma`. Made by `secondordercone`."""

    __slots__ = ("A", "_d_index", "_d_value", "b", "gamma")

    A: Matrix
    b: Vector
    gamma: float
    _d_index: Indices | None  # None when `_d_value` is the whole of d
    _d_value: Vector

    def __init__(self, A: ArrayInput, b: ArrayInput, d: ArrayInput, gamma: ArrayInput) -> None:
        length, d_index, d_value = _compact_d(d)
        if (plain := plain_matrix(A)) is not None:
            A = plain
        elif not is_absent(A):
            A = as_matrix(A, "secondordercone: A")
        else:
            A = frozen(np.empty((0, length)))
        rows, columns = A.shape
        if length != columns:
            if length > 1 or d_value.any():
                raise ValueError(
                    f"secondordercone: d has {counted(length, 'entry', 'entries')}; "
                    f"expected {columns}, one for each column of A"
                )
            d_index, d_value = frozen(np.empty(0, np.int32)), frozen(np.empty(0))
        b = _offset(b, rows, "secondordercone: b", "A")
        gamma = 0.0 if is_absent(gamma) else as_scalar(gamma, "secondordercone: gamma")
        names = "A", "b", "gamma", "_d_index", "_d_value"
        set_fields(self, names, (A, b, gamma, d_index, d_value))

    @property
    def d(self) -> Vector:
        """The linear part of the right-hand side, as a dense vector."""
        if self._d_index is None:
            return self._d_value
        d = np.zeros(self.A.shape[1])
        d[self._d_index] = self._d_value
        return frozen(d)

    def replace(self, **changes: ArrayInput) -> "SecondOrderCone":
        """A copy with new values for any of `A`, `b`, `d` and `gamma`."""
        return SecondOrderCone(**(self.__getstate__() | changes))

    def __getstate__(self) -> dict[str, Any]:
        d: Matrix = self._d_value
        if self._d_index is not None:
            d = sparse.csr_array((d, self._d_index, [0, len(d)]), shape=(1, self.A.shape[1]))
        return {"A": self.A, "b": self.b, "d": d, "gamma": self.gamma}

    def __repr__(self) -> str:
        rows, columns = self.A.shape
        return (
            f"<SecondOrderCone: norm(A x - b) <= d'x - gamma, A {rows} by {columns}, "
            f"gamma = {self.gamma:g}>"
        )


class ConeBlock(Immutable):
    """The constraint that `G @ x - h` lies in a product of cones of one kind.

    Made by `lorentzcones`, `rotatedcones`, `exponentialcones`, `powercones`,
    `generalizedpowercones`, `semidefinitecones` and `hermitiancones`.

    Attributes:
        kind: "lorentz", "rotated", "exponential", "power", "generalizedpower" or "semidefinite".
        sizes: The number of rows of each cone, for every kind.
        alpha: The exponent of each power cone; None for other kinds.
        orders: The order of each semidefinite matrix; None for other kinds.
        weights: The exponent of each row of generalized power cones, and 0 for a row under the
            norm; None for other kinds.
    """

    __slots__ = ("G", "alpha", "h", "kind", "orders", "sizes", "weights")

    kind: str
    G: Matrix
    h: Vector
    sizes: Indices
    alpha: Vector | None
    orders: Indices | None
    weights: Vector | None

    def __init__(
        self,
        kind: str,
        G: ArrayInput,
        h: ArrayInput,
        *,
        sizes: ArrayInput = None,
        alpha: ArrayInput = None,
        orders: ArrayInput = None,
        weights: ArrayInput = None,
    ) -> None:
        described, maker = kind_named(kind), f"{kind}cones"
        given = {"sizes": sizes, "alpha": alpha, "orders": orders, "weights": weights}
        for name, value in given.items():
            if value is not None and name not in described.arguments:
                raise TypeError(f"{maker} takes no {name}")
        if (plain := plain_matrix(G)) is not None:
            G = plain
        else:
            is_blank = is_absent(G) and len(getattr(G, "shape", ())) != 2
            G = as_matrix(np.empty((0, 0)) if is_blank else G, f"{maker}: G")
        rows = G.shape[0]
        sizes, alpha, orders, weights = described.shape(given, rows, maker)
        if (needed := _total(sizes)) != rows:
            raise ValueError(
                f"{maker}: G has {counted(rows, 'row')}, but the cones' "
                f"{described.arguments[0]} need {needed:.0f}"
            )
        h = _offset(h, rows, f"{maker}: h", "G")
        if sizes.dtype is not _INT:  # Only now is it known that they fit.
            sizes = sizes.astype(_INT)
        names = "kind", "G", "h", "sizes", "alpha", "orders", "weights"
        set_fields(self, names, (kind, G, h, frozen(sizes), alpha, orders, weights))

    def replace(self, **changes: ArrayInput) -> "ConeBlock":
        """A copy with new values for any of the arguments that made this block."""
        return ConeBlock(**(self.__getstate__() | changes))

    def __getstate__(self) -> dict[str, Any]:
        shape = {name: getattr(self, name) for name in KINDS[self.kind].arguments}
        return {"kind": self.kind, "G": self.G, "h": self.h, **shape}

    def __repr__(self) -> str:
        rows, columns = self.G.shape
        cones = counted(len(self.sizes), f"{self.kind} cone")
        return f"<ConeBlock: {cones}, G {rows} by {columns}>"


def secondordercone(
    A: ArrayInput, b: ArrayInput, d: ArrayInput, gamma: ArrayInput
) -> SecondOrderCone:
    """The constraint `norm(A @ x - b) <= d @ x - gamma`, for `socConstraints`.

    Both constants are subtracted: a ball of radius r has `d = 0` and `gamma = -r`. An empty
    argument stands for zeros, and so does a plain 0 for `b` or `d`.
    `secondordercone([], [], [], 0)` holds a place in a list, and constrains nothing.
    """
    return SecondOrderCone(A, b, d, gamma)


def lorentzcones(G: ArrayInput, h: ArrayInput, sizes: ArrayInput = None) -> ConeBlock:
    """Cones `v[0] >= norm(v[1:])`, each on the next `sizes[i]` rows v of `G @ x - h`.

    Without `sizes`, all rows form one cone.
    """
    return ConeBlock("lorentz", G, h, sizes=sizes)


def rotatedcones(G: ArrayInput, h: ArrayInput, sizes: ArrayInput = None) -> ConeBlock:
    """Cones `2 v[0] v[1] >= norm(v[2:])**2` with `v[0], v[1] >= 0`, on the rows of `G @ x - h`.

    Cone i takes the next `sizes[i]` rows. Without `sizes`, all rows form one cone.
    """
    return ConeBlock("rotated", G, h, sizes=sizes)


def exponentialcones(G: ArrayInput, h: ArrayInput) -> ConeBlock:
    """Cones `v[0] >= v[1] exp(v[2] / v[1])` with `v[1] > 0`, on each three rows of `G @ x - h`.

    The closure belongs to the cone: `v[0] >= 0`, `v[1] = 0`, `v[2] <= 0`.
    """
    return ConeBlock("exponential", G, h)


def powercones(G: ArrayInput, h: ArrayInput, alpha: ArrayInput) -> ConeBlock:
    """Cones `v[0]**alpha * v[1]**(1 - alpha) >= abs(v[2])`, on each three rows of `G @ x - h`.

    `alpha` is one number, or one for each cone, strictly between 0 and 1.
    """
    return ConeBlock("power", G, h, alpha=alpha)


def generalizedpowercones(
    G: ArrayInput, h: ArrayInput, weights: ArrayInput, sizes: ArrayInput = None
) -> ConeBlock:
    """Cones `prod(v[:m] ** w) >= norm(v[m:])` with `v[:m] >= 0`, on the rows v of `G @ x - h`.

    Args:
        weights: The m positive exponents w, which are divided by their sum. Give one vector for
            all cones, or a list with a vector for each. A vector with an entry for each row of G,
            and 0 for the rows under a norm, works too.
        sizes: The number of rows of each cone. Without it, the vectors of weights share the rows
            equally, so one vector means one cone.
    """
    return ConeBlock("generalizedpower", G, h, sizes=sizes, weights=weights)


def semidefinitecones(G: ArrayInput, h: ArrayInput, orders: ArrayInput = None) -> ConeBlock:
    """Constraints that `smat(v)` is positive semidefinite, on the rows v of `G @ x - h`.

    A matrix of order k takes the next k (k + 1) / 2 rows, laid out as by `svec`. Without
    `orders`, all rows form one matrix.
    """
    return ConeBlock("semidefinite", G, h, orders=orders)


def as_lorentz_block(cones: Sequence[SecondOrderCone]) -> ConeBlock:
    """One or more second-order cones as one sparse block, with G = [d'; A] and h = [gamma; b]."""
    values: list[Any] = []
    columns: list[Any] = []
    row_lengths: list[Any] = []
    h: list[Any] = []
    for cone in cones:
        d_index, d_value = cone._d_index, cone._d_value
        if d_index is None:
            d_index = d_value.nonzero()[0].astype(np.int32)
            d_value = d_value[d_index]
        A = cone.A
        if isinstance(A, np.ndarray):
            row, column = A.nonzero()
            value, lengths = A[row, column], np.bincount(row, minlength=len(A))
        else:
            column, value, lengths = A.indices, A.data, A.indptr[1:] - A.indptr[:-1]
        values += d_value, value
        columns += d_index, column
        row_lengths += [len(d_index)], lengths
        h += [cone.gamma], cone.b
    pointers = np.concatenate([[0], *row_lengths]).cumsum()
    G = sparse.csr_array(
        (np.concatenate(values), np.concatenate(columns), pointers),
        shape=(len(pointers) - 1, cones[0].A.shape[1]),
    )
    return lorentzcones(G, np.concatenate(h), [len(cone.b) + 1 for cone in cones])


def _total(sizes: Any) -> float:
    return float(sum(sizes.tolist()) if sizes.size <= _FEW_CONES else sizes.sum(dtype=float))


def _compact_d(d: ArrayInput) -> tuple[int, Indices | None, Vector]:
    """The length of d, and its nonzeros with their positions, or all of it with None."""
    name = "secondordercone: d"
    if type(d) is not np.ndarray and sparse.issparse(d):
        return as_sparse_vector(d, name)
    d = as_vector(() if d is None else d, name)
    if d.size <= _SHORT_D:
        return d.size, None, d
    positions = (d != 0).nonzero()[0].astype(np.int32)  # NumPy searches booleans far faster.
    if 2 * positions.size > d.size:
        return d.size, None, d
    return d.size, frozen(positions), frozen(d[positions])


def _offset(value: ArrayInput, rows: int, name: str, matrix_name: str) -> Vector:
    """The vector subtracted from a matrix's rows. Nothing, or a plain 0, stands for zeros."""
    offset = as_vector(() if value is None else value, name)
    if offset.size == rows:
        return offset
    if offset.size > 1 or offset.any():
        raise ValueError(
            f"{name} has {counted(offset.size, 'entry', 'entries')}; "
            f"expected {rows}, one for each row of {matrix_name}"
        )
    return frozen(np.zeros(rows))
