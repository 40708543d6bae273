cimport cython

from ..linalg.sparse cimport SparseMatrix
from .block cimport Block, Scratch
from .cones cimport SymmetricCones
from .lanczos cimport BoundarySearch
from .spectrum cimport Eigensolver


@cython.final
cdef class SemidefiniteCones(SymmetricCones):
    cdef Block* block
    cdef Eigensolver eigensolver
    cdef BoundarySearch search
    cdef Scratch scratch

    # Whether `set_scaling` gives the condensed cones the cheaper scaling of hkm.pyx. Those then
    # have no W, spectrum or recentering. For an inequality among them, every d holds H^-1 d.
    cdef readonly bint uses_hkm
    # Whether `max_step` may leave its step unproved.
    cdef bint is_estimating

    # Make cone k condensed, with M = H^-1 or H, and the rows g of this matrix as its operands.
    # The matrix is given again, with the same pattern, whenever its values change.
    cdef int set_operands(self, int k, bint inverse, SparseMatrix operands) except -1
    # Let M be (H^-1 + C)^-1, where C has w_i w_j for the entry (i, j).
    cdef int set_curvature(self, int k, const double* w) except -1

    # For a condensed cone k; the vectors have its own length. out = M v:
    cdef void apply(self, int k, const double* v, double* out) noexcept nogil
    # The same, for a v that is likely to be a multiple of the last one given here.
    cdef void apply_to_residual(self, int k, const double* v, double* out) noexcept nogil
    # The products g_a' M g_b for a <= b, row by row.
    cdef void write_congruence(self, int k, double* out) noexcept nogil
    # A root of M times g_a, into out[a]. The inner products of these are the congruence.
    cdef void write_scaled_operands(self, int k, double** out) noexcept nogil

    # Exchange u and v on the rows where d holds H^-1 d.
    cdef void exchange(self, double* u, double* v) noexcept nogil
    # The predicted time of an iteration's work on the cones, in flops of a matrix product.
    cdef double flops(self, bint by_hkm) noexcept nogil

    cdef Block* prepared(self, int k) noexcept nogil
    cdef void mark_matrix_faults(
        self, Py_ssize_t n, const double* v, const double* room, int* is_fault
    ) noexcept nogil
    cdef void compose(self, Py_ssize_t n) noexcept nogil
    cdef bint scale_block(self, Block* block, const double* s, const double* z) noexcept nogil
    cdef void scale_product(
        self, const Block* block, const double* s, const double* z
    ) noexcept nogil
    cdef void unscale_products(self, const Block* block, double* d) noexcept nogil
