cimport cython

from .cones cimport SymmetricCones


cdef struct Scaling:
    double eta
    double balance  # M divides the first entry by this and multiplies the second; 0 for Lorentz
    double det_s
    double det_z
    double det_lambda


@cython.final
cdef class LorentzCones(SymmetricCones):
    cdef bint rotated
    cdef Scaling* scaling
    cdef double* w  # both start at row `begin`
    cdef double* lam
    cdef double* primal  # scratch for one cone each
    cdef double* dual

    # H of cone k, or H^-1, as diag(diagonal) + u u' - v v', where diag(diagonal) - v v' is
    # positive definite and u' diag(diagonal)^-1 v = 0. The vectors have the cone's own length.
    cdef void write_low_rank(
        self, int k, bint inverse, double* diagonal, double* u, double* v
    ) noexcept nogil

    cdef inline bint scale_cone(self, int k, int n, double* u, double* v) noexcept nogil
    cdef inline void factor_cone(
        self, int k, int n, double* w, double* w_inverse_transposed
    ) noexcept nogil
    cdef inline void scale_step(
        self, int k, int n, const double* ds, const double* dz, double* u, double* v
    ) noexcept nogil
    cdef inline void unscale_products(self, int k, int n, double* products) noexcept nogil
    cdef inline void aim_cone(
        self, int k, int n, double target, const double* ds, const double* dz,
        double* u, double* v, double* d,
    ) noexcept nogil
    cdef inline double cone_step(
        self, int k, int n, const double* ds, const double* dz, double limit
    ) noexcept nogil
    cdef inline void recenter_cone(
        self, int k, int n, double step, double low, double high, double* u, double* v, double* d
    ) noexcept nogil
