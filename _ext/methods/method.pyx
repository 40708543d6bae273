"""The iteration that all methods share."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, NAN, fabs, isfinite
from libc.string cimport memcpy

from ..clock cimport now
from ..memory cimport double_array, doubles_of
from ..steps.solver cimport StepSolver
from ..steps.system cimport ReducedSystem
from ..watch cimport Watch, has_halted
from .referee cimport Referee
from .safeguards cimport is_futile
from .start cimport start_cold
from .stopping cimport CALLBACK, ITERATIONS, STALLED, TIME, UNDECIDED
from .warm cimport start_warm

from ..steps.orthogonal import OrthogonalSolver
from .stopping import Verdict as PythonVerdict

# Taking the GIL to look for Ctrl-C can wait for other threads, so iterations faster than this
# share one look.
cdef double POLL_SECONDS = 0.01
cdef int FIRST_CAPACITY = 14  # records; doubled as needed
# Cython's own conversion imports the class anew each time.
cdef dict VERDICTS = {int(verdict): verdict for verdict in PythonVerdict.__members__.values()}


cdef class Method:
    def __init__(self, StandardForm standard not None, Reduction reduction not None, choose_solver):
        """`choose_solver(system)` gives a step solver, and None or a maker of a sturdier one."""
        cdef StepSolver solver
        self.model = Embedding(reduction.reduced)
        solver, sturdier_solver = choose_solver(
            ReducedSystem(self.model.form, self.model.At, self.model.cones)
        )
        self.newton = Newton(self.model, solver)
        self.refinement = Refinement(self.newton)
        self.safeguards = Safeguards(self.refinement, sturdier_solver)
        self.stopping = Stopping(self.model, Referee(standard, reduction))
        self.memory = Memory()
        self.model.allocate(self.memory, &self.step)
        self.d = self.memory.doubles(self.model.m)
        self.capacity = FIRST_CAPACITY
        self.history = <Record*> self.memory.allocate(self.capacity, sizeof(Record))

    def reload(self, StandardForm standard not None, Reduction reduction not None):
        """Turn to new values and keep all analysis. False, with no change, for a new pattern."""
        cdef Referee referee = self.stopping.referee
        if not (
            reduction.reduced.has_structure_of(self.model.form)
            and self.newton.system.fits(reduction.reduced)
        ):
            return False
        # A form that is already loaded can have changed only in b and q, which nothing copies.
        if reduction.reduced is not self.model.form:
            self.model.load(reduction.reduced)
            self.newton.system.load(self.model.form, self.model.At)
        if standard.form.n == referee.form.n and standard.form.cones.matches(referee.form.cones):
            referee.load(standard, reduction)
        else:  # as when two bounds meet, which the reduced form does not show
            self.stopping.referee = Referee(standard, reduction)
        self.stopping.certificates = None
        return True

    def run(self, start, int max_iterations, double max_time, double elapsed, observer):
        """Solve from None or from the standard form's (x, z), and return the Verdict.

        `observer`, unless None, gets each record and stops the solve by returning true.
        `elapsed` seconds have passed before this call.
        """
        cdef Referee referee = self.stopping.referee
        cdef bint warm = start is not None
        cdef Verdict verdict = UNDECIDED
        if warm:
            referee.reduction.reduce(
                doubles_of(start[0], referee.form.n), doubles_of(start[1], referee.form.m),
                self.model.point.x, self.model.point.z,
            )
        if type(self.newton.solver) is OrthogonalSolver:  # It needs a root of the scaling.
            self.prefers_hkm = False
        self.observer, self.last_poll = observer, now()
        self.began = self.last_poll - elapsed
        self.latest.step = self.latest.psi = self.latest.delta = NAN
        try:
            with Watch(max_time - elapsed), nogil:
                self.newton.reset()
                self.safeguards.reset()
                self.start(warm)
                verdict = <Verdict> self.iterate(max_iterations, max_time)
        finally:
            self.observer = None
            self.safeguards.leave_hkm()
        with Watch(INFINITY), nogil:  # The measures of the answer are due even after the limit.
            verdict = self.stopping.conclude(verdict)
        return VERDICTS[<int> verdict]

    def records(self):
        """The history of the last run, as tuples."""
        return [self.record(k) for k in range(self.iterations + 1)]

    def affine_step(self, bint refined):
        """The predictor (dx, dz, ds, dtau, dkappa) at the last iterate, as one list to check."""
        cdef const Vector* point = &self.model.point
        if not (self.model.cones.set_scaling(point.s, point.z) and self.newton.factor()):
            raise FloatingPointError("the iterate has no Newton step")
        self.newton.solve(1, point.s, point.tau * point.kappa, &self.step)
        if refined:
            self.refinement.refine(1, &self.step)
        return [*double_array(self.step.x, self.model.length), self.step.tau, self.step.kappa]

    cdef int iterate(self, int max_iterations, double max_time) except -1 nogil:
        cdef Verdict verdict
        cdef bint interrupted
        self.iterations = self.refinement.corrections = 0
        self.model.measure()
        self.stopping.reset(self.patience)
        while True:
            interrupted = self.report()
            verdict = <Verdict> self.stopping.assess()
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
            if self.is_warm and is_futile(self.iterations, self.latest.mu / self.history[0].mu):
                return STALLED
            if not self.advance():
                return TIME if has_halted() else STALLED
            self.iterations += 1
            self.model.measure()

    cdef int start(self, bint warm) except -1 nogil:
        self.is_warm = warm and start_warm(self.newton, &self.step, self.d)
        if self.prefers_hkm:
            self.model.cones.matrices.uses_hkm = True
        if not self.is_warm:
            start_cold(self.newton, &self.step)
        return 0

    cdef int advance(self) except -1 nogil:
        return 0

    cdef int find_direction(self) except -1 nogil:
        return 0

    cdef int factor_and_find_direction(self) except -1 nogil:
        cdef const Vector* point = &self.model.point
        cdef double error
        cdef bint is_scaled = False, had_hkm
        while True:
            had_hkm = uses_hkm(self.model)
            if not (is_scaled or self.model.cones.set_scaling(point.s, point.z)):
                return 0
            error = self.attempt()
            if has_halted():
                return 0
            if not self.safeguards.respond(self.iterations, error):
                return error < INFINITY
            is_scaled = had_hkm == uses_hkm(self.model)

    cdef double attempt(self) except? -1 nogil:
        """Factor and find the direction. Returns its error as a multiple of the allowed one."""
        if not self.newton.factor() or has_halted():
            return INFINITY
        self.find_direction()
        return self.refinement.excess if isfinite(self.refinement.excess) else INFINITY

    cdef int report(self) except -1 nogil:
        """Record the measured iterate, and return whether the observer asks to stop."""
        cdef Record* longer
        cdef double moment = now()
        if self.iterations == 0:
            self.first.primal = max(1.0, self.model.rp_norm)
            self.first.dual = max(1.0, self.model.rd_norm)
            self.first.gap = max(1.0, fabs(self.model.rg))
        self.latest.fval = self.stopping.objective() * self.stopping.referee.standard.sense
        self.latest.primal = self.model.rp_norm / self.first.primal
        self.latest.dual = self.model.rd_norm / self.first.dual
        self.latest.gap = fabs(self.model.rg) / self.first.gap
        self.latest.mu, self.latest.time = self.model.mu, moment - self.began
        if self.iterations == self.capacity:
            longer = <Record*> self.memory.allocate(2 * self.capacity, sizeof(Record))
            memcpy(longer, self.history, self.capacity * sizeof(Record))
            self.history, self.capacity = longer, 2 * self.capacity
        self.history[self.iterations] = self.latest
        if self.observer is None and moment - self.last_poll < POLL_SECONDS:
            return 0
        with gil:
            PyErr_CheckSignals()
            self.last_poll = now()
            if self.observer is None:
                return 0
            with Watch(INFINITY):  # Our limit must not halt what the caller does there.
                return bool(self.observer(self.record(self.iterations)))

    cdef tuple record(self, int iteration):
        cdef const Record* r = self.history + iteration
        return iteration, r.fval, r.primal, r.dual, r.gap, r.mu, r.step, r.time, r.psi, r.delta


cdef inline bint uses_hkm(Embedding model) noexcept nogil:
    return model.cones.matrices is not None and model.cones.matrices.uses_hkm
