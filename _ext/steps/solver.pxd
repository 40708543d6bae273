from .system cimport ReducedSystem


cdef class StepSolver:
    # One way to solve with a ReducedSystem's matrix. It is made once for a pattern, and may raise
    # MemoryError then. Its solutions may be inexact, since the caller refines them.
    cdef readonly ReducedSystem system
    cdef readonly str name  # the LinearSolver value
    cdef readonly str factorization  # "builtin", "cholmod" or "lapack"
    cdef readonly double factor_flops, solve_flops  # predicted, for one call and one vector

    # Factor the matrix's present values, repairing pivots as needed. Returns 1, or 0 on failure.
    cdef int factor(self) except -1 nogil
    # Solve in place for `count` (1 or 2) vectors that lie one after the other.
    cdef int solve(self, double* x, int count) except -1 nogil
