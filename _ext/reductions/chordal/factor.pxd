from ...memory cimport Memory
from .cliques cimport Cliques


cdef class CliqueFactor:
    # The Cholesky factorization of a matrix M that is zero outside some cliques. It writes
    # M + t I as a sum of one positive semidefinite term on each (Agler et al. 1988).
    # Both methods take a stack in which each entry is that of M.
    cdef Memory memory
    cdef Cliques cliques
    cdef double* terms  # a stack
    cdef double* front

    # The least t >= 0 for which M + t I is positive definite, from above; infinite if M is not
    # finite.
    cdef double least_shift(self, const double* matrix) noexcept nogil
    # Leave in `terms` a sum for M, with a shift of the order of its distance from the cone.
    cdef void split(self, const double* matrix) noexcept nogil

    cdef double bracket(self, const double* matrix, double ratio) noexcept nogil
    cdef bint factor(self, const double* matrix, double shift) noexcept nogil
    cdef bint eliminate(self, int k, double shift) noexcept nogil
