"""What a run does when its directions lose their accuracy, or its warm start does not pay."""

cimport cython

from ..watch import OutOfTime

# A step solver whose refined step is still this many times off has lost the iterate's accuracy.
cdef double LOST_ACCURACY = 10
# Less regularization is then tried, and stays if it cures that. Next comes more, up to this level.
# It stays if it leaves this share of the error; if not, nothing is tried for some iterations.
cdef int HIGHEST_SHIFT_LEVEL = 3
cdef double WORTHWHILE_SHARE = 0.1
cdef int RETRY_PAUSE = 3
# A step this many times off would undo the run, so every level is tried, and at once.
cdef double USELESS = 1e4
# The cheaper scaling of semidefinite cones saves about the time of this many corrections.
cdef int HKM_CORRECTIONS = 5
# After a few iterations, a warm run must have cut mu at this mean rate, which cold runs beat.
cdef int TRIAL_ITERATIONS = 8
cdef double SLOWEST_RATE = 0.75
# This leaves a cold run most of the default limit.
cdef int MOST_WARM_ITERATIONS = 75


@cython.final
cdef class Safeguards:
    def __init__(self, Refinement refinement not None, sturdier_solver):
        """`sturdier_solver` is None, or makes a step solver for the same system."""
        self.newton, self.refinement = refinement.newton, refinement
        self.sturdier_solver = sturdier_solver

    cdef void reset(self) noexcept nogil:
        self.stage, self.next_trial = AS_IT_STANDS, 0

    cdef int respond(self, int iteration, double error) except -1 nogil:
        cdef Stage stage = self.stage
        self.stage = AS_IT_STANDS
        if (error > 1 or self.refinement.corrections > HKM_CORRECTIONS) and self.leave_hkm():
            return error > 1
        if stage == SHIFT_TAKEN_BACK:
            return 0
        if stage == LESS_SHIFT and error > LOST_ACCURACY:
            self.newton.shift_level, self.stage = 1, MORE_SHIFT
            return 1
        if stage == MORE_SHIFT and not error <= WORTHWHILE_SHARE * self.error_before:
            if error > USELESS and self.newton.shift_level < HIGHEST_SHIFT_LEVEL:
                self.newton.shift_level, self.stage = self.newton.shift_level + 1, MORE_SHIFT
                return 1
            self.newton.shift_level = self.level_before
            self.stage, self.next_trial = SHIFT_TAKEN_BACK, iteration + RETRY_PAUSE
            return 1
        if error <= LOST_ACCURACY:
            # What one iterate needed would only slow the refinement of the next.
            if self.refinement.corrections > 1 and error <= 1 and self.newton.shift_level > 0:
                self.newton.shift_level -= 1
            return 0
        if self.switch_solver():
            return 1
        if self.newton.shift_level < HIGHEST_SHIFT_LEVEL and (
            iteration >= self.next_trial or error > USELESS
        ):
            self.level_before, self.error_before = self.newton.shift_level, error
            if self.level_before == 0 and error <= USELESS:
                self.newton.shift_level, self.stage = -1, LESS_SHIFT
            else:
                self.newton.shift_level, self.stage = max(self.level_before + 1, 1), MORE_SHIFT
            return 1
        return 0

    cdef bint leave_hkm(self) noexcept nogil:
        if self.newton.model.cones.matrices is None:
            return False
        cdef bint was_used = self.newton.model.cones.matrices.uses_hkm
        self.newton.model.cones.matrices.uses_hkm = False
        return was_used

    cdef int switch_solver(self) except -1 nogil:
        """Returns whether there was a sturdier step solver to move to."""
        if self.sturdier_solver is None:
            return 0
        with gil:
            make, self.sturdier_solver = self.sturdier_solver, None
            try:
                self.newton.solver = make()
            except MemoryError:
                return 0
            except OutOfTime:  # The run ends, and the next may have more time.
                self.sturdier_solver = make
                return 0
        return 1


cdef bint is_futile(int iterations, double share) noexcept nogil:
    if iterations < TRIAL_ITERATIONS:
        return False
    return iterations >= MOST_WARM_ITERATIONS or share > SLOWEST_RATE ** iterations
