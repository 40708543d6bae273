"""The measures of a solution, on the problem as the caller gave it."""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite, nextafter

from ..form cimport SEMIDEFINITE
from ..linalg.sparse cimport row_length, row_terms
from ..linalg.vector cimport axpy, dot, fill, finite_prefix, norm_inf, scale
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
        if self.sparse is not None:
            self.sparse.finish(self.z)
        return double_array(self.x, self.form.n), double_array(self.z, self.form.m)

    def measure_origin(self):
        """The measures of the reduced problem's origin, which stands in for a missing iterate."""
        fill(self.reduction.reduced.n, 0, self.reduced_x)
        fill(self.reduction.reduced.m, 0, self.reduced_z)
        return self.measure(self.reduced_x, self.reduced_z, 1)

    cpdef load(self, StandardForm standard, Reduction reduction):
        self.standard, self.form, self.reduction = standard, standard.form, reduction
        pieces = reduction.sparse_slacks() if self.form.cones.has_kind(SEMIDEFINITE) else None
        self.sparse = SparseSlacks(self.form, pieces) if pieces else None
        if self.sparse is not None and self.sparse.compact.m > self.form.m:
            self.sparse = None

    cdef Measures measure(self, const double* x, const double* z, double tau) noexcept nogil:
        scale(self.reduction.reduced.n, 1 / tau, x, self.reduced_x)
        scale(self.reduction.reduced.m, 1 / tau, z, self.reduced_z)
        if self.sparse is None:
            self.reduction.restore(self.reduced_x, self.reduced_z, False, self.x, self.z)
            return self.measure_on(self.form, self.z)
        self.sparse.restore(self.reduction, self.reduced_x, self.reduced_z, self.x, self.z)
        return self.measure_on(self.sparse.compact, self.sparse.z)

    cdef Measures measure_on(self, ConicForm form, const double* z) noexcept nogil:
        cdef int n = form.n
        self.keep_bounds()
        self.form.P.multiply(self.x, self.total)
        cdef double quadratic = dot(n, self.x, self.total) / 2
        cdef double primal = quadratic + dot(n, self.form.q, self.x)
        cdef double dual = -quadratic - dot(form.m, form.b, z)
        if not isfinite(primal + dual):
            return Measures(INFINITY, INFINITY, INFINITY, primal)
        cdef double largest = max(norm_inf(n, self.total), norm_inf(n, self.form.q))
        axpy(n, 1, self.form.q, self.total)
        largest = max(largest, self.add_multiplier_terms(form, z))
        # Terms that overflow leave NaN in their sum, which a norm would pass over.
        cdef bint is_finite = finite_prefix(n, self.total) == n
        return Measures(
            self.infeasibility(form),
            norm_inf(n, self.total) / (1 + largest) if is_finite else INFINITY,
            fabs(primal - dual) / (1 + min(fabs(primal), fabs(dual))),
            primal + self.form.constant,
        )

    cdef void keep_bounds(self) noexcept nogil:
        """Move x onto each linear row of one entry that it misses. Fixed variables go last."""
        cdef int i, equalities = self.form.cones.equalities
        for i in range(equalities, self.form.cones.start[0]):
            self.keep_bound(i, False)
        for i in range(equalities):
            self.keep_bound(i, True)

    cdef inline void keep_bound(self, int i, bint is_equality) noexcept nogil:
        if row_length(self.form.A, i) != 1 or self.standard.is_rounding[i]:
            return
        cdef double a = self.form.A.value[self.form.A.start[i]], b = self.form.b[i]
        cdef double* x = self.x + self.form.A.index[self.form.A.start[i]]
        if is_equality or a * x[0] > b:
            x[0] = b / a + 0.0  # never -0
        if not is_equality and a * x[0] > b:
            x[0] = nextafter(x[0], -a * INFINITY)

    cdef double infeasibility(self, ConicForm form) noexcept nogil:
        """The worst violation by x, relative to its row's terms."""
        cdef double worst = 0
        cdef int i
        for i in range(form.m):
            self.slack[i] = form.b[i] - row_terms(form.A, i, self.x, self.size + i)
            self.size[i] += fabs(form.b[i])
            if not isfinite(self.size[i]):
                return INFINITY
        for i in range(self.form.cones.equalities):
            worst = max(worst, fabs(self.slack[i]) / (1 + self.size[i]))
        if self.sparse is None:
            self.cone_violation = self.cones.violation(self.slack, self.size)
        else:
            self.cone_violation = self.sparse.violation(self.slack, self.size)
        return max(worst, self.cone_violation)

    cdef double add_multiplier_terms(self, ConicForm form, const double* z) noexcept nogil:
        """Add A'z to `total`, and return the largest norm among the row groups' parts of it."""
        cdef const int* start = form.A.start
        cdef const int* group_start = self.standard.group_start
        cdef double largest = 0
        cdef int group, i, p
        for group in range(ROW_GROUPS):
            if group_start[group] == group_start[group + 1]:
                continue
            fill(self.form.n, 0, self.term)
            for i in range(group_start[group], min(group_start[group + 1], form.m)):
                for p in range(start[i], start[i + 1]):
                    self.term[form.A.index[p]] += form.A.value[p] * z[i]
            largest = max(largest, norm_inf(self.form.n, self.term))
            axpy(self.form.n, 1, self.term, self.total)
        return largest
