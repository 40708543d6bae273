"""The checks that decide flags -2 and -3."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from ..cones.product cimport ConeProduct
from ..form cimport ConicForm
from ..linalg.sparse cimport row_terms
from ..linalg.vector cimport copy, dot, fill, finite_prefix, norm_inf, scale

from ..reductions.squares import Squares

# Two evaluations of a sum differ by about this share of its terms, so a residual that passed an
# absolute test by less would fail the caller's own check.
cdef double EVALUATION = DBL_EPSILON
# No iteration can be relied on to bring a sum below this share of its terms.
cdef double UNAVOIDABLE = 5e-15


@cython.final
cdef class Certificates:
    def __init__(self, Embedding model not None, Referee referee not None):
        self.model, self.referee = model, referee
        self.squares = Squares(referee.form)
        cdef ConicForm form = self.squares.reduced
        self.reduced = Proofs(model.form, model.cones)
        self.original = Proofs(
            form, referee.cones if form is referee.form else ConeProduct(form.cones)
        )

    cdef bint proves(self, const Vector* point, bint is_ray, double tolerance) noexcept nogil:
        cdef double* x = self.referee.reduced_x
        cdef double* z = self.referee.reduced_z
        copy(self.model.n, point.x, x)
        copy(self.model.m, point.z, z)
        if not clean(self.reduced, is_ray, x, z, tolerance):
            return False
        self.referee.reduction.restore(x, z, True, self.referee.x, self.referee.z)
        x, z = self.referee.total, self.referee.slack
        self.squares.reduce(self.referee.x, self.referee.z, x, z)
        if not clean(self.original, is_ray, x, z, tolerance):
            return False
        self.squares.restore(x, z, True, self.referee.x, self.referee.z)

        cdef int length = self.referee.form.n if is_ray else self.referee.form.m
        cdef double* v = self.referee.x if is_ray else self.referee.z
        cdef double objective = -dot(
            length, self.referee.form.q if is_ray else self.referee.form.b, v
        )
        scale(length, 1 / objective, v, v)
        if not 0 < objective < INFINITY or finite_prefix(length, v) < length:
            return False
        self.residual = self.avoidable_residual = 0
        if is_ray:
            self.measure_ray()
        else:
            self.measure_farkas()
        self.residual /= min(1.0, norm_inf(length, v))
        self.avoidable_residual /= min(1.0, norm_inf(length, v))
        return True

    cdef void count(self, double residual, double terms) noexcept nogil:
        self.residual = max(self.residual, residual + EVALUATION * terms)
        if residual > UNAVOIDABLE * terms:
            self.avoidable_residual = max(self.avoidable_residual, residual)

    cdef void measure_farkas(self) noexcept nogil:
        cdef const int* start = self.referee.form.A.start
        cdef double* total = self.referee.total
        cdef double* terms = self.referee.term
        cdef double term
        cdef int i, j, p
        fill(self.referee.form.n, 0, total)
        fill(self.referee.form.n, 0, terms)
        for i in range(self.referee.form.m):
            for p in range(start[i], start[i + 1]):
                j = self.referee.form.A.index[p]
                term = self.referee.form.A.value[p] * self.referee.z[i]
                total[j] += term
                terms[j] += fabs(term)
        for j in range(self.referee.form.n):
            self.count(fabs(total[j]), terms[j])

    cdef void measure_ray(self) noexcept nogil:
        cdef const double* x = self.referee.x
        cdef double* slack = self.referee.slack
        cdef double excess, terms = 0, largest = 0
        cdef int i, m = self.referee.form.m, linear = self.referee.form.cones.start[0]
        for i in range(self.referee.form.n):
            excess = row_terms(self.referee.form.P, i, x, &terms)
            self.count(fabs(excess), terms)
        for i in range(linear):
            excess, slack[i] = row_terms(self.referee.form.A, i, x, &terms), 0
            self.count(fabs(excess) if i < self.referee.form.cones.equalities else excess, terms)
        for i in range(linear, m):
            slack[i] = -row_terms(self.referee.form.A, i, x, &terms)
            largest = max(largest, terms)
        fill(m, 0, self.referee.size)
        self.count(self.referee.cones.violation(slack, self.referee.size), largest)


cdef inline bint clean(
    Proofs proofs, bint is_ray, double* x, double* z, double tolerance
) noexcept nogil:
    return proofs.clean_ray(x, tolerance) if is_ray else proofs.clean_farkas(z, tolerance)
