from ..draft cimport Draft


# Remove variable j if it is unused, dominated, or cheap to substitute out.
cdef int simplify_column(Draft draft, int j) except -1 nogil
