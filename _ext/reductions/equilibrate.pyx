"""Scaling of the rows, the variables, b and the objective."""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from ..cones.kinds cimport NORM, traits_of
from ..form cimport ConeLayout, ConicForm
from ..linalg.sparse cimport SparseMatrix, row_length
from ..linalg.vector cimport copy, dot, fill, norm_inf, scale
from ..memory cimport Memory
from .logarithms cimport fit_units
from .reduction cimport Reduction
from .symmetries cimport share_within_cones

# Each pass takes the square root of the imbalance. The passes end with one that meets no more
# than this, to which the method is indifferent.
cdef double BALANCED = 10
cdef int MOST_PASSES = 10
# A limit this many times beyond the problem's own size is taken to be inactive, and is scaled so
# that it cannot set the units of everything else. Presolve makes such limits from small pivots.
cdef double FAR = 1e3
# New vectors keep the units while those that they call for are within this factor.
cdef double DRIFT = 2


@cython.final
cdef class Equilibration(Reduction):
    """A = R A0 C, b = R b0 / beta, q = C q0 / gamma and P = C P0 C beta / gamma.

    With `trusts_limits`, no limit counts as far, and a tiny b is not magnified.
    """

    cdef Memory memory
    cdef double* row
    cdef double* column
    cdef double beta, gamma
    cdef double* constants  # b at the time, on the rows of cones
    cdef bint has_far_limit

    def __init__(self, ConicForm form not None, bint trusts_limits=False):
        self.original, self.memory = form, Memory()
        self.row, self.column = self.memory.doubles(form.m), self.memory.doubles(form.n)
        fill(form.m, 1, self.row)
        fill(form.n, 1, self.column)
        self.equilibrate(trusts_limits)
        if fit_units(self.reduced, self.row, self.column):
            self.equilibrate(trusts_limits)
        cdef int linear = form.cones.start[0]
        self.constants = self.memory.doubles(form.m - linear)
        copy(form.m - linear, form.b + linear, self.constants)

    def refresh(self):
        """Take the original's new b, q and constant. False, and spoilt, if they need new units."""
        cdef int i, linear = self.original.cones.start[0]
        cdef double beta = 0, gamma = 0
        # The factor of a far limit, or of a cone's constant row, comes from its own b.
        if self.has_far_limit:
            return False
        for i in range(linear, self.original.m):
            if row_length(self.original.A, i) == 0:
                if not is_near(fabs(self.original.b[i]), fabs(self.constants[i - linear])):
                    return False
        self.measure_vectors(0, &beta, &gamma)
        self.scale_vectors()
        return is_near(beta, self.beta) and is_near(gamma, self.gamma)

    cdef int equilibrate(self, bint trusts_limits) except -1:
        """Go on from the present factors, and write the reduced form."""
        cdef ConicForm form = self.original
        cdef Memory scratch = Memory()
        cdef double* row_size = scratch.doubles(form.m)
        cdef double* column_size = scratch.doubles(form.n)
        self.reduced = ConicForm(form.P.copy(), form.A.copy(), form.cones)
        with nogil:
            for _ in range(MOST_PASSES):
                if self.balance(row_size, column_size):
                    break
            self.scale_bounds()
            if not trusts_limits:
                self.scale_far_limits(row_size)
            self.apply(1 if trusts_limits else 0)
        return 0

    cdef inline bint is_bound(self, int i) noexcept nogil:
        return i < self.original.cones.start[0] and row_length(self.original.A, i) == 1

    cdef bint balance(self, double* row_size, double* column_size) noexcept nogil:
        """One pass of Ruiz (2001); returns whether the data were balanced enough already.

        Bounds take no part: they say nothing of a variable's units.
        """
        cdef const int* start = self.original.P.start
        cdef const int* index = self.original.P.index
        cdef const double* value = self.original.P.value
        cdef double entry, largest
        cdef int i, j, p
        for j in range(self.original.n):
            largest = 0
            for p in range(start[j], start[j + 1]):
                largest = max(largest, fabs(value[p]) * self.column[index[p]])
            column_size[j] = largest
        start, index, value = self.original.A.start, self.original.A.index, self.original.A.value
        for i in range(self.original.m):
            largest = 0
            if not self.is_bound(i):
                for p in range(start[i], start[i + 1]):
                    j, entry = index[p], fabs(value[p])
                    largest = max(largest, entry * self.column[j])
                    column_size[j] = max(column_size[j], entry * self.row[i])
            row_size[i] = largest * self.row[i]
        share_within_cones(self.original.cones, self.original.b, self.row, row_size)
        for j in range(self.original.n):
            column_size[j] *= self.column[j]
        return divide_by_roots(self.original.m, row_size, self.row) & divide_by_roots(
            self.original.n, column_size, self.column
        )

    cdef void scale_bounds(self) noexcept nogil:
        cdef int i, p, j
        for i in range(self.original.cones.start[0]):
            if self.is_bound(i):
                p = self.original.A.start[i]
                j = self.original.A.index[p]
                self.row[i] = 1 / fabs(self.original.A.value[p] * self.column[j])

    cdef double quadratic_size(self) noexcept nogil:
        """The mean of the scaled diagonal of P, where it is not zero."""
        cdef const int* start = self.original.P.start
        cdef double total = 0
        cdef int j, p, count = 0
        for j in range(self.original.n):
            for p in range(start[j], start[j + 1]):
                if self.original.P.index[p] == j:
                    total += self.original.P.value[p] * self.column[j] ** 2
                    count += 1
        return total / count if count else 0

    cdef void scale_far_limits(self, double* slack) noexcept nogil:
        cdef double* b = self.reduced.b
        cdef double forced = 1, nearest = INFINITY, largest = 0, curvature = self.quadratic_size()
        cdef int i, m = self.original.m
        if curvature > 0:  # the size of the unconstrained minimiser
            for i in range(self.original.n):
                largest = max(largest, fabs(self.original.q[i]) * self.column[i])
            nearest = largest / curvature
        for i in range(m):
            b[i] = self.original.b[i] * self.row[i]
        write_slack_at_origin(self.original.cones, b, slack)
        for i in range(m):
            if slack[i] > 0:
                nearest = min(nearest, slack[i])
            elif b[i] != 0:
                nearest, forced = min(nearest, fabs(b[i])), max(forced, fabs(b[i]))
        largest = max(forced, nearest)
        cdef double far = FAR * largest
        for i in range(m):
            if slack[i] <= far:
                largest = max(largest, slack[i])
        for i in range(m):
            if slack[i] > far:
                self.row[i] *= largest / slack[i]
                self.has_far_limit = True

    cdef void apply(self, double least_beta) noexcept nogil:
        self.measure_vectors(least_beta, &self.beta, &self.gamma)
        self.objective_scale = self.beta * self.gamma
        self.scale_vectors()
        scale_matrix(self.reduced.A, 1, self.row, self.column)
        scale_matrix(self.reduced.P, self.beta / self.gamma, self.column, self.column)

    cdef void measure_vectors(self, double least_beta, double* beta, double* gamma) noexcept nogil:
        """Write R b0 and C q0, and find the beta and gamma that suit them."""
        cdef double* q = self.reduced.q
        cdef double* b = self.reduced.b
        cdef int i, n = self.original.n, m = self.original.m
        for i in range(m):
            b[i] = self.original.b[i] * self.row[i]
        for i in range(n):
            q[i] = self.original.q[i] * self.column[i]
        cdef double curvature = self.quadratic_size(), slope = typical(n, q)
        beta[0] = max(typical(m, b), least_beta)
        if beta[0] == 0:
            beta[0] = slope / curvature if slope > 0 and curvature > 0 else 1
        gamma[0] = max(slope, curvature * beta[0])
        if gamma[0] == 0:
            gamma[0] = 1

    cdef void scale_vectors(self) noexcept nogil:
        self.reduced.constant = self.original.constant / self.objective_scale
        scale(self.reduced.m, 1 / self.beta, self.reduced.b, self.reduced.b)
        scale(self.reduced.n, 1 / self.gamma, self.reduced.q, self.reduced.q)

    cdef void restore(
        self, const double* x, const double* z, bint rays, double* full_x, double* full_z
    ) noexcept nogil:
        cdef int i
        for i in range(self.original.n):
            full_x[i] = self.beta * self.column[i] * x[i]
        for i in range(self.original.m):
            full_z[i] = self.gamma * self.row[i] * z[i]

    cdef void reduce(
        self, const double* full_x, const double* full_z, double* x, double* z
    ) noexcept nogil:
        cdef int i
        for i in range(self.original.n):
            x[i] = full_x[i] / (self.beta * self.column[i])
        for i in range(self.original.m):
            z[i] = full_z[i] / (self.gamma * self.row[i])


