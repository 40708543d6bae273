"""Dense kernels for the semidefinite cone."""

from libc.math cimport INFINITY, M_SQRT1_2, M_SQRT2, sqrt
from scipy.linalg.cython_blas cimport dtrmm, dtrsm, dtrsv
from scipy.linalg.cython_lapack cimport dpotrf, dpotri

from ..linalg.blas cimport gemm
from ..linalg.vector cimport axpy, combine, copy, dot, fill, scale
from ..watch cimport halts_before

# Up to this order a library's triangular routine takes longer to start than plain loops to finish.
cdef int SMALL = 10
# A triangle is computed in strips this wide: narrow ones waste less, wide ones run faster.
cdef int STRIP = 48

cdef enum:
    LINE = 8  # Columns that are transposed together, so that each cache line is fetched once.


cdef inline bint is_skipped(double n) noexcept nogil:
    return halts_before(n * n * n)


cdef void unpack(int n, const double* v, double* X) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n):
        X[j * n + j] = v[0]
        scale(n - j - 1, M_SQRT1_2, v + 1, X + j * n + j + 1)
        v += n - j
    mirror(n, X)


cdef void pack(int n, const double* X, double* v) noexcept nogil:
    cdef int j
    for j in range(n):
        v[0] = X[0]
        scale(n - j - 1, M_SQRT2, X + 1, v + 1)
        v += n - j
        X += n + 1


cdef void pack_symmetric_part(int n, const double* X, double* v) noexcept nogil:
    cdef Py_ssize_t i, j, first = 0, width
    cdef double* column[LINE]  # each indexed by the row of X
    while first < n:
        width = min(n - first, LINE)
        for j in range(width):
            column[j] = v - (first + j)
            v[0] = X[(first + j) * (n + 1)]
            v += n - first - j
        for i in range(first + 1, n):
            for j in range(min(width, i - first)):
                column[j][i] = M_SQRT1_2 * (X[(first + j) * n + i] + X[i * n + first + j])
        first += LINE


cdef void multiply(
    char op_a, char op_b, int n, const double* A, const double* B, double* C
) noexcept nogil:
    # Constant orders let the compiler unroll the loops. From order 4 on BLAS is faster.
    if n == 2:
        multiply_by_loops(op_a, op_b, 2, A, B, C)
    elif n == 3:
        multiply_by_loops(op_a, op_b, 3, A, B, C)
    elif not is_skipped(n):
        gemm(op_a, op_b, n, n, n, 1, A, n, B, n, 0, C, n)


cdef inline void multiply_by_loops(
    char op_a, char op_b, int n, const double* A, const double* B, double* C
) noexcept nogil:
    cdef int a_row = n if op_a == b"T" else 1, a_column = n + 1 - a_row
    cdef int b_row = n if op_b == b"T" else 1, b_column = n + 1 - b_row
    cdef int i, j, k
    cdef double total
    for j in range(n):
        for i in range(n):
            total = 0
            for k in range(n):
                total += A[i * a_row + k * a_column] * B[k * b_row + j * b_column]
            C[j * n + i] = total


cdef void multiply_lower(
    char op_a, char op_b, int n, const double* A, const double* B, double* C
) noexcept nogil:
    if n <= STRIP:
        multiply(op_a, op_b, n, A, B, C)
        return
    cdef Py_ssize_t a_row = n if op_a == b"T" else 1, b_column = 1 if op_b == b"T" else n, j = 0
    while j < n and not is_skipped(n):
        gemm(
            op_a, op_b, n - j, min(STRIP, n - j), n,
            1, A + j * a_row, n, B + j * b_column, n, 0, C + j * n + j, n,
        )
        j += STRIP


cdef void mirror(int n, double* X) noexcept nogil:
    cdef Py_ssize_t i, j, first = 0
    while first < n:
        for i in range(first + 1, n):
            for j in range(first, min(first + LINE, i)):
                X[i * n + j] = X[j * n + i]
        first += LINE


