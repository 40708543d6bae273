"""When to stop, and with which verdict."""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite

from ..linalg.vector cimport copy, dot, fill, norm_inf

# The three promised measures can pass while the objective is off, since errors cancel in the gap.
# So the size of those errors is held to a multiple of the tolerance too: this one if it can be,
cdef double UNCERTAINTY_AIMED = 5
# and this one in any case.
cdef double UNCERTAINTY_ALLOWED = 50
# The promised measures add 1 to their denominators, so a problem in tiny units passes them at any
# point. So the scaled problem's measures are held to multiples of the tolerance as well.
cdef double SCALED_AIMED = 100
cdef double SCALED_ALLOWED = 1000
# A certificate with error e only rules out solutions smaller than 1 / e. In the scaled problem
# the solve aims at this share of the tolerance, to tell a large solution from none.
cdef double CERTIFICATE_MARGIN = 1e-2
# Progress is a merit that falls to this share of the best, or mu that does while it still counts.
cdef double PROGRESS = 0.9
cdef double NEGLIGIBLE_MU = 1e-30
# With tau this small beside the point, the point is no solution's multiple but a direction.
cdef double VANISHED_TAU = 1e-8


@cython.final
cdef class Stopping:
    def __init__(self, Embedding model not None, Referee referee not None):
        self.model, self.referee = model, referee
        self.memory = Memory()
        model.allocate(self.memory, &self.solution.point)
        model.allocate(self.memory, &self.farkas.point)
        model.allocate(self.memory, &self.ray.point)

    cdef void reset(self, int patience) noexcept nogil:
        self.solution.merit = self.farkas.merit = self.ray.merit = INFINITY
        self.solution.suffices = self.farkas.suffices = self.ray.suffices = False
        # If no iterate is ever offered, the answer is the origin and not that of the run before.
        fill(self.model.n + self.model.m, 0, self.solution.point.x)
        self.solution.point.tau = 1
        self.first_mu = self.progress_mu = self.model.mu
        self.idle, self.patience, self.has_seen_ray = 0, patience, False

    cdef double objective(self) noexcept nogil:
        cdef double tau = self.model.point.tau
        cdef double scaled = (self.model.qx + self.model.xPx / (2 * tau)) / tau
        return (scaled + self.model.form.constant) * self.referee.reduction.objective_scale

    cdef Verdict assess(self) noexcept nogil:
        if not isfinite(self.model.mu + self.model.rg):
            return STALLED
        self.idle += 1
        if NEGLIGIBLE_MU * self.first_mu < self.model.mu < PROGRESS * self.progress_mu:
            self.progress_mu = self.model.mu
            if not (self.solution.suffices or self.farkas.suffices or self.ray.suffices):
                self.idle = 0
        self.assess_solution()
        if self.solution.merit <= 1:
            return OPTIMAL
        self.assess_certificates()
        if self.farkas.merit <= 1:
            return INFEASIBLE
        if self.ray.merit <= 1:
            return UNBOUNDED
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
        gap *= unit / (1 + size) / optimality
        uncertainty *= unit / (1 + size) / optimality
        cdef double merit = max(gap, uncertainty / UNCERTAINTY_AIMED, scaled / SCALED_AIMED)
        cdef bint is_trusted = uncertainty <= UNCERTAINTY_ALLOWED and scaled <= SCALED_ALLOWED
        if not (is_trusted and (gap <= 1 or self.idle > 0)):
            self.offer(&self.solution, merit, False)
            return
        scaled = self.model.columnwise_dual_error() / optimality
        merit = max(merit, scaled / SCALED_AIMED)
        if scaled > SCALED_ALLOWED:
            self.offer(&self.solution, merit, False)
            return
        cdef Measures measures = self.referee.measure(point.x, point.z, tau)
        cdef double promised = max(
            measures.primal / feasibility, measures.dual / optimality, measures.gap / optimality
        )
        self.offer(&self.solution, max(merit, promised), promised <= 1)

    cdef void assess_certificates(self) noexcept nogil:
        cdef const Vector* point = &self.model.point
        cdef double tolerance = self.constraint_tolerance, error = 0, promised = INFINITY
        cdef int i
        if point.kappa < point.tau * CERTIFICATE_MARGIN and self.idle == 0:
            return
        if self.model.bz < 0:
            for i in range(self.model.n):  # A'z
                error = max(
                    error,
                    fabs(self.model.rd[i] - self.model.Px[i] - self.model.form.q[i] * point.tau),
                )
            error /= -self.model.bz * tolerance
            if error <= 1:
                promised = self.referee.farkas_error(point.x, point.z) / tolerance
                error = max(error, promised * CERTIFICATE_MARGIN)
            self.offer(&self.farkas, error / CERTIFICATE_MARGIN, promised <= 1)
        if self.model.qx < 0:
            error, promised = norm_inf(self.model.n, self.model.Px), INFINITY
            for i in range(self.model.m):  # A x + s
                error = max(error, fabs(self.model.rp[i] + self.model.form.b[i] * point.tau))
            error /= -self.model.qx * tolerance
            self.has_seen_ray |= error <= CERTIFICATE_MARGIN
            if error <= 1:
                promised = self.referee.ray_error(point.x, point.z) / tolerance
                error = max(error, promised * CERTIFICATE_MARGIN)
            self.offer(&self.ray, error / CERTIFICATE_MARGIN, promised <= 1)

    cdef void offer(self, Candidate* best, double merit, bint suffices) noexcept nogil:
        if merit <= 1 and not suffices:
            return
        if suffices > best.suffices or (suffices == best.suffices and merit < best.merit):
            if merit < PROGRESS * best.merit:
                self.idle = 0
            best.merit, best.suffices, best.point.tau = merit, suffices, self.model.point.tau
            copy(self.model.n + self.model.m, self.model.point.x, best.point.x)

    cdef Verdict conclude(self, Verdict reason) noexcept nogil:
        cdef const Vector* best = &self.solution.point
        if reason == STALLED:
            reason = self.diagnose()
        self.measures = self.referee.measure(best.x, best.z, best.tau)
        if reason == INFEASIBLE:
            self.referee.farkas_error(self.farkas.point.x, self.farkas.point.z)
        elif reason == UNBOUNDED:
            self.referee.ray_error(self.ray.point.x, self.ray.point.z)
        return reason

    cdef Verdict diagnose(self) noexcept nogil:
        """The verdict of a solve that can get no further."""
        cdef const Vector* point = &self.model.point
        # A ray too faint to certify still shows that a point which passes is no optimum.
        if self.solution.suffices and not self.has_seen_ray:
            return OPTIMAL
        if self.farkas.suffices:
            return INFEASIBLE
        if self.ray.suffices:
            return UNBOUNDED
        if not isfinite(self.solution.merit):
            return UNSTABLE
        cdef double size = norm_inf(self.model.length, point.x)
        if not point.tau <= VANISHED_TAU * max(size, point.kappa):
            return STALLED
        # A nonzero solution of the homogeneous equations with tau = kappa = 0 shows that a tiny
        # change of the data changes the verdict (Dahl and Andersen 2021).
        cdef double defect = max(self.model.rd_norm, self.model.rp_norm, point.kappa)
        return ILL_POSED if defect <= self.constraint_tolerance * size else UNSTABLE
