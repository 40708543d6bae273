from ..linalg.sparse cimport SparseMatrix, row_product
from ..linalg.symmetric cimport SymmetricMatrix
from ..linalg.vector cimport axpy, dot
from ..memory cimport Memory
from .partition cimport Partition
from .solver cimport StepSolver


cdef class NormalEquations:
    # What is left of the reduced matrix K on a Partition's kept nodes:
    #
    #     M = C + sum over t of weight[t] g_t g_t',    C = -side K[kept, kept],
    #
    # with one term for each eliminated node. M is positive definite on its first `positive_count`
    # rows, which are all that the terms reach, and negative definite on any others.
    cdef Memory memory
    cdef readonly Partition partition
    cdef readonly SymmetricMatrix matrix  # K
    cdef readonly int order, positive_count
    cdef int* kept  # the node of each row of M
    cdef int* place  # the row of a kept node; -1 - t for the node of term t
    cdef readonly SparseMatrix terms  # row t is g_t, with its columns in increasing order
    cdef double* weight
    cdef int early_count  # the terms of the EARLY nodes come first
    cdef int* eliminated  # the node of each term
    cdef int* source  # the edge behind each entry of an EARLY term
    cdef double* work

    # Take the present values of K.
    cdef void refresh(self) noexcept nogil
    # Write M's right-hand side for K's right-hand side x, and leave notes in x.
    cdef void reduce(self, double* x, double* rhs) noexcept nogil
    # Turn those notes into K's solution.
    cdef void expand(self, const double* solution, double* x) noexcept nogil

    cdef void number_nodes(self) noexcept nogil
    cdef int list_terms(self) except -1
    cdef void refresh_late(self, int t) noexcept nogil


cdef class NormalSolver(StepSolver):
    # A step solver that works on the normal equations. It supplies the last two methods, which
    # are `factor` and `solve` for M.
    cdef readonly NormalEquations equations
    cdef Memory memory
    cdef double* rhs

    cdef int factor_normal(self) except -1 nogil
    cdef int solve_normal(self, double* x, int count) except -1 nogil


cdef inline bint has_positive_weight(NormalEquations equations, int t) noexcept nogil:
    """This never changes. Of a LOW_RANK cone's two terms one is positive and one negative."""
    return equations.matrix.sign[equations.eliminated[t]] == equations.partition.side


cdef inline bint is_long_run(const int* index, int begin, int end) noexcept nogil:
    """Whether these increasing columns have no gap, and are enough to repay a vector loop."""
    return end - begin > 8 and index[end - 1] - index[begin] == end - 1 - begin


cdef inline void add_entries(
    SparseMatrix terms, int begin, int end, double multiple, double* out
) noexcept nogil:
    """out += multiple * (these entries of one term)."""
    cdef const int* index = terms.index
    cdef const double* value = terms.value
    cdef int q
    if is_long_run(index, begin, end):
        axpy(end - begin, multiple, value + begin, out + index[begin])
    else:
        for q in range(begin, end):
            out[index[q]] += multiple * value[q]


cdef inline double term_product(SparseMatrix terms, int t, const double* x) noexcept nogil:
    cdef int begin = terms.start[t], end = terms.start[t + 1]
    if is_long_run(terms.index, begin, end):
        return dot(end - begin, terms.value + begin, x + terms.index[begin])
    return row_product(terms, t, x)
