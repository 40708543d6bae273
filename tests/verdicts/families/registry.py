"""What a family is, and the list of them."""

from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from inspect import signature
from typing import Any

import numpy as np

try:
    import cvxpy as cp
except ImportError:
    cp = None

TOLERANCES = (1e-6, 1e-8)
POINTS = 7
FAMILIES = {}


@dataclass(frozen=True)
class Model:
    """A coneprog or CVXPY problem and its right answer.

    Attributes:
        scale: Added to abs(value) when the error of a value is judged.
        holds: A side condition on a solution. It gets x, or nothing if the problem is CVXPY's.
        warm: What is solved first, to start from: a `Problem`, or a CVXPY parameter and its value.
        has_proof: False where no certificate exists, so that giving no verdict is right too.
    """

    problem: Any
    status: str
    value: float | None = None
    scale: float = 0.0
    holds: Callable[..., bool] | None = None
    warm: Any = None
    has_proof: bool = True


@dataclass(frozen=True)
class Family:
    """A function `build(magnitude, seed)`, which may take `tolerance` too, and its sweep."""

    name: str
    kind: str
    build: Callable[..., Model]
    magnitudes: tuple[float, ...]
    needs_cvxpy: bool


@dataclass(frozen=True)
class Case:
    """One point of a sweep."""

    family: Family
    magnitude: float
    seed: int
    tolerance: float

    def __repr__(self):
        return f"{self.family.name} m={self.magnitude:.3g} seed={self.seed} tol={self.tolerance:g}"

    @property
    def options(self):
        """The options under which the case is graded."""
        return {"ConstraintTolerance": self.tolerance, "OptimalityTolerance": self.tolerance}

    def model(self):
        """A fresh model."""
        build = self.family.build
        extra = {"tolerance": self.tolerance} if "tolerance" in signature(build).parameters else {}
        return build(self.magnitude, self.seed, **extra)


def family(kind, first, last, *, cvxpy=False, name=None):
    """Register a function as a family, swept from the magnitude `first` to `last`."""
    assert abs(np.log10(last / first)) > 11.99, "a sweep spans at least twelve orders"

    def register(build):
        key = name or build.__name__
        assert key not in FAMILIES
        magnitudes = tuple(np.geomspace(first, last, POINTS).tolist())
        FAMILIES[key] = Family(key, kind, build, magnitudes, cvxpy)
        return build

    return register


def cases(glob="*", seeds=1):
    """The cases of the families whose name or kind matches, with `seeds` at each magnitude."""
    return [
        Case(each, magnitude, repeat * POINTS + point, tolerance)
        for each in FAMILIES.values()
        if fnmatchcase(each.name, glob) or fnmatchcase(each.kind, glob)
        if cp or not each.needs_cvxpy
        for point, magnitude in enumerate(each.magnitudes)
        for repeat in range(seeds)
        for tolerance in TOLERANCES
    ]
