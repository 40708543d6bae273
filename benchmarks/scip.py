"""SCIP, for problems with a linear objective, integers, and Lorentz or rotated cones."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from coneprog import Problem
from coneprog._model.geometry import cone_starts
from coneprog._model.measures import all_blocks

_HEADS = {"lorentz": 1, "rotated": 2}


def takes(problem: Problem) -> bool:
    return problem.H is None and all(block.kind in _HEADS for block in problem.cones)


def model(problem: Problem) -> Any:
    """The problem as a silent `pyscipopt.Model`, with cones as the quadratics that SCIP detects."""
    from pyscipopt import Model, quicksum

    scip = Model()
    scip.hideOutput()
    x = [
        scip.addVar(vtype="I" if is_integer else "C", lb=_finite(lb), ub=_finite(ub))
        for is_integer, lb, ub in zip(problem.integrality, problem.lb, problem.ub, strict=True)
    ]

    def forms(matrix: Any) -> list[Any]:
        rows = sp.lil_array(matrix)
        return [
            quicksum(value * x[j] for j, value in zip(columns, values, strict=True))
            for columns, values in zip(rows.rows, rows.data, strict=True)
        ]

    for form, limit in zip(forms(problem.A), problem.b, strict=True):
        if limit < math.inf:
            scip.addCons(form <= limit)
    for form, value in zip(forms(problem.Aeq), problem.beq, strict=True):
        scip.addCons(form == value)
    for block in all_blocks(problem):
        heads, rows = _HEADS[block.kind], forms(block.G)
        for start, size in zip(cone_starts(block), block.sizes, strict=True):
            v = [scip.addVar(lb=0 if k < heads else None) for k in range(size)]
            for k, entry in enumerate(v, start):
                scip.addCons(rows[k] - entry == block.h[k])
            tail = quicksum(entry * entry for entry in v[heads:])
            scip.addCons(tail <= heads * v[0] * v[heads - 1])
    objective = forms(problem.f[None])[0] + problem.constant
    scip.setObjective(objective, "maximize" if problem.maximize else "minimize")
    return scip


def _finite(limit: float) -> float | None:
    return float(limit) if np.isfinite(limit) else None
