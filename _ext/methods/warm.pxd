from .embedding cimport Vector
from .newton cimport Newton


# Turn the x and z in the embedding's point, those of an earlier solution, into a start point. Like
# the cold start, this costs one factorization. Returns 1, or 0 if they are too far off to be of
# use. `step` and `d` are scratch space.
cdef int start_warm(Newton newton, Vector* step, double* d) except -1 nogil
