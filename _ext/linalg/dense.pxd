from ..memory cimport Memory
from .panel cimport Pivots
from .symmetric cimport SymmetricMatrix


cdef class DenseCholesky:
    # M = L diag(sign) L', up to repaired pivots, for a dense quasi-definite M, through LAPACK.
    # It is fastest when equal signs are consecutive. DenseCholesky(capacity) has that order and
    # signs +1; its user may lower the order and set the signs before any factorization.
    cdef Memory memory
    cdef readonly int order
    cdef double* values  # the lower triangle, by columns of `order` entries
    cdef double* sign
    cdef Pivots pivots
    cdef double* saved_block

    # M = multiple * (a part of `matrix`), whose node i has row place[i] unless that is negative.
    cdef void load(self, SymmetricMatrix matrix, const int* place, double multiple) noexcept nogil
    # M += multiple * A A', where A has `depth` columns, one after the other.
    cdef void add_products(self, double multiple, const double* a, int depth) noexcept nogil
    # M += multiple * A'A, where A has `order` columns of this height.
    cdef void add_gram(self, double multiple, const double* a, int height) noexcept nogil
    # Overwrite M with L. False if the result is not finite.
    cdef bint factor(self) noexcept nogil
    # Solve in place for `count` vectors that lie one after the other.
    cdef void solve(self, double* x, int count) noexcept nogil

    cdef double* diagonal_entry(self, int j) noexcept nogil
    cdef bint factor_block(self, int first, int width) noexcept nogil
    cdef void repair_block(self, int first, int width) noexcept nogil
    cdef void update_rest(self, int first, int width) noexcept nogil


cdef inline double dense_bytes(double order) noexcept nogil:
    return sizeof(double) * order * order
