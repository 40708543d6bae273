"""The kernels against their formulas, and the check of eligibility."""

import pickle
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from numpy import exp, log, pi
from numpy.testing import assert_allclose
from scipy.integrate import quad

from coneprog import CustomKernel, Kernel, check_kernel, optimoptions


def g(t):
    return (t * t - 1) / 2


def integral(t, q):
    return quad(lambda u: exp(q * (1 / u - 1)), 1, t, epsrel=1e-12)[0]


FORMULAS = {
    Kernel("log"): lambda t: g(t) - log(t),
    Kernel("inverse-square"): lambda t: (t - 1 / t) ** 2 / 2,
    Kernel("power"): lambda t: g(t) + 1 / t - 1,
    Kernel("power", q=1.5): lambda t: g(t) + (t**-0.5 - 1) / 0.5,
    Kernel("power", q=30): lambda t: g(t) + (t**-29 - 1) / 29,
    Kernel("self-regular"): lambda t: g(t) + (1 / t - 1) / 2 - (t - 1) / 2,
    Kernel("self-regular", q=4): lambda t: g(t) + (t**-3 - 1) / 12 - 3 * (t - 1) / 4,
    Kernel("exponential"): lambda t: g(t) + exp(1 / t - 1) - 1,
    Kernel("exponential", q=3): lambda t: g(t) + (exp(3 * (1 / t - 1)) - 1) / 3,
    Kernel("exponential-integral"): lambda t: g(t) - integral(t, 1),
    Kernel("exponential-integral", q=6): lambda t: g(t) - integral(t, 6),
    Kernel("parametric"): lambda t: (t**1.5 - 1) / 1.5 + 1 / t - 1,
    Kernel("parametric", p=0, q=3): lambda t: t - 1 + (t**-2 - 1) / 2,
    Kernel("trigonometric"): lambda t: g(t) + 6 / pi * np.tan(pi * (1 - t) / (2 + 4 * t)),
}
POINTS = np.array([0.02, 0.1, 0.14, 0.5, 0.99, 1.01, 2, 40])
every_kernel = pytest.mark.parametrize("kernel", FORMULAS, ids=repr)


@every_kernel
def test_values_follow_the_formula(kernel):
    assert_allclose(kernel.psi(POINTS), [FORMULAS[kernel](t) for t in POINTS], rtol=1e-9)
    assert (kernel.psi(1), kernel.dpsi(1)) == pytest.approx((0, 0), abs=1e-15)


@every_kernel
def test_each_derivative_is_the_slope_of_the_last(kernel):
    functions = kernel.psi, kernel.dpsi, kernel.d2psi, kernel.d3psi
    step = 1e-6 * POINTS
    for function, derivative in pairwise(functions):
        slope = (function(POINTS + step) - function(POINTS - step)) / (2 * step)
        assert_allclose(derivative(POINTS), slope, rtol=1e-6, atol=1e-9)


@every_kernel
def test_built_in_kernels_are_eligible(kernel):
    assert check_kernel(kernel)
    assert str(check_kernel(kernel.name)) == "The kernel is eligible."
    assert check_kernel(CustomKernel(kernel.psi, kernel.dpsi, kernel.d2psi))


def test_a_large_q_does_not_overflow_where_the_kernel_is_finite():
    kernel = Kernel("exponential-integral", q=900)
    assert kernel.psi(1.01) == pytest.approx(g(1.01) - integral(1.01, 900))


