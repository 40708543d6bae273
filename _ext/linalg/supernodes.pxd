from ..memory cimport Memory
from .elimination cimport Elimination
from .symmetric cimport SymmetricMatrix


cdef struct Supernode:
    # Consecutive columns of L with the same rows below them, stored as a column-major panel of
    # width + below rows whose top square holds the unit lower triangle.
    int first
    int width
    int below
    int rows  # offset of its `below` row numbers
    int panel  # offset of its values
    int targets  # offset of its update's destinations; -1 if its ancestors fetch the update
    int pushed  # the rows below it whose columns it updates through those destinations


cdef struct Update:
    # The rows of a descendant, from `skipped` on, of which `count` lie in the ancestor's columns.
    int source
    int skipped
    int count


cdef class Supernodes:
    # The symbolic factorization. Columns are numbered in the order of elimination.
    cdef Memory memory
    cdef readonly int order, count, storage, tallest, widest
    cdef Supernode* supernode
    cdef int* node  # the matrix's node in each column
    cdef int* rows
    cdef int* edge_slot  # where each edge of the matrix goes among the values
    cdef int* targets
    cdef int* update_start
    cdef Update* updates
    # The supernodes of part t are those from part_start[t] up to part_start[t + 1]. The trunk is
    # number `parts`. A part knows each row of the trunk by an alias of its own, a number from
    # `order` up to `extent`, so that no two parts write to one place.
    cdef readonly int parts, extent
    cdef int* part_start
    cdef int* alias_start  # for each part, counted from `order`
    cdef int* aliased  # the row behind each alias, likewise; increasing within a part

    cdef int lay_out(self, Elimination elimination, const int* top, int* vertex) except -1
    cdef int list_rows(
        self, SymmetricMatrix matrix, Elimination elimination, const int* vertex,
        const int* column, const int* owner,
    ) except -1
    cdef int list_updates(self, const int* owner) except -1
    cdef int give_aliases(self) except -1
    cdef int rows_before(self, int k) noexcept nogil
    cdef void place_entries(
        self, SymmetricMatrix matrix, const int* column, int* position
    ) noexcept nogil
    cdef void place_update(
        self, const Update* update, const Supernode* target, const int* position
    ) noexcept nogil


cdef inline int first_column(Supernodes structure, int part) noexcept nogil:
    cdef int k = structure.part_start[part]
    return structure.supernode[k].first if k < structure.count else structure.order


cdef inline int true_row(Supernodes structure, int row) noexcept nogil:
    return row if row < structure.order else structure.aliased[row - structure.order]


cdef inline void locate_rows(const Supernode* s, const int* rows, int* position) noexcept nogil:
    """Write each of the supernode's rows' place in its panel."""
    cdef int i
    for i in range(s.width):
        position[s.first + i] = i
    for i in range(s.below):
        position[rows[s.rows + i]] = s.width + i
