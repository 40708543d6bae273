"""What flags -2 and -3 promise, in plain NumPy and in any units. docs/exit-flags.md defines it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .arrays import Vector
from .constraints import ConeBlock
from .geometry import Marks, cone_starts
from .kinds import KINDS, Shape
from .measures import absolute_farkas_error, absolute_ray_error, all_blocks, cone_multipliers
from .problem import Problem
from .results import Multipliers

_EPSILON = float(np.finfo(float).eps)
# Sums must hold to this share of the margin too. No tolerance asks for less than their rounding.
_MARGIN_SHARE, _ROUNDING = 1e-2, 1e-14
# A smaller margin may itself be rounding error.
_LEAST_MARGIN = 4 * _EPSILON
# Two rows of a Lorentz cone state a square if their entries agree to this share, signs aside.
_NEARLY_EQUAL = 1e-3
# This many halvings of the error's logarithm give it to 1%.
_HALVINGS = 12


def farkas_error(problem: Problem, certificate: Any, tolerance: float) -> float:
    """How far multipliers are from proving that the problem is infeasible."""
    if not isinstance(certificate, Multipliers):
        return math.inf
    absolute = absolute_farkas_error(problem, certificate)  # It checks the shapes too.
    lower, upper, ineqlin, eqlin = (
        np.ravel(certificate[name]).astype(float) for name in ("lower", "upper", "ineqlin", "eqlin")
    )
    linear, limits = np.r_[ineqlin, lower, upper], _limits(problem)
    is_crossed = (problem.lb > problem.ub) & (lower > 0) & (upper > 0)
    if is_crossed.any() or (linear[limits == -np.inf] > 0).any():
        return 0.0  # Limits that no number meets are a proof by themselves.
    rows = _Rows(problem)
    z = np.concatenate(
        [eqlin, linear[np.isfinite(limits)], *cone_multipliers(problem, certificate)]
    )
    Gt = sparse.csr_array(rows.G.T)

    def faults(z: Vector, share: float) -> Marks:
        is_off = ~(abs(Gt @ z) <= share * (abs(Gt) @ abs(z)))
        return np.where(abs(rows.G) @ is_off > 0, True, rows.faults(z, share * abs(z), dual=True))

    is_admissible = not linear[~np.isfinite(limits)].any()
    return _error(_Test(rows.h, faults), rows.dual_map @ z, tolerance, absolute, is_admissible)


def ray_error(problem: Problem, certificate: Any, tolerance: float) -> float:
    """How far a direction is from being an improving ray."""
    if isinstance(certificate, Multipliers):
        return math.inf
    absolute = absolute_ray_error(problem, certificate)
    rows, n = _Rows(problem), problem.f.size
    H = sparse.csr_array((n, n) if problem.H is None else problem.H)

    def faults(x: Vector, share: float) -> Marks:
        is_off = rows.faults(rows.G @ x, share * (abs(rows.G) @ abs(x)), dual=False)
        is_bent = ~(abs(H @ x) <= share * (abs(H) @ abs(x)))
        marks: Marks = abs(rows.G).T @ is_off + abs(H) @ is_bent > 0
        return marks

    test = _Test(problem.f if problem.maximize else -problem.f, faults)
    return _error(test, np.ravel(certificate).astype(float), tolerance, absolute, True)


class _Test(NamedTuple):
    """A certificate v has gain'v > 0, and no fault when each sum may miss by a share of itself."""

    gain: Vector
    faults: Callable[[Vector, float], Marks]

    def margin(self, v: Vector) -> float:
        return float(self.gain @ v / (abs(self.gain) @ abs(v)))

    def faults_at(self, v: Vector, share: float) -> Marks:
        return np.where(v == 0, False, self.faults(v, share))

    def allowed(self, v: Vector, tolerance: float) -> float:
        return min(max(tolerance, _ROUNDING), _MARGIN_SHARE * self.margin(v))

    def cleaned(self, v: Vector, tolerance: float) -> Vector:
        """With the noise of an iterate set to zero: that is what fails the test."""
        while (
            self.margin(v) > 0 and (faults := self.faults_at(v, self.allowed(v, tolerance))).any()
        ):
            v = np.where(faults, 0, v)
        return v

    def error(self, v: Vector, tolerance: float) -> float:
        """The least share at which v passes; over the margin, unless it is far below that."""
        if not (margin := self.margin(v)) > _LEAST_MARGIN:
            return math.inf
        if not self.faults_at(v, self.allowed(v, 0)).any():
            return 0.0
        # The search starts from what is allowed, so that its precision cannot change the answer.
        low, high = self.allowed(v, 0), self.allowed(v, tolerance)
        if self.faults_at(v, high).any():
            low, high = high, 1.0
        for _ in range(_HALVINGS):
            middle = math.sqrt(low * high)
            low, high = (middle, high) if self.faults_at(v, middle).any() else (low, middle)
        return high if high <= _MARGIN_SHARE * margin else high / margin


