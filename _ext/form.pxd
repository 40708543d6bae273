from .linalg.sparse cimport SparseMatrix
from .memory cimport Memory


cpdef enum ConeKind:
    # cones/kinds.pyx describes each.
    LORENTZ  # v1 >= |(v2, ...)|
    ROTATED  # 2 v1 v2 >= |(v3, ...)|^2
    EXPONENTIAL  # v1 >= v2 exp(v3 / v2)
    POWER  # v1^alpha v2^(1 - alpha) >= |v3|
    SEMIDEFINITE  # smat(v) is positive semidefinite
    KIND_COUNT


cdef class ConeLayout:
    # Which cone each row lies in: first `equalities` rows of the zero cone, then `inequalities`
    # rows of the orthant, then `count` cones sorted by kind. Cone k has the rows from start[k]
    # up to start[k + 1], so start[0] is the number of linear rows.
    # ConeLayout(equalities, inequalities, capacity) has no cones yet; `append` adds them.
    cdef Memory memory
    cdef readonly int equalities, inequalities, count
    cdef int* kind
    cdef int* start
    cdef double* alpha  # of the power cones; 0 for the others

    cdef void append(self, int kind, int size, double alpha) noexcept nogil
    cdef bint has_kind(self, int kind) noexcept nogil
    cpdef bint matches(self, ConeLayout other)


cdef class ConicForm:
    # minimise x'Px/2 + q'x + constant  subject to  A x + s = b,  s in K,  x free
    # dual:    P x + q + A'z = 0,  z in K*,  with objective  -x'Px/2 - b'z + constant
    #
    # A bound is a row with one entry. P holds both triangles. Neither matrix stores a zero or
    # a duplicate; columns within a row may come in any order.
    # ConicForm(P, A, cones) has q, b and constant zero, for its maker to fill.
    cdef Memory memory
    cdef readonly int n, m
    cdef readonly SparseMatrix P, A
    cdef readonly ConeLayout cones
    cdef double* q
    cdef double* b
    cdef readonly double constant

    cdef bint has_objective(self) noexcept nogil
    cpdef bint has_structure_of(self, ConicForm other)
