"""The `augmented` step solver: LDL' of the quasi-definite system as it stands."""

cimport cython

from ..linalg.elimination cimport Elimination, choose_elimination
from ..linalg.ldl cimport SparseLDL
from ..linalg.symmetric cimport Graph
from .solver cimport StepSolver
from .system cimport ReducedSystem


@cython.final
cdef class AugmentedSolver(StepSolver):
    cdef SparseLDL ldl

    def __init__(self, ReducedSystem system not None):
        StepSolver.__init__(self, system, "augmented", "builtin")
        cdef Elimination elimination = choose_elimination(Graph(system.matrix))
        self.factor_flops, self.solve_flops = elimination.flops, 4 * elimination.entries
        self.ldl = SparseLDL(system.matrix, elimination)

    cdef int factor(self) except -1 nogil:
        return self.ldl.factor()

    cdef int solve(self, double* x, int count) except -1 nogil:
        self.ldl.solve(x, count)
        return 0
