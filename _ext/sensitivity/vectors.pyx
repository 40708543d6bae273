"""Moreau's decomposition v = z - s for the cones whose boundary has one normal at a point.

s is the projection of w = -v onto the cone. Neither s nor z is found as a difference, so the
small entries of each keep their digits.
"""

from libc.math cimport M_E, M_SQRT1_2, asinh, copysign, exp, fabs, log, sinh, sqrt

from ..cones.nonsymmetric cimport Triple, inner, load, store, times
from ..linalg.vector cimport dot, fill, norm_inf, scale

# Newton's method doubles the correct digits, so a correction this small leaves none wrong.
cdef double LAST_CORRECTION = 1e-9
cdef int MOST_CORRECTIONS = 100
# Beyond these roots the boundary is flat to rounding, and within them nothing overflows.
cdef double FARTHEST_RATIO = 1e30
cdef double FARTHEST_LOGIT = 300
# A third entry of zero is the limit of this one, beside a largest entry of 1.
cdef double LEAST_HEIGHT = 1e-60

# An increasing function of t, whose derivative goes to `slope`.
ctypedef double (*Equation)(double alpha, Triple w, double t, double* slope) noexcept nogil


cdef void split_lorentz(
    int size, bint rotated, const double* v, double* s, double* z, Split* split
) noexcept nogil:
    cdef int heads = 1 + rotated
    cdef double tail = dot(size - heads, v + heads, v + heads)
    cdef double axis = M_SQRT1_2 * (v[0] + v[1]) if rotated else v[0]
    cdef double lean = M_SQRT1_2 * (v[0] - v[1]) if rotated else 0
    cdef double radius = sqrt(lean * lean + tail)
    # The eigenvalues of v are axis +- radius, and the smaller in size comes from their product.
    cdef double large = radius + fabs(axis), small = radius - fabs(axis)
    if rotated and large > 0:
        small = (tail - 2 * v[0] * v[1]) / large
    split.margin = fabs(small)
    if not small > 0:
        give_all(size, axis > 0, v, s, z, split)
        return
    cdef double upper = large if axis > 0 else small, lower = small if axis > 0 else large
    split.share = upper / (upper + lower)
    scale(size - heads, upper / (2 * radius), v + heads, z + heads)
    scale(size - heads, -lower / (2 * radius), v + heads, s + heads)
    if not rotated:
        z[0], s[0] = upper / 2, lower / 2
        return
    cdef double near = M_SQRT1_2 * (radius + fabs(lean)) / (2 * radius)
    cdef double far = M_SQRT1_2 * tail / (radius + fabs(lean)) / (2 * radius)
    z[lean < 0], z[lean >= 0] = upper * near, upper * far
    s[lean < 0], s[lean >= 0] = lower * far, lower * near


cdef void give_all(
    int size, bint to_z, const double* v, double* s, double* z, Split* split
) noexcept nogil:
    scale(size, 1 if to_z else -1, v, z if to_z else s)
    fill(size, 0, s if to_z else z)
    split.share = to_z


cdef void split_exponential(const double* v, double* s, double* z, Split* split) noexcept nogil:
    """On the curved boundary, s is along (e^t, 1, t) and z along (e^-t, t - 1, -1), for the root t
    of one equation (Friberg 2023)."""
    cdef Triple w = times(-1, load(v))
    # z is in the dual cone when (e z1, -z3, -z2) is in the cone.
    cdef double depth = exponential_depth(w)
    cdef double dual_depth = exponential_depth(Triple(M_E * v[0], -v[2], -v[1]))
    if max(depth, dual_depth) > 0:
        split.margin = max(depth, dual_depth)
        give_all(3, dual_depth > 0, v, s, z, split)
        return
    if w.b <= 0 and w.c <= 0:
        store(Triple(max(w.a, 0.0), 0, w.c), s)
        store(Triple(max(-w.a, 0.0), -w.b, 0), z)
        split.share, split.margin = w.a < 0, min(fabs(w.a), -w.b, -w.c)
        return

    # Both lengths must be positive, which brackets the root.
    cdef double low = -FARTHEST_RATIO, high = FARTHEST_RATIO
    if w.c > 0:
        low = min(max(low, 1 - w.b / w.c), high)
    if w.b > 0:
        high = max(min(high, w.c / w.b), low)
    cdef double t = find_root(exponential_equation, 0, w, low, high, split)
    cdef double shrink = exp(-fabs(t)), s_unit = shrink if t > 0 else 1
    cdef double z_unit = 1 if t > 0 else shrink
    cdef Triple ray = Triple(z_unit, s_unit, t * s_unit)
    cdef Triple normal = Triple(s_unit, (t - 1) * z_unit, -z_unit)
    cdef double ray_square = inner(ray, ray), normal_square = inner(normal, normal)
    cdef double s_length = max(inner(w, ray), 0.0) / ray_square
    cdef double z_length = max(-inner(w, normal), 0.0) / normal_square
    store(times(s_length, ray), s)
    store(times(z_length, normal), z)
    split.share = share_of(z_length * z_unit * ray_square, s_length * s_unit * normal_square)
    split.margin = min(norm_inf(3, s), norm_inf(3, z))


