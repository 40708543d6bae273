from ..reductions.reduction cimport Reduction
from .embedding cimport Embedding, Vector
from .proof cimport Proofs
from .referee cimport Referee


cdef class Certificates:
    # Checks an iterate as a certificate: in the reduced problem, and then on the caller's data.
    # Made when a run first needs it. Each check leaves the cleaned certificate with the referee,
    # scaled to objective 1.
    cdef Embedding model
    cdef Referee referee
    cdef Reduction squares  # of the caller's data, whose Lorentz form would hide their residuals
    cdef Proofs reduced, original
    # Of the last check that passed: the largest absolute residual, under the worse of the two
    # scalings, objective 1 and largest entry 1; and the same without those that are rounding.
    cdef double residual, avoidable_residual

    # Whether the point's z is a Farkas vector, or its x an improving ray, to this tolerance.
    cdef bint proves(self, const Vector* point, bint is_ray, double tolerance) noexcept nogil

    cdef void measure_farkas(self) noexcept nogil
    cdef void measure_ray(self) noexcept nogil
    cdef void count(self, double residual, double terms) noexcept nogil
