cimport cython

from ..linalg.sparse cimport SparseMatrix
from .cones cimport SymmetricCones
from .congruence cimport Operands
from .lanczos cimport BoundarySearch
from .spectrum cimport Eigensolver


cdef struct Block:
    int order
    int size
    int row
    double* root_s  # Cholesky factors
    double* root_z
    double* R
    double* R_inverse_transposed
    double* lam
    double* weight  # G or its inverse, formed on demand
    int weight_is_inverse  # or NEITHER
    bint is_mild  # whether the condition of G is
    Operands operands


@cython.final
cdef class SemidefiniteCones(SymmetricCones):
    cdef Block* block
    cdef Eigensolver eigensolver
    cdef BoundarySearch search
    cdef double* X  # four scratch matrices, one after the other
    cdef double* Y
    cdef double* U
    cdef double* V
    cdef double* values

    # For cone k, with M = H or H^-1: out = M v, and the products g_a' M g_b for a <= b, row by
    # row, of the rows g of the matrix given to `set_operands`. That matrix is given again, with
    # the same pattern, whenever its values change. The vectors have the cone's own length.
    cdef void apply(self, int k, bint inverse, const double* v, double* out) noexcept nogil
    cdef int set_operands(self, int k, SparseMatrix operands) except -1
    cdef void write_congruence(self, int k, bint inverse, double* out) noexcept nogil
    # W g_a, or W^-T g_a, into out[a]. The inner products of these are the congruence.
    cdef void write_scaled_operands(self, int k, bint inverse, double** out) noexcept nogil

    cdef void mark_matrix_faults(
        self, Py_ssize_t n, const double* v, const double* room, int* is_fault
    ) noexcept nogil
    cdef void compose(self, Py_ssize_t n) noexcept nogil
    cdef bint scale_block(self, Block* block, const double* s, const double* z) noexcept nogil
    cdef void scale_product(
        self, const Block* block, const double* s, const double* z
    ) noexcept nogil
    cdef void unscale_products(self, const Block* block, double* d) noexcept nogil
