"""The `prodchol` step solver: product-form Cholesky (Goldfarb and Scheinberg 2004, 2005).

A diagonal matrix plus one term has the factorization  D + w p p' = F E F',  where F is the identity
plus the strict lower triangle of p beta'. With t_0 = 1 / w and t_j = t_(j-1) + p_j^2 / d_j,

    e_j = d_j t_j / t_(j-1),    beta_j = p_j / (d_j t_j).

So each withheld term adds one factor, which is stored as two vectors. A tiny d_j does no harm.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, isfinite

from ..linalg.vector cimport copy, dot
from .equations cimport NormalSolver
from .normal cimport SplitSolver
from .partition cimport Partition


@cython.final
cdef class ProductFormSolver(SplitSolver):
    cdef double* betas  # beside the columns, which become the vectors p
    cdef double* diagonal
    cdef double* sums  # t_0, t_1, ...

    def __init__(self, Partition partition not None, bint by_cholmod=False):
        NormalSolver.__init__(self, partition, "prodchol", "builtin")
        self.split(0, 2, by_cholmod)
        self.betas = self.memory.doubles(<Py_ssize_t> self.withheld_count * partition.order)
        self.diagonal = self.memory.doubles(partition.order)
        self.sums = self.memory.doubles(partition.order + 1)

    cdef int factor_normal(self) except -1 nogil:
        cdef Py_ssize_t k, n = self.equations.order
        self.assembly.refresh()
        if not self.factor_sparse():
            return 0
        copy(n, self.cholesky.pivot, self.diagonal)
        self.write_withheld()
        self.cholesky.forward(self.columns, self.withheld_count)
        for k in range(self.withheld_count):
            self.add_factor(self.weight[k], self.columns + k * n, self.betas + k * n)
            forward(
                n, self.columns + k * n, self.betas + k * n, self.columns + (k + 1) * n,
                self.withheld_count - k - 1,
            )
        return isfinite(dot(n, self.diagonal, self.assembly.matrix.sign))

    cdef void add_factor(self, double weight, const double* p, double* beta) noexcept nogil:
        cdef double* d = self.diagonal
        cdef double* t = self.sums
        cdef int j, n = self.equations.order
        t[0] = 1 / weight
        for j in range(n):
            beta[j] = p[j] / d[j]
            t[j + 1] = t[j] + p[j] * beta[j]
        if weight < 0:
            # The sums rise towards zero, and rounding must not carry them past it. Summed from
            # the far end they do not cancel.
            t[n] = -max(fabs(t[n]), -DBL_EPSILON * t[0])
            for j in range(n - 1, -1, -1):
                t[j] = t[j + 1] - p[j] * beta[j]
        for j in range(n):
            beta[j] /= t[j + 1]
            d[j] *= t[j + 1] / t[j]

    cdef void solve_middle(self, double* x, int count) noexcept nogil:
        cdef Py_ssize_t j, k, r, n = self.equations.order
        for k in range(self.withheld_count):
            forward(n, self.columns + k * n, self.betas + k * n, x, count)
        for r in range(count):
            for j in range(n):
                x[r * n + j] /= self.diagonal[j]
        for k in range(self.withheld_count - 1, -1, -1):
            backward(n, self.columns + k * n, self.betas + k * n, x, count)


cdef inline void forward(
    Py_ssize_t n, const double* p, const double* beta, double* x, int count
) noexcept nogil:
    """x = F^-1 x, for `count` vectors that lie one after the other."""
    sweep(n, 1, p, beta, x, count)


cdef inline void backward(
    Py_ssize_t n, const double* p, const double* beta, double* x, int count
) noexcept nogil:
    """x = F'^-1 x, likewise."""
    sweep(n, -1, beta + n - 1, p + n - 1, x + n - 1, count)


cdef inline void sweep(
    Py_ssize_t n, int step, const double* a, const double* b, double* x, int count
) noexcept nogil:
    """Subtract from each x_j the multiple a_j of the sum of b_i x_i over the entries passed.

    Each entry waits for the one before, so two vectors take no longer than one.
    """
    cdef Py_ssize_t j
    cdef double first, second
    while count > 0:
        j, first, second = 0, 0, 0
        for _ in range(n):
            x[j] -= a[j] * first
            first += b[j] * x[j]
            if count > 1:
                x[n + j] -= a[j] * second
                second += b[j] * x[n + j]
            j += step
        x, count = x + 2 * n, count - 2
