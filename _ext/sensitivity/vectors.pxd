cdef struct Split:
    # What the derivative needs to know of v = z - s, with s in a cone, z in its dual and s'z = 0.
    # A change of v along z goes to z, and one along s to s. Of a change across both, z takes
    # this share.
    double share
    double margin  # about the distance from v to where there is no derivative
    double root  # of the last projection's scalar equation, as the guess for the next


# Each writes s and z, for one cone.
cdef void split_lorentz(
    int size, bint rotated, const double* v, double* s, double* z, Split* split
) noexcept nogil
cdef void split_exponential(const double* v, double* s, double* z, Split* split) noexcept nogil
cdef void split_power(
    double alpha, const double* v, double* s, double* z, Split* split
) noexcept nogil
