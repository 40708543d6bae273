"""The barrier function that a kernel induces on symmetric cones, and the line search on it."""

cimport cython
from libc.math cimport INFINITY, exp, isnan, log, sqrt

from ..linalg.vector cimport dot, scale

# Where no boundary is in the way, a step need not move v by more than this multiple of |v| + |e|.
cdef double FARTHEST_MOVE = 4
# The search goes at most this share of the way to the boundary.
cdef double LARGEST_SHARE = 0.99
# It works on the logarithm of the odds of that share, which resolves both short steps and those
# near the boundary, and ends with an interval this wide.
cdef double RESOLUTION = 0.05
cdef double GOLDEN = 0.6180339887498949


@cython.final
cdef class Barrier:
    def __init__(self, Embedding model not None, KernelFunction kernel not None, bint homogeneous):
        self.spectra = Spectra(model.cones)
        self.model, self.kernel, self.is_homogeneous = model, kernel, homogeneous
        self.rank = self.spectra.rank() + homogeneous
        self.memory = Memory()
        self.spectrum = self.memory.doubles(self.rank)
        self.v, self.values = self.memory.doubles(self.rank), self.memory.doubles(self.rank)

    cdef bint measure(self) noexcept nogil:
        cdef const Vector* point = &self.model.point
        if not self.model.cones.set_scaling(point.s, point.z):
            return False
        self.spectra.write_spectrum(self.spectrum)
        if self.is_homogeneous:
            self.spectrum[self.rank - 1] = sqrt(point.tau * point.kappa)
        return True

    cdef int evaluate(self, int order, double mu, const double* spectrum) except -1 nogil:
        """Set v, and `values` to a derivative of psi there."""
        scale(self.rank, 1 / sqrt(mu), spectrum, self.v)
        return self.kernel.evaluate(order, self.rank, self.v, self.values)

    cdef double total(self, double mu, const double* spectrum) except? -1 nogil:
        cdef double total = 0
        cdef int i
        self.evaluate(0, mu, spectrum)
        for i in range(self.rank):
            total += self.values[i]
        return INFINITY if isnan(total) else total

    cdef double value(self, double mu) except? -1 nogil:
        return self.total(mu, self.spectrum)

    cdef double proximity(self, double mu) except? -1 nogil:
        self.evaluate(1, mu, self.spectrum)
        return sqrt(dot(self.rank, self.values, self.values)) / 2

    cdef int write_aim(self, double mu, double* d, double* d_kappa) except -1 nogil:
        self.evaluate(1, mu, self.spectrum)
        scale(self.rank, sqrt(mu), self.values, self.values)
        self.spectra.write_spectral_aim(self.values, d)
        d_kappa[0] = 0
        if self.is_homogeneous:
            d_kappa[0] = self.spectrum[self.rank - 1] * self.values[self.rank - 1]
        return 0

    cdef double value_after(self, double mu, const Vector* step, double length) except? -1 nogil:
        cdef double tau = self.model.point.tau + length * step.tau
        cdef double kappa = self.model.point.kappa + length * step.kappa
        if not self.spectra.write_spectrum_after(step.s, step.z, length, self.v):
            return INFINITY
        if self.is_homogeneous:
            if not (tau > 0 and kappa > 0):
                return INFINITY
            self.v[self.rank - 1] = sqrt(tau * kappa)
        return self.total(mu, self.v)

    cdef double search(
        self, double mu, const Vector* step, double safe, double limit
    ) except? -1 nogil:
        """Golden sections."""
        cdef double size = sqrt(dot(self.rank, self.spectrum, self.spectrum) / mu) + sqrt(self.rank)
        cdef double reach = self.model.max_step(
            step, min(limit, FARTHEST_MOVE * size / (2 * self.proximity(mu)))
        )
        if not 0 < safe < LARGEST_SHARE * reach < INFINITY:
            return min(safe, LARGEST_SHARE * reach)
        cdef double near = log_odds(safe / reach), far = log_odds(LARGEST_SHARE)
        cdef double other, best = far + GOLDEN * (near - far)
        cdef double value, least = self.value_after(mu, step, reach * share(best))
        # `best` lies between the two ends, closer to `near`.
        while abs(far - near) > RESOLUTION:
            other = near + GOLDEN * (far - near)
            value = self.value_after(mu, step, reach * share(other))
            if value < least or (value == least and other < best):
                near, best, least = best, other, value
            else:
                near, far = other, near
        return reach * share(best) if least < self.value_after(mu, step, safe) else safe


cdef inline double log_odds(double share) noexcept nogil:
    return log(share) - log(1 - share)


cdef inline double share(double log_odds) noexcept nogil:
    return 1 / (1 + exp(-log_odds))
