"""Turns quadratic rows into Lorentz and rotated cones, all rows at once.

Each row x'Qx + a'x <= limit is written as a sum of squares |F x + g|^2, less at most one square
(a head) or twice a product (two sides), plus what remains of the linear term.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._model.convexity import ROUNDING, is_semidefinite
from .._model.quadratic import complete_squares
from .conic import Cones, Kind
from .text import Floats, Integers, Mask

# What a row of F is: one of the squares, the subtracted square, or a side of the product.
TAIL, HEAD, SIDE = range(3)
# Groups of coupled variables up to this size are factored together, as a stack of dense matrices.
STACKED_ORDER = 16
# Files often have six digits, which account for a negative eigenvalue of this relative size.
DATA_PRECISION = 5e-6
# Completing a square about a centre further out than this loses its square to cancellation.
FAR_CENTRE = 1e3

NOT_CONVEX = "is neither convex nor a Lorentz or rotated cone"
NO_SIGN = (
    "is not convex as it stands: to be a cone, it needs bounds that fix the sign of its "
    "subtracted square or product, such as t >= 0 in x^2 - t^2 <= 0"
)


class Squares(NamedTuple):
    """The terms values * x[i] * x[j] of some rows."""

    rows: Integers
    i: Integers
    j: Integers
    values: Floats

    def where(self, chosen: Mask | Integers) -> "Squares":
        """Some of the terms."""
        return Squares(self.rows[chosen], self.i[chosen], self.j[chosen], self.values[chosen])


class _Factor(NamedTuple):
    """Rows F x + g in their roles. Multiplied out, they have the linear term 2 y'F x."""

    F: sparse.csr_array
    g: Floats
    y: Floats
    roles: Integers


def quadratic_cones(
    squares: Squares,
    linear: sparse.csr_array,
    limits: Floats,
    bounds: tuple[Floats, Floats],
    reject: Callable[[Mask, str], None],
) -> tuple[sparse.csr_array, Floats, Cones]:
    """G, h and one cone for each row `squares + linear @ x <= limits`, given bounds on x.

    `reject` must raise if any row is marked.
    """
    count, n = linear.shape
    Q, owners, columns = _separated(squares, n)
    q = _entries_at(linear, owners, columns) / 2
    factors = _factors(
        Q, q, -limits[owners], lambda bad: reject(_any(bad, owners, count), NOT_CONVEX)
    )
    parts = list(zip(*factors, strict=True))
    F = sparse.vstack(parts[0], format="csr")
    g, y, roles = (np.concatenate(part) for part in parts[1:])
    rows = owners[F.indices[F.indptr[:-1]]]

    subtracted = np.bincount(rows, (roles == HEAD) + (roles == SIDE) / 2, count)
    reject(subtracted > 1, NOT_CONVEX)
    is_cone = subtracted == 1
    # A far centre stays in the slope, unless a large limit shows that the row was written about it.
    far = (g**2 > FAR_CENTRE**2 * F.power(2).sum(axis=1)) & (g**2 > 2 * abs(limits[rows]))
    g[far & ~is_cone[rows]] = y[far & ~is_cone[rows]] = 0
    left = _without_rounding(q - F.T @ y, abs(q) + abs(F).T @ abs(y))
    slopes = linear - sparse.csr_array((2 * q, (owners, columns)), linear.shape)
    slopes += sparse.csr_array((2 * left, (owners, columns)), linear.shape)
    room = _without_rounding(
        limits + np.bincount(rows, y * g, count), abs(limits) + np.bincount(rows, abs(y * g), count)
    )
    reject(is_cone & ((np.diff(slopes.indptr) > 0) | (room > 0)), NOT_CONVEX)

    F = sparse.csr_array((F.data, columns[F.indices], F.indptr), (len(g), n))
    heads = np.flatnonzero(roles != TAIL)
    rises = _keeps_sign(F[heads], g[heads], rows[heads], count, bounds)
    falls = _keeps_sign(-F[heads], -g[heads], rows[heads], count, bounds)
    reject(~(rises | falls), NO_SIGN)
    signs = np.where((roles == TAIL) | rises[rows], 1.0, -1.0)
    factor = _Factor(sparse.diags_array(signs) @ F, signs * g, y, roles)
    return _assembled(factor, rows, slopes, room, is_cone)


