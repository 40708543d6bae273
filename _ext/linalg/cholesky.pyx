"""The factorization behind the sparse step solvers: the built-in one, or CHOLMOD's."""

cimport cython

from .elimination cimport choose_elimination
from .symmetric cimport Graph
from .vector cimport copy, fill

# For each entry of the factor: its value, and a share of its row numbers and stored zeros.
cdef double BYTES_PER_ENTRY = 10
# CHOLMOD stores a row number with each value, and hands out a copy of both.
cdef double CHOLMOD_BYTES_PER_ENTRY = 28


@cython.final
cdef class SparseCholesky:
    def __init__(self, SymmetricMatrix matrix not None, bint wants_cholmod=False):
        self.matrix = matrix
        self.memory = Memory()
        self.by_cholmod = wants_cholmod and matrix.order > 0
        self.elimination = choose_elimination(Graph(matrix))

    cdef double size(self) noexcept:
        cdef double each = CHOLMOD_BYTES_PER_ENTRY if self.by_cholmod else BYTES_PER_ENTRY
        return each * self.elimination.entries

    cdef int allocate(self) except -1:
        if self.permuted == NULL:
            self.permuted = self.memory.doubles(2 * <Py_ssize_t> self.matrix.order)
        if self.by_cholmod:
            self.cholmod = CholmodLDL(self.matrix, self.elimination)
            self.cholmod.pivots.least = self.least_pivot
            self.cholmod.pivots.substitute = self.substitute_pivot
        else:
            self.ldl = SparseLDL(self.matrix, self.elimination)
            self.ldl.pivots.least = self.least_pivot
            self.ldl.pivots.substitute = self.substitute_pivot
        return 0

    cdef int factor(self) except -1 nogil:
        self.by_cholmod = self.cholmod is not None and self.cholmod.factor()
        if self.by_cholmod:
            self.node, self.pivot = self.cholmod.node, self.cholmod.pivots.value
            return 1
        if self.ldl is None:
            with gil:
                self.allocate()
        self.node, self.pivot = self.ldl.structure.node, self.ldl.pivots.value
        return self.ldl.factor()

    cdef void forget_repairs(self) noexcept nogil:
        if self.cholmod is not None:
            fill(self.matrix.order, 0, self.cholmod.shift)

    cdef void solve(self, double* x, int count) noexcept nogil:
        cdef Py_ssize_t j, r, n = self.matrix.order
        if not self.by_cholmod:
            self.ldl.solve(x, count)
            return
        for r in range(count):
            for j in range(n):
                self.permuted[r * n + j] = x[r * n + self.node[j]]
        self.cholmod.forward(self.permuted, count)
        self.divide(self.permuted, count)
        self.cholmod.backward(self.permuted, count)
        for r in range(count):
            for j in range(n):
                x[r * n + self.node[j]] = self.permuted[r * n + j]

    cdef int forward(self, double* x, int count) except -1 nogil:
        cdef int j, r, pair
        cdef Py_ssize_t n = self.matrix.order
        while count > 0:
            pair = min(count, 2)
            copy(pair * n, x, self.permuted)
            for r in range(pair):
                for j in range(n):
                    x[r * n + j] = self.permuted[r * n + self.node[j]]
            self.substitute(x, pair, False)
            x, count = x + pair * n, count - pair
        return 0

    cdef int backward(self, double* x, int count) except -1 nogil:
        cdef int j, r, pair
        cdef Py_ssize_t n = self.matrix.order
        while count > 0:
            pair = min(count, 2)
            copy(pair * n, x, self.permuted)
            self.substitute(self.permuted, pair, True)
            for r in range(pair):
                for j in range(n):
                    x[r * n + self.node[j]] = self.permuted[r * n + j]
            x, count = x + pair * n, count - pair
        return 0

    cdef void divide(self, double* x, int count) noexcept nogil:
        cdef int j
        for _ in range(count):
            for j in range(self.matrix.order):
                x[j] /= self.pivot[j]
            x += self.matrix.order

    cdef void substitute(self, double* x, int count, bint transposed) noexcept nogil:
        """x = L^-1 x, or x = L'^-1 x, for one or two vectors."""
        if self.by_cholmod and transposed:
            self.cholmod.backward(x, count)
        elif self.by_cholmod:
            self.cholmod.forward(x, count)
        else:
            self.ldl.substitute(x, count, transposed)
