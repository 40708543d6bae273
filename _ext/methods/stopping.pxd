from ..memory cimport Memory
from .certificates cimport Certificates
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
    ROUNDED  # optimal, but that the rounding of its terms breaks the dual measure or the gap
    UNSTABLE
    ILL_POSED


cdef enum Standing:
    SHORT  # of the verdict's promise
    BUT_FOR_ROUNDING
    SUFFICES  # it keeps the promise, and is taken if no better one comes


cdef struct Candidate:
    # The best iterate so far for one verdict. A merit of at most 1 is all that the solve aims for.
    Vector point
    double merit
    Standing standing


cdef class Stopping:
    # The scaled iterate nominates a verdict; the referee decides it.
    cdef Memory memory
    cdef Embedding model
    cdef readonly Referee referee
    cdef Certificates certificates  # None until the run needs it
    cdef public double constraint_tolerance, optimality_tolerance
    cdef Candidate solution, farkas, ray
    cdef double first_mu, progress_mu, largest_size
    cdef int idle  # iterations since anything improved
    cdef int patience
    cdef double last_tau, last_kappa
    cdef bint seeks_interior
    cdef readonly Measures measures

    cdef void reset(self, int patience) noexcept nogil
    # Look at the measured iterate, and return a Verdict.
    cdef int assess(self) except -1 nogil
    # The final verdict, given why the loop ended. Leaves its point with the referee.
    cdef Verdict conclude(self, Verdict reason) noexcept nogil
    # The primal objective at the iterate, in the original problem's units.
    cdef double objective(self) noexcept nogil

    cdef void assess_solution(self) noexcept nogil
    cdef double objective_noise(self) noexcept nogil
    cdef int assess_certificates(self) except -1 nogil
    cdef int assess_certificate(self, Candidate* best, double error) except -1 nogil
    cdef bint proves(self, Candidate* best, const Vector* point, double tolerance) noexcept nogil
    cdef void hand_over(self, Candidate* best) noexcept nogil
    cdef void offer(self, Candidate* best, double merit, Standing standing) noexcept nogil
    cdef Verdict diagnose(self) noexcept nogil
