"""The sparse normal matrix: its pattern once, its values in every iteration."""

cimport cython

from ..linalg.sparse cimport SparseMatrix, row_length
from ..linalg.vector cimport counts_to_starts, fill, fill_ints
from ..memory cimport checked_index
from .equations cimport add_entries

from .budget import require_memory

# For each entry of the matrix: 12 here, 8 in its graph, as much again for the ordering or for
# CHOLMOD's copies, and at least 8 in the factor.
cdef double BYTES_PER_ENTRY = 48


@cython.final
cdef class SparseAssembly:
    def __init__(self, NormalEquations equations not None, int length, str name):
        cdef int t
        cdef double longest = 0
        self.equations, self.length = equations, length
        for t in range(equations.terms.rows):
            if row_length(equations.terms, t) < length:
                longest = max(longest, row_length(equations.terms, t))
                self.flops += (<double> row_length(equations.terms, t)) ** 2
        # One clique may already be too much, and then counting all entries would take long.
        require_memory(name, BYTES_PER_ENTRY * longest * longest / 2)
        self.memory = Memory()
        self.row = self.memory.doubles(equations.order)
        self.list_terms()
        self.list_core()
        self.make_pattern(name)
        fill(
            equations.order - equations.positive_count, -1,
            self.matrix.sign + equations.positive_count,
        )

    cdef int list_terms(self) except -1:
        cdef SparseMatrix terms = self.equations.terms
        cdef int t, q
        self.terms.start = self.memory.ints(terms.columns + 2)
        for t in range(terms.rows):
            if row_length(terms, t) < self.length:
                for q in range(terms.start[t], terms.start[t + 1]):
                    self.terms.start[terms.index[q] + 2] += 1
        make_room(&self.terms, terms.columns, self.memory)
        for t in range(terms.rows):
            if row_length(terms, t) < self.length:
                for q in range(terms.start[t], terms.start[t + 1]):
                    append(&self.terms, terms.index[q], t, q)
        return 0

    cdef int list_core(self) except -1:
        cdef SparseMatrix edges = self.equations.matrix.edges
        cdef const int* kept = self.equations.kept
        cdef int i, j, p, order = self.equations.order
        self.core.start = self.memory.ints(order + 2)
        for i in range(order):
            for p in range(edges.start[kept[i]], edges.start[kept[i] + 1]):
                j = self.equations.place[edges.index[p]]
                self.core.start[max(i, j) + 2] += j >= 0
        make_room(&self.core, order, self.memory)
        for i in range(order):
            for p in range(edges.start[kept[i]], edges.start[kept[i] + 1]):
                j = self.equations.place[edges.index[p]]
                if j >= 0:
                    append(&self.core, max(i, j), min(i, j), p)
        self.core_slot = self.memory.ints(self.core.start[order])
        return 0

    cdef int find_neighbours(self, int j, int* last_seen, int* found) noexcept nogil:
        """Write the rows before j that have an entry in column j, and return their number."""
        cdef const int* start = self.equations.terms.start
        cdef const int* index = self.equations.terms.index
        cdef int i, p, q, count = 0
        for p in range(self.core.start[j], self.core.start[j + 1]):
            i = found[count] = self.core.item[p]
            count += last_seen[i] != j
            last_seen[i] = j
        for p in range(self.terms.start[j], self.terms.start[j + 1]):
            if count == j:
                break
            for q in range(start[self.terms.item[p]], self.terms.entry[p]):
                i = found[count] = index[q]
                count += last_seen[i] != j
                last_seen[i] = j
        return count

    cdef int make_pattern(self, str name) except -1:
        cdef Memory scratch = Memory()
        cdef int i, j, p, order = self.equations.order
        cdef int* last_seen = scratch.ints(order)
        cdef int* found = scratch.ints(order)
        cdef int* cursor = scratch.ints(order)
        cdef double total = 0
        with nogil:
            fill_ints(order, -1, last_seen)
            for j in range(order):
                for p in range(self.find_neighbours(j, last_seen, found)):
                    cursor[found[p]] += 1
            for i in range(order):
                total += cursor[i]
        require_memory(name, BYTES_PER_ENTRY * total)
        cdef SparseMatrix edges = SparseMatrix(order, order, checked_index(total))
        with nogil:
            for i in range(order):
                edges.start[i + 1], cursor[i] = edges.start[i] + cursor[i], edges.start[i]
            fill_ints(order, -1, last_seen)
            for j in range(order):
                for p in range(self.find_neighbours(j, last_seen, found)):
                    edges.index[cursor[found[p]]] = j
                    cursor[found[p]] += 1
                for p in range(self.core.start[j], self.core.start[j + 1]):
                    self.core_slot[p] = cursor[self.core.item[p]] - 1
        self.matrix = SymmetricMatrix(edges)
        return 0

    cdef void refresh(self) noexcept nogil:
        cdef const int* start = self.equations.terms.start
        cdef const double* value = self.equations.terms.value
        cdef const double* edge = self.equations.matrix.edges.value
        cdef const int* column = self.matrix.edges.index
        cdef double* out = self.matrix.edges.value
        cdef double* row = self.row
        cdef double multiple, side = self.equations.partition.side
        cdef int i, p, t, first
        for i in range(self.matrix.order):
            row[i] = -side * self.equations.matrix.diagonal[self.equations.kept[i]]
            for p in range(self.terms.start[i], self.terms.start[i + 1]):
                t, first = self.terms.item[p], self.terms.entry[p]
                multiple = self.equations.weight[t] * value[first]
                add_entries(self.equations.terms, first, start[t + 1], multiple, row)
            self.matrix.diagonal[i], row[i] = row[i], 0
            for p in range(self.matrix.edges.start[i], self.matrix.edges.start[i + 1]):
                out[p], row[column[p]] = row[column[p]], 0
        for p in range(self.core.start[self.matrix.order]):
            out[self.core_slot[p]] -= side * edge[self.core.entry[p]]


cdef int make_room(Lists* lists, int count, Memory memory) except -1:
    """With the length of list i in start[i + 2], prepare for `append`, which moves it down."""
    counts_to_starts(count, lists.start + 1)
    lists.item = memory.ints(lists.start[count + 1])
    lists.entry = memory.ints(lists.start[count + 1])
    return 0


cdef inline void append(Lists* lists, int i, int item, int entry) noexcept nogil:
    lists.item[lists.start[i + 1]], lists.entry[lists.start[i + 1]] = item, entry
    lists.start[i + 1] += 1
