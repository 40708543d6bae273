# Dense kernels of the LDL' factorization, on column-major panels.

from libc.math cimport fabs


cdef struct Pivots:
    # One entry for each column, in the order of elimination.
    const double* sign
    double* value
    double* mass  # the sum of the magnitudes that went into the pivot, which sizes its rounding
    # Absolute floors, which bound the growth of the entries; 0 for none. Any pivot is raised to
    # `least`. A lost one, whose column is still of full size, is raised to `substitute`.
    double least
    double substitute


cdef inline double pivot_noise(double mass) noexcept nogil:
    """A pivot this small beside the terms that were summed into it is rounding error."""
    return 1e-15 * mass


cdef inline double lost_pivot_replacement(double mass) noexcept nogil:
    """Well above the noise, so that the rounding in the pivot's column is not magnified."""
    return 1000 * pivot_noise(mass)


cdef inline double accept_pivot(Pivots* pivots, int j, double value) noexcept nogil:
    """Record the pivot of column j, repaired if it is noise or of the wrong sign, and return it."""
    cdef double size = value * pivots.sign[j], noise = pivot_noise(pivots.mass[j])
    if not size > max(noise, pivots.least):
        if size > max(noise, pivots.least * pivots.substitute):  # small, but neither noise nor 0
            size = pivots.least
        else:
            size = max(lost_pivot_replacement(pivots.mass[j]), fabs(value), pivots.substitute)
        value = pivots.sign[j] * (size if size > 0 else 1)
    pivots.value[j] = value
    return value


# Factor a panel of `height` rows whose first column is column `first` of the matrix. The strict
# lower trapezoid becomes L. `mass` is kept for the panel's own columns only. `work` has room for a
# product of the panel's width and depth, for each of `members` threads, `stride` numbers apart.
cdef void factor_panel(
    double* a, int height, int width, int first, Pivots* pivots,
    double* work, Py_ssize_t stride, int members,
) noexcept nogil

# x = L^-1 x and x = L'^-1 x, for the unit lower trapezoid L of a panel, extended by the identity,
# and for `count` (1 or 2) vectors that lie one after the other.
cdef void panel_forward(const double* a, int height, int width, double* x, int count) noexcept nogil
cdef void panel_backward(
    const double* a, int height, int width, double* x, int count
) noexcept nogil
