cdef class KernelFunction:
    # A kernel psi: strictly convex on t > 0, with psi(1) = psi'(1) = 0.

    # out[i] = the derivative of this order, from 0 to 3, at t[i].
    cdef int evaluate(self, int order, int n, const double* t, double* out) except -1 nogil
    # The same at one point. A compiled kernel supplies this; any other replaces `evaluate`.
    cdef double at(self, int order, double t) noexcept nogil
    # The step 1 / psi''(rho(2 delta)) of Cai et al. (2014), where rho inverts -psi' / 2 on (0, 1].
    cdef double default_step(self, double delta) except? -1 nogil
