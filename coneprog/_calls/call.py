"""The function `coneprog`, which takes its arguments in SciPy's order or in MATLAB's."""

import inspect
from collections.abc import Iterator, Mapping, ValuesView
from typing import Any, overload

import numpy as np

from .._driver.log import Callback, check_callback
from .._ext.plain import unplain_places
from .._kernel.start_point import StartPoint
from .._model.arrays import ArrayInput, is_absent
from .._model.constraints import ConeBlock, SecondOrderCone
from .._model.options import Options, OptionsInput, as_options, is_option
from .._model.problem import BlocksInput, Problem, SocInput, as_problem, part_hint
from .._model.results import Result
from .dispatch import solve

# The positional arguments after f.
_DECLARED_ORDER = ("A", "b", "Aeq", "beq", "lb", "ub", "socConstraints", "options")
_MATLAB_ORDER = ("socConstraints", "A", "b", "Aeq", "beq", "lb", "ub", "options")
_DATA_KEYWORDS = ("f", *_DECLARED_ORDER, "H", "cones", "integrality")
_INTCON_HINT = (
    "Pass integrality=, a mask with one entry for each variable. From MATLAB's indices, which "
    "start at 1, it is np.isin(np.arange(1, len(f) + 1), intcon)."
)


@overload
def coneprog(
    f: ArrayInput,
    A: ArrayInput = None,
    b: ArrayInput = None,
    Aeq: ArrayInput = None,
    beq: ArrayInput = None,
    lb: ArrayInput = None,
    ub: ArrayInput = None,
    socConstraints: SocInput = None,
    options: OptionsInput = None,
    *,
    H: ArrayInput = None,
    cones: BlocksInput = None,
    integrality: ArrayInput = None,
    warmstart: Result | StartPoint | None = None,
    callback: Callback | None = None,
) -> Result: ...


@overload
def coneprog(
    f: ArrayInput,
    socConstraints: SocInput,
    A: ArrayInput = None,
    b: ArrayInput = None,
    Aeq: ArrayInput = None,
    beq: ArrayInput = None,
    lb: ArrayInput = None,
    ub: ArrayInput = None,
    options: OptionsInput = None,
    *,
    H: ArrayInput = None,
    cones: BlocksInput = None,
    integrality: ArrayInput = None,
    warmstart: Result | StartPoint | None = None,
    callback: Callback | None = None,
) -> Result: ...


@overload
def coneprog(
    problem: Problem | Mapping[str, Any],
    options: OptionsInput = None,
    *,
    warmstart: Result | StartPoint | None = None,
    callback: Callback | None = None,
) -> Result: ...


def coneprog(
    *args: Any,
    warmstart: Result | StartPoint | None = None,
    callback: Callback | None = None,
    **named: Any,
) -> Result:
    """Solve a cone program, with the arguments in either order, or with a whole problem.

        coneprog(f, socConstraints, A, b, Aeq, beq, lb, ub, options)    # MATLAB's order
        coneprog(f, A, b, Aeq, beq, lb, ub, socConstraints, options)    # the declared order
        coneprog(problem, options)    # a Problem, or a mapping with MATLAB's fields

    The place of the cones tells the two orders apart. The program is

        minimise    x'Hx/2 + f'x
        subject to  norm(Asc x - bsc) <= d'x - gamma    for each of socConstraints
                    A x <= b,   Aeq x = beq,   lb <= x <= ub
                    G x - h in K                        for each of cones

    Everything but `f` is optional; None, `[]` and an empty array all mean absent. Matrices may
    be dense or sparse. In `b`, `lb` and `ub`, 1e20 or more on the open side means no limit, and
    one number for `lb` or `ub` applies to every variable. The caller's data is never changed.

    Keyword Args:
        H: The positive semidefinite matrix of a quadratic objective.
        cones: Blocks from `lorentzcones`, `rotatedcones`, `exponentialcones`, `powercones`,
            `generalizedpowercones`, `semidefinitecones` and `hermitiancones`.
        integrality: One entry for each variable: true or 1 for an integer.
        warmstart: The result of a similar problem of the same shape, or a `StartPoint`. With
            integers, its x is the first point tried.
        callback: Called with each `IterationRecord`, or with integers each `SearchRecord`; a true
            return value stops the solve.

    Returns:
        The named tuple `(x, fval, exitflag, output, lambda_)`; see `Result`.

    Raises:
        ValueError: For NaN, complex or misplaced infinite entries, shapes that disagree, an
            indefinite `H` or a wrong option.
        TypeError: For an argument of the wrong type.
    """
    check_callback(callback)
    if warmstart is not None and not isinstance(warmstart, (Result, StartPoint)):
        raise TypeError(
            f"warmstart must be an earlier result or a StartPoint, not {type(warmstart).__name__}"
        )
    problem, options = read_arguments(args, named)
    return solve(problem, options, warmstart=warmstart, callback=callback)