LOG = Kernel("log")
INELIGIBLE = {
    "22a": (lambda t: LOG.psi(t) + 1, LOG.dpsi, LOG.d2psi),
    # A bump that makes the kernel concave near t = 5.
    "22b": (
        lambda t: LOG.psi(t) + exp(-4 * (t - 5) ** 2),
        lambda t: LOG.dpsi(t) - 8 * (t - 5) * exp(-4 * (t - 5) ** 2),
        lambda t: LOG.d2psi(t) + (64 * (t - 5) ** 2 - 8) * exp(-4 * (t - 5) ** 2),
    ),
    "22c": (lambda t: g(t) + exp(1 - t) - 1, lambda t: t - exp(1 - t), lambda t: 1 + exp(1 - t)),
    "23a": (
        lambda t: (t - 1) ** 2 - log(t) + t - 1,
        lambda t: 2 * t - 1 - 1 / t,
        lambda t: 2 + t**-2,
    ),
    "23c": (lambda t: (t**3 - 1) / 3 - log(t), lambda t: t**2 - 1 / t, lambda t: 2 * t + t**-2),
    "23d": (lambda t: g(t) - 2 * t**0.5 + 2, lambda t: t - t**-0.5, lambda t: 1 + t**-1.5 / 2),
    "23e": (
        lambda t: t - 1 - log(t) + (t - 1) ** 2 / 200,
        lambda t: 1 - 1 / t + (t - 1) / 100,
        lambda t: t**-2 + 1 / 100,
    ),
    "dpsi": (LOG.psi, lambda t: 2 * LOG.dpsi(t), lambda t: 2 * LOG.d2psi(t)),
    "d2psi": (LOG.psi, LOG.dpsi, lambda t: 1 + 1 / t),
    "d3psi": (LOG.psi, LOG.dpsi, LOG.d2psi, lambda t: -(t**-3)),
}


@pytest.mark.parametrize("condition", INELIGIBLE)
def test_the_failing_condition_is_named(condition):
    check = check_kernel(CustomKernel(*INELIGIBLE[condition]))
    assert not check
    assert condition in check.failures
    assert f"({condition})" in str(check)
    if condition in ("22a", "23e", "dpsi", "d3psi"):  # These break nothing else.
        assert list(check.failures) == [condition]


def test_the_failure_comes_with_a_point_that_shows_it():
    _, dpsi, d2psi = INELIGIBLE["23a"]
    t = check_kernel(CustomKernel(*INELIGIBLE["23a"])).failures["23a"]
    assert t < 1
    assert t * d2psi(t) + dpsi(t) < 0


def test_a_kernel_that_gives_nan_is_not_eligible():
    assert not check_kernel(CustomKernel(lambda t: np.nan * t, LOG.dpsi, LOG.d2psi))


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("powr", {}, "power"),
        ("log", {"q": 2}, "has no parameter q"),
        ("power", {"p": 1}, "has no parameter p"),
        ("power", {"q": 1}, "needs q > 1"),
        ("exponential", {"q": 0.5}, "needs q >= 1"),
        ("parametric", {"p": 1.5}, "0 <= p <= 1"),
        ("power", {"q": np.nan}, "q"),
    ],
)
def test_wrong_parameters_are_refused(name, parameters, message):
    with pytest.raises(ValueError, match=message):
        Kernel(name, **parameters)


def test_wrong_functions_are_refused():
    with pytest.raises(TypeError, match="d2psi must be a function"):
        CustomKernel(LOG.psi, LOG.dpsi, 1.0)
    with pytest.raises(TypeError, match="dpsi must be a function"):
        check_kernel(SimpleNamespace(psi=LOG.psi))
    with pytest.raises(ValueError, match="one real number for each"):
        check_kernel(CustomKernel(lambda t: np.ones((t.size, 2)), LOG.dpsi, LOG.d2psi))
    with pytest.raises(ValueError, match="t > 0"):
        LOG.psi([1, 0])


def test_kernels_are_values():
    kernel = Kernel("Parametric", q=3)
    assert (kernel.name, kernel.p, kernel.q) == ("parametric", 0.5, 3.0)
    assert eval(repr(kernel)) == kernel != Kernel("parametric")
    assert kernel.psi([[1, 2]]).shape == (1, 2)
    for each in (kernel, CustomKernel(kernel.psi, kernel.dpsi, kernel.d2psi)):
        stored = pickle.dumps(optimoptions(KernelFunction=each))
        assert b"_kernels" not in stored
        assert pickle.loads(stored).KernelFunction.psi(2) == kernel.psi(2)
