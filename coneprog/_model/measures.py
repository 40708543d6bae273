"""The measures of a solution, in plain NumPy that shares no arithmetic with the solver."""

import math
from typing import Any, NamedTuple

import numpy as np

from .arrays import Vector
from .constraints import ConeBlock, as_lorentz_block
from .distances import distances, largest_by_cone
from .problem import Problem
from .results import Multipliers


class _Dual(NamedTuple):
    """What a set of multipliers adds to the dual problem."""

    terms: list[Vector]  # of the multipliers' equation, without H x + f
    objective: float  # without -x'Hx/2
    distances: Vector  # from the dual cone, for each linear multiplier and each cone
    sizes: Vector  # the largest magnitude, for each of the same
    largest: float


def optimality_measures(problem: Problem, x: Any, multipliers: Multipliers) -> dict[str, float]:
    x = _shaped(x, problem.f.size, "x")
    blocks = all_blocks(problem)
    dual = _dual(problem, blocks, multipliers)
    sign = -1.0 if problem.maximize else 1.0
    f = sign * problem.f
    Hx = np.zeros_like(x) if problem.H is None else sign * (problem.H @ x)
    terms = [Hx, f, *dual.terms]
    primal_objective = float(x @ Hx / 2 + f @ x)
    dual_objective = float(dual.objective - x @ Hx / 2)
    smaller = min(abs(primal_objective), abs(dual_objective))
    return {
        "primalfeasibility": _primal_measure(problem, blocks, x),
        "dualfeasibility": _norm(sum(terms)) / (1 + _norm(*terms)),
        "dualitygap": abs(primal_objective - dual_objective) / (1 + smaller),
        "dualconedistance": _norm(dual.distances / (1 + dual.sizes)),
    }


def primal_measure(problem: Problem, x: Any) -> float:
    """The largest violation of a row, bound or cone, each relative to 1 plus its own terms."""
    with np.errstate(all="ignore"):
        return _primal_measure(problem, all_blocks(problem), _shaped(x, problem.f.size, "x"))


def integrality_error(problem: Problem, x: Any) -> float:
    """The largest distance of an integer variable from a whole number."""
    integers = _shaped(x, problem.f.size, "x")[problem.integrality]
    return _norm(integers - integers.round())


def with_integers_fixed(problem: Problem, x: Any) -> Problem:
    """The continuous problem whose multipliers a result with integers holds."""
    x, mask = _shaped(x, problem.f.size, "x"), problem.integrality
    assert mask is not None
    lb, ub = np.where(mask, x, problem.lb), np.where(mask, x, problem.ub)
    return problem.replace(lb=lb, ub=ub, integrality=None)


def _primal_measure(problem: Problem, blocks: list[ConeBlock], x: Vector) -> float:
    def excess(value: Vector, limit: Vector, size: Vector) -> Vector:
        """Of value <= limit, where the limit may be infinite."""
        scale = 1 + np.where(np.isfinite(limit), abs(limit), 0) + size
        relative: Vector = np.maximum(value - limit, 0) / scale
        return relative

    A, Aeq, beq, size = problem.A, problem.Aeq, problem.beq, abs(x)
    return _norm(
        excess(A @ x, problem.b, abs(A) @ size),
        (Aeq @ x - beq) / (1 + abs(beq) + abs(Aeq) @ size),
        excess(-x, -problem.lb, size),
        excess(x, problem.ub, size),
        *(
            distances(block, block.G @ x - block.h)
            / (1 + largest_by_cone(block, abs(block.h) + abs(block.G) @ size))
            for block in blocks
        ),
    )


