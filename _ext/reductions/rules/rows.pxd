from ..draft cimport Draft


# The rules that need no more than a glance at row i: empty rows, bounds, short equalities.
cdef int simplify_row(Draft draft, int i) except -1 nogil
# Of two linear rows with row i = ratio * row other, drop one if the two allow it.
cdef int merge_rows(Draft draft, int i, int other, double ratio) except -1 nogil
