from cpython.object cimport PyObject

from ...cones.product cimport ConeProduct
from ...form cimport ConicForm
from ...memory cimport Memory
from ..reduction cimport Reduction


cdef class SparseSlacks:
    # Lets the referee measure a point in a time that goes with the cliques, not with the square of
    # a decomposed inequality's order. SparseSlacks(form, pieces) takes `Reduction.sparse_slacks`.
    cdef Memory memory
    # The form without the rows of zeros that lie outside the cliques, and the multipliers for it.
    # The other cones come first, and then a stack for each piece, with rows of zeros as its copies.
    cdef ConicForm compact
    cdef double* z

    cdef int* source  # of each of the other cones' rows, and of the linear ones
    cdef int other_rows
    cdef ConeProduct others
    cdef list pieces
    cdef PyObject** piece
    cdef int piece_count

    # Restore a solution, but leave the pieces' rows of `full_z` to `finish`, and fill `z`.
    cdef void restore(
        self, Reduction reduction, const double* x, const double* z, double* full_x, double* full_z
    ) noexcept nogil
    # Write those rows, unless the reduction has since restored another point whole.
    cdef void finish(self, double* full_z) noexcept nogil
    # As in ConeProduct, for the compact form.
    cdef double violation(self, const double* slack, const double* size) noexcept nogil