def _separated(squares: Squares, n: int) -> tuple[sparse.csr_array, Integers, Integers]:
    """All Q as one block-diagonal matrix, and the row and the variable behind each column."""
    keys = squares.rows.astype(np.int64) * n + np.stack([squares.i, squares.j])
    distinct, places = np.unique(keys.ravel(), return_inverse=True)
    half = sparse.csr_array((squares.values / 2, places.reshape(2, -1)), (len(distinct),) * 2)
    return half + half.T, distinct // n, distinct % n


def _entries_at(matrix: sparse.csr_array, rows: Integers, columns: Integers) -> Floats:
    """The entries at distinct places, in row order. Indexing would search a row for each."""
    marks = sparse.csr_array((np.ones(len(rows)), (rows, columns)), matrix.shape)
    found, values, n = matrix.multiply(marks).tocoo(), np.zeros(len(rows)), matrix.shape[1]
    places = np.searchsorted(rows * n + columns, found.row.astype(np.int64) * n + found.col)
    values[places] = found.data
    return values


def _factors(
    Q: sparse.csr_array, q: Floats, constants: Floats, reject: Callable[[Mask], None]
) -> Iterator[_Factor]:
    """Factor each group of coupled variables by itself."""
    from scipy.sparse.csgraph import connected_components  # Slow to import.

    reject(~np.isfinite(abs(Q).sum(axis=1) + q))
    _, labels = connected_components(Q, directed=False)
    sizes = np.bincount(labels)[labels]
    is_product = (sizes == 2) & (np.bincount(labels, Q.diagonal() != 0)[labels] == 0)
    order = np.lexsort((labels, sizes))
    yield _products(Q, q, order[is_product[order]].reshape(-1, 2))
    order = order[~is_product[order]]
    for size in np.unique(sizes[order]).tolist():
        groups = order[sizes[order] == size].reshape(-1, size)
        together = Q[groups.ravel()][:, groups.ravel()]
        if size <= STACKED_ORDER:
            yield _eigenvectors(together.tocoo(), q, groups)
            continue
        for start, group in zip(range(0, groups.size, size), groups, strict=True):
            block = together[start : start + size, start : start + size]
            if not is_semidefinite(block):
                reject(np.isin(np.arange(len(q)), group))
            F, g = complete_squares(block, q[group], constants[group[0]])
            F = sparse.csr_array((F.data, group[F.indices], F.indptr), (len(g), len(q)))
            yield _Factor(F, g, g, np.full(len(g), TAIL))


def _products(Q: sparse.csr_array, q: Floats, pairs: Integers) -> _Factor:
    """The sides of the terms 2 Q[u, v] x[u] x[v] whose variables have no other."""
    entries = Q.data[Q.indptr[pairs[:, 0]]]
    slopes = np.sqrt(abs(entries))[:, None] * np.column_stack([entries != 0, -np.sign(entries)])
    y = q[pairs] / slopes
    pointers = np.arange(pairs.size + 1)
    F = sparse.csr_array((slopes.ravel(), pairs.ravel(), pointers), (pairs.size, len(q)))
    return _Factor(F, -y[:, ::-1].ravel(), y.ravel(), np.full(pairs.size, SIDE))


