from ..draft cimport Draft


# Compare linear row i with the range that the bounds give it. It may be redundant, force its
# variables to their bounds, or imply the bounds that keep a variable from being substituted out.
cdef int examine_activity(Draft draft, int i) except -1 nogil
