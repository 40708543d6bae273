"""From an earlier result to a point of the standard form."""

import math

import numpy as np

from .._ext.reductions.standardize import StandardForm
from .._model.problem import Problem
from .._model.results import Result
from .._model.support import counted
from .log import Point


def has_point(result: Result) -> bool:
    """Whether a result has anything to start from."""
    return result.x is not None and result.lambda_ is not None


def start_point(standard: StandardForm, result: Result) -> Point | None:
    """The x and z of a result that fits the problem, or None if they are not finite."""
    x, z = np.ascontiguousarray(result.x, dtype=float), standard.joined(result.lambda_)
    return (x, z) if math.isfinite(np.vdot(x, x) + np.vdot(z, z)) else None


def check_fit(problem: Problem, result: Result) -> None:
    """Refuse a result whose vectors do not have the problem's sizes."""
    if mismatch := misfit(problem, result):
        raise ValueError(f"warmstart does not fit the problem: {mismatch}")


def misfit(problem: Problem, result: Result) -> str:
    """The first difference in size between a result's point and a problem, or ""."""
    n, multipliers = problem.f.size, result.lambda_
    vectors = [
        ("x", result.x, n),
        ("lambda_.lower", multipliers.lower, n),
        ("lambda_.upper", multipliers.upper, n),
        ("lambda_.ineqlin", multipliers.ineqlin, problem.b.size),
        ("lambda_.eqlin", multipliers.eqlin, problem.beq.size),
    ]
    for name, vector, size in vectors:
        if getattr(vector, "shape", None) != (size,):
            return _wrong_size(name, vector, size)
    lists = [
        ("socvectors", multipliers.socvectors, [c.b.size + 1 for c in problem.socConstraints]),
        ("cones", multipliers.cones, [block.h.size for block in problem.cones]),
    ]
    for name, duals, sizes in lists:
        if len(duals) != len(sizes):
            return f"lambda_.{name} has {counted(len(duals), 'vector')}; expected {len(sizes)}"
        for index, size in enumerate(sizes):
            if getattr(duals[index], "shape", None) != (size,):
                return _wrong_size(f"lambda_.{name}[{index}]", duals[index], size)
    return ""


def _wrong_size(name: str, vector: object, size: int) -> str:
    if not hasattr(vector, "shape"):
        return f"{name} is a {type(vector).__name__}; expected an array of shape {(size,)}"
    return f"{name} has shape {vector.shape}; expected {(size,)}"
