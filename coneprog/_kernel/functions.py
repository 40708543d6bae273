"""Kernel functions as users name them, and the kernel method's set-up."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._ext.methods import kernel_functions as compiled
from .._ext.methods.kernel import KernelMethod
from .._ext.reductions.reduction import Reduction
from .._ext.reductions.standardize import StandardForm
from .._ext.steps.choice import choose_solver
from .._model.arrays import Vector, as_scalar
from .._model.kinds import KINDS
from .._model.options import DERIVATIVES, KERNEL_NAMES, Options, require_derivatives
from .._model.problem import Problem
from .._model.support import suggestion

Derivative: TypeAlias = Callable[[Vector], Any]

ROOT_TOLERANCE = 1e-9  # for psi(1) and psi'(1), which a formula may miss by its rounding
_LARGE_UPDATE = 0.9
_DEFAULTS: dict[str, dict[str, float]] = {
    "power": {"q": 2.0},
    "self-regular": {"q": 2.0},
    "exponential": {"q": 1.0},
    "exponential-integral": {"q": 1.0},
    "parametric": {"p": 0.5, "q": 2.0},
}


@dataclass(frozen=True, repr=False)
class Kernel:
    """A built-in kernel with its parameters, for the option `KernelFunction`.

    | name | psi(t), with g = (t^2 - 1)/2 | default |
    |---|---|---|
    | log | g - log t | |
    | inverse-square | (t - 1/t)^2 / 2 | |
    | power | g + (t^(1-q) - 1)/(q - 1), q > 1 | q = 2 |
    | self-regular | g + (t^(1-q) - 1)/(q (q - 1)) - (q - 1)(t - 1)/q, q > 1 | q = 2 |
    | exponential | g + (exp(q (1/t - 1)) - 1)/q, q >= 1 | q = 1 |
    | exponential-integral | g - the integral from 1 to t of exp(q (1/u - 1)), q >= 1 | q = 1 |
    | parametric | (t^(p+1) - 1)/(p + 1) + (t^(1-q) - 1)/(q - 1), 0 <= p <= 1 < q | p = 0.5, q = 2 |
    | trigonometric | g + (6/pi) tan(pi (1 - t)/(2 + 4 t)) | |

    Raises:
        ValueError: For a wrong name, or a parameter that the kernel lacks or does not allow.
    """

    name: str
    p: float | None = None
    q: float | None = None

    def __init__(self, name: str, *, p: float | None = None, q: float | None = None) -> None:
        if not isinstance(name, str):
            raise TypeError(f"a kernel's name must be text, not {name!r}")
        name = name.lower()
        if name not in KERNEL_NAMES:
            raise ValueError(f"{name!r} is not a kernel. {suggestion(name, KERNEL_NAMES)}")
        values = dict(_DEFAULTS.get(name, {}))
        for letter, value in (("p", p), ("q", q)):
            if value is not None:
                if letter not in values:
                    raise ValueError(f"the {name} kernel has no parameter {letter}")
                values[letter] = as_scalar(value, letter)
        _check_ranges(name, values)
        vars(self).update(name=name, p=values.get("p"), q=values.get("q"))

    def __repr__(self) -> str:
        parameters = (
            f", {letter}={vars(self)[letter]!r}" for letter in _DEFAULTS.get(self.name, ())
        )
        return f"Kernel({self.name!r}{''.join(parameters)})"

    def psi(self, t: Any) -> Any:
        """The kernel at a positive number, or at each of an array of them."""
        return self._derivative(0, t)

    def dpsi(self, t: Any) -> Any:
        """The first derivative."""
        return self._derivative(1, t)

    def d2psi(self, t: Any) -> Any:
        """The second derivative."""
        return self._derivative(2, t)

    def d3psi(self, t: Any) -> Any:
        """The third derivative."""
        return self._derivative(3, t)

    def _derivative(self, order: int, t: Any) -> Any:
        t = np.array(t, dtype=float, order="C")
        if not (t > 0).all():
            raise ValueError("a kernel is defined for t > 0 only")
        return self._compiled().derivative(order, t.ravel()).reshape(t.shape)[()]

    def _compiled(self) -> compiled.KernelFunction:
        q = self.q or (3.0 if self.name == "inverse-square" else 1.0)
        match self.name:
            case "self-regular":
                return compiled.SelfRegular(q)
            case "exponential":
                return compiled.Exponential(q)
            case "exponential-integral":
                return compiled.ExponentialIntegral(q)
            case "trigonometric":
                return compiled.Trigonometric()
        return compiled.Parametric(1.0 if self.p is None else self.p, q)


def _check_ranges(name: str, values: dict[str, float]) -> None:
    p, q = values.get("p", 1.0), values.get("q", math.inf)
    allows_one = name.startswith("exponential")
    if not 0 <= p <= 1:
        raise ValueError(f"the {name} kernel needs 0 <= p <= 1, not {p!r}")
    if q < 1 or (q == 1 and not allows_one):
        raise ValueError(f"the {name} kernel needs q {'>=' if allows_one else '>'} 1, not {q!r}")


@dataclass(frozen=True)
class CustomKernel:
    """Your own kernel, for the option `KernelFunction`. Any object with these names will do.

    Each function maps a NumPy vector of positive numbers to a vector of values. The kernel can be
    pickled if they can.

    Attributes:
        psi: The kernel.
        dpsi: Its first derivative.
        d2psi: Its second derivative.
        d3psi: Its third derivative. Only `check_kernel` uses it, and can do without.
    """

    psi: Derivative
    dpsi: Derivative
    d2psi: Derivative
    d3psi: Derivative | None = None

    def __post_init__(self) -> None:
        require_derivatives(self)


def kernel_function(kernel: Any) -> compiled.KernelFunction:
    """The core's form of a name, a `Kernel`, or an object with psi and its derivatives."""
    if isinstance(kernel, str):
        kernel = Kernel(kernel)
    if type(kernel) is Kernel:  # A subclass may have replaced the formulas.
        return kernel._compiled()
    require_derivatives(kernel)
    return compiled.Interpreted(functools.partial(_call, kernel))


