cdef class Propagator:
    # Compiled callers point `lb` and `ub` at a box, `wake` what has moved, and then `drain`.
    cdef const int[::1] row_start, column, watch_start, watcher
    cdef const double[::1] value, limits
    cdef const int[:, ::1] cones
    cdef const unsigned char[::1] is_integer
    cdef int[::1] queue  # a ring of constraints: the rows, and then the cones
    cdef unsigned char[::1] is_queued
    cdef int n, rows, count, first, waiting
    cdef double tolerance
    cdef double* lb
    cdef double* ub
    cdef readonly double work  # entries read so far

    cdef void enqueue(self, int i) noexcept nogil
    cdef void wake(self, int j) noexcept nogil
    cdef bint drain(self) noexcept nogil
    cdef bint use_row(self, int i) noexcept nogil
    cdef bint use_cone(self, int c) noexcept nogil
    cdef double least_square(self, int j) noexcept nogil
    cdef void lower_ub(self, int j, double limit) noexcept nogil
    cdef void raise_lb(self, int j, double limit) noexcept nogil
    cdef bint is_progress(self, int j, double gain, double limit) noexcept nogil
