"""The sparse factorization behind the normal equations: CHOLMOD's, or the built-in one."""

cimport cython
from libc.string cimport memcpy

from ..memory cimport checked_index, double_array, doubles_of, ints_of
from .elimination cimport choose_elimination
from .panel cimport pivot_noise
from .sparse cimport SparseMatrix, entry_count, row_length
from .symmetric cimport Graph
from .vector cimport copy

import numpy as np

from .cholmod import CholmodFactor, cholmod_module

# After this many failures in a row the matrix is taken to stay singular, and CHOLMOD is dropped.
cdef int MOST_FAILURES = 3


@cython.final
cdef class SparseCholesky:
    def __init__(self, SymmetricMatrix matrix not None):
        cdef int i
        cdef bint is_definite = matrix.order > 0
        self.matrix = matrix
        self.memory = Memory()
        self.permuted = self.memory.doubles(2 * <Py_ssize_t> matrix.order)
        for i in range(matrix.order):
            is_definite &= matrix.sign[i] > 0
        if is_definite and cholmod_module() is not None:
            self.analyse_by_cholmod()
        else:
            self.elimination = choose_elimination(Graph(matrix))

    cdef int analyse_by_cholmod(self) except -1:
        cdef SparseMatrix edges = self.matrix.edges
        cdef int i, n = self.matrix.order, count = checked_index(<double> entry_count(edges) + n)
        starts, indices = np.empty(n + 1, np.intc), np.empty(count, np.intc)
        cdef int* start = ints_of(starts, n + 1)
        cdef int* index = ints_of(indices, count)
        for i in range(n):
            start[i] = edges.start[i] + i
            index[start[i]] = i
            memcpy(
                index + start[i] + 1, edges.index + edges.start[i],
                row_length(edges, i) * sizeof(int),
            )
        start[n] = count
        self.cholmod, self.by_cholmod = CholmodFactor(starts, indices), True
        self.cholmod_values = doubles_of(self.cholmod.values, count)
        self.cholmod_node = ints_of(self.cholmod.order, n)
        self.cholmod_pivot = doubles_of(self.cholmod.pivots, n)
        self.elimination = Elimination(Graph(self.matrix), self.cholmod.order)
        return 0

    cdef int allocate(self) except -1:
        if not self.by_cholmod and self.ldl is None:
            self.ldl = SparseLDL(self.matrix, self.elimination)
        return 0

    cdef int factor(self) except -1 nogil:
        self.by_cholmod = self.cholmod is not None and self.factor_by_cholmod()
        if self.by_cholmod:
            self.node, self.pivot, self.failures = self.cholmod_node, self.cholmod_pivot, 0
            return 1
        if self.cholmod is not None:
            self.failures += 1
            with gil:
                if self.failures == MOST_FAILURES:
                    self.cholmod = None
                self.allocate()
        self.node, self.pivot = self.ldl.structure.node, self.ldl.pivots.value
        return self.ldl.factor()

    cdef int factor_by_cholmod(self) except -1 nogil:
        """Returns whether every pivot is sound."""
        cdef const int* start = self.matrix.edges.start
        cdef const double* diagonal = self.matrix.diagonal
        cdef double* column
        cdef int j
        for j in range(self.matrix.order):
            column = self.cholmod_values + start[j] + j
            column[0] = diagonal[j]
            copy(start[j + 1] - start[j], self.matrix.edges.value + start[j], column + 1)
        with gil:
            if not self.cholmod.factor():
                return 0
        for j in range(self.matrix.order):
            if not self.cholmod_pivot[j] > pivot_noise(diagonal[self.cholmod_node[j]]) > 0:
                return 0
        return 1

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

    cdef int substitute(self, double* x, int count, bint transposed) except -1 nogil:
        """x = L^-1 x, or x = L'^-1 x, for one or two vectors."""
        cdef Py_ssize_t length = <Py_ssize_t> count * self.matrix.order
        if self.by_cholmod:
            with gil:
                solved = self.cholmod.substitute(double_array(x, length), transposed)
                copy(length, doubles_of(solved, length), x)
        else:
            self.ldl.substitute(x, count, transposed)
        return 0
