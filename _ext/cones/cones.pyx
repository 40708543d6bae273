"""The interfaces of cones; cones.pxd is their contract.

By itself each class is the product of no cones: it has no row to write, and limits no step.
"""


cdef class Cones:
    def __init__(self, ConeLayout layout not None, int first, int count):
        self.memory = Memory()
        self.layout, self.first, self.count = layout, first, count
        self.start = layout.start + first
        self.begin, self.end = self.start[0], self.start[count]

    cdef void write_center(self, double* out) noexcept nogil:
        pass

    cdef double violation(self, const double* v, const double* size) noexcept nogil:
        return 0

    cdef void mark_faults(
        self, const double* v, const double* room, bint dual, int* is_fault
    ) noexcept nogil:
        pass

    cdef void smooth(self, double* s, double* z, double mu) noexcept nogil:
        pass

    cdef bint set_scaling(self, const double* s, const double* z) noexcept nogil:
        return True

    cdef void write_factors(self, int k, double* w, double* w_inverse_transposed) noexcept nogil:
        pass

    cdef void write_aim(
        self, double target, const double* ds, const double* dz, double* d
    ) noexcept nogil:
        pass

    cdef double max_step(self, const double* ds, const double* dz, double limit) noexcept nogil:
        return limit

    cdef void write_recentering(
        self, const double* ds, const double* dz, double step, double low, double high, double* d
    ) noexcept nogil:
        pass

    cdef bint stays_central(
        self, const double* ds, const double* dz, double step, double least
    ) noexcept nogil:
        return True


cdef class SymmetricCones(Cones):
    cdef int rank(self) noexcept nogil:
        return <int> self.degree

    cdef void write_spectrum(self, double* values) noexcept nogil:
        pass

    cdef bint write_spectrum_after(
        self, const double* ds, const double* dz, double step, double* values
    ) noexcept nogil:
        return True

    cdef void write_spectral_aim(self, const double* values, double* d) noexcept nogil:
        pass
