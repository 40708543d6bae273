"""The symbolic factorization: supernodes, their rows, and every index map that LDL' needs."""

cimport cython
from libc.stdlib cimport qsort
from libc.string cimport memcpy

from ..memory cimport checked_index
from .sparse cimport entry_count
from .subtrees cimport cut_tree, shared_time, side_by_side_time, supernode_time
from .symmetric cimport Graph
from .vector cimport counts_to_starts, fill_ints

# Wider supernodes are cut, so that the unused upper triangles of their panels stay small.
cdef int WIDEST = 192
# A supernode with at most this many rows below it writes its update through a stored map. The
# map grows with the square of the rows, and beyond this it costs more than it saves.
cdef int MAPPED_ROWS = 14
# A child joins its parent while the panel's stored zeros stay under ZERO_SHARE of its entries
# plus what the overhead of one more supernode is worth: ZEROS_PER_ROW for each row.
cdef double ZERO_SHARE = 0.04
cdef double ZEROS_PER_ROW = 0.15
# Supernodes are put in order of height and shape within runs of this many, which is
# short enough for their data to stay in cache.
cdef int RUN_LENGTH = 2048

cdef enum:
    NONE = -1
    # Widths and row counts from these on count as one shape.
    WIDTHS = 4
    LENGTHS = 16


cdef int amalgamate(Elimination elimination, int* top) except -1:
    """Merge vertices into supernodes; top[k] becomes the last vertex of k's."""
    cdef Memory scratch = Memory()
    cdef int k, up, n = elimination.graph.size
    cdef const int* below = elimination.below
    cdef const int* parent = elimination.parent
    cdef int* width = scratch.ints(n)
    cdef double* zeros = scratch.doubles(n)
    cdef double merged, stored_zeros
    with nogil:
        for k in range(n):
            top[k], width[k] = k, elimination.graph.weight[elimination.order[k]]
        # First the merges that store no zero, so that a small sibling cannot block them.
        for k in range(n):
            up = parent[k]
            if up != NONE and below[k] == width[up] + below[up] and width[k] < WIDEST:
                top[k] = up
                width[up] += width[k]
        resolve_tops(n, top)
        for k in range(n):
            if top[k] != k or parent[k] == NONE:
                continue
            up = top[parent[k]]
            merged = width[k] + width[up]
            stored_zeros = zeros[k] + zeros[up] + <double> width[k] * (
                width[up] + below[up] - below[k]
            )
            if merged <= WIDEST and stored_zeros <= (
                (ZERO_SHARE * merged + ZEROS_PER_ROW) * (below[up] + merged / 2)
            ):
                top[k], width[up], zeros[up] = up, <int> merged, stored_zeros
        resolve_tops(n, top)
    return 0


cdef int schedule(
    Elimination elimination, const int* top, const int* width, int* tops, int count
) except -1:
    """Put the tops of one part's supernodes, given children first, in the order of elimination.

    Supernodes of one height in the tree do not depend on each other. With those of one shape side
    by side, the processor overlaps their work and predicts the lengths of their short loops.
    """
    cdef Memory scratch = Memory()
    cdef int k, t, up, length, capacity = min(count, RUN_LENGTH)
    cdef int* height = scratch.ints(capacity)
    cdef int* shape = scratch.ints(capacity)
    cdef int* places = scratch.ints(2 * capacity)
    cdef int* start = scratch.ints(max(capacity, WIDTHS * LENGTHS) + 1)
    with nogil:
        while count > 0:
            length = min(count, RUN_LENGTH)
            fill_ints(length, 0, height)
            for t in range(length):
                k, places[t] = tops[t], t
                shape[t] = min(width[k], WIDTHS - 1) * LENGTHS + min(
                    elimination.below[k], LENGTHS - 1
                )
                if elimination.parent[k] != NONE:
                    up = place_in(tops, t + 1, length, top[elimination.parent[k]])
                    if up != NONE:
                        height[up] = max(height[up], height[t] + 1)
            sort_by(shape, WIDTHS * LENGTHS, length, places, places + length, start)
            sort_by(height, length, length, places + length, places, start)
            for t in range(length):
                places[t] = tops[places[t]]
            memcpy(tops, places, length * sizeof(int))
            tops, count = tops + length, count - length
    return 0


