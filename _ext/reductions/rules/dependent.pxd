from ..draft cimport Draft


# Drop equalities that the others imply, as far as a cheap elimination finds them.
cdef int drop_dependent_equalities(Draft draft) except -1
