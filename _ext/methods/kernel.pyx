"""The kernel-function method of Cai et al. (2014).

    while r mu >= eps:
        mu = (1 - theta) mu
        while Psi(v) > threshold:
            step along the direction with d_x + d_s = -psi'(v)

From a strictly feasible start this runs as it stands, with tau fixed at 1. Otherwise it runs on
the homogeneous model, until the referee has a verdict. There a step cuts the residuals by the share
eta by which it cuts s'z + tau kappa to first order. That gives <d_x, d_s> >= 0, as feasibility
does in the paper, and so its bounds on a step hold in both.
"""

cimport cython
from libc.float cimport DBL_MAX
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, exp, floor, log1p

from ..linalg.vector cimport combine, dot, fill
from ..watch cimport has_halted
from .embedding cimport Vector
from .kernel_barrier cimport Barrier
from .method cimport Method
from .referee cimport Measures
from .start cimport start_at_center
from .stopping cimport CALLBACK, ITERATIONS, OPTIMAL, STALLED, SUFFICES, TIME, UNDECIDED, Verdict
from .warm cimport start_warm

# Steps may be tiny by design, so patience is counted in mu: the solve has stalled once mu has
# fallen to this share with no progress.
cdef double FRUITLESS_SHARE = 1e-3
# An exact direction lowers Psi by delta^2 times the default step or more (Lemma 4.4). A step that
# gains less than this share of that has lost its accuracy, and this many end the solve.
cdef double LEAST_GAIN = 0.5
cdef int MOST_POOR_STEPS = 5


