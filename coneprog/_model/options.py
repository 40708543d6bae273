"""Solver options, checked as they are set."""

import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from .arrays import MAX_INDEX, is_absent
from .support import suggestion

KERNEL_NAMES = (
    "log",
    "inverse-square",
    "power",
    "self-regular",
    "exponential",
    "exponential-integral",
    "parametric",
    "trigonometric",
)
DERIVATIVES = ("psi", "dpsi", "d2psi", "d3psi")
LINEAR_SOLVERS = ("auto", "augmented", "normal", "normal-dense", "schur", "prodchol")

_DEFAULT_ITERATIONS = 200
_DEFAULT_KERNEL_ITERATIONS = 20000  # Small updates take thousands of short steps.
_DEFAULT_THEORY_ITERATIONS = 200000  # The theory's step is hundreds of times shorter still.

# Takes an option's name and a value; returns the canonical value or raises.
_Check: TypeAlias = Callable[[str, Any], Any]


class _IterationLimit:
    """The default of MaxIterations, which depends on the method. A value that is set hides it."""

    def __get__(self, options: "Options | None", owner: type) -> int:
        if options is None or options.Algorithm != "kernel":
            return _DEFAULT_ITERATIONS
        is_theory = options.KernelStep == "theory"
        return _DEFAULT_THEORY_ITERATIONS if is_theory else _DEFAULT_KERNEL_ITERATIONS


class Options:
    """Options for `coneprog`, made by `optimoptions`. Names and text values ignore case.

    Attributes:
        ConstraintTolerance: Bound on the primal measure for exit flag 1.
        OptimalityTolerance: Bound on the dual and gap measures for exit flag 1.
        MaxIterations: 200 unless set; for the kernel method 20000, or 200000 with its theory step.
        MaxTime: In seconds.
        Display: "final", "iter", "off" or "none".
        LinearSolver: "auto", "augmented", "normal", "normal-dense", "schur" or "prodchol".
        Factorization: "auto", "cholmod" or "builtin", for the sparse step solvers.
        Presolve: Whether to simplify the problem first.
        Chordal: Whether to split sparse semidefinite cones into small ones where that pays.
        Polish: Whether to refine a solution to nearly full precision.
        Threads: An upper limit on threads; 0 chooses for the problem.
        Algorithm: "interior-point" or "kernel".
        Corrector: Whether to use Mehrotra's corrector, or the third-order one for exponential
            and power cones.
        KernelFunction: The kernel method's barrier: a name, a `Kernel` or a `CustomKernel`.
        BarrierUpdate: The kernel method's theta: "large", "small" or a number between 0 and 1.
        ProximityThreshold: The kernel method's tau.
        KernelStep: "line-search" or "theory".
        RelativeGapTolerance: With integers, the gap between the best objective and the bound, as
            a share of that objective, at which the search ends.
        AbsoluteGapTolerance: The same gap, as it stands.
        IntegerTolerance: How far from a whole number a relaxation's variable may be.
        MaxNodes: The most nodes of the search over integers.
    """

    # The class holds the defaults, and an instance's dictionary only what was set.
    ConstraintTolerance: float = 1e-6
    OptimalityTolerance: float = 1e-6
    MaxIterations: int = _IterationLimit()  # type: ignore[assignment]
    MaxTime: float = math.inf
    Display: str = "final"
    LinearSolver: str = "auto"
    Factorization: str = "auto"
    Presolve: bool = True
    Chordal: bool = True
    Polish: bool = False
    Threads: int = 0
    Algorithm: str = "interior-point"
    Corrector: bool = True
    KernelFunction: Any = "log"
    BarrierUpdate: str | float = "large"
    ProximityThreshold: float = 3.0
    KernelStep: str = "line-search"
    RelativeGapTolerance: float = 1e-4
    AbsoluteGapTolerance: float = 1e-6
    IntegerTolerance: float = 1e-5
    MaxNodes: int = 10_000_000

    def __init__(self, **values: Any) -> None:
        for name, value in values.items():
            self._set(name, value, ValueError)

    def __setattr__(self, name: str, value: Any) -> None:
        self._set(name, value, _UnknownOption)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self, _canonical_name(name, AttributeError))

    def __dir__(self) -> list[str]:
        return list(_CHECKS)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Options):
            return NotImplemented
        return all(getattr(self, name) == getattr(other, name) for name in _CHECKS)

    __hash__ = None  # type: ignore[assignment]

    def __repr__(self) -> str:
        arguments = "".join(f", {name}={getattr(self, name)!r}" for name in self._changed())
        return f"optimoptions('coneprog'{arguments})"

    def __str__(self) -> str:
        changed = self._changed()
        unchanged = [name for name in _CHECKS if name not in changed]
        lines = ["coneprog options"]
        for title, names in (("Changed", changed), ("Defaults", unchanged)):
            if names:
                lines += ["", f"  {title}:"]
                lines += [f"{name:>23}: {getattr(self, name)!r}" for name in names]
        return "\n".join(lines)

    def _changed(self) -> list[str]:
        return [name for name in _CHECKS if name in vars(self)]

    def _set(self, name: object, value: Any, error: type[Exception]) -> None:
        canonical = _canonical_name(name, error)
        vars(self)[canonical] = _CHECKS[canonical](canonical, value)


OptionsInput: TypeAlias = Options | Mapping[str, Any] | None


