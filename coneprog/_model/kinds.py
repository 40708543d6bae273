"""The table of the kinds of cone.

Its compiled twin is _ext/cones/kinds.pyx, but for generalized power cones: see lifting.py.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from . import geometry
from .arrays import ArrayInput, Indices, Vector, as_counts, as_vector, frozen, is_absent
from .support import counted, suggestion
from .svec import triangle_order
from .weights import row_weights

Given: TypeAlias = Mapping[str, ArrayInput]  # a constructor's arguments, by name

_THREE = np.array([3], np.int32)


class Shape(NamedTuple):
    """The rows of each cone, not yet checked against their number, and the kind's parameters."""

    sizes: Any
    alpha: Vector | None = None
    orders: Indices | None = None
    weights: Vector | None = None


class Kind(NamedTuple):
    """All that the Python side knows of one kind. geometry.py defines the last fields."""

    arguments: tuple[str, ...]  # those of the constructor that shape the cones
    shape: Callable[[Given, int, str], Shape]  # of the arguments, the rows and the maker
    is_symmetric: bool
    centre: Callable[[geometry.Cones], Vector]
    distance: Callable[[geometry.Cones, Vector, bool], Vector]
    faults: Callable[[geometry.Cones, Vector, Vector, bool], geometry.Marks]


def _any_sizes(least: int, given: Given, rows: int, maker: str) -> Shape:
    if is_absent(sizes := given["sizes"]):
        sizes = [rows] if rows else []
    return Shape(as_counts(sizes, f"{maker}: sizes", least))


def _triples(_: Given, rows: int, maker: str) -> Shape:
    if rows % 3:
        raise ValueError(f"{maker}: G has {counted(rows, 'row')}; expected 3 for each cone")
    return Shape(_THREE.repeat(rows // 3))


def _weighted_triples(given: Given, rows: int, maker: str) -> Shape:
    sizes = _triples(given, rows, maker).sizes
    exponents = as_vector(given["alpha"], f"{maker}: alpha")
    if exponents.size not in (1, sizes.size):
        raise ValueError(
            f"{maker}: alpha has {exponents.size} entries; "
            f"expected one number, or one for each of the {sizes.size} cones"
        )
    outside = (exponents <= 0) | (exponents >= 1)
    if outside.any():
        raise ValueError(
            f"{maker}: alpha[{outside.argmax()}] is {exponents[outside][0]:g}; "
            "expected a number strictly between 0 and 1"
        )
    return Shape(sizes, alpha=frozen(np.broadcast_to(exponents, sizes.size).copy()))


def _weighted_rows(given: Given, rows: int, maker: str) -> Shape:
    sizes, weights = row_weights(given["weights"], given["sizes"], rows, maker)
    return Shape(sizes, weights=weights)


def _triangles(given: Given, rows: int, maker: str) -> Shape:
    if is_absent(orders := given["orders"]):
        orders = [triangle_order(rows, f"{maker}: G", "rows")] if rows else []
    orders = as_counts(orders, f"{maker}: orders", least=1)
    return Shape(orders * (orders + 1.0) / 2, orders=orders)


KINDS = {
    "lorentz": Kind(
        arguments=("sizes",),
        shape=partial(_any_sizes, 1),
        is_symmetric=True,
        centre=geometry.lorentz_centre,
        distance=geometry.lorentz_distance,
        faults=geometry.lorentz_faults,
    ),
    "rotated": Kind(
        arguments=("sizes",),
        shape=partial(_any_sizes, 2),
        is_symmetric=True,
        centre=geometry.rotated_centre,
        distance=geometry.rotated_distance,
        faults=geometry.rotated_faults,
    ),
    "exponential": Kind(
        arguments=(),
        shape=_triples,
        is_symmetric=False,
        centre=geometry.exponential_centre,
        distance=geometry.exponential_distance,
        faults=geometry.exponential_faults,
    ),
    "power": Kind(
        arguments=("alpha",),
        shape=_weighted_triples,
        is_symmetric=False,
        centre=geometry.power_centre,
        distance=geometry.power_distance,
        faults=geometry.power_faults,
    ),
    "generalizedpower": Kind(
        arguments=("sizes", "weights"),
        shape=_weighted_rows,
        is_symmetric=False,
        centre=geometry.generalized_power_centre,
        distance=geometry.generalized_power_distance,
        faults=geometry.generalized_power_faults,
    ),
    "semidefinite": Kind(
        arguments=("orders",),
        shape=_triangles,
        is_symmetric=True,
        centre=geometry.semidefinite_centre,
        distance=geometry.semidefinite_distance,
        faults=geometry.semidefinite_faults,
    ),
}


def kind_named(name: object) -> Kind:
    """The kind of this name, which a user gave."""
    if not (isinstance(name, str) and name in KINDS):
        raise ValueError(f"{name!r} is not a kind of cone. {suggestion(name, KINDS)}")
    return KINDS[name]
