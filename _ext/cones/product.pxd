cimport cython
from cpython.object cimport PyObject

from ..team cimport Task
from .cones cimport Cones
from .semidefinite cimport SemidefiniteCones


@cython.final
cdef class ConeProduct(Cones):
    # Every cone of a layout. Its rows start after the equalities, and it numbers the cones as the
    # layout does.
    cdef readonly list parts
    cdef readonly bint is_symmetric
    cdef int part_count
    cdef bint is_cut  # whether any kind has several parts
    cdef PyObject** part  # `parts`, reachable without the GIL
    cdef double* answer  # of each part to the latest call
    cdef int* part_of_cone
    cdef SemidefiniteCones matrices  # or None

    # As in lorentz.pxd, for a cone of the family NORM.
    cdef void write_low_rank(
        self, int k, bint inverse, double* diagonal, double* u, double* v
    ) noexcept nogil

    cdef int add_orthant(self) except -1
    cdef int add_cones(self, int first, int count) except -1
    cdef void call_parts(
        self, Task task, const double* primal, const double* dual, double* d,
        double amount, double low, double high,
    ) noexcept nogil
    cdef double least_answer(self, double least) noexcept nogil


@cython.final
cdef class Spectra:
    # What SymmetricCones adds, for a product's parts one after the other. Spectra(product) raises
    # unless all of them are symmetric.
    cdef ConeProduct product

    cdef int rank(self) noexcept nogil
    cdef void write_spectrum(self, double* values) noexcept nogil
    cdef bint write_spectrum_after(
        self, const double* ds, const double* dz, double step, double* values
    ) noexcept nogil
    cdef void write_spectral_aim(self, const double* values, double* d) noexcept nogil