def optimoptions(
    base: str | Options | Mapping[str, Any] | Callable[..., Any] = "coneprog",
    /,
    *pairs: Any,
    **values: Any,
) -> Options:
    """Make options for `coneprog`; `Options` lists them.

    Args:
        base: "coneprog" to start from the defaults, or options to copy.
        *pairs: Names and values in turn, as in MATLAB.
        **values: Options by keyword.

    Raises:
        ValueError: For a wrong name or value, with the nearest right one.
    """
    if isinstance(base, (Options, Mapping)):
        options = as_options(base)
    elif str(getattr(base, "__name__", base)).lower() == "coneprog":
        options = Options()
    else:
        raise ValueError(f"optimoptions takes 'coneprog' or earlier options first, not {base!r}")
    if len(pairs) % 2:
        raise ValueError(f"optimoptions takes names and values in pairs; {pairs[-1]!r} is alone")
    for name, value in (*zip(pairs[::2], pairs[1::2], strict=True), *values.items()):
        options._set(name, value, ValueError)
    return options


def as_options(given: Any) -> Options:
    """A private `Options` from options, a mapping of them, or nothing."""
    options = object.__new__(Options)
    if isinstance(given, Options):
        options.__dict__.update(given.__dict__)
    elif type(given) is not dict and is_absent(given):
        pass
    elif isinstance(given, (dict, Mapping)):
        for name, value in given.items():
            options._set(name, value, ValueError)
    else:
        raise TypeError(
            f"options must come from optimoptions or be a dict, not {type(given).__name__}"
        )
    return options


def require_derivatives(kernel: object) -> None:
    """Refuse a kernel object that lacks psi or one of its first two derivatives."""
    for name in DERIVATIVES:
        function = getattr(kernel, name, None)
        if not (callable(function) or (name == "d3psi" and function is None)):
            raise TypeError(f"a kernel's {name} must be a function of t, not {function!r}")


def is_option(name: object) -> bool:
    """Whether an option has this name, in any letter case."""
    return isinstance(name, str) and name.lower() in _NAMES


class _UnknownOption(AttributeError, ValueError):
    """Assignment to a wrong name: an attribute error to Python, a wrong option to the user."""


def _canonical_name(name: object, error: type[Exception]) -> str:
    canonical = _NAMES.get(name.lower()) if isinstance(name, str) else None
    if canonical is None:
        raise error(f"{name!r} is not an option of coneprog. {suggestion(name, _CHECKS)}")
    return canonical


def _one_of(*choices: str) -> _Check:
    def check(name: str, value: Any) -> str:
        if not isinstance(value, str):
            raise TypeError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        if value.lower() not in choices:
            raise ValueError(f"{name} cannot be {value!r}. {suggestion(value, choices)}")
        return value.lower()

    return check


def _number(expected: str, is_valid: Callable[[float], bool]) -> _Check:
    def check(name: str, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, (float, int, numbers.Real)):
            raise TypeError(f"{name} must be {expected}, not {value!r}")
        try:
            number = float(value)
        except OverflowError:
            number = -math.inf if value < 0 else math.inf
        if not is_valid(number):
            raise ValueError(f"{name} must be {expected}, not {value!r}")
        return number

    return check


_positive = _number("a positive finite number", lambda x: 0 < x < math.inf)
_gap = _number("a finite number, 0 or more", lambda x: 0 <= x < math.inf)
_whole = _number("a whole number, 0 or more", lambda x: x == math.inf or (x >= 0 and x % 1 == 0))
_fraction = _number("'large', 'small' or a number between 0 and 1", lambda x: 0 < x < 1)


def _count(name: str, value: Any) -> int:
    return int(min(_whole(name, value), MAX_INDEX))


def _switch(name: str, value: Any) -> bool:
    if isinstance(value, str):
        return _one_of("on", "off", "true", "false")(name, value) in ("on", "true")
    if not isinstance(value, (numbers.Real, np.bool_)):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    if value not in (0, 1):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def _kernel(name: str, value: Any) -> Any:
    if isinstance(value, str):
        return _one_of(*KERNEL_NAMES)(name, value)
    if isinstance(value, type) or not callable(getattr(value, "psi", None)):
        raise TypeError(f"{name} must be a name or an object with a method psi, not {value!r}")
    require_derivatives(value)
    return value


def _barrier_update(name: str, value: Any) -> Any:
    return (_one_of("large", "small") if isinstance(value, str) else _fraction)(name, value)


_CHECKS: dict[str, _Check] = {
    "ConstraintTolerance": _positive,
    "OptimalityTolerance": _positive,
    "MaxIterations": _count,
    "MaxTime": _number("a number of seconds, 0 or more", lambda x: x >= 0),
    "Display": _one_of("final", "iter", "off", "none"),
    "LinearSolver": _one_of(*LINEAR_SOLVERS),
    "Factorization": _one_of("auto", "cholmod", "builtin"),
    "Presolve": _switch,
    "Chordal": _switch,
    "Polish": _switch,
    "Threads": _count,
    "Algorithm": _one_of("interior-point", "kernel"),
    "Corrector": _switch,
    "KernelFunction": _kernel,
    "BarrierUpdate": _barrier_update,
    "ProximityThreshold": _positive,
    "KernelStep": _one_of("line-search", "theory"),
    "RelativeGapTolerance": _gap,
    "AbsoluteGapTolerance": _gap,
    "IntegerTolerance": _number("a number above 0 and below 0.5", lambda x: 0 < x < 0.5),
    "MaxNodes": _count,
}
_NAMES = {name.lower(): name for name in _CHECKS}