cdef void pack_congruence(
    int n, const double* R, double* X, double* work, double* out
) noexcept nogil:
    multiply(b"N", b"N", n, R, X, work)
    multiply_lower(b"N", b"T", n, work, R, X)
    pack(n, X, out)


cdef bint cholesky(int n, const double* v, double t, const double* dv, double* L) noexcept nogil:
    if n == 2:
        return cholesky_by_loops(2, v, t, dv, L)
    if n == 3:
        return cholesky_by_loops(3, v, t, dv, L)
    if n <= SMALL:
        return cholesky_by_loops(n, v, t, dv, L)
    cdef double* column
    cdef Py_ssize_t j
    cdef char lower = b"L"
    cdef int failure = 0
    for j in range(n):
        column = L + j * n + j
        fill(j, 0, column - j)
        combine(n - j, M_SQRT1_2, v, M_SQRT1_2 * t, dv, column)
        column[0] = v[0] + t * dv[0]
        if not 0 < column[0] < INFINITY:
            return False
        v += n - j
        dv += n - j
    if is_skipped(n):
        return False
    dpotrf(&lower, &n, L, &n, &failure)
    # Some builds of LAPACK let a NaN pass. It always reaches the last pivot.
    return failure == 0 and L[<Py_ssize_t> n * n - 1] > 0


cdef inline bint cholesky_by_loops(
    int n, const double* v, double t, const double* dv, double* L
) noexcept nogil:
    cdef double entry, inverse = 0
    cdef int i, j, k, place = 0
    for j in range(n):
        for i in range(j, n):
            entry = (v[place] + t * dv[place]) * (1 if i == j else M_SQRT1_2)
            place += 1
            for k in range(j):
                entry -= L[k * n + i] * L[k * n + j]
            if i == j:
                if not 0 < entry < INFINITY:
                    return False
                inverse = 1 / sqrt(entry)
            L[i * n + j] = 0
            L[j * n + i] = entry * inverse
    return True


cdef void invert(int n, const double* L, double* X) noexcept nogil:
    cdef int j, failure = 0
    if n <= SMALL:
        fill(n * n, 0, X)
        for j in range(n):
            X[j * n + j] = 1
            substitute(b"N", n, L, X + j * n)
            substitute(b"T", n, L, X + j * n)
    elif not is_skipped(n):
        copy(<Py_ssize_t> n * n, L, X)
        dpotri(b"L", &n, X, &n, &failure)
    mirror(n, X)


cdef void multiply_triangular(char op, int n, const double* L, double* X) noexcept nogil:
    cdef char left = b"L", lower = b"L", general = b"N"
    cdef double one = 1
    cdef int j
    if is_skipped(n):
        return
    if n > SMALL:
        dtrmm(&left, &lower, &op, &general, &n, &n, &one, <double*> L, &n, X, &n)
        return
    for _ in range(n):
        if op == b"T":
            for j in range(n):
                X[j] = dot(n - j, L + j * n + j, X + j)
        else:
            for j in range(n - 1, -1, -1):
                axpy(n - j - 1, X[j], L + j * n + j + 1, X + j + 1)
                X[j] *= L[j * n + j]
        X += n


cdef void solve_triangular(char op, int n, int columns, const double* L, double* X) noexcept nogil:
    cdef char left = b"L", lower = b"L", general = b"N"
    cdef double one = 1
    cdef int step = 1
    if n <= SMALL:
        for _ in range(columns):
            substitute(op, n, L, X)
            X += n
    elif columns == 1:
        dtrsv(&lower, &op, &general, &n, <double*> L, &n, X, &step)
    elif not is_skipped(n):
        dtrsm(&left, &lower, &op, &general, &n, &columns, &one, <double*> L, &n, X, &n)


cdef inline void substitute(char op, int n, const double* L, double* x) noexcept nogil:
    cdef int j
    if op == b"T":
        for j in range(n - 1, -1, -1):
            x[j] = (x[j] - dot(n - j - 1, L + j * n + j + 1, x + j + 1)) / L[j * n + j]
    else:
        for j in range(n):
            x[j] /= L[j * n + j]
            axpy(n - j - 1, -x[j], L + j * n + j + 1, x + j + 1)
