"""New units for a problem, read from an iterate that its data could not foretell.

The entries of a cone can differ by many orders at the solution, though its rows look alike. Each
cone has maps onto itself that even them out again.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from .._ext.form import ConeKind, ConicForm
from .._ext.methods.embedding import Embedding
from .._ext.reductions.linear import LinearChange
from .._model.arrays import Vector

# New units that differ from the old by less than this would only repeat the run.
_WORTHWHILE = 1e2
# Units are kept within this factor of the old, so that no product of a few of them overflows.
_FARTHEST = 1e30
# The exponent of an exponential cone may be this many times its base, at no loss of accuracy.
_EXPONENT_RANGE = 10


def rescaled(model: Embedding) -> LinearChange | None:
    """The model's form in units in which its last iterate is of size 1, if they are new ones."""
    P, q, A, b = model.form.to_arrays()
    x, z, s, tau, _ = model.to_arrays()
    linear = model.form.cones.equalities + model.form.cones.inequalities
    with np.errstate(all="ignore"):
        x, z, s = abs(x) / tau, abs(z) / tau, abs(s) / tau
        objective = float(max(abs(q) @ x, x @ (abs(P) @ x), abs(b) @ z))
        if not 0 < objective < np.inf:
            return None
        # A row's unit must hold its terms, and times its multiplier not exceed the objective.
        terms = np.maximum(abs(b) + abs(A) @ x, s)
        units = np.maximum(terms, np.minimum(1, objective / z)).clip(1 / _FARTHEST, _FARTHEST)
        factors, shears = _row_factors(model.form, linear, units)

        # Bounds say nothing of a variable's units, and follow them instead.
        is_bound = (np.diff(A.indptr) == 1) & (np.arange(len(b)) < linear)
        entries = abs(sparse.diags_array(factors * ~is_bound) @ (A + shears @ A))
        largest = np.max([_largest(entries.T), abs(q) / objective], axis=0)
        largest = np.maximum(largest, np.sqrt(P.diagonal() / objective))
        columns = np.where(largest > 0, 1 / largest, np.maximum(x, 1)).clip(max=_FARTHEST)
        factors[is_bound] = 1 / np.maximum(abs(A) @ columns, abs(b))[is_bound]
    changes = np.r_[factors, columns, objective]
    if not np.isfinite(changes).all() or max(changes.max(), 1 / changes.min()) < _WORTHWHILE:
        return None

    eye, C = sparse.eye_array(len(b)), sparse.diags_array(columns)
    R = sparse.diags_array(factors) @ (eye + shears)
    R_inverse = (eye - shears) @ sparse.diags_array(1 / factors)
    form = ConicForm.from_arrays(
        C @ P @ C / objective,
        columns * q / objective,
        R @ A @ C,
        R @ b,
        model.form.cones,
        model.form.constant / objective,
    )
    back, forth = (C, objective * R.T), (sparse.diags_array(1 / columns), R_inverse.T / objective)
    return LinearChange(model.form, form, objective, back, forth)


def _largest(matrix: Any) -> Vector:
    """The largest entry of each row."""
    rows, largest = sparse.coo_array(matrix), np.zeros(matrix.shape[0])
    np.maximum.at(largest, rows.row, rows.data)
    return largest


def _row_factors(form: ConicForm, linear: int, units: Vector) -> tuple[Vector, Any]:
    """The map diag(factors) (I + shears), which keeps each cone and brings these units near 1."""
    factors, below = 1 / units, np.zeros(len(units) + 1)
    start = linear
    for kind, size, alpha in form.cones.to_list():
        rows = slice(start, start := start + size)
        factors[rows], below[start - 2] = _CONE_MAPS[kind](units[rows], alpha)
    shears = sparse.eye_array(len(units), k=-1, format="csr") @ sparse.diags_array(below[:-1])
    return factors, shears


# Each map takes the units of one cone's rows. It gives their factors, and the multiple of the last
# row but one that the last gains beforehand.
_Map = tuple[Any, float]


def _lorentz(units: Vector, alpha: float) -> _Map:
    return 1 / units.max(), 0


def _rotated(units: Vector, alpha: float) -> _Map:
    return _power(units, 0.5)


def _power(units: Vector, alpha: float) -> _Map:
    mean = units[0] ** alpha * units[1] ** (1 - alpha)
    return 1 / np.r_[units[:2], np.full(len(units) - 2, mean)], 0


def _exponential(units: Vector, alpha: float) -> _Map:
    """(t, s, r) goes to (exp(a) t, s, r + a s)."""
    base = max(units[1], units[2] / (_EXPONENT_RANGE + abs(np.log(units[0] / units[1]))))
    return 1 / np.array([units[0], base, base]), float(np.log(base / units[0]))


def _semidefinite(units: Vector, alpha: float) -> _Map:
    i, j = np.triu_indices(int(np.sqrt(2 * len(units))))
    roots = np.sqrt(units[i == j])
    return 1 / (roots[i] * roots[j]), 0


_CONE_MAPS: dict[ConeKind, Callable[[Vector, float], _Map]] = {
    ConeKind.LORENTZ: _lorentz,
    ConeKind.ROTATED: _rotated,
    ConeKind.EXPONENTIAL: _exponential,
    ConeKind.POWER: _power,
    ConeKind.SEMIDEFINITE: _semidefinite,
}
