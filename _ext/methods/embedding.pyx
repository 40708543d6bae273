"""The homogeneous self-dual model, with the quadratic term as in Chen, Goulart and Jones (2025)."""

cimport cython
from libc.math cimport fabs

from ..linalg.bulk cimport axpy, combine, dot, norm_inf, scale
from ..linalg.sparse cimport entry_count
from ..memory cimport checked_index, double_array


@cython.final
cdef class Embedding:
    def __init__(self, ConicForm form not None):
        self.n, self.m = form.n, form.m
        self.length = checked_index(form.n + 2.0 * form.m)
        self.cones = ConeProduct(form.cones)
        self.memory = Memory()
        self.allocate(self.memory, &self.point)
        self.rd = self.memory.doubles(self.n + self.m)
        self.rp = self.rd + self.n
        self.Px = self.memory.doubles(self.n)
        self.load(form)

    def to_arrays(self):
        """Copies of x, z, s, tau and kappa."""
        x, z = double_array(self.point.x, self.n), double_array(self.point.z, self.m)
        return x, z, double_array(self.point.s, self.m), self.point.tau, self.point.kappa

    def magnitude(self):
        """The largest entry of x / tau and z / tau, which the scaling hoped to bring near 1."""
        return norm_inf(self.n + self.m, self.point.x) / self.point.tau

    cpdef load(self, ConicForm form):
        self.form, self.At = form, form.A.transposed()

    cdef int allocate(self, Memory memory, Vector* vector) except -1:
        vector.x = memory.doubles(self.length)
        vector.z, vector.s = vector.x + self.n, vector.x + self.n + self.m
        return 0

    cdef void measure(self) noexcept nogil:
        cdef const Vector* point = &self.point
        self.write_linear_image(point, self.rd)
        if entry_count(self.form.P) > 0:
            self.form.P.multiply(point.x, self.Px)
            axpy(self.n, 1, self.Px, self.rd)
            self.xPx = dot(self.n, point.x, self.Px)
        self.rd_norm, self.rp_norm = norm_inf(self.n, self.rd), norm_inf(self.m, self.rp)
        self.qx, self.bz = dot(self.n, self.form.q, point.x), dot(self.m, self.form.b, point.z)
        self.rg = self.qx + self.bz + self.xPx / point.tau + point.kappa
        self.complementarity = dot(self.m, point.s, point.z) + point.tau * point.kappa
        self.mu = self.complementarity / (self.cones.degree + 1)

    cdef double columnwise_dual_error(self) noexcept nogil:
        cdef const int* start = self.At.start
        cdef double size, worst = 0
        cdef int j, p
        for j in range(self.n):
            size = self.point.tau * (1 + fabs(self.form.q[j])) + fabs(self.Px[j])
            if fabs(self.rd[j]) > worst * size:
                for p in range(start[j], start[j + 1]):
                    size += fabs(self.At.value[p] * self.point.z[self.At.index[p]])
                worst = max(worst, fabs(self.rd[j]) / size)
        return worst

    cdef void write_image(self, const Vector* step, double* out) noexcept nogil:
        self.write_linear_image(step, out)
        self.form.P.add_product(step.x, out)

    cdef void write_linear_image(self, const Vector* step, double* out) noexcept nogil:
        self.At.multiply_add(step.z, step.tau, self.form.q, NULL, out)
        self.form.A.multiply_add(step.x, -step.tau, self.form.b, step.s, out + self.n)

    cdef double max_step(self, const Vector* step, double limit) noexcept nogil:
        if self.point.tau + limit * step.tau < 0:
            limit = -self.point.tau / step.tau
        if self.point.kappa + limit * step.kappa < 0:
            limit = -self.point.kappa / step.kappa
        return self.cones.max_step(step.s, step.z, limit)

    cdef double mu_after(self, const Vector* step, double length) noexcept nogil:
        cdef const Vector* point = &self.point
        cdef double total = (point.tau + length * step.tau) * (point.kappa + length * step.kappa)
        cdef int i
        for i in range(self.cones.begin, self.m):
            total += (point.s[i] + length * step.s[i]) * (point.z[i] + length * step.z[i])
        return total / (self.cones.degree + 1)

    cdef void blend(self, double weight, const Vector* other, Vector* vector) noexcept nogil:
        combine(self.length, weight, vector.x, 1 - weight, other.x, vector.x)
        vector.tau = weight * vector.tau + (1 - weight) * other.tau
        vector.kappa = weight * vector.kappa + (1 - weight) * other.kappa

    cdef void shrink(self, double factor, Vector* vector) noexcept nogil:
        scale(self.length, factor, vector.x, vector.x)
        vector.tau *= factor
        vector.kappa *= factor

    cdef void add(self, double a, const Vector* step, Vector* vector) noexcept nogil:
        axpy(self.length, a, step.x, vector.x)
        vector.tau += a * step.tau
        vector.kappa += a * step.kappa
