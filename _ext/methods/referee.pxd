cimport cython

from ..cones.product cimport ConeProduct
from ..form cimport ConicForm
from ..memory cimport Memory
from ..reductions.chordal.slacks cimport SparseSlacks
from ..reductions.reduction cimport Reduction
from ..reductions.standardize cimport StandardForm


cdef struct Measures:
    # The three measures that exit flag 1 promises, and the primal objective with its constant.
    double primal
    double dual
    double gap
    double objective


@cython.final
cdef class Referee:
    # Checks a point of the reduced problem on the caller's own data. Each check leaves the
    # restored point in x and z, where only `point` fills in the rows of a decomposed inequality.
    cdef Memory memory
    cdef StandardForm standard
    cdef readonly Reduction reduction
    cdef ConicForm form
    cdef ConeProduct cones
    cdef SparseSlacks sparse  # None unless an inequality is decomposed
    cdef double* x
    cdef double* z
    cdef double* reduced_x
    cdef double* reduced_z
    cdef double* slack
    cdef double* size
    cdef double* total
    cdef double* term
    cdef double cone_violation  # the primal measure without the equalities

    # Turn to another problem whose standard form has the same cones and sizes.
    cpdef load(self, StandardForm standard, Reduction reduction)
    # The measures of (x, z) / tau, once x has been put within its bounds.
    cdef Measures measure(self, const double* x, const double* z, double tau) noexcept nogil

    cdef Measures measure_on(self, ConicForm form, const double* z) noexcept nogil
    cdef void keep_bounds(self) noexcept nogil
    cdef inline void keep_bound(self, int i, bint is_equality) noexcept nogil
    cdef double infeasibility(self, ConicForm form) noexcept nogil
    cdef double add_multiplier_terms(self, ConicForm form, const double* z) noexcept nogil
