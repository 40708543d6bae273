"""From a sparse matrix to its cliques, by multifrontal Cholesky factorization."""

cimport cython
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, M_SQRT2, fabs, isfinite, sqrt
from scipy.linalg.cython_blas cimport dsyrk, dtrsm
from scipy.linalg.cython_lapack cimport dpotrf

from ...cones.matrices cimport unpack
from ...linalg.vector cimport fill
from .cliques cimport order_of

# The ends of a bracket are this ratio apart for a measure, which is read to three digits,
cdef double MEASURE_RATIO = 1.0001
# and this one for a warm start.
cdef double START_RATIO = 4


@cython.final
cdef class CliqueFactor:
    def __init__(self, Cliques cliques not None):
        self.cliques, self.memory = cliques, Memory()
        self.terms = self.memory.doubles(cliques.length)
        self.front = self.memory.doubles(<Py_ssize_t> cliques.width * cliques.width)

    cdef double least_shift(self, const double* matrix) noexcept nogil:
        return self.bracket(matrix, MEASURE_RATIO)

    cdef void split(self, const double* matrix) noexcept nogil:
        if not self.factor(matrix, 2 * self.bracket(matrix, START_RATIO)):
            fill(self.cliques.length, 0, self.terms)

    cdef double bracket(self, const double* matrix, double ratio) noexcept nogil:
        """Bisect between rounding error and a bound on the norm, on a logarithmic scale."""
        cdef double middle, low = DBL_MIN, high = DBL_MIN
        cdef int e
        if self.factor(matrix, 0):
            return 0
        for e in range(self.cliques.length):
            low = max(low, DBL_EPSILON * fabs(matrix[e]))
            high += 2 * fabs(matrix[e])
        if not isfinite(high):
            return INFINITY
        if self.factor(matrix, low):
            return low
        while high > ratio * low:
            middle = sqrt(low) * sqrt(high)
            if self.factor(matrix, middle):
                high = middle
            else:
                low = middle
        return high

    cdef bint factor(self, const double* matrix, double shift) noexcept nogil:
        cdef int e, k
        for e in range(self.cliques.length):
            self.terms[e] = matrix[e] if self.cliques.above[e] < 0 else 0
        for k in range(self.cliques.count):
            if not self.eliminate(k, shift):
                return False
        return True

    cdef bint eliminate(self, int k, double shift) noexcept nogil:
        """Keep of the overlap just what the own vertices need, and pass the rest up."""
        cdef int n = order_of(self.cliques, k), own = self.cliques.own[k], shared = n - own
        cdef int i, j, failure = 0, e = self.cliques.offset[k]
        cdef Py_ssize_t step = n
        cdef double one = 1, zero = 0, needed
        cdef double* F = self.front
        unpack(n, self.terms + e, F)
        for j in range(own):
            F[j * step + j] += shift
            self.terms[e] += shift
            e += n - j
        dpotrf(b"L", &own, F, &n, &failure)
        if failure or not isfinite(F[(own - 1) * (step + 1)]):
            return False
        if shared == 0:
            return True
        dtrsm(b"R", b"L", b"T", b"N", &shared, &own, &one, F, &n, F + own, &n)
        dsyrk(b"L", b"N", &shared, &own, &one, F + own, &n, &zero, F + own * (step + 1), &n)
        for j in range(own, n):
            for i in range(j, n):
                needed = F[j * step + i] * (1 if i == j else M_SQRT2)
                self.terms[self.cliques.above[e]] += self.terms[e] - needed
                self.terms[e] = needed
                e += 1
        return True
