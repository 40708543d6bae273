"""The `normal` step solver, and the part of it on which `schur` and `prodchol` build."""

cimport cython
from libc.limits cimport INT_MAX

from ..linalg.sparse cimport row_length
from ..linalg.vector cimport fill
from .equations cimport has_positive_weight
from .partition cimport Partition

from .budget import require_memory


cdef class SparseNormalSolver(NormalSolver):
    cdef int prepare(self, int length, double other_bytes, bint by_cholmod) except -1:
        self.assembly = SparseAssembly(self.equations, length, self.name)
        self.cholesky = SparseCholesky(self.assembly.matrix, by_cholmod)
        require_memory(self.name, self.cholesky.size() + other_bytes)
        self.cholesky.allocate()
        self.factorization = "cholmod" if self.cholesky.by_cholmod else "builtin"
        self.factor_flops = self.assembly.flops + self.cholesky.elimination.flops
        self.solve_flops += 4 * self.cholesky.elimination.entries
        return 0

    cdef int factor_sparse(self) except -1 nogil:
        cdef bint was_by_cholmod = self.cholesky.by_cholmod
        cdef int succeeded = self.cholesky.factor()
        if self.cholesky.by_cholmod != was_by_cholmod:
            with gil:
                self.factorization = "cholmod" if self.cholesky.by_cholmod else "builtin"
        return succeeded

    cdef int factor_normal(self) except -1 nogil:
        self.assembly.refresh()
        return self.factor_sparse()

    cdef int solve_normal(self, double* x, int count) except -1 nogil:
        self.cholesky.forward(x, count)
        self.solve_middle(x, count)
        return self.cholesky.backward(x, count)

    cdef void solve_middle(self, double* x, int count) noexcept nogil:
        self.cholesky.divide(x, count)


@cython.final
cdef class PlainNormalSolver(SparseNormalSolver):
    """`normal`: every term is merged into the sparse matrix."""

    def __init__(self, Partition partition not None, bint by_cholmod=False):
        NormalSolver.__init__(self, partition, "normal", "builtin")
        self.prepare(INT_MAX, 0, by_cholmod)


cdef class SplitSolver(SparseNormalSolver):
    cdef int split(self, int spare, int copies, bint by_cholmod) except -1:
        cdef int t, is_negative, length = self.equations.partition.split_length
        cdef Py_ssize_t order = self.equations.order
        self.withheld = self.memory.ints(self.equations.terms.rows)
        for is_negative in range(2):
            for t in range(self.equations.terms.rows):
                if (
                    row_length(self.equations.terms, t) >= length
                    and has_positive_weight(self.equations, t) != is_negative
                ):
                    self.withheld[self.withheld_count] = t
                    self.withheld_count += 1
        cdef Py_ssize_t capacity = (1 + spare) * <Py_ssize_t> self.withheld_count
        self.prepare(
            length, <double> sizeof(double) * capacity * (copies * order + capacity), by_cholmod
        )
        self.columns = self.memory.doubles(capacity * order)
        self.weight = self.memory.doubles(capacity)
        self.factor_flops += self.withheld_count * (
            2 * self.cholesky.elimination.entries + 2.0 * self.withheld_count * order
        )
        self.solve_flops += 8.0 * self.withheld_count * order
        return 0

    cdef void write_withheld(self) noexcept nogil:
        cdef double* column = self.columns
        cdef int k, t, q
        for k in range(self.withheld_count):
            t = self.withheld[k]
            self.weight[k] = self.equations.weight[t]
            fill(self.equations.order, 0, column)
            for q in range(self.equations.terms.start[t], self.equations.terms.start[t + 1]):
                column[self.equations.terms.index[q]] = self.equations.terms.value[q]
            column += self.equations.order
