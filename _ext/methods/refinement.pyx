"""Iterative refinement by generalized conjugate residuals (Eisenstat, Elman and Schultz 1983).

Plain refinement crawls where regularization hides a small eigenvalue. Combining the corrections
to minimise the error removes such an eigenvalue in one step, and can never make the error grow.
"""

cimport cython
from libc.math cimport INFINITY, isfinite

from ..linalg.bulk cimport axpy, combine, dot, norm_inf

# A good step cuts the residuals about a hundredfold, so an error below this share goes unnoticed.
cdef double ALLOWED_SHARE = 1e-2
cdef double GAP_SHARE = 1e-1
# Residuals are themselves only known to about this share of the iterate.
cdef double ROUNDING = 1e-15
cdef int MOST_CORRECTIONS = 10
# Refinement ends after this many corrections in a row that each leave more than this share of the
# squared error. Far off, it persists twice as long: several lost pivots need one correction each.
cdef int MOST_SLOW = 2
cdef double SLOW_PROGRESS = 0.5
cdef double FAR_OFF = 10


@cython.final
cdef class Refinement:
    def __init__(self, Newton newton not None):
        self.newton, self.model = newton, newton.model
        self.memory = Memory()
        self.error = self.memory.doubles(self.model.n + self.model.m)

    cdef int refine(self, double eta, Vector* step) except -1 nogil:
        cdef double before, after = 0
        cdef int slow = 0
        self.set_weights()
        self.model.write_image(step, self.error)
        combine(self.model.n + self.model.m, -eta, self.model.rd, -1, self.error, self.error)
        self.corrections, self.excess = 0, self.weighted_max(self.error)
        if not isfinite(step.tau):  # it sums over the whole step, while a maximum skips NaN
            self.excess = INFINITY
            return 0
        while self.excess > 1 and self.corrections < MOST_CORRECTIONS:
            if slow >= (MOST_SLOW if self.excess < FAR_OFF else 2 * MOST_SLOW):
                break
            before = after if self.corrections else self.weighted_dot(self.error, self.error)
            if not self.correct(step):
                break
            after = self.weighted_dot(self.error, self.error)
            slow = slow + 1 if after > SLOW_PROGRESS * before else 0
            self.excess = self.weighted_max(self.error)
        return 0

    cdef void set_weights(self) noexcept nogil:
        """An error matters beside the residual, or once x'error or z'error comes near mu."""
        cdef const Vector* point = &self.model.point
        cdef double x_size = max(point.tau, norm_inf(self.model.n, point.x))
        cdef double z_size = max(point.tau, norm_inf(self.model.m, point.z))
        cdef double dual_gap = self.model.mu / x_size, primal_gap = self.model.mu / z_size
        if point.kappa > point.tau:  # A certificate's residual must vanish beside the whole point.
            dual_gap = primal_gap = min(dual_gap, primal_gap)
        self.dual_weight = 1 / max(
            ALLOWED_SHARE * self.model.rd_norm, GAP_SHARE * dual_gap, ROUNDING * z_size
        )
        self.primal_weight = 1 / max(
            ALLOWED_SHARE * self.model.rp_norm, GAP_SHARE * primal_gap, ROUNDING * x_size
        )

    cdef double weighted_dot(self, const double* u, const double* v) noexcept nogil:
        cdef int n = self.model.n
        return (
            self.dual_weight**2 * dot(n, u, v)
            + self.primal_weight**2 * dot(self.model.m, u + n, v + n)
        )

    cdef double weighted_max(self, const double* u) noexcept nogil:
        cdef int n = self.model.n
        return max(
            self.dual_weight * norm_inf(n, u), self.primal_weight * norm_inf(self.model.m, u + n)
        )

    cdef int correct(self, Vector* step) except -1 nogil:
        """Add the best multiple of one more correction. Returns 0 if there is none."""
        cdef int k, slot = self.corrections % REMEMBERED, size = self.model.n + self.model.m
        cdef Vector* correction = &self.correction[slot]
        if self.image[slot] == NULL:  # Most solves need few corrections, or none.
            with gil:
                self.model.allocate(self.memory, correction)
                self.image[slot] = self.memory.doubles(size)
        cdef double* image = self.image[slot]
        cdef double multiple
        self.newton.correct(self.error, correction)
        self.model.write_image(correction, image)
        for k in range(min(self.corrections, REMEMBERED)):
            if k != slot:
                multiple = self.weighted_dot(image, self.image[k]) / self.weighted_dot(
                    self.image[k], self.image[k]
                )
                axpy(size, -multiple, self.image[k], image)
                self.model.add(-multiple, &self.correction[k], correction)
        multiple = self.weighted_dot(image, self.error) / self.weighted_dot(image, image)
        if not isfinite(multiple):
            return 0
        axpy(size, -multiple, image, self.error)
        self.model.add(multiple, correction, step)
        self.corrections += 1
        return 1
