from ..memory cimport Memory


cpdef enum Shape:
    # Cones of three forms (a, b, c)
    SQUARE  # 2 a b >= c^2
    WHOLE_ENTRY  # the same with b constant, and c on a grid
    WHOLE_BASE  # the same with c constant, and b on a grid
    DISC  # a >= |(b, c)|
    EXPONENTIAL  # a >= b exp(c / b)
    POWER  # a^p b^(1 - p) >= |c|


cdef struct Cut:
    # The sum of `count` forms, each times its factor, is not negative.
    int count
    int* forms
    double* factors


cdef struct Pricing:
    # The forms at the present point: their values, norms, and squared rates of change.
    const double* value
    const double* norm
    const double* weight
    double looseness  # the violation that a cone is allowed, as a share of its terms
    double tolerance  # and besides, as a share of their norms
    double merit  # of the best constraint so far: its squared violation over its weight


cdef class Tangents:
    # Makes the linear inequalities that cones imply, as they are needed. A method that returns
    # true has raised `pricing.merit`, and has left its inequality in `cut`.
    cdef Cut cut
    cdef double work  # entries read so far
    cdef Memory memory
    cdef const int[:, ::1] triples, matrices
    cdef const double[:, ::1] parameters
    cdef const int[::1] entries
    cdef int longest, remembered, oldest
    cdef int* owners  # of the remembered cuts of matrices
    cdef double* known  # their factors
    cdef double* square
    cdef double* scratch

    # The best tangent of a small cone, or remembered one of a matrix.
    cdef bint choose(self, Pricing* pricing) noexcept nogil
    # A new cut from an eigenvector, which costs far more.
    cdef bint decompose(self, Pricing* pricing) noexcept nogil
    cdef bint consider(
        self, Pricing* pricing, int count, const int* forms, const double* factors, double size
    ) noexcept nogil
