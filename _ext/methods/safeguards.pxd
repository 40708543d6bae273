from .newton cimport Newton
from .refinement cimport Refinement


cdef enum Stage:
    # What the latest direction of this iteration was found with.
    AS_IT_STANDS
    LESS_SHIFT  # on trial
    MORE_SHIFT  # on trial
    SHIFT_TAKEN_BACK


cdef class Safeguards:
    # Every remedy within a run. Those between runs are in coneprog/_driver/recovery.py.
    cdef Newton newton
    cdef Refinement refinement
    cdef object sturdier_solver
    cdef Stage stage
    cdef double error_before  # the trial of other regularization
    cdef int level_before
    cdef int next_trial  # no such trial comes before this iteration

    cdef void reset(self) noexcept nogil
    # Look at a direction's error, as a multiple of the allowed one. Returns 1 if the system has
    # been changed in answer, and should be factored and solved again.
    cdef int respond(self, int iteration, double error) except -1 nogil

    # Turn from the cheaper scaling of the semidefinite cones to the more accurate one. Returns
    # whether the first was in use.
    cdef bint leave_hkm(self) noexcept nogil

    cdef int switch_solver(self) except -1 nogil


# Whether a warm run whose mu has fallen to this share of its first should give way to a cold one.
cdef bint is_futile(int iterations, double share) noexcept nogil
