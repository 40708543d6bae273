from ..memory cimport Memory


cdef class Eigensolver:
    # Eigensolver(order) serves symmetric matrices up to that order.
    cdef Memory memory
    cdef double* work
    cdef int* integer_work
    cdef int work_length, integer_work_length

    # Both read the lower triangle of X and overwrite X. `decompose` leaves the eigenvectors in its
    # columns and the eigenvalues in any order; it returns False, and `least` NaN, on failure.
    cdef bint decompose(self, int n, double* X, double* values) noexcept nogil
    cdef double least(self, int n, double* X, double* values) noexcept nogil

    cdef bint call_lapack(self, char job, int n, double* X, double* values) noexcept nogil