cdef inline bint is_near(double one, double other) noexcept nogil:
    return one <= DRIFT * other and other <= DRIFT * one


cdef bint divide_by_roots(int n, const double* size, double* factor) noexcept nogil:
    """Returns whether every size that is not 0 was near 1."""
    cdef int i, unbalanced = 0
    cdef double own
    for i in range(n):
        own = size[i] if size[i] > 0 else 1
        factor[i] /= sqrt(own)
        unbalanced += (own > BALANCED) | (own * BALANCED < 1)
    return unbalanced == 0


cdef void write_slack_at_origin(ConeLayout cones, const double* b, double* slack) noexcept nogil:
    """For each row, how far inside its limit or its ball x = 0 lies; 0 if it is not well inside."""
    cdef const double* own
    cdef double radius, offset
    cdef int i, k, count, heads
    fill(cones.start[cones.count], 0, slack)
    for i in range(cones.equalities, cones.start[0]):
        slack[i] = max(b[i], 0.0)
    for k in range(cones.count):
        own, count = b + cones.start[k], cones.start[k + 1] - cones.start[k]
        if traits_of(cones.kind[k]).family != NORM or own[0] <= 0:
            continue
        heads = traits_of(cones.kind[k]).heads
        radius = sqrt(2 * own[0] * max(own[1], 0.0)) if heads == 2 else own[0]
        offset = sqrt(dot(count - heads, own + heads, own + heads))
        if radius > 2 * offset:
            fill(count, radius, slack + cones.start[k])


cdef double typical(int n, const double* v) noexcept nogil:
    """The root mean square of the nonzero entries, or 0."""
    cdef double largest = norm_inf(n, v), total = 0
    cdef int i, count = 0
    if largest == 0:
        return 0
    for i in range(n):
        count += v[i] != 0
        total += (v[i] / largest) ** 2
    return largest * sqrt(total / count)


cdef void scale_matrix(
    SparseMatrix matrix, double factor, const double* row, const double* column
) noexcept nogil:
    cdef int i, p
    for i in range(matrix.rows):
        for p in range(matrix.start[i], matrix.start[i + 1]):
            matrix.value[p] *= factor * (row[i] * column[matrix.index[p]])
