"""Eigenvalues and eigenvectors of dense symmetric matrices."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport NAN, copysign, fabs, isfinite, sqrt
from scipy.linalg.cython_lapack cimport dsyevd

from ..linalg.vector cimport copy, dot, fill
from ..memory cimport checked_index
from ..watch cimport halts_before
from .matrices cimport mirror

# Up to this order Jacobi's method is done before LAPACK has started.
cdef int JACOBI_ORDER = 4
# It converges quadratically, in about five sweeps.
cdef int MOST_SWEEPS = 30
# Room for LAPACK's blocked reductions, in columns.
cdef int BLOCK_ROOM = 128


@cython.final
cdef class Eigensolver:
    def __init__(self, int order):
        self.memory = Memory()
        self.work_length = checked_index((2.0 * order + BLOCK_ROOM) * (order + BLOCK_ROOM))
        self.integer_work_length = 5 * order + 3
        self.work = self.memory.doubles(self.work_length)
        self.integer_work = self.memory.ints(self.integer_work_length)

    cdef bint decompose(self, int n, double* X, double* values) noexcept nogil:
        cdef int j
        if n > JACOBI_ORDER:
            return self.call_lapack(b"V", n, X, values)
        mirror(n, X)
        copy(n * n, X, self.work)
        jacobi(n, self.work, X)
        for j in range(n):
            values[j] = self.work[j * n + j]
        return isfinite(dot(n * n, X, self.work))

    cdef double least(self, int n, double* X, double* values) noexcept nogil:
        return values[0] if self.call_lapack(b"N", n, X, values) else NAN

    cdef bint call_lapack(self, char job, int n, double* X, double* values) noexcept nogil:
        cdef char lower = b"L"
        cdef int failure = 0
        cdef Py_ssize_t j
        for j in range(n):  # LAPACK may complain aloud about entries that are not finite
            if not isfinite(dot(n - j, X + j * n + j, X + j * n + j)):
                return False
        if halts_before((<double> n) ** 3):
            return False
        dsyevd(
            &job, &lower, &n, X, &n, values,
            self.work, &self.work_length, self.integer_work, &self.integer_work_length, &failure,
        )
        return failure == 0


cdef void jacobi(int n, double* A, double* V) noexcept nogil:
    """Rotate A until it is diagonal, and collect the rotations in V."""
    cdef int p, q
    cdef bint rotated
    fill(n * n, 0, V)
    for p in range(n):
        V[p * n + p] = 1
    for _ in range(MOST_SWEEPS):
        rotated = False
        for p in range(n):
            for q in range(p + 1, n):
                if fabs(A[p * n + q]) > DBL_EPSILON * min(fabs(A[p * n + p]), fabs(A[q * n + q])):
                    annihilate(n, p, q, A, V)
                    rotated = True
        if not rotated:
            return


cdef inline void annihilate(int n, int p, int q, double* A, double* V) noexcept nogil:
    """The smaller of the two rotations that make A[p, q] zero."""
    cdef double entry = A[p * n + q], cotangent = (A[q * n + q] - A[p * n + p]) / (2 * entry)
    cdef double tangent = 1 / (cotangent + copysign(sqrt(1 + cotangent * cotangent), cotangent))
    cdef double c = 1 / sqrt(1 + tangent * tangent), s = tangent * c, x, y
    cdef int i
    A[p * n + p] -= tangent * entry
    A[q * n + q] += tangent * entry
    A[p * n + q] = A[q * n + p] = 0
    for i in range(n):
        x, y = V[p * n + i], V[q * n + i]
        V[p * n + i], V[q * n + i] = c * x - s * y, s * x + c * y
        if i != p and i != q:
            x, y = A[p * n + i], A[q * n + i]
            A[p * n + i] = A[i * n + p] = c * x - s * y
            A[q * n + i] = A[i * n + q] = s * x + c * y
