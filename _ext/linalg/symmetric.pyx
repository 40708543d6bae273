"""A sparse quasi-definite matrix, and its graph."""

cimport cython

from ..memory cimport checked_index, double_array, doubles_of, int_array
from .sparse cimport entry_count
from .vector cimport copy, counts_to_starts, fill, fill_ints

import numpy as np
import scipy.sparse


@cython.final
cdef class SymmetricMatrix:
    def __init__(self, SparseMatrix edges not None):
        cdef int i
        self.edges = edges
        self.order = self.group_count = edges.rows
        self.memory = Memory()
        self.diagonal = self.memory.doubles(self.order)
        self.sign = self.memory.doubles(self.order)
        self.group_start = self.memory.ints(self.order + 1)
        self.is_weak = self.memory.ints(self.order)
        self.is_leading = self.memory.ints(self.order)
        fill(self.order, 1, self.sign)
        for i in range(self.order + 1):
            self.group_start[i] = i

    @staticmethod
    def from_scipy(matrix, signs):
        """A copy of a symmetric matrix whose pivots should have these signs."""
        matrix = scipy.sparse.csr_array(matrix, dtype=float)
        cdef SymmetricMatrix result = SymmetricMatrix(
            SparseMatrix.from_scipy(scipy.sparse.triu(matrix, 1))
        )
        diagonal, signs = np.array(matrix.diagonal()), np.array(signs, dtype=float)
        copy(result.order, doubles_of(diagonal, result.order), result.diagonal)
        copy(result.order, doubles_of(signs, result.order), result.sign)
        for i in range(result.order):
            result.is_weak[i] = result.diagonal[i] == 0
        return result

    def to_scipy(self):
        """A copy with both triangles."""
        edges = self.edges.to_scipy()
        return edges + edges.T + scipy.sparse.diags_array(double_array(self.diagonal, self.order))


@cython.final
cdef class Graph:
    def __init__(self, SymmetricMatrix matrix not None):
        cdef Memory scratch = Memory()
        cdef int* group = scratch.ints(matrix.order)
        cdef int* work = scratch.ints(matrix.group_count)
        cdef int g, first
        self.size = matrix.group_count
        self.memory = Memory()
        self.start = self.memory.ints(self.size + 1)
        self.neighbour = self.memory.ints(checked_index(2.0 * entry_count(matrix.edges)))
        self.weight = self.memory.ints(self.size)
        self.is_weak = self.memory.ints(self.size)
        self.is_leading = self.memory.ints(self.size)
        with nogil:
            for g in range(self.size):
                first = matrix.group_start[g]
                self.weight[g] = matrix.group_start[g + 1] - first
                self.is_weak[g] = matrix.is_weak[first]
                self.is_leading[g] = matrix.is_leading[first]
                fill_ints(self.weight[g], g, group + first)
            self.connect(matrix, group, work)
            self.drop_repeats(work)

    cdef void connect(self, SymmetricMatrix matrix, const int* group, int* cursor) noexcept nogil:
        """List each group's edges, as its first node has them."""
        cdef const int* start = matrix.edges.start
        cdef const int* index = matrix.edges.index
        cdef int g, h, p, node
        for g in range(self.size):
            node = matrix.group_start[g]
            self.start[g + 1] += start[node + 1] - start[node]
            for p in range(start[node], start[node + 1]):
                self.start[group[index[p]] + 1] += 1
        counts_to_starts(self.size, self.start)
        for g in range(self.size):
            cursor[g] = self.start[g]
        for g in range(self.size):
            node = matrix.group_start[g]
            for p in range(start[node], start[node + 1]):
                h = group[index[p]]
                self.neighbour[cursor[g]] = h
                self.neighbour[cursor[h]] = g
                cursor[g] += 1
                cursor[h] += 1

    cdef void drop_repeats(self, int* last_seen) noexcept nogil:
        cdef int g, h, p, begin, kept = 0
        fill_ints(self.size, -1, last_seen)
        for g in range(self.size):
            begin, self.start[g] = self.start[g], kept
            for p in range(begin, self.start[g + 1]):
                h = self.neighbour[p]
                self.neighbour[kept] = h
                kept += last_seen[h] != g
                last_seen[h] = g
        self.had_repeats = kept < self.start[self.size]
        self.start[self.size] = kept

    def to_scipy(self):
        """The adjacency matrix, as a csc_matrix."""
        count = self.start[self.size]
        index, start = int_array(self.neighbour, count), int_array(self.start, self.size + 1)
        return scipy.sparse.csc_matrix((np.ones(count), index, start), (self.size, self.size))
