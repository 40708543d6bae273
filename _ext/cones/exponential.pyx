"""The exponential cone: F(s) = -log psi - log s1 - log s2, with psi = s2 log(s1 / s2) - s3."""

cimport cython
from libc.math cimport M_E, M_SQRT1_2, fabs, log, log1p, sqrt

from .nonsymmetric cimport (
    NonsymmetricCones, Square, Triple, from_rows, log_third_derivative, times,
)

# Halley's method triples the correct digits, so a correction this small leaves none wrong.
cdef double LAST_CORRECTION = 1e-6
cdef int MOST_CORRECTIONS = 20


cdef inline double dual_margin(Triple z) noexcept nogil:
    """Positive just inside the dual cone, given z1 > 0 > z3."""
    return 1 - z.b / z.c - log(-z.c / z.a)


cdef inline double solve_for_ratio(double c) noexcept nogil:
    """The y > 0 with y + log(1 + y) = c."""
    cdef double y = c / 2 * (1 + c / 8) if c < 3 else c - log(c), excess, slope, correction
    for _ in range(MOST_CORRECTIONS):
        excess, slope = y + log1p(y) - c, (2 + y) / (1 + y)
        correction = excess / (slope + excess / (2 * (2 + y) * (1 + y)))
        y -= correction
        if not fabs(correction) > LAST_CORRECTION * y:
            break
    return y


cdef Triple center(double alpha) noexcept nogil:
    return Triple(1.290927709856958, 0.8051020015847954, -0.8278383990656786)


cdef bint is_interior(double alpha, Triple s) noexcept nogil:
    return s.a > 0 and s.b > 0 and s.b * log(s.a / s.b) > s.c


cdef bint is_dual_interior(double alpha, Triple z) noexcept nogil:
    return z.a > 0 > z.c and dual_margin(z) > 0


cdef Triple gradient(double alpha, Triple s) noexcept nogil:
    cdef double ratio = log(s.a / s.b), inverse = 1 / (s.b * ratio - s.c)
    return Triple(-(s.b * inverse + 1) / s.a, (1 - ratio) * inverse - 1 / s.b, inverse)


cdef Square hessian_root(double alpha, Triple s) noexcept nogil:
    # F'' = g g' / psi^2 + (s2 / psi) q q' + diag(1 / s1^2, 1 / s2^2, 0), with g = psi'.
    cdef double ratio = log(s.a / s.b), inverse = 1 / (s.b * ratio - s.c)
    return from_rows(
        times(inverse, Triple(s.b / s.a, ratio - 1, -1)),
        times(M_SQRT1_2, Triple(1 / s.a, 1 / s.b, 0)),
        times(sqrt(0.5 + s.b * inverse), Triple(1 / s.a, -1 / s.b, 0)),
    )


cdef Triple third_derivative(double alpha, Triple s, Triple u, Triple v) noexcept nogil:
    cdef double ratio = log(s.a / s.b)
    cdef Triple total = log_third_derivative(
        s, u, v, s.b * ratio - s.c, Triple(s.b / s.a, ratio - 1, -1), s.b, Triple(0, 1, 0)
    )
    total.a -= 2 * (u.a / s.a) * (v.a / s.a) / s.a
    total.b -= 2 * (u.b / s.b) * (v.b / s.b) / s.b
    return total


cdef Triple shadow(double alpha, Triple z) noexcept nogil:
    # -F'(s) = z gives psi = -1 / z3, and one equation for y = psi / s2.
    cdef double psi = -1 / z.c, y = solve_for_ratio(dual_margin(z))
    cdef double s1 = (1 + 1 / y) / z.a, s2 = psi / y
    return Triple(s1, s2, s2 * log(s1 / s2) - psi)


cdef void mark_faults(double alpha, Triple v, Triple room, bint dual, int* marks) noexcept nogil:
    # z is in the dual cone when (e z1, -z3, -z2) is in the cone.
    if dual:
        v, room = Triple(M_E * v.a, -v.c, -v.b), Triple(M_E * room.a, room.c, room.b)
    cdef double bound = v.a + room.a, exponent = v.c - room.c
    # base log(bound / base) is greatest at base = bound / e.
    cdef double base = min(max(bound / M_E, v.b - room.b), v.b + room.b)
    if base > 0 and bound > 0 and base * (log(bound) - log(base)) >= exponent:
        return
    marks[0] |= not bound >= 0
    marks[1 + dual] |= not fabs(v.b) <= room.b
    marks[2 - dual] |= not exponent <= 0


@cython.final
cdef class ExponentialCones(NonsymmetricCones):
    def __cinit__(self):
        self.F.center, self.F.mark_faults = center, mark_faults
        self.F.is_interior, self.F.is_dual_interior = is_interior, is_dual_interior
        self.F.gradient, self.F.hessian_root = gradient, hessian_root
        self.F.third_derivative, self.F.shadow = third_derivative, shadow
