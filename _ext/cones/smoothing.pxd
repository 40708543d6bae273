from libc.math cimport sqrt


cdef inline double smoothed(double t, double mu) noexcept nogil:
    """The positive s with s (s - t) = mu, without cancellation for either sign of t."""
    cdef double root = sqrt(t * t + 4 * mu)
    return (t + root) / 2 if t >= 0 else 2 * mu / (root - t)
