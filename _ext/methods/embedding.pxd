from ..cones.product cimport ConeProduct
from ..form cimport ConicForm
from ..linalg.sparse cimport SparseMatrix
from ..memory cimport Memory


cdef struct Vector:
    # A point of the embedding, or a step. x, z and s lie one after the other.
    double* x
    double* z
    double* s
    double tau
    double kappa


cdef class Embedding:
    # The homogeneous model of a ConicForm, and the iterate in it. Its residuals are
    #
    #     rd = P x + A'z + q tau,    rp = A x + s - b tau,    rg = q'x + b'z + x'Px / tau + kappa.
    #
    # Where they vanish, (x, z, s) / tau is a solution if tau > 0; if kappa > 0, x is an improving
    # ray or z is a Farkas vector.
    cdef Memory memory
    cdef readonly ConicForm form
    cdef readonly SparseMatrix At
    cdef readonly ConeProduct cones
    cdef int n, m
    cdef int length  # n + 2 m
    cdef Vector point

    # What `measure` finds. rd and rp lie one after the other.
    cdef double* rd
    cdef double* rp
    cdef double* Px
    cdef double rd_norm, rp_norm, rg, qx, bz, xPx
    cdef double complementarity  # s'z + tau kappa
    cdef double mu

    # Take the values of a form with the same structure.
    cpdef load(self, ConicForm form)
    cdef int allocate(self, Memory memory, Vector* vector) except -1
    cdef void measure(self) noexcept nogil
    # The largest entry of rd beside its own terms. In a norm, one huge multiplier would excuse
    # the residuals of variables that it has nothing to do with.
    cdef double columnwise_dual_error(self) noexcept nogil
    # The change of (rd, rp) along a step; at the point itself, (rd, rp).
    cdef void write_image(self, const Vector* step, double* out) noexcept nogil
    cdef void write_linear_image(self, const Vector* step, double* out) noexcept nogil  # without P
    # The longest step up to `limit` that stays in the cones, whose scaling must be set.
    cdef double max_step(self, const Vector* step, double limit) noexcept nogil
    cdef double mu_after(self, const Vector* step, double length) noexcept nogil
    # vector = weight * vector + (1 - weight) * other
    cdef void blend(self, double weight, const Vector* other, Vector* vector) noexcept nogil
    cdef void shrink(self, double factor, Vector* vector) noexcept nogil
    # vector += a * step
    cdef void add(self, double a, const Vector* step, Vector* vector) noexcept nogil
