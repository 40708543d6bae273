from ..memory cimport Memory
from .sparse cimport SparseMatrix


cdef class SymmetricMatrix:
    # A quasi-definite matrix: positive definite on the nodes of sign +1 and negative definite on
    # those of sign -1, so that any order of the nodes has an LDL' factorization with those signs.
    #
    # An off-diagonal pair (i, j), (j, i) is stored once, in row i or row j of `edges`; entries
    # that repeat a pair add up.
    #
    # The nodes fall into groups of consecutive ones that have the same neighbours, stored on the
    # same side, and no edge among themselves. The analysis handles a group as one vertex.
    # SymmetricMatrix(edges) has a zero diagonal, signs +1 and one node in each group.
    cdef Memory memory
    cdef readonly int order, group_count
    cdef readonly SparseMatrix edges
    cdef double* diagonal
    cdef double* sign
    cdef int* group_start
    cdef int* is_weak  # 1 where the diagonal is nothing but regularization
    cdef int* is_leading  # 1 at nodes, no two adjacent, that should precede their neighbours


cdef class Graph:
    # The groups of a SymmetricMatrix as vertices. Each edge is listed at both of its ends.
    cdef Memory memory
    cdef readonly int size
    cdef bint had_repeats  # whether the matrix stores some pair more than once
    cdef int* start
    cdef int* neighbour
    cdef int* weight  # nodes in the group
    cdef int* is_weak
    cdef int* is_leading

    cdef void connect(self, SymmetricMatrix matrix, const int* group, int* cursor) noexcept nogil
    cdef void drop_repeats(self, int* last_seen) noexcept nogil
