"""The ordering and the symbolic factorization, handed from one method to the next."""

cimport cython
from libc.string cimport memcmp

from ..linalg.sparse cimport entry_count
from ..linalg.symmetric cimport SymmetricMatrix
from ..linalg.vector cimport copy
from ..steps.solver cimport StepSolver
from ..steps.system cimport ReducedSystem
from .method cimport Method


@cython.final
cdef class Analysis:
    """The step solver of a method that will not run again.

    Forms that differ only in their bounds have the same factored pattern. The augmented solver
    knows nothing of a system but its matrix, so it can serve them all.
    """

    cdef StepSolver solver

    def __init__(self, Method method not None):
        cdef StepSolver solver = method.newton.solver
        if (
            solver.name == "augmented"
            and solver.system.omitted_sign == 0
            and method.safeguards.sturdier_solver is None
        ):
            self.solver = solver

    def choose(self, choose_anew, ReducedSystem system not None):
        """The solver turned to a new system if it can be, and else `choose_anew(system)`."""
        cdef StepSolver solver = self.solver
        self.solver = None
        if solver is None or not can_stand_for(solver.system.matrix, system.matrix):
            solver = None  # Its factor must be freed before the next one is made.
            return choose_anew(system)
        cdef SymmetricMatrix matrix = solver.system.matrix
        copy(entry_count(matrix.edges), system.matrix.edges.value, matrix.edges.value)
        system.matrix, solver.system = matrix, system
        return solver, None


cdef bint can_stand_for(SymmetricMatrix old, SymmetricMatrix new):
    cdef int i
    if not (
        old.edges.has_pattern_of(new.edges)
        and old.group_count == new.group_count
        and memcmp(old.group_start, new.group_start, old.group_count * sizeof(int)) == 0
    ):
        return False
    for i in range(old.order):
        if old.sign[i] != new.sign[i] or old.is_leading[i] != new.is_leading[i]:
            return False
        # The old order may take a pivot early that has since lost its diagonal.
        if new.is_weak[i] and not old.is_weak[i]:
            return False
    return True
