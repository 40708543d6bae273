cimport cython

from ..memory cimport Memory
from ..methods.method cimport Method
from .linearization cimport Linearization


@cython.final
cdef class Polisher:
    # Solves the equations of linearization.pxd for a method's problem. Every point that it makes is
    # exactly complementary, so that only the residuals of the equations are left to judge it by.
    cdef Memory memory
    cdef Method method
    cdef Linearization system
    cdef int n, m
    cdef double* point  # (x, v)
    cdef double* best
    cdef double* residual
    # The best point's largest residual, each beside the size of its own terms.
    cdef readonly double error
    cdef double floor  # the error that rounding alone leaves

    # Both return whether the best point now solves the equations to rounding. `follow` starts from
    # the method's iterate, and from later ones if need be. `resume` starts from a given solution.
    # They end early if the present watch halts, and then leave garbage.
    cdef int follow(self) except -1 nogil
    cdef int resume(self, const double* x, const double* z) except -1 nogil
    # Make the best point the present one, and split its v.
    cdef void recall(self) noexcept nogil

    cdef int iterate(self) except -1 nogil
    cdef double present_mu(self) noexcept nogil
    cdef int converge(self, double mu) except -1 nogil
    cdef double evaluate(self) noexcept nogil
    cdef void write_residual(self, const double* s, const double* z) noexcept nogil
    cdef void set_weights(self, const double* z) noexcept nogil
