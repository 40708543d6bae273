"""The entries of a semidefinite cone that matter."""

cimport cython
from libc.math cimport sqrt
from libc.string cimport memcpy

from ...linalg.sparse cimport entry_count, row_length
from ...linalg.vector cimport counts_to_starts

# Cliques that overlap cannot beat a cone of lower order than this,
cdef int LEAST_ORDER = 10
# nor one that lacks less than this share of its entries.
cdef double LEAST_ABSENT = 0.25


@cython.final
cdef class Pattern:
    def __init__(self, int order, bint is_variable, int capacity):
        self.order, self.is_variable = order, is_variable
        self.memory = Memory()
        self.low, self.high = self.memory.ints(capacity), self.memory.ints(capacity)
        self.is_owned = self.memory.ints(capacity)

    cdef SparseMatrix edges(self):
        cdef SparseMatrix edges = SparseMatrix(self.order, self.order, self.count)
        cdef int e, count = 0
        for e in range(self.count):
            if self.low[e] < self.high[e]:
                edges.start[self.low[e] + 1] += 1
                edges.index[count] = self.high[e]
                count += 1
        counts_to_starts(self.order, edges.start)
        return edges

    cdef bint is_connected(self) except -1:
        cdef int* link = self.memory.ints(self.order)
        cdef int e, i, j, components = self.order
        for i in range(self.order):
            link[i] = i
        for e in range(self.count):
            i, j = find_root(link, self.low[e]), find_root(link, self.high[e])
            components -= i != j
            link[j] = i
        return components == 1


cdef inline int find_root(int* link, int i) noexcept nogil:
    while link[i] != i:
        link[i] = link[link[i]]
        i = link[i]
    return i


@cython.final
cdef class Survey:
    def __init__(self, ConicForm form not None):
        cdef SparseMatrix A = form.A
        cdef int p, linear = form.cones.start[0]
        cdef SparseMatrix rows = SparseMatrix(linear, form.n, A.start[linear])
        memcpy(rows.start, A.start, (linear + 1) * sizeof(int))
        memcpy(rows.index, A.index, A.start[linear] * sizeof(int))
        for p in range(A.start[linear]):
            rows.value[p] = p
        self.form, self.memory, self.linear_uses = form, Memory(), rows.transposed()
        self.cone_uses, self.number = self.memory.ints(form.n), self.memory.ints(form.n + linear)
        for p in range(A.start[linear], entry_count(A)):
            self.cone_uses[A.index[p]] += 1

    cdef bint is_owned(self, int row) noexcept nogil:
        if row_length(self.form.A, row) != 1:
            return False
        cdef int j = self.form.A.index[self.form.A.start[row]]
        return self.cone_uses[j] == 1 and row_length(self.form.P, j) == 0

    cdef bint is_free(self, int row) noexcept nogil:
        if not self.is_owned(row):
            return False
        cdef int j = self.form.A.index[self.form.A.start[row]]
        return self.form.q[j] == 0 and row_length(self.linear_uses, j) == 0

    cdef Pattern pattern(self, int k):
        cdef int first = self.form.cones.start[k], size = self.form.cones.start[k + 1] - first
        cdef int i, j, row = first, zero = 0, free = 0, order = <int> sqrt(2.0 * size)
        cdef const int* start = self.form.A.start
        cdef const double* b = self.form.b
        with nogil:
            for j in range(order):
                for i in range(row + 1, row + order - j):
                    if start[i] == start[i + 1]:
                        zero += b[i] == 0
                    else:
                        free += self.is_free(i)
                row += order - j
        cdef int absent = max(zero, free)
        if absent < max(order - 1, 1):  # Not even one vertex can be cut off.
            return None
        cdef Pattern pattern = Pattern(order, free > zero, size - absent)
        self.list_entries(pattern, first)
        if (order < LEAST_ORDER or absent < LEAST_ABSENT * size) and pattern.is_connected():
            return None
        self.list_unknowns(pattern, first)
        return pattern

    cdef int list_entries(self, Pattern pattern, int first) except -1:
        cdef const int* start = self.form.A.start
        cdef const double* b = self.form.b
        cdef int i, j, row = first - 1
        cdef bint is_variable = pattern.is_variable
        with nogil:
            for j in range(pattern.order):
                for i in range(j, pattern.order):
                    row += 1
                    if i > j and (
                        self.is_free(row) if is_variable
                        else start[row] == start[row + 1] and b[row] == 0
                    ):
                        continue
                    pattern.low[pattern.count], pattern.high[pattern.count] = j, i
                    pattern.is_owned[pattern.count] = self.is_owned(row)
                    pattern.count += 1
        return 0

    cdef int list_unknowns(self, Pattern pattern, int first) except -1:
        cdef SparseMatrix A = self.form.A, source = self.linear_uses if pattern.is_variable else A
        cdef int e, p, row, count = 0, distinct = 0, linear = self.form.cones.start[0]
        cdef Py_ssize_t capacity = pattern.count
        # The row of `source` that lists each entry's unknowns, or -1 if it makes one of its own.
        cdef int* listing = pattern.memory.ints(pattern.count)
        for e in range(pattern.count):
            row = listing[e] = first + svec_place(pattern.order, pattern.high[e], pattern.low[e])
            if pattern.is_owned[e]:
                pattern.outside += row_length(self.linear_uses, A.index[A.start[row]])
            if pattern.is_variable:
                listing[e] = A.index[A.start[row]] if pattern.is_owned[e] else -1
            if listing[e] >= 0:
                capacity += row_length(source, listing[e])
        pattern.outside = min(pattern.outside, linear)

        cdef SparseMatrix unknowns = SparseMatrix(pattern.count, 0, capacity)
        for e in range(pattern.count):
            if listing[e] < 0:
                unknowns.index[count] = distinct
                count, distinct = count + 1, distinct + 1
            else:
                for p in range(source.start[listing[e]], source.start[listing[e] + 1]):
                    if self.number[source.index[p]] == 0:
                        distinct += 1
                        self.number[source.index[p]] = distinct
                    unknowns.index[count] = self.number[source.index[p]] - 1
                    count += 1
            unknowns.start[e + 1] = count
        for e in range(pattern.count):
            if listing[e] >= 0:
                for p in range(source.start[listing[e]], source.start[listing[e] + 1]):
                    self.number[source.index[p]] = 0
        unknowns.columns, pattern.unknowns = distinct, unknowns
        return 0
