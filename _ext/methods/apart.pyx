"""Steps of different lengths for the primal and the dual.

Each side then has a tau of its own. The model is homogeneous, so each is scaled to the common one.
With a quadratic objective, the dual residual gains P times the difference between the primal's x
and the x that the dual's length would have given.
"""

from ..linalg.bulk cimport combine, norm_inf
from ..linalg.sparse cimport entry_count


cdef bint write_parted_step(
    Embedding model, const Vector* step, Lengths lengths, double share, Vector* change
) noexcept nogil:
    cdef const Vector* point = &model.point
    cdef double tau = point.tau + lengths.common * step.tau
    cdef double primal = tau / (point.tau + lengths.primal * step.tau)
    cdef double dual = tau / (point.tau + lengths.dual * step.tau)
    cdef double along_primal = primal * lengths.primal, along_dual = dual * lengths.dual
    if entry_count(model.form.P) > 0:
        model.form.P.multiply(step.x, change.x)
        combine(model.n, primal - dual, model.Px, along_primal - along_dual, change.x, change.x)
        if not norm_inf(model.n, change.x) <= share * model.rd_norm:
            return False
    combine(model.n, primal - 1, point.x, along_primal, step.x, change.x)
    combine(model.m, primal - 1, point.s, along_primal, step.s, change.s)
    combine(model.m, dual - 1, point.z, along_dual, step.z, change.z)
    change.tau, change.kappa = lengths.common * step.tau, lengths.common * step.kappa
    return True
