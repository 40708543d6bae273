"""The checks that decide a verdict, on the problem as the caller gave it."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite

from ..cones.product cimport ConeProduct
from ..linalg.sparse cimport entry_count
from ..linalg.vector cimport axpy, dot, fill, norm_inf, scale
from ..memory cimport double_array
from ..reductions.standardize cimport ROW_GROUPS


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
        return Measures(
            self.infeasibility(False),
            norm_inf(n, self.total) / (1 + largest) if all_finite(n, self.total) else INFINITY,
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
        cdef double error = norm_inf(self.form.n, self.total) + self.rounding(self.z, True)
        return error / min(1.0, norm_inf(self.form.m, self.z))

    cdef double ray_error(self, const double* x, const double* z) noexcept nogil:
        self.reduction.restore(x, z, True, self.x, self.z)
        cdef double objective = -dot(self.form.n, self.form.q, self.x)
        if not 0 < objective < INFINITY:
            return INFINITY
        scale(self.form.n, 1 / objective, self.x, self.x)
        self.form.P.multiply(self.x, self.total)
        cdef double error = max(self.infeasibility(True), norm_inf(self.form.n, self.total))
        return (error + self.rounding(self.x, False)) / min(1.0, norm_inf(self.form.n, self.x))

    cdef double rounding(self, const double* v, bint is_dual) noexcept nogil:
        """About how far another evaluation of A'v, or of A v and P v, may differ from ours.

        A certificate's tolerance is absolute, so one that passes by luck would fail elsewhere.
        """
        cdef const int* start = self.form.A.start
        cdef double largest = 0
        cdef int i, p
        for i in range(self.form.m):
            for p in range(start[i], start[i + 1]):
                largest = max(
                    largest, fabs(self.form.A.value[p] * v[i if is_dual else self.form.A.index[p]])
                )
        for p in range(0 if is_dual else entry_count(self.form.P)):
            largest = max(largest, fabs(self.form.P.value[p] * v[self.form.P.index[p]]))
        return 2 * DBL_EPSILON * largest

    cdef double infeasibility(self, bint is_ray) noexcept nogil:
        """The worst violation by x: relative to its row's terms, or absolute for a ray."""
        cdef const int* start = self.form.A.start
        cdef double slack, size, term, worst = 0
        cdef int i, p
        for i in range(self.form.m):
            slack = 0 if is_ray else self.form.b[i]
            size = fabs(slack)
            for p in range(start[i], start[i + 1]):
                term = self.form.A.value[p] * self.x[self.form.A.index[p]]
                slack -= term
                size += fabs(term)
            if not (is_ray or isfinite(size)):
                return INFINITY
            self.slack[i], self.size[i] = slack, 0 if is_ray else size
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


cdef bint all_finite(int n, const double* v) noexcept nogil:
    """Terms that overflow leave NaN in their sum, which a norm would pass over."""
    cdef int i
    for i in range(n):
        if not isfinite(v[i]):
            return False
    return True