def _error(test: _Test, v: Vector, tolerance: float, absolute: float, is_admissible: bool) -> float:
    """A certificate may be cleaned first only if its residuals are small as they stand."""
    error = test.error(v, tolerance) if is_admissible else math.inf
    if error <= tolerance or not absolute <= tolerance:
        return error
    return min(error, max(absolute, test.error(test.cleaned(v, tolerance), tolerance)))


def _limits(problem: Problem) -> Vector:
    return np.concatenate([problem.b, -problem.lb, problem.ub])


class _Rows:
    """All constraints as G x - h in K: equalities, inequalities, cones. Squares are rotated."""

    def __init__(self, problem: Problem) -> None:
        limits, eye = _limits(problem), sparse.eye_array(problem.f.size)
        is_limit, blocks = np.isfinite(limits), all_blocks(problem)
        linear = sparse.vstack([sparse.csr_array(problem.A), -eye, eye], format="csr")[is_limit]
        matrices = [-problem.Aeq, -linear, *(block.G for block in blocks)]
        G = sparse.vstack(list(map(sparse.csr_array, matrices)), format="csr")
        h = np.concatenate([-problem.beq, -limits[is_limit], *(block.h for block in blocks)])
        self.equalities, self.linear = problem.beq.size, problem.beq.size + linear.shape[0]
        self.parts: list[tuple[str, Shape]] = []
        maps = [(sparse.eye_array(self.linear),) * 2]
        for block in blocks:
            if block.kind == "lorentz":
                maps.append(self._add_lorentz(block))
            else:
                shape = Shape(block.sizes, block.alpha, block.orders, block.weights)
                self.parts.append((block.kind, shape))
                maps.append((sparse.eye_array(block.h.size),) * 2)
        primal_map, self.dual_map = (
            sparse.block_diag(each, "csr") for each in zip(*maps, strict=True)
        )
        # What is left of a difference below this is rounding error.
        self.G, self.h = primal_map @ G, primal_map @ h
        self.G = self.G.multiply(abs(self.G) - _EPSILON * (abs(primal_map) @ abs(G)) > 0).tocsr()

    def _add_lorentz(self, block: ConeBlock) -> tuple[Any, Any]:
        """Return the maps of the rows and of the multipliers.

        norm(p, w) <= t is (t + p) (t - p) >= norm(w)^2. If t and p nearly cancel, only this form
        shows what they leave.
        """
        starts, partners = cone_starts(block), _partners(block)
        is_square = partners > 0
        heads, partners = starts[is_square], partners[is_square]
        self.parts += [
            ("lorentz", Shape(block.sizes[~is_square])),
            ("rotated", Shape(block.sizes[is_square])),
        ]
        source = np.arange(block.h.size)
        source[partners], source[heads + 1] = heads + 1, partners
        order = np.argsort(is_square.repeat(block.sizes), kind="stable")

        def mixing(sum_weight: float, difference_weight: float) -> Any:
            own = np.ones(source.size)
            own[heads], own[heads + 1] = sum_weight, -difference_weight
            values = np.r_[own, np.repeat([sum_weight, difference_weight], heads.size)]
            places = np.r_[: source.size, heads, heads + 1], np.r_[source, partners, heads]
            return sparse.csr_array((values, places), shape=(source.size,) * 2)[order]

        return mixing(1, 0.5), mixing(0.5, 1)

    def faults(self, v: Vector, room: Vector, *, dual: bool) -> Marks:
        """The rows at fault in K, or in its dual."""
        faults: Marks = ~(v + room >= 0)
        faults[: self.equalities] = not dual
        start = self.linear
        for kind, shape in self.parts:
            rows = slice(start, start := start + int(shape.sizes.sum()))
            if shape.sizes.size:
                faults[rows] = KINDS[kind].faults(shape, v[rows], room[rows], dual)
        return faults & ~((abs(v) <= room) & (room < np.inf))


def _partners(block: ConeBlock) -> Any:
    """For each Lorentz cone, the first row that is its head but for signs, or 0."""
    G = abs(sparse.csr_array(block.G))
    lengths, cone = np.diff(G.indptr), np.arange(len(block.sizes)).repeat(block.sizes)
    head = cone_starts(block)[cone]
    rows = np.flatnonzero(
        (lengths == lengths[head]) & (lengths > 0) & (np.arange(len(cone)) > head)
    )
    differs = abs(G[rows] - G[head[rows]]) - _NEARLY_EQUAL * G[head[rows]] > 0
    rows = rows[differs @ np.ones(G.shape[1]) == 0]
    partners = np.zeros(len(block.sizes), int)
    cones, first = np.unique(cone[rows], return_index=True)
    partners[cones] = rows[first]
    return partners
