cimport cython

from ..memory cimport Memory
from .reduction cimport Reduction


cdef struct Residual:
    # t = offset + slope x_j
    int row
    int variable
    int source
    double offset, slope, entry, curvature


@cython.final
cdef class Absorb(Reduction):
    cdef Memory memory
    cdef Residual* residual
    cdef int count
    cdef int* place  # of each variable, and from n on of each row, in the reduced form, or -1

    # For derivatives. `sides` holds a change of -q and of b, one after the other, and so on.
    # The change of the reduced form's data that it makes:
    cdef void reduce_sides(self, const double* sides, double* reduced) noexcept nogil
    # The change of x and z, from that of the reduced form's:
    cdef void restore_change(
        self, const double* sides, const double* change, double* full
    ) noexcept nogil

    cdef int find(self) except -1
    cdef int rebuild(self) except -1
