"""The power cone: F(s) = -log(p^2 - s3^2) - beta log s1 - alpha log s2.

Here p = s1^alpha s2^beta and beta = 1 - alpha.
"""

cimport cython
from libc.math cimport exp, expm1, fabs, log, log1p, sqrt

from .nonsymmetric cimport (
    NonsymmetricCones, Square, Triple, from_rows, log_third_derivative, plus, times,
)

# Newton's method doubles the correct digits, so a correction this small leaves none wrong.
cdef double LAST_CORRECTION = 1e-8
cdef int MOST_CORRECTIONS = 50
# From this margin on, z3 changes the first two entries of the shadow by less than rounding.
cdef double NEGLIGIBLE_MARGIN = 40


cdef inline double mean(double alpha, double first, double second) noexcept nogil:
    """first^alpha second^(1 - alpha)."""
    return second * exp(alpha * log(first / second))


cdef inline double dual_mean(double alpha, Triple z) noexcept nogil:
    return mean(alpha, z.a / alpha, z.b / (1 - alpha))


cdef inline double solve_for_ratio(double alpha, double c) noexcept nogil:
    """The y > 0 with 2 alpha log(1 + a y) + 2 beta log(1 + b y) - log(1 + y) = c.

    The left side is concave, so Newton's method rises to the root from either lower bound.
    """
    cdef double beta = 1 - alpha, a = (1 + alpha) / (2 * alpha), b = (1 + beta) / (2 * beta)
    cdef double y = max(c / 2, expm1(c - 2 * alpha * log(a) - 2 * beta * log(b))), correction
    for _ in range(MOST_CORRECTIONS):
        correction = (c - 2 * alpha * log1p(a * y) - 2 * beta * log1p(b * y) + log1p(y)) / (
            (1 + alpha) / (1 + a * y) + (1 + beta) / (1 + b * y) - 1 / (1 + y)
        )
        y += correction
        if not correction > LAST_CORRECTION * y:
            break
    return y


cdef Triple center(double alpha) noexcept nogil:
    return Triple(sqrt(1 + alpha), sqrt(2 - alpha), 0)


cdef bint is_interior(double alpha, Triple s) noexcept nogil:
    return s.a > 0 and s.b > 0 and mean(alpha, s.a, s.b) > fabs(s.c)


cdef bint is_dual_interior(double alpha, Triple z) noexcept nogil:
    return z.a > 0 and z.b > 0 and dual_mean(alpha, z) > fabs(z.c)


cdef Triple gradient(double alpha, Triple s) noexcept nogil:
    cdef double beta = 1 - alpha, p = mean(alpha, s.a, s.b)
    cdef double twice = 2 / ((p - s.c) * (p + s.c)), share = twice * p * p
    return Triple(-(alpha * share + beta) / s.a, -(beta * share + alpha) / s.b, twice * s.c)


cdef Square hessian_root(double alpha, Triple s) noexcept nogil:
    # Complete the square in u3. What remains is a well-conditioned form in m'u and q'u,
    # where m = p' / p and q = (1 / s1, -1 / s2, 0).
    cdef double beta = 1 - alpha, p = mean(alpha, s.a, s.b)
    cdef double difference = (p - s.c) * (p + s.c), total = p * p + s.c * s.c
    cdef Triple m = Triple(alpha / s.a, beta / s.b, 0), q = Triple(1 / s.a, -1 / s.b, 0)
    cdef double mm = 1 + 2 * p * p / total, mq = beta - alpha
    cdef double qq = alpha**3 + beta**3 + 2 * alpha * beta * p * p / difference
    return from_rows(
        times(sqrt(2 * total) / difference, plus(Triple(0, 0, 1), -2 * p * p * s.c / total, m)),
        times(sqrt(mm), plus(m, mq / mm, q)),
        times(sqrt(qq - mq * mq / mm), q),
    )


cdef Triple third_derivative(double alpha, Triple s, Triple u, Triple v) noexcept nogil:
    # -log(p^2 - s3^2) = -log(p - s3) - log(p + s3)
    cdef double beta = 1 - alpha, p = mean(alpha, s.a, s.b), kappa = alpha * beta * p
    cdef double p1 = alpha * p / s.a, p2 = beta * p / s.b
    cdef Triple kappa_gradient = times(alpha * beta, Triple(p1, p2, 0))
    cdef Triple total = plus(
        log_third_derivative(s, u, v, p - s.c, Triple(p1, p2, -1), kappa, kappa_gradient),
        1,
        log_third_derivative(s, u, v, p + s.c, Triple(p1, p2, 1), kappa, kappa_gradient),
    )
    total.a -= 2 * beta * (u.a / s.a) * (v.a / s.a) / s.a
    total.b -= 2 * alpha * (u.b / s.b) * (v.b / s.b) / s.b
    return total


cdef Triple shadow(double alpha, Triple z) noexcept nogil:
    # -F'(s) = z comes down to one equation for y = (p^2 - s3^2) / s3^2.
    cdef double beta = 1 - alpha, margin = 2 * log(dual_mean(alpha, z) / fabs(z.c))
    cdef double s1 = (1 + alpha) / z.a, s2 = (1 + beta) / z.b, y
    if margin > NEGLIGIBLE_MARGIN:
        return Triple(s1, s2, -z.c * mean(alpha, s1, s2) ** 2 / 2)
    y = solve_for_ratio(alpha, margin)
    return Triple(s1 + 2 * alpha / (y * z.a), s2 + 2 * beta / (y * z.b), -2 / (y * z.c))


cdef void mark_faults(double alpha, Triple v, Triple room, bint dual, int* marks) noexcept nogil:
    v = Triple(v.a + room.a, v.b + room.b, max(fabs(v.c) - room.c, 0.0))
    marks[0] |= not v.a >= 0
    marks[1] |= not v.b >= 0
    marks[2] |= not (v.c == 0 or (is_dual_interior(alpha, v) if dual else is_interior(alpha, v)))


@cython.final
cdef class PowerCones(NonsymmetricCones):
    def __cinit__(self):
        self.F.center, self.F.mark_faults = center, mark_faults
        self.F.is_interior, self.F.is_dual_interior = is_interior, is_dual_interior
        self.F.gradient, self.F.hessian_root = gradient, hessian_root
        self.F.third_derivative, self.F.shadow = third_derivative, shadow
