from ..memory cimport Memory


cdef class BoundarySearch:
    # BoundarySearch(order) finds step lengths in semidefinite cones up to that order.
    cdef Memory memory
    cdef double* direction  # smat(dv)
    cdef double* trial  # a Cholesky factor
    cdef double* seed
    cdef double* basis  # the Lanczos vectors
    cdef double* work
    cdef double* diagonal  # the tridiagonal matrix T
    cdef double* squares  # of its entries beside the diagonal, after a leading zero

    # A t <= limit at which smat(v + t dv) is positive definite, and which is the limit or close
    # to the boundary. L L' = smat(v). Unless `is_proved`, t may lie a little outside.
    cdef double longest_step(
        self, int n, const double* L, const double* v, const double* dv, double limit,
        bint is_proved,
    ) noexcept nogil

    cdef bint extend(self, int n, const double* L, int k) noexcept nogil
    cdef bint allows(self, int order, double t) noexcept nogil
    cdef double bisect(self, int order, double outside) noexcept nogil
