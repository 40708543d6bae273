from ..memory cimport Memory
from .elimination cimport Elimination
from .ldl cimport SparseLDL
from .symmetric cimport SymmetricMatrix


cdef class SparseCholesky:
    # P M P' = L D L' with a unit triangular L: by CHOLMOD where that is installed and M is
    # definite, and otherwise, or when CHOLMOD meets a bad pivot, by SparseLDL with its repairs.
    #
    # Each row of M's edges must hold later columns only, in increasing order.
    # SparseCholesky(matrix) only analyses, so that the factor's size is known before `allocate`.
    cdef Memory memory
    cdef readonly SymmetricMatrix matrix
    cdef readonly Elimination elimination
    cdef readonly bint by_cholmod  # of the last factorization
    # Of the last factorization, in the order of elimination: the matrix's node, and D.
    cdef const int* node
    cdef const double* pivot
    cdef object cholmod
    cdef int failures  # of CHOLMOD, in a row
    cdef double* cholmod_values
    cdef int* cholmod_node
    cdef double* cholmod_pivot
    cdef SparseLDL ldl
    cdef double* permuted

    cdef int allocate(self) except -1
    # Factor the matrix's present values. Returns 1, or 0 if the result is not finite.
    cdef int factor(self) except -1 nogil
    # x = L^-1 P x and x = P' L'^-1 x, for `count` vectors that lie one after the other.
    cdef int forward(self, double* x, int count) except -1 nogil
    cdef int backward(self, double* x, int count) except -1 nogil
    # x = D^-1 x, likewise.
    cdef void divide(self, double* x, int count) noexcept nogil

    cdef int analyse_by_cholmod(self) except -1
    cdef int factor_by_cholmod(self) except -1 nogil
    cdef int substitute(self, double* x, int count, bint transposed) except -1 nogil
