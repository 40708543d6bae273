from ..form cimport ConicForm


# Mark the linear rows that are 0 = 0 or 0 <= 0 but for rounding, and return their number.
cdef int mark_rounding_rows(ConicForm form, int* is_rounding) except -1
