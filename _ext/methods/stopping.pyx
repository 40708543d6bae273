"""When to stop, and with which verdict."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite

from ..linalg.bulk cimport copy, dot, norm_inf
from ..linalg.sparse cimport row_terms
from ..linalg.vector cimport fill

# The three promised measures can pass while the objective is off, since errors cancel in the gap.
# So the size of those errors is held to a multiple of the tolerance too: this one if it can be,
cdef double UNCERTAINTY_AIMED = 5
# and this one in any case.
cdef double UNCERTAINTY_ALLOWED = 50
# The promised measures add 1 to their denominators, so a problem in tiny units passes them at any
# point. So the scaled problem's measures are held to multiples of the tolerance as well.
cdef double SCALED_AIMED = 100
cdef double SCALED_ALLOWED = 1000
# An objective is resolved once its errors are below this share of it. They are then held to this
# multiple of the tolerance, if they can be.
cdef double RESOLVED = 0.5
cdef double DIGITS_AIMED = 50
# No iteration can be relied on to bring a scaled residual below this share of its terms.
cdef double UNAVOIDABLE = 1e-13
# No certificate is looked for while kappa is below this share of tau and the solve progresses.
cdef double CERTIFICATE_MARGIN = 1e-2
# A certificate with error e leaves room for solutions whose terms cancel to a share e. So the solve
# aims far below the tolerance, at what one or two more iterations reach.
cdef double CERTIFICATE_AIM = 1e-12
# A scaled residual below this share of the objective counts as no further progress.
cdef double ROUNDING = 1e-18
# Towards a certificate kappa stays. If it falls to this share, a large solution is appearing.
cdef double COLLAPSED_KAPPA = 1e-2
# The merit of a point that is good enough, but from which the solve should go on if it can.
cdef double UNSETTLED = 2
# A set with no interior shows itself by a violation that falls to this share of the tolerance.
cdef double INTERIOR_AIM = 1e-3
# Progress is a merit that falls to this share of the best, or mu that does while it still counts.
cdef double PROGRESS = 0.9
cdef double NEGLIGIBLE_MU = 1e-30
# A point that has shrunk to this share of itself lowers mu only by shrinking.
cdef double FADED = 1e-4
# While mu is above this share of its first, a run may go this many iterations without progress.
cdef double EARLY_MU = 1e-7
cdef int EARLY_PATIENCE = 15
# With tau this small beside the point, the point is no solution's multiple but a direction.
cdef double VANISHED_TAU = 1e-8


cdef int make_room(Candidate* candidate, Embedding model, Memory memory) except -1:
    """For its x and z. Nothing reads a candidate's s."""
    candidate.point.x = memory.doubles(model.n + model.m)
    candidate.point.z = candidate.point.x + model.n
    return 0


