"""The Newton system of the embedding: tau and kappa are removed here, the rest one layer down.

A step is u + theta v, where u solves the system at fixed tau, theta = dtau / tau, and the ray v has
the right-hand sides (-q tau, b tau, 0). With the functional

    L(u) = (q tau + 2 P x)'dx + tau b'dz,

the equation for the change of rg, times tau, becomes

    theta (tau kappa + x'Px - L(v)) = eta tau rg - d_kappa + L(u).

Near a solution v is almost the point itself, and solving for all of it wastes accuracy. So while
tau exceeds kappa, only their difference is solved for, from the right-hand sides (-rd, -rp, 2 s).
With L(u) = rd'dx - rp'dz, the identity  tau rg = rd'x - rp'z + s'z + tau kappa  then gives

    theta (s'z + tau kappa - L(v - point)) = eta (s'z + tau kappa) - z'd - d_kappa + L(u).
"""

cimport cython

from ..linalg.bulk cimport axpy, copy, dot, scale
from ..steps.condense cimport condense, recover

# Static regularization, for data scaled to 1. A variable gets enough to keep a free one from
# becoming a tiny pivot. A row gets only a token, for the step solver to raise where it must.
cdef double PRIMAL_SHIFT = 1e-11
cdef double DUAL_SHIFT = 1e-22
# At level -1 a variable gets a token too, since the curvature along a flat valley is less still.
cdef double LEAST_PRIMAL_SHIFT = 1e-17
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
        if model.cones.matrices is not None:
            self.exchanged = self.memory.doubles(2 * <Py_ssize_t> model.m)
        self.zeros = self.memory.doubles(model.n + model.m)
        self.reduced = self.memory.doubles(2 * <Py_ssize_t> self.system.matrix.order)

    cdef void reset(self) noexcept nogil:
        self.shift_level = self.factorizations = self.solves = 0

    cdef int factor(self) except -1 nogil:
        cdef double extra = 0
        if self.shift_level > 0:
            extra = FIRST_EXTRA_SHIFT * SHIFT_GROWTH ** (self.shift_level - 1)
        cdef double primal_shift = LEAST_PRIMAL_SHIFT if self.shift_level < 0 else PRIMAL_SHIFT
        self.system.refresh(primal_shift + extra, DUAL_SHIFT + extra)
        self.has_ray = False
        self.factorizations += 1
        self.set_affine_aim()
        return self.solver.factor()

    cdef void set_affine_aim(self) noexcept nogil:
        cdef int m = self.model.m
        self.aim_partner, self.affine_aim = self.model.point.z, self.model.point.s
        if self.model.cones.matrices is not None and self.model.cones.matrices.uses_hkm:
            copy(2 * m, self.model.point.z, self.exchanged)
            self.model.cones.matrices.exchange(self.exchanged, self.exchanged + m)
            self.aim_partner, self.affine_aim = self.exchanged, self.exchanged + m

    cdef int solve(self, double eta, const double* d, double d_kappa, Vector* step) except -1 nogil:
        cdef Sides sides = Sides(self.zeros, self.zeros, d)
        if eta != 0:
            scale(self.model.n + self.model.m, -eta, self.model.rd, self.sides)
            sides = Sides(self.sides, self.sides + self.model.n, d)
        if self.has_ray:
            self.solve_at_fixed_tau(sides, step)
        else:
            self.solve_with_ray(sides, step)
        cdef double surplus = eta * self.model.point.tau * self.model.rg
        if self.is_relative:
            surplus = eta * self.model.complementarity - dot(self.model.m, self.aim_partner, d)
        self.add_ray(surplus - d_kappa, d_kappa, step)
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
        cdef Sides ray_sides = Sides(self.ray_sides, self.ray_sides + self.model.n, self.zeros)
        self.is_relative = point.kappa < point.tau
        if self.is_relative:
            scale(self.model.n + self.model.m, -1, self.model.rd, self.ray_sides)
            scale(self.model.m, 2, self.affine_aim, self.ray_d)
            ray_sides.d = self.ray_d
        else:
            scale(self.model.n, -point.tau, self.model.form.q, self.ray_sides)
            scale(self.model.m, point.tau, self.model.form.b, self.ray_sides + self.model.n)
        condense(self.system, sides, step.x, self.reduced)
        condense(self.system, ray_sides, self.ray.x, second)
        self.solver.solve(self.reduced, 2)
        recover(self.system, sides, self.reduced, step.x)
        recover(self.system, ray_sides, second, self.ray.x)
        # In exact arithmetic this is tau kappa plus a sum of squares.
        cdef double known = self.model.xPx
        if self.is_relative:
            known = self.model.complementarity - point.tau * point.kappa
        self.ray_curvature = point.tau * point.kappa + max(known - self.functional(&self.ray), 0.0)
        if self.is_relative:
            axpy(self.model.length, 1, point.x, self.ray.x)
        self.has_ray = True
        self.solves += 2
        return 0

    cdef double functional(self, const Vector* step) noexcept nogil:
        cdef int n = self.model.n
        cdef double total = dot(self.model.m, self.ray_sides + n, step.z)
        total -= dot(n, self.ray_sides, step.x)
        if self.model.xPx != 0 and not self.is_relative:
            total += 2 * dot(n, self.model.Px, step.x)
        return total

    cdef void add_ray(self, double surplus, double d_kappa, Vector* step) noexcept nogil:
        cdef const Vector* point = &self.model.point
        cdef double theta = (surplus + self.functional(step)) / self.ray_curvature
        axpy(self.model.length, theta, self.ray.x, step.x)
        step.tau = theta * point.tau
        step.kappa = -d_kappa / point.tau - theta * point.kappa
