# The algebra of one Lorentz cone of size n, in the notation of lorentz.pyx.

from libc.math cimport M_SQRT1_2, sqrt


cdef inline double tail_dot(int first, int n, const double* x, const double* y) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(first, n):
        total += x[i] * y[i]
    return total


cdef inline double hyperbolic(bint rotated, int n, const double* x, const double* y) noexcept nogil:
    """x'Jy, in the cone's own coordinates."""
    if rotated:
        return x[0] * y[1] + x[1] * y[0] - tail_dot(2, n, x, y)
    return x[0] * y[0] - tail_dot(1, n, x, y)


cdef inline void to_lorentz(int n, double balance, const double* v, double* out) noexcept nogil:
    """out = M v; with the reciprocal balance, M^-T v."""
    cdef double first, second
    cdef int i
    for i in range(n):
        out[i] = v[i]
    if balance != 0:
        first, second = M_SQRT1_2 * v[0] / balance, M_SQRT1_2 * v[1] * balance
        out[0], out[1] = first + second, first - second


cdef inline void from_lorentz(double balance, double* v) noexcept nogil:
    """v = M^-1 v; with the reciprocal balance, M'v."""
    if balance != 0:
        v[0], v[1] = M_SQRT1_2 * (v[0] + v[1]) * balance, M_SQRT1_2 * (v[0] - v[1]) / balance


cdef inline double reciprocal(double balance) noexcept nogil:
    return 1 / balance if balance != 0 else 0


cdef inline void boost(int n, const double* w, double way, double factor, double* v) noexcept nogil:
    """v = factor B(w) v for way = 1, or factor B(w)^-1 v for way = -1."""
    cdef double along = way * tail_dot(1, n, w, v)
    cdef double shift = way * (v[0] + along / (1 + w[0]))
    cdef int i
    v[0] = factor * (w[0] * v[0] + along)
    for i in range(1, n):
        v[i] = factor * (v[i] + shift * w[i])


cdef inline void multiply(int n, const double* x, double* y) noexcept nogil:
    """y = x o y, the product with the arrowhead matrix of x."""
    cdef double head = x[0] * y[0] + tail_dot(1, n, x, y)
    cdef int i
    for i in range(1, n):
        y[i] = x[0] * y[i] + y[0] * x[i]
    y[0] = head


cdef inline void divide(int n, const double* x, double det_x, double* y) noexcept nogil:
    """Solve x o u = y for u, in place."""
    cdef double inverse = 1 / x[0]
    cdef int i
    y[0] = (x[0] * y[0] - tail_dot(1, n, x, y)) / det_x
    for i in range(1, n):
        y[i] = (y[i] - y[0] * x[i]) * inverse


cdef inline void set_eigenvalues(
    int n, double radius, double upper, double lower, double* v
) noexcept nogil:
    """Give v, whose tail has the norm `radius`, these eigenvalues in its own frame."""
    cdef double factor = (upper - lower) / (2 * radius) if radius > 0 else 0
    cdef int i
    v[0] = (upper + lower) / 2
    for i in range(1, n):
        v[i] *= factor


cdef inline double step_to_boundary(
    bint rotated, int n, const double* v, double det_v, const double* dv, double limit
) noexcept nogil:
    # det(v + t dv) = det v + 2 t slope + t^2 curvature; its first positive root is det v / rate.
    cdef double slope = hyperbolic(rotated, n, v, dv)
    cdef double curvature = hyperbolic(rotated, n, dv, dv)
    # No root comes before the limit if both factors 1 - limit / root are positive: see their sum
    # and their product.
    if det_v + limit * slope > 0 and det_v + limit * (2 * slope + limit * curvature) > 0:
        return limit
    cdef double root = sqrt(max(slope * slope - det_v * curvature, 0.0))
    cdef double rate = root - slope if slope <= 0 else -det_v * curvature / (root + slope)
    return det_v / rate if rate * limit > det_v else limit
