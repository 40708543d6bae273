# When a matrix variable's part of P has the form that curved.pyx can invert.
# Each row of the cone is a x_j + s = b, and the curvature of its entry is P_jj / a^2.

from libc.math cimport fabs, sqrt

from ..form cimport ConicForm


cdef inline bint is_worth_curving(double size, double constraints) noexcept nogil:
    """Each constraint on the cone costs a dense vector of its size. A small cone gains nothing."""
    return size >= 100 and constraints <= size / 3


cdef inline bint is_separable(ConicForm form, int j) noexcept nogil:
    """Whether row j of P is empty but for its diagonal."""
    cdef int p = form.P.start[j], length = form.P.start[j + 1] - p
    return length == 0 or (length == 1 and form.P.index[p] == j)


cdef inline double row_curvature(ConicForm form, int row) noexcept nogil:
    """0 unless P_jj is the one entry in its row of P."""
    cdef int j = form.A.index[form.A.start[row]], p = form.P.start[j]
    if form.P.start[j + 1] == p or not is_separable(form, j):
        return 0
    return form.P.value[p] / form.A.value[form.A.start[row]] ** 2


cdef inline bint write_weights(ConicForm form, int k, double* w) noexcept nogil:
    """Whether each entry (i, j) of cone k has the curvature w_i w_j > 0."""
    cdef int first = form.cones.start[k], n = <int> sqrt(2.0 * (form.cones.start[k + 1] - first))
    cdef int i, j, row = first
    cdef double rounding = 1e-12  # of the scaling; refinement sees to it
    for j in range(n):
        w[j] = sqrt(row_curvature(form, row))
        row += n - j
    row = first
    for j in range(n):
        for i in range(j, n):
            if not fabs(row_curvature(form, row) - w[i] * w[j]) < rounding * w[i] * w[j]:
                return False
            row += 1
    return True
