"""Semismooth Newton steps on the optimality conditions, from the end of an interior-point run."""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from ..linalg.sparse cimport row_terms
from ..linalg.vector cimport axpy, combine, copy, dot, fill, finite_prefix, scale
from ..watch cimport halts, present_watch

# Errors below the first are left alone. One below the second counts as a solution.
cdef double ROUNDING = 1e-15
cdef double SOLVED = 1e-14
# A point of the run is off by the root of its mu, so curved constraints disagree by about mu. Where
# too many are active, the multipliers move by that over the mu of the factorization.
cdef double MU_FACTOR = 30
cdef double LEAST_MU = 1e-15
# Each Newton step is solved for to this share of its residual, as the Jacobian is no better yet.
cdef double FORCING = 1e-3
cdef int MOST_SOLVES = 4
cdef int MOST_STEPS = 8
# Residuals as large as their own terms leave nothing of the guess.
cdef double HOPELESS = 1
# A step that leaves more than this share of the error is a setback. One is allowed, since
# correcting a wrong guess of what is active raises the error first.
cdef double PROGRESS = 0.3
# Below this error the guess is right. A setback then comes of a singular Jacobian, where further
# solves chase rounding along null vectors. So the step is taken back, and made with fewer.
cdef double SURE = 1e-9
cdef int CAUTIOUS_SOLVES = 2
# Two more iterations of the method make the guess some thousand times as sharp. Each attempt costs
# about a fifth of a solve, and few problems gain from a fourth.
cdef int ITERATIONS_BETWEEN = 2
cdef int MOST_ATTEMPTS = 3
# Iterations that leave more than this share of mu would only repeat the failure.
cdef double SHARPER = 0.1
# Steps that end below this had the right guess, and were stopped by the problem's condition.
cdef double SETTLED = 1e-12


