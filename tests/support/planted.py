"""Seeded random problems built around a known optimum, Farkas vector or ray.

`kinds` is any mix of the five kinds of block and "soc", for `socConstraints`. With `spread=s`,
rows, cones and columns are scaled by factors between 10**-s and 10**s.
"""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import null_space

from coneprog import ConeBlock, Multipliers, Problem, Result, secondordercone, svec

KINDS = ("soc", "lorentz", "rotated", "exponential", "power", "semidefinite")
VARIABLES, INEQUALITIES, EQUALITIES, CONES_PER_KIND = 12, 6, 4, 4


class Planted(NamedTuple):
    problem: Problem
    answer: Result  # Its output has only the certificate.


def planted_optimum(seed, kinds=KINDS, *, quadratic=False, spread=0, as_sparse=False):
    """A problem with a bounded, strictly feasible set and a strictly complementary solution."""
    rng = np.random.default_rng(seed)
    x, inward = rng.normal(size=(2, VARIABLES))
    data = _Data(rng, kinds, quadratic, orthogonal_to=inward)
    for cone in data.cones:
        v, cone.z = cone.complementary_pair(rng)
        cone.G = _mapping(cone.G, inward, cone.interior_point(rng) - v)
        cone.h = cone.G @ x - v
    active = rng.random(INEQUALITIES) < 0.5
    data.A *= -np.sign(data.A @ inward)[:, None]
    data.b = data.A @ x + ~active * _positive(rng, INEQUALITIES)
    data.ineqlin = active * _positive(rng, INEQUALITIES)
    data.beq = data.Aeq @ x

    # The equalities determine the variables that lack a bound, so the feasible set is bounded.
    at_bound = rng.random(VARIABLES) < 0.3
    at_lower, at_upper = at_bound & (inward > 0), at_bound & (inward < 0)
    data.lb = x - ~at_lower * _positive(rng, VARIABLES)
    data.ub = x + ~at_upper * _positive(rng, VARIABLES)
    data.lb[[0, 1, 2]], data.ub[[0, 1, 3]] = -np.inf, np.inf
    data.lower = (at_lower & np.isfinite(data.lb)) * _positive(rng, VARIABLES)
    data.upper = (at_upper & np.isfinite(data.ub)) * _positive(rng, VARIABLES)
    data.f = -data.H @ x - data.constraint_gradient()

    fval = x @ data.H @ x / 2 + data.f @ x
    problem, multipliers, columns = data.scaled(rng, spread, as_sparse)
    output = SimpleNamespace(certificate=None)
    return Planted(problem, Result(x / columns, fval, 1, output, multipliers))


def planted_infeasible(seed, kinds=KINDS, *, quadratic=False, spread=0, as_sparse=False):
    """A problem with a Farkas vector strictly inside the dual cones."""
    rng = np.random.default_rng(seed)
    data = _Data(rng, kinds, quadratic)
    for cone in data.cones:
        cone.z = cone.interior_point(rng, dual=True)
    has_lower, has_upper = rng.random((2, VARIABLES)) < 0.4
    data.lb = np.where(has_lower, -_positive(rng, VARIABLES), -np.inf)
    data.ub = np.where(has_upper, _positive(rng, VARIABLES), np.inf)
    data.lower, data.upper = [has_lower, has_upper] * _positive(rng, (2, VARIABLES))
    data.ineqlin = _positive(rng, INEQUALITIES)

    # The first equality takes up whatever the other constraints leave.
    data.eqlin[0] = 1
    data.Aeq[0] -= data.constraint_gradient()
    objective = (
        sum(cone.h @ cone.z for cone in data.cones)
        - data.b @ data.ineqlin
        - data.beq @ data.eqlin
        + data.lb[has_lower] @ data.lower[has_lower]
        - data.ub[has_upper] @ data.upper[has_upper]
    )
    data.beq[0] += objective - 1
    problem, certificate, _ = data.scaled(rng, spread, as_sparse)
    return Planted(problem, Result(None, None, -2, SimpleNamespace(certificate=certificate), None))


def planted_unbounded(seed, kinds=KINDS, *, quadratic=False, spread=0, as_sparse=False):
    """A strictly feasible problem with an improving ray strictly inside the cones."""
    rng = np.random.default_rng(seed)
    x, ray = rng.normal(size=(2, VARIABLES))
    data = _Data(rng, kinds, quadratic, orthogonal_to=ray)
    for cone in data.cones:
        cone.G = _mapping(cone.G, ray, cone.interior_point(rng))
        cone.h = cone.G @ x - cone.interior_point(rng)
    data.A *= -np.sign(data.A @ ray)[:, None]
    data.b = data.A @ x + _positive(rng, INEQUALITIES)
    data.beq = data.Aeq @ x
    bounded = rng.random(VARIABLES) < 0.6
    data.lb = np.where(bounded & (ray > 0), x - 1, -np.inf)
    data.ub = np.where(bounded & (ray < 0), x + 1, np.inf)
    data.f = _mapping(data.f[None], ray, -1)[0]
    problem, _, columns = data.scaled(rng, spread, as_sparse)
    output = SimpleNamespace(certificate=ray / columns)
    return Planted(problem, Result(None, None, -3, output, None))


def _positive(rng, size=None):
    return rng.uniform(0.5, 2, size)


def _random_matrix(rng, rows):
    """About half zeros, with no empty row."""
    pattern = rng.random((rows, VARIABLES)) < 0.4
    pattern[np.arange(rows), rng.integers(VARIABLES, size=rows)] = True
    return rng.normal(size=pattern.shape) * pattern


def _mapping(matrix, direction, image):
    """The matrix with one column changed, so that it takes direction to image."""
    column = abs(direction).argmax()
    matrix[:, column] += (image - matrix @ direction) / direction[column]
    return matrix


