"""The diagonal scalings that each cone allows."""

from libc.math cimport fabs, sqrt

from ..form cimport ROTATED, SEMIDEFINITE
from ..linalg.vector cimport fill, norm_inf

# A row of a semidefinite block counts as at least this share of the largest, so that no product of
# two sizes underflows.
cdef double LEAST_MATRIX_ROW = 1e-8


cdef void share_within_cones(
    ConeLayout cones, const double* b, const double* row, double* size
) noexcept nogil:
    cdef double* own
    cdef double shared, tilt
    cdef int k, count
    for k in range(cones.count):
        own, count = size + cones.start[k], cones.start[k + 1] - cones.start[k]
        if cones.kind[k] == SEMIDEFINITE:
            count_constants(count, b + cones.start[k], row + cones.start[k], own)
            share_within_matrix(count, own)
            continue
        shared, tilt = norm_inf(count, own), 1
        # A rotated cone also allows any two factors with the same product for its first rows.
        if cones.kind[k] == ROTATED and own[0] > 0 and own[1] > 0:
            shared = max(sqrt(own[0] * own[1]), norm_inf(count - 2, own + 2))
            tilt = sqrt(own[0] / own[1])
        fill(count, shared, own)
        if tilt != 1:
            own[0], own[1] = shared * tilt, shared / tilt


cdef void count_constants(
    int count, const double* b, const double* row, double* size
) noexcept nogil:
    """Treat b as one more column, so that a nearly constant row of a matrix is not blown up."""
    cdef double constant = 0, largest = norm_inf(count, size)
    cdef int i
    for i in range(count):
        constant = max(constant, fabs(b[i]) * row[i])
    for i in range(count if constant > 0 else 0):
        size[i] = max(size[i], fabs(b[i]) * row[i] / constant * largest)


cdef void share_within_matrix(int count, double* size) noexcept nogil:
    """A semidefinite cone allows D X D. Sizes that are d_i d_j already stay as they are."""
    cdef int i, j, order = <int> sqrt(2.0 * count)
    cdef double largest = norm_inf(count, size)
    cdef double* column = size
    cdef double* diagonal
    if largest == 0:
        return
    for j in range(order):  # gather the size of each row on the diagonal
        diagonal = column
        for i in range(1, order - j):
            diagonal += order - j - i + 1
            column[0], diagonal[0] = max(column[0], column[i]), max(diagonal[0], column[i])
        column[0] = max(column[0], LEAST_MATRIX_ROW * largest) if column[0] > 0 else largest
        column += order - j
    column = size
    for j in range(order):
        diagonal = column
        for i in range(1, order - j):
            diagonal += order - j - i + 1
            column[i] = column[0] * (diagonal[0] / largest)
        column[0] *= column[0] / largest
        column += order - j
