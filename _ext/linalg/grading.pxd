from libc.math cimport copysign, sqrt


cdef inline void grade_rows(int n, double* a, double* b) noexcept nogil:
    """Multiply two row-major squares by the Q' of a's QR factorization with column pivoting.

    Each of a's large singular directions then lies in one row, and leaves the others clean.
    """
    cdef double size, largest, head
    cdef int k, i, j, pivot
    for k in range(n - 1):
        largest, pivot = 0, 0
        for j in range(n):
            size = 0
            for i in range(k, n):
                size += a[i * n + j] ** 2
            if size > largest:
                largest, pivot = size, j
        if largest == 0:
            return
        # The reflector's vector stands in the pivot column until the others are done.
        head = copysign(sqrt(largest), a[k * n + pivot])
        a[k * n + pivot] += head
        size = head * a[k * n + pivot]
        for j in range(n):
            reflect(n - k, n, a + k * n + pivot, size, b + k * n + j)
            if j != pivot:
                reflect(n - k, n, a + k * n + pivot, size, a + k * n + j)
        for i in range(k, n):
            a[i * n + pivot] = -head if i == k else 0


cdef inline void reflect(int n, int stride, const double* v, double half, double* x) noexcept nogil:
    """x -= v (v'x) / half, where half = v'v / 2."""
    cdef double along = 0
    cdef int i
    for i in range(n):
        along += v[i * stride] * x[i * stride]
    along /= half
    for i in range(n):
        x[i * stride] -= along * v[i * stride]
