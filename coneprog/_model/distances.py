"""How far points lie outside the cones of a block."""

import numpy as np

from .arrays import Vector
from .constraints import ConeBlock
from .geometry import cone_starts
from .kinds import KINDS


def largest_by_cone(block: ConeBlock, v: Vector) -> Vector:
    """The largest magnitude among each cone's entries of v."""
    return np.maximum.reduceat(abs(v), cone_starts(block))


def distances(block: ConeBlock, v: Vector, *, dual: bool = False) -> Vector:
    """The distance of each cone's part of v from that cone, or from its dual."""
    # Distances scale with v, and at unit size no square overflows.
    size = largest_by_cone(block, v)
    finite = np.isfinite(size)
    unit = np.where(np.isfinite(v), v, 0) / np.where(finite & (size > 0), size, 1).repeat(
        block.sizes
    )
    found = KINDS[block.kind].distance(block, unit, dual)
    return np.where(finite, np.maximum(found, 0) * np.where(finite, size, 0), np.inf)
