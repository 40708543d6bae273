"""Start points."""

from libc.math cimport fabs, isfinite, sqrt

from ..linalg.vector cimport axpy, combine, copy, dot, fill, norm_inf, scale
from ..steps.condense cimport Sides

cdef int TUNE_START = 1
cdef double TUNE_SM = 1
cdef double TUNE_KAPPA = 1
cdef double LEAST_SHIFT = 1e-2


cdef void start_at_center(Embedding model) noexcept nogil:
    fill(model.length, 0, model.point.x)
    model.cones.write_center(model.point.s)
    model.cones.write_center(model.point.z)
    model.point.tau = model.point.kappa = 1


cdef int start_cold(Newton newton, Vector* scratch) except -1 nogil:
    cdef Vector* point = &newton.model.point
    cdef Vector* primal = &newton.ray
    cdef int n = newton.model.n, m = newton.model.m
    cdef double* e = scratch.s
    cdef double degree = newton.model.cones.degree
    cdef double gap, mu, s_shift, z_shift
    start_at_center(newton.model)
    if TUNE_START == 0 or degree == 0 or (TUNE_START != 2 and not newton.model.cones.is_symmetric):
        return 0
    if not (newton.model.cones.set_scaling(point.s, point.z) and newton.factor()):
        return 0
    scale(n, -1, newton.model.form.q, newton.sides)
    newton.solve_at_fixed_tau(Sides(newton.zeros, newton.model.form.b, newton.zeros), primal)
    newton.solve_at_fixed_tau(Sides(newton.sides, newton.zeros, newton.zeros), scratch)
    copy(m, point.s, e)
    copy(n, primal.x, point.x)
    copy(m, primal.s, point.s)
    copy(m, scratch.z, point.z)
    cdef int begin = newton.model.cones.begin
    if TUNE_START == 2:
        mu = sqrt(max(dot(m, point.s, point.s) / degree, LEAST_SHIFT**2) * max(dot(m - begin, point.z + begin, point.z + begin) / degree, LEAST_SHIFT**2))
        newton.model.cones.smooth(point.s, point.z, TUNE_SM * mu)
    else:
        axpy(m, 1.5 * newton.model.cones.violation(point.s, newton.zeros), e, point.s)
        axpy(m, 1.5 * newton.model.cones.violation(point.z, newton.zeros), e, point.z)
        gap = dot(m, point.s, point.z)
        s_shift = TUNE_SM * 0.5 * gap / max(dot(m, e, point.z), 1e-300)
        z_shift = TUNE_SM * 0.5 * gap / max(dot(m, e, point.s), 1e-300)
        axpy(m, max(s_shift, LEAST_SHIFT), e, point.s)
        axpy(m, max(z_shift, LEAST_SHIFT), e, point.z)
    point.kappa = TUNE_KAPPA * dot(m, point.s, point.z) / degree
    if not isfinite(point.kappa + dot(n, point.x, point.x)):
        start_at_center(newton.model)
    return 0
