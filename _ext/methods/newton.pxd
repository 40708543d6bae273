from ..memory cimport Memory
from ..steps.condense cimport Sides
from ..steps.solver cimport StepSolver
from ..steps.system cimport ReducedSystem
from .embedding cimport Embedding, Vector


cdef class Newton:
    # Steps of the embedding at its present point:
    #
    #     P dx + A'dz + q dtau = -eta rd        ds + H dz = -d
    #     A dx + ds   - b dtau = -eta rp        tau dkappa + kappa dtau = -d_kappa
    #     the linearized change of rg = -eta rg
    #
    # Each is a solution at fixed tau plus a multiple of `ray`, the response to a change of tau.
    cdef Memory memory
    cdef readonly Embedding model
    cdef readonly ReducedSystem system
    cdef public StepSolver solver
    cdef int shift_level  # of regularization: 0 for the usual, from -1 up
    cdef Vector ray
    cdef double ray_curvature
    cdef bint has_ray
    cdef double* sides  # rx and rp, one after the other
    cdef double* ray_sides
    cdef double* ray_d
    cdef bint is_relative  # whether the ray was found as its difference from the point
    # The d of the affine step, and the vector whose product with any d is z'd. They are s and z,
    # but for the cones whose d holds H^-1 d, where the two change places.
    cdef const double* affine_aim
    cdef const double* aim_partner
    cdef double* exchanged
    cdef double* zeros
    cdef double* reduced
    cdef readonly int factorizations, solves

    # Return to the first regularization, for a new solve.
    cdef void reset(self) noexcept nogil
    # Factor for the cones' present scaling. Returns 1, or 0 on failure.
    cdef int factor(self) except -1 nogil
    # The step for these right-hand sides, before refinement.
    cdef int solve(self, double eta, const double* d, double d_kappa, Vector* step) except -1 nogil
    # The step whose first two left-hand sides equal `error` and whose others are zero.
    cdef int correct(self, const double* error, Vector* step) except -1 nogil
    # The step of the system without tau and kappa.
    cdef int solve_at_fixed_tau(self, Sides sides, Vector* step) except -1 nogil

    cdef void set_affine_aim(self) noexcept nogil
    cdef int solve_with_ray(self, Sides sides, Vector* step) except -1 nogil
    cdef double functional(self, const Vector* step) noexcept nogil
    cdef void add_ray(self, double surplus, double d_kappa, Vector* step) noexcept nogil
