"""Conditions (22) and (23) of Cai et al. (2014), tested on a grid."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._ext.methods.kernel_functions import KernelFunction
from .._model.arrays import Vector
from .._model.options import DERIVATIVES
from .functions import ROOT_TOLERANCE, kernel_function

_GRID = np.logspace(-4, 4, 800)  # An even count leaves out t = 1, where psi' has no digits.
_HUGE = 1e100  # Where psi is larger, its derivatives or their products may overflow.
_ROUNDING = 1e-7  # A sum counts as negative below this share of its terms.
# Central differences over this share of t agree with a derivative to the second share.
_DIFFERENCE, _AGREEMENT = 1e-6, 1e-4
# A barrier still rises this much between these points. The slowest usual one, -log t, rises by 115.
_NEAR_ZERO, _LEAST_RISE = np.array([1e-50, 1e-100]), 1e-3
_STATEMENTS = {
    "22a": "psi(1) = psi'(1) = 0",
    "22b": "psi''(t) > 0",
    "22c": "psi(t) grows without bound as t goes to 0",
    "23a": "t psi''(t) + psi'(t) > 0 for t < 1",
    "23c": "psi'''(t) < 0",
    "23d": "2 psi''(t)^2 - psi'(t) psi'''(t) > 0 for t < 1",
    "23e": "psi''(t) psi'(b t) - b psi'(t) psi''(b t) > 0 for t > 1 and b > 1",
    "dpsi": "dpsi is the derivative of psi",
    "d2psi": "d2psi is the derivative of dpsi",
    "d3psi": "d3psi is the derivative of d2psi",
}


@dataclass(frozen=True)
class Eligibility:
    """What `check_kernel` found. It is true when the kernel is eligible, and prints the reasons.

    Attributes:
        failures: Each condition that fails, with a t at which it does. The keys are the numbers of
            Cai et al. (2014), "22a" to "23e", or the name of a derivative that is wrong.
    """

    failures: dict[str, float]

    def __bool__(self) -> bool:
        return not self.failures

    def __str__(self) -> str:
        lines = (
            f"  ({name}) {_STATEMENTS[name]}: fails at t = {t:.4g}"
            for name, t in self.failures.items()
        )
        return (
            "The kernel is eligible."
            if self
            else "\n".join(["The kernel is not eligible.", *lines])
        )


def check_kernel(kernel: Any) -> Eligibility:
    """Test whether the theory of Cai et al. (2014) covers a kernel.

    The test samples t from 1e-4 to 1e4 and allows for rounding, so a pass is evidence, not proof.
    Condition (23b) is not required: it only serves to imply (23e), which is tested itself.

    Args:
        kernel: A name, a `Kernel`, or an object like `CustomKernel`.
    """
    has_third = isinstance(kernel, str) or getattr(kernel, "d3psi", None) is not None
    with np.errstate(all="ignore"):
        conditions = list(_conditions(kernel_function(kernel), has_third))
    return Eligibility(
        {
            name: float(min(t[~holds], key=lambda each: abs(np.log(each))))
            for name, t, holds in sorted(conditions, key=lambda condition: condition[0])
            if not holds.all()
        }
    )


def _conditions(kernel: KernelFunction, has_third: bool) -> Iterator[tuple[str, Vector, Any]]:
    """Each condition's name, the points at which it is tested, and whether it holds at each."""
    one = np.ones(1)
    roots = abs(kernel.derivative(0, one)) + abs(kernel.derivative(1, one))
    yield "22a", one, roots <= 2 * ROOT_TOLERANCE
    # Growth at infinity follows from (22a) and (22b). NaN this close to 0 comes from overflow.
    near, nearer = kernel.derivative(0, _NEAR_ZERO)
    yield (
        "22c",
        _NEAR_ZERO[1:],
        np.array([not (nearer < near + _LEAST_RISE and near < 1 / _ROUNDING)]),
    )

    t = _GRID[~(kernel.derivative(0, _GRID) > _HUGE)]
    values = [kernel.derivative(order, t) for order in range(3 + has_third)]
    for order in range(1, len(values)):
        slope, noise = _difference(kernel, order - 1, t)
        agrees = abs(slope - values[order]) <= _AGREEMENT * abs(slope) + noise
        yield DERIVATIVES[order], t, agrees
    first, second = values[1:3]
    third, noise = (values[3], 0 * t) if has_third else _difference(kernel, 2, t)
    yield "22b", t, second >= 0
    yield "23a", t, (t > 1) | _is_positive(t * second, first)
    yield "23c", t, third <= noise
    yield "23d", t, (t > 1) | _is_positive(2 * second**2, -first * (third + noise))
    # With psi' > 0, (23e) says that t psi''(t) / psi'(t) falls.
    ratio = (t * second / first)[t > 1]
    yield "23e", t[t > 1][:-1], _is_positive(ratio[:-1], -ratio[1:])


def _difference(kernel: KernelFunction, order: int, t: Vector) -> tuple[Vector, Vector]:
    """The slope of a derivative, and a generous bound on its rounding error."""
    step = _DIFFERENCE * t
    left, right = kernel.derivative(order, t - step), kernel.derivative(order, t + step)
    return (right - left) / (2 * step), _ROUNDING * (1 + abs(left)) / t


def _is_positive(a: Vector, b: Vector) -> Any:
    return a + b >= -_ROUNDING * (abs(a) + abs(b))
