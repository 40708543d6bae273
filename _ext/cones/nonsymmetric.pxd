from .cones cimport Cones


cdef struct Triple:
    double a
    double b
    double c


cdef struct Square:
    # A 3 by 3 matrix, by rows.
    Triple a
    Triple b
    Triple c


cdef struct Point:
    # What one cone keeps of the scaled pair. R'R = F''(s).
    Square root
    Square root_inverse_transposed
    Triple shadow  # -F*'(z)
    Square w
    Square w_inverse_transposed


cdef struct Barrier:
    # A barrier F of degree 3 for a cone of dimension 3, whose parameter is `alpha`.
    Triple (*center)(double alpha) noexcept nogil
    bint (*is_interior)(double alpha, Triple s) noexcept nogil
    bint (*is_dual_interior)(double alpha, Triple z) noexcept nogil
    Triple (*gradient)(double alpha, Triple s) noexcept nogil
    # R with R'R = F''(s), formed without cancellation. Only its first row has a third entry.
    Square (*hessian_root)(double alpha, Triple s) noexcept nogil
    # F'''(s)[u, v]
    Triple (*third_derivative)(double alpha, Triple s, Triple u, Triple v) noexcept nogil
    # -F*'(z): the s with -F'(s) = z
    Triple (*shadow)(double alpha, Triple z) noexcept nogil
    # As in cones.pxd, for one cone.
    void (*mark_faults)(double alpha, Triple v, Triple room, bint dual, int* marks) noexcept nogil


cdef class NonsymmetricCones(Cones):
    # A kind supplies its barrier, when it is made; everything else is shared.
    cdef Barrier F
    cdef const double* alpha
    cdef Point* point

    cdef bint scale_cone(self, int k) noexcept nogil
    cdef Triple curvature(self, int k, Triple ds, Triple dz) noexcept nogil
    cdef double shortfall(self, int k, Triple products, double low, double high) noexcept nogil
    cdef double last_interior(
        self, double alpha, bint dual, Triple v, Triple dv,
        double inside, double outside, int halvings,
    ) noexcept nogil
    cdef Triple smoothed_point(self, double alpha, Triple c, double mu) noexcept nogil
    cdef double local_mu(self, double alpha, Triple s, Triple z) noexcept nogil


cdef inline Triple load(const double* v) noexcept nogil:
    return Triple(v[0], v[1], v[2])


cdef inline void store(Triple v, double* out) noexcept nogil:
    out[0], out[1], out[2] = v.a, v.b, v.c


cdef inline Square from_rows(Triple a, Triple b, Triple c) noexcept nogil:
    # Square(a, b, c) would make Cython emit an unused conversion to Python, and a warning.
    cdef Square m
    m.a, m.b, m.c = a, b, c
    return m


cdef inline Triple times(double t, Triple v) noexcept nogil:
    return Triple(t * v.a, t * v.b, t * v.c)


cdef inline Triple plus(Triple u, double t, Triple v) noexcept nogil:
    """u + t v."""
    return Triple(u.a + t * v.a, u.b + t * v.b, u.c + t * v.c)


cdef inline double inner(Triple u, Triple v) noexcept nogil:
    return u.a * v.a + u.b * v.b + u.c * v.c


cdef inline Triple log_third_derivative(
    Triple s, Triple u, Triple v, double psi, Triple g, double kappa, Triple kappa_gradient
) noexcept nogil:
    """The third derivative [u, v] of -log psi, where psi' = g and psi'' = -kappa q q'.

    Both barriers are made of such terms, with q = (1 / s1, -1 / s2, 0).
    """
    cdef Triple q = Triple(1 / s.a, -1 / s.b, 0)
    cdef double qu = inner(q, u), qv = inner(q, v), gu = inner(g, u) / psi, gv = inner(g, v) / psi
    cdef Triple bend = Triple(
        -(qv * u.a + qu * v.a) * q.a * q.a, (qv * u.b + qu * v.b) * q.b * q.b, 0
    )
    cdef Triple total = plus(times(qu * qv, kappa_gradient), kappa, bend)
    total = plus(total, -kappa * (gv * qu + gu * qv), q)
    return times(1 / psi, plus(total, -kappa * qu * qv / psi - 2 * gu * gv, g))
