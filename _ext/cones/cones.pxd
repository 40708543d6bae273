from ..form cimport ConeLayout
from ..memory cimport Memory


cdef class Cones:
    # A run of cones of one kind, handled in one call. Vectors have an entry for every row of the
    # problem; a method reads and writes only the rows from `begin` up to `end`.
    #
    # At an interior pair (s, z) each cone has a scaling H = W'W with H z = s, and a step obeys
    #
    #     ds + H dz = -d.
    #
    # The affine step has d = s. The Newton system sees the cones through H and d alone.
    cdef Memory memory
    cdef readonly int begin, end
    cdef readonly double degree  # s'z = degree * mu on the central path
    cdef ConeLayout layout
    cdef int first, count  # the layout's cones from `first` on; the orthant has none
    cdef const int* start  # cone k, counted from `first`, has rows start[k] up to start[k + 1]
    cdef const double* s  # the pair that `set_scaling` was last given
    cdef const double* z

    # --- Points ---

    # The central point e, at which s = z = e lies on the central path with mu = 1.
    cdef void write_center(self, double* out) noexcept nogil
    # The largest over the cones of t / (1 + the cone's largest `size`), with t >= 0 the least
    # number that puts v + t e in the cone.
    cdef double violation(self, const double* v, const double* size) noexcept nogil
    # Find the cones, or the dual cones, that v misses even if each entry may move by its `room`.
    # Mark the rows that must be zero for what is left to lie on a face. No other mark is changed.
    cdef void mark_faults(
        self, const double* v, const double* room, bint dual, int* is_fault
    ) noexcept nogil
    # Replace any pair by a pair near it with z = -mu F'(s) (Chen, Goulart and Jones 2025):
    # for a ratio r > 0 of the cone's choice, s minimises |s - (s0 - r z0)|^2 / 2 + r mu F(s).
    cdef void smooth(self, double* s, double* z, double mu) noexcept nogil

    # --- The scaling ---

    # False if the pair is not interior. Both arrays must stay as they are while it is in use.
    cdef bint set_scaling(self, const double* s, const double* z) noexcept nogil

    # W and W^-T of cone k, as dense row-major matrices. lorentz.pxd and semidefinite.pxd add forms
    # that suit large cones.
    cdef void write_factors(self, int k, double* w, double* w_inverse_transposed) noexcept nogil

    # --- Steps from the scaled pair ---

    # The d that aims at the central point of parameter `target`. Unless ds is NULL, it includes
    # the higher-order correction along the predictor (ds, dz).
    cdef void write_aim(
        self, double target, const double* ds, const double* dz, double* d
    ) noexcept nogil
    # The longest step up to `limit` that stays in the cones.
    cdef double max_step(self, const double* ds, const double* dz, double limit) noexcept nogil
    # The change of d that moves the complementarity products after this step, which may leave
    # the cones, into [low, high] (Gondzio 1996).
    cdef void write_recentering(
        self, const double* ds, const double* dz, double step, double low, double high, double* d
    ) noexcept nogil
    # Whether every cone's own mu is at least `least` after this step, which stays in the cones.
    # Only the nonsymmetric cones need that neighbourhood; the others say yes.
    cdef bint stays_central(
        self, const double* ds, const double* dz, double step, double least
    ) noexcept nogil


cdef class SymmetricCones(Cones):
    # Cones with a Jordan algebra, which gives the scaled point lambda = W z eigenvalues.
    #
    # The eigenvalues are those under the trace inner product, so their squares add up to s'z.
    # For a Lorentz cone they are (lambda_0 +- |lambda_1|) / sqrt 2.

    # The number of eigenvalues.
    cdef int rank(self) noexcept nogil
    cdef void write_spectrum(self, double* values) noexcept nogil
    # The eigenvalues that the pair would have after this step, in any order. False if it would
    # not be interior.
    cdef bint write_spectrum_after(
        self, const double* ds, const double* dz, double step, double* values
    ) noexcept nogil
    # d = W'u, where u is lambda with these values in the places of its eigenvalues.
    cdef void write_spectral_aim(self, const double* values, double* d) noexcept nogil


cdef inline double recentering(double product, double low, double high) noexcept nogil:
    """What d gains for one product. A large one is only nudged: it does not block the step."""
    return min(product - min(max(product, low), high), high)
