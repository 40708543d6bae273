"""A greedy fill-reducing ordering on the quotient graph.

An eliminated vertex becomes an element: the clique of its neighbours, stored as one list. Degrees
are the approximate ones of Amestoy, Davis and Duff (1996), and the next pivot is the vertex of
least approximate fill, or least such fill for each node (Rothberg and Eisenstat 1998).
"""

cimport cython
from libc.math cimport sqrt
from libc.stdlib cimport free, qsort, realloc
from libc.string cimport memcpy

from ..memory cimport Memory, checked_index
from ..watch cimport require_time
from .vector cimport fill_ints

# A vertex with more than DENSE_FACTOR sqrt(size) neighbours is ordered last without a search,
# because rescanning its list at each neighbour's elimination would take quadratic time.
cdef double DENSE_FACTOR = 5
cdef int DENSE_LEAST = 32
# A vertex with this few neighbours, and a pivot of its own, would be an early choice anyway.
# Taking all of them at once spares their neighbours a rescan for each.
cdef int LEAF_LENGTH = 4
# Queue buckets for each unit of sqrt(fill): enough to tell small fills apart.
cdef int BUCKETS_PER_UNIT = 2
# The time limit is looked at whenever the new cliques have had this many members in all.
cdef int WATCHED_MEMBERS = 8192

cdef enum:
    NONE = -1
    IS_LEAF = -2  # in `outside`, until the search begins


cdef struct Vertex:
    # As a variable it lists `elements` elements and then variables, in `lists`.
    # As an element it lists variables, in `cliques`.
    int start
    int length
    int elements
    int weight  # of all the vertices merged into this variable; 0 once it is not one
    int degree  # a variable's approximate external degree, an element's weight; NONE if absorbed
    int stamp  # the last pivot to have reached it
    int outside  # an element's weight outside that pivot's clique
    int bucket
    int before  # in its bucket
    int after
    int follower  # the next vertex merged into the same variable
    int last_follower


cdef struct Ranked:
    int degree
    int vertex


cdef int by_degree(const void* left, const void* right) noexcept nogil:
    cdef const Ranked* a = <const Ranked*> left
    cdef const Ranked* b = <const Ranked*> right
    return a.degree - b.degree if a.degree != b.degree else a.vertex - b.vertex


