from ..memory cimport Memory
from .system cimport ReducedSystem


cdef enum Role:
    KEPT
    EARLY  # eliminated first: it has no edge to another EARLY node
    LATE  # one of a LOW_RANK cone's last two nodes, eliminated after the cone's other ones


cpdef enum Layout:
    # How a step solver stores the normal matrix.
    SPARSE
    DENSE
    SPLIT  # sparse, with the long terms withheld


cdef enum:
    LENGTH_CLASSES = 32


cdef struct LengthClass:
    # Sums over the terms whose length is at least 2^(c - 1) and below 2^c, for class c.
    double count
    double squares
    double cubes


cdef class Partition:
    # Which nodes the normal equations eliminate: those of sign `side`, except any with an edge
    # to their own kind (from P or a CONDENSED cone). Each leaves a rank-one term on the kept nodes
    # that it reaches. Making a Partition costs two passes over the edges, and no ordering.
    cdef Memory memory
    cdef readonly ReducedSystem system
    cdef readonly double side
    cdef readonly int order  # the number of kept nodes
    cdef readonly bint is_definite  # no node of sign `side` is kept
    cdef readonly int weak_count  # of the eliminated nodes
    cdef readonly double penalty  # on the cost, for the accuracy that they lose
    cdef readonly double entries  # of all terms
    cdef readonly int split_length  # terms from this length on are better withheld
    cdef int* role
    cdef int* is_low_rank  # 1 for a LOW_RANK cone's last two nodes
    cdef int* length  # of each eliminated node's term
    cdef LengthClass classes[LENGTH_CLASSES]

    # The predicted time of one iteration, in multiplications of a plain loop.
    cpdef double cost(self, Layout layout)

    cdef void assign_roles(self) noexcept nogil
    cdef void measure_terms(self) noexcept nogil
    cdef double split_cost(self, int first_withheld) noexcept nogil


cdef inline bint suits_blas(double length, double order) noexcept nogil:
    """Whether a term is long enough to be multiplied out as a dense vector, zeros and all."""
    return length >= 8 and 4 * length >= order