@cython.final
cdef class Polisher:
    def __init__(self, Method method not None):
        self.method, self.system, self.memory = method, Linearization(method.newton), Memory()
        self.n, self.m, self.error = self.system.n, self.system.m, INFINITY
        self.floor = min(ROUNDING * sqrt(self.system.projection.largest_order), SOLVED)
        self.point = self.memory.doubles(self.n + self.m)
        self.best = self.memory.doubles(self.n + self.m)
        self.residual = self.memory.doubles(self.n + self.m)

    cdef int follow(self) except -1 nogil:
        cdef double tau
        cdef int attempt
        for attempt in range(MOST_ATTEMPTS):
            if attempt > 0 and not self.iterate():
                break
            tau = self.method.model.point.tau
            scale(self.n, 1 / tau, self.method.model.point.x, self.point)
            scale(self.m, 1 / tau, self.method.model.point.s, self.system.s)
            scale(self.m, 1 / tau, self.method.model.point.z, self.system.z)
            self.set_weights(self.system.z)
            if self.converge(self.present_mu()) or self.error <= SETTLED:
                return 1
        return 0

    cdef int iterate(self) except -1 nogil:
        """Let the method go on. Returns whether that made its iterate worth another attempt."""
        cdef double before = self.present_mu()
        for _ in range(ITERATIONS_BETWEEN):
            if halts(present_watch()) or not self.method.advance():
                break
            self.method.model.measure()
        return self.present_mu() < SHARPER * before

    cdef double present_mu(self) noexcept nogil:
        return self.method.model.mu / (self.method.model.point.tau * self.method.model.point.tau)

    cdef int resume(self, const double* x, const double* z) except -1 nogil:
        cdef int equalities = self.system.model.form.cones.equalities
        cdef double* s = self.system.s
        copy(self.n, x, self.point)
        copy(self.m, z, self.system.z)
        self.system.model.form.A.multiply(x, s)
        combine(self.m, 1, self.system.model.form.b, -1, s, s)
        fill(equalities, 0, s)
        combine(self.m, 1, z, -1, s, self.point + self.n)
        self.set_weights(z)
        cdef double error = self.evaluate()
        if error <= SOLVED:
            return 1
        cdef double mu = fabs(dot(self.m, s, z)) / (1 + self.system.model.cones.degree)
        return self.converge(max(mu, error * error))

    cdef int converge(self, double mu) except -1 nogil:
        """Newton's method from the x in `point` and the pair in `system`, whose mu this is."""
        cdef double error, last, target
        cdef int setbacks = 0, solves = MOST_SOLVES
        if not self.system.factor(max(MU_FACTOR * mu, LEAST_MU), False):
            return 0
        # The predictor step from the central pair tells far better than the pair what is active.
        self.write_residual(self.system.s, self.system.z)
        self.system.precondition(self.residual, self.system.s, self.system.rest)
        combine(self.m, 1, self.system.z, -1, self.system.s, self.point + self.n)
        axpy(self.n + self.m, 1, self.system.rest, self.point)
        error = self.evaluate()
        for _ in range(MOST_STEPS):
            if not self.floor < error < HOPELESS or halts(present_watch()):
                break
            target = self.system.norm(self.residual) * max(FORCING, self.floor / error)
            self.system.solve(self.residual, self.point, target, solves)
            last, error = error, self.evaluate()
            if not error < PROGRESS * last:
                setbacks += 1
                if setbacks > 1 or self.error <= SOLVED:
                    break
                if last < SURE and error > last:
                    self.recall()
                    error, solves = self.evaluate(), CAUTIOUS_SOLVES
        return self.error <= SOLVED

    cdef void recall(self) noexcept nogil:
        cdef int i
        for i in range(self.n + self.m):
            if self.point[i] != self.best[i]:
                copy(self.n + self.m, self.best, self.point)
                self.system.projection.split(self.point + self.n)
                return

    cdef double evaluate(self) noexcept nogil:
        """Find the present point's residuals, keep it if it is the best, and return its error."""
        cdef int i, length = self.n + self.m
        cdef double error = 0
        if not self.system.projection.split(self.point + self.n):
            return INFINITY
        self.write_residual(self.system.projection.s, self.system.projection.z)
        if finite_prefix(length, self.residual) < length:
            return INFINITY
        for i in range(length):
            error = max(error, self.system.weight[i] * self.residual[i] * self.residual[i])
        error = sqrt(error)
        if error < self.error:
            self.error = error
            copy(length, self.point, self.best)
        return error

    cdef void write_residual(self, const double* s, const double* z) noexcept nogil:
        """The right-hand side of the Newton step."""
        cdef double* primal = self.residual + self.n
        self.system.model.At.multiply(z, self.residual)
        self.system.model.form.P.add_product(self.point, self.residual)
        combine(self.n, -1, self.residual, -1, self.system.model.form.q, self.residual)
        self.system.model.form.A.multiply_add(self.point, -1, self.system.model.form.b, s, primal)
        scale(self.m, -1, primal, primal)

    cdef void set_weights(self, const double* z) noexcept nogil:
        """Weigh each equation by the size of its terms, which is that of its rounding."""
        cdef const int* start = self.system.model.form.cones.start
        cdef double* weight = self.system.weight
        cdef double size, more
        cdef int i, k
        for i in range(self.n):
            row_terms(self.system.model.At, i, z, &size)
            row_terms(self.system.model.form.P, i, self.point, &more)
            weight[i] = size + more + fabs(self.system.model.form.q[i])
        weight += self.n
        for i in range(self.m):
            row_terms(self.system.model.form.A, i, self.point, &size)
            weight[i] = size + fabs(self.system.model.form.b[i])
        # The projection mixes the rows of a cone, and s with z.
        for k in range(self.system.model.form.cones.count):
            size = 0
            for i in range(start[k], start[k + 1]):
                size += weight[i] * weight[i] + z[i] * z[i]
            fill(start[k + 1] - start[k], sqrt(size), weight + start[k])
        weight -= self.n
        for i in range(self.n + self.m):
            weight[i] = 1 / ((1 + weight[i]) * (1 + weight[i]))