@cython.final
cdef class QuotientGraph:
    cdef Memory memory
    cdef int size, bucket_count, lowest_bucket, remaining_weight, ordered, comparison
    cdef int cliques_used, cliques_capacity
    cdef bint per_node
    cdef unsigned int hash_mask
    cdef Vertex* vertex
    cdef int* lists
    cdef int* cliques
    cdef int* bucket_head
    cdef int* hash_head
    cdef int* seen
    cdef int* order

    def __init__(self, Graph graph):
        cdef int g
        self.size = graph.size
        for g in range(self.size):
            self.remaining_weight += graph.weight[g]
        self.bucket_count = BUCKETS_PER_UNIT * self.remaining_weight + 2
        while self.hash_mask < <unsigned int> self.size // 4:
            self.hash_mask = 2 * self.hash_mask + 1
        self.memory = Memory()
        self.vertex = <Vertex*> self.memory.allocate(self.size, sizeof(Vertex))
        self.lists = self.memory.ints(graph.start[self.size])
        self.bucket_head = self.memory.ints(self.bucket_count)
        self.hash_head = self.memory.ints(self.hash_mask + 1)
        self.seen = self.memory.ints(self.size)
        memcpy(self.lists, graph.neighbour, graph.start[self.size] * sizeof(int))
        fill_ints(self.bucket_count, NONE, self.bucket_head)
        fill_ints(self.hash_mask + 1, NONE, self.hash_head)

    def __dealloc__(self):
        free(self.cliques)

    cdef int run(self, Graph graph, int* order) except -1 nogil:
        cdef int pivot, members = 0, sparse_count = self.size - self.set_dense_aside(graph, order)
        self.order = order
        self.eliminate_leaves(graph)
        self.fill_queue(graph)
        while self.ordered < sparse_count:
            while self.bucket_head[self.lowest_bucket] == NONE:
                self.lowest_bucket += 1
            pivot = self.bucket_head[self.lowest_bucket]
            self.dequeue(pivot)
            self.emit(pivot)
            self.form_clique(pivot, True)
            members += 1 + self.vertex[pivot].length
            if members >= WATCHED_MEMBERS:
                members = 0
                require_time()
            self.weigh_elements(pivot)
            self.prune_members(pivot)
            self.merge_twins(pivot)
            self.requeue_members(pivot)
        return 0

    cdef int set_dense_aside(self, Graph graph, int* order) except -1 nogil:
        """Set up the vertices, put the dense ones at the end of `order`, and count them."""
        cdef double limit = max(DENSE_LEAST, DENSE_FACTOR * sqrt(self.size))
        cdef Ranked* dense = <Ranked*> self.memory.allocate(self.size, sizeof(Ranked))
        cdef Vertex* v
        cdef int g, count = 0
        for g in range(self.size):
            v = self.vertex + g
            v.start, v.length = graph.start[g], graph.start[g + 1] - graph.start[g]
            v.stamp, v.follower, v.last_follower = NONE, NONE, g
            if v.length > limit:
                dense[count] = Ranked(v.length, g)
                count += 1
            else:
                v.weight = graph.weight[g]
        qsort(dense, count, sizeof(Ranked), by_degree)
        for g in range(count):
            order[self.size - count + g] = dense[g].vertex
        return count

    cdef int eliminate_leaves(self, Graph graph) except -1 nogil:
        """Eliminate the leading vertices, and then short ones, no two of them adjacent."""
        cdef Vertex* v
        cdef int g, length
        for length in range(-1, LEAF_LENGTH + 1):
            for g in range(self.size):
                v = self.vertex + g
                if v.weight == 0 or v.stamp != NONE or graph.is_weak[g]:
                    continue
                if length == (-1 if graph.is_leading[g] else v.length):
                    self.emit(g)
                    self.form_clique(g, False)
                    v.outside = IS_LEAF
        return 0

    cdef void fill_queue(self, Graph graph) noexcept nogil:
        cdef Vertex* v
        cdef int g, joined
        for g in range(self.size - 1, -1, -1):
            v = self.vertex + g
            if v.weight == 0:
                continue
            joined = self.count_neighbours(g)
            if graph.is_weak[g] and v.elements == 0:
                # It waits until a neighbour's elimination adds to its diagonal.
                self.enqueue(g, self.bucket_count - 1)
            else:
                self.enqueue(g, self.score(v, joined))

    cdef int count_neighbours(self, int g) noexcept nogil:
        """Move the leaves to the front of a variable's list, and find its exact degree.

        Returns the weight of the other variables in its largest element.
        """
        cdef Vertex* v = self.vertex + g
        cdef int* entries = self.lists + v.start
        cdef const Vertex* other
        cdef int j, k, joined = 0
        self.comparison += 1
        self.seen[g] = self.comparison
        for j in range(v.length):
            other = self.vertex + entries[j]
            if other.outside != IS_LEAF:
                v.degree += self.weight_if_new(entries[j])
                continue
            for k in range(other.length):
                v.degree += self.weight_if_new(self.cliques[other.start + k])
            joined = max(joined, other.degree - v.weight)
            entries[j], entries[v.elements] = entries[v.elements], entries[j]
            v.elements += 1
        return joined

    cdef inline int weight_if_new(self, int g) noexcept nogil:
        cdef bint is_new = self.seen[g] != self.comparison
        self.seen[g] = self.comparison
        return self.vertex[g].weight * is_new

    cdef inline void enqueue(self, int g, int bucket) noexcept nogil:
        cdef Vertex* v = self.vertex + g
        v.bucket, v.before, v.after = bucket, NONE, self.bucket_head[bucket]
        if v.after != NONE:
            self.vertex[v.after].before = g
        self.bucket_head[bucket] = g
        self.lowest_bucket = min(self.lowest_bucket, bucket)

    cdef inline void dequeue(self, int g) noexcept nogil:
        cdef Vertex* v = self.vertex + g
        if v.after != NONE:
            self.vertex[v.after].before = v.before
        if v.before != NONE:
            self.vertex[v.before].after = v.after
        else:
            self.bucket_head[v.bucket] = v.after

    cdef inline void emit(self, int g) noexcept nogil:
        """Append a variable, and those merged into it, to the order."""
        self.remaining_weight -= self.vertex[g].weight
        self.vertex[g].weight = 0
        while g != NONE:
            self.order[self.ordered] = g
            self.ordered += 1
            g = self.vertex[g].follower

    cdef int reserve_clique(self) except -1 nogil:
        cdef void* grown
        if self.cliques_used > self.cliques_capacity - self.size:
            self.cliques_capacity = checked_index(2.0 * (self.cliques_used + self.size))
            grown = realloc(self.cliques, self.cliques_capacity * sizeof(int))
            if grown == NULL:
                with gil:
                    raise MemoryError("coneprog ran out of memory while ordering the system")
            self.cliques = <int*> grown
        return 0

    cdef int form_clique(self, int pivot, bint is_queued) except -1 nogil:
        """Turn the pivot into the element that joins its variables and absorbs its elements."""
        cdef Vertex* p = self.vertex + pivot
        cdef Vertex* e
        cdef int k, begin = self.cliques_used
        self.reserve_clique()
        p.degree = 0
        for k in range(p.elements):
            e = self.vertex + self.lists[p.start + k]
            if e.degree != NONE:
                self.add_members(pivot, self.cliques + e.start, e.length)
                e.degree = NONE
        self.add_members(pivot, self.lists + p.start + p.elements, p.length - p.elements)
        p.start, p.length = begin, self.cliques_used - begin
        for k in range(p.length if is_queued else 0):
            self.dequeue(self.cliques[begin + k])
        return 0

    cdef inline void add_members(self, int pivot, const int* members, int count) noexcept nogil:
        cdef Vertex* v
        cdef int k
        for k in range(count):
            v = self.vertex + members[k]
            if v.weight > 0 and v.stamp != pivot:
                v.stamp = pivot
                self.vertex[pivot].degree += v.weight
                self.cliques[self.cliques_used] = members[k]
                self.cliques_used += 1

    cdef void weigh_elements(self, int pivot) noexcept nogil:
        """Find, for each element that meets the new clique, its weight outside of it."""
        cdef Vertex* p = self.vertex + pivot
        cdef Vertex* v
        cdef Vertex* e
        cdef int k, j
        for k in range(p.length):
            v = self.vertex + self.cliques[p.start + k]
            for j in range(v.elements):
                e = self.vertex + self.lists[v.start + j]
                e.outside = (e.outside if e.stamp == pivot else e.degree) - v.weight
                e.stamp = pivot

    cdef void prune_members(self, int pivot) noexcept nogil:
        """Drop from each member's list what the new element covers, and file it by a hash."""
        cdef Vertex* p = self.vertex + pivot
        cdef Vertex* v
        cdef int k, g
        for k in range(p.length):
            g = self.cliques[p.start + k]
            v = self.vertex + g
            v.bucket = self.prune(v, pivot) & self.hash_mask
            if v.length == 1:
                # Only the new element is left: eliminating this variable now adds no fill.
                p.degree -= v.weight
                self.emit(g)
                v.degree = NONE
            else:
                v.after, self.hash_head[v.bucket] = self.hash_head[v.bucket], g

    cdef inline unsigned int prune(self, Vertex* v, int pivot) noexcept nogil:
        cdef int* entries = self.lists + v.start
        cdef Vertex* other
        cdef int j, g, kept = 0, kept_elements, degree = 0
        cdef unsigned int checksum = 0
        for j in range(v.elements):
            g = entries[j]
            other = self.vertex + g
            if other.outside > 0:
                degree += other.outside
                checksum += g
                entries[kept] = g
                kept += 1
            else:
                other.degree = NONE
        kept_elements = kept
        for j in range(v.elements, v.length):
            g = entries[j]
            other = self.vertex + g
            if other.weight > 0 and other.stamp != pivot:
                degree += other.weight
                checksum += g
                entries[kept] = g
                kept += 1
        # The pivot, or an element that it absorbed, has just left the list, so there is room.
        entries[kept] = entries[kept_elements]
        entries[kept_elements] = pivot
        v.elements, v.length, v.degree = kept_elements + 1, kept + 1, min(v.degree, degree)
        return checksum

    cdef void merge_twins(self, int pivot) noexcept nogil:
        """Merge members that have the same list, since they will be eliminated together."""
        cdef Vertex* p = self.vertex + pivot
        cdef Vertex* v
        cdef int k, g
        for k in range(p.length):
            v = self.vertex + self.cliques[p.start + k]
            g, self.hash_head[v.bucket] = self.hash_head[v.bucket], NONE
            while g != NONE:
                if self.vertex[g].weight > 0 and self.vertex[g].after != NONE:
                    self.absorb_twins(self.vertex + g)
                g = self.vertex[g].after

    cdef void absorb_twins(self, Vertex* v) noexcept nogil:
        cdef Vertex* twin
        cdef int j, g = v.after
        self.comparison += 1
        for j in range(v.length):
            self.seen[self.lists[v.start + j]] = self.comparison
        while g != NONE:
            twin = self.vertex + g
            if twin.weight > 0 and twin.length == v.length:
                j = 0
                while j < v.length and self.seen[self.lists[twin.start + j]] == self.comparison:
                    j += 1
                if j == v.length:
                    v.weight, twin.weight = v.weight + twin.weight, 0
                    self.vertex[v.last_follower].follower = g
                    v.last_follower = twin.last_follower
            g = twin.after

    cdef void requeue_members(self, int pivot) noexcept nogil:
        cdef Vertex* p = self.vertex + pivot
        cdef Vertex* v
        cdef int k, g, kept = 0
        for k in range(p.length):
            g = self.cliques[p.start + k]
            v = self.vertex + g
            if v.weight > 0:
                v.degree = min(v.degree + p.degree, self.remaining_weight) - v.weight
                self.enqueue(g, self.score(v, p.degree - v.weight))
                self.cliques[p.start + kept] = g
                kept += 1
        p.length = kept
        self.cliques_used = p.start + kept

    cdef inline int score(self, const Vertex* v, double joined) noexcept nogil:
        """The queue bucket of a variable, `joined` of whose neighbours already form a clique."""
        cdef double fill = max(v.degree * (v.degree - 1.0) - joined * (joined - 1), 0.0)
        return 1 + <int> (BUCKETS_PER_UNIT * sqrt(fill / v.weight if self.per_node else fill))


cdef int order_by_minimum_fill(Graph graph, bint per_node, int* order) except -1:
    cdef QuotientGraph quotient = QuotientGraph(graph)
    quotient.per_node = per_node
    with nogil:
        quotient.run(graph, order)
    return 0
