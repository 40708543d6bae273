"""Dense Cholesky factorization with signs and pivot repair.

LAPACK stops at a bad pivot and leaves the matrix spoilt. So it is given one diagonal block at a
time, and only that block is kept aside, to be redone with repairs if need be.
"""

cimport cython
from libc.math cimport fabs, isfinite, sqrt
from scipy.linalg.cython_blas cimport dsyrk, dtrsm, dtrsv
from scipy.linalg.cython_lapack cimport dpotrf

from ..watch cimport halts_before
from .panel cimport accept_pivot, pivot_noise
from .vector cimport axpy, copy, dot, fill, scale

# Wide enough for the update by a block to run at the full speed of BLAS.
cdef int BLOCK = 96


@cython.final
cdef class DenseCholesky:
    def __init__(self, int capacity):
        self.order = capacity
        self.memory = Memory()
        self.values = self.memory.doubles(<Py_ssize_t> capacity * capacity)
        self.sign = self.memory.doubles(capacity)
        self.saved_block = self.memory.doubles(min(capacity, BLOCK) * BLOCK)
        self.pivots = Pivots(
            self.sign, self.memory.doubles(capacity), self.memory.doubles(capacity), 0, 0
        )
        fill(capacity, 1, self.sign)

    cdef inline double* diagonal_entry(self, int j) noexcept nogil:
        return self.values + <Py_ssize_t> j * (self.order + 1)

    cdef void load(self, SymmetricMatrix matrix, const int* place, double multiple) noexcept nogil:
        cdef const int* index = matrix.edges.index
        cdef const double* value = matrix.edges.value
        cdef Py_ssize_t i, j, n = self.order
        cdef int node, p
        for j in range(n):
            fill(n - j, 0, self.diagonal_entry(j))
        for node in range(matrix.order):
            j = place[node]
            if j < 0:
                continue
            self.diagonal_entry(j)[0] = multiple * matrix.diagonal[node]
            for p in range(matrix.edges.start[node], matrix.edges.start[node + 1]):
                i = place[index[p]]
                if i >= 0:
                    self.values[min(i, j) * n + max(i, j)] += multiple * value[p]

    cdef void add_products(self, double multiple, const double* a, int depth) noexcept nogil:
        if self.order > 0 and not halts_before(<double> depth * self.order * self.order):
            syrk(b"N", self.order, depth, multiple, a, self.order, self.values, self.order)

    cdef void add_gram(self, double multiple, const double* a, int height) noexcept nogil:
        if self.order > 0:
            syrk(b"T", self.order, height, multiple, a, height, self.values, self.order)

    cdef bint factor(self) noexcept nogil:
        cdef int j, width, first = 0
        for j in range(self.order):
            self.pivots.mass[j] = fabs(self.diagonal_entry(j)[0])
        while first < self.order:
            width = 1
            while (
                width < min(BLOCK, self.order - first)
                and self.sign[first + width] == self.sign[first]
            ):
                width += 1
            if halts_before(<double> width * (self.order - first) * (self.order - first)):
                return False
            if not self.factor_block(first, width):
                self.repair_block(first, width)
            self.update_rest(first, width)
            first += width
        return isfinite(dot(self.order, self.pivots.value, self.pivots.mass))

    cdef bint factor_block(self, int first, int width) noexcept nogil:
        """Keep a diagonal block aside and factor it. False if a pivot needs repair."""
        cdef double* column
        cdef double least
        cdef int j, failure = 0
        for j in range(width):
            column = self.diagonal_entry(first + j)
            scale(width - j, self.sign[first], column, column)
            copy(width - j, column, self.saved_block + j * BLOCK)
        dpotrf(b"L", &width, self.diagonal_entry(first), &self.order, &failure)
        for j in range(first, first + width):
            self.pivots.value[j] = self.sign[j] * self.diagonal_entry(j)[0] ** 2
            least = max(pivot_noise(self.pivots.mass[j]), self.pivots.least)
            failure |= not fabs(self.pivots.value[j]) > least
        return not failure

    cdef void repair_block(self, int first, int width) noexcept nogil:
        """Factor the block that was kept aside, a column at a time."""
        cdef double sign = self.sign[first], root
        cdef double* column
        cdef const double* earlier
        cdef int j, k
        for j in range(width):
            column = self.diagonal_entry(first + j)
            copy(width - j, self.saved_block + j * BLOCK, column)
            for k in range(j):
                earlier = self.diagonal_entry(first + k) + j - k
                axpy(width - j, -earlier[0], earlier, column)
            root = sqrt(sign * accept_pivot(&self.pivots, first + j, sign * column[0]))
            scale(width - j, 1 / root, column, column)
            column[0] = root

    cdef void update_rest(self, int first, int width) noexcept nogil:
        """Finish the columns under a factored block, and subtract them from the later ones."""
        cdef int i, j, n = self.order, height = n - first - width
        cdef double sign = self.sign[first]
        cdef double* block = self.diagonal_entry(first)
        cdef double* mass = self.pivots.mass + first + width
        cdef const double* column
        if height == 0:
            return
        dtrsm(b"R", b"L", b"T", b"N", &height, &width, &sign, block, &n, block + width, &n)
        for j in range(width):
            column = block + width + <Py_ssize_t> j * n
            for i in range(height):
                mass[i] += column[i] * column[i]
        syrk(b"N", height, width, -sign, block + width, n, self.diagonal_entry(first + width), n)

    cdef void solve(self, double* x, int count) noexcept nogil:
        cdef int j, n = self.order, step = 1
        if n == 0:
            return
        for _ in range(count):
            dtrsv(b"L", b"N", b"N", &n, self.values, &n, x, &step)
            for j in range(n):
                x[j] *= self.sign[j]
            dtrsv(b"L", b"T", b"N", &n, self.values, &n, x, &step)
            x += n


cdef inline void syrk(
    char transpose, int n, int k, double alpha, const double* a, int lda, double* c, int ldc
) noexcept nogil:
    """C += alpha op(A) op(A)' in the lower triangle, where op(A) is n by k."""
    cdef double beta = 1
    dsyrk(b"L", &transpose, &n, &k, &alpha, <double*> a, &lda, &beta, c, &ldc)
