from ..memory cimport Memory
from .embedding cimport Embedding, Vector
from .newton cimport Newton

cdef enum:
    # Corrections kept for orthogonalizing the next. Few eigenvalues are spoilt at a time.
    REMEMBERED = 5


cdef class Refinement:
    # Improves a Newton step against the system without regularization, as far as the iterate needs.
    cdef Memory memory
    cdef Newton newton
    cdef Embedding model
    cdef double* error
    cdef double dual_weight, primal_weight
    cdef Vector correction[REMEMBERED]
    cdef double* image[REMEMBERED]
    # Of the last call: corrections made, and the error left as a multiple of what was allowed.
    cdef readonly int corrections
    cdef readonly double excess

    # Refine a step that `Newton.solve` made with this eta.
    cdef int refine(self, double eta, Vector* step) except -1 nogil

    cdef void set_weights(self) noexcept nogil
    cdef double weighted_dot(self, const double* u, const double* v) noexcept nogil
    cdef double weighted_max(self, const double* u) noexcept nogil
    cdef int correct(self, Vector* step) except -1 nogil
