"""Start points that use no earlier solution."""

from libc.math cimport isfinite

from ..linalg.vector cimport axpy, copy, dot, fill, scale
from ..steps.condense cimport Sides
from ..watch cimport has_halted

# Mehrotra (1992) pushes the estimates this many times as far as the cones' boundary,
cdef double OVERSHOOT = 1.5
# and then adds this share of their mean size, so that no product is far below the others.
cdef double BALANCING_SHARE = 0.2
# Estimates that are already complementary would otherwise stay on the boundary.
cdef double LEAST_SHIFT = 1e-3
# Without this regularization, dependent equalities get huge multipliers that never leave, and whose
# rounding then swamps the dual residual.
cdef int START_SHIFT_LEVEL = 1


cdef void start_at_center(Embedding model) noexcept nogil:
    fill(model.length, 0, model.point.x)
    model.cones.write_center(model.point.s)
    model.cones.write_center(model.point.z)
    model.point.tau = model.point.kappa = 1


cdef int start_cold(Newton newton, Vector* scratch) except -1 nogil:
    cdef Vector* point = &newton.model.point
    cdef Vector* primal = &newton.ray  # free until the first step
    cdef int n = newton.model.n, m = newton.model.m
    start_at_center(newton.model)
    # With nonsymmetric cones the center needs fewer iterations than any estimate.
    if newton.model.cones.degree == 0 or not newton.model.cones.is_symmetric:
        return 0
    newton.shift_level = START_SHIFT_LEVEL
    cdef bint is_factored = newton.model.cones.set_scaling(point.s, point.z) and newton.factor()
    newton.shift_level = 0
    if not is_factored:
        return 0
    # At the center H = I, so these give the least s and the least z that meet their equations.
    scale(n, -1, newton.model.form.q, newton.sides)
    newton.solve_at_fixed_tau(Sides(newton.zeros, newton.model.form.b, newton.zeros), primal)
    newton.solve_at_fixed_tau(Sides(newton.sides, newton.zeros, newton.zeros), scratch)
    copy(m, point.s, scratch.s)
    copy(n, primal.x, point.x)
    copy(m, primal.s, point.s)
    copy(m, scratch.z, point.z)
    push_inside(newton.model, scratch.s, newton.zeros)
    if has_halted() or not isfinite(point.kappa + dot(n, point.x, point.x)):
        start_at_center(newton.model)
    return 0


cdef void push_inside(Embedding model, const double* e, const double* zeros) noexcept nogil:
    cdef double* s = model.point.s
    cdef double* z = model.point.z
    cdef int m = model.m
    axpy(m, OVERSHOOT * model.cones.violation(s, zeros), e, s)
    axpy(m, OVERSHOOT * model.cones.violation(z, zeros), e, z)
    cdef double share = BALANCING_SHARE * dot(m, s, z), s_sum = dot(m, e, s), z_sum = dot(m, e, z)
    axpy(m, max(share / z_sum, LEAST_SHIFT) if z_sum > 0 else LEAST_SHIFT, e, s)
    axpy(m, max(share / s_sum, LEAST_SHIFT) if s_sum > 0 else LEAST_SHIFT, e, z)
    model.point.kappa = dot(m, s, z) / model.cones.degree
