from ..memory cimport Memory
from .symmetric cimport Graph


cdef class Elimination:
    # An order of a graph's vertices, with its elimination tree and the size of its factor.
    # The arrays are indexed by place in the order, and every child comes before its parent.
    cdef Memory memory
    cdef readonly Graph graph
    cdef readonly double entries  # of L, diagonal included
    cdef readonly double flops  # of one factorization
    cdef int* order
    cdef int* parent  # -1 at a root
    cdef int* below  # rows of L below the vertex's own

    cdef void build_tree(self, const int* place, int* ancestor) noexcept nogil
    cdef void postorder(self, int* place, int* size, int* slot) noexcept nogil
    cdef void count_rows(self, const int* place, int* ancestor, int* previous) noexcept nogil


# The cheapest elimination among the orderings that are worth their own cost.
cpdef Elimination choose_elimination(Graph graph)
