"""The `normal-dense` step solver: the normal equations through BLAS and LAPACK."""

cimport cython
from libc.math cimport fabs, sqrt

from ..linalg.dense cimport DenseCholesky, dense_bytes
from ..linalg.sparse cimport row_length
from ..linalg.vector cimport fill
from .equations cimport NormalSolver, add_entries, has_positive_weight
from .partition cimport Partition, suits_blas

from .budget import require_memory

# Long terms go to BLAS in batches of this many: enough for its full speed, and within the cache.
cdef int BATCH = 128


@cython.final
cdef class DenseNormalSolver(NormalSolver):
    cdef DenseCholesky cholesky
    cdef double* batch

    def __init__(self, Partition partition not None):
        cdef int t, order = partition.order
        cdef double length
        require_memory("normal-dense", dense_bytes(order) + <double> sizeof(double) * BATCH * order)
        NormalSolver.__init__(self, partition, "normal-dense", "lapack")
        self.cholesky = DenseCholesky(order)
        self.batch = self.memory.doubles(<Py_ssize_t> min(BATCH, self.equations.terms.rows) * order)
        fill(
            order - self.equations.positive_count, -1,
            self.cholesky.sign + self.equations.positive_count,
        )
        self.factor_flops = (<double> order) ** 3 / 3
        for t in range(self.equations.terms.rows):
            length = row_length(self.equations.terms, t)
            self.factor_flops += (order if suits_blas(length, order) else length) ** 2
        self.solve_flops += 2.0 * order * order

    cdef int factor_normal(self) except -1 nogil:
        cdef int t
        self.cholesky.load(
            self.equations.matrix, self.equations.place, -self.equations.partition.side
        )
        self.add_long_terms(True)
        self.add_long_terms(False)
        for t in range(self.equations.terms.rows):
            if not suits_blas(row_length(self.equations.terms, t), self.equations.order):
                self.add_short_term(t)
        return self.cholesky.factor()

    cdef int solve_normal(self, double* x, int count) except -1 nogil:
        self.cholesky.solve(x, count)
        return 0

    cdef void add_long_terms(self, bint positive) noexcept nogil:
        """Add the long terms with weights of one sign."""
        cdef Py_ssize_t order = self.equations.order
        cdef int t, depth = 0
        for t in range(self.equations.terms.rows):
            if (
                suits_blas(row_length(self.equations.terms, t), order)
                and has_positive_weight(self.equations, t) == positive
            ):
                self.write_scaled(t, self.batch + depth * order)
                depth += 1
            if depth == BATCH or (depth > 0 and t == self.equations.terms.rows - 1):
                self.cholesky.add_products(1 if positive else -1, self.batch, depth)
                depth = 0

    cdef void write_scaled(self, int t, double* column) noexcept nogil:
        """column = |weight|^1/2 g_t."""
        cdef const int* start = self.equations.terms.start
        cdef double root = sqrt(fabs(self.equations.weight[t]))
        fill(self.equations.order, 0, column)
        add_entries(self.equations.terms, start[t], start[t + 1], root, column)

    cdef void add_short_term(self, int t) noexcept nogil:
        cdef Py_ssize_t order = self.equations.order
        cdef int q, end = self.equations.terms.start[t + 1]
        cdef double* column
        cdef double multiple
        for q in range(self.equations.terms.start[t], end):
            column = self.cholesky.values + self.equations.terms.index[q] * order
            multiple = self.equations.weight[t] * self.equations.terms.value[q]
            add_entries(self.equations.terms, q, end, multiple, column)
