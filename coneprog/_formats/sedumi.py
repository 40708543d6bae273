"""Reads SeDuMi's data: minimise c'x with A x = b and x in K."""

import numpy as np
from scipy import sparse

from .._model.problem import Problem
from .conic import Cones, Kind, conic_problem, svec_lengths, svec_places
from .errors import Refusal
from .mat_fields import Fields
from .text import Floats, Integers

VECTOR_CONES = {"f": Kind.FREE, "l": Kind.NONNEGATIVE, "q": Kind.LORENTZ, "r": Kind.ROTATED}
COMPLEX_MARKS = ("xcomplex", "ycomplex", "scomplex")


def is_sedumi(fields: Fields) -> bool:
    """Whether these fields are meant as SeDuMi's data."""
    return "K" in fields and "c" in fields


def read_sedumi(fields: Fields) -> Problem:
    """Read the problem, with each semidefinite block of x replaced by its svec."""
    cones, orders = _cones(fields)
    name = "At" if "At" in fields and "A" not in fields else "A"
    fields.require(name, "b")
    A, b, c = fields.matrix(name), fields.vector("b"), fields.vector("c")
    n = cones.length + int(orders @ orders)
    c = _expand_zero(c, n)
    if len(c) != n:
        raise Refusal(f"K.f, K.l, K.q, K.r and K.s describe {n} variables, but c has {len(c)}")
    A = _oriented(A.T if name == "At" else A, n)
    b = _expand_zero(b, A.shape[0])
    if A.shape != (len(b), n):
        raise fields.error(name, f"does not fit the {len(b)} entries of b and the {n} of c")
    if len(orders):
        fold = _folding(cones.length, orders)
        A, c = A @ fold, fold.T @ c
        cones += Cones.of(Kind.SEMIDEFINITE, svec_lengths(orders))
    if not np.isfinite(b).all():
        raise fields.error("b", "must be finite")
    return conic_problem(c, cones, sparse.csr_array(A), b, Cones.of(Kind.ZERO, [len(b)]))


def _cones(fields: Fields) -> tuple[Cones, Integers]:
    """The cones before the semidefinite ones, and the orders of those."""
    if len(structs := fields.structs("K")) != 1:
        raise fields.error("K", "must be a single struct")
    K, cones = structs[0], Cones.of(Kind.FREE, [])
    for name in COMPLEX_MARKS:
        if K.vector(name).any():
            raise K.error(name, "marks complex data, which is not supported")
    for name, kind in VECTOR_CONES.items():
        cones += Cones.of(kind, K.sizes(name))
    orders = K.sizes("s")
    fields.source.check_size(cones.length + float(orders @ orders.astype(float)))
    return cones, orders


def _expand_zero(vector: Floats, length: int) -> Floats:
    """SeDuMi lets a single 0 stand for a vector of them."""
    return np.zeros(length) if len(vector) == 1 and vector[0] == 0 else vector


def _oriented(A: sparse.sparray, n: int) -> sparse.sparray:
    """The matrix with one column for each variable. A square one stays as it was named."""
    if 0 in A.shape:
        return sparse.csr_array((0, n))
    return A if A.shape[1] == n else A.T


def _folding(leading: int, orders: Integers) -> sparse.csr_array:
    """The matrix that takes the leading entries and the svecs to SeDuMi's x."""
    squares, triangles = orders**2, svec_lengths(orders)
    block = np.repeat(np.arange(len(orders)), squares)
    j, i = np.divmod(np.arange(len(block)) - (np.cumsum(squares) - squares)[block], orders[block])
    places, factors = svec_places(orders[block], i, j)
    places += leading + (np.cumsum(triangles) - triangles)[block]
    columns = np.concatenate([np.arange(leading), places])
    weights = np.concatenate([np.ones(leading), 1 / factors])
    return sparse.csr_array((weights, columns, np.arange(len(columns) + 1)))
