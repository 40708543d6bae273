"""Reads SeDuMi's data: minimise c'x with A x = b and x in K."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .._model.hermitian import hermitiancones
from .._model.problem import Problem
from .conic import Cones, Kind, conic_problem, svec_lengths, svec_places
from .errors import Refusal
from .mat_fields import Fields, is_empty, listed
from .text import Floats, Integers, Mask

VECTOR_CONES = {"f": Kind.FREE, "l": Kind.NONNEGATIVE, "q": Kind.LORENTZ, "r": Kind.ROTATED}
COMPLEX_MARKS = ("xcomplex", "ycomplex", "scomplex")
# Without K, any of these shows that A, b and c may follow another convention.
FOREIGN = {
    "Aeq",
    "beq",
    "Aineq",
    "bineq",
    "lb",
    "ub",
    "lo",
    "hi",
    "l",
    "u",
    "G",
    "h",
    "H",
    "P",
    "Q",
}
FOREIGN |= {"socConstraints", "cones", "cone", "k", "intcon", "sense", "ctype", "blk", "dims"}


def is_sedumi(fields: Fields) -> bool:
    """Whether these fields are meant as SeDuMi's data."""
    if "K" in fields:
        return "c" in fields
    has_matrix = "A" in fields or "At" in fields
    return has_matrix and "b" in fields and "c" in fields and "f" not in fields


def read_sedumi(fields: Fields) -> Problem:
    """Read the problem, with each semidefinite block of x replaced by its svec."""
    name = "At" if "At" in fields and "A" not in fields else "A"
    fields.require(name, "b")
    data = replace(fields, takes_complex=True)
    # A and c have a place for every entry of every matrix, and few of those are in use.
    A, b, c = data.as_sparse(name).tocoo(), data.vector("b"), data.sparse_row("c")
    A = A.T.conj() if name == "At" else A
    K = _cone_sizes(fields, A, b, c)
    cones, orders = _cones(K, A.nnz + c.nnz)
    n = cones.length + int(orders @ orders)
    c = sparse.coo_array((1, n)) if _is_plain_zero(c) else c
    if c.shape[1] != n:
        raise Refusal(f"K.f, K.l, K.q, K.r and K.s describe {n} variables, but c has {c.shape[1]}")
    A = _oriented(A, n)
    fields.source.declare(A.shape[0])
    b = np.zeros(A.shape[0]) if len(b) == 1 and b[0] == 0 else b
    if A.shape != (len(b), n):
        raise fields.error(name, f"does not fit the {len(b)} entries of b and the {n} of c")
    if not np.isfinite(b).all():
        raise fields.error("b", "must be finite")
    if any(map(np.iscomplexobj, (A, b, c))) or any(K.vector(m).any() for m in COMPLEX_MARKS):
        return _complex_problem(A, b, c, K, cones, orders)
    A, c = _folded(A, cones.length, orders), _folded(c, cones.length, orders)
    cones += Cones.of(Kind.SEMIDEFINITE, svec_lengths(orders))
    return conic_problem(c.toarray()[0], cones, A, b, Cones.of(Kind.ZERO, [len(b)]))


def _cone_sizes(fields: Fields, A: sparse.coo_array, b: Floats, c: sparse.coo_array) -> Fields:
    """The struct K. Without one, all of x is nonnegative."""
    if not is_empty(fields.get("K")):
        if len(structs := fields.structs("K")) != 1:
            raise fields.error("K", "must be a single struct")
        return structs[0]
    if foreign := [
        name
        for name, value in fields.values.items()
        if name in FOREIGN or (isinstance(value, dict) and value.keys() & {*VECTOR_CONES, "s"})
    ]:
        raise Refusal(
            f"A, b and c without K would be SeDuMi's A x = b with x >= 0, but the file also has "
            f"{listed(foreign)}; save K, or call the costs f for MATLAB's A x <= b"
        )
    fields.note_others(("A", "At", "b", "c", "K"))
    n = c.shape[1]
    if _is_plain_zero(c):
        n = A.shape[0] if A.shape[1] == len(b) != A.shape[0] and b.any() else A.shape[1]
    return Fields({"l": np.array([[n]])}, fields.source, "K.")


def _cones(K: Fields, nonzeros: int) -> tuple[Cones, Integers]:
    """The cones before the semidefinite ones, and the orders of those."""
    cones = Cones.of(Kind.FREE, [])
    for name, kind in VECTOR_CONES.items():
        cones += Cones.of(kind, K.sizes(name))
    orders = K.sizes("s")
    K.source.declare(cones.length)
    K.source.declare_matrices(orders, nonzeros)
    return cones, orders


def _is_plain_zero(c: sparse.coo_array) -> bool:
    """SeDuMi lets a single 0 stand for a vector of them."""
    return c.shape == (1, 1) and not c.data.any()


def _oriented(A: sparse.coo_array, n: int) -> sparse.coo_array:
    """The matrix with one column for each variable. A square one stays as it was named."""
    if 0 in A.shape:
        return sparse.coo_array((0, n))
    return A if A.shape[1] == n else A.T.conj()


def _located(entries: Integers, orders: Integers) -> tuple[Integers, Integers, Integers]:
    """The block, row and column of these entries of the matrices, which lie in x by columns."""
    starts = np.cumsum(orders**2) - orders**2
    block = np.searchsorted(starts, entries, side="right") - 1
    j, i = np.divmod(entries - starts[block], orders[block])
    return block, i, j