@cython.final
cdef class Stopping:
    def __init__(self, Embedding model not None, Referee referee not None):
        self.model, self.referee = model, referee
        self.memory = Memory()
        make_room(&self.solution, model, self.memory)
        make_room(&self.farkas, model, self.memory)
        make_room(&self.ray, model, self.memory)

    cdef void reset(self, int patience) noexcept nogil:
        self.solution.merit = self.farkas.merit = self.ray.merit = INFINITY
        self.solution.standing = self.farkas.standing = self.ray.standing = SHORT
        # If no iterate is ever offered, the answer is the origin and not that of the run before.
        fill(self.model.n + self.model.m, 0, self.solution.point.x)
        self.solution.point.tau = 1
        self.seeks_interior = not self.referee.form.has_objective()
        self.first_mu = self.progress_mu = self.model.mu
        self.largest_size = 0
        self.idle, self.patience, self.last_tau, self.last_kappa = 0, patience, 0, 0

    cdef double objective(self) noexcept nogil:
        cdef double tau = self.model.point.tau
        cdef double scaled = (self.model.qx + self.model.xPx / (2 * tau)) / tau
        return self.referee.reduction.original_objective(scaled + self.model.form.constant)

    cdef int assess(self) except -1 nogil:
        if not isfinite(self.model.mu + self.model.rg):
            return STALLED
        self.idle += 1
        cdef double mu = self.model.mu, size = max(
            self.model.point.tau, norm_inf(self.model.n + self.model.m, self.model.point.x)
        )
        self.largest_size = max(self.largest_size, size)
        cdef bint is_fading = size < FADED * self.largest_size
        if NEGLIGIBLE_MU * self.first_mu < mu < PROGRESS * self.progress_mu and not is_fading:
            self.progress_mu = mu
            if not (self.solution.standing or self.farkas.standing or self.ray.standing):
                self.idle = 0
        self.assess_solution()
        self.last_tau, self.last_kappa = self.model.point.tau, self.model.point.kappa
        if self.solution.merit <= 1:
            return OPTIMAL
        self.assess_certificates()
        if self.farkas.merit <= 1:
            return INFEASIBLE
        if self.ray.merit <= 1:
            return UNBOUNDED
        # Short steps far from the end are a bend in the path, which more of them get round.
        if mu > EARLY_MU * self.first_mu and self.idle <= EARLY_PATIENCE:
            return UNDECIDED
        return STALLED if self.idle > self.patience else UNDECIDED

    cdef void assess_solution(self) noexcept nogil:
        cdef const Vector* point = &self.model.point
        cdef double tau = point.tau, unit = self.referee.reduction.objective_scale
        cdef double feasibility = self.constraint_tolerance, optimality = self.optimality_tolerance
        # The objective may be judged with its constant or without, so the smaller size counts.
        cdef double objective = self.objective()
        cdef double size = min(fabs(objective), fabs(objective - self.referee.form.constant))
        cdef double gap = fabs(self.model.rg - point.kappa) / tau
        cdef double uncertainty = max(
            self.model.complementarity - tau * point.kappa,
            fabs(dot(self.model.n, point.x, self.model.rd)),
            fabs(dot(self.model.m, point.z, self.model.rp)),
        ) / (tau * tau)
        cdef double scaled = max(
            self.model.rp_norm / max(tau, norm_inf(self.model.n, point.x)) / feasibility,
            self.model.rd_norm / max(tau, norm_inf(self.model.m, point.z)) / optimality,
            uncertainty / (1 + size / unit) / optimality,
        )
        # An objective that is known not to be zero should have its digits, however small it is.
        cdef double digits = uncertainty * unit / size
        digits = digits / optimality / DIGITS_AIMED if digits < RESOLVED else 0
        gap *= unit / (1 + size) / optimality
        uncertainty *= unit / (1 + size) / optimality
        cdef double merit = max(gap, uncertainty / UNCERTAINTY_AIMED, scaled / SCALED_AIMED, digits)
        cdef double noise = self.objective_noise() * unit / (1 + size) / optimality
        cdef bint is_trusted = (
            uncertainty <= UNCERTAINTY_ALLOWED + noise and scaled <= SCALED_ALLOWED
        )
        if not (is_trusted and (gap <= 1 or self.idle > 0)):
            self.offer(&self.solution, merit, SHORT)
            return
        scaled = self.model.columnwise_dual_error() / optimality
        merit = max(merit, scaled / SCALED_AIMED)
        if scaled > SCALED_ALLOWED:
            self.offer(&self.solution, merit, SHORT)
            return
        cdef Measures measures = self.referee.measure(point.x, point.z, tau)
        self.measures = measures
        cdef double promised = max(
            measures.primal / feasibility, measures.dual / optimality, measures.gap / optimality
        )
        # Where tau falls faster than kappa, the problem may be infeasible by a little.
        if tau * self.last_kappa < point.kappa * self.last_tau:
            merit = max(merit, UNSETTLED)
        # With no objective, the user wants a point inside the set, not one near it.
        if self.seeks_interior and self.referee.cone_violation > 0:
            merit = max(merit, min(UNSETTLED, measures.primal / (INTERIOR_AIM * feasibility)))
        cdef Standing standing = SUFFICES if promised <= 1 else SHORT
        if standing == SUFFICES and uncertainty > UNCERTAINTY_ALLOWED:
            standing = SHORT
        if standing == SHORT and measures.primal <= feasibility:
            if measures.gap <= optimality * (1 + noise) and scaled * optimality <= UNAVOIDABLE:
                standing = BUT_FOR_ROUNDING
        self.offer(&self.solution, max(merit, promised), standing)

    cdef double objective_noise(self) noexcept nogil:
        """The rounding in x'Px, which may cancel to far less than its terms. It excuses nothing
        while the run still makes progress."""
        cdef const double* x = self.model.point.x
        cdef double terms, total = 0
        cdef int j
        for j in range(self.model.n if self.idle > 1 and self.model.xPx != 0 else 0):
            row_terms(self.model.form.P, j, x, &terms)
            total += fabs(x[j]) * terms
        return DBL_EPSILON * total / self.model.point.tau**2

    cdef int assess_certificates(self) except -1 nogil:
        cdef const Vector* point = &self.model.point
        cdef double error = 0
        cdef int i
        if point.kappa < point.tau * CERTIFICATE_MARGIN and self.idle == 0:
            return 0
        if self.model.bz < 0:
            for i in range(self.model.n):  # A'z
                error = max(
                    error,
                    fabs(self.model.rd[i] - self.model.Px[i] - self.model.form.q[i] * point.tau),
                )
            self.assess_certificate(&self.farkas, error / -self.model.bz)
        if self.model.qx < 0:
            error = norm_inf(self.model.n, self.model.Px)
            for i in range(self.model.m):  # A x + s
                error = max(error, fabs(self.model.rp[i] + self.model.form.b[i] * point.tau))
            self.assess_certificate(&self.ray, error / -self.model.qx)
        return 0

    cdef int assess_certificate(self, Candidate* best, double error) except -1 nogil:
        """For an iterate whose residual is this multiple of its objective."""
        cdef bint suffices = False, is_final = False
        cdef double tolerance = self.constraint_tolerance
        if error <= tolerance:
            if self.certificates is None:
                with gil:
                    self.certificates = Certificates(self.model, self.referee)
            suffices = self.proves(best, &self.model.point, min(tolerance, CERTIFICATE_AIM))
            is_final = suffices and self.certificates.residual <= tolerance
            suffices = suffices or self.proves(best, &self.model.point, tolerance)
        cdef double merit = 0 if is_final else 1 + max(error / ROUNDING, 1.0)
        self.offer(best, merit, SUFFICES if suffices else SHORT)
        return 0

    cdef bint proves(self, Candidate* best, const Vector* point, double tolerance) noexcept nogil:
        # The caller's own check rounds differently, so half of the tolerance is left for it.
        return (
            self.certificates.proves(point, best == &self.ray, tolerance / 2)
            and self.certificates.avoidable_residual <= self.constraint_tolerance
        )

    cdef void hand_over(self, Candidate* best) noexcept nogil:
        """Leave a certificate with the referee, as clean as it can be made."""
        if not self.proves(best, &best.point, min(self.constraint_tolerance, CERTIFICATE_AIM)):
            self.proves(best, &best.point, self.constraint_tolerance)

    cdef void offer(self, Candidate* best, double merit, Standing standing) noexcept nogil:
        if merit <= 1 and standing != SUFFICES:
            return
        if standing > best.standing or (standing == best.standing and merit < best.merit):
            if merit < PROGRESS * best.merit or standing > best.standing:
                self.idle = 0
            best.merit, best.standing, best.point.tau = merit, standing, self.model.point.tau
            best.point.kappa = self.model.point.kappa
            copy(self.model.n + self.model.m, self.model.point.x, best.point.x)

    cdef Verdict conclude(self, Verdict reason) noexcept nogil:
        cdef const Vector* best = &self.solution.point
        if reason == OPTIMAL:  # The referee has just measured this point.
            return reason
        if reason == STALLED:
            reason = self.diagnose()
        self.measures = self.referee.measure(best.x, best.z, best.tau)
        if reason == INFEASIBLE:
            self.hand_over(&self.farkas)
        elif reason == UNBOUNDED:
            self.hand_over(&self.ray)
        return reason

    cdef Verdict diagnose(self) noexcept nogil:
        """The verdict of a solve that can get no further."""
        cdef const Vector* point = &self.model.point
        if self.farkas.standing and point.kappa > COLLAPSED_KAPPA * self.farkas.point.kappa:
            return INFEASIBLE
        if self.ray.standing and point.kappa > COLLAPSED_KAPPA * self.ray.point.kappa:
            return UNBOUNDED
        # Iterates that have left for a direction show that a point which passed is no optimum.
        if self.solution.standing and not point.tau < CERTIFICATE_MARGIN * point.kappa:
            return OPTIMAL if self.solution.standing == SUFFICES else ROUNDED
        if not isfinite(self.solution.merit):
            return UNSTABLE
        cdef double size = norm_inf(self.model.length, point.x)
        if not point.tau <= VANISHED_TAU * max(size, point.kappa):
            return STALLED
        # A nonzero solution of the homogeneous equations with tau = kappa = 0 shows that a tiny
        # change of the data changes the verdict (Dahl and Andersen 2021).
        cdef double defect = max(self.model.rd_norm, self.model.rp_norm, point.kappa)
        return ILL_POSED if defect <= self.constraint_tolerance * size else UNSTABLE