@dataclass
class Cone:
    """One cone, with its rows G x - h and its multiplier z once they are chosen."""

    kind: str
    size: int
    order: int
    alpha: float

    @classmethod
    def random(cls, rng, kind):
        order = int(rng.integers(2, 5))
        sizes = {"exponential": 3, "power": 3, "semidefinite": order * (order + 1) // 2}
        return cls(kind, sizes.get(kind, int(rng.integers(3, 9))), order, rng.uniform(0.1, 0.9))

    def boundary_pair(self, rng):
        """A point of the cone's boundary and an inward normal there, which is in the dual cone."""
        s, t = _positive(rng, 2)
        if self.kind == "exponential":
            ratio = rng.uniform(-1.5, 1.5)
            return s * np.array([np.exp(ratio), 1, ratio]), t * np.array(
                [np.exp(-ratio), ratio - 1, -1]
            )
        if self.kind == "power":
            mean, sign = s**self.alpha * t ** (1 - self.alpha), rng.choice([-1, 1])
            normal = [self.alpha * mean / s, (1 - self.alpha) * mean / t, -sign]
            return np.array([s, t, sign * mean]), np.array(normal)
        if self.kind == "semidefinite":
            basis = np.linalg.qr(rng.normal(size=(self.order, self.order)))[0]
            in_range = np.arange(self.order) < rng.integers(1, self.order)
            values = _positive(rng, self.order)
            return tuple(svec(basis * (values * part) @ basis.T) for part in (in_range, ~in_range))
        u = rng.normal(size=self.size - (2 if self.kind == "rotated" else 1))
        u /= np.linalg.norm(u)
        if self.kind == "rotated":
            return np.r_[s, 0.5 / s, u], t * np.r_[0.5 / s, s, -u]
        return s * np.r_[1, u], t * np.r_[1, -u]

    def interior_point(self, rng, dual=False):
        return np.mean([self.boundary_pair(rng)[dual] for _ in range(12)], axis=0)

    def complementary_pair(self, rng):
        """Inactive, at the tip, or most often on the boundary."""
        chance = rng.random()
        if chance < 0.3:
            return self.interior_point(rng), np.zeros(self.size)
        if chance < 0.4:
            return np.zeros(self.size), self.interior_point(rng, dual=True)
        return self.boundary_pair(rng)


def block_of(cones, G, h):
    """The block of some cones of one kind."""
    kind = cones[0].kind
    shape = {
        "exponential": {},
        "power": {"alpha": [cone.alpha for cone in cones]},
        "semidefinite": {"orders": [cone.order for cone in cones]},
    }
    return ConeBlock(kind, G, h, **shape.get(kind, {"sizes": [cone.size for cone in cones]}))


class _Data:
    """Random data and multipliers, for a generator to adjust."""

    def __init__(self, rng, kinds, quadratic, orthogonal_to=None):
        basis = np.eye(VARIABLES) if orthogonal_to is None else null_space(orthogonal_to[None])
        self.Aeq, root = rng.normal(size=(2, EQUALITIES, basis.shape[1])) @ basis.T
        self.H = quadratic * (root.T @ root)
        self.A = _random_matrix(rng, INEQUALITIES)
        self.f, self.b = rng.normal(size=VARIABLES), rng.normal(size=INEQUALITIES)
        self.beq, self.eqlin = rng.normal(size=(2, EQUALITIES))
        self.ineqlin = np.zeros(INEQUALITIES)
        self.lower, self.upper = np.zeros((2, VARIABLES))
        self.cones = [Cone.random(rng, kind) for kind in kinds for _ in range(CONES_PER_KIND)]
        for cone in self.cones:
            cone.G, cone.h = _random_matrix(rng, cone.size), rng.normal(size=cone.size)
            cone.z = np.zeros(cone.size)

    def constraint_gradient(self):
        linear = self.A.T @ self.ineqlin + self.Aeq.T @ self.eqlin - self.lower + self.upper
        return linear - sum(cone.G.T @ cone.z for cone in self.cones)

    def scaled(self, rng, spread, as_sparse):
        """The problem in the variables x / columns, its multipliers, and the column factors."""
        columns, rows, equalities, cone_factors = (
            10 ** rng.uniform(-spread, spread, size)
            for size in (VARIABLES, INEQUALITIES, EQUALITIES, len(self.cones))
        )
        store = sparse.csr_array if as_sparse else np.asarray
        by_kind = {}
        for cone, factor in zip(self.cones, cone_factors, strict=True):
            cone.G, cone.h, cone.z = factor * cone.G * columns, factor * cone.h, cone.z / factor
            by_kind.setdefault(cone.kind, []).append(cone)
        singles = by_kind.pop("soc", [])

        def stacked(cones, part):
            return np.concatenate([getattr(cone, part) for cone in cones])

        problem = Problem(
            self.f * columns,
            store(rows[:, None] * self.A * columns),
            rows * self.b,
            store(equalities[:, None] * self.Aeq * columns),
            equalities * self.beq,
            self.lb / columns,
            self.ub / columns,
            [secondordercone(store(c.G[1:]), c.h[1:], c.G[0], c.h[0]) for c in singles],
            cones=[block_of(c, store(stacked(c, "G")), stacked(c, "h")) for c in by_kind.values()],
            H=store(self.H * np.outer(columns, columns)) if self.H.any() else None,
        )
        multipliers = Multipliers(
            lower=self.lower * columns,
            upper=self.upper * columns,
            ineqlin=self.ineqlin / rows,
            eqlin=self.eqlin / equalities,
            soc=np.array([cone.z[0] for cone in singles]),
            socvectors=[cone.z for cone in singles],
            cones=[stacked(cones, "z") for cones in by_kind.values()],
        )
        return problem, multipliers, columns
