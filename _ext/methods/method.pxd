from ..memory cimport Memory
from ..reductions.reduction cimport Reduction
from ..reductions.standardize cimport StandardForm
from .embedding cimport Embedding, Vector
from .newton cimport Newton
from .refinement cimport Refinement
from .safeguards cimport Safeguards
from .stopping cimport Stopping, Verdict


cdef struct Record:
    # One line of the history, with the fields of coneprog.IterationRecord after `iteration`.
    double fval
    double primal
    double dual
    double gap
    double mu
    double step
    double time
    double psi
    double delta


cdef class Method:
    # The loop that every interior-point method runs: measure, decide, step. A method supplies
    # `advance` and `find_direction`, and may replace `start`.
    cdef Memory memory
    cdef readonly Embedding model
    cdef readonly Newton newton
    cdef readonly Refinement refinement
    cdef readonly Stopping stopping
    cdef Safeguards safeguards
    cdef object observer
    cdef Vector step
    cdef double* d
    cdef int patience  # iterations without progress before the solve counts as stalled
    cdef public bint prefers_hkm  # for the semidefinite cones, until the safeguards object
    cdef double began, last_poll
    cdef Record* history
    cdef Record latest  # a method sets its step, psi and delta
    cdef Record first
    cdef int capacity
    cdef readonly int iterations
    cdef readonly bint is_warm  # whether the run began at an earlier solution

    # Set the point. If `warm`, it holds an earlier solution's x and z.
    cdef int start(self, bint warm) except -1 nogil
    # Move the measured point by one iteration. Returns 1, or 0 if no step can be made.
    cdef int advance(self) except -1 nogil
    # With the system factored, write a refined direction into `step`.
    cdef int find_direction(self) except -1 nogil
    # For `advance`: scale the cones, factor and call `find_direction`, and do so again for as
    # long as the safeguards ask. Returns 0 on failure.
    cdef int factor_and_find_direction(self) except -1 nogil

    cdef double attempt(self) except? -1 nogil
    cdef int iterate(self, int max_iterations, double max_time) except -1 nogil
    cdef int report(self) except -1 nogil
    cdef tuple record(self, int iteration)
