from ...memory cimport Memory


cdef class Cliques:
    # A forest of sets of the vertices 0 to order - 1, in which those that hold any one vertex are
    # connected. Children come before their parents.
    # Cliques(order, count, listed) has room for so many vertices in all its lists.
    cdef Memory memory
    cdef readonly int order, count
    cdef int* parent  # -1 at a root
    cdef int* start  # of each clique's list,
    cdef int* vertex  # which has first the vertices that the parent lacks,
    cdef int* own  # so many

    # A stack is the svecs of one matrix for each clique, one after the other.
    cdef readonly int length, width  # of a stack, and the largest order in it
    cdef int* offset  # of each clique in it
    cdef int* place  # for each of its entries, the same one in the svec of the whole matrix,
    cdef int* above  # and in the parent, or -1. An entry with none above is called an original.

    # Derive the second group of fields from the first.
    cdef int lay_out(self) except -1
    # Give each entry the value of its original.
    cdef void spread(self, double* stack) noexcept nogil


cdef inline int order_of(Cliques cliques, int k) noexcept nogil:
    return cliques.start[k + 1] - cliques.start[k]
