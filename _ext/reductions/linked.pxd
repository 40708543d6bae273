cimport cython

from ..memory cimport Memory


cdef extern from *:
    """
    /* A sum this small beside its terms is their rounding error: some twenty roundings' worth. */
    #define CONEPROG_ROUNDING 4e-15
    """
    const double ROUNDING "CONEPROG_ROUNDING"

cdef enum:
    NONE = -1  # ends a list, and stands for no entry, row or column

cdef struct Entry:
    double value
    int row, column
    int next_in_row, previous_in_row, next_in_column, previous_in_column

cdef struct Line:
    int first, length

cdef struct Term:
    int index
    double value


@cython.final
cdef class LinkedMatrix:
    # A sparse matrix that gains or loses an entry in constant time.
    # LinkedMatrix(rows, columns, capacity) is all zero, and never holds more than `capacity`.
    cdef Memory memory
    cdef Entry* entry
    cdef Line* row
    cdef Line* column
    cdef int spare  # how many more entries fit
    cdef long long effort  # entries visited so far; its users add their own visits
    cdef int used, recycled
    cdef int* slot
    # For each entry, the factor by which cancellation has magnified its relative error, less 1.
    cdef float* excess_loss

    # row += factor * terms, where the products have the given loss. Sums that cancel to rounding
    # level are removed. There must be room for `count` more entries.
    cdef void add_to_row(
        self, int row, double factor, const Term* terms, int count, double loss
    ) noexcept nogil
    # The largest loss among its entries.
    cdef double row_loss(self, int row) noexcept nogil
    # Copy a line without its entry at `skipped`, and return the number of terms.
    cdef int copy_row(self, int row, int skipped, Term* out) noexcept nogil
    cdef int copy_column(self, int column, int skipped, Term* out) noexcept nogil


cdef inline double loss_of(LinkedMatrix matrix, int e) noexcept nogil:
    return 1 + matrix.excess_loss[e]


cdef inline int insert(LinkedMatrix matrix, int row, int column, double value) noexcept nogil:
    """Put a new entry first in its row and its column, in the place last removed."""
    cdef int e = matrix.recycled
    if e == NONE:
        e = matrix.used
        matrix.used += 1
    else:
        matrix.recycled = matrix.entry[e].next_in_row
    cdef int right = matrix.row[row].first, below = matrix.column[column].first
    matrix.entry[e] = Entry(value, row, column, right, NONE, below, NONE)
    if right != NONE:
        matrix.entry[right].previous_in_row = e
    if below != NONE:
        matrix.entry[below].previous_in_column = e
    matrix.row[row].first = matrix.column[column].first = e
    matrix.row[row].length += 1
    matrix.column[column].length += 1
    matrix.spare -= 1
    return e


cdef inline void remove(LinkedMatrix matrix, int e) noexcept nogil:
    cdef Entry* entry = &matrix.entry[e]
    if entry.previous_in_row == NONE:
        matrix.row[entry.row].first = entry.next_in_row
    else:
        matrix.entry[entry.previous_in_row].next_in_row = entry.next_in_row
    if entry.next_in_row != NONE:
        matrix.entry[entry.next_in_row].previous_in_row = entry.previous_in_row
    if entry.previous_in_column == NONE:
        matrix.column[entry.column].first = entry.next_in_column
    else:
        matrix.entry[entry.previous_in_column].next_in_column = entry.next_in_column
    if entry.next_in_column != NONE:
        matrix.entry[entry.next_in_column].previous_in_column = entry.previous_in_column
    matrix.row[entry.row].length -= 1
    matrix.column[entry.column].length -= 1
    entry.row, entry.next_in_row = NONE, matrix.recycled
    matrix.recycled = e
    matrix.spare += 1
