"""A primal-dual point that the user writes down, and the check that it is strictly feasible."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, cast

import numpy as np

from .._model.arrays import ArrayInput, Vector, as_vector, is_absent
from .._model.constraints import ConeBlock
from .._model.distances import distances, largest_by_cone
from .._model.kinds import KINDS
from .._model.measures import all_blocks, cone_multipliers, optimality_measures
from .._model.problem import Problem
from .._model.results import Multipliers, Output, Result

# Equations count as met within this relative residual, which leaves room for rounding only.
_RESIDUAL = 1e-9
# A point closer to a cone's boundary than this share of its size cannot be told from one on it.
_DEPTH = 1e-14


@dataclass(eq=False)
class StartPoint:
    """A point with its multipliers, to pass as `warmstart`.

    With `Algorithm="kernel"` it must be strictly feasible, and the algorithm of Cai et al. (2014)
    then runs from it exactly. The default method takes it as it would an earlier result.

    The multipliers are those of `Multipliers`, and any that are left out are zero.
    """

    x: ArrayInput
    _: KW_ONLY
    lower: ArrayInput = None
    upper: ArrayInput = None
    ineqlin: ArrayInput = None
    eqlin: ArrayInput = None
    socvectors: Sequence[ArrayInput] | None = None
    cones: Sequence[ArrayInput] | None = None


def as_result(start: StartPoint, problem: Problem) -> Result:
    """The point in the form that warm starts take."""
    n = problem.f.size
    socvectors = _vectors(start, "socvectors", [c.b.size + 1 for c in problem.socConstraints])
    multipliers = Multipliers(
        lower=_vector(start.lower, "lower", n),
        upper=_vector(start.upper, "upper", n),
        ineqlin=_vector(start.ineqlin, "ineqlin", problem.b.size),
        eqlin=_vector(start.eqlin, "eqlin", problem.beq.size),
        soc=np.array([z[0] for z in socvectors]),
        socvectors=socvectors,
        cones=_vectors(start, "cones", [block.h.size for block in problem.cones]),
    )
    return Result(_vector(start.x, "x", n), None, 0, cast(Output, None), multipliers)


def _vector(value: ArrayInput, name: str, size: int) -> Vector:
    vector = np.zeros(size) if is_absent(value) else as_vector(value, f"warmstart.{name}")
    if vector.size != size:
        raise ValueError(f"warmstart.{name} has length {vector.size}; expected {size}")
    return vector


def _vectors(start: StartPoint, name: str, sizes: list[int]) -> list[Vector]:
    given = getattr(start, name)
    if is_absent(given):
        given = [None] * len(sizes)
    if not isinstance(given, (list, tuple)) or len(given) != len(sizes):
        raise ValueError(f"warmstart.{name} must be a list of vectors, of length {len(sizes)}")
    return [_vector(given[index], f"{name}[{index}]", size) for index, size in enumerate(sizes)]


def require_strictly_feasible(problem: Problem, point: Result) -> None:
    """Refuse a point that misses an equation, or is not inside every cone and dual cone."""
    for fault in _faults(problem, point):
        raise ValueError(
            f"warmstart is not strictly feasible: {fault}. Without a StartPoint, the kernel method "
            "finds its own start."
        )


def _faults(problem: Problem, point: Result) -> Iterator[str]:
    x, multipliers = point.x, point.lambda_
    is_free = problem.lb != problem.ub  # A fixed variable is an equation.
    for name, slack, multiplier, applies in (
        ("b", problem.b - problem.A @ x, "ineqlin", True),
        ("lb", x - problem.lb, "lower", is_free),
        ("ub", problem.ub - x, "upper", is_free),
    ):
        z = multipliers[multiplier]
        for i in np.flatnonzero(applies & ~(slack > 0)):
            yield f"x leaves a slack of {slack[i]:g} at {name}[{i}], which must be positive"
        for i in np.flatnonzero(applies & (slack < np.inf) & ~(z > 0)):
            yield f"{multiplier}[{i}] is {z[i]:g}, but must be positive"
        for i in np.flatnonzero((slack == np.inf) & (z != 0)):
            yield f"{multiplier}[{i}] is {z[i]:g}, but must be 0 since {name}[{i}] is no limit"
    blocks = zip(all_blocks(problem), cone_multipliers(problem, multipliers), strict=True)
    for index, (block, z) in enumerate(blocks, -bool(problem.socConstraints)):
        for what, v in (("x", block.G @ x - block.h), ("the multiplier", z)):
            for k in np.flatnonzero(~_is_interior(block, v)):
                place = f"socConstraints[{k}]" if index < 0 else f"cone {k} of cones[{index}]"
                yield f"{what} is not in the interior of {place}"
    with np.errstate(over="ignore", invalid="ignore"):
        measures = optimality_measures(problem, x, multipliers)
    for name, equation in (
        ("primalfeasibility", "the equality constraints"),
        ("dualfeasibility", "H x + f + A'ineqlin + Aeq'eqlin - lower + upper - sum(G'z) = 0"),
    ):
        if not (residual := measures[name]) <= _RESIDUAL:
            yield f"the relative residual of {equation} is {residual:.1e}, above {_RESIDUAL:g}"


def _is_interior(block: ConeBlock, v: Vector) -> Any:
    size, inward = largest_by_cone(block, v), KINDS[block.kind].centre(block)
    return (size > 0) & (distances(block, v - _DEPTH * size.repeat(block.sizes) * inward) == 0)
