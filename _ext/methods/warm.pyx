"""The warm start.

Algorithm 1 of Chen, Goulart and Jones (2025) smooths an earlier solution onto the central path,
at a mu in proportion to its residuals in the new problem. But the mu that is needed depends on
how many constraints change sides, which residuals do not show. So one Newton step probes that,
and the point it reaches, inside the cones or not, is smoothed again at the mu that it calls for.
"""

from libc.math cimport INFINITY, exp, fabs, isfinite, log, sqrt

from ..cones.kinds cimport NORM, traits_of
from ..form cimport ConeLayout
from ..linalg.vector cimport axpy, combine, copy, dot, fill, norm_inf, scale
from ..steps.condense cimport Sides
from .embedding cimport Embedding

# A point whose residuals are this many times those of the origin is of no use.
cdef double USELESS_RESIDUAL = 10
# The first mu is this share of the gap that the residuals could open. It errs low, since the
# probe can raise mu for free but only iterations lower it.
cdef double GAP_SHARE = 0.015
# In data scaled to 1, this mu keeps a point clear of rounding at the cones' boundary.
cdef double LEAST_MU = 1e-10
# A ratio of slacks to multipliers beyond this comes from a few odd rows.
cdef double LARGEST_RATIO = 1e3
# The probe goes this multiple of its way to the boundary, and this much further.
cdef double OVERSHOOT_FACTOR = 1.5
cdef double OVERSHOOT_ADDED = 0.4
# But past this share of that way, it adds at most this multiple of the present residual. That
# reins in the huge steps of multipliers that are not unique.
cdef double SAFE_SHARE = 0.9
cdef double NEW_RESIDUAL = 2
# A probe that meets the boundary sooner than this says no more than that mu is far too small.
cdef double SHORTEST_REACH = 0.01
# A probe that reaches this far needs no corrector.
cdef double LONG_REACH = 0.9
# At a tiny mu the system is ill conditioned. A probe is refined a few times to leave at most this
# share of the residuals, and is dropped if that fails.
cdef double ACCURACY = 0.1
cdef int MOST_REFINEMENTS = 3
# A finite stand-in for no upper limit on a product, as a multiple of mu.
cdef double ANY_PRODUCT = 1e6


cdef int start_warm(Newton newton, Vector* step, double* d) except -1 nogil:
    cdef Vector* point = &newton.model.point
    complete(newton.model)
    cdef double mu = first_mu(newton.model, newton.zeros)
    if not isfinite(mu):
        return 0
    cdef double ratio = slack_ratio(newton.model)
    smooth(newton.model, mu, ratio)
    newton.model.measure()
    if not (newton.model.cones.set_scaling(point.s, point.z) and newton.factor()):
        return 0
    cdef double reach = find_probe(newton, step, d)
    mu = follow(newton.model, step, probe_length(newton.model, step, reach, ratio), d)
    # The room around a central point grows with the square root of mu.
    mu = mu / max(reach, SHORTEST_REACH) ** 2 + LEAST_MU
    if not isfinite(mu):
        return 0
    smooth(newton.model, mu, ratio)
    return 1


cdef void complete(Embedding model) noexcept nogil:
    """Give x and z the slack b - A x of the new data, and measure the point."""
    cdef Vector* point = &model.point
    point.tau, point.kappa = 1, 0
    model.form.A.multiply(point.x, point.s)
    combine(model.m, 1, model.form.b, -1, point.s, point.s)
    fill(model.cones.begin, 0, point.s)
    model.measure()


cdef double first_mu(Embedding model, const double* zeros) noexcept nogil:
    """Theorem 4.1 with the residuals in the units of s'z. Infinite if the point is useless."""
    cdef const double* s = model.point.s
    cdef const double* z = model.point.z
    cdef int i, n = model.n, m = model.m, begin = model.cones.begin
    cdef double violation = model.cones.violation(s, zeros), outside = 0
    cdef double data = max(norm_inf(n, model.form.q), norm_inf(m, model.form.b))
    if not max(model.rd_norm, model.rp_norm, violation) <= USELESS_RESIDUAL * data:
        return INFINITY
    for i in range(begin, model.form.cones.start[0]):
        outside += min(s[i], 0.0) ** 2
    cdef double primal = dot(m, model.rp, model.rp) + max(outside, violation * violation)
    cdef double gap = (
        sqrt(dot(n, model.rd, model.rd) * dot(m, s, s))
        + sqrt(primal * dot(m - begin, z + begin, z + begin))
        + fabs(model.complementarity)
    )
    return GAP_SHARE * gap / max(model.cones.degree, 1.0) + LEAST_MU


cdef double slack_ratio(Embedding model) noexcept nogil:
    """The inactive inequalities' slack over the active ones' multiplier, in geometric means."""
    cdef const double* s = model.point.s
    cdef const double* z = model.point.z
    cdef double slacks = 0, multipliers = 0
    cdef int i, inactive = 0, active = 0
    for i in range(model.cones.begin, model.form.cones.start[0]):
        if s[i] > max(z[i], 0.0):
            slacks += log(s[i])
            inactive += 1
        elif z[i] > fabs(s[i]):
            multipliers += log(z[i])
            active += 1
    if not (active and inactive):
        return 1
    return min(max(exp(slacks / inactive - multipliers / active), 1 / LARGEST_RATIO), LARGEST_RATIO)


