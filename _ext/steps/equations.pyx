"""The normal equations as a sum of rank-one terms, and the passage to and from them.

A node with pivot p and edges g leaves -g g' / p on the kept nodes. A LOW_RANK cone's last two nodes
have edges u and v to its other ones, whose pivots are D. Once those are gone the two have edges to
the kept nodes instead, and none to each other, because u' D^-1 v = 0.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs

from ..linalg.sparse cimport entry_count, row_product
from ..linalg.vector cimport counts_to_starts
from ..memory cimport checked_index
from .nodes cimport LOW_RANK, Block
from .partition cimport EARLY, KEPT, LATE

# The pivot of an eliminated free variable or equality, for data scaled to 1. Dividing by less
# would drown the other terms; refinement takes out the error that this much causes.
cdef double WEAK_PIVOT = 1e-6


@cython.final
cdef class NormalEquations:
    def __init__(self, Partition partition not None):
        self.partition, self.order = partition, partition.order
        self.matrix = partition.system.matrix
        cdef int count = self.matrix.order - self.order
        self.memory = Memory()
        self.kept = self.memory.ints(self.order)
        self.place = self.memory.ints(self.matrix.order)
        self.terms = SparseMatrix(count, self.order, checked_index(partition.entries))
        self.weight = self.memory.doubles(count)
        self.eliminated = self.memory.ints(count)
        self.source = self.memory.ints(<int> partition.entries)
        self.work = self.memory.doubles(self.order)
        self.number_nodes()
        self.list_terms()

    cdef void number_nodes(self) noexcept nogil:
        cdef const int* role = self.partition.role
        cdef int i, t, positive = 0, negative, early = 0, late
        for i in range(self.matrix.order):
            self.early_count += role[i] == EARLY
            self.positive_count += role[i] == KEPT and self.matrix.sign[i] != self.partition.side
        negative, late = self.positive_count, self.early_count
        for i in range(self.matrix.order):
            if role[i] == EARLY:
                self.place[i], early = -1 - early, early + 1
            elif role[i] == LATE:
                self.place[i], late = -1 - late, late + 1
            elif self.matrix.sign[i] == self.partition.side:
                self.place[i], negative = negative, negative + 1
            else:
                self.place[i], positive = positive, positive + 1
            if role[i] == KEPT:
                self.kept[self.place[i]] = i
            else:
                t = -1 - self.place[i]
                self.eliminated[t], self.terms.start[t + 1] = i, self.partition.length[i]
        counts_to_starts(self.terms.rows, self.terms.start)

    cdef int list_terms(self) except -1:
        """List the entries as they come, each with its edge for a value, and then sort them."""
        cdef Memory scratch = Memory()
        cdef SparseMatrix edges = self.matrix.edges, terms = self.terms
        cdef int* filled = scratch.ints(terms.rows)
        cdef const int* support
        cdef const Block* block
        cdef int i, k, p, q, t, here, there
        with nogil:
            for i in range(self.matrix.order):
                here = self.place[i]
                for p in range(edges.start[i], edges.start[i + 1]):
                    there = self.place[edges.index[p]]
                    if (here < 0) != (there < 0):
                        t = -1 - min(here, there)
                        q = terms.start[t] + filled[t]
                        terms.index[q], terms.value[q] = max(here, there), p
                        filled[t] += 1
            for k in range(self.partition.system.nodes.form.cones.count):
                block = self.partition.system.nodes.block + k
                i = block.node + block.size
                if block.treatment == LOW_RANK and self.partition.role[i] == LATE:
                    support = self.partition.system.nodes.support + block.support
                    for t in range(-1 - self.place[i], 1 - self.place[i]):
                        for p in range(block.reach):
                            terms.index[terms.start[t] + p] = self.place[support[p]]
        if not has_sorted_rows(terms):
            self.terms = terms.transposed().transposed()
        for q in range(entry_count(terms)):
            self.source[q] = <int> self.terms.value[q]
        return 0

    cdef void refresh(self) noexcept nogil:
        cdef const double* edge = self.matrix.edges.value
        cdef double* value = self.terms.value
        cdef double pivot
        cdef int t, q, node
        for q in range(self.terms.start[self.early_count]):
            value[q] = edge[self.source[q]]
        for t in range(self.early_count):
            node = self.eliminated[t]
            pivot = fabs(self.matrix.diagonal[node])
            if self.matrix.is_weak[node]:
                pivot = max(pivot, WEAK_PIVOT)
            self.weight[t] = self.partition.side * self.matrix.sign[node] / pivot
        for t in range(self.early_count, self.terms.rows):
            self.refresh_late(t)

    cdef void refresh_late(self, int t) noexcept nogil:
        cdef const int* start = self.terms.start
        cdef const int* index = self.terms.index
        cdef double* value = self.terms.value
        cdef int p, q, early, node = self.eliminated[t]
        cdef double edge, multiplier, sign = self.matrix.sign[node]
        cdef double pivot = self.matrix.diagonal[node]
        for p in range(self.matrix.edges.start[node], self.matrix.edges.start[node + 1]):
            early, edge = -1 - self.place[self.matrix.edges.index[p]], self.matrix.edges.value[p]
            multiplier = edge * self.partition.side * self.weight[early]
            pivot -= multiplier * edge
            add_entries(self.terms, start[early], start[early + 1], -multiplier, self.work)
        for q in range(start[t], start[t + 1]):
            value[q], self.work[index[q]] = self.work[index[q]], 0
        # 1 - v' D^-1 v cancels near the boundary of the cone, and rounding must not turn its sign.
        self.weight[t] = self.partition.side * sign / max(sign * pivot, DBL_EPSILON)

    cdef void reduce(self, double* x, double* rhs) noexcept nogil:
        # Each eliminated node's entry of x is divided by its pivot, which is side / weight.
        cdef double multiple, side = self.partition.side
        cdef int i, t, node
        for i in range(self.order):
            rhs[i] = -side * x[self.kept[i]]
        for t in range(self.terms.rows):
            node = self.eliminated[t]
            if t >= self.early_count:
                x[node] -= row_product(self.matrix.edges, node, x)
            multiple = self.weight[t] * x[node]
            x[node] = side * multiple
            add_entries(self.terms, self.terms.start[t], self.terms.start[t + 1], multiple, rhs)

    cdef void expand(self, const double* solution, double* x) noexcept nogil:
        cdef const int* index = self.matrix.edges.index
        cdef const double* edge = self.matrix.edges.value
        cdef double side = self.partition.side
        cdef int i, t, p, node
        for i in range(self.order):
            x[self.kept[i]] = solution[i]
        for t in range(self.terms.rows):
            node = self.eliminated[t]
            x[node] -= side * self.weight[t] * term_product(self.terms, t, solution)
            if t >= self.early_count:
                for p in range(self.matrix.edges.start[node], self.matrix.edges.start[node + 1]):
                    x[index[p]] -= side * self.weight[-1 - self.place[index[p]]] * edge[p] * x[node]


cdef bint has_sorted_rows(SparseMatrix matrix) noexcept nogil:
    cdef int i, p
    for i in range(matrix.rows):
        for p in range(matrix.start[i] + 1, matrix.start[i + 1]):
            if matrix.index[p] < matrix.index[p - 1]:
                return False
    return True


cdef class NormalSolver(StepSolver):
    def __init__(self, Partition partition not None, str name, str factorization):
        StepSolver.__init__(self, partition.system, name, factorization)
        self.equations = NormalEquations(partition)
        self.memory = Memory()
        self.rhs = self.memory.doubles(2 * <Py_ssize_t> partition.order)
        self.solve_flops = 4 * partition.entries

    cdef int factor(self) except -1 nogil:
        self.equations.refresh()
        return self.factor_normal()

    cdef int solve(self, double* x, int count) except -1 nogil:
        cdef Py_ssize_t r, full = self.system.matrix.order, order = self.equations.order
        for r in range(count):
            self.equations.reduce(x + r * full, self.rhs + r * order)
        self.solve_normal(self.rhs, count)
        for r in range(count):
            self.equations.expand(self.rhs + r * order, x + r * full)
        return 0

    cdef int factor_normal(self) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int solve_normal(self, double* x, int count) except -1 nogil:
        with gil:
            raise NotImplementedError
