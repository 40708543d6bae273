"""How an iteration's time divides between our own loops and BLAS."""

from libc.math cimport sqrt

from ..cones.semidefinite cimport SemidefiniteCones
from ..linalg.sparse cimport entry_count
from ..steps.solver cimport StepSolver
from .newton cimport Newton

# Everything is counted in the time of one flop of a large dense factorization.
cdef double ROW_FLOPS = 2000
cdef double ENTRY_FLOPS = 200
cdef double SOLVE_FLOPS = 40
# The eigenvalue and matrix products on a semidefinite cone, over its order cubed.
cdef double SEMIDEFINITE_FLOPS = 30


def workload(Newton newton not None):
    """Returns the flops of our own loops, and those that BLAS might share among its threads."""
    cdef StepSolver solver = newton.solver
    cdef SemidefiniteCones matrices = newton.model.cones.matrices
    cdef double entries = entry_count(newton.model.form.A) + entry_count(newton.model.form.P)
    cdef double own = ROW_FLOPS * newton.model.m + ENTRY_FLOPS * entries, blas = 0
    cdef int k, rows = 0
    if solver.factorization == "builtin":
        own += solver.factor_flops + SOLVE_FLOPS * solver.solve_flops
    else:
        blas = solver.factor_flops
    if matrices is not None:
        for k in range(matrices.count):
            rows = max(rows, matrices.start[k + 1] - matrices.start[k])
        blas += SEMIDEFINITE_FLOPS * sqrt(2.0 * rows) ** 3
    return own, blas
