"""The `augmented` step solver: LDL' of the quasi-definite system as it stands."""

cimport cython

from ..linalg.cholesky cimport SparseCholesky
from ..linalg.dense cimport DenseCholesky, dense_bytes
from ..linalg.sparse cimport entry_count
from ..linalg.symmetric cimport SymmetricMatrix
from ..memory cimport Memory
from .solver cimport StepSolver
from .system cimport ReducedSystem

from .budget import require_memory

# With this share of its entries present, no ordering saves a matrix as much as it costs.
cdef double DENSE_SHARE = 0.45
# Beyond this order an ordering is cheap beside the factorizations, and pays up to a larger share.
cdef int LARGE_ORDER = 1000
cdef double LARGE_DENSE_SHARE = 0.85
# Below this order, plain loops beat the calls to LAPACK.
cdef int LEAST_DENSE_ORDER = 32
# The system has next to no static regularization, which would spoil all its small eigenvalues.
# These floors, for data scaled to 1, touch only the few pivots that need them.
cdef double LEAST_PIVOT = 1e-13
cdef double SUBSTITUTE_PIVOT = 1e-8

cdef enum:
    RANKS = 6  # three stages of two signs, as `rank_of` numbers them


def augmented_solver(ReducedSystem system not None, bint by_cholmod=False, bint may_be_dense=True):
    """Return the sparse or the dense solver, whichever suits the matrix."""
    cdef double order = system.matrix.order, edges = entry_count(system.matrix.edges)
    cdef double share = LARGE_DENSE_SHARE if order > LARGE_ORDER else DENSE_SHARE
    if may_be_dense and order >= LEAST_DENSE_ORDER and edges >= share * order * order / 2:
        return DenseAugmentedSolver(system)
    return AugmentedSolver(system, by_cholmod)


@cython.final
cdef class AugmentedSolver(StepSolver):
    cdef SparseCholesky cholesky

    def __init__(self, ReducedSystem system not None, bint by_cholmod=False):
        self.cholesky = SparseCholesky(system.matrix, by_cholmod)
        StepSolver.__init__(
            self, system, "augmented", "cholmod" if self.cholesky.by_cholmod else "builtin"
        )
        require_memory(self.name, self.cholesky.size())
        self.factor_flops = self.cholesky.elimination.flops
        self.solve_flops = 4 * self.cholesky.elimination.entries
        self.cholesky.least_pivot, self.cholesky.substitute_pivot = LEAST_PIVOT, SUBSTITUTE_PIVOT
        self.cholesky.allocate()
        if not by_cholmod:  # Only a stand-in for CHOLMOD would need the graph again.
            self.cholesky.elimination = None

    cdef int factor(self) except -1 nogil:
        cdef bint was_by_cholmod = self.cholesky.by_cholmod
        cdef int succeeded = self.cholesky.factor()
        if self.cholesky.by_cholmod != was_by_cholmod:
            with gil:
                self.factorization = "cholmod" if self.cholesky.by_cholmod else "builtin"
        return succeeded

    cdef int solve(self, double* x, int count) except -1 nogil:
        self.cholesky.solve(x, count)
        return 0


@cython.final
cdef class DenseAugmentedSolver(StepSolver):
    cdef Memory memory
    cdef DenseCholesky cholesky
    cdef int* place
    cdef double* permuted

    def __init__(self, ReducedSystem system not None):
        StepSolver.__init__(self, system, "augmented", "lapack")
        cdef SymmetricMatrix matrix = system.matrix
        cdef int g, i, rank, placed = 0
        cdef double order = matrix.order
        require_memory(self.name, dense_bytes(order))
        self.factor_flops, self.solve_flops = order**3 / 3, 2 * order**2
        self.memory = Memory()
        self.cholesky = DenseCholesky(matrix.order)
        self.cholesky.pivots.least, self.cholesky.pivots.substitute = LEAST_PIVOT, SUBSTITUTE_PIVOT
        self.place = self.memory.ints(matrix.order)
        self.permuted = self.memory.doubles(matrix.order)
        for rank in range(RANKS):
            for g in range(matrix.group_count):
                if rank_of(matrix, matrix.group_start[g]) == rank:
                    for i in range(matrix.group_start[g], matrix.group_start[g + 1]):
                        self.place[i], self.cholesky.sign[placed] = placed, matrix.sign[i]
                        placed += 1

    cdef int factor(self) except -1 nogil:
        self.cholesky.load(self.system.matrix, self.place, 1)
        return self.cholesky.factor()

    cdef int solve(self, double* x, int count) except -1 nogil:
        cdef int i
        for _ in range(count):
            for i in range(self.cholesky.order):
                self.permuted[self.place[i]] = x[i]
            self.cholesky.solve(self.permuted, 1)
            for i in range(self.cholesky.order):
                x[i] = self.permuted[self.place[i]]
            x += self.cholesky.order
        return 0


cdef int rank_of(SymmetricMatrix matrix, int node) noexcept:
    """Leading nodes go first, and weak ones wait until their neighbours have given them a pivot.
    Within each of the three stages, equal signs stay together."""
    cdef int stage = 0 if matrix.is_leading[node] else 2 if matrix.is_weak[node] else 1
    return 2 * stage + ((matrix.sign[node] > 0) != (stage == 2))
