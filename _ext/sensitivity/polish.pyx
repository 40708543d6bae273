"""The polished solution in the caller's own terms."""

cimport cython
from libc.math cimport INFINITY, fabs

from ..linalg.sparse cimport row_length, row_terms
from ..linalg.vector cimport norm_inf
from ..methods.method cimport Method
from ..methods.referee cimport Measures, Referee
from ..reductions.reduction cimport Reduction
from ..watch cimport Watch
from .polisher cimport Polisher


def polished(Method method not None, double seconds):
    """The point and the measures that polishing the method's last iterate gives, or None.

    The method is left at another iterate. After these seconds, it gives up.
    """
    cdef Polisher polisher = Polisher(method)
    cdef Referee referee = method.stopping.referee
    cdef Reduction reduction = referee.reduction
    cdef Measures measures
    cdef Watch watch = Watch(seconds)
    # A sturdier step solver can cost many times the solve, which more digits are not worth.
    sturdier_solver, method.safeguards.sturdier_solver = method.safeguards.sturdier_solver, None
    try:
        with watch, nogil:
            polisher.follow()
    finally:
        method.safeguards.sturdier_solver = sturdier_solver
    if watch.is_halted or polisher.error == INFINITY:
        return None
    referee.load(referee.standard, Exact(reduction, referee))
    try:
        with nogil:
            polisher.recall()
            measures = referee.measure(polisher.point, polisher.system.projection.z, 1)
    finally:
        referee.load(referee.standard, reduction)
    return referee.point(), measures


@cython.final
cdef class Exact(Reduction):
    """A reduction whose way back also undoes what its rounding does to complementarity."""

    cdef Reduction inner

    def __init__(self, Reduction inner, Referee referee):
        self.inner, self.original, self.reduced = inner, referee.form, inner.reduced

    cdef void restore(
        self, const double* x, const double* z, bint rays, double* full_x, double* full_z
    ) noexcept nogil:
        """Of each inequality's slack and multiplier, the one that matters less becomes zero."""
        self.inner.restore(x, z, rays, full_x, full_z)
        cdef const int* start = self.original.A.start
        cdef const double* value = self.original.A.value
        cdef double slack, size, force, b
        cdef double costs = 1 + norm_inf(self.original.n, self.original.q)
        cdef int i
        for i in range(self.original.cones.equalities, self.original.cones.start[0]):
            if full_z[i] == 0:
                continue
            b = self.original.b[i]
            slack = b - row_terms(self.original.A, i, full_x, &size)
            force = full_z[i] * norm_inf(row_length(self.original.A, i), value + start[i])
            if force / costs < max(slack, 0.0) / (1 + size + fabs(b)):
                full_z[i] = 0
            elif row_length(self.original.A, i) == 1:
                full_x[self.original.A.index[start[i]]] = b / value[start[i]] + 0.0  # never -0
