from ..draft cimport Draft


# Merge linear rows that are multiples of each other.
cdef int merge_parallel_rows(Draft draft) except -1
# Join pairs of half-bounded variables that only ever appear as one free difference.
cdef int join_split_variables(Draft draft) except -1
