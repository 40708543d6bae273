"""What a solve returns."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from .arrays import Vector
from .support import counted

_SHOWN_ENTRIES = 8  # Longer vectors are printed with their middle left out.


class IterationRecord(NamedTuple):
    """One iteration, as the callback and `output.history` see it.

    The three measures are those of the homogeneous model, relative to the start point.
    `step` is the step length and `time` the seconds since the solve began. `psi` and `delta`
    are the kernel method's barrier value and proximity, and NaN for the default method.
    """

    iteration: int
    fval: float
    primalfeasibility: float
    dualfeasibility: float
    dualitygap: float
    mu: float
    step: float
    time: float
    psi: float = math.nan
    delta: float = math.nan


class SearchRecord(NamedTuple):
    """The state of a search over integers, as the callback and `output.history` see it.

    `fval` is the best objective so far, or NaN before there is a feasible point. `bound` is the
    proved limit on the objective, `relativegap` their distance over `abs(fval)`, and `time` the
    seconds since the solve began.
    """

    numnodes: int
    fval: float
    bound: float
    relativegap: float
    time: float


class Attempt(NamedTuple):
    """One run of the method. A solve makes another when the one before left a doubt.

    Attributes:
        reason: Why it was made: "first", "cold" (the warm start failed), "rescaled" (in the units
            of the last iterate), "unreduced" (without presolve), "feasibility" (with no
            objective), "tighter" (generalized power cones needed more digits) or, through CVXPY,
            "looser".
        outcome: How it ended: "optimal", "infeasible", "unbounded", "iterations", "time",
            "callback", "stalled", "rounded", "unstable" or "ill-posed".
        iterations: Its share of `output.iterations`.
    """

    reason: str
    outcome: str
    iterations: int


@dataclass(eq=False, repr=False)
class _Structure:
    """Fields that can also be read by key and are printed one a line, like a MATLAB struct."""

    def keys(self) -> list[str]:
        """The names of the fields, so that `dict(...)` works."""
        return [field.name for field in fields(self)]

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            raise KeyError(name)
        return getattr(self, name)

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __repr__(self) -> str:
        return _listing(type(self).__name__, dict(self))


@dataclass(eq=False, repr=False)
class Multipliers(_Structure):
    """Lagrange multipliers, with signs such that at a solution

        H x + f + A'ineqlin + Aeq'eqlin - lower + upper - sum(G'z) = 0.

    Attributes:
        lower: For `lb`; nonnegative, one for each variable.
        upper: For `ub`; nonnegative, one for each variable.
        ineqlin: For `A x <= b`; nonnegative.
        eqlin: For `Aeq x = beq`.
        soc: One number for each of `socConstraints`: the first entry of its z.
        socvectors: The whole z of each of `socConstraints`, for G = [d'; A] and h = [gamma; b].
        cones: One z for each block of `cones`, in the dual cones.
    """

    lower: Vector
    upper: Vector
    ineqlin: Vector
    eqlin: Vector
    soc: Vector
    socvectors: list[Vector]
    cones: list[Vector]


@dataclass(eq=False, repr=False, kw_only=True)
class Output(_Structure):
    """How a solve went.

    Attributes:
        iterations: The number of iterations.
        primalfeasibility: The largest relative violation of a constraint, as `verify` measures it.
        dualfeasibility: The relative residual of the multipliers' equation.
        dualitygap: The relative difference of the primal and dual objectives.
        algorithm: The value of `Algorithm` that was used.
        linearsolver: The value of `LinearSolver` that was used.
        factorization: "cholmod", "builtin" or "lapack".
        message: The verdict in words, and what to try next.
        time: Seconds spent.
        history: One `IterationRecord` for each iteration. With integers, a `SearchRecord` for each
            better point, and others as the nodes grow.
        certificate: For exit flag -2, `Multipliers` that satisfy their equation without H x + f
            and have dual objective 1. For -3, a ray along which the objective improves by 1.
        outeriterations: The kernel method's barrier updates.
        inneriterations: The kernel method's Newton steps.
        attempts: One `Attempt` for each run of the method.
        setaside: The rows that were left out as rounding error, such as "Aeq[3]".
        polished: Whether `Polish` gave the point that is returned.
        bound: With integers, the proved limit on the objective, in the problem's own sense.
        relativegap: With integers, the distance from `fval` to `bound`, over `abs(fval)`.
        numnodes: With integers, the number of nodes searched.
    """

    iterations: int
    primalfeasibility: float
    dualfeasibility: float
    dualitygap: float
    algorithm: str
    linearsolver: str
    factorization: str
    message: str
    time: float
    history: tuple[Any, ...] = ()
    certificate: Multipliers | Vector | None = None
    outeriterations: int | None = None
    inneriterations: int | None = None
    # A field that a release lacked needs a default here, which its pickles then fall back on.
    attempts: tuple[Attempt, ...] = ()
    setaside: tuple[str, ...] = ()
    polished: bool = False
    bound: float | None = None
    relativegap: float | None = None
    numnodes: int | None = None


class Result(NamedTuple):
    """The five outputs of `coneprog`.

    | exitflag | Meaning | `x`, `fval`, `lambda_` |
    |---|---|---|
    | 1 | optimal | the solution |
    | 2 | with integers, stopped early | the best feasible point |
    | 0 | stopped by a limit or the callback | the best iterate; with integers, None |
    | -2 | infeasible | None; see `output.certificate` |
    | -3 | unbounded | None; see `output.certificate` |
    | -7 | the step became too small | the best iterate |
    | -10 | numerically unstable or ill-posed | None |
    """

    # Any in place of None, so that a script which has checked exitflag need not check these too.
    x: Vector | Any
    fval: float | Any
    exitflag: int
    output: Output
    lambda_: Multipliers | Any

    def __repr__(self) -> str:
        return _listing("Result", self._asdict())


def as_whole_result(given: object) -> Result:
    """A `Result` from one, or from its five outputs in a plain tuple."""
    if isinstance(given, tuple) and len(given) == len(Result._fields):
        return Result(*given)
    raise TypeError(f"result must be what coneprog returned, not {type(given).__name__}")


def _listing(title: str, values: dict[str, Any]) -> str:
    width = max(map(len, values)) + 2
    lines = [f"{name:>{width}}: {_brief(value)}" for name, value in values.items()]
    return "\n".join([title, *lines])


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return np.array2string(value, 1000, precision=6, threshold=_SHOWN_ENTRIES)
    if isinstance(value, Output):
        verdict = value.message.partition("\n")[0]
        return f"{verdict} ({counted(value.iterations, 'iteration')}, {value.time:.3g} s)"
    if isinstance(value, Multipliers):
        return f"Multipliers({', '.join(value.keys())})"
    if isinstance(value, list):
        return counted(len(value), "vector")
    if isinstance(value, tuple):
        return repr(value) if value and isinstance(value[0], str) else counted(len(value), "record")
    return f"{value:.10g}" if isinstance(value, float) else repr(value)
