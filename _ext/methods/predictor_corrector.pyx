"""Mehrotra's predictor-corrector method, with Gondzio's centrality correctors."""

cimport cython
from libc.math cimport sqrt

from ..cones.cones cimport recentering
from ..cones.semidefinite cimport SemidefiniteCones
from ..linalg.bulk cimport scale
from ..watch cimport has_halted
from .apart cimport Lengths, write_parted_step
from .embedding cimport Vector
from .method cimport Method

# The share of the way to the boundary that a step goes. A blocked step keeps more distance, or
# the same cone would block the next; one that is all but Newton's own keeps almost none.
cdef double BLOCKED_FRACTION = 0.8
cdef double FULL_FRACTION = 0.99
cdef double FINAL_FRACTION = 0.9995
# The centring parameter of Dahl and Andersen (2021), cut off at this. Where variants of a step
# are tried, they make up for less centring, and half of it serves better.
cdef double LARGEST_GAMMA = 0.2
# A predictor that leaves the cones sooner than this is wild, and its second-order term is weighted
# down. Left whole, it jams one step after another.
cdef double TRUSTED_REACH = 0.25
# Steps are measured a little beyond 1, so that a full one need not be cut by the fraction.
cdef double BEYOND = 1.02
# The neighbourhood N(beta) of the nonsymmetric cones, and the cut of a step that leaves it.
cdef double NEIGHBOURHOOD = 1e-3
cdef double BACKTRACK = 0.8
# A step shorter than this is jammed against the boundary, and gives way to one that mostly centres.
cdef double JAMMED_STEP = 0.05
cdef double CENTERING_GAMMA = 0.7
# If that jams too, the path has a sharp bend, and steps only centre until they have rounded it.
# They leave mu as it is, so they count as progress if they are this long, and not too many.
cdef double USEFUL_CENTERING = 0.01
cdef int MOST_CENTERINGS = 60
# After one of this length, more centring would not help, so even a short step is taken.
cdef double CENTRED = 0.5
# A side that goes on alone keeps this share of its tau, by which it is then divided.
cdef double LEAST_TAU_SHARE = 0.1
# A step shorter than this makes no progress that rounding does not undo.
cdef double SHORTEST_STEP = 1e-7
# A centrality corrector aims at a longer step, with products within these multiples of the
# target. It gets a second, smaller weight if the first fails (Colombo and Gondzio 2008).
cdef double AIM_FACTOR = 1.2
cdef double AIM_ADDED = 0.3
cdef double LOW_PRODUCT = 0.2
cdef double HIGH_PRODUCT = 5
cdef double SECOND_WEIGHT = 0.4
cdef int MOST_RECENTERINGS = 4
# A corrector tends to gain this share of what the last one gained, and is tried if that is more
# than its share of an iteration's time.
cdef double DIMINISHING = 0.35
# A step this long leaves a corrector, or a side that goes on alone, too little to gain.
cdef double LONG_STEP = 0.95
# For that share: a factorization runs this many flops in the time of one flop of a solve, and an
# iteration without correctors spends about this many solves' time outside of the factorization.
cdef double FACTOR_SPEED = 8
cdef double SOLVES_PER_ITERATION = 6
cdef double FLOPS_PER_ROW = 30
# The cheaper scaling of semidefinite cones has no centrality correctors and takes more iterations,
# so it must cut their time to this share. It is given up at a step shorter than the second number.
cdef double HKM_SHARE = 0.75
cdef double HKM_SHORTEST = 0.1
# Under it, a step shorter than this gains more from another corrector than that costs.
cdef double RECORRECTED_STEP = 0.7
cdef int MOST_RECORRECTIONS = 2
# Iterations without progress before the solve counts as stalled.
cdef int PATIENCE = 5