@cython.final
cdef class KernelMethod(Method):
    cdef public double theta, threshold
    cdef public bint searches  # for the step length, or else takes the default one
    cdef double updates  # of mu; a tiny theta makes too many for an integer
    cdef Barrier barrier
    cdef double mu, first_mu, fruitful_mu
    cdef double final_mu  # no update follows a mu below this
    cdef double eta  # the share of the residuals that a step of length 1 removes
    cdef int poor_steps  # since mu was updated

    def __init__(self, standard, reduction, choose_solver, kernel, bint homogeneous):
        """Unless `homogeneous`, every run must be given a strictly feasible start."""
        Method.__init__(self, standard, reduction, choose_solver)
        self.barrier = Barrier(self.model, kernel, homogeneous)

    @property
    def rank(self):
        return self.barrier.rank

    @property
    def outer_iterations(self):
        return int(min(self.updates, DBL_MAX))

    cdef int start(self, bint warm) except -1 nogil:
        cdef Vector* point = &self.model.point
        self.is_warm = False
        if not self.barrier.is_homogeneous:
            point.tau, point.kappa = 1, 0
            self.model.form.A.multiply(point.x, point.s)
            combine(self.model.m, 1, self.model.form.b, -1, point.s, point.s)
            fill(self.model.cones.begin, 0, point.s)
        elif warm and start_warm(self.newton, &self.step, self.d):
            self.is_warm = True
        else:  # v = e at mu = 1, which takes sqrt 2 times a Lorentz cone's centre
            start_at_center(self.model)
            self.model.cones.set_scaling(point.s, point.z)
            fill(self.barrier.rank, 1, self.barrier.values)
            self.barrier.spectra.write_spectral_aim(self.barrier.values, point.s)
            self.barrier.spectra.write_spectral_aim(self.barrier.values, point.z)
        return 0

    cdef int iterate(self, int max_iterations, double max_time) except -1 nogil:
        cdef Verdict verdict
        cdef bint interrupted
        self.begin()
        while True:
            interrupted = self.report()
            verdict = <Verdict> self.assess()
            if verdict == UNDECIDED:
                verdict = <Verdict> self.update_mu()
            if has_halted():  # The verdict may rest on work that was skipped.
                return TIME
            if verdict != UNDECIDED:
                return verdict
            if interrupted:
                return CALLBACK
            if self.iterations >= max_iterations:
                return ITERATIONS
            if self.latest.time >= max_time:
                return TIME
            if not self.advance():
                return TIME if has_halted() else STALLED
            self.iterations += 1

    cdef int begin(self) except -1 nogil:
        cdef int rank = max(self.barrier.rank, 1)
        self.iterations = self.refinement.corrections = self.poor_steps = 0
        self.model.measure()
        self.mu = self.first_mu = self.fruitful_mu = self.model.complementarity / rank
        self.updates = self.final_mu = 0
        if not self.barrier.is_homogeneous:
            self.final_mu = self.stopping.optimality_tolerance / rank
        self.measure()
        self.stopping.reset(INT_MAX)
        return 0

    cdef int measure(self) except -1 nogil:
        self.model.measure()
        if self.barrier.measure():
            return self.set_mu(self.mu)
        self.latest.psi = self.latest.delta = INFINITY
        return 0

    cdef int set_mu(self, double mu) except -1 nogil:
        self.mu = self.model.mu = mu  # the history reads it there
        self.latest.psi, self.latest.delta = self.barrier.value(mu), self.barrier.proximity(mu)
        return 0

    cdef int assess(self) except -1 nogil:
        cdef Verdict verdict = UNDECIDED
        if self.barrier.is_homogeneous:
            verdict = <Verdict> self.stopping.assess()
            if self.stopping.idle == 0:
                self.fruitful_mu = self.mu
            elif verdict == UNDECIDED and self.mu < FRUITLESS_SHARE * self.fruitful_mu:
                return STALLED
        else:
            self.stopping.assess_solution()  # only to keep the best iterate
        if verdict == UNDECIDED and self.poor_steps >= MOST_POOR_STEPS:
            return STALLED
        return verdict

    cdef int update_mu(self) except -1 nogil:
        """The outer loop: lower mu until a step is due. Returns a verdict if it ends instead."""
        while self.latest.psi <= self.threshold:
            if self.mu < self.final_mu:
                if self.accept_iterate():
                    return OPTIMAL
                self.final_mu = self.mu / 2  # the referee asks for more than the paper does
            if not self.mu > 0:
                return STALLED
            self.updates += self.count_updates()
            self.poor_steps = 0
            self.set_mu(self.mu_after(0))
        return UNDECIDED

    cdef double mu_after(self, double updates) noexcept nogil:
        return self.first_mu * exp((self.updates + updates) * log1p(-self.theta))

    cdef double count_updates(self) except -1 nogil:
        """The updates up to the first that ends a wait. Psi is convex, so bisection finds it."""
        cdef double middle, low = 0, high = 1
        while self.waits(self.mu_after(high)):
            low, high = high, 2 * high
        while True:
            middle = floor(low / 2 + high / 2)
            if not low < middle < high:
                return high
            if self.waits(self.mu_after(middle)):
                low = middle
            else:
                high = middle

    cdef int waits(self, double mu) except -1 nogil:
        """Whether another update would follow this mu at once."""
        return mu > 0 and mu >= self.final_mu and self.barrier.value(mu) <= self.threshold

    cdef bint accept_iterate(self) noexcept nogil:
        """Make the iterate the answer, if the referee agrees."""
        cdef const Vector* point = &self.model.point
        cdef Measures measures = self.stopping.referee.measure(point.x, point.z, 1)
        if not (
            measures.primal <= self.stopping.constraint_tolerance
            and max(measures.dual, measures.gap) <= self.stopping.optimality_tolerance
        ):
            return False
        self.stopping.measures = measures
        self.stopping.offer(&self.stopping.solution, -INFINITY, SUFFICES)
        return True

    cdef int advance(self) except -1 nogil:
        cdef double psi = self.latest.psi, delta = self.latest.delta
        if not (delta < INFINITY and self.factor_and_find_direction()):
            return 0
        cdef double safe = self.barrier.kernel.default_step(delta)
        cdef double length = safe
        if self.searches:
            # With a quadratic objective, Psi can also be lowered by overshooting the residuals'
            # zero, which shrinks the whole point and solves nothing.
            length = self.barrier.search(
                self.mu, &self.step, safe, 1 / self.eta if self.eta > 0 else INFINITY
            )
        if not (length > 0 and self.barrier.value_after(self.mu, &self.step, length) < INFINITY):
            return 0
        self.model.add(length, &self.step, &self.model.point)
        self.latest.step = length
        self.measure()
        self.poor_steps += not psi - self.latest.psi >= LEAST_GAIN * safe * delta * delta
        return 1

    cdef int find_direction(self) except -1 nogil:
        cdef double d_kappa
        self.barrier.write_aim(self.mu, self.d, &d_kappa)
        # At a feasible point the residuals are rounding errors, which eta keeps below mu.
        self.eta = dot(self.model.m, self.model.point.z, self.d) + d_kappa
        self.eta /= self.model.complementarity
        if not self.barrier.is_homogeneous:  # a ray of infinite curvature never moves tau
            self.newton.has_ray, self.newton.ray_curvature = True, INFINITY
        self.newton.solve(self.eta, self.d, d_kappa, &self.step)
        return self.refinement.refine(self.eta, &self.step)
