from ..memory cimport Memory
from .elimination cimport Elimination
from .panel cimport Pivots
from .symmetric cimport SymmetricMatrix


cdef class CholmodLDL:
    # P M P' = L D L' by CHOLMOD, for a quasi-definite M in the order of an Elimination, and up to
    # the repair of pivots. CHOLMOD repairs none, so M's diagonal is shifted where they fail.
    cdef Memory memory
    cdef SymmetricMatrix matrix
    cdef object cholmod
    cdef Pivots pivots
    cdef int* node  # of the matrix, at each place in the order
    cdef double* shift  # of the diagonal, in the direction of its sign
    cdef double* last_mass  # of the last sound factor
    cdef double* dither  # of the diagonal too, but no part of a pivot when it is judged
    cdef int* is_spoilt  # by a bad pivot before it
    # The permuted triangle that CHOLMOD reads, and where each edge and diagonal entry goes.
    cdef int stored
    cdef double* entries
    cdef int* edge_slot
    cdef int* diagonal_slot
    # L by columns, each of which begins with a place for its diagonal entry.
    cdef object arrays
    cdef const int* start
    cdef const int* row
    cdef double* value

    # Factor the matrix's present values. Returns 1, or 0 if no sound factor was reached.
    cdef int factor(self) except -1 nogil
    # x = L^-1 x and x = L'^-1 x, for `count` (1 or 2) vectors that lie one after the other.
    cdef void forward(self, double* x, int count) noexcept nogil
    cdef void backward(self, double* x, int count) noexcept nogil

    cdef void load(self, bint dithers) noexcept nogil
    cdef int fetch(self) except -1
    cdef void measure(self, bint has_roots) noexcept nogil
    cdef bint drop_stale_shifts(self) noexcept nogil
    cdef int first_zero(self) noexcept nogil
    cdef bint repair(self, int count) noexcept nogil
    cdef bint replace_pivot(self, int j, double found) noexcept nogil
    cdef void shift_spoilt(self, double growth) noexcept nogil
    cdef void renew_shifts(self) noexcept nogil
