# The loops of vector.pxd for vectors as long as the problem: in vector instructions, and shared
# among the team.

cdef void copy(int n, const double* x, double* out) noexcept nogil
cdef void scale(int n, double a, const double* x, double* out) noexcept nogil
cdef void axpy(int n, double a, const double* x, double* y) noexcept nogil
cdef void combine(
    int n, double a, const double* x, double b, const double* y, double* out
) noexcept nogil
cdef double dot(int n, const double* x, const double* y) noexcept nogil
cdef double norm_inf(int n, const double* x) noexcept nogil