def _call(kernel: Any, order: int, t: Vector) -> Vector:
    name = DERIVATIVES[order]
    with np.errstate(all="ignore"):  # Near 0 a barrier overflows, as it should.
        values = np.asarray(getattr(kernel, name)(t))
    if values.dtype.kind not in "fiu" or values.shape not in ((), t.shape):
        raise ValueError(
            f"the kernel's {name} must give one real number for each of the {t.size} entries of t, "
            f"but gave {values.dtype} of shape {values.shape}"
        )
    return np.full(t.shape, values, dtype=float)


def require_symmetric(problem: Problem) -> None:
    """Refuse the cones that have no eigenvalues."""
    for index, block in enumerate(problem.cones):
        if not KINDS[block.kind].is_symmetric and block.h.size:
            raise ValueError(
                f"Algorithm='kernel' cannot solve the {block.kind} cones of cones[{index}]: it "
                "applies the kernel to eigenvalues, which only symmetric cones (orthant, Lorentz, "
                "rotated, semidefinite) have. Use Algorithm='interior-point'."
            )


def kernel_method(
    standard: StandardForm, reduction: Reduction, options: Options, homogeneous: bool
) -> KernelMethod:
    """The kernel method that the options describe."""
    function = kernel_function(options.KernelFunction)
    psi, dpsi, d2psi = (function.derivative(order, np.ones(1))[0] for order in range(3))
    if not (abs(psi) <= ROOT_TOLERANCE and abs(dpsi) <= ROOT_TOLERANCE and d2psi > 0):
        raise ValueError(
            "KernelFunction must have psi(1) = 0, dpsi(1) = 0 and d2psi(1) > 0, but has "
            f"{psi:g}, {dpsi:g} and {d2psi:g}; check_kernel tests the other conditions"
        )
    choose = functools.partial(
        choose_solver, options.LinearSolver, factorization=options.Factorization
    )
    method = KernelMethod(standard, reduction, choose, function, homogeneous)
    if isinstance(options.BarrierUpdate, str):
        small = 1 / (2 * math.sqrt(max(method.rank, 1)))
        method.theta = small if options.BarrierUpdate == "small" else _LARGE_UPDATE
    else:
        method.theta = options.BarrierUpdate
    method.threshold = options.ProximityThreshold
    method.searches = options.KernelStep == "line-search"
    return method
