"""The scaling, corrector and neighbourhood of Dahl and Andersen (2021) for cones of dimension 3.

The algebra is done in local coordinates, R s and R^-T z with R'R = F''(s). There the Hessian is the
identity and every quantity is of moderate size, however close s lies to the boundary.
"""

from libc.math cimport INFINITY, fabs, isfinite, sqrt

from ..form cimport ConeLayout
from ..linalg.vector cimport norm_inf
from .cones cimport recentering

# With the two secant pairs this close, relative to mu, the second equation is 0 / 0. The BFGS
# update then keeps the first alone, and tends to mu F'' as the pair reaches the central path.
cdef double CENTRAL_DISTANCE = 1e-9
# A step length to one part in 1000 loses less than the step fraction gives away.
cdef int STEP_HALVINGS = 10
# A centrality corrector is a heuristic, for which a rough amount serves. Its search reaches a
# millionfold beyond the largest product allowed.
cdef int SHORTFALL_HALVINGS = 4
cdef int SHORTFALL_QUADRUPLINGS = 10
# A violation is compared with a tolerance, so it is found to nearly full precision.
cdef int VIOLATION_HALVINGS = 40
# Both precisions are relative. Up to this many halvings first find the answer's magnitude.
cdef int LEADING_HALVINGS = 50
# Smoothing follows its minimiser from a large mu down, by this factor at a time, so that damped
# Newton always starts near its goal.
cdef double SMOOTHING_SHRINK = 0.1
cdef int SMOOTHING_STEPS = 50
# Newton's method converges quadratically from a decrement of 2 - sqrt 3, and the step after a
# decrement of 1e-7 leaves only rounding error.
cdef double QUADRATIC_DECREMENT = 0.2679
cdef double FINAL_DECREMENT = 1e-7


cdef inline Triple cross(Triple u, Triple v) noexcept nogil:
    return Triple(u.b * v.c - u.c * v.b, u.c * v.a - u.a * v.c, u.a * v.b - u.b * v.a)


cdef inline Triple with_length(double length, Triple v) noexcept nogil:
    return times(length / sqrt(inner(v, v)), v)


cdef inline Triple product(const Square* m, Triple v) noexcept nogil:
    return Triple(inner(m.a, v), inner(m.b, v), inner(m.c, v))


cdef inline Triple transposed_product(const Square* m, Triple v) noexcept nogil:
    return plus(plus(times(v.a, m.a), v.b, m.b), v.c, m.c)


cdef inline Square composed(const Square* left, const Square* right) noexcept nogil:
    return from_rows(
        transposed_product(right, left.a),
        transposed_product(right, left.b),
        transposed_product(right, left.c),
    )


cdef inline Square inverse_transposed(const Square* m) noexcept nogil:
    cdef Triple first = cross(m.b, m.c)
    cdef double inverse = 1 / inner(m.a, first)
    return from_rows(
        times(inverse, first), times(inverse, cross(m.c, m.a)), times(inverse, cross(m.a, m.b))
    )


cdef inline Triple hessian_product(const Point* p, Triple v) noexcept nogil:
    return transposed_product(&p.w, product(&p.w, v))


cdef inline Square bfgs_factor(Triple s, Triple z, Triple shadow) noexcept nogil:
    """W^-T in local coordinates, where -F'(s) = s and the update starts from mu I."""
    cdef double gap = inner(s, z), mu = gap / 3
    cdef Triple delta_s = plus(s, -mu, shadow), delta_z = plus(z, -mu, s)
    cdef double distance = inner(delta_s, delta_z)
    cdef Triple second, third
    if distance > CENTRAL_DISTANCE * mu:
        second = times(1 / sqrt(distance), delta_z)
        third = cross(s, delta_s)
    else:
        # Any axis that s is not along serves; the first entry of s never dominates both others.
        second = with_length(sqrt(mu), cross(s, Triple(1, 0, 0)))
        third = cross(s, second)
    return from_rows(times(1 / sqrt(gap), z), second, with_length(sqrt(mu), third))


