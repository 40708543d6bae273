"""The choice of an ordering, by the cost of the factorization that it leads to."""

cimport cython
from libc.string cimport memcpy

from ..memory cimport int_array, ints_of
from .minimum_fill cimport order_by_minimum_fill
from .vector cimport fill_ints

from .cholmod import cholmod_order

# A further ordering is tried if one factorization takes more than this many flops for each edge of
# the graph. Then the flops that it tends to save in some fifteen of them pay for its time.
cdef double SECOND_ORDERING_FLOPS = 1000
cdef double DISSECTION_FLOPS = 20000

cdef enum:
    NONE = -1


@cython.final
cdef class Elimination:
    def __init__(self, Graph graph not None, order=None, bint per_node=False):
        """Analyse the given int32 permutation, or else the built-in ordering."""
        cdef Memory scratch = Memory()
        cdef int k, n = graph.size
        cdef int* place = scratch.ints(n)
        cdef int* work = scratch.ints(2 * n)
        self.graph = graph
        self.memory = Memory()
        self.order = self.memory.ints(n)
        self.parent = self.memory.ints(n)
        self.below = self.memory.ints(n)
        if order is None:
            order_by_minimum_fill(graph, per_node, self.order)
        else:
            memcpy(self.order, ints_of(order, n), n * sizeof(int))
        with nogil:
            for k in range(n):
                place[self.order[k]] = k
            self.build_tree(place, work)
            self.postorder(place, work, work + n)
            self.count_rows(place, work, work + n)

    def permutation(self):
        """The vertices in the order of their elimination."""
        return int_array(self.order, self.graph.size)

    cdef void build_tree(self, const int* place, int* ancestor) noexcept nogil:
        """The elimination tree, by path compression (Liu 1990)."""
        cdef int k, p, j, following
        for k in range(self.graph.size):
            self.parent[k] = ancestor[k] = NONE
            for p in range(self.graph.start[self.order[k]], self.graph.start[self.order[k] + 1]):
                j = place[self.graph.neighbour[p]]
                while NONE < j < k:
                    following, ancestor[j] = ancestor[j], k
                    if following == NONE:
                        self.parent[j] = k
                    j = following

    cdef void postorder(self, int* place, int* size, int* slot) noexcept nogil:
        """Renumber so that every subtree is contiguous, which changes no fill."""
        cdef int k, g, up, n = self.graph.size, roots_end = n
        fill_ints(n, 1, size)
        for k in range(n):
            if self.parent[k] != NONE:
                size[self.parent[k]] += size[k]
        # Hand out ranges from the top down; slot[k] is where k's next child's range ends.
        for k in range(n - 1, -1, -1):
            up = self.parent[k]
            if up == NONE:
                slot[k] = roots_end - 1
                roots_end -= size[k]
            else:
                slot[k] = slot[up] - 1
                slot[up] -= size[k]
            place[self.order[k]] = slot[k]
        for k in range(n):
            up = self.parent[k]
            slot[place[self.order[k]]] = NONE if up == NONE else place[self.order[up]]
        memcpy(self.parent, slot, n * sizeof(int))
        for g in range(n):
            self.order[place[g]] = g

    cdef void count_rows(self, const int* place, int* ancestor, int* previous) noexcept nogil:
        """Column counts in nearly linear time (Gilbert, Ng and Peyton 1994).

        Row i of L covers the paths from its earlier neighbours up to i. Each path adds the row
        at its start and takes it away where it meets the previous one, so that sums over
        subtrees count every row once.
        """
        cdef int k, p, i, g, weight
        cdef double width, rows
        for k in range(self.graph.size):
            ancestor[k] = previous[k] = k
        for k in range(self.graph.size):
            for p in range(self.graph.start[self.order[k]], self.graph.start[self.order[k] + 1]):
                g = self.graph.neighbour[p]
                i, weight = place[g], self.graph.weight[g]
                if i > k:
                    self.below[k] += weight
                    self.below[find_root(ancestor, previous[i])] -= weight
                    previous[i] = k
            if self.parent[k] != NONE:
                ancestor[k] = self.parent[k]
                self.below[self.parent[k]] += self.below[k]
            width = self.graph.weight[self.order[k]]
            rows = self.below[k] + (width + 1) / 2
            self.entries += width * rows
            self.flops += width * rows * rows


cdef inline int find_root(int* ancestor, int k) noexcept nogil:
    while ancestor[k] != k:
        ancestor[k] = ancestor[ancestor[k]]
        k = ancestor[k]
    return k


cpdef Elimination choose_elimination(Graph graph):
    cdef Elimination best = Elimination(graph)
    cdef double edges = graph.start[graph.size] / 2.0
    if best.flops > SECOND_ORDERING_FLOPS * edges > 0:
        best = cheaper(best, Elimination(graph, per_node=True))
    if best.flops > DISSECTION_FLOPS * edges > 0:
        order = cholmod_order(graph.to_scipy(), int_array(graph.is_leading, graph.size) != 0)
        if order is not None:
            best = cheaper(best, Elimination(graph, order))
    return best


cdef Elimination cheaper(Elimination first, Elimination second):
    return second if second.flops < first.flops else first