cdef inline double exponential_depth(Triple w) noexcept nogil:
    """Positive just inside the cone."""
    return min(w.a, w.b, w.b * log(w.a / w.b) - w.c) if w.a > 0 and w.b > 0 else 0


cdef double exponential_equation(double alpha, Triple w, double t, double* slope) noexcept nogil:
    """How far w is from the plane of the ray and the normal, scaled to stay finite."""
    cdef double shrink = exp(-fabs(t)), up = 1 if t > 0 else shrink * shrink
    cdef double down = shrink * shrink if t > 0 else 1
    cdef double of_s = w.b + (t - 1) * w.c, of_z = w.c - t * w.b
    cdef double value = of_s * up - of_z * down - w.a * (t * t - t + 1) * shrink
    slope[0] = (
        (of_s + w.c) * up + (of_z + w.b) * down - w.a * (2 * t - 1) * shrink
        - (value if t > 0 else -value)
    )
    return value


cdef void split_power(
    double alpha, const double* v, double* s, double* z, Split* split
) noexcept nogil:
    """On the curved boundary |s3| + |z3| = |v3|, and the logarithm of their ratio is the root of
    one equation (Hien 2015)."""
    cdef double beta = 1 - alpha, size = norm_inf(3, v)
    cdef double depth = power_depth(alpha, times(-1, load(v)))
    cdef double dual_depth = power_depth(alpha, Triple(v[0] / alpha, v[1] / beta, v[2]))
    if max(depth, dual_depth) > 0 or size == 0:
        split.margin = max(depth, dual_depth)
        give_all(3, dual_depth > 0, v, s, z, split)
        return
    cdef Triple w = Triple(-v[0] / size, -v[1] / size, max(fabs(v[2]) / size, LEAST_HEIGHT))
    cdef Triple ray, normal
    cdef double t = find_root(power_equation, alpha, w, -FARTHEST_LOGIT, FARTHEST_LOGIT, split)
    power_pair(alpha, w, t, &ray, &normal)
    split.share = share_of(
        normal.c * normal.a * normal.b / inner(normal, normal),
        ray.c * ray.a * ray.b / inner(ray, ray),
    )
    store(times(size, ray), s)
    store(times(size, normal), z)
    s[2], z[2] = copysign(s[2], -v[2]), copysign(z[2], v[2])
    split.margin = min(norm_inf(3, s), norm_inf(3, z))
    if v[2] == 0:
        s[0], s[1], s[2] = max(-v[0], 0.0), max(-v[1], 0.0), 0
        z[0], z[1], z[2] = max(v[0], 0.0), max(v[1], 0.0), 0


cdef inline double power_depth(double alpha, Triple w) noexcept nogil:
    if not (w.a > 0 and w.b > 0):
        return 0
    return min(w.a, w.b, w.b * exp(alpha * log(w.a / w.b)) - fabs(w.c))


cdef inline void power_pair(double alpha, Triple w, double t, Triple* s, Triple* z) noexcept nogil:
    """The magnitudes of the complementary pair with s3 / z3 = e^t."""
    cdef double ratio = exp(t)
    z.c = w.c / (1 + ratio)
    s.c = ratio * z.c
    factor_pair(w.a, alpha * s.c * z.c, &s.a, &z.a)
    factor_pair(w.b, (1 - alpha) * s.c * z.c, &s.b, &z.b)


cdef inline void factor_pair(
    double difference, double product, double* s, double* z
) noexcept nogil:
    cdef double larger = (fabs(difference) + sqrt(difference * difference + 4 * product)) / 2
    s[0] = larger if difference > 0 else product / larger
    z[0] = product / larger if difference > 0 else larger


cdef double power_equation(double alpha, Triple w, double t, double* slope) noexcept nogil:
    """The logarithm of s3 over the mean of s1 and s2. It is nearly linear at both ends."""
    cdef Triple s, z
    power_pair(alpha, w, t, &s, &z)
    cdef double weight = alpha * z.a / (s.a + z.a) + (1 - alpha) * z.b / (s.b + z.b)
    slope[0] = ((1 - weight) * z.c + weight * s.c) / w.c
    return alpha * log(s.c / s.a) + (1 - alpha) * log(s.c / s.b)


cdef inline double share_of(double part, double rest) noexcept nogil:
    return part / (part + rest) if part > 0 else 0


cdef double find_root(
    Equation equation, double alpha, Triple w, double low, double high, Split* split
) noexcept nogil:
    """Newton's method. Where it leaves the bracket or is slow, the bracket is halved instead, on a
    scale that is logarithmic far from zero."""
    cdef double t = min(max(split.root, low), high), last = high - low, value, slope, step
    for _ in range(MOST_CORRECTIONS):
        value = equation(alpha, w, t, &slope)
        low, high = (low, t) if value > 0 else (t, high)
        step = -value / slope
        if slope > 0 and fabs(step) <= LAST_CORRECTION:
            t += step
            break
        if not (low < t + step < high and fabs(step) < last / 2):
            step = sinh((asinh(low) + asinh(high)) / 2) - t
            if not low < t + step < high:
                break
        t, last = t + step, fabs(step)
    split.root = t
    return t
