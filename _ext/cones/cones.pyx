"""The interface that every kind of cone implements; cones.pxd is its contract."""

from libc.stdlib cimport abort

from ..linalg.vector cimport fill


cdef class Cones:
    def __init__(self, ConeLayout layout not None, int first, int count):
        self.memory = Memory()
        self.layout, self.first, self.count = layout, first, count
        self.start = layout.start + first
        self.begin, self.end = self.start[0], self.start[count]
        self.is_symmetric = True

    # Cython has no abstract methods. Those that abort are overridden by every kind that they are
    # called on.

    cdef void write_center(self, double* out) noexcept nogil:
        abort()

    cdef double violation(self, const double* v, const double* size) noexcept nogil:
        abort()

    cdef void smooth(self, double* s, double* z, double mu) noexcept nogil:
        abort()

    cdef bint set_scaling(self, const double* s, const double* z) noexcept nogil:
        abort()

    cdef void write_factors(self, int k, double* w, double* w_inverse_transposed) noexcept nogil:
        abort()

    cdef void write_low_rank(
        self, int k, bint inverse, double* diagonal, double* u, double* v
    ) noexcept nogil:
        abort()

    cdef void apply(self, int k, bint inverse, const double* v, double* out) noexcept nogil:
        abort()

    cdef int set_operands(self, int k, SparseMatrix operands) except -1:
        abort()

    cdef void write_congruence(self, int k, bint inverse, double* out) noexcept nogil:
        abort()

    cdef void write_scaled_operands(self, int k, bint inverse, double** out) noexcept nogil:
        abort()

    cdef void write_aim(
        self, double target, const double* ds, const double* dz, double* d
    ) noexcept nogil:
        abort()

    cdef double max_step(self, const double* ds, const double* dz, double limit) noexcept nogil:
        abort()

    cdef void write_recentering(
        self, const double* ds, const double* dz, double step, double low, double high, double* d
    ) noexcept nogil:
        fill(self.end - self.begin, 0, d + self.begin)

    cdef bint stays_central(
        self, const double* ds, const double* dz, double step, double least
    ) noexcept nogil:
        return True

    cdef int rank(self) noexcept nogil:
        return <int> self.degree

    cdef void write_spectrum(self, double* values) noexcept nogil:
        abort()

    cdef bint write_spectrum_after(
        self, const double* ds, const double* dz, double step, double* values
    ) noexcept nogil:
        abort()

    cdef void write_spectral_aim(self, const double* values, double* d) noexcept nogil:
        abort()
