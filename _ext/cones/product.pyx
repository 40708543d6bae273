"""The product of all of a problem's cones, which is a cone again."""

cimport cython

from ..form cimport SEMIDEFINITE, ConeLayout
from .cones cimport SymmetricCones
from .kinds cimport cones_of
from .lorentz cimport LorentzCones

from .orthant import Orthant


@cython.final
cdef class ConeProduct(Cones):
    def __init__(self, ConeLayout layout not None):
        Cones.__init__(self, layout, 0, layout.count)
        cdef Cones part
        cdef int k, first = 0
        self.begin = layout.equalities
        self.parts = [Orthant(layout)] if layout.inequalities else []
        for k in range(1, layout.count + 1):
            if k == layout.count or layout.kind[k] != layout.kind[first]:
                part = cones_of(layout, first, k - first)
                self.part_of_kind[layout.kind[first]] = <PyObject*> part
                self.parts.append(part)
                first = k
        if self.part_of_kind[<int> SEMIDEFINITE] != NULL:
            self.matrices = <SemidefiniteCones> self.part_of_kind[<int> SEMIDEFINITE]
        self.is_symmetric = True
        for part in self.parts:
            self.part[self.part_count] = <PyObject*> part
            self.part_count += 1
            self.degree += part.degree
            self.is_symmetric &= isinstance(part, SymmetricCones)

    cdef void write_center(self, double* out) noexcept nogil:
        cdef int i
        for i in range(self.part_count):
            (<Cones> self.part[i]).write_center(out)

    cdef double violation(self, const double* v, const double* size) noexcept nogil:
        cdef double worst = 0
        cdef int i
        for i in range(self.part_count):
            worst = max(worst, (<Cones> self.part[i]).violation(v, size))
        return worst

    cdef void mark_faults(
        self, const double* v, const double* room, bint dual, int* is_fault
    ) noexcept nogil:
        cdef int i
        for i in range(self.part_count):
            (<Cones> self.part[i]).mark_faults(v, room, dual, is_fault)

    cdef void smooth(self, double* s, double* z, double mu) noexcept nogil:
        cdef int i
        for i in range(self.part_count):
            (<Cones> self.part[i]).smooth(s, z, mu)

    cdef bint set_scaling(self, const double* s, const double* z) noexcept nogil:
        cdef int i
        self.s, self.z = s, z
        for i in range(self.part_count):
            if not (<Cones> self.part[i]).set_scaling(s, z):
                return False
        return True

    cdef void write_factors(self, int k, double* w, double* w_inverse_transposed) noexcept nogil:
        cdef PyObject* part = self.part_of_kind[self.layout.kind[k]]
        (<Cones> part).write_factors(k - (<Cones> part).first, w, w_inverse_transposed)

    cdef void write_low_rank(
        self, int k, bint inverse, double* diagonal, double* u, double* v
    ) noexcept nogil:
        cdef PyObject* part = self.part_of_kind[self.layout.kind[k]]
        (<LorentzCones> part).write_low_rank(k - (<Cones> part).first, inverse, diagonal, u, v)

    cdef void write_aim(
        self, double target, const double* ds, const double* dz, double* d
    ) noexcept nogil:
        cdef int i
        for i in range(self.part_count):
            (<Cones> self.part[i]).write_aim(target, ds, dz, d)

    cdef double max_step(self, const double* ds, const double* dz, double limit) noexcept nogil:
        cdef int i
        for i in range(self.part_count):
            limit = (<Cones> self.part[i]).max_step(ds, dz, limit)
        return limit

    cdef void write_recentering(
        self, const double* ds, const double* dz, double step, double low, double high, double* d
    ) noexcept nogil:
        cdef int i
        for i in range(self.part_count):
            (<Cones> self.part[i]).write_recentering(ds, dz, step, low, high, d)

    cdef bint stays_central(
        self, const double* ds, const double* dz, double step, double least
    ) noexcept nogil:
        cdef int i
        for i in range(self.part_count):
            if not (<Cones> self.part[i]).stays_central(ds, dz, step, least):
                return False
        return True


@cython.final
cdef class Spectra:
    def __init__(self, ConeProduct product not None):
        if not product.is_symmetric:
            raise ValueError("only symmetric cones have eigenvalues")
        self.product = product

    cdef int rank(self) noexcept nogil:
        cdef int i, total = 0
        for i in range(self.product.part_count):
            total += (<SymmetricCones> self.product.part[i]).rank()
        return total

    cdef void write_spectrum(self, double* values) noexcept nogil:
        cdef int i
        for i in range(self.product.part_count):
            (<SymmetricCones> self.product.part[i]).write_spectrum(values)
            values += (<SymmetricCones> self.product.part[i]).rank()

    cdef bint write_spectrum_after(
        self, const double* ds, const double* dz, double step, double* values
    ) noexcept nogil:
        cdef int i
        for i in range(self.product.part_count):
            if not (<SymmetricCones> self.product.part[i]).write_spectrum_after(
                ds, dz, step, values
            ):
                return False
            values += (<SymmetricCones> self.product.part[i]).rank()
        return True

    cdef void write_spectral_aim(self, const double* values, double* d) noexcept nogil:
        cdef int i
        for i in range(self.product.part_count):
            (<SymmetricCones> self.product.part[i]).write_spectral_aim(values, d)
            values += (<SymmetricCones> self.product.part[i]).rank()
