from ..draft cimport Draft


# Shorten cone k, or replace it by linear rows, where its constant rows allow.
cdef int simplify_cone(Draft draft, int k) except -1 nogil
