"""Mehrotra's predictor-corrector method, with Gondzio's centrality correctors."""

cimport cython
from libc.math cimport log2, sqrt

from ..cones.cones cimport recentering
from ..linalg.sparse cimport entry_count
from ..linalg.vector cimport axpy
from .embedding cimport Vector
from .method cimport Method

cdef double STEP_FRACTION = 0.99
cdef double TUNE_SF2 = 0.99
cdef int TUNE_G = -1
cdef int TUNE_REP = 0
cdef double TUNE_POW = 3
# The neighbourhood N(beta) of the nonsymmetric cones, and the cut of a step that leaves it.
cdef double NEIGHBOURHOOD = 1e-2
cdef double BACKTRACK = 0.9
# A step shorter than this makes no progress that rounding does not undo.
cdef double SHORTEST_STEP = 1e-7
# A centrality corrector aims at a step this much longer, with products within these multiples
# of the target, and is kept if it gains this share of its aim (Colombo and Gondzio 2008).
cdef double AIM_FACTOR = 1.5
cdef double AIM_ADDED = 0.1
cdef double LOW_PRODUCT = 0.1
cdef double HIGH_PRODUCT = 10
cdef double LEAST_GAIN = 1.02
# A step this long leaves a corrector too little to gain.
cdef double LONG_STEP = 0.9
cdef int PATIENCE = 5


@cython.final
cdef class PredictorCorrector(Method):
    cdef Vector trial
    cdef public bint uses_corrector
    cdef int recenterings

    def __init__(self, standard, reduction, choose_solver):
        Method.__init__(self, standard, reduction, choose_solver)
        self.model.allocate(self.memory, &self.trial)
        self.patience, self.uses_corrector = PATIENCE, True
        self.recenterings = TUNE_G if TUNE_G >= 0 else 1

    cdef int advance(self) except -1 nogil:
        if not self.factor():
            return 0
        cdef double length = self.find_step()
        if length < 0:  # the step solver was replaced
            length = self.find_step()
        length = self.keep_central(length)
        if not length >= SHORTEST_STEP:
            return 0
        self.model.add(length, &self.step, &self.model.point)
        self.latest.step = length
        return 1

    cdef double find_step(self) except? -1 nogil:
        cdef const Vector* point = &self.model.point
        cdef Vector* affine = &self.trial
        cdef double product = point.tau * point.kappa
        cdef bint is_delicate = self.iterations > 0 and self.refinement.corrections > 1

        self.newton.solve(1, point.s, product, affine)
        if is_delicate:
            self.refinement.refine(1, affine)
        cdef double rest = 1 - self.model.max_step(affine, 1)
        cdef double gamma = rest * min(rest ** (TUNE_POW - 1), 0.25)  # Dahl and Andersen (2021)
        cdef double target = gamma * self.model.mu

        if self.uses_corrector:
            self.model.cones.write_aim(target, affine.s, affine.z, self.d)
            product += affine.tau * affine.kappa
        else:
            self.model.cones.write_aim(target, NULL, NULL, self.d)
        self.newton.solve(1 - gamma, self.d, product - target, &self.step)
        if is_delicate:
            self.refinement.refine(1 - gamma, &self.step)
        cdef int corrections = self.refinement.corrections if is_delicate else 0
        cdef double longest = self.model.max_step(&self.step, 2), other
        for _ in range(TUNE_REP):
            if longest >= LONG_STEP:
                break
            self.model.cones.write_aim(target, self.step.s, self.step.z, self.d)
            self.newton.solve(1 - gamma, self.d, point.tau * point.kappa + self.step.tau * self.step.kappa - target, &self.trial)
            other = self.model.max_step(&self.trial, 2)
            if other <= longest:
                break
            self.step, self.trial, longest = self.trial, self.step, other
        if self.uses_corrector:
            longest = self.recenter(target, longest)
        if not self.refine(1 - gamma, &self.step):
            return -1
        if self.refinement.corrections > 0:
            longest = self.model.max_step(&self.step, 2)
        self.refinement.corrections += corrections
        return min(1.0, max(STEP_FRACTION, min(TUNE_SF2, 1 - gamma)) * longest)

    cdef double recenter(self, double target, double longest) except? -1 nogil:
        """Lengthen the step by centrality correctors, and return its new length."""
        cdef const Vector* point = &self.model.point
        cdef double aim, product, gained, low = LOW_PRODUCT * target, high = HIGH_PRODUCT * target
        for _ in range(self.recenterings):
            if longest >= LONG_STEP:
                break
            aim = min(1.0, AIM_FACTOR * longest + AIM_ADDED)
            product = (point.tau + aim * self.step.tau) * (point.kappa + aim * self.step.kappa)
            self.model.cones.write_recentering(self.step.s, self.step.z, aim, low, high, self.d)
            self.newton.solve(0, self.d, recentering(product, low, high), &self.trial)
            self.model.add(1, &self.step, &self.trial)
            gained = self.model.max_step(&self.trial, 2) / longest
            if gained > 1:
                self.step, self.trial, longest = self.trial, self.step, gained * longest
            if gained < LEAST_GAIN:
                break
        return longest

    cdef double keep_central(self, double length) noexcept nogil:
        """Cut the step until it ends in the neighbourhood."""
        cdef const Vector* point = &self.model.point
        cdef double mu
        if self.model.cones.is_symmetric:
            return length
        while length >= SHORTEST_STEP:
            mu = self.model.mu_after(&self.step, length)
            if self.model.cones.stays_central(self.step.s, self.step.z, length, NEIGHBOURHOOD * mu):
                break
            length *= BACKTRACK
        return length