def _eigenvectors(blocks: sparse.coo_array, q: Floats, groups: Integers) -> _Factor:
    """The squares of a matrix with one diagonal block for each row of `groups`."""
    count, size = groups.shape
    stack = np.zeros((count, size, size))
    stack[blocks.row // size, blocks.row % size, blocks.col % size] = blocks.data
    # Units of the variables must not decide what counts as rounding.
    units = np.sqrt(abs(stack.diagonal(axis1=1, axis2=2)))
    beside = (abs(stack) / np.where(units > 0, units, 1)[:, None, :]).max(axis=2)
    units = np.where(units > 0, units, np.where(beside > 0, beside, 1))
    scaled = np.nan_to_num(stack / units[:, :, None] / units[:, None, :])
    values, vectors = np.linalg.eigh(scaled)
    largest = np.minimum(abs(values).max(axis=1, keepdims=True), size)  # As if semidefinite.
    group, which = np.nonzero((values > ROUNDING * largest) | (values < -DATA_PRECISION * largest))
    values, vectors = values[group, which], _without_rounding(vectors[group, :, which], 1.0)
    roots = np.sqrt(abs(values))
    y = (vectors * (q[groups] / units)[group]).sum(axis=1) / roots
    rows = vectors * units[group] * roots[:, None]
    pointers = size * np.arange(len(y) + 1)
    F = sparse.csr_array((rows.ravel(), groups[group].ravel(), pointers), (len(y), len(q)))
    return _Factor(F, np.sign(values) * y, y, np.where(values > 0, TAIL, HEAD))


def _keeps_sign(
    F: sparse.csr_array, g: Floats, rows: Integers, count: int, bounds: tuple[Floats, Floats]
) -> Mask:
    """The rows in which the bounds keep every head or side F x + g from being negative."""
    corner = np.where(F.data > 0, bounds[0][F.indices], bounds[1][F.indices])
    terms = sparse.csr_array(
        (np.where(F.data == 0, 0, F.data * corner), F.indices, F.indptr), F.shape
    )
    least = _without_rounding(terms.sum(axis=1) + g, abs(terms).sum(axis=1) + abs(g))
    # With one side positive, the row itself gives the other its sign.
    return ~_any(~(least >= 0), rows, count) | _any(least > 0, rows, count)


def _assembled(
    factor: _Factor, rows: Integers, slopes: sparse.csr_array, room: Floats, is_cone: Mask
) -> tuple[sparse.csr_array, Floats, Cones]:
    """The cones for |tail|^2 <= head^2 + room - slopes @ x, with the heads of each first."""
    count, n = slopes.shape
    is_sloped = np.diff(slopes.indptr) > 0
    sloped = np.flatnonzero(is_sloped)
    # |tail|^2 <= t is 2 (t / 2 rho) rho >= |tail|^2. The sides are alike if t is near rho^2.
    steepest = np.maximum.reduceat(abs(slopes.data), slopes.indptr[sloped])
    rho = np.sqrt(np.maximum(abs(room[sloped]), steepest))
    # A ball has its radius for a head, and a cone has a negative room as one more square.
    fixed = np.flatnonzero(~is_sloped & (~is_cone | (room < 0)))
    radii = np.where(is_cone, 1, np.sign(room))[fixed] * np.sqrt(abs(room[fixed]))
    G = sparse.vstack(
        [
            sparse.diags_array(-0.5 / rho) @ slopes[sloped],
            factor.F,
            sparse.csr_array((len(sloped) + len(fixed), n)),
        ],
        format="csr",
    )
    h = -np.concatenate([room[sloped] / (2 * rho), factor.g, rho, radii])
    cone = np.concatenate([sloped, rows, sloped, fixed])
    leading = np.zeros(len(sloped), bool)
    is_tail = np.concatenate([leading, factor.roles == TAIL, leading, is_cone[fixed]])
    order = np.lexsort((is_tail, cone))
    is_rotated = is_sloped | _any(factor.roles == SIDE, rows, count)
    kinds = np.where(is_rotated, Kind.ROTATED, Kind.LORENTZ)
    return G[order], h[order] + 0.0, Cones.of(kinds, np.bincount(cone, minlength=count))


def _any(marks: Mask, rows: Integers, count: int) -> Mask:
    """Which of `count` rows have a marked member."""
    return np.bincount(rows[marks], minlength=count) > 0


def _without_rounding(sums: Floats, sizes: Floats | float) -> Floats:
    """Sums with zero for each that is only the rounding of terms of these sizes."""
    return np.where(abs(sums) < ROUNDING * sizes, 0.0, sums)
