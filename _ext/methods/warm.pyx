"""The warm start of Chen, Goulart and Jones (2025)."""

from libc.math cimport fabs

from ..linalg.vector cimport combine, fill
from .embedding cimport Vector

cdef double WARM_SHARE = 1
cdef double WARM_LEAST = 1e-10


cdef void start_warm(Embedding model, double* scratch) noexcept nogil:
    cdef Vector* point = &model.point
    cdef int equalities = model.cones.begin
    point.tau, point.kappa = 1, 0
    model.form.A.multiply(point.x, point.s)
    combine(model.m, 1, model.form.b, -1, point.s, point.s)
    fill(equalities, 0, point.s)
    model.measure()
    fill(model.m, 0, scratch)
    cdef double residual = max(
        model.rd_norm, model.rp_norm, model.cones.violation(point.s, scratch), fabs(model.mu)
    )
    point.kappa = max(WARM_SHARE * residual, WARM_LEAST)
    model.cones.smooth(point.s, point.z, point.kappa)
