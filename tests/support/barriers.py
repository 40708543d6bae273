"""Each cone by its barrier alone, as a reference that shares no formula with the solver.

Derivatives are central differences in decimal arithmetic, with so many digits that they are exact
to double precision even beside the boundary.
"""

import itertools
import math
from dataclasses import dataclass
from decimal import Decimal, localcontext

import numpy as np

from coneprog import smat, svec
from coneprog._ext.cones.probe import Probe
from coneprog._ext.form import ConeKind, ConeLayout

DIGITS = 110
SPACING = Decimal("1e-26")


@dataclass(frozen=True)
class Cone:
    kind: str
    size: int
    alpha: float = 0.0

    def __str__(self):
        return f"{self.kind}-{self.alpha or self.size}"

    @property
    def is_symmetric(self):
        return self.kind not in ("exponential", "power")

    def terms(self, v):
        """(weight, value) pairs: F = -sum(weight log value), inside if every value is positive."""
        if self.kind == "orthant":
            return [(1, entry) for entry in v]
        if self.kind == "semidefinite":
            return [(1, pivot) for pivot in _pivots(v)]
        if self.kind == "lorentz":
            return [(0, v[0]), (Decimal("0.5"), v[0] ** 2 - sum(x * x for x in v[1:]))]
        if self.kind == "rotated":
            return [(0, v[0]), (Decimal("0.5"), 2 * v[0] * v[1] - sum(x * x for x in v[2:]))]
        if min(v[:2]) <= 0:
            return [(0, min(v[:2]))]
        if self.kind == "exponential":
            return [(1, v[0]), (1, v[1]), (1, v[1] * (v[0] / v[1]).ln() - v[2])]
        alpha = Decimal(self.alpha)
        mean = v[1] * (alpha * (v[0] / v[1]).ln()).exp()
        return [(1 - alpha, v[0]), (alpha, v[1]), (1, mean**2 - v[2] ** 2)]

    def contains(self, v):
        return all(value > 0 for _, value in self.terms(_decimals(v)))

    def dual_contains(self, z):
        if self.kind == "exponential":
            return self.contains([math.e * z[0], -z[2], -z[1]])
        if self.kind == "power":
            return self.contains([z[0] / self.alpha, z[1] / (1 - self.alpha), z[2]])
        return self.contains(z)

    def derivative(self, s, *directions):
        """The mixed derivative of F at s along the directions."""
        with localcontext() as context:
            context.prec = DIGITS
            s, total = _decimals(s), 0
            steps = [SPACING * _decimals(direction) for direction in directions]
            for signs in itertools.product((1, -1), repeat=len(steps)):
                point = s + sum(sign * step for sign, step in zip(signs, steps, strict=True))
                barrier = -sum(weight * value.ln() for weight, value in self.terms(point))
                total += math.prod(signs) * barrier
            return float(total / (2 * SPACING) ** len(steps))

    def gradient(self, s, *directions):
        """F'(s), F''(s) u or F'''(s)[u, v]."""
        return np.array([self.derivative(s, axis, *directions) for axis in np.eye(self.size)])

    def hessian(self, s, basis):
        """F''(s) in the coordinates that have the rows of `basis` as axes."""
        upper = np.zeros((self.size, self.size))
        for i, j in zip(*np.triu_indices(self.size), strict=True):
            upper[i, j] = self.derivative(s, basis[i], basis[j])
        return upper + np.triu(upper, 1).T

    def jordan_product(self, u, v):
        """In the scaled space, where a rotated cone is a Lorentz cone."""
        if self.kind == "orthant":
            return u * v
        if self.kind == "semidefinite":
            return svec(smat(u) @ smat(v) + smat(v) @ smat(u)) / 2
        return np.r_[u @ v, u[0] * v[1:] + v[0] * u[1:]]


def probe_of(*cones, equalities=0):
    """The solver's product of these cones, which come in its order."""
    inequalities = sum(cone.size for cone in cones if cone.kind == "orthant")
    others = [(ConeKind[c.kind.upper()], c.size, c.alpha) for c in cones if c.kind != "orthant"]
    return Probe(ConeLayout.from_list(equalities, inequalities, others))


def boundary_step(contains, v, direction, limit):
    """The longest step up to the limit from the interior point v, by bisection."""
    inside, outside = 0.0, limit
    if contains(v + limit * direction):
        return limit
    while inside < (middle := (inside + outside) / 2) < outside:
        inside, outside = (
            (middle, outside) if contains(v + middle * direction) else (inside, middle)
        )
    return inside


def interior_point(cone, rng, depth):
    """A point that lies this share of the way from the boundary back to the centre."""
    center = probe_of(cone).center()
    direction = rng.normal(size=cone.size)
    direction -= (direction @ center / (center @ center) + 0.2) * center
    return center + (1 - depth) * boundary_step(cone.contains, center, direction, 1e3) * direction


def _decimals(v):
    return np.array([Decimal(float(entry)) for entry in v])


def _pivots(v):
    """Those of smat(v) in Gaussian elimination, up to the first that is not positive."""
    order, root = math.isqrt(2 * len(v)), Decimal(2).sqrt()
    matrix = np.empty((order, order), dtype=object)
    for entry, j, i in zip(v, *np.triu_indices(order), strict=True):
        matrix[i, j] = matrix[j, i] = entry if i == j else entry / root
    for _ in range(order):
        yield matrix[0, 0]
        if matrix[0, 0] <= 0:
            return
        matrix = matrix[1:, 1:] - np.outer(matrix[1:, 0], matrix[0, 1:]) / matrix[0, 0]
