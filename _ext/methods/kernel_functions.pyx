"""Kernel functions and their first three derivatives."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport M_PI, NAN, exp, expm1, log, pow, sqrt, tan

from ..linalg.vector cimport copy
from ..memory cimport double_array, doubles_of

import numpy as np

# rho is found by halving the logarithm of this range, often enough to give twelve digits.
cdef double LEAST_RHO = 1e-100
cdef int HALVINGS = 48
cdef double EULER_GAMMA = 0.5772156649015329
# From here on, the smallest term of the asymptotic series of Ei is below rounding.
cdef double ASYMPTOTIC = 45


cdef class KernelFunction:
    def derivative(self, int order, t):
        """`evaluate` on a NumPy vector."""
        out = np.empty(len(t))
        self.evaluate(order, len(t), doubles_of(t, len(t)), doubles_of(out, len(t)))
        return out

    cdef int evaluate(self, int order, int n, const double* t, double* out) except -1 nogil:
        cdef int i
        for i in range(n):
            out[i] = self.at(order, t[i])
        return 0

    cdef double at(self, int order, double t) noexcept nogil:
        return NAN

    cdef double default_step(self, double delta) except? -1 nogil:
        cdef double middle, value, low = LEAST_RHO, high = 1
        for _ in range(HALVINGS):
            middle = sqrt(low * high)
            self.evaluate(1, 1, &middle, &value)
            if -value < 4 * delta:
                high = middle
            else:
                low = middle
        self.evaluate(2, 1, &low, &value)  # the low end errs towards a shorter step
        return 1 / value


cdef inline double power_integral(int order, double a, double t) noexcept nogil:
    """A derivative of the integral of u^a from 1 to t."""
    if order == 0:
        if a == 1:
            return (t * t - 1) / 2
        return log(t) if a == -1 else expm1((a + 1) * log(t)) / (a + 1)
    if order == 1:
        return t if a == 1 else pow(t, a)
    return a * pow(t, a - 1) if order == 2 else a * (a - 1) * pow(t, a - 2)


cdef inline double growth(int order, double t) noexcept nogil:
    """A derivative of g = (t^2 - 1) / 2."""
    return power_integral(order, 1, t) if order < 2 else order == 2


@cython.final
cdef class Parametric(KernelFunction):
    """psi' = t^p - t^-q. With p = 1 this is the power kernel, and with q = 1 too the log kernel."""

    cdef double p, q

    def __init__(self, double p, double q):
        self.p, self.q = p, q

    cdef double at(self, int order, double t) noexcept nogil:
        return power_integral(order, self.p, t) - power_integral(order, -self.q, t)


@cython.final
cdef class SelfRegular(KernelFunction):
    """psi' = t - (t^-q + q - 1) / q."""

    cdef double q

    def __init__(self, double q):
        self.q = q

    cdef double at(self, int order, double t) noexcept nogil:
        cdef double linear = t - 1 if order == 0 else order == 1
        return growth(order, t) - (
            power_integral(order, -self.q, t) + (self.q - 1) * linear
        ) / self.q


@cython.final
cdef class Exponential(KernelFunction):
    """psi = g + (exp(q (1/t - 1)) - 1) / q."""

    cdef double q

    def __init__(self, double q):
        self.q = q

    cdef double at(self, int order, double t) noexcept nogil:
        cdef double q = self.q, u = 1 / t
        if order == 0:
            return growth(0, t) + expm1(q * (u - 1)) / q
        cdef double slope = u * u * exp(q * (u - 1))
        if order == 1:
            return t - slope
        if order == 2:
            return 1 + slope * u * (q * u + 2)
        return -slope * u * u * (q * u * (q * u + 6) + 6)


@cython.final
cdef class ExponentialIntegral(KernelFunction):
    """psi' = t - exp(q (1/t - 1))."""

    cdef double q, offset

    def __init__(self, double q):
        self.q, self.offset = q, scaled_ei(q)

    cdef double at(self, int order, double t) noexcept nogil:
        cdef double x = self.q / t, slope = exp(x - self.q)
        if order == 0:
            return growth(0, t) + t * slope * scaled_ei(x) - self.offset
        if order == 1:
            return t - slope
        return 1 + slope * x / t if order == 2 else -slope * x * (x + 2) / (t * t)


cdef double scaled_ei(double x) noexcept nogil:
    """x exp(-x) Ei(x) - 1, which neither overflows nor cancels for large x as its parts do."""
    cdef double term = 1, total = 0, k = 0
    if x < ASYMPTOTIC:  # Ei(x) = gamma + log x + the sum of x^k / (k k!)
        while term > DBL_EPSILON * total:
            k += 1
            term *= x / k
            total += term / k
        return x * exp(-x) * (EULER_GAMMA + log(x) + total) - 1
    while term > DBL_EPSILON * total and k < ASYMPTOTIC:  # the sum of k! / x^k
        k += 1
        term *= k / x
        total += term
    return total


@cython.final
cdef class Trigonometric(KernelFunction):
    """psi = g + (6 / pi) tan h, with h = pi (1 - t) / (2 + 4 t)."""

    cdef double at(self, int order, double t) noexcept nogil:
        # The complement of h keeps its digits as h nears pi / 2.
        cdef double u = 1 / (2 + 4 * t), tangent = 1 / tan(3 * M_PI * t * u)
        cdef double h1 = -6 * M_PI * u * u, h2 = -8 * u * h1, h3 = -12 * u * h2
        cdef double outer = 6 / M_PI * (1 + tangent * tangent)
        if order == 0:
            return growth(0, t) + 6 / M_PI * tangent
        if order == 1:
            return t + outer * h1
        if order == 2:
            return 1 + outer * (2 * tangent * h1 * h1 + h2)
        return outer * ((2 + 6 * tangent * tangent) * h1 * h1 * h1 + 6 * tangent * h1 * h2 + h3)


@cython.final
cdef class Interpreted(KernelFunction):
    """A kernel written in Python, as `derivative(order, t)` on whole vectors."""

    cdef object function

    def __init__(self, derivative):
        self.function = derivative

    cdef int evaluate(self, int order, int n, const double* t, double* out) except -1 nogil:
        with gil:
            values = self.function(order, double_array(t, n))
            copy(n, doubles_of(values, n), out)
        return 0
