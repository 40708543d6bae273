from ..memory cimport Memory
from .panel cimport Pivots
from .supernodes cimport Supernode, Supernodes, Update
from .symmetric cimport SymmetricMatrix


cdef class SparseLDL:
    # P M P' = L D L' for a quasi-definite M, without pivoting, and up to the repair of pivots.
    # SparseLDL(matrix, elimination) analyses and allocates; nothing allocates after that.
    cdef Memory memory
    cdef readonly SymmetricMatrix matrix
    cdef readonly Supernodes structure
    cdef Pivots pivots
    cdef double* values
    cdef double* inverse_pivots
    cdef double* permuted
    cdef double* product
    cdef double* work
    cdef int* position
    cdef int* relative
    cdef double* batch
    cdef double* batch_pivots
    cdef int batch_width

    # Factor the matrix's present values. False if the result is not finite.
    cdef bint factor(self) noexcept nogil
    # Solve in place for `count` (1 or 2) vectors that lie one after the other.
    cdef void solve(self, double* x, int count) noexcept nogil

    cdef void load(self) noexcept nogil
    cdef void fetch_updates(self, int k) noexcept nogil
    cdef void add_to_batch(self, const Update* update, const Supernode* target) noexcept nogil
    cdef void flush_batch(self, const Supernode* target) noexcept nogil
    cdef void update_by_blas(self, const Update* update, const Supernode* target) noexcept nogil
    cdef void update_plainly(self, const Update* update, const Supernode* target) noexcept nogil
    cdef void pass_on(self, const Supernode* s) noexcept nogil
