from ..linalg.cholesky cimport SparseCholesky
from .assembly cimport SparseAssembly
from .equations cimport NormalSolver


cdef class SparseNormalSolver(NormalSolver):
    # The sparse part S = L D L' of the normal matrix, which is all of it for `normal`.
    cdef SparseAssembly assembly
    cdef SparseCholesky cholesky

    # Analyse S with the terms shorter than `length`. The solver needs `other_bytes` besides.
    cdef int prepare(self, int length, double other_bytes, bint by_cholmod) except -1
    # Factor the assembled values. Returns 1, or 0 on failure.
    cdef int factor_sparse(self) except -1 nogil
    # Solve with the middle factor, which here is D.
    cdef void solve_middle(self, double* x, int count) noexcept nogil


cdef class SplitSolver(SparseNormalSolver):
    # The normal matrix with its long terms withheld, the positive ones first:
    #
    #     M = S + G diag(weight) G' = L (D + V diag(weight) V') L',    V = L^-1 G.
    #
    # `schur` and `prodchol` differ in how they solve with the middle factor.
    cdef readonly int withheld_count
    cdef int* withheld
    cdef double* columns  # of V, one after the other
    cdef double* weight

    # Choose the terms and analyse S. V gets room for `spare` times as many columns again, and
    # the solver needs `copies` times the size of V in all.
    cdef int split(self, int spare, int copies, bint by_cholmod) except -1
    # Write the withheld terms as the first columns of G, and their weights.
    cdef void write_withheld(self) noexcept nogil
