from ..memory cimport Memory
from .embedding cimport Embedding, Vector
from .referee cimport Measures, Referee


cpdef enum Verdict:
    UNDECIDED
    OPTIMAL
    INFEASIBLE
    UNBOUNDED  # an improving ray; whether a feasible point exists is a further question
    ITERATIONS
    TIME
    CALLBACK
    STALLED
    UNSTABLE
    ILL_POSED


cdef struct Candidate:
    # The best iterate so far for one verdict. A merit of at most 1 is all that the solve aims for;
    # one that `suffices` keeps the verdict's promise and is taken if no better one comes.
    Vector point
    double merit
    bint suffices


cdef class Stopping:
    # The scaled iterate nominates a verdict; the referee decides it.
    cdef Memory memory
    cdef Embedding model
    cdef readonly Referee referee
    cdef public double constraint_tolerance, optimality_tolerance
    cdef Candidate solution, farkas, ray
    cdef double first_mu, progress_mu
    cdef int idle  # iterations since anything improved
    cdef int patience
    cdef bint has_seen_ray  # in the scaled problem
    cdef readonly Measures measures

    cdef void reset(self, int patience) noexcept nogil
    # Look at the measured iterate.
    cdef Verdict assess(self) noexcept nogil
    # The final verdict, given why the loop ended. Leaves its point with the referee.
    cdef Verdict conclude(self, Verdict reason) noexcept nogil
    # The primal objective at the iterate, in the original problem's units.
    cdef double objective(self) noexcept nogil

    cdef void assess_solution(self) noexcept nogil
    cdef void assess_certificates(self) noexcept nogil
    cdef void offer(self, Candidate* best, double merit, bint suffices) noexcept nogil
    cdef Verdict diagnose(self) noexcept nogil