def read_arguments(args: tuple[Any, ...], named: dict[str, Any]) -> tuple[Problem, Options]:
    """The problem and options that a call to `coneprog` means. Uses up `named`."""
    if "problem" in named:
        if args:
            raise TypeError("coneprog got problem= beside positional arguments")
        args = (as_problem(named.pop("problem")),)
    for name in named:
        if name not in _DATA_KEYWORDS:
            if is_option(name):
                raise TypeError(f"{name} is an option; pass it as options={{{name!r}: ...}}")
            choices = (*_DATA_KEYWORDS, "warmstart", "callback")
            hint = _INTCON_HINT if name == "intcon" else part_hint(name, choices)
            raise TypeError(f"coneprog has no argument {name!r}. {hint}")
    if not args:
        if "f" not in named:
            raise TypeError("coneprog needs the costs f, or a problem")
    elif type(args[0]) is not np.ndarray and isinstance(args[0], (Problem, Mapping)):
        if len(args) > 1:
            _bind(("options",), args[1:], named)
        options = named.pop("options", None)
        problem = as_problem(args[0]).replace(**named) if named else as_problem(args[0])
        if not isinstance(options, (Options, dict)) and is_absent(options):
            options = problem.options
        return problem, as_options(options)
    else:
        _bind(("f", *_order(args[1:], named)), args, named)
    options = as_options(named.pop("options", None))
    return Problem(**named), options


def _bind(names: tuple[str, ...], values: tuple[Any, ...], named: dict[str, Any]) -> None:
    """Name the positional values. An empty one only holds a place, so a keyword may fill it."""
    if len(values) > len(names):
        raise TypeError(f"coneprog got too many positional arguments; the last is {names[-1]}")
    for place in unplain_places(values):
        if (name := names[place]) != "options" and _holds_options(values[place]):
            raise TypeError(f"coneprog got options in the place of {name}; pass them as options=")
    for place, value in enumerate(values):
        if (name := names[place]) not in named:
            named[name] = value
        elif not is_absent(value):
            raise TypeError(f"coneprog got {name} twice, by position and by keyword")


def _order(values: tuple[Any, ...], named: dict[str, Any]) -> tuple[str, ...]:
    """Which order the arguments after f are in."""
    for place in unplain_places(values[:7]):
        if _holds_cones(values[place]):
            if place == 0:
                return _MATLAB_ORDER
            if _DECLARED_ORDER[place] == "socConstraints":
                return _DECLARED_ORDER
            raise TypeError(
                f"coneprog got cones as argument {place + 2}; expected them second, eighth, "
                "or as socConstraints="
            )
    if not values or "socConstraints" in named or not is_absent(values[0]):
        return _DECLARED_ORDER
    given = [place for place, value in enumerate(values[:7]) if not is_absent(value)]
    if not given:
        return _DECLARED_ORDER
    # A matrix comes before its vector, so the first argument given is a matrix or a bound.
    first = _DECLARED_ORDER[given[0]]
    if first in ("Aeq", "lb"):
        return _DECLARED_ORDER
    if first != "ub" or len(given) > 1 or "ub" in named:
        return _MATLAB_ORDER
    if "lb" in named or _holds_options(values[given[0]]):
        return _DECLARED_ORDER
    raise ValueError(
        "a lone vector in seventh place is ambiguous: it is ub in coneprog's own order and lb "
        "in MATLAB's; pass it by keyword, as lb= or ub="
    )


def _holds_cones(value: Any) -> bool:
    """Whether the first thing in a value, however deeply nested, is a cone."""
    pending, seen = [iter((value,))], set()
    while pending:
        item = next(pending[-1], pending)
        if item is pending:
            pending.pop()
        elif isinstance(item, (list, tuple)) or (
            isinstance(item, np.ndarray) and item.dtype.hasobject
        ):
            if id(item) not in seen:  # A list can hold itself.
                seen.add(id(item))
                pending.append(item.flat if isinstance(item, np.ndarray) else iter(item))
        elif type(item) is dict:
            return not _holds_options(item)
        elif not is_absent(item):
            # Numbers are not accepted in an iterator or a view.
            return isinstance(item, (SecondOrderCone, ConeBlock, Iterator, ValuesView))
    return False


def _holds_options(value: Any) -> bool:
    return isinstance(value, Options) or (type(value) is dict and any(map(is_option, value)))


def _declared_signature() -> inspect.Signature:
    Parameter = inspect.Parameter
    keyword_only = ("H", "cones", "integrality", "warmstart", "callback")
    return inspect.Signature(
        [
            Parameter("f", Parameter.POSITIONAL_OR_KEYWORD),
            *(Parameter(n, Parameter.POSITIONAL_OR_KEYWORD, default=None) for n in _DECLARED_ORDER),
            *(Parameter(n, Parameter.KEYWORD_ONLY, default=None) for n in keyword_only),
        ],
        return_annotation=Result,
    )


vars(coneprog)["__signature__"] = _declared_signature()  # What help() shows in place of *args.
