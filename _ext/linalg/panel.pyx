"""Dense kernels of the LDL' factorization."""

from .blas cimport gemm, gemv
from .vector cimport axpy, dot, scale

cdef enum:
    # Up to this many columns, plain loops factor a panel faster than calls to BLAS.
    PLAIN_WIDTH = 4
    # Updates go by strips of this many columns, to leave out most of the upper triangle.
    UPDATE_STRIP = 64
    # Substitution goes by strips: plain loops for the triangle, BLAS for all that lies below it.
    SOLVE_STRIP = 16


cdef void factor_panel(
    double* a, int lda, int height, int width, int first, Pivots* pivots, double* work
) noexcept nogil:
    if width <= PLAIN_WIDTH:
        factor_plainly(a, lda, height, width, first, pivots)
        return
    cdef int j, i, left = (width // 2 + PLAIN_WIDTH - 1) // PLAIN_WIDTH * PLAIN_WIDTH
    cdef double* right = a + left + <Py_ssize_t> left * lda
    cdef const double* column
    cdef double size
    factor_panel(a, lda, height, left, first, pivots, work)
    for j in range(left):
        column, size = a + <Py_ssize_t> j * lda, fabs(pivots.value[first + j])
        for i in range(left, width):
            pivots.mass[first + i] += column[i] * column[i] * size
    subtract_update(
        height - left, width - left, left, a + left, lda, pivots.value + first, 1, right, lda, work
    )
    factor_panel(right, lda, height - left, width - left, first + left, pivots, work)


cdef void factor_plainly(
    double* a, int lda, int height, int width, int first, Pivots* pivots
) noexcept nogil:
    cdef double* column
    cdef double inverse, multiplier
    cdef int j, k
    for j in range(width):
        column = a + j * lda
        inverse = 1 / accept_pivot(pivots, first + j, column[j])
        for k in range(j + 1, width):
            multiplier = column[k] * inverse
            if multiplier != 0:
                pivots.mass[first + k] += fabs(multiplier * column[k])
                axpy(height - k, -multiplier, column + k, a + k * lda + k)
        scale(height - j - 1, inverse, column + j + 1, column + j + 1)


cdef void subtract_update(
    int height, int width, int depth, const double* a, int lda, const double* d,
    double beta, double* c, int ldc, double* work,
) noexcept nogil:
    cdef int k, strip, j = 0
    while j < width:
        # A tall panel has little upper triangle to save, and one large product runs faster.
        strip = width - j if height - j > 4 * (width - j) else min(UPDATE_STRIP, width - j)
        for k in range(depth):
            scale(strip, d[k], a + j + <Py_ssize_t> k * lda, work + k * strip)
        gemm(
            b"N", b"T", height - j, strip, depth, -1, a + j, lda, work, strip,
            beta, c + j + <Py_ssize_t> j * ldc, ldc,
        )
        j += strip


cdef void panel_forward(const double* a, int height, int width, double* x) noexcept nogil:
    cdef int j, end, begin = 0
    while begin < width:
        end = min(begin + SOLVE_STRIP, width)
        for j in range(begin, end - 1):
            axpy(end - j - 1, -x[j], a + <Py_ssize_t> j * height + j + 1, x + j + 1)
        if height > end:
            gemv(
                b"N", height - end, end - begin, -1, a + <Py_ssize_t> begin * height + end, height,
                x + begin, 1, x + end,
            )
        begin = end


cdef void panel_backward(const double* a, int height, int width, double* x) noexcept nogil:
    cdef int j, begin, end = width
    while end > 0:
        begin = (end - 1) // SOLVE_STRIP * SOLVE_STRIP
        if height > end:
            gemv(
                b"T", height - end, end - begin, -1, a + <Py_ssize_t> begin * height + end, height,
                x + end, 1, x + begin,
            )
        for j in range(end - 2, begin - 1, -1):
            x[j] -= dot(end - j - 1, a + <Py_ssize_t> j * height + j + 1, x + j + 1)
        end = begin
