"""The choice of cliques: those of a chordal extension, merged where that is predicted to pay."""

cimport cython

from ...linalg.elimination cimport Elimination
from ...linalg.sparse cimport SparseMatrix
from ...linalg.symmetric cimport Graph, SymmetricMatrix
from ...memory cimport Memory, checked_index
from ...watch cimport require_time
from .cost cimport Load, clique_cost, merged
from .pattern cimport triangle

# Overlaps cost iterations and accuracy, so they must be predicted to gain this factor.
cdef double LEAST_GAIN = 1.3
# A clique looks for a new parent among this many siblings, which keeps the search linear.
cdef int SIBLINGS_SEARCHED = 32
# Pairs are merged in stages, as if the Newton system's cost doubled each time up to the true one.
# So the clearest gains come first. In one stage, a large clique would swallow all in its reach.
cdef int MERGING_STAGES = 13
# A second ordering is tried if an iteration costs this many flops for each entry of the pattern.
cdef double SECOND_ORDERING_FLOPS = 1e5


cdef Cliques choose_cliques(Pattern pattern, bint insists):
    cdef Graph graph = Graph(SymmetricMatrix(pattern.edges()))
    cdef Forest rival, forest = Forest(pattern, Elimination(graph), not insists)
    if not insists and forest.cost > SECOND_ORDERING_FLOPS * pattern.count:
        rival = Forest(pattern, Elimination(graph, per_node=True), True)
        if rival.cost < forest.cost:
            forest = rival
    return forest.cliques()