cdef inline int place_in(const int* items, int begin, int end, int item) noexcept nogil:
    """Where an item stands among increasing ones, or NONE. It is usually near the beginning."""
    cdef int middle, step = 1
    while begin + step < end and items[begin + step] <= item:
        begin, step = begin + step, 2 * step
    end = min(begin + step, end)
    while end - begin > 1:
        middle = (begin + end) // 2
        if items[middle] <= item:
            begin = middle
        else:
            end = middle
    return begin if begin < end and items[begin] == item else NONE


cdef void sort_by(
    const int* key, int keys, int count, const int* items, int* out, int* start
) noexcept nogil:
    """A stable counting sort."""
    cdef int i
    fill_ints(keys + 1, 0, start)
    for i in range(count):
        start[key[items[i]] + 1] += 1
    counts_to_starts(keys, start)
    for i in range(count):
        out[start[key[items[i]]]] = items[i]
        start[key[items[i]]] += 1


cdef void resolve_tops(int n, int* top) noexcept nogil:
    cdef int k
    for k in range(n - 1, -1, -1):
        top[k] = top[top[k]]


@cython.final
cdef class Supernodes:
    def __init__(self, SymmetricMatrix matrix not None, Elimination elimination not None):
        cdef Memory scratch = Memory()
        cdef int* top = scratch.ints(matrix.group_count)
        cdef int* vertex = scratch.ints(matrix.group_count)
        cdef int* column = scratch.ints(matrix.order)  # of each node
        cdef int* owner = scratch.ints(matrix.order)  # the supernode of each column
        cdef int k, node, j = 0
        self.order = matrix.order
        self.memory = Memory()
        self.node = self.memory.ints(self.order)
        self.edge_slot = self.memory.ints(entry_count(matrix.edges))

        amalgamate(elimination, top)
        self.lay_out(elimination, top, vertex)
        for k in range(matrix.group_count):
            for node in range(matrix.group_start[vertex[k]], matrix.group_start[vertex[k] + 1]):
                self.node[j], column[node] = node, j
                j += 1
        for k in range(self.count):
            fill_ints(self.supernode[k].width, k, owner + self.supernode[k].first)
        self.list_rows(matrix, elimination, vertex, column, owner)
        self.list_updates(owner)
        with nogil:
            self.place_entries(matrix, column, owner)
        self.give_aliases()

    def predicted_gain(self, int threads):
        """The speed-up of the factorization and the substitutions that the tree allows."""
        cdef double time, part_time, total = 0, below = 0, largest = 0, trunk = 0
        cdef int t, k
        for t in range(self.parts + 1):
            part_time = 0
            for k in range(self.part_start[t], self.part_start[t + 1]):
                time = supernode_time(self.supernode[k].width, self.supernode[k].below)
                total += time
                if t < self.parts:
                    part_time += time
                else:
                    trunk += shared_time(time, threads)
            below, largest = below + part_time, max(largest, part_time)
        return total / (trunk + side_by_side_time(below, largest, threads))

    cdef int lay_out(self, Elimination elimination, const int* top, int* vertex) except -1:
        """Size the supernodes, and write the vertices in their final order."""
        cdef Memory scratch = Memory()
        cdef int k, t, n = elimination.graph.size, first = 0, placed = 0
        cdef int* slot = scratch.ints(n)  # first the number of a supernode's vertices
        cdef int* width = scratch.ints(n)
        cdef int* tops = scratch.ints(n)
        cdef Supernode* s
        cdef double rows = 0, values = 0, targets = 0
        for k in range(n):
            slot[top[k]] += 1
            width[top[k]] += elimination.graph.weight[elimination.order[k]]
        cdef int* part = scratch.ints(n)
        self.parts = cut_tree(elimination, top, width, part)
        self.part_start = self.memory.ints(self.parts + 3)
        for k in range(n):
            self.part_start[part[k] + 2] += top[k] == k
        counts_to_starts(self.parts + 1, self.part_start + 1)
        for k in range(n):
            if top[k] == k:
                tops[self.part_start[part[k] + 1]] = k
                self.part_start[part[k] + 1] += 1
        self.count = self.part_start[self.parts + 1]
        for t in range(self.parts + 1):
            k = self.part_start[t]
            schedule(elimination, top, width, tops + k, self.part_start[t + 1] - k)
        self.supernode = <Supernode*> self.memory.allocate(self.count, sizeof(Supernode))
        for t in range(self.count):
            s, k = self.supernode + t, tops[t]
            slot[k], placed = placed, placed + slot[k]
            s.first, s.width, s.below = first, width[k], elimination.below[k]
            s.rows, s.panel, s.targets = <int> rows, <int> values, NONE
            if s.below <= MAPPED_ROWS:
                s.targets = <int> targets
                targets += s.below * (s.below + 1) // 2
            first += s.width
            rows += s.below
            values += <double> s.width * (s.width + s.below)
            self.tallest = max(self.tallest, s.width + s.below)
            self.widest = max(self.widest, s.width)
        for k in range(n):
            vertex[slot[top[k]]] = elimination.order[k]
            slot[top[k]] += 1
        self.storage = checked_index(values)
        self.rows = self.memory.ints(<int> rows)
        self.targets = self.memory.ints(checked_index(targets))
        return 0

    cdef int list_rows(
        self, SymmetricMatrix matrix, Elimination elimination, const int* vertex,
        const int* column, const int* owner,
    ) except -1:
        """Append each row to the supernodes on the paths from its earlier neighbours up to it.

        This leaves the rows sorted, and places the edges that are stored at their later end.
        """
        cdef Memory scratch = Memory()
        cdef Graph graph = elimination.graph
        cdef int* filled = scratch.ints(self.count)
        cdef int* visitor = scratch.ints(self.count)
        cdef const int* start = matrix.edges.start
        cdef Supernode* s
        cdef int k, g, p, i, j, t, row, node, place
        with nogil:
            fill_ints(self.count, NONE, visitor)
            for k in range(graph.size):
                g = vertex[k]
                row = column[matrix.group_start[g]]
                visitor[owner[row]] = k
                for p in range(graph.start[g], graph.start[g + 1]):
                    t = owner[column[matrix.group_start[graph.neighbour[p]]]]
                    while t < owner[row] and visitor[t] != k:
                        s = self.supernode + t
                        for i in range(graph.weight[g]):
                            self.rows[s.rows + filled[t] + i] = row + i
                        filled[t] += graph.weight[g]
                        visitor[t] = k
                        t = owner[self.rows[s.rows]]
                for i in range(graph.weight[g]):
                    node = matrix.group_start[g] + i
                    for p in range(start[node], start[node + 1]):
                        j = column[matrix.edges.index[p]]
                        if j < row:
                            s = self.supernode + owner[j]
                            if owner[j] == owner[row]:
                                place = row + i - s.first
                            else:
                                place = s.width + filled[owner[j]] - graph.weight[g] + i
                            self.edge_slot[p] = column_offset(s, j) + place
        return 0

    cdef int list_updates(self, const int* owner) except -1:
        """Cut each supernode's rows by the ancestor that they update, and file them under it."""
        cdef Memory scratch = Memory()
        cdef int* cursor = scratch.ints(self.count)
        cdef const int* rows
        cdef int k, i, t, previous
        self.update_start = self.memory.ints(self.count + 1)
        with nogil:
            for k in range(self.count):
                rows, previous = self.rows + self.supernode[k].rows, NONE
                for i in range(self.supernode[k].below):
                    self.update_start[owner[rows[i]] + 1] += owner[rows[i]] != previous
                    previous = owner[rows[i]]
            counts_to_starts(self.count, self.update_start)
            self.updates = <Update*> self.memory.allocate(
                self.update_start[self.count], sizeof(Update)
            )
            for k in range(self.count):
                cursor[k] = self.update_start[k] - 1
            for k in range(self.count):
                rows, previous = self.rows + self.supernode[k].rows, NONE
                for i in range(self.supernode[k].below):
                    t = owner[rows[i]]
                    if t != previous:
                        cursor[t] += 1
                        self.updates[cursor[t]] = Update(k, i, 0)
                    self.updates[cursor[t]].count += 1
                    previous = t
        return 0

    cdef void place_entries(
        self, SymmetricMatrix matrix, const int* column, int* position
    ) noexcept nogil:
        """Place the edges stored at their earlier end, and turn mapped updates into maps.

        The trunk fetches all that it gets from the parts, since they run side by side.
        """
        cdef const int* start = matrix.edges.start
        cdef Supernode* s
        cdef Supernode* source
        cdef int k, j, p, row, begin, kept = 0, trunk = self.part_start[self.parts]
        for k in range(self.count):
            s = self.supernode + k
            locate_rows(s, self.rows, position)
            for j in range(s.first, s.first + s.width):
                for p in range(start[self.node[j]], start[self.node[j] + 1]):
                    row = column[matrix.edges.index[p]]
                    if row > j:
                        self.edge_slot[p] = column_offset(s, j) + position[row]
            begin, self.update_start[k] = self.update_start[k], kept
            for p in range(begin, self.update_start[k + 1]):
                source = self.supernode + self.updates[p].source
                if source.targets == NONE or self.updates[p].source < trunk <= k:
                    self.updates[kept] = self.updates[p]
                    kept += 1
                else:
                    self.place_update(self.updates + p, s, position)
                    source.pushed += self.updates[p].count
        self.update_start[self.count] = kept

    cdef void place_update(
        self, const Update* update, const Supernode* target, const int* position
    ) noexcept nogil:
        """Fill one ancestor's part of a map, which runs down the update's lower triangle."""
        cdef const Supernode* s = self.supernode + update.source
        cdef const int* rows = self.rows + s.rows
        cdef int i, j = update.skipped
        cdef int* out = self.targets + s.targets + j * s.below - j * (j - 1) // 2
        for j in range(update.skipped, update.skipped + update.count):
            for i in range(j, s.below):
                out[0] = column_offset(target, rows[j]) + position[rows[i]]
                out += 1

    cdef int give_aliases(self) except -1:
        cdef Memory scratch = Memory()
        cdef int trunk = first_column(self, self.parts), t, p, begin, end, count = 0
        cdef int* alias = scratch.ints(self.order if self.parts else 0)
        cdef int* found = scratch.ints(self.rows_before(self.part_start[self.parts]))
        self.alias_start = self.memory.ints(self.parts + 1)
        with nogil:
            for t in range(self.parts):
                begin = self.rows_before(self.part_start[t])
                end = self.rows_before(self.part_start[t + 1])
                for p in range(begin, end):
                    if self.rows[p] >= trunk and alias[self.rows[p]] == 0:
                        alias[self.rows[p]], found[count] = 1, self.rows[p]
                        count += 1
                qsort(
                    found + self.alias_start[t], count - self.alias_start[t], sizeof(int), by_size
                )
                for p in range(self.alias_start[t], count):
                    alias[found[p]] = self.order + p
                for p in range(begin, end):
                    if self.rows[p] >= trunk:
                        self.rows[p] = alias[self.rows[p]]
                for p in range(self.alias_start[t], count):
                    alias[found[p]] = 0
                self.alias_start[t + 1] = count
        self.extent = checked_index(2.0 * (self.order + <double> count)) // 2
        self.aliased = self.memory.ints(count)
        memcpy(self.aliased, found, count * sizeof(int))
        return 0

    cdef int rows_before(self, int k) noexcept nogil:
        """The length of the row numbers of the first k supernodes."""
        return self.supernode[k - 1].rows + self.supernode[k - 1].below if k > 0 else 0


cdef int by_size(const void* left, const void* right) noexcept nogil:
    return (<const int*> left)[0] - (<const int*> right)[0]


cdef inline int column_offset(const Supernode* s, int j) noexcept nogil:
    return s.panel + (j - s.first) * (s.width + s.below)