cdef double find_probe(Newton newton, Vector* step, double* d) except? -1 nogil:
    """Find the affine step at fixed tau, and return how much of it stays in the cones."""
    cdef Vector* trial = &newton.ray  # free until the first iteration
    cdef int length = newton.model.length, refinements = 0
    solve_for_residuals(newton, newton.model.point.s, step)
    while not is_accurate(newton, step):
        if refinements == MOST_REFINEMENTS:
            fill(length, 0, step.x)
            return 0
        newton.solve_at_fixed_tau(
            Sides(newton.sides, newton.sides + newton.model.n, newton.zeros), trial
        )
        axpy(length, -1, trial.x, step.x)
        refinements += 1
    cdef double reach = newton.model.max_step(step, 1)
    if reach >= LONG_REACH or refinements:
        return reach
    # Mehrotra's corrector, weighted by the reach since the step may be far too long.
    scale(length, sqrt(reach), step.x, trial.x)
    newton.model.cones.write_aim(0, trial.s, trial.z, d)
    solve_for_residuals(newton, d, trial)
    cdef double longer = newton.model.max_step(trial, 1)
    if not (longer > reach and is_accurate(newton, trial)):
        return reach
    copy(length, trial.x, step.x)
    return longer


cdef int solve_for_residuals(Newton newton, const double* d, Vector* step) except -1 nogil:
    scale(newton.model.n + newton.model.m, -1, newton.model.rd, newton.sides)
    return newton.solve_at_fixed_tau(Sides(newton.sides, newton.sides + newton.model.n, d), step)


cdef bint is_accurate(Newton newton, const Vector* step) noexcept nogil:
    """Whether the whole step all but removes the residuals. The rest is left in `newton.sides`."""
    cdef int count = newton.model.n + newton.model.m
    newton.model.write_image(step, newton.sides)
    axpy(count, 1, newton.model.rd, newton.sides)
    cdef double before = max(newton.model.rd_norm, newton.model.rp_norm, newton.model.mu)
    return norm_inf(count, newton.sides) <= ACCURACY * before


cdef double probe_length(
    Embedding model, const Vector* step, double reach, double ratio
) noexcept nogil:
    """How far to follow the probe. Smoothing turns what lies outside the cones into residual."""
    cdef int begin = model.cones.begin
    cdef double residual = max(model.rp_norm, ratio * model.rd_norm)
    cdef double size = max(
        norm_inf(model.m, step.s), ratio * norm_inf(model.m - begin, step.z + begin)
    )
    cdef double length = min(1.0, OVERSHOOT_FACTOR * reach + OVERSHOOT_ADDED)
    if (length - SAFE_SHARE * reach) * size <= NEW_RESIDUAL * residual:
        return length
    return SAFE_SHARE * reach + NEW_RESIDUAL * residual / size


cdef double follow(Embedding model, const Vector* step, double length, double* d) noexcept nogil:
    """Move along the step, and return the mean magnitude of the complementarity products there."""
    cdef Vector* point = &model.point
    cdef double weights = model.cones.degree
    cdef int k
    for k in range(model.form.cones.count):
        weights += weight(model.form.cones, k) - 1
    # This d would lift the negative complementarity products to zero, so z'd is their sum.
    model.cones.write_recentering(step.s, step.z, length, 0, ANY_PRODUCT * model.mu, d)
    cdef double negative = dot(model.m, point.z, d)
    axpy(model.length, length, step.x, point.x)
    return fabs(dot(model.m, point.s, point.z) - 2 * negative) / max(weights, 1.0)


cdef void smooth(Embedding model, double mu, double ratio) noexcept nogil:
    """Algorithm 1 with lambda = ratio, and with each cone's mu multiplied by its weight."""
    rescale(model, sqrt(ratio), True)
    model.cones.smooth(model.point.s, model.point.z, mu)
    rescale(model, 1 / sqrt(ratio), False)
    model.point.kappa = mu


cdef void rescale(Embedding model, double tilt, bint shrink) noexcept nogil:
    """Divide s and multiply z by `tilt`, and shrink or grow s'z in each cone by its weight."""
    cdef const int* start = model.form.cones.start
    cdef double* s = model.point.s
    cdef double* z = model.point.z
    cdef double factor
    cdef int k, begin = model.cones.begin
    scale(model.m - begin, 1 / tilt, s + begin, s + begin)
    scale(model.m - begin, tilt, z + begin, z + begin)
    for k in range(model.form.cones.count):
        factor = sqrt(weight(model.form.cones, k))
        factor = 1 / factor if shrink else factor
        scale(start[k + 1] - start[k], factor, s + start[k], s + start[k])
        scale(start[k + 1] - start[k], factor, z + start[k], z + start[k])


cdef inline double weight(ConeLayout cones, int k) noexcept nogil:
    """A Lorentz cone has degree 1 but is curved in many directions, and each of them needs room."""
    if traits_of(cones.kind[k]).family != NORM:
        return 1
    return max(cones.start[k + 1] - cones.start[k] - 2.0, 1.0)