@cython.final
cdef class Forest:
    # Children are numbered before their parents, and number `count` stands above all roots.
    cdef Memory memory
    cdef Pattern pattern
    cdef int count
    cdef int* home  # for each vertex, the highest clique that holds it
    cdef int* parent
    cdef int* heir  # the clique that each was merged into, or itself
    cdef int* start  # of each clique's overlap with its parent,
    cdef int* overlap  # a list of vertices
    cdef Load* load
    cdef double cost

    def __init__(self, Pattern pattern not None, Elimination elimination not None, bint merges):
        cdef int k, n = pattern.order
        self.pattern, self.memory = pattern, Memory()
        self.home, self.parent = self.memory.ints(n), self.memory.ints(n + 1)
        self.heir, self.start = self.memory.ints(n + 1), self.memory.ints(n + 1)
        self.load = <Load*> self.memory.allocate(n + 1, sizeof(Load))
        require_time()
        self.find_cliques(elimination)
        self.find_overlaps(elimination)
        self.chain_siblings()
        if merges:
            self.count_unknowns()
            for k in range(MERGING_STAGES - 1, -1, -1):
                self.merge_pairs(0.5**k)
            self.merge_trees()
        for k in range(self.count):
            if self.heir[k] == k:
                self.cost += clique_cost(self.load + k, 1)

    cdef int find_cliques(self, Elimination elimination) except -1:
        """A vertex joins the clique of a child whose column of the factor covers its own."""
        cdef int t, k, up, n = self.pattern.order
        cdef const int* order = elimination.order
        cdef int* joiner = self.memory.ints(n)  # 1 + the place of that child
        cdef double entries = 0
        for t in range(n):
            up = elimination.parent[t]
            if up >= 0 and elimination.below[t] == elimination.below[up] + 1 and not joiner[up]:
                joiner[up] = t + 1
            else:
                self.home[order[t]], self.load[self.count].shared = self.count, elimination.below[t]
                entries += elimination.below[t]
                self.count += 1
                self.start[self.count] = checked_index(entries)
        for t in range(n - 1, -1, -1):
            k, up = self.home[order[t]], elimination.parent[t]
            self.load[k].own += 1
            self.load[k].fill += elimination.below[t] + 1
            if joiner[t]:
                self.home[order[joiner[t] - 1]] = k
            if up < 0 or joiner[up] != t + 1:
                self.parent[k] = self.count if up < 0 else self.home[order[up]]
        for k in range(self.count + 1):
            self.heir[k] = k
        return 0

    cdef int find_overlaps(self, Elimination elimination) except -1:
        """A vertex is in all cliques on the ways up from its lower neighbours to its home."""
        cdef Graph graph = elimination.graph
        cdef int* filled = self.memory.ints(self.count)
        cdef int* latest = self.memory.ints(self.count)  # 1 + the last vertex that it was given
        cdef int v, p, k
        self.overlap = self.memory.ints(self.start[self.count])
        with nogil:
            for v in range(graph.size):
                for p in range(graph.start[v], graph.start[v + 1]):
                    k = self.home[graph.neighbour[p]]
                    while k < self.home[v] and latest[k] != v + 1:
                        self.overlap[self.start[k] + filled[k]], latest[k] = v, v + 1
                        filled[k] += 1
                        k = self.parent[k]
        return 0

    cdef int chain_siblings(self) except -1:
        """Hang a clique below a sibling that holds its whole overlap and has less to bear.

        All overlaps of one clique meet in a dense block of the Newton system. So an arrow pattern
        is cheap as a chain of cliques, and dear as a star.
        """
        cdef int* youngest = self.memory.ints(self.count + 1)  # the child seen last, or 0
        cdef int* elder = self.memory.ints(self.count)  # the sibling seen before
        cdef int k, up, sibling, searched
        with nogil:
            for k in range(self.count):
                self.load[self.parent[k]].overlaps += triangle(self.load[k].shared)
            for k in range(self.count - 1, -1, -1):
                up = self.parent[k]
                sibling, searched = youngest[up], 0
                elder[k], youngest[up] = sibling, k
                while up < self.count and sibling and searched < SIBLINGS_SEARCHED:
                    if self.relieves(sibling, k):
                        self.load[up].overlaps -= triangle(self.load[k].shared)
                        self.load[sibling].overlaps += triangle(self.load[k].shared)
                        self.parent[k] = sibling
                        break
                    sibling, searched = elder[sibling], searched + 1
        return 0

    cdef bint relieves(self, int sibling, int k) noexcept nogil:
        cdef const Load* old = self.load + self.parent[k]
        cdef const Load* new = self.load + sibling
        cdef int p, q = self.start[sibling], end = self.start[sibling + 1]
        if (
            triangle(new.shared) + new.overlaps + triangle(self.load[k].shared)
            > triangle(old.shared) + old.overlaps
        ):
            return False
        for p in range(self.start[k], self.start[k + 1]):  # Both lists increase.
            while q < end and self.overlap[q] < self.overlap[p]:
                q += 1
            if q == end or self.overlap[q] != self.overlap[p]:
                return False
        return True

    cdef inline int home_of_entry(self, int e) noexcept nogil:
        return min(self.home[self.pattern.low[e]], self.home[self.pattern.high[e]])

    cdef int count_unknowns(self) except -1:
        """Follow each unknown up from the cliques that it reaches, to where those ways meet.

        Its lowest clique takes all the entries that it can, as in pieces.pyx.
        """
        cdef SparseMatrix entries = self.pattern.unknowns.transposed()
        cdef int* reached = self.memory.ints(self.count + 1)  # 1 + the last unknown to do so
        cdef int* visited = self.memory.ints(self.count + 1)
        cdef int* is_near = self.memory.ints(self.pattern.order)  # 1 + the last such unknown
        cdef int j, p, e, k, lowest, top
        with nogil:
            for j in range(entries.rows):
                lowest = self.count
                for p in range(entries.start[j], entries.start[j + 1]):
                    lowest = min(lowest, self.home_of_entry(entries.index[p]))
                for p in range(self.start[lowest], self.start[lowest + 1]):
                    is_near[self.overlap[p]] = j + 1
                top, visited[lowest] = lowest, j + 1
                for p in range(entries.start[j], entries.start[j + 1]):
                    e = entries.index[p]
                    k = self.home_of_entry(e)
                    if is_near[self.pattern.low[e]] == is_near[self.pattern.high[e]] == j + 1:
                        k = lowest
                    self.load[k].entries += 1
                    self.load[k].reached += reached[k] != j + 1
                    reached[k] = j + 1
                    while visited[k] != j + 1:
                        if k < top:
                            self.load[k].passed += 1
                            visited[k], k = j + 1, self.parent[k]
                        else:
                            self.load[top].passed += 1
                            top = self.parent[top]
                            visited[top] = j + 1
                self.load[top].finished += 1
        return 0

    cdef int merge_pairs(self, double bias) except -1:
        """Merge children into parents, in rounds. A clique that has just grown waits for the next
        round before it joins its parent, so that sizes along a chain stay even."""
        cdef int* grown = self.memory.ints(self.count)  # in which round
        cdef int k, up, turn = 0
        cdef bint changed = True
        cdef Load both
        cdef double apart
        with nogil:
            while changed:
                changed, turn = False, turn + 1
                for k in range(self.count):
                    if self.heir[k] != k or grown[k] == turn or self.parent[k] == self.count:
                        continue
                    up = self.survivor(self.parent[k])
                    both = merged(self.load + up, self.load + k)
                    apart = clique_cost(self.load + up, bias) + clique_cost(self.load + k, bias)
                    if clique_cost(&both, bias) < apart:
                        self.load[up], self.heir[k], grown[up], changed = both, up, turn, True
        return 0

    cdef int merge_trees(self) except -1:
        """Merge each subtree that is cheaper as one clique, though no pair in it is."""
        cdef Load* whole = <Load*> self.memory.allocate(self.count + 1, sizeof(Load))
        cdef double* cost = self.memory.doubles(self.count + 1)  # of the subtree, at its best
        cdef double* owned = self.memory.doubles(self.count + 1)  # entries in the subtree
        cdef int* collapses = self.memory.ints(self.count + 1)
        cdef int e, k, up
        cdef double single
        with nogil:
            for e in range(self.pattern.count):
                owned[self.survivor(self.home_of_entry(e))] += self.pattern.is_owned[e]
            for k in range(self.count):
                whole[k] = self.load[k]
            for k in range(self.count):
                if self.heir[k] != k:
                    continue
                up, single = self.survivor(self.parent[k]), clique_cost(whole + k, 1)
                if up == self.count:
                    single = min(single, self.detached_cost(whole[k], owned[k])) / LEAST_GAIN
                cost[k] += clique_cost(self.load + k, 1)
                collapses[k] = single < cost[k]
                cost[up] += min(single, cost[k])
                owned[up] += owned[k]
                whole[up] = merged(whole + up, whole + k)
            for k in range(self.count - 1, -1, -1):
                if self.heir[k] != k:
                    continue
                up = self.survivor(self.parent[k])
                if collapses[up]:
                    self.heir[k] = up
                elif collapses[k]:
                    self.load[k] = whole[k]
        return 0

    cdef double detached_cost(self, Load load, double owned) noexcept nogil:
        """That of a whole block once Detach has made a constraint of each entry not owned."""
        load.reached = load.finished = load.entries = (
            triangle(load.own) if self.pattern.is_variable
            else triangle(load.own) - owned + self.pattern.outside
        )
        return clique_cost(&load, 1)

    cdef int survivor(self, int k) noexcept nogil:
        while self.heir[k] != k:
            self.heir[k] = self.heir[self.heir[k]]
            k = self.heir[k]
        return k

    cdef Cliques cliques(self):
        cdef int* number = self.memory.ints(self.count + 1)
        cdef int k, v, p, count = 0, n = self.pattern.order, listed = n
        for k in range(self.count):
            number[k] = count
            if self.heir[k] == k:
                count, listed = count + 1, listed + self.start[k + 1] - self.start[k]
        if count == 1:
            return None
        number[self.count] = -1
        cdef Cliques cliques = Cliques(n, count, listed)
        for v in range(n):
            cliques.own[number[self.survivor(self.home[v])]] += 1
        for k in range(self.count):
            if self.heir[k] == k:
                cliques.parent[number[k]] = number[self.survivor(self.parent[k])]
                listed = cliques.start[number[k]] + cliques.own[number[k]]
                for p in range(self.start[k], self.start[k + 1]):
                    cliques.vertex[listed], listed = self.overlap[p], listed + 1
                cliques.start[number[k] + 1] = listed
        cdef int* filled = self.memory.ints(count)
        for v in range(n):
            k = number[self.survivor(self.home[v])]
            cliques.vertex[cliques.start[k] + filled[k]] = v
            filled[k] += 1
        cliques.lay_out()
        return cliques
