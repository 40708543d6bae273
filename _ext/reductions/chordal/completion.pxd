from ...cones.spectrum cimport Eigensolver
from ...memory cimport Memory
from .cliques cimport Cliques


cdef class Completion:
    # Fills in a matrix that is given on some cliques, and nearly positive semidefinite on each.
    cdef Memory memory
    cdef Cliques cliques
    cdef double* given  # a stack, of which the user writes the originals
    cdef double* unit  # for each vertex, the cost of raising its diagonal entry; at first 1
    cdef bint defers  # whether `complete` leaves its writing to a later call of `write`,
    cdef bint is_unwritten  # and whether that is still to come

    cdef Eigensolver eigensolver
    cdef int* tree  # the root above each vertex
    cdef int* is_live  # whether a vertex's row has anything but zeros
    cdef int* live  # those places in the present clique
    cdef double* diagonal
    cdef double* spare  # how far each diagonal entry could be lowered
    cdef double* vectors  # Y', a column for each vertex
    cdef double* block
    cdef double* basis
    cdef double* coordinates
    cdef double* values
    cdef double* work
    cdef int work_length

    # Write the svec of a matrix that is positive semidefinite whatever was given. On the cliques
    # it differs from that by rounding, and on the diagonal by what they lack of being so.
    # Entries between different trees are zero.
    cdef void complete(self, double* out) noexcept nogil
    # The last completion: all of it, or its originals in a stack.
    cdef void write(self, double* out) noexcept nogil
    cdef void write_stack(self, double* stack) noexcept nogil

    cdef void find_live(self) noexcept nogil
    cdef int gather(self, int k, int* shared) noexcept nogil
    cdef void limit_spare(self, int k) noexcept nogil
    cdef double least_eigenvalue(self, int n, bint is_relative, double* norm) noexcept nogil
    cdef void place_vectors(self, int k) noexcept nogil
    cdef double diagonal_entry(self, int v) noexcept nogil
