from ..linalg.symmetric cimport SymmetricMatrix
from ..memory cimport Memory
from .equations cimport NormalEquations


cdef struct Lists:
    # List i holds item[p] and entry[p], for start[i] <= p < start[i + 1].
    int* start
    int* item
    int* entry


cdef class SparseAssembly:
    # C plus the terms shorter than a given length, as a sparse matrix for SparseCholesky.
    # SparseAssembly(equations, length, name) finds the pattern, once it has seen that the step
    # solver of that name has room for it.
    cdef Memory memory
    cdef NormalEquations equations
    cdef readonly SymmetricMatrix matrix
    cdef readonly double flops
    cdef int length
    cdef Lists terms  # for each row: the terms that reach it, and their entries there
    cdef Lists core  # for each row: its earlier neighbours in C, and the edges of K to them
    cdef int* core_slot  # beside `core`: where that edge goes
    cdef double* row

    # Take the equations' present values.
    cdef void refresh(self) noexcept nogil

    cdef int list_terms(self) except -1
    cdef int list_core(self) except -1
    cdef int find_neighbours(self, int j, int* last_seen, int* found) noexcept nogil
    cdef int make_pattern(self, str name) except -1
