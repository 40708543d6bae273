cimport cython

from ..memory cimport Memory
from ..methods.embedding cimport Embedding, Vector
from ..methods.newton cimport Newton
from .projection cimport Projection

cdef enum:
    # Corrections kept for orthogonalizing the next. The factorization spoils few eigenvalues.
    REMEMBERED = 10


@cython.final
cdef class Linearization:
    # The optimality conditions in the unknowns (x, v), with v = z - s as in projection.pxd, are
    #
    #     P x + q + A'z = 0,    A x + s = b.
    #
    # Their Jacobian J takes (dx, dv) to (P dx + A'dz, A dx + dz - dv), with dz = D dv. It is the
    # limit of the interior-point method's Newton system along the central path. So the method's own
    # step solver, at a central pair of small mu, is a preconditioner M that is nearly exact.
    # Vectors hold their n and their m entries one after the other.
    cdef Memory memory
    cdef Newton newton
    cdef Embedding model
    cdef Projection projection  # sets D
    cdef int n, m
    cdef double* s  # the central pair
    cdef double* z
    cdef double* weight  # of each equation in the square of the norm; 1 at first
    cdef double* rest  # what the last `solve` left of its right-hand side
    cdef double* dz
    cdef double* zeros
    cdef Vector step
    cdef double* correction[REMEMBERED]
    cdef double* image[REMEMBERED]

    # Move (s, z) onto the central path of mu, and factor there, with little regularization or
    # with enough for a singular J. Returns 0 on failure.
    cdef int factor(self, double mu, bint is_damped) except -1 nogil
    # out = J u
    cdef void multiply(self, const double* u, double* out) noexcept nogil
    # out = M^-1 rhs if d is `zeros`. Otherwise ds + H dz = -d, as in cones.pxd.
    cdef int precondition(self, const double* rhs, const double* d, double* out) except -1 nogil
    # u += J^-1 rhs, with at most this many solves, until the residual's norm is within the target.
    # Returns that norm. `rhs` may be `rest`.
    cdef double solve(self, const double* rhs, double* u, double target, int most) except -1 nogil
    cdef double inner(self, const double* u, const double* w) noexcept nogil
    cdef double norm(self, const double* u) noexcept nogil
