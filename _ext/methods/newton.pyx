"""The Newton system of the embedding: tau and kappa are removed here, the rest one layer down.

A step is written as theta times the point plus a remainder (x', z', s'), with theta = dtau / tau.
Then b and q drop out, and with them the cancellation that a far bound would cause:

    P x' + A'z' = -(eta + theta) rd,    A x' + s' = -(eta + theta) rp,    s' + H z' = -d - 2 theta s
    (theta - eta) (s'z + tau kappa) = rd'x' - rp'z' - z'd - d_kappa

The last line is the change of rg, by the identity  tau rg = rd'x - rp'z + s'z + tau kappa.
"""

cimport cython

from ..linalg.vector cimport axpy, dot, scale
from ..steps.condense cimport condense, recover

# Static regularization, for data scaled to 1. A variable gets enough to keep a free one from
# becoming a tiny pivot. A row gets only a token, for the step solver to raise where it must.
cdef double PRIMAL_SHIFT = 1e-11
cdef double DUAL_SHIFT = 1e-22
# Each level of extra regularization is this many times the last, from this one on.
cdef double FIRST_EXTRA_SHIFT = 1e-10
cdef double SHIFT_GROWTH = 100


@cython.final
cdef class Newton:
    def __init__(self, Embedding model not None, StepSolver solver not None):
        self.model, self.solver, self.system = model, solver, solver.system
        self.memory = Memory()
        model.allocate(self.memory, &self.ray)
        self.sides = self.memory.doubles(model.n + model.m)
        self.ray_sides = self.memory.doubles(model.n + model.m)
        self.ray_d = self.memory.doubles(model.m)
        self.zeros = self.memory.doubles(model.n + model.m)
        self.reduced = self.memory.doubles(2 * <Py_ssize_t> self.system.matrix.order)

    cdef void reset(self) noexcept nogil:
        self.shift_level = self.factorizations = self.solves = 0

    cdef int factor(self) except -1 nogil:
        cdef double extra = 0
        if self.shift_level > 0:
            extra = FIRST_EXTRA_SHIFT * SHIFT_GROWTH ** (self.shift_level - 1)
        self.system.refresh(PRIMAL_SHIFT + extra, DUAL_SHIFT + extra)
        self.has_ray = False
        self.factorizations += 1
        return self.solver.factor()

    cdef int solve(self, double eta, const double* d, double d_kappa, Vector* step) except -1 nogil:
        cdef Sides sides = Sides(self.zeros, self.zeros, d)
        if eta != 0:
            scale(self.model.n + self.model.m, -eta, self.model.rd, self.sides)
            sides = Sides(self.sides, self.sides + self.model.n, d)
        if self.has_ray:
            self.solve_at_fixed_tau(sides, step)
        else:
            self.solve_with_ray(sides, step)
        cdef double aim = dot(self.model.m, self.model.point.z, d) + d_kappa
        self.add_ray(eta * self.model.complementarity - aim, d_kappa, step)
        return 0

    cdef int correct(self, const double* error, Vector* step) except -1 nogil:
        self.solve_at_fixed_tau(Sides(error, error + self.model.n, self.zeros), step)
        self.add_ray(0, 0, step)
        return 0

    cdef int solve_at_fixed_tau(self, Sides sides, Vector* step) except -1 nogil:
        condense(self.system, sides, step.x, self.reduced)
        self.solver.solve(self.reduced, 1)
        recover(self.system, sides, self.reduced, step.x)
        step.tau = step.kappa = 0
        self.solves += 1
        return 0

    cdef int solve_with_ray(self, Sides sides, Vector* step) except -1 nogil:
        """The first solve after a factorization finds the ray too, in the same pass."""
        cdef const Vector* point = &self.model.point
        cdef double* second = self.reduced + self.system.matrix.order
        cdef Sides ray_sides = Sides(self.ray_sides, self.ray_sides + self.model.n, self.ray_d)
        scale(self.model.n + self.model.m, -1, self.model.rd, self.ray_sides)
        scale(self.model.m, 2, point.s, self.ray_d)
        condense(self.system, sides, step.x, self.reduced)
        condense(self.system, ray_sides, self.ray.x, second)
        self.solver.solve(self.reduced, 2)
        recover(self.system, sides, self.reduced, step.x)
        recover(self.system, ray_sides, second, self.ray.x)
        # In exact arithmetic this is tau kappa plus a sum of squares.
        self.ray_curvature = max(
            self.model.complementarity - self.coupling(&self.ray), point.tau * point.kappa
        )
        axpy(self.model.length, 1, point.x, self.ray.x)
        self.has_ray = True
        self.solves += 2
        return 0

    cdef double coupling(self, const Vector* step) noexcept nogil:
        """rd'x' - rp'z'."""
        return dot(self.model.n, self.model.rd, step.x) - dot(self.model.m, self.model.rp, step.z)

    cdef void add_ray(self, double surplus, double d_kappa, Vector* step) noexcept nogil:
        cdef const Vector* point = &self.model.point
        cdef double theta = (surplus + self.coupling(step)) / self.ray_curvature
        axpy(self.model.length, theta, self.ray.x, step.x)
        step.tau = theta * point.tau
        step.kappa = -d_kappa / point.tau - theta * point.kappa