def _dual(problem: Problem, blocks: list[ConeBlock], multipliers: Multipliers) -> _Dual:
    n = problem.f.size
    eqlin = _shaped(multipliers.eqlin, problem.beq.size, "eqlin")
    objective = -problem.beq @ eqlin
    admissible, outside, sizes = [], [], []
    for name, limits in (("ineqlin", problem.b), ("lower", -problem.lb), ("upper", problem.ub)):
        given = _shaped(getattr(multipliers, name), limits.size, name)
        # Only the admissible part counts: beside a huge limit, a tiny negative multiplier could
        # otherwise give the objective any value.
        y = np.where(limits < np.inf, np.maximum(given, 0), 0)
        objective -= limits[y != 0] @ y[y != 0]
        admissible.append(y)
        outside.append(abs(given - y))
        sizes.append(abs(given))
    cone_term = np.zeros(n)
    for block, z in zip(blocks, cone_multipliers(problem, multipliers), strict=True):
        cone_term -= block.G.T @ z
        objective += block.h @ z
        outside.append(distances(block, z, dual=True))
        sizes.append(largest_by_cone(block, z))
    ineqlin, lower, upper = admissible
    terms = [problem.A.T @ ineqlin, problem.Aeq.T @ eqlin, -lower, upper, cone_term]
    largest = _norm(eqlin, *sizes)
    return _Dual(terms, float(objective), np.concatenate(outside), np.concatenate(sizes), largest)


def absolute_farkas_error(problem: Problem, certificate: Multipliers) -> float:
    """The worst residual, at objective 1 or at largest entry 1."""
    dual = _dual(problem, all_blocks(problem), certificate)
    return _under_both_scalings(
        _norm(sum(dual.terms), dual.distances), dual.objective, dual.largest
    )


def absolute_ray_error(problem: Problem, certificate: Any) -> float:
    """The worst violation, at objective 1 or at largest entry 1."""
    ray = _shaped(certificate, problem.f.size, "certificate")
    violation = _norm(
        0.0 if problem.H is None else problem.H @ ray,
        np.maximum(problem.A @ ray, 0)[problem.b < np.inf],
        problem.Aeq @ ray,
        np.minimum(ray, 0)[problem.lb > -np.inf],
        np.maximum(ray, 0)[problem.ub < np.inf],
        *(distances(block, block.G @ ray) for block in all_blocks(problem)),
    )
    slope = float(problem.f @ ray)
    return _under_both_scalings(violation, slope if problem.maximize else -slope, _norm(ray))


def _under_both_scalings(violation: float, objective: float, largest: float) -> float:
    return violation / min(objective, largest) if 0 < objective < math.inf else math.inf


def all_blocks(problem: Problem) -> list[ConeBlock]:
    """The cones as blocks: first all of socConstraints in one, if there are any."""
    stacked = [as_lorentz_block(problem.socConstraints)] if problem.socConstraints else []
    return [*stacked, *problem.cones]


def cone_multipliers(problem: Problem, multipliers: Multipliers) -> list[Vector]:
    """One z for each of `all_blocks`."""
    singles = _each_shaped(
        multipliers.socvectors, [cone.b.size + 1 for cone in problem.socConstraints], "socvectors"
    )
    blocks = _each_shaped(multipliers.cones, [block.h.size for block in problem.cones], "cones")
    return [np.concatenate(singles), *blocks] if singles else blocks


def _each_shaped(vectors: list[Vector], sizes: list[int], name: str) -> list[Vector]:
    if len(vectors) != len(sizes):
        raise _mismatch(name, len(vectors), len(sizes))
    return [_shaped(z, sizes[index], f"{name}[{index}]") for index, z in enumerate(vectors)]


def _shaped(value: Any, size: int, name: str) -> Vector:
    vector = np.asarray(value, dtype=np.float64).ravel()
    if vector.size != size:
        raise _mismatch(name, vector.size, size)
    return vector


def _mismatch(name: str, found: int, expected: int) -> ValueError:
    return ValueError(
        f"the result is not one of this problem: its {name} has length {found}; expected {expected}"
    )


def _norm(*parts: Any) -> float:
    """The largest magnitude in any part, or NaN if there is one."""
    return float(np.max([np.max(np.abs(part), initial=0.0) for part in parts]))
