from ..form cimport ConicForm
from ..memory cimport Memory


cdef struct Block:
    # A semidefinite cone, or an inequality -a x_j <= 0 as one of order 1.
    int row  # its first
    int order
    int vertex  # its first; the rows of all the blocks' matrices are numbered through
    int lost  # how many of them were removed


cdef struct Entry:
    # A row a x_j + s = 0 of a block, which lets x_j stand for one entry of the matrix.
    double value  # a, or 0 if the variable has no such row
    int row
    int vertex[2]


cdef struct Step:
    # A proof that some rows of the matrices are zero: `sign` times a linear row says that
    # trace(D S) <= 0, where D is positive definite on them and zero on the other remaining ones.
    int row  # or -1 for a diagonal entry that is zero as it stands
    double sign
    double least  # eigenvalue of D
    int begin, end  # of its vertices in `removed`


cdef class Faces:
    # The rows and columns of the semidefinite cones that simple tests show to be zero.
    cdef Memory memory
    cdef ConicForm form
    cdef Block* block
    cdef int block_count, vertex_count
    cdef int* block_of  # each vertex
    cdef Entry* entry  # for each variable
    cdef Step* step
    cdef int step_count, removed_count
    cdef int* removed  # vertices, in the order of the steps
    # For each vertex, the length of the chain of steps that its removal rests on, or 0.
    cdef int* level
    cdef int depth  # the highest level. The search ends once that exceeds Faces(form, deepest).
    cdef int* place  # scratch: 1 + a vertex's place in D, or 0

    cdef void add_block(self, int row, int order) noexcept nogil
    cdef void add_step(self, int row, double sign, double least, int count) noexcept nogil
    cdef int level_of(self, int row) noexcept nogil
    cdef bint examine(self, int row) except -1
    cdef int list_diagonal(self, int row, double* sign) noexcept nogil
    cdef double least_eigenvalue(self, int row, double sign, int count) except? -1
