cimport cython

from ..cones.spectrum cimport Eigensolver
from ..form cimport ConeLayout
from ..memory cimport Memory
from .vectors cimport Split


cdef struct Frame:
    # The eigenvectors of one matrix of v. Those of the rarer sign come first.
    int order
    int rare  # their number
    double sign  # theirs
    double* vectors
    double* values


@cython.final
cdef class Projection:
    # Any v is z - s for exactly one s in the cones and z in the dual cones with s'z = 0 (Moreau
    # 1962). z is the projection of v onto the dual cones. Its derivative D is symmetric, with
    # eigenvalues between 0 and 1.
    cdef Memory memory
    cdef ConeLayout layout
    cdef double* s
    cdef double* z
    cdef readonly double margin  # about the distance from v to where there is no derivative
    cdef int largest_order  # of a semidefinite cone, or 1
    cdef Split* splits
    cdef Frame* frames
    cdef Eigensolver eigensolver
    cdef double* X  # three scratch matrices
    cdef double* Y
    cdef double* U

    # Find s, z and D. False if v is not finite.
    cdef bint split(self, const double* v) noexcept nogil
    # dz = D dv
    cdef void differentiate(self, const double* dv, double* dz) noexcept nogil

    cdef bint split_matrix(self, int k, const double* v) noexcept nogil
    cdef void differentiate_matrix(self, int k, const double* dv, double* dz) noexcept nogil
