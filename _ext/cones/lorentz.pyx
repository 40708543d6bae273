"""Lorentz and rotated Lorentz cones, with Nesterov-Todd scaling.

With J = diag(1, -1, ..., -1) and det v = v'Jv, a Lorentz cone's scaling is eta times the hyperbolic
rotation B(w) that takes e to a point w of determinant 1, and lambda = W z = W^-T s.

A rotated cone becomes a Lorentz cone through a map M of its first two entries, and then
W = eta B(w) M^-T. M first balances those entries, so that no sum of a huge one and a tiny one is
ever formed.

The hot methods treat size 3 apart, where a constant size and local scratch let the compiler keep a
cone in registers.
"""

cimport cython
from libc.math cimport M_SQRT1_2, M_SQRT2, fabs, sqrt

from ..form cimport ROTATED, ConeLayout
from ..linalg.vector cimport copy, fill, fill_ints, norm_inf
from .arrowhead cimport (
    boost,
    divide,
    from_lorentz,
    hyperbolic,
    multiply,
    reciprocal,
    set_eigenvalues,
    step_to_boundary,
    tail_dot,
    to_lorentz,
)
from .cones cimport Cones, recentering
from .smoothing cimport smoothed


@cython.final
cdef class LorentzCones(SymmetricCones):
    def __init__(self, ConeLayout layout not None, int first, int count):
        Cones.__init__(self, layout, first, count)
        cdef int k, longest = 0
        for k in range(count):
            longest = max(longest, self.start[k + 1] - self.start[k])
        self.rotated = layout.kind[first] == ROTATED
        self.degree = count
        self.scaling = <Scaling*> self.memory.allocate(count, sizeof(Scaling))
        self.w = self.memory.doubles(self.end - self.begin)
        self.lam = self.memory.doubles(self.end - self.begin)
        self.primal = self.memory.doubles(longest)
        self.dual = self.memory.doubles(longest)

    cdef void write_center(self, double* out) noexcept nogil:
        cdef int k
        fill(self.end - self.begin, 0, out + self.begin)
        for k in range(self.count):
            out[self.start[k]] = 1
            from_lorentz(self.rotated, out + self.start[k])

    cdef double violation(self, const double* v, const double* size) noexcept nogil:
        cdef double excess, worst = 0
        cdef int k, n
        for k in range(self.count):
            n = self.start[k + 1] - self.start[k]
            to_lorentz(n, self.rotated, v + self.start[k], self.primal)
            excess = sqrt(tail_dot(1, n, self.primal, self.primal)) - self.primal[0]
            if excess > 0:
                worst = max(worst, excess / (1 + norm_inf(n, size + self.start[k])))
        return worst

    cdef void mark_faults(
        self, const double* v, const double* room, bint dual, int* is_fault
    ) noexcept nogil:
        cdef double radius
        cdef int k, i, row, tail
        for k in range(self.count):
            row, tail = self.start[k], self.start[k] + 1 + self.rotated
            for i in range(row, tail):
                is_fault[i] |= not v[i] + room[i] >= 0
            radius = max(v[row] + room[row], 0.0)
            if self.rotated:
                radius = sqrt(2 * radius) * sqrt(max(v[row + 1] + room[row + 1], 0.0))
            if not fits_within(self.start[k + 1] - tail, v + tail, room + tail, radius):
                fill_ints(self.start[k + 1] - tail, True, is_fault + tail)

    cdef void smooth(self, double* s, double* z, double mu) noexcept nogil:
        cdef double* u
        cdef double* v
        cdef double ratio, radius, upper, lower
        cdef int k, i, n
        for k in range(self.count):
            n, u, v = self.start[k + 1] - self.start[k], s + self.start[k], z + self.start[k]
            to_lorentz(n, self.rotated, u, u)
            to_lorentz(n, self.rotated, v, v)
            # Where s or z is below sqrt(mu), the cone is inactive or at its tip, and the ratio of
            # their sizes is noise.
            ratio = u[0] / v[0] if min(u[0], v[0]) > sqrt(mu) else 1
            for i in range(n):
                v[i] = u[i] = u[i] - ratio * v[i]
            radius = sqrt(tail_dot(1, n, u, u))
            upper, lower = smoothed(u[0] + radius, ratio * mu), smoothed(u[0] - radius, ratio * mu)
            set_eigenvalues(n, radius, upper, lower, u)
            set_eigenvalues(n, radius, mu / upper, mu / lower, v)
            from_lorentz(self.rotated, u)
            from_lorentz(self.rotated, v)

    cdef bint set_scaling(self, const double* s, const double* z) noexcept nogil:
        cdef double u[3]
        cdef double v[3]
        cdef int k, n
        self.s, self.z = s, z
        for k in range(self.count):
            n = self.start[k + 1] - self.start[k]
            if not (
                self.scale_cone(k, 3, u, v) if n == 3
                else self.scale_cone(k, n, self.primal, self.dual)
            ):
                return False
        return True

    cdef inline bint scale_cone(self, int k, int n, double* u, double* v) noexcept nogil:
        cdef Scaling* scaling = self.scaling + k
        cdef const double* s = self.s + self.start[k]
        cdef const double* z = self.z + self.start[k]
        cdef double* w = self.w + self.start[k] - self.begin
        cdef double* lam = self.lam + self.start[k] - self.begin
        cdef int i
        scaling.det_s = hyperbolic(self.rotated, n, s, s)
        scaling.det_z = hyperbolic(self.rotated, n, z, z)
        if not (scaling.det_s > 0 and scaling.det_z > 0 and s[0] > 0 and z[0] > 0):
            return False
        cdef double size_s = sqrt(scaling.det_s), size_z = sqrt(scaling.det_z)
        cdef double unit_s = 1 / size_s, unit_z = 1 / size_z
        scaling.eta = sqrt(size_s * unit_z)
        scaling.det_lambda = size_s * size_z
        if self.rotated:  # make the first two entries of w equal
            scaling.balance = sqrt(
                (s[0] * unit_s + z[1] * unit_z) / (s[1] * unit_s + z[0] * unit_z)
            )
        to_lorentz(n, scaling.balance, s, u)
        to_lorentz(n, reciprocal(scaling.balance), z, v)
        for i in range(n):
            u[i] *= unit_s
            v[i] *= unit_z
        # With u and v of determinant 1:  w = (u + J v) / (2 gamma),  gamma^2 = (1 + u'v) / 2.
        cdef double gamma = sqrt((1 + max(tail_dot(0, n, u, v), 1.0)) / 2)
        cdef double size = scaling.eta * size_z, half = 0.5 / gamma
        cdef double weight = size / (u[0] + v[0] + 2 * gamma)
        for i in range(1, n):
            w[i] = (u[i] - v[i]) * half
            lam[i] = ((gamma + v[0]) * u[i] + (gamma + u[0]) * v[i]) * weight
        w[0] = sqrt(1 + tail_dot(1, n, w, w))
        lam[0] = gamma * size
        return True

    cdef void write_factors(self, int k, double* w, double* w_inverse_transposed) noexcept nogil:
        cdef int n = self.start[k + 1] - self.start[k]
        if n == 3:
            self.factor_cone(k, 3, w, w_inverse_transposed)
        else:
            self.factor_cone(k, n, w, w_inverse_transposed)

    cdef inline void factor_cone(
        self, int k, int n, double* w, double* w_inverse_transposed
    ) noexcept nogil:
        cdef int i, j
        cdef const double* point = self.w + self.start[k] - self.begin
        cdef double eta = self.scaling[k].eta, inverse = 1 / eta, entry
        cdef double balance = self.scaling[k].balance, bend = 1 / (1 + point[0])
        # B(w) = [w0, w1'; w1, I + w1 w1' / (1 + w0)], and its inverse has -w1 for w1.
        w[0], w_inverse_transposed[0] = eta * point[0], inverse * point[0]
        for i in range(1, n):
            w[i] = w[i * n] = eta * point[i]
            w_inverse_transposed[i] = w_inverse_transposed[i * n] = -inverse * point[i]
            for j in range(1, n):
                entry = (i == j) + point[i] * point[j] * bend
                w[i * n + j], w_inverse_transposed[i * n + j] = eta * entry, inverse * entry
        if self.rotated:
            for i in range(n):
                from_lorentz(balance, w + i * n)
                from_lorentz(1 / balance, w_inverse_transposed + i * n)

    cdef void write_low_rank(
        self, int k, bint inverse, double* diagonal, double* u, double* v
    ) noexcept nogil:
        # B(w)^2 has the eigenvalues rho and 1 / rho on (1, +-w1 / |w1|), and 1 elsewhere.
        cdef int i, n = self.start[k + 1] - self.start[k]
        cdef const double* w = self.w + self.start[k] - self.begin
        cdef double eta = 1 / self.scaling[k].eta if inverse else self.scaling[k].eta
        cdef double balance = self.scaling[k].balance
        cdef double radius = sqrt(tail_dot(1, n, w, w)), root_rho = w[0] + radius
        cdef double head = eta * sqrt(radius * root_rho)  # rho - 1 = 2 |w1| sqrt(rho)
        cdef double tail = (-head if inverse else head) / radius if radius > 0 else 0
        u[0], v[0] = head, head / root_rho
        for i in range(1, n):
            u[i] = tail * w[i]
            v[i] = -u[i] / root_rho
        fill(n, eta * eta, diagonal)
        if self.rotated:
            balance = 1 / balance if inverse else balance
            from_lorentz(balance, u)
            from_lorentz(balance, v)
            diagonal[0] *= balance * balance
            diagonal[1] /= balance * balance

    cdef inline void scale_step(
        self, int k, int n, const double* ds, const double* dz, double* u, double* v
    ) noexcept nogil:
        """u = W^-T ds and v = W dz."""
        cdef const Scaling* scaling = self.scaling + k
        cdef const double* w = self.w + self.start[k] - self.begin
        to_lorentz(n, scaling.balance, ds + self.start[k], u)
        to_lorentz(n, reciprocal(scaling.balance), dz + self.start[k], v)
        boost(n, w, -1, 1 / scaling.eta, u)
        boost(n, w, 1, scaling.eta, v)

    cdef inline void unscale_products(self, int k, int n, double* products) noexcept nogil:
        """Turn a change r of the complementarity products into the change W'(r / lambda) of d."""
        cdef const Scaling* scaling = self.scaling + k
        divide(n, self.lam + self.start[k] - self.begin, scaling.det_lambda, products)
        boost(n, self.w + self.start[k] - self.begin, 1, scaling.eta, products)
        from_lorentz(scaling.balance, products)

    cdef void write_aim(
        self, double target, const double* ds, const double* dz, double* d
    ) noexcept nogil:
        cdef double u[3]
        cdef double v[3]
        cdef int k, n
        for k in range(self.count):
            n = self.start[k + 1] - self.start[k]
            if n == 3:
                self.aim_cone(k, 3, target, ds, dz, u, v, d)
            else:
                self.aim_cone(k, n, target, ds, dz, self.primal, self.dual, d)

    cdef inline void aim_cone(
        self, int k, int n, double target, const double* ds, const double* dz,
        double* u, double* v, double* d,
    ) noexcept nogil:
        # lambda o (W^-T ds + W dz) = target e - lambda o lambda - (W^-T ds_a) o (W dz_a)
        cdef int i
        if ds == NULL:
            fill(n, 0, v)
        else:
            self.scale_step(k, n, ds, dz, u, v)
            multiply(n, u, v)
        v[0] -= target
        self.unscale_products(k, n, v)
        for i in range(n):
            d[self.start[k] + i] = self.s[self.start[k] + i] + v[i]

    cdef double max_step(self, const double* ds, const double* dz, double limit) noexcept nogil:
        cdef int k, n
        for k in range(self.count):
            n = self.start[k + 1] - self.start[k]
            if n == 3:
                limit = self.cone_step(k, 3, ds, dz, limit)
            else:
                limit = self.cone_step(k, n, ds, dz, limit)
        return limit

    cdef inline double cone_step(
        self, int k, int n, const double* ds, const double* dz, double limit
    ) noexcept nogil:
        cdef const Scaling* scaling = self.scaling + k
        cdef int row = self.start[k]
        limit = step_to_boundary(self.rotated, n, self.s + row, scaling.det_s, ds + row, limit)
        return step_to_boundary(self.rotated, n, self.z + row, scaling.det_z, dz + row, limit)

    cdef void write_recentering(
        self, const double* ds, const double* dz, double step, double low, double high, double* d
    ) noexcept nogil:
        cdef double u[3]
        cdef double v[3]
        cdef int k, n
        for k in range(self.count):
            n = self.start[k + 1] - self.start[k]
            if n == 3:
                self.scale_step(k, 3, ds, dz, u, v)
                self.recenter_cone(k, 3, step, low, high, u, v, d + self.start[k])
            else:
                self.scale_step(k, n, ds, dz, self.primal, self.dual)
                self.recenter_cone(k, n, step, low, high, self.primal, self.dual, d + self.start[k])

    cdef inline void recenter_cone(
        self, int k, int n, double step, double low, double high, double* u, double* v, double* d
    ) noexcept nogil:
        """For the scaled step (u, v), which is overwritten."""
        cdef const double* lam = self.lam + self.start[k] - self.begin
        cdef int i
        for i in range(n):
            u[i], v[i] = lam[i] + step * u[i], lam[i] + step * v[i]
        multiply(n, u, v)
        cdef double radius = sqrt(tail_dot(1, n, v, v))
        cdef double upper = recentering(v[0] + radius, low, high)
        cdef double lower = recentering(v[0] - radius, low, high)
        if upper == lower == 0:
            fill(n, 0, d)
        else:
            set_eigenvalues(n, radius, upper, lower, v)
            self.unscale_products(k, n, v)
            copy(n, v, d)

    cdef int rank(self) noexcept nogil:
        return 2 * self.count

    cdef void write_spectrum(self, double* values) noexcept nogil:
        cdef const double* lam
        cdef double upper
        cdef int k
        for k in range(self.count):
            lam = self.lam + self.start[k] - self.begin
            upper = lam[0] + sqrt(tail_dot(1, self.start[k + 1] - self.start[k], lam, lam))
            values[2 * k] = M_SQRT1_2 * upper
            values[2 * k + 1] = M_SQRT1_2 * self.scaling[k].det_lambda / upper

    cdef bint write_spectrum_after(
        self, const double* ds, const double* dz, double step, double* values
    ) noexcept nogil:
        # Their squares add up to s'z, and twice their product is sqrt(det s det z).
        cdef double* s = self.primal
        cdef double* z = self.dual
        cdef double det_s, det_z, squares, cross
        cdef int k, i, n, row
        for k in range(self.count):
            row, n = self.start[k], self.start[k + 1] - self.start[k]
            for i in range(n):
                s[i] = self.s[row + i] + step * ds[row + i]
                z[i] = self.z[row + i] + step * dz[row + i]
            det_s, det_z = hyperbolic(self.rotated, n, s, s), hyperbolic(self.rotated, n, z, z)
            if not (det_s > 0 and det_z > 0 and s[0] > 0 and z[0] > 0):
                return False
            cross = sqrt(det_s) * sqrt(det_z)
            squares = max(tail_dot(0, n, s, z), cross)
            values[2 * k] = (sqrt(squares + cross) + sqrt(squares - cross)) / 2
            values[2 * k + 1] = cross / (2 * values[2 * k])
        return True

    cdef void write_spectral_aim(self, const double* values, double* d) noexcept nogil:
        cdef double* u
        cdef double radius
        cdef int k, n, offset
        for k in range(self.count):
            n, u = self.start[k + 1] - self.start[k], d + self.start[k]
            offset = self.start[k] - self.begin
            copy(n, self.lam + offset, u)
            radius = sqrt(tail_dot(1, n, u, u))
            set_eigenvalues(n, radius, M_SQRT2 * values[2 * k], M_SQRT2 * values[2 * k + 1], u)
            boost(n, self.w + offset, 1, self.scaling[k].eta, u)
            from_lorentz(self.scaling[k].balance, u)


cdef bint fits_within(int n, const double* v, const double* room, double radius) noexcept nogil:
    """Whether moves within the room can give v this norm or less. No square underflows."""
    cdef double total = 0
    cdef int i
    for i in range(n):
        if not fabs(v[i]) <= room[i]:
            total += ((fabs(v[i]) - room[i]) / radius) ** 2
    return total <= 1
