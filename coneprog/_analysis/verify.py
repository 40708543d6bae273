"""Check a result against the caller's own data, sharing no arithmetic with the solver."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._model.arrays import as_scalar
from .._model.certificates import farkas_error, ray_error
from .._model.measures import (
    integrality_error,
    optimality_measures,
    primal_measure,
    with_integers_fixed,
)
from .._model.problem import Problem, as_problem
from .._model.results import Multipliers, Result, as_whole_result


@dataclass(frozen=True, kw_only=True)
class Verification:
    """What `verify` found. It is true when `ok` is. A measure that does not apply is NaN.

    Attributes:
        ok: Whether every measure that applies is within the tolerance.
        primalfeasibility: The largest violation of a row, bound or cone, each relative to 1 plus
            the size of its own terms.
        dualfeasibility: The residual of the multipliers' equation, relative to 1 plus its
            largest term.
        dualitygap: The difference of the two objectives, relative to 1 plus the smaller one.
        dualconedistance: The largest distance of a multiplier from its dual cone, relative to
            1 plus its own size.
        certificateerror: For exit flags -2 and -3, the largest violation of the certificate's
            conditions, each relative to its own terms, or 0 if that is rounding error. It does not
            depend on the units of rows or variables.
        integrality: The largest distance of an integer variable from a whole number.
    """

    ok: bool
    primalfeasibility: float = math.nan
    dualfeasibility: float = math.nan
    dualitygap: float = math.nan
    dualconedistance: float = math.nan
    certificateerror: float = math.nan
    integrality: float = math.nan

    def __bool__(self) -> bool:
        return self.ok


def verify(
    problem: Problem | Mapping[str, Any], result: Result, tolerance: float = 1e-6
) -> Verification:
    """Recompute in plain NumPy what a result claims.

    For exit flags -2 and -3 this checks the certificate; a ray shows that the problem is
    unbounded if it is feasible. Otherwise it checks that `x` and `lambda_` are optimal, whatever
    the flag, and does not read `output`, so another solver's answer can be checked as well.

    With integers it checks that `x` is feasible and whole, and that `x` and `lambda_` are optimal
    with the integers fixed. The bound, and infeasibility without a certificate, rest on the whole
    search and cannot be checked.

    Raises:
        ValueError: If the result's shapes are not those of the problem.
    """
    problem = as_problem(problem)
    x, _, exitflag, output, multipliers = as_whole_result(result)
    tolerance = as_scalar(tolerance, "tolerance")
    with np.errstate(all="ignore"):  # A wild answer fails; it does not warn.
        if exitflag in (-2, -3):
            certificate = getattr(output, "certificate", None)
            measure = farkas_error if exitflag == -2 else ray_error
            error = math.inf if certificate is None else measure(problem, certificate, tolerance)
            measures = {"certificateerror": error}
        elif x is not None and problem.integrality is not None:
            measures = _integer_measures(problem, x, multipliers)
        elif x is None or multipliers is None:
            return Verification(ok=False)
        else:
            measures = optimality_measures(problem, x, multipliers)
    return Verification(ok=all(value <= tolerance for value in measures.values()), **measures)


def _integer_measures(
    problem: Problem, x: Any, multipliers: Multipliers | None
) -> dict[str, float]:
    measures = {
        "primalfeasibility": primal_measure(problem, x),
        "integrality": integrality_error(problem, x),
    }
    if multipliers is None or not math.isfinite(sum(measures.values())):
        return measures
    return optimality_measures(with_integers_fixed(problem, x), x, multipliers) | measures
