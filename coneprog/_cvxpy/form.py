"""CVXPY's conic form, b - A x in a product of cones, as a `Problem`."""

import itertools
from typing import Any

import numpy as np
from cvxpy import settings
from scipy import sparse

from .._model.arrays import Vector
from .._model.constraints import ConeBlock
from .._model.problem import Problem
from .._model.results import Multipliers
from .residues import with_residues_shrunk


def as_problem(data: dict[str, Any]) -> Problem:
    """All but the quadratic term. The rows come in the order of `kinds`, after the linear ones."""
    dims = data["dims"]
    weights = [np.append(each, 0) for each in getattr(dims, "pnd", ())]
    sizes = list(map(len, weights))
    kinds: list[tuple[str, int, dict[str, Any]]] = [
        ("lorentz", sum(dims.soc), {"sizes": dims.soc}),
        ("semidefinite", sum(k * (k + 1) // 2 for k in dims.psd), {"orders": dims.psd}),
        ("exponential", 3 * dims.exp, {}),
        ("power", 3 * len(dims.p3d), {"alpha": dims.p3d}),
        (
            "generalizedpower",
            sum(sizes),
            {"weights": np.concatenate([[], *weights]), "sizes": sizes},
        ),
    ]
    ends = itertools.accumulate([0, dims.zero, dims.nonneg, *(count for _, count, _ in kinds)])
    equalities, inequalities, *cone_rows = itertools.starmap(slice, itertools.pairwise(ends))
    A, b = with_residues_shrunk(sparse.csr_array(data[settings.A]), data[settings.B], dims.zero)
    f, lb, ub = data[settings.C], data.get(settings.LOWER_BOUNDS), data.get(settings.UPPER_BOUNDS)
    if not f.size:  # A problem needs a variable, and the constant rows still need a verdict.
        f, lb, ub, A = [0.0], 0.0, 0.0, sparse.csr_array((b.size, 1))
    integrality, x = None, data[settings.PARAM_PROB].x
    if len(x.integer_idx) or len(x.boolean_idx):
        is_boolean = _mask(x.boolean_idx, len(f))
        integrality = is_boolean | _mask(x.integer_idx, len(f))
        lb = np.maximum(-np.inf if lb is None else lb, np.where(is_boolean, 0, -np.inf))
        ub = np.minimum(np.inf if ub is None else ub, np.where(is_boolean, 1, np.inf))
    return Problem(
        f,
        A=A[inequalities] if dims.nonneg else None,
        b=b[inequalities],
        Aeq=A[equalities] if dims.zero else None,
        beq=b[equalities],
        lb=lb,
        ub=ub,
        cones=[
            ConeBlock(kind, -A[rows], -b[rows], **shape)
            for (kind, count, shape), rows in zip(kinds, cone_rows, strict=True)
            if count
        ],
        integrality=integrality,
    )


def _mask(indices: Any, size: int) -> Any:
    mask = np.zeros(size, bool)
    mask[np.array(indices, int).ravel()] = True
    return mask


def stacked(multipliers: Multipliers) -> Vector:
    """One entry for each of CVXPY's rows."""
    return np.concatenate([multipliers.eqlin, multipliers.ineqlin, *multipliers.cones])


def unstacked(problem: Problem, rows: Vector, lower: Vector, upper: Vector) -> Multipliers:
    """The other way, with entries for the bounds."""
    sizes = [problem.beq.size, problem.b.size, *(block.h.size for block in problem.cones)]
    eqlin, ineqlin, *cones = np.split(rows, np.cumsum(sizes[:-1]))
    return Multipliers(lower, upper, ineqlin, eqlin, rows[:0], [], cones)
