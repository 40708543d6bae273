"""A sparse matrix in linked lists, for elimination."""

cimport cython
from libc.math cimport fabs

# A row up to this many times longer than what is added to it is indexed whole. In a longer one
# each entry is searched for, so that a dense row costs nothing each time it is touched.
cdef int INDEXED_LENGTH_RATIO = 8


@cython.final
cdef class LinkedMatrix:
    def __cinit__(self, int rows, int columns, int capacity):
        cdef int i
        self.memory = Memory()
        self.entry = <Entry*> self.memory.allocate(capacity, sizeof(Entry))
        self.excess_loss = <float*> self.memory.allocate(capacity, sizeof(float))
        self.row = <Line*> self.memory.allocate(<Py_ssize_t> rows + columns, sizeof(Line))
        self.column = self.row + rows
        self.slot = self.memory.ints(columns)
        self.spare, self.recycled = capacity, NONE
        for i in range(rows):
            self.row[i].first = NONE
        for i in range(columns):
            self.column[i].first = NONE

    cdef void add_to_row(
        self, int row, double factor, const Term* terms, int count, double loss
    ) noexcept nogil:
        cdef bint indexed = self.row[row].length // INDEXED_LENGTH_RATIO < count
        cdef int t, column, e = self.row[row].first
        cdef double change
        while indexed and e != NONE:
            self.slot[self.entry[e].column] = e
            self.effort += 1
            e = self.entry[e].next_in_row
        self.effort += count
        for t in range(count):
            column, change = terms[t].index, factor * terms[t].value
            e = self.slot[column] if indexed else find(self, row, column)
            # Slots are never cleared, so one may be left over from another row.
            if 0 <= e < self.used and self.entry[e].row == row and self.entry[e].column == column:
                add_to_entry(self, e, change, loss)
            elif change != 0:
                e = insert(self, row, column, change)
                self.excess_loss[e] = loss - 1

    cdef double row_loss(self, int row) noexcept nogil:
        cdef double loss = 1
        cdef int e = self.row[row].first
        self.effort += self.row[row].length
        while e != NONE:
            loss = max(loss, loss_of(self, e))
            e = self.entry[e].next_in_row
        return loss

    cdef int copy_row(self, int row, int skipped, Term* out) noexcept nogil:
        cdef int count = 0, e = self.row[row].first
        while e != NONE:
            if self.entry[e].column != skipped:
                out[count] = Term(self.entry[e].column, self.entry[e].value)
                count += 1
            e = self.entry[e].next_in_row
        self.effort += count
        return count

    cdef int copy_column(self, int column, int skipped, Term* out) noexcept nogil:
        cdef int count = 0, e = self.column[column].first
        while e != NONE:
            if self.entry[e].row != skipped:
                out[count] = Term(self.entry[e].row, self.entry[e].value)
                count += 1
            e = self.entry[e].next_in_column
        self.effort += count
        return count


cdef int find(LinkedMatrix matrix, int row, int column) noexcept nogil:
    """Search both lines in step. What is found goes to their fronts, for it tends to recur."""
    cdef int across = matrix.row[row].first, down = matrix.column[column].first
    while across != NONE and down != NONE:
        matrix.effort += 1
        if matrix.entry[down].row == row:
            across = down
        if matrix.entry[across].column == column:
            remove(matrix, across)
            return insert(matrix, row, column, matrix.entry[across].value)
        across, down = matrix.entry[across].next_in_row, matrix.entry[down].next_in_column
    return NONE


cdef inline void add_to_entry(
    LinkedMatrix matrix, int e, double change, double loss
) noexcept nogil:
    cdef double total = matrix.entry[e].value + change
    cdef double size = max(fabs(matrix.entry[e].value) * loss_of(matrix, e), fabs(change) * loss)
    if fabs(total) <= ROUNDING * size:
        remove(matrix, e)
    else:
        matrix.entry[e].value = total
        matrix.excess_loss[e] = max(size / fabs(total) - 1, 0.0)
