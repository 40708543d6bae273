"""The symbolic factorization: supernodes, their rows, and every index map that LDL' needs."""

cimport cython

from ..memory cimport checked_index
from .sparse cimport entry_count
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
# Supernodes are put in order of height and shape within runs of this many vertices, which is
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


cdef int schedule(Elimination elimination, const int* top, const int* width, int* tops) except -1:
    """List the supernodes' tops in the order of their elimination, and return their number.

    Supernodes of one height in the tree do not depend on each other. With those of one shape side
    by side, the processor overlaps their work and predicts the lengths of their short loops.
    """
    cdef Memory scratch = Memory()
    cdef int k, up, first, begin = 0, count = 0, n = elimination.graph.size
    cdef int* height = scratch.ints(n)
    cdef int* shape = scratch.ints(n)
    cdef int* by_shape = scratch.ints(min(n, RUN_LENGTH))
    cdef int* start = scratch.ints(max(min(n, RUN_LENGTH), WIDTHS * LENGTHS) + 1)
    with nogil:
        while begin < n:
            first = count
            for k in range(begin, min(n, begin + RUN_LENGTH)):
                if top[k] != k:
                    continue
                tops[count] = k
                count += 1
                shape[k] = min(width[k], WIDTHS - 1) * LENGTHS + min(
                    elimination.below[k], LENGTHS - 1
                )
                up = elimination.parent[k]
                if up != NONE and top[up] < begin + RUN_LENGTH:
                    height[top[up]] = max(height[top[up]], height[k] + 1)
            sort_by(shape, WIDTHS * LENGTHS, count - first, tops + first, by_shape, start)
            sort_by(height, count - first, count - first, by_shape, tops + first, start)
            begin += RUN_LENGTH
    return count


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
        self.count = schedule(elimination, top, width, tops)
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
        """Place the edges stored at their earlier end, and turn mapped updates into maps."""
        cdef const int* start = matrix.edges.start
        cdef Supernode* s
        cdef int k, j, p, row, begin, kept = 0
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
                if self.supernode[self.updates[p].source].targets == NONE:
                    self.updates[kept] = self.updates[p]
                    kept += 1
                else:
                    self.place_update(self.updates + p, s, position)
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


cdef inline int column_offset(const Supernode* s, int j) noexcept nogil:
    return s.panel + (j - s.first) * (s.width + s.below)
