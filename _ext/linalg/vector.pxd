# Loops over dense vectors. The reductions keep four partial results, which breaks the chain of
# dependent additions without letting the compiler reorder any.

from libc.math cimport fabs, isfinite
from libc.string cimport memcpy


cdef inline void copy(Py_ssize_t n, const double* x, double* out) noexcept nogil:
    memcpy(out, x, n * sizeof(double))


cdef inline void fill(Py_ssize_t n, double value, double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = value


cdef inline void fill_ints(Py_ssize_t n, int value, int* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = value


cdef inline void scale(Py_ssize_t n, double a, const double* x, double* out) noexcept nogil:
    """out = a x."""
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = a * x[i]


cdef inline void axpy(Py_ssize_t n, double a, const double* x, double* y) noexcept nogil:
    """y += a x."""
    cdef Py_ssize_t i
    for i in range(n):
        y[i] += a * x[i]


cdef inline void combine(
    Py_ssize_t n, double a, const double* x, double b, const double* y, double* out
) noexcept nogil:
    """out = a x + b y."""
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = a * x[i] + b * y[i]


cdef inline double dot(Py_ssize_t n, const double* x, const double* y) noexcept nogil:
    cdef Py_ssize_t i = 0
    cdef double a = 0, b = 0, c = 0, d = 0
    while i + 4 <= n:
        a += x[i] * y[i]
        b += x[i + 1] * y[i + 1]
        c += x[i + 2] * y[i + 2]
        d += x[i + 3] * y[i + 3]
        i += 4
    while i < n:
        a += x[i] * y[i]
        i += 1
    return (a + c) + (b + d)


cdef inline double norm_inf(Py_ssize_t n, const double* x) noexcept nogil:
    """The largest magnitude. NaN entries are passed over."""
    cdef Py_ssize_t i = 0
    cdef double a = 0, b = 0, c = 0, d = 0
    while i + 4 <= n:
        a = max(a, fabs(x[i]))
        b = max(b, fabs(x[i + 1]))
        c = max(c, fabs(x[i + 2]))
        d = max(d, fabs(x[i + 3]))
        i += 4
    while i < n:
        a = max(a, fabs(x[i]))
        i += 1
    return max(max(a, b), max(c, d))


cdef inline Py_ssize_t finite_prefix(Py_ssize_t n, const double* x) noexcept nogil:
    """The number of entries before the first NaN or infinity; n if there is none."""
    cdef Py_ssize_t i = 0
    while i < n and isfinite(x[i]):
        i += 1
    return i


cdef inline void counts_to_starts(int n, int* start) noexcept nogil:
    """Turn the counts in start[1..n] into the offsets of n consecutive lists."""
    cdef int i
    for i in range(n):
        start[i + 1] += start[i]
