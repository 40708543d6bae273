from ..cones.cones cimport Cones
from ..form cimport ConicForm
from ..memory cimport Memory
from ..reductions.reduction cimport Reduction
from ..reductions.standardize cimport StandardForm


cdef struct Measures:
    # The three measures that exit flag 1 promises, and the primal objective with its constant.
    double primal
    double dual
    double gap
    double objective


cdef class Referee:
    # Checks a point of the reduced problem on the caller's own data. Each check leaves the
    # restored point in x and z.
    cdef Memory memory
    cdef StandardForm standard
    cdef Reduction reduction
    cdef ConicForm form
    cdef Cones cones
    cdef double* x
    cdef double* z
    cdef double* reduced_x
    cdef double* reduced_z
    cdef double* slack
    cdef double* size
    cdef double* total
    cdef double* term

    # Turn to another problem whose standard form has the same cones and sizes.
    cpdef load(self, StandardForm standard, Reduction reduction)
    # The measures of (x, z) / tau.
    cdef Measures measure(self, const double* x, const double* z, double tau) noexcept nogil
    # How far z is from proving infeasibility, or x from being an improving ray: the worse of the
    # two scalings, or infinity if its objective has the wrong sign. It is left with objective 1.
    cdef double farkas_error(self, const double* x, const double* z) noexcept nogil
    cdef double ray_error(self, const double* x, const double* z) noexcept nogil

    cdef double ray_violation(self) noexcept nogil
    cdef double largest_dual_term(self) noexcept nogil
    cdef double infeasibility(self) noexcept nogil
    cdef double add_multiplier_terms(self) noexcept nogil
