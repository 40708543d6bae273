"""Linear systems with the Jacobian of the optimality conditions."""

cimport cython
from libc.math cimport INFINITY, sqrt

from ..linalg.vector cimport axpy, combine, copy, fill, scale
from ..steps.condense cimport Sides

# Of a residual that J cannot reach, J M^-1 leaves only rounding error. A correction that keeps less
# than this share is taken for that, and would only add a huge null vector.
cdef double LEAST_RESPONSE = 1e-6


@cython.final
cdef class Linearization:
    def __init__(self, Newton newton not None):
        self.newton, self.model, self.memory = newton, newton.model, Memory()
        self.n, self.m = self.model.n, self.model.m
        self.projection = Projection(self.model.form.cones)
        self.s, self.z = self.memory.doubles(self.m), self.memory.doubles(self.m)
        self.dz, self.zeros = self.memory.doubles(self.m), self.memory.doubles(self.m)
        self.rest = self.memory.doubles(self.n + self.m)
        self.weight = self.memory.doubles(self.n + self.m)
        fill(self.n + self.m, 1, self.weight)
        self.model.allocate(self.memory, &self.step)

    cdef int factor(self, double mu, bint is_damped) except -1 nogil:
        self.model.cones.smooth(self.s, self.z, mu)
        if not self.model.cones.set_scaling(self.s, self.z):
            return 0
        cdef int level = self.newton.shift_level
        self.newton.shift_level = 3 if is_damped else 1  # 1e-6 or 1e-10
        cdef int succeeded = self.newton.factor()
        self.newton.shift_level = level
        return succeeded

    cdef void multiply(self, const double* u, double* out) noexcept nogil:
        self.projection.differentiate(u + self.n, self.dz)
        self.model.At.multiply(self.dz, out)
        self.model.form.P.add_product(u, out)
        combine(self.m, 1, self.dz, -1, u + self.n, out + self.n)
        self.model.form.A.add_product(u, out + self.n)

    cdef int precondition(self, const double* rhs, const double* d, double* out) except -1 nogil:
        self.newton.solve_at_fixed_tau(Sides(rhs, rhs + self.n, d), &self.step)
        copy(self.n, self.step.x, out)
        combine(self.m, 1, self.step.z, -1, self.step.s, out + self.n)
        return 0

    cdef double solve(self, const double* rhs, double* u, double target, int most) except -1 nogil:
        """Generalized conjugate residuals (Eisenstat, Elman and Schultz 1983)."""
        cdef int j, k, slot, length = self.n + self.m
        cdef double* correction
        cdef double* image
        cdef double amount, error = self.norm(rhs)
        scale(length, 1, rhs, self.rest)
        for k in range(most):
            if not error > target:
                break
            slot = k % REMEMBERED
            if self.image[slot] == NULL:
                self.correction[slot] = self.memory.doubles(length)
                self.image[slot] = self.memory.doubles(length)
            correction, image = self.correction[slot], self.image[slot]
            self.precondition(self.rest, self.zeros, correction)
            self.multiply(correction, image)
            for j in range(min(k, REMEMBERED)):
                if j != slot:
                    amount = self.inner(image, self.image[j])
                    axpy(length, -amount, self.image[j], image)
                    axpy(length, -amount, self.correction[j], correction)
            amount = self.norm(image)
            if not LEAST_RESPONSE * error < amount < INFINITY:
                break
            scale(length, 1 / amount, image, image)
            scale(length, 1 / amount, correction, correction)
            amount = self.inner(image, self.rest)
            axpy(length, amount, correction, u)
            axpy(length, -amount, image, self.rest)
            error = self.norm(self.rest)
        return error

    cdef double inner(self, const double* u, const double* w) noexcept nogil:
        cdef const double* weight = self.weight
        cdef double even = 0, odd = 0
        cdef int i, length = self.n + self.m
        for i in range(1, length, 2):
            even += weight[i - 1] * u[i - 1] * w[i - 1]
            odd += weight[i] * u[i] * w[i]
        if length % 2:
            even += weight[length - 1] * u[length - 1] * w[length - 1]
        return even + odd

    cdef double norm(self, const double* u) noexcept nogil:
        return sqrt(self.inner(u, u))
