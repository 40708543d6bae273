"""The checks that decide a verdict, on the problem as the caller gave it."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite

from ..cones.product cimport ConeProduct
from ..linalg.sparse cimport SparseMatrix
from ..linalg.vector cimport axpy, dot, fill, finite_prefix, norm_inf, scale
from ..memory cimport double_array
from ..reductions.standardize cimport ROW_GROUPS

# Two evaluations of a sum differ by about this share of its terms. A certificate's tolerance is
# absolute, so one that passed by less would fail the caller's own check.
cdef double ROUNDING = DBL_EPSILON


@cython.final
cdef class Referee:
    def __init__(self, StandardForm standard not None, Reduction reduction not None):
        cdef int n = standard.form.n, m = standard.form.m
        self.cones = ConeProduct(standard.form.cones)
        self.memory = Memory()
        self.x, self.z = self.memory.doubles(n), self.memory.doubles(m)
        self.reduced_x = self.memory.doubles(reduction.reduced.n)
        self.reduced_z = self.memory.doubles(reduction.reduced.m)
        self.slack, self.size = self.memory.doubles(m), self.memory.doubles(m)
        self.total, self.term = self.memory.doubles(n), self.memory.doubles(n)
        self.load(standard, reduction)

    def point(self):
        """Copies of the x and z of the last check."""
        return double_array(self.x, self.form.n), double_array(self.z, self.form.m)

    cpdef load(self, StandardForm standard, Reduction reduction):
        self.standard, self.form, self.reduction = standard, standard.form, reduction

    cdef Measures measure(self, const double* x, const double* z, double tau) noexcept nogil:
        cdef int n = self.form.n, m = self.form.m
        scale(self.reduction.reduced.n, 1 / tau, x, self.reduced_x)
        scale(self.reduction.reduced.m, 1 / tau, z, self.reduced_z)
        self.reduction.restore(self.reduced_x, self.reduced_z, False, self.x, self.z)

        self.form.P.multiply(self.x, self.total)
        cdef double quadratic = dot(n, self.x, self.total) / 2
        cdef double primal = quadratic + dot(n, self.form.q, self.x)
        cdef double dual = -quadratic - dot(m, self.form.b, self.z)
        if not isfinite(primal + dual):
            return Measures(INFINITY, INFINITY, INFINITY, primal)
        cdef double largest = max(norm_inf(n, self.total), norm_inf(n, self.form.q))
        axpy(n, 1, self.form.q, self.total)
        largest = max(largest, self.add_multiplier_terms())
        # Terms that overflow leave NaN in their sum, which a norm would pass over.
        cdef bint is_finite = finite_prefix(n, self.total) == n
        return Measures(
            self.infeasibility(),
            norm_inf(n, self.total) / (1 + largest) if is_finite else INFINITY,
            fabs(primal - dual) / (1 + min(fabs(primal), fabs(dual))),
            primal + self.form.constant,
        )

    cdef double farkas_error(self, const double* x, const double* z) noexcept nogil:
        self.reduction.restore(x, z, True, self.x, self.z)
        cdef double objective = -dot(self.form.m, self.form.b, self.z)
        if not 0 < objective < INFINITY:
            return INFINITY
        scale(self.form.m, 1 / objective, self.z, self.z)
        fill(self.form.n, 0, self.total)
        self.add_multiplier_terms()
        cdef double error = norm_inf(self.form.n, self.total)
        error += 2 * ROUNDING * self.largest_dual_term()
        return error / min(1.0, norm_inf(self.form.m, self.z))

    cdef double ray_error(self, const double* x, const double* z) noexcept nogil:
        self.reduction.restore(x, z, True, self.x, self.z)
        cdef double objective = -dot(self.form.n, self.form.q, self.x)
        if not 0 < objective < INFINITY:
            return INFINITY
        scale(self.form.n, 1 / objective, self.x, self.x)
        return self.ray_violation() / min(1.0, norm_inf(self.form.n, self.x))

    cdef double ray_violation(self) noexcept nogil:
        """The worst absolute violation by the ray x, with rounding counted against it."""
        cdef const int* start = self.form.cones.start
        cdef double* center = self.size
        cdef double worst = 0, margin = 0
        cdef int i
        for i in range(self.form.n):
            self.total[i] = fabs(row_terms(self.form.P, i, self.x, &margin))
            worst = max(worst, self.total[i] + ROUNDING * margin)
        for i in range(self.form.m):
            self.slack[i] = -row_terms(self.form.A, i, self.x, self.size + i)
            if not isfinite(worst + self.size[i]):
                return INFINITY
        for i in range(self.form.cones.equalities):
            worst = max(worst, fabs(self.slack[i]) + ROUNDING * self.size[i])
        for i in range(self.form.cones.equalities, start[0]):
            self.slack[i] -= ROUNDING * self.size[i]
        margin = ROUNDING * norm_inf(self.form.m - start[0], self.size + start[0])
        self.cones.write_center(center)
        axpy(self.form.m - start[0], -margin, center + start[0], self.slack + start[0])
        fill(self.form.m, 0, self.size)
        return max(worst, self.cones.violation(self.slack, self.size))

    cdef double largest_dual_term(self) noexcept nogil:
        """Of the products that A'z sums."""
        cdef const int* start = self.form.A.start
        cdef double largest = 0
        cdef int i, p
        for i in range(self.form.m):
            for p in range(start[i], start[i + 1]):
                largest = max(largest, fabs(self.form.A.value[p] * self.z[i]))
        return largest

    cdef double infeasibility(self) noexcept nogil:
        """The worst violation by x, relative to its row's terms."""
        cdef double worst = 0
        cdef int i
        for i in range(self.form.m):
            self.slack[i] = self.form.b[i] - row_terms(self.form.A, i, self.x, self.size + i)
            self.size[i] += fabs(self.form.b[i])
            if not isfinite(self.size[i]):
                return INFINITY
        for i in range(self.form.cones.equalities):
            worst = max(worst, fabs(self.slack[i]) / (1 + self.size[i]))
        return max(worst, self.cones.violation(self.slack, self.size))

    cdef double add_multiplier_terms(self) noexcept nogil:
        """Add A'z to `total`, and return the largest norm among the row groups' parts of it."""
        cdef const int* start = self.form.A.start
        cdef const int* group_start = self.standard.group_start
        cdef double largest = 0
        cdef int group, i, p
        for group in range(ROW_GROUPS):
            if group_start[group] == group_start[group + 1]:
                continue
            fill(self.form.n, 0, self.term)
            for i in range(group_start[group], group_start[group + 1]):
                for p in range(start[i], start[i + 1]):
                    self.term[self.form.A.index[p]] += self.form.A.value[p] * self.z[i]
            largest = max(largest, norm_inf(self.form.n, self.term))
            axpy(self.form.n, 1, self.term, self.total)
        return largest


cdef inline double row_terms(
    SparseMatrix matrix, int row, const double* x, double* size
) noexcept nogil:
    """The row's product with x; `size` gets the sum of its terms' magnitudes."""
    cdef double term, total = 0, magnitudes = 0
    cdef int p
    for p in range(matrix.start[row], matrix.start[row + 1]):
        term = matrix.value[p] * x[matrix.index[p]]
        total += term
        magnitudes += fabs(term)
    size[0] = magnitudes
    return total