@cython.final
cdef class PredictorCorrector(Method):
    cdef public bint uses_corrector
    cdef Vector trial
    cdef double gamma  # the step aims at gamma mu
    cdef double longest  # the way to the boundary along the step
    cdef bint tries_steps  # whether the way to the boundary is cheap enough to find for variants
    cdef bint is_delicate  # whether even the predictor needs refinement
    cdef int centerings  # the steps of this run that only centred

    def __init__(self, standard, reduction, choose_solver):
        Method.__init__(self, standard, reduction, choose_solver)
        self.model.allocate(self.memory, &self.trial)
        self.patience, self.uses_corrector = PATIENCE, True
        cdef SemidefiniteCones matrices = self.model.cones.matrices
        cdef double rest = self.newton.solver.factor_flops
        self.tries_steps = self.model.cones.is_symmetric and matrices is None
        if matrices is not None:
            self.prefers_hkm = (
                matrices.flops(True) + rest < HKM_SHARE * (matrices.flops(False) + rest)
            )

    cdef int advance(self) except -1 nogil:
        if self.iterations == 0:
            self.is_delicate, self.gamma, self.centerings = False, 0, 0
        cdef bint is_centred = self.gamma == 1 and self.latest.step >= CENTRED
        if not self.factor_and_find_direction():
            return 0
        cdef double length = self.step_length()
        if length < HKM_SHORTEST and self.safeguards.leave_hkm():
            return self.advance()
        if length < JAMMED_STEP and not is_centred:
            length = self.aim_at_center(CENTERING_GAMMA)
            if length < JAMMED_STEP:
                length = self.aim_at_center(1)
                self.centerings += 1
                if length >= USEFUL_CENTERING and self.centerings <= MOST_CENTERINGS:
                    self.stopping.idle -= 1
        if has_halted() or not length >= SHORTEST_STEP:
            return 0
        if self.tries_steps and self.part_ways(length):
            self.model.add(1, &self.trial, &self.model.point)
        else:
            self.model.add(length, &self.step, &self.model.point)
        self.latest.step = length
        return 1

    cdef int find_direction(self) except -1 nogil:
        cdef const Vector* point = &self.model.point
        cdef Vector* affine = &self.trial
        cdef double product = point.tau * point.kappa

        self.newton.solve(1, self.newton.affine_aim, product, affine)
        cdef int corrections = self.refine_if_delicate(1, affine)
        cdef double reach = self.estimated_step(affine), rest = 1 - reach
        self.gamma = rest * min(rest * rest, LARGEST_GAMMA / (2 if self.tries_steps else 1))
        cdef double target = self.gamma * self.model.mu

        if self.uses_corrector:
            if reach < TRUSTED_REACH:
                self.model.shrink(sqrt(reach / TRUSTED_REACH), affine)
            self.model.cones.write_aim(target, affine.s, affine.z, self.d)
            product += affine.tau * affine.kappa
        else:
            self.model.cones.write_aim(target, NULL, NULL, self.d)
        self.newton.solve(1 - self.gamma, self.d, product - target, &self.step)
        corrections = self.refine_if_delicate(1 - self.gamma, &self.step)
        self.longest = self.model.max_step(&self.step, BEYOND)
        if self.uses_corrector and self.has_hkm():
            self.correct_again(target)
        elif self.uses_corrector:
            if self.tries_steps and reach >= TRUSTED_REACH:
                self.double_corrector()
            self.recenter(target)

        self.refinement.refine(1 - self.gamma, &self.step)
        if self.refinement.corrections > 0:
            self.longest = self.model.max_step(&self.step, BEYOND)
        self.is_delicate = max(corrections, self.refinement.corrections) > 1
        return 0

    cdef void double_corrector(self) noexcept nogil:
        """Take twice the corrector, if that goes further. The trial holds the predictor.

        Where s and z vanish together, the second-order term is only the first of a slow series.
        """
        if self.longest < BEYOND and (self.model.cones.count > 0 or self.model.xPx != 0):
            self.model.blend(-1, &self.step, &self.trial)
            if self.adopt_trial():
                self.gamma *= 2

    cdef bint part_ways(self, double length) noexcept nogil:
        """Write into the trial a step in which the side that is not blocked goes further."""
        cdef const Vector* step = &self.step
        cdef double limit = BEYOND, tau = self.model.point.tau
        if tau + limit * step.tau < LEAST_TAU_SHARE * tau:
            limit = (LEAST_TAU_SHARE - 1) * tau / step.tau
        if length >= LONG_STEP or limit <= self.longest:
            return False
        cdef Lengths lengths = Lengths(length, length, length)
        cdef double longest = self.model.cones.max_step(step.s, self.newton.zeros, limit)
        if longest > self.longest:
            lengths.primal = min(1.0, length * longest / self.longest)
        else:
            longest = self.model.cones.max_step(self.newton.zeros, step.z, limit)
            lengths.dual = min(1.0, length * longest / self.longest)
        cdef double left = 1 - (1 - self.gamma) * length
        return write_parted_step(self.model, step, lengths, left, &self.trial)

    cdef bint has_hkm(self) noexcept nogil:
        return self.prefers_hkm and self.model.cones.matrices.uses_hkm

    cdef double estimated_step(self, const Vector* step) noexcept nogil:
        """The way to the boundary, up to 1, along a step that will not be taken."""
        if self.model.cones.matrices is None:
            return self.model.max_step(step, 1)
        self.model.cones.matrices.is_estimating = True
        cdef double reach = self.model.max_step(step, 1)
        self.model.cones.matrices.is_estimating = False
        return reach

    cdef double aim_at_center(self, double gamma) except? -1 nogil:
        """Far from the central path the predictor is wild, and so is a corrector built on it.

        Returns the length of the step.
        """
        self.gamma = gamma
        cdef double target = self.gamma * self.model.mu
        cdef double product = self.model.point.tau * self.model.point.kappa
        self.model.cones.write_aim(target, NULL, NULL, self.d)
        self.newton.solve(1 - self.gamma, self.d, product - target, &self.step)
        self.refinement.refine(1 - self.gamma, &self.step)
        self.longest = self.model.max_step(&self.step, BEYOND)
        return self.step_length()

    cdef int refine_if_delicate(self, double eta, Vector* step) except -1 nogil:
        """Returns the number of corrections."""
        if not self.is_delicate:
            return 0
        self.refinement.refine(eta, step)
        return self.refinement.corrections

    cdef int recenter(self, double target) except -1 nogil:
        """Lengthen the step by centrality correctors, for as long as they pay."""
        cdef const Vector* point = &self.model.point
        cdef double aim, product, before, low = LOW_PRODUCT * target, high = HIGH_PRODUCT * target
        cdef double least_gain = 1 + self.corrector_cost() / DIMINISHING
        for _ in range(MOST_RECENTERINGS):
            before = self.longest
            if before >= LONG_STEP:
                break
            aim = min(1.0, AIM_FACTOR * before + AIM_ADDED)
            product = (point.tau + aim * self.step.tau) * (point.kappa + aim * self.step.kappa)
            self.model.cones.write_recentering(self.step.s, self.step.z, aim, low, high, self.d)
            scale(self.model.m, 1 / aim, self.d, self.d)
            self.newton.solve(0, self.d, recentering(product, low, high) / aim, &self.trial)
            self.model.add(1, &self.step, &self.trial)
            if not self.adopt_trial():
                self.model.blend(SECOND_WEIGHT, &self.step, &self.trial)
                self.adopt_trial()
            if self.longest < least_gain * before:
                break
        return 0

    cdef int correct_again(self, double target) except -1 nogil:
        """Without eigenvalues to recentre, take the second-order term from the step itself."""
        cdef const Vector* point = &self.model.point
        cdef double product
        for _ in range(MOST_RECORRECTIONS):
            if self.longest >= RECORRECTED_STEP:
                break
            self.model.blend(0, &self.step, &self.trial)
            self.model.shrink(sqrt(min(1.0, self.longest + AIM_ADDED)), &self.trial)
            self.model.cones.write_aim(target, self.trial.s, self.trial.z, self.d)
            product = point.tau * point.kappa + self.trial.tau * self.trial.kappa
            self.newton.solve(1 - self.gamma, self.d, product - target, &self.trial)
            if not self.adopt_trial():
                break
        return 0

    cdef bint adopt_trial(self) noexcept nogil:
        """Make the trial the step, if it goes further."""
        cdef double longest = self.model.max_step(&self.trial, BEYOND)
        if not longest > self.longest:
            return False
        self.step, self.trial, self.longest = self.trial, self.step, longest
        return True

    cdef double corrector_cost(self) noexcept nogil:
        """As a share of an iteration's time."""
        cdef double solve = self.newton.solver.solve_flops + FLOPS_PER_ROW * self.model.m + 1
        return 1 / (self.newton.solver.factor_flops / (FACTOR_SPEED * solve) + SOLVES_PER_ITERATION)

    cdef double step_length(self) noexcept nogil:
        """A fraction of the way to the boundary, cut until it ends in the neighbourhood."""
        cdef double mu, reach = min(self.longest, 1.0)
        cdef double fraction = max(
            BLOCKED_FRACTION + (FULL_FRACTION - BLOCKED_FRACTION) * reach,
            min(FINAL_FRACTION, 1 - self.gamma, reach),
        )
        cdef double length = min(1.0, fraction * self.longest)
        if self.model.cones.is_symmetric:
            return length
        while length >= SHORTEST_STEP:
            mu = self.model.mu_after(&self.step, length)
            if self.model.cones.stays_central(self.step.s, self.step.z, length, NEIGHBOURHOOD * mu):
                break
            length *= BACKTRACK
        return length
