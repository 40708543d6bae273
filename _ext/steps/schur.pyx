"""The `schur` step solver: the modified Schur complement method (K. D. Andersen 1996).

With U = |D|^-1/2 V and J the signs of D, the middle factor is |D|^1/2 (J + U W U') |D|^1/2, and

    (J + U W U')^-1 = J - J U Z^-1 U'J,    Z = W^-1 + U'J U,

where the complement Z is small and dense. This fails if the sparse part S is nearly singular, as it
is when only withheld terms hold up some rows. Those rows' diagonal entries are therefore raised in
S, and each raise is taken back by one more withheld term, with a negative weight.
"""

cimport cython
from libc.math cimport fabs, sqrt

from ..linalg.blas cimport gemv
from ..linalg.dense cimport DenseCholesky
from ..linalg.vector cimport axpy, copy, fill
from .equations cimport NormalSolver
from .normal cimport SplitSolver
from .partition cimport Partition

# If S^-1 magnifies a withheld column by m, the error of a solve can reach eps m^2.
cdef double MOST_MAGNIFICATION = 1e5


@cython.final
cdef class SchurSolver(SplitSolver):
    cdef DenseCholesky complement
    cdef readonly int raised_count  # in the last factorization
    cdef int* raised  # rows
    cdef double* size  # each row's diagonal entry, with the withheld columns' part
    cdef double* inverse_root  # |D|^-1/2
    cdef double* sign  # J
    cdef double* with_signs
    cdef double* residual
    cdef double* small  # a vector of the complement's order

    def __init__(self, Partition partition not None, bint by_cholmod=False):
        NormalSolver.__init__(self, partition, "schur", "builtin")
        # Withholding k terms lowers the rank by at most k, so k raises are enough.
        self.split(1, 1, by_cholmod)
        self.complement = DenseCholesky(2 * self.withheld_count)
        self.raised = self.memory.ints(self.withheld_count)
        self.small = self.memory.doubles(2 * self.withheld_count)
        self.size = self.memory.doubles(partition.order)
        self.inverse_root = self.memory.doubles(partition.order)
        self.sign = self.memory.doubles(partition.order)
        self.with_signs = self.memory.doubles(partition.order)
        self.residual = self.memory.doubles(partition.order)

    cdef int factor_normal(self) except -1 nogil:
        self.assembly.refresh()
        self.raised_count = 0
        if not self.factor_sparse():
            return 0
        self.write_withheld()
        self.cholesky.forward(self.columns, self.withheld_count)
        if self.is_nearly_singular():
            self.cholesky.divide(self.columns, self.withheld_count)
            self.cholesky.backward(self.columns, self.withheld_count)
            self.measure_rows()
            self.choose_rows()
            self.write_withheld()
            self.raise_diagonal()
            self.cholesky.forget_repairs()
            if not self.factor_sparse():
                return 0
            self.cholesky.forward(self.columns, self.withheld_count + self.raised_count)
        self.complement.order = self.withheld_count + self.raised_count
        self.form_complement()
        return self.complement.factor()

    cdef inline bint is_column(self, int k) noexcept nogil:
        """A cone's low-rank terms cannot hold up S, which has the diagonal of the same cone."""
        return not self.equations.partition.is_low_rank[self.equations.eliminated[self.withheld[k]]]

    cdef bint is_nearly_singular(self) noexcept nogil:
        """Whether w g' S^-1 g is large for a withheld column."""
        cdef Py_ssize_t j, k, n = self.equations.order
        cdef double total
        for k in range(self.withheld_count):
            if self.is_column(k):
                total = 0
                for j in range(n):
                    total += self.columns[k * n + j] ** 2 / self.cholesky.pivot[j]
                if self.weight[k] * total > MOST_MAGNIFICATION:
                    return True
        return False

    cdef void measure_rows(self) noexcept nogil:
        cdef const int* start = self.equations.terms.start
        cdef const double* value = self.equations.terms.value
        cdef int k, q, n = self.equations.order
        copy(n, self.assembly.matrix.diagonal, self.size)
        for k in range(self.withheld_count):
            if self.is_column(k):
                for q in range(start[self.withheld[k]], start[self.withheld[k] + 1]):
                    self.size[self.equations.terms.index[q]] += self.weight[k] * value[q] ** 2

    cdef void choose_rows(self) noexcept nogil:
        """The columns of S^-1 G are dominated by the vectors that S nearly annihilates. Gaussian
        elimination on them finds one row for each, even where no pivot of S is small."""
        cdef Py_ssize_t i, k, later, top, n = self.equations.order
        cdef const double* y
        for k in range(self.withheld_count):
            if not self.is_column(k):
                continue
            y, top = self.columns + k * n, 0
            for i in range(self.equations.positive_count):
                if self.size[i] * y[i] ** 2 > self.size[top] * y[top] ** 2:
                    top = i
            if self.weight[k] * self.size[top] * y[top] ** 2 > MOST_MAGNIFICATION**2:
                self.raised[self.raised_count] = top
                self.raised_count += 1
                for later in range(k + 1, self.withheld_count):
                    axpy(n, -self.columns[later * n + top] / y[top], y, self.columns + later * n)
                    self.columns[later * n + top] = 0

    cdef void raise_diagonal(self) noexcept nogil:
        cdef double* diagonal = self.assembly.matrix.diagonal
        cdef Py_ssize_t i, k, n = self.equations.order
        for k in range(self.withheld_count, self.withheld_count + self.raised_count):
            i = self.raised[k - self.withheld_count]
            diagonal[i] += self.size[i]
            fill(n, 0, self.columns + k * n)
            self.columns[k * n + i], self.weight[k] = 1, -self.size[i]

    cdef void form_complement(self) noexcept nogil:
        """Turn V into U, and write Z. With positive weights first, its pivots have W's signs."""
        cdef Py_ssize_t j, k, n = self.equations.order, order = self.complement.order
        cdef double* z = self.complement.values
        for j in range(n):
            self.inverse_root[j] = 1 / sqrt(fabs(self.cholesky.pivot[j]))
            self.sign[j] = 1 if self.cholesky.pivot[j] > 0 else -1
        fill(order * order, 0, z)
        for k in range(order):
            for j in range(n):
                self.columns[k * n + j] *= self.inverse_root[j]
            z[k * order + k] = 1 / self.weight[k]
            self.complement.sign[k] = 1 if self.weight[k] > 0 else -1
        self.complement.add_gram(1, self.columns, n)
        for j in range(n):
            if self.sign[j] < 0:  # this row of U counts negatively
                for k in range(order):
                    self.small[k] = self.columns[k * n + j]
                self.complement.add_products(-2, self.small, 1)

    cdef void solve_middle(self, double* x, int count) noexcept nogil:
        # The formula subtracts nearly equal vectors where a weight is large, and the weight then
        # magnifies the rounding. One refinement here costs far less than one of the whole step.
        cdef int j, k, n = self.equations.order, order = self.complement.order
        cdef double* residual = self.residual
        if order == 0:
            self.cholesky.divide(x, count)
            return
        for _ in range(count):
            for j in range(n):
                x[j] = residual[j] = x[j] * self.inverse_root[j]
            self.apply_inverse(x)
            gemv(b"T", n, order, 1, self.columns, n, x, 0, self.small)
            for k in range(order):
                self.small[k] *= self.weight[k]
            for j in range(n):
                residual[j] -= self.sign[j] * x[j]
            gemv(b"N", n, order, -1, self.columns, n, self.small, 1, residual)
            self.apply_inverse(residual)
            for j in range(n):
                x[j] = (x[j] + residual[j]) * self.inverse_root[j]
            x += n

    cdef void apply_inverse(self, double* x) noexcept nogil:
        """x = (J + U W U')^-1 x."""
        cdef int j, n = self.equations.order, order = self.complement.order
        for j in range(n):
            self.with_signs[j] = self.sign[j] * x[j]
        gemv(b"T", n, order, 1, self.columns, n, self.with_signs, 0, self.small)
        self.complement.solve(self.small, 1)
        gemv(b"N", n, order, -1, self.columns, n, self.small, 1, x)
        for j in range(n):
            x[j] *= self.sign[j]
