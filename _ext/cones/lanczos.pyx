"""The step to the boundary of a semidefinite cone, by the Lanczos method (Toh 2002).

V + t dV is positive definite as long as I + t B is, where B = L^-1 dV L^-T and L L' = V. A few
Lanczos steps project B onto a tridiagonal T whose boundary lies a little further out. A Cholesky
factorization then proves a step just short of that, so no estimate is ever trusted.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport sin, sqrt
from scipy.linalg.cython_blas cimport dsymv

from ..linalg.blas cimport gemv
from ..linalg.vector cimport axpy, copy, dot, scale
from ..watch cimport has_halted
from .matrices cimport cholesky, solve_triangular, unpack

# A step this share short of the boundary loses less than the step fraction gives away.
cdef double MARGIN = 2e-3
# The estimate has settled when this many Lanczos steps move it by less than this share.
cdef int QUIET_STEPS = 3
cdef double SETTLED = 2e-4
cdef int MOST_STEPS = 60
# An estimate that has not yet met the boundary cannot settle before this many steps.
cdef int LOOKOUT_STEPS = 6
# From this order on, those cost less than trying the limit by a factorization.
cdef int LANCZOS_FIRST = 200
# If the estimate fails, the step is cut by a share that doubles from MARGIN up to this.
cdef double DEEPEST_CUT = 0.5
# Steps are sought between these. Halving or cutting an infinite limit would never end.
cdef double NO_STEP = 1e-30
cdef double ANY_STEP = 1e30


@cython.final
cdef class BoundarySearch:
    def __init__(self, Py_ssize_t order):
        cdef Py_ssize_t i, steps = min(order, MOST_STEPS)
        self.memory = Memory()
        self.direction = self.memory.doubles(order * order)
        self.trial = self.memory.doubles(order * order)
        self.basis = self.memory.doubles(order * (steps + 1))
        self.seed, self.work = self.memory.doubles(order), self.memory.doubles(order)
        self.diagonal, self.squares = self.memory.doubles(steps), self.memory.doubles(steps + 1)
        for i in range(order):  # follows no pattern that a problem might share
            self.seed[i] = sin((i + 1.0) * (i + 1.0))

    cdef double longest_step(
        self, int n, const double* L, const double* v, const double* dv, double limit,
        bint is_proved,
    ) noexcept nogil:
        cdef int k, quiet = 0
        cdef double step, cut = MARGIN, wanted = min(limit, ANY_STEP)
        cdef bint can_go_on
        limit = wanted
        if n < LANCZOS_FIRST and cholesky(n, v, limit, dv, self.trial):
            return limit
        unpack(n, dv, self.direction)
        scale(n, 1 / sqrt(dot(n, self.seed, self.seed)), self.seed, self.basis)
        for k in range(min(n, MOST_STEPS)):
            can_go_on = self.extend(n, L, k)
            if not self.allows(k + 1, (1 - SETTLED) * limit):
                limit, quiet = self.bisect(k + 1, limit), 0
            elif limit < wanted or k >= LOOKOUT_STEPS:
                quiet += 1
            if not can_go_on or has_halted():
                break
            if quiet == QUIET_STEPS:
                step = limit if limit == wanted else (1 - MARGIN) * limit
                if not is_proved or cholesky(n, v, step, dv, self.trial):
                    return step
        if n >= LANCZOS_FIRST and limit == wanted and cholesky(n, v, limit, dv, self.trial):
            return limit
        while limit > NO_STEP and not has_halted():
            limit *= 1 - cut
            if not is_proved or cholesky(n, v, limit, dv, self.trial):
                return limit
            cut = min(2 * cut, DEEPEST_CUT)
        return 0

    cdef bint extend(self, int n, const double* L, int k) noexcept nogil:
        """Add row k to T, and return whether there is a next Lanczos vector."""
        cdef double* following = self.basis + (k + 1) * n
        cdef double one = 1, zero = 0
        cdef int step = 1
        copy(n, following - n, self.work)
        solve_triangular(b"T", n, 1, L, self.work)
        dsymv(b"L", &n, &one, self.direction, &n, self.work, &step, &zero, following, &step)
        solve_triangular(b"N", n, 1, L, following)
        self.diagonal[k] = dot(n, following - n, following)
        axpy(n, -self.diagonal[k], following - n, following)
        if k > 0:
            axpy(n, -sqrt(self.squares[k]), following - 2 * n, following)
        # Rounding brings back the largest eigenvalues' vectors, which would hide the smallest.
        gemv(b"T", n, k + 1, 1, self.basis, n, following, 0, self.work)
        gemv(b"N", n, k + 1, -1, self.basis, n, self.work, 1, following)
        self.squares[k + 1] = dot(n, following, following)
        if not self.squares[k + 1] > DBL_EPSILON * (self.diagonal[k] ** 2 + self.squares[k]):
            return False
        scale(n, 1 / sqrt(self.squares[k + 1]), following, following)
        return True

    cdef bint allows(self, int order, double t) noexcept nogil:
        """Whether I + t T is positive definite."""
        cdef double pivot = 1
        cdef int k
        for k in range(order):
            pivot = 1 + t * self.diagonal[k] - t * t * self.squares[k] / pivot
            if not pivot > 0:
                return False
        return True

    cdef double bisect(self, int order, double outside) noexcept nogil:
        """A t just beyond the boundary for T."""
        cdef double t, inside = 0
        while inside < (1 - SETTLED / 2) * outside and outside > NO_STEP:
            t = (inside + outside) / 2
            if self.allows(order, t):
                inside = t
            else:
                outside = t
        return outside
