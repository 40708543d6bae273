# BLAS on column-major matrices, with arguments by value.

from scipy.linalg.cython_blas cimport dgemm, dgemv


cdef inline void gemm(
    char transpose_a, char transpose_b, int m, int n, int k, double alpha,
    const double* a, int lda, const double* b, int ldb, double beta, double* c, int ldc,
) noexcept nogil:
    """C = alpha op(A) op(B) + beta C, where C is m by n."""
    dgemm(
        &transpose_a, &transpose_b, &m, &n, &k, &alpha,
        <double*> a, &lda, <double*> b, &ldb, &beta, c, &ldc,
    )


cdef inline void gemv(
    char transpose, int m, int n, double alpha, const double* a, int lda,
    const double* x, double beta, double* y,
) noexcept nogil:
    """y = alpha op(A) x + beta y, where A is m by n."""
    cdef int step = 1
    dgemv(&transpose, &m, &n, &alpha, <double*> a, &lda, <double*> x, &step, &beta, y, &step)