cdef class NonsymmetricCones(Cones):
    def __init__(self, ConeLayout layout not None, int first, int count):
        Cones.__init__(self, layout, first, count)
        self.degree = 3 * count
        self.alpha = layout.alpha + first
        self.point = <Point*> self.memory.allocate(count, sizeof(Point))

    def derivatives(self, s, z, u, v):
        """For the first cone: F'(s), R, F'''(s)[u, v] and -F*'(z)."""
        cdef double alpha = self.alpha[0]
        cdef Square root = self.F.hessian_root(alpha, from_python(s))
        cdef Triple third = self.F.third_derivative(
            alpha, from_python(s), from_python(u), from_python(v)
        )
        return (
            to_python(self.F.gradient(alpha, from_python(s))),
            [to_python(root.a), to_python(root.b), to_python(root.c)],
            to_python(third),
            to_python(self.F.shadow(alpha, from_python(z))),
        )

    cdef void write_center(self, double* out) noexcept nogil:
        cdef int k
        for k in range(self.count):
            store(self.F.center(self.alpha[k]), out + self.start[k])

    cdef double last_interior(
        self, double alpha, bint dual, Triple v, Triple dv,
        double inside, double outside, int halvings,
    ) noexcept nogil:
        """Bisect for the boundary on the line v + t dv, and return a t on its inner side."""
        cdef Triple trial
        cdef double t, precision = 1.0 / (<long long> 1 << halvings)
        for _ in range(halvings + LEADING_HALVINGS):
            if fabs(inside - outside) <= precision * fabs(inside):
                break
            t = (inside + outside) / 2
            trial = plus(v, t, dv)
            if self.F.is_dual_interior(alpha, trial) if dual else self.F.is_interior(alpha, trial):
                inside = t
            else:
                outside = t
        return inside

    cdef double violation(self, const double* v, const double* size) noexcept nogil:
        cdef double alpha, unit, inside, outside, worst = 0
        cdef Triple point, center
        cdef int k
        for k in range(self.count):
            alpha, point = self.alpha[k], load(v + self.start[k])
            center, unit = self.F.center(alpha), 1 + norm_inf(3, size + self.start[k])
            outside = worst * unit
            if self.F.is_interior(alpha, plus(point, outside, center)):
                continue
            # The unit ball around e / 0.1 lies in the cone.
            inside = 10 * sqrt(inner(point, point))
            if not isfinite(inside):
                return INFINITY
            inside = self.last_interior(
                alpha, False, point, center, inside, outside, VIOLATION_HALVINGS
            )
            worst = max(worst, inside / unit)
        return worst

    cdef void mark_faults(
        self, const double* v, const double* room, bint dual, int* is_fault
    ) noexcept nogil:
        cdef int k, row
        for k in range(self.count):
            row = self.start[k]
            self.F.mark_faults(self.alpha[k], load(v + row), load(room + row), dual, is_fault + row)

    cdef void smooth(self, double* s, double* z, double mu) noexcept nogil:
        cdef Triple point
        cdef int k, row
        for k in range(self.count):
            row = self.start[k]
            point = self.smoothed_point(self.alpha[k], plus(load(s + row), -1, load(z + row)), mu)
            store(point, s + row)
            store(times(-mu, self.F.gradient(self.alpha[k], point)), z + row)

    cdef Triple smoothed_point(self, double alpha, Triple c, double mu) noexcept nogil:
        """The minimiser of |s - c|^2 / 2 + mu F(s), by damped Newton."""
        cdef double weight = max(mu, inner(c, c)), decrement
        cdef Triple s = times(sqrt(weight), self.F.center(alpha)), slope, step
        cdef Square root, back, hessian
        while True:
            for _ in range(SMOOTHING_STEPS):
                # In local coordinates the Hessian, over the weight, is I + R^-T R^-1 / weight.
                root = self.F.hessian_root(alpha, s)
                back = inverse_transposed(&root)
                slope = product(&back, plus(self.F.gradient(alpha, s), 1 / weight, plus(s, -1, c)))
                hessian = from_rows(
                    plus(Triple(1, 0, 0), 1 / weight, product(&back, back.a)),
                    plus(Triple(0, 1, 0), 1 / weight, product(&back, back.b)),
                    plus(Triple(0, 0, 1), 1 / weight, product(&back, back.c)),
                )
                step = solve_definite(&hessian, slope)
                decrement = sqrt(max(inner(step, slope), 0.0))
                if decrement >= QUADRATIC_DECREMENT:
                    step = times(1 / (1 + sqrt(inner(step, step))), step)
                s = plus(s, -1, transposed_product(&back, step))
                if not decrement > (FINAL_DECREMENT if weight == mu else QUADRATIC_DECREMENT):
                    break
            if not mu < weight < INFINITY:
                return s
            weight = max(mu, SMOOTHING_SHRINK * weight)

    cdef bint set_scaling(self, const double* s, const double* z) noexcept nogil:
        cdef int k
        self.s, self.z = s, z
        for k in range(self.count):
            if not self.scale_cone(k):
                return False
        return True

    cdef bint scale_cone(self, int k) noexcept nogil:
        cdef Point* p = self.point + k
        cdef Triple s = load(self.s + self.start[k]), z = load(self.z + self.start[k])
        if not (self.F.is_interior(self.alpha[k], s) and self.F.is_dual_interior(self.alpha[k], z)):
            return False
        p.root = self.F.hessian_root(self.alpha[k], s)
        p.root_inverse_transposed = inverse_transposed(&p.root)
        p.shadow = self.F.shadow(self.alpha[k], z)
        cdef Square factor = bfgs_factor(
            product(&p.root, s), product(&p.root_inverse_transposed, z), product(&p.root, p.shadow)
        )
        p.w_inverse_transposed = composed(&factor, &p.root)
        factor = inverse_transposed(&factor)
        p.w = composed(&factor, &p.root_inverse_transposed)
        return isfinite(inner(p.w.a, p.w_inverse_transposed.a))

    cdef void write_factors(self, int k, double* w, double* w_inverse_transposed) noexcept nogil:
        (<Square*> w)[0] = self.point[k].w
        (<Square*> w_inverse_transposed)[0] = self.point[k].w_inverse_transposed

    cdef void write_aim(
        self, double target, const double* ds, const double* dz, double* d
    ) noexcept nogil:
        # d = s - target shadow + H eta, with eta the curvature along the predictor
        cdef const Point* p
        cdef Triple s, aim, eta
        cdef int k, row
        for k in range(self.count):
            p, row = self.point + k, self.start[k]
            s = load(self.s + row)
            aim = plus(s, -target, p.shadow)
            if ds != NULL:
                eta = self.curvature(k, load(ds + row), load(dz + row))
                aim = plus(aim, 1, hessian_product(p, eta))
            store(aim, d + row)

    cdef Triple curvature(self, int k, Triple ds, Triple dz) noexcept nogil:
        """-F'''(s)[ds, F''(s)^-1 dz] / 2, which on the orthant would be ds dz / s."""
        cdef const Square* back = &self.point[k].root_inverse_transposed
        cdef Triple v = transposed_product(back, product(back, dz))
        cdef Triple s = load(self.s + self.start[k])
        return times(-0.5, self.F.third_derivative(self.alpha[k], s, ds, v))

    cdef double max_step(self, const double* ds, const double* dz, double limit) noexcept nogil:
        cdef Triple v, dv
        cdef int k
        for k in range(self.count):
            v, dv = load(self.s + self.start[k]), load(ds + self.start[k])
            if not self.F.is_interior(self.alpha[k], plus(v, limit, dv)):
                limit = self.last_interior(self.alpha[k], False, v, dv, 0, limit, STEP_HALVINGS)
            v, dv = load(self.z + self.start[k]), load(dz + self.start[k])
            if not self.F.is_dual_interior(self.alpha[k], plus(v, limit, dv)):
                limit = self.last_interior(self.alpha[k], True, v, dv, 0, limit, STEP_HALVINGS)
        return limit

    cdef double local_mu(self, double alpha, Triple s, Triple z) noexcept nogil:
        """3 / (F'(s)'F*'(z)), which is s'z / 3 on the central path and less off it."""
        if not (self.F.is_interior(alpha, s) and self.F.is_dual_interior(alpha, z)):
            return 0
        return -3 / inner(self.F.gradient(alpha, s), self.F.shadow(alpha, z))

    cdef bint stays_central(
        self, const double* ds, const double* dz, double step, double least
    ) noexcept nogil:
        cdef Triple s, z
        cdef int k, row
        for k in range(self.count):
            row = self.start[k]
            s = plus(load(self.s + row), step, load(ds + row))
            z = plus(load(self.z + row), step, load(dz + row))
            if not self.local_mu(self.alpha[k], s, z) >= least:
                return False
        return True

    cdef void write_recentering(
        self, const double* ds, const double* dz, double step, double low, double high, double* d
    ) noexcept nogil:
        # Without a Jordan product, the products over z are modelled to second order, as in the
        # corrector. They lie in [low, high] if that vector lies between those multiples of the
        # shadow, in the cone's order.
        cdef const Point* p
        cdef Triple u, v, products
        cdef double change
        cdef int k, row
        for k in range(self.count):
            p, row = self.point + k, self.start[k]
            u, v = times(step, load(ds + row)), times(step, load(dz + row))
            products = plus(v, 1, self.curvature(k, u, v))
            products = plus(plus(load(self.s + row), 1, u), 1, hessian_product(p, products))
            if self.F.is_interior(self.alpha[k], plus(products, -low, p.shadow)):
                change = recentering(inner(products, load(self.z + row)) / 3, low, high)
            else:
                change = -self.shortfall(k, products, low, high) - low
            store(times(change, p.shadow), d + row)

    cdef double shortfall(self, int k, Triple products, double low, double high) noexcept nogil:
        """Roughly the least t for which products + t shadow is interior; it exceeds -low."""
        cdef Triple shadow = self.point[k].shadow
        cdef double inside = high, outside = -low
        for _ in range(SHORTFALL_QUADRUPLINGS):
            if self.F.is_interior(self.alpha[k], plus(products, inside, shadow)):
                break
            inside, outside = 4 * inside, inside
        return self.last_interior(
            self.alpha[k], False, products, shadow, inside, outside, SHORTFALL_HALVINGS
        )


cdef inline Triple solve_definite(const Square* m, Triple r) noexcept nogil:
    """Solve with a positive definite matrix, by LDL'."""
    cdef double l21 = m.b.a / m.a.a, l31 = m.c.a / m.a.a
    cdef double d2 = m.b.b - l21 * m.b.a, l32 = (m.c.b - l31 * m.b.a) / d2
    cdef double d3 = m.c.c - l31 * m.c.a - l32 * l32 * d2
    cdef double y2 = r.b - l21 * r.a
    cdef double x3 = (r.c - l31 * r.a - l32 * y2) / d3, x2 = y2 / d2 - l32 * x3
    return Triple(r.a / m.a.a - l21 * x2 - l31 * x3, x2, x3)


cdef Triple from_python(v) except *:
    return Triple(v[0], v[1], v[2])


cdef list to_python(Triple v):
    return [v.a, v.b, v.c]
