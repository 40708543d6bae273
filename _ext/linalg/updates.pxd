cimport cython

from ..memory cimport Memory
from .panel cimport Pivots
from .supernodes cimport Supernode, Supernodes, Update


cdef struct Desk:
    # One thread's scratch space, and the rows of the target's panel that it is working on.
    const Supernode* target
    int begin, end
    double* work
    double* mass
    int* relative
    double* batch
    double* batch_pivots
    int batch_width
    char padding[64]  # keeps each desk off its neighbour's cache line


@cython.final
cdef class Updates:
    # Subtracts from a supernode what its descendants did not push there themselves.
    cdef Memory memory
    cdef Supernodes structure
    cdef double* values
    cdef Pivots* pivots
    cdef int members
    cdef Desk* desk
    cdef double* work  # of all desks, `stride` numbers apart, and fit for `factor_panel`
    cdef Py_ssize_t stride
    cdef int* position  # of each row in the panel of the target
    cdef int shared, pieces  # the supernode that the team is working on, and its tasks

    # For supernode k, at this member's desk or, in the trunk, with the team.
    cdef void fetch(self, int k, int member) noexcept nogil

    cdef int count_pieces(self, int k) noexcept nogil
    cdef void fetch_rows(self, int k, int begin, int end, Desk* desk) noexcept nogil
    cdef void subtract(self, const Update* update, bint is_crowded, Desk* desk) noexcept nogil
    cdef inline int first_from(self, const int* rows, int count, int place) noexcept nogil
    cdef inline void locate(self, const int* rows, int begin, int end, Desk* desk) noexcept nogil
    cdef void add_to_batch(
        self, const Supernode* source, const double* a, int count, int first, int end, Desk* desk
    ) noexcept nogil
    cdef void flush_batch(self, Desk* desk) noexcept nogil


cdef inline void scatter_column(
    int height, int depth, const double* a, const double* b, int lda, const double* d,
    const int* place, double* out,
) noexcept nogil:
    """out[place] -= A D b, where b is a row of the same panel; three columns at a time."""
    cdef double f0, f1, f2
    cdef int i
    while depth >= 3:
        f0, f1, f2 = b[0] * d[0], b[lda] * d[1], b[2 * lda] * d[2]
        for i in range(height):
            out[place[i]] -= f0 * a[i] + f1 * a[lda + i] + f2 * a[2 * lda + i]
        a, b, d, depth = a + 3 * lda, b + 3 * lda, d + 3, depth - 3
    if depth == 2:
        f0, f1 = b[0] * d[0], b[lda] * d[1]
        for i in range(height):
            out[place[i]] -= f0 * a[i] + f1 * a[lda + i]
    elif depth == 1:
        f0 = b[0] * d[0]
        for i in range(height):
            out[place[i]] -= f0 * a[i]
