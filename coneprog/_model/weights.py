"""The weights of generalized power cones, from any of their forms to one for each row."""

from typing import Any

import numpy as np

from .arrays import ArrayInput, Indices, Vector, as_counts, as_matrix, as_vector, frozen, is_absent
from .support import counted

_EPSILON = float(np.finfo(float).eps)


def row_weights(
    weights: ArrayInput, sizes: ArrayInput, rows: int, maker: str
) -> tuple[Indices, Vector]:
    """The size of each cone, and the weight of each row: its share of 1, or 0 under the norm."""
    name = f"{maker}: weights"
    values, counts = _listed(weights, name)
    if is_absent(sizes):
        if rows % len(counts):
            raise ValueError(
                f"{maker}: {len(counts)} cones cannot share {counted(rows, 'row')} equally; "
                "give their sizes"
            )
        sizes = np.full(len(counts) if rows else 0, rows // len(counts))
    sizes = as_counts(sizes, f"{maker}: sizes", least=1)
    if (needed := sizes.sum(dtype=float)) != rows:
        raise ValueError(
            f"{maker}: G has {counted(rows, 'row')}, but the cones' sizes need {needed:.0f}"
        )
    if not rows:
        return sizes, frozen(np.empty(0))
    starts = np.cumsum(sizes) - sizes
    if len(counts) == 1 and len(values) == rows:
        counts = np.add.reduceat(values != 0, starts, dtype=np.intp)
        values = values[_leading_rows(starts, sizes, counts)]
    elif len(counts) not in (1, len(sizes)):
        raise ValueError(
            f"{name} has {len(counts)} vectors; expected one, or one for each of the "
            f"{counted(len(sizes), 'cone')}"
        )
    counts = np.broadcast_to(counts, len(sizes))
    if (misfits := np.flatnonzero((counts < 1) | (counts > sizes))).size:
        cone = misfits[0]
        raise ValueError(
            f"{maker}: cone {cone} has {counted(counts[cone], 'weight')}; expected at least one, "
            f"and no more than its {counted(sizes[cone], 'row')}"
        )
    is_weighted, spread = _leading_rows(starts, sizes, counts), np.zeros(rows)
    spread[is_weighted] = np.resize(values, counts.sum())
    with np.errstate(all="ignore"):
        shares = _shares(spread, starts, sizes)
    if (faulty := np.flatnonzero(is_weighted & ~((spread > 0) & (shares > 0)))).size:
        row = faulty[spread[faulty].argmin()]
        cone = np.searchsorted(starts, row, side="right") - 1
        raise ValueError(
            f"{maker}: weight {row - starts[cone]} of cone {cone} is {spread[row]:g}; "
            "expected a positive share of their sum"
        )
    return sizes, frozen(shares)


def _listed(weights: ArrayInput, name: str) -> tuple[Vector, Any]:
    """All the weights in turn, and the length of each vector of them."""
    if isinstance(weights, (list, tuple)) and weights and hasattr(weights[0], "__len__"):
        vectors = [as_vector(each, f"{name}[{index}]") for index, each in enumerate(weights)]
        return np.concatenate(vectors), np.array([len(vector) for vector in vectors])
    shape: tuple[int, ...] = getattr(weights, "shape", ())
    if len(shape) == 2 and min(shape) > 1:
        matrix = as_matrix(weights, name)
        dense = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
        return dense.ravel(), np.full(shape[0], shape[1])
    vector = as_vector(() if weights is None else weights, name)
    return vector, np.array([len(vector)])


def _leading_rows(starts: Any, sizes: Indices, counts: Any) -> Any:
    return np.arange(sizes.sum()) < (starts + counts).repeat(sizes)


def _shares(weights: Vector, starts: Any, sizes: Indices) -> Vector:
    """Weights that add up to 1 but for rounding stay as they are, so that a copy is exact."""
    sums = np.add.reduceat(weights, starts)
    shares: Vector = weights / np.where(abs(sums - 1) <= _EPSILON * sizes, 1, sums).repeat(sizes)
    return shares
