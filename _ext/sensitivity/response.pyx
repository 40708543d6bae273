"""How a solution answers to a change of q and b.

The form is not presolved, since a row that is redundant for the solution is not so for its changes.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint32_t

from ..linalg.vector cimport axpy, combine, copy, fill
from ..memory cimport Memory, doubles_of
from ..methods.method cimport Method
from ..reductions.absorb cimport Absorb
from ..reductions.reduction cimport Reduction
from ..reductions.standardize cimport StandardForm
from ..watch cimport Watch
from .linearization cimport Linearization
from .polisher cimport Polisher

import functools

import numpy as np

from ..methods.predictor_corrector import PredictorCorrector
from ..reductions.chain import chained
from ..reductions.detach import Detach
from ..reductions.equilibrate import Equilibration
from ..reductions.rounding import SetAside
from ..reductions.squares import Squares
from ..steps.choice import choose_solver

# M differs from J by about mu / margin^2, which is to be this share. Its rounding errors grow like
# 1 / mu.
cdef double MU_SHARE = 1e-4
cdef double LARGEST_MU = 1e-9
cdef double LEAST_MU = 1e-12
# Along a null vector they are also divided by the regularization, and no refinement sees them.
cdef double DAMPED_MU = 1e-7
# Residuals, as shares of the right-hand side: what is aimed at, and what shows that there is a
# solution. A singular system must stop sooner, before rounding adds null vectors.
cdef double AIM = 1e-14
cdef double DAMPED_AIM = 1e-12
cdef double CONSISTENT = 1e-7
cdef int MOST_SOLVES = 20
# Each of these leaves the share delta / (sigma + delta) of a residual along a singular value sigma,
# where delta is the regularization.
cdef int RELAXATIONS = 6
# The tolerance and the limit of the run that is made where the given point does not serve.
cdef double RUN_TOLERANCE = 1e-8
cdef int RUN_ITERATIONS = 100
# A point with a larger error than this gives derivatives of less than six digits.
cdef double REFINED = 1e-10
# A slack and its multiplier that are both below this are zero but for rounding, in scaled data.
cdef double LEAST_MARGIN = 1e-12

_choose_solver = functools.partial(choose_solver, "auto")


@cython.final
cdef class Response:
    """The solution map of  P dx + A'dz = rx,  A dx + ds = rz  at a solution. It is symmetric."""

    cdef Memory memory
    # The way down, in this order. `inner` is a detachment and then `scaling`.
    cdef Reduction rotation
    cdef Absorb absorb  # or None
    cdef Reduction inner, scaling
    cdef Reduction whole
    cdef int* place  # of each x and z ahead of `inner`, in the scaled form
    cdef Method method
    cdef Polisher polisher
    cdef Linearization system
    cdef double* rotated_side
    cdef double* side
    cdef double* solution
    cdef double* work
    cdef bint is_damped
    cdef readonly bint is_refined  # whether the point solves the optimality conditions
    cdef readonly bint is_strict  # whether it is strictly complementary

    def __init__(self, StandardForm standard not None):
        cdef Reduction kept = Reduction(standard.form)
        if standard.rounding_rows is not None:
            kept = SetAside(standard.form, standard.rounding_rows)
        self.rotation = chained(kept, Squares(kept.reduced))
        cdef Absorb absorb = Absorb(self.rotation.reduced)
        self.absorb = absorb if absorb.count else None
        cdef Reduction detach = Detach(absorb.reduced)
        self.scaling = Equilibration(detach.reduced)
        self.inner = chained(detach, self.scaling)
        self.whole = chained(chained(self.rotation, absorb), self.inner)
        self.method = PredictorCorrector(standard, self.whole, _choose_solver)
        self.polisher = Polisher(self.method)
        self.system, self.memory = self.polisher.system, Memory()
        cdef int length = max(self.system.n + self.system.m, absorb.original.n + absorb.original.m)
        self.side, self.solution = self.memory.doubles(length), self.memory.doubles(length)
        self.work, self.rotated_side = self.memory.doubles(length), self.memory.doubles(length)
        self.find_places(detach)

    cdef int find_places(self, Reduction detach) except -1:
        """Its way back only copies entries, so it can be asked for their numbers."""
        cdef int i, n = detach.original.n, length = n + detach.original.m
        for i in range(self.system.n + self.system.m):
            self.side[i] = i
        detach.restore(self.side, self.side + self.system.n, True, self.work, self.work + n)
        self.place = self.memory.ints(length)
        for i in range(length):
            self.place[i] = <int> self.work[i]
        return 0

    def measures(self, x, z):
        """The measures of a point of the standard form."""
        self.reduce(x, z)
        return self.method.stopping.referee.measure(self.work, self.work + self.system.n, 1)

    def settle(self, x, z):
        """Polish a solution and factor there. Returns the polished x and z.

        Of many solutions, presolve may pick one on the edge, which is not strictly complementary.
        A run of our own ends in their middle, whatever the caller's solve did.
        """
        if not (self.resume(x, z) and self.system.projection.margin > LEAST_MARGIN):
            self.method.stopping.constraint_tolerance = RUN_TOLERANCE
            self.method.stopping.optimality_tolerance = RUN_TOLERANCE
            self.method.run(None, RUN_ITERATIONS, INFINITY, 0, None)
            self.polisher.error = max(self.polisher.error, REFINED)  # Any refined point will do.
            with Watch(INFINITY), nogil:
                self.polisher.follow()
                self.polisher.recall()
        self.is_refined = self.polisher.error <= REFINED
        self.is_strict = self.system.projection.margin > LEAST_MARGIN
        fill(self.system.n + self.system.m, 1, self.system.weight)
        self.factor()
        return restored(self.whole, self.polisher.point, self.system.projection.z, False)

    def solve(self, rx, rz):
        """dx, dz, and whether they solve the system. If not, they do so in least squares."""
        cdef bint is_solved
        self.load(rx, rz)
        with nogil:
            is_solved = self.solve_exactly(DAMPED_AIM if self.is_damped else AIM)
            if not is_solved:
                self.solve_nearly()
            self.system.projection.differentiate(self.solution + self.system.n, self.work)
        return *self.unload(self.solution, self.work), is_solved

    def is_unique(self, x_marks, z_marks):
        """Whether the entries of the solution that have a nonzero mark are unique.

        They are if the system can be solved for any right-hand side on them.
        """
        cdef uint32_t state = 1
        cdef bint is_solved
        cdef int i
        self.load(x_marks, z_marks)
        with nogil:
            for i in range(self.system.n + self.system.m):
                state = <uint32_t> 1664525 * state + <uint32_t> 1013904223
                self.side[i] = 0 if self.side[i] == 0 else state / 2.0**31 - 1
            is_solved = self.solve_exactly(CONSISTENT / 2)
            if not is_solved:
                self.damp()
        return is_solved

    cdef int resume(self, x, z) except -1:
        cdef int succeeded = 0
        self.reduce(x, z)
        with Watch(INFINITY), nogil:
            succeeded = self.polisher.resume(self.work, self.work + self.system.n)
            self.polisher.recall()
        return succeeded

    cdef int reduce(self, x, z) except -1:
        self.whole.reduce(
            doubles_of(x, self.whole.original.n), doubles_of(z, self.whole.original.m),
            self.work, self.work + self.system.n,
        )
        return 0

    cdef int load(self, rx, rz) except -1:
        """Take a right-hand side down, as the transpose of `unload`.

        The rotation is orthogonal, and the scaling diagonal.
        """
        cdef const double* side = self.rotated_side
        cdef int i, n = self.rotation.reduced.n, length = self.system.n + self.system.m
        self.rotation.reduce(
            doubles_of(rx, self.whole.original.n), doubles_of(rz, self.whole.original.m),
            self.rotated_side, self.rotated_side + n,
        )
        if self.absorb is not None:
            self.absorb.reduce_sides(self.rotated_side, self.side)
            side = self.side
        fill(length, 0, self.work)
        for i in range(self.inner.original.n + self.inner.original.m):
            self.work[self.place[i]] = side[i] / self.scaling.objective_scale
        n = self.system.n
        self.scaling.restore(self.work, self.work + n, True, self.side, self.side + n)
        return 0

    cdef tuple unload(self, const double* dx, const double* dz):
        """The changes of the standard form's x and z, for the right-hand side last loaded."""
        if self.absorb is None:
            return restored(self.whole, dx, dz, True)
        self.inner.restore(dx, dz, True, self.side, self.side + self.inner.original.n)
        self.absorb.restore_change(self.rotated_side, self.side, self.work)
        return restored(self.rotation, self.work, self.work + self.rotation.reduced.n, True)

    cdef int factor(self) except -1 nogil:
        cdef double margin = self.system.projection.margin
        cdef double mu = min(max(MU_SHARE * margin * margin, LEAST_MU), LARGEST_MU)
        if self.is_damped:
            mu = DAMPED_MU
        while True:
            copy(self.system.m, self.system.projection.s, self.system.s)
            copy(self.system.m, self.system.projection.z, self.system.z)
            if self.system.factor(mu, self.is_damped):
                return 0
            mu *= 100  # Beside large entries, a smaller one is lost to rounding.
            if mu > 1:
                with gil:
                    raise FloatingPointError("the optimality conditions cannot be factored")

    cdef int damp(self) except -1 nogil:
        if not self.is_damped:
            self.is_damped = True
            self.factor()
        return 0

    cdef int solve_exactly(self, double aim) except -1 nogil:
        """Returns whether there is a solution."""
        cdef double size = self.system.norm(self.side)
        self.begin()
        self.system.solve(self.system.rest, self.solution, aim * size, MOST_SOLVES)
        self.write_rest()  # What the solve carried along misses the rounding of a huge solution.
        return self.system.norm(self.system.rest) <= CONSISTENT * size

    cdef int solve_nearly(self) except -1 nogil:
        """What relaxation leaves of a right-hand side is out of reach. That is taken away twice,
        since the first time has the rounding of a solution that grew like 1 / delta."""
        self.damp()
        for _ in range(2):
            self.relax()
            axpy(self.system.n + self.system.m, -1, self.system.rest, self.side)
        return self.relax()

    cdef int relax(self) except -1 nogil:
        self.begin()
        for _ in range(RELAXATIONS):
            self.system.precondition(self.system.rest, self.system.zeros, self.work)
            axpy(self.system.n + self.system.m, 1, self.work, self.solution)
            self.write_rest()
        return 0

    cdef void begin(self) noexcept nogil:
        """Where x is not unique, M lets it follow the inactive limits, and J does not. So their
        slacks take up those changes first."""
        cdef int n = self.system.n, m = self.system.m
        fill(n + m, 0, self.solution)
        copy(n + m, self.side, self.system.rest)
        if self.is_damped:
            self.system.projection.differentiate(self.side + n, self.solution + n)
            axpy(m, -1, self.side + n, self.solution + n)
            self.write_rest()

    cdef void write_rest(self) noexcept nogil:
        cdef double* rest = self.system.rest
        self.system.multiply(self.solution, rest)
        combine(self.system.n + self.system.m, 1, self.side, -1, rest, rest)

    @property
    def counts(self):
        """The factorizations and the solves so far."""
        return self.method.newton.factorizations, self.method.newton.solves


cdef tuple restored(Reduction reduction, const double* x, const double* z, bint is_change):
    cdef int n = reduction.original.n, m = reduction.original.m
    full_x, full_z = np.empty(n), np.empty(m)
    reduction.restore(x, z, is_change, doubles_of(full_x, n), doubles_of(full_z, m))
    return full_x, full_z