def _folded(rows: sparse.coo_array, leading: int, orders: Integers) -> sparse.csr_array:
    """Rows that act on SeDuMi's x, as they act on its leading entries and the svecs."""
    columns, values, triangles = rows.col.astype(np.int64), rows.data.copy(), svec_lengths(orders)
    in_matrix = columns >= leading
    block, i, j = _located(columns[in_matrix] - leading, orders)
    places, factors = svec_places(orders[block], i, j)
    columns[in_matrix] = places + leading + (np.cumsum(triangles) - triangles)[block]
    values[in_matrix] *= 1 / factors
    shape = rows.shape[0], leading + triangles.sum()
    return sparse.csr_array((values, (rows.row, columns)), shape=shape)


def _complex_problem(A: Any, b: Any, c: Any, K: Fields, cones: Cones, orders: Integers) -> Problem:
    """Minimise Re(c'x) with Re(A x) = Re(b), and Im(A x) = Im(b) in the rows of K.ycomplex.

    The variables are those of a real problem, and then the imaginary parts.
    """
    is_complex = _marks(K, "xcomplex", cones.length, "the entries before K.s")
    is_hermitian = _marks(K, "scomplex", len(orders), "the blocks of K.s")
    has_imaginary_row = _marks(K, "ycomplex", len(b), "the rows of A")
    if (unmarked := np.flatnonzero((b.imag != 0) & ~has_imaginary_row)).size:
        raise K.error("ycomplex", f"does not list row {unmarked[0] + 1}, whose b is complex")
    K.source.check_size(cones.length + float((2 * orders) @ (2 * orders)))  # the real forms
    A, c = A.tocsr(), c.toarray()[0]
    real = _folded(sparse.eye_array(len(c), format="coo"), cones.length, orders)
    imaginary = _imaginary(is_complex, orders, is_hermitian)
    unfold = sparse.csr_array(sparse.hstack([real, 1j * imaginary]))
    is_real = np.diff(imaginary.indptr) == 0
    if c.imag[is_real].any() or A.imag[~has_imaginary_row][:, is_real].count_nonzero():
        K.source.notes.append(
            "A or c is complex where x is real, and those imaginary parts have no effect; "
            "K.xcomplex and K.scomplex list what is complex"
        )

    # Each cone on the variables becomes one on rows, which take in its imaginary parts.
    select = sparse.eye_array(unfold.shape[1], format="csr")
    norm_rows, norms = _norm_rows(K, cones, is_complex, real.shape[1])
    triangles = Cones.of(np.where(is_hermitian, Kind.FREE, Kind.SEMIDEFINITE), svec_lengths(orders))
    signs = Cones.of(np.where(cones.having(Kind.NONNEGATIVE), cones.kinds, Kind.FREE), cones.sizes)
    A = A @ unfold
    equations = sparse.vstack([A.real, A.imag[has_imaginary_row]])
    problem = conic_problem(
        (unfold.T @ c.conj()).real,
        signs + triangles + Cones.of(Kind.FREE, [imaginary.shape[1]]),
        sparse.csr_array(sparse.vstack([equations, select[norm_rows]])),
        np.concatenate([b.real, b.imag[has_imaginary_row], np.zeros(len(norm_rows))]),
        Cones.of(Kind.ZERO, [equations.shape[0]]) + norms,
    )
    if not is_hermitian.any():
        return problem
    # By columns, a Hermitian matrix is its conjugate by rows.
    entries = unfold[cones.length + np.flatnonzero(is_hermitian.repeat(orders**2))].conj()
    return problem.replace(cones=[*problem.cones, hermitiancones(entries, 0, orders[is_hermitian])])


def _marks(K: Fields, name: str, length: int, members: str) -> Mask:
    """A list of indices, for which 0 means none, as in the other fields of K."""
    return K.mask(name, length, members) if K.vector(name).any() else np.zeros(length, bool)


def _imaginary(is_complex: Mask, orders: Integers, is_hermitian: Mask) -> sparse.csr_array:
    """The matrix that takes the further variables to Im(x).

    A Hermitian block has one for each entry below its diagonal, by columns and times sqrt(2).
    """
    leading, counts = np.flatnonzero(is_complex), svec_lengths(orders - 1) * is_hermitian
    block, i, j = _located(np.arange(int(orders @ orders)), orders)
    entries = np.flatnonzero(is_hermitian[block] & (i != j))
    block, i, j = block[entries], i[entries], j[entries]
    places, _ = svec_places(orders[block] - 1, np.maximum(i, j) - 1, np.minimum(i, j))
    places += len(leading) + (np.cumsum(counts) - counts)[block]
    values = np.r_[np.ones(len(leading)), np.sign(i - j) / np.sqrt(2)]
    indices = np.r_[leading, len(is_complex) + entries], np.r_[: len(leading), places]
    shape = len(is_complex) + orders @ orders, len(leading) + counts.sum()
    return sparse.csr_array((values, indices), shape=shape)


def _norm_rows(K: Fields, cones: Cones, is_complex: Mask, first: int) -> tuple[Integers, Cones]:
    """The variables in the Lorentz and rotated cones, given the first imaginary one."""
    chosen, is_rotated = cones.having(Kind.LORENTZ, Kind.ROTATED), cones.having(Kind.ROTATED)
    heads = np.r_[cones.starts[chosen], cones.starts[is_rotated & (cones.sizes > 1)] + 1]
    if is_complex[heads].any():
        entry = heads[is_complex[heads]][0] + 1
        raise K.error("xcomplex", f"lists entry {entry}, which bounds a norm and must be real")
    entries = cones.entries(Kind.LORENTZ, Kind.ROTATED)
    doubled = entries[is_complex[entries]]
    owners = np.arange(len(chosen)).repeat(cones.sizes)[np.r_[entries, doubled]]
    variables = np.r_[entries, first + np.cumsum(is_complex)[doubled] - 1]
    sizes = np.bincount(owners, minlength=len(chosen))[chosen]
    return variables[np.argsort(owners, kind="stable")], Cones.of(cones.kinds[chosen], sizes)
