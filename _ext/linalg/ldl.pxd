from cpython.object cimport PyObject

cimport cython

from ..memory cimport Memory
from .panel cimport Pivots
from .supernodes cimport Supernode, Supernodes
from .symmetric cimport SymmetricMatrix
from .updates cimport Updates


@cython.final
cdef class SparseLDL:
    # P M P' = L D L' for a quasi-definite M, without pivoting, and up to the repair of pivots.
    # SparseLDL(matrix, elimination) analyses and allocates; nothing allocates after that.
    cdef Memory memory
    cdef PyObject* watch  # of the thread that is factoring
    cdef readonly SymmetricMatrix matrix
    cdef readonly Supernodes structure
    cdef Updates updates
    cdef Pivots pivots
    cdef double* values
    cdef double* inverse_pivots
    cdef bint has_repeats  # whether two edges of the matrix may share a slot
    cdef double* permuted
    cdef double* work  # for the substitutions, for each member
    # What the tasks of a substitution work on: `count` vectors, permuted or not.
    cdef double* x
    cdef int count
    cdef bint is_whole

    # Factor the matrix's present values. False if the result is not finite.
    cdef bint factor(self) noexcept nogil
    # Solve in place for `count` (1 or 2) vectors that lie one after the other.
    cdef void solve(self, double* x, int count) noexcept nogil
    # x = L^-1 x, or x = L'^-1 x, for such vectors in the order of elimination.
    cdef void substitute(self, double* x, int count, bint transposed) noexcept nogil

    cdef void factor_part(self, int part, int member) noexcept nogil
    cdef void push(self, const Supernode* s) noexcept nogil
    cdef void sweep_forward(self) noexcept nogil
    cdef void sweep_backward(self) noexcept nogil
    cdef void forward_part(self, int part, int member) noexcept nogil
    cdef void backward_part(self, int part, int member) noexcept nogil
