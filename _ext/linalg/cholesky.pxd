from ..memory cimport Memory
from .cholmod_ldl cimport CholmodLDL
from .elimination cimport Elimination
from .ldl cimport SparseLDL
from .symmetric cimport SymmetricMatrix


cdef class SparseCholesky:
    # P M P' = L D L' with a unit triangular L, for a quasi-definite M: by SparseLDL, or on request
    # by CHOLMOD, for which SparseLDL stands in when its pivots cannot be repaired.
    #
    # SparseCholesky(matrix, wants_cholmod) only orders, so that the factor's size is known before
    # `allocate`.
    cdef Memory memory
    cdef readonly SymmetricMatrix matrix
    cdef readonly Elimination elimination
    cdef readonly bint by_cholmod  # of the last factorization
    cdef double least_pivot, substitute_pivot  # the floors of Pivots; set them before `allocate`
    # Of the last factorization, in the order of elimination: the matrix's node, and D.
    cdef const int* node
    cdef const double* pivot
    cdef CholmodLDL cholmod
    cdef SparseLDL ldl
    cdef double* permuted

    # The bytes that the factor will take.
    cdef double size(self) noexcept
    cdef int allocate(self) except -1
    # Factor the matrix's present values. Returns 1, or 0 if the result is not finite.
    cdef int factor(self) except -1 nogil
    # Keep the repairs of the last factorization out of the next, whose matrix will not need them.
    cdef void forget_repairs(self) noexcept nogil
    # x = M^-1 x, for `count` (1 or 2) vectors that lie one after the other.
    cdef void solve(self, double* x, int count) noexcept nogil
    # x = L^-1 P x and x = P' L'^-1 x, for any number of such vectors.
    cdef int forward(self, double* x, int count) except -1 nogil
    cdef int backward(self, double* x, int count) except -1 nogil
    # x = D^-1 x, likewise.
    cdef void divide(self, double* x, int count) noexcept nogil

    cdef void substitute(self, double* x, int count, bint transposed) noexcept nogil
