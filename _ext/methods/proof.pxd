from ..cones.product cimport ConeProduct
from ..form cimport ConicForm
from ..linalg.sparse cimport SparseMatrix
from ..memory cimport Memory
from ..reductions.worklist cimport Worklist


cdef class Proofs:
    # Checks of certificates that give the same answer in any units of the rows and variables.
    # Proofs(form, cones) takes the product of the form's cones, and leaves its scaling alone.
    cdef Memory memory
    cdef ConicForm form
    cdef SparseMatrix At
    cdef ConeProduct cones
    cdef double share  # of its own terms, by which each sum may miss
    cdef double* value
    cdef double* room
    cdef int* is_fault
    cdef Worklist queue

    # Each sets to zero the entries that belong there, and returns whether the rest is a Farkas
    # vector, or an improving ray, to this tolerance.
    cdef bint clean_farkas(self, double* z, double tolerance) noexcept nogil
    cdef bint clean_ray(self, double* x, double tolerance) noexcept nogil

    cdef bint set_share(self, int n, const double* c, const double* v, double tol) noexcept nogil
    cdef bint clear_row(self, int i, double* z) noexcept nogil
    cdef bint clear_variables(self, SparseMatrix matrix, int row, double* x) noexcept nogil
