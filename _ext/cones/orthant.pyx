"""The nonnegative orthant, where H = diag(s / z)."""

cimport cython
from libc.math cimport sqrt

from ..form cimport ConeLayout
from ..linalg.simd cimport kernels
from ..linalg.vector cimport fill
from .cones cimport Cones, SymmetricCones, recentering
from .smoothing cimport smoothed


@cython.final
cdef class Orthant(SymmetricCones):
    def __init__(self, ConeLayout layout not None, int begin, int end):
        Cones.__init__(self, layout, 0, 0)
        self.begin, self.end, self.degree = begin, end, end - begin

    cdef void write_center(self, double* out) noexcept nogil:
        fill(self.end - self.begin, 1, out + self.begin)

    cdef double violation(self, const double* v, const double* size) noexcept nogil:
        cdef double worst = 0
        cdef int i
        for i in range(self.begin, self.end):
            if -v[i] > worst * (1 + size[i]):
                worst = -v[i] / (1 + size[i])
        return worst

    cdef void mark_faults(
        self, const double* v, const double* room, bint dual, int* is_fault
    ) noexcept nogil:
        cdef int i
        for i in range(self.begin, self.end):
            is_fault[i] |= not v[i] + room[i] >= 0

    cdef void smooth(self, double* s, double* z, double mu) noexcept nogil:
        cdef int i
        for i in range(self.begin, self.end):
            s[i] = smoothed(s[i] - z[i], mu)
            z[i] = mu / s[i]

    cdef bint set_scaling(self, const double* s, const double* z) noexcept nogil:
        cdef int i, outside = 0
        self.s, self.z = s, z
        for i in range(self.begin, self.end):
            outside += (not s[i] > 0) | (not z[i] > 0)
        return outside == 0

    cdef void write_aim(
        self, double target, const double* ds, const double* dz, double* d
    ) noexcept nogil:
        cdef const double* s = self.s
        cdef const double* z = self.z
        cdef int i
        if ds == NULL:
            for i in range(self.begin, self.end):
                d[i] = s[i] - target / z[i]
        else:
            for i in range(self.begin, self.end):
                d[i] = s[i] + (ds[i] * dz[i] - target) / z[i]

    cdef double max_step(self, const double* ds, const double* dz, double limit) noexcept nogil:
        cdef int i = self.begin, n = self.end - self.begin
        limit = kernels.longest_step(n, self.s + i, ds + i, limit)
        return kernels.longest_step(n, self.z + i, dz + i, limit)

    cdef void write_recentering(
        self, const double* ds, const double* dz, double step, double low, double high, double* d
    ) noexcept nogil:
        cdef const double* s = self.s
        cdef const double* z = self.z
        cdef int i
        for i in range(self.begin, self.end):
            d[i] = recentering((s[i] + step * ds[i]) * (z[i] + step * dz[i]), low, high) / z[i]

    cdef void write_spectrum(self, double* values) noexcept nogil:
        cdef int i
        for i in range(self.begin, self.end):
            values[i - self.begin] = sqrt(self.s[i] * self.z[i])

    cdef bint write_spectrum_after(
        self, const double* ds, const double* dz, double step, double* values
    ) noexcept nogil:
        cdef double s, z
        cdef int i, outside = 0
        for i in range(self.begin, self.end):
            s, z = self.s[i] + step * ds[i], self.z[i] + step * dz[i]
            outside += (not s > 0) | (not z > 0)
            values[i - self.begin] = sqrt(s * z)
        return outside == 0

    cdef void write_spectral_aim(self, const double* values, double* d) noexcept nogil:
        cdef int i
        for i in range(self.begin, self.end):
            d[i] = sqrt(self.s[i] / self.z[i]) * values[i - self.begin]
