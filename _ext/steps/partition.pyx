"""The side that the normal equations eliminate, and what each way of storing them would cost."""

cimport cython
from libc.math cimport frexp

from ..linalg.sparse cimport entry_count
from .nodes cimport LOW_RANK, Block
from .system cimport own_sign

# BLAS multiplies about this many times faster than a loop that goes through an index.
cdef double BLAS_SPEED = 16
# Passes over a withheld term in one iteration: its substitution, and two in each solve.
cdef double WITHHELD_PASSES = 20
# Eliminating free variables or equalities divides by their regularization, which costs accuracy.
# A side that does so must be this many times cheaper than one that does not.
cdef double WEAK_PENALTY = 10
# With fewer edges than this for each node, dense normal equations gain nothing. They need the
# second number to be worth that loss of accuracy.
cdef double LEAST_DEGREE = 6
cdef double LEAST_WEAK_DEGREE = 16
# The sparse augmented solver spends this much on each node and edge, its set-up shared out,
cdef double SPARSE_OVERHEAD = 8
# and multiplies long terms out at this speed.
cdef double BATCH_SPEED = 10


@cython.final
cdef class Partition:
    def __init__(self, ReducedSystem system not None, double side):
        cdef int c, best = LENGTH_CLASSES - 1
        cdef double least
        self.system, self.side = system, side
        self.memory = Memory()
        self.role = self.memory.ints(system.matrix.order)
        self.is_low_rank = self.memory.ints(system.matrix.order)
        self.length = self.memory.ints(system.matrix.order)
        with nogil:
            self.assign_roles()
            self.measure_terms()
            least = self.split_cost(best)
            for c in range(LENGTH_CLASSES - 1, 0, -1):
                if self.classes[c].count > 0 and self.split_cost(c) < least:
                    best, least = c, self.split_cost(c)
        self.split_length = 1 << (best - 1)
        self.penalty = WEAK_PENALTY if self.weak_count > 0 else 1

    cdef void assign_roles(self) noexcept nogil:
        cdef const double* sign = self.system.matrix.sign
        cdef const int* start = self.system.matrix.edges.start
        cdef const int* index = self.system.matrix.edges.index
        cdef const Block* block
        cdef int i, j, k, p, last
        for i in range(self.system.matrix.order):
            self.role[i] = EARLY if sign[i] == self.side else KEPT
        self.is_definite = True
        for i in range(self.system.nodes.plain_count + self.system.nodes.kept_count):
            if sign[i] == self.side:
                for p in range(start[i], start[i + 1]):
                    j = index[p]
                    if sign[j] == self.side:
                        self.role[i] = self.role[j] = KEPT
                        self.is_definite = False
        for k in range(self.system.nodes.form.cones.count):
            block = self.system.nodes.block + k
            if block.treatment == LOW_RANK:
                last = block.node + block.size
                self.is_low_rank[last] = self.is_low_rank[last + 1] = True
                if own_sign(block) == self.side:
                    self.role[last] = self.role[last + 1] = LATE
                    self.length[last] = self.length[last + 1] = block.reach
                else:
                    self.role[last] = self.role[last + 1] = EARLY

    cdef void measure_terms(self) noexcept nogil:
        cdef const int* start = self.system.matrix.edges.start
        cdef const int* index = self.system.matrix.edges.index
        cdef double length
        cdef int i, p, c
        for i in range(self.system.matrix.order):
            if self.role[i] == EARLY:
                self.length[i] += start[i + 1] - start[i]
            elif self.role[i] == KEPT:
                for p in range(start[i], start[i + 1]):
                    self.length[index[p]] += 1
        for i in range(self.system.matrix.order):
            if self.role[i] == KEPT:
                self.order += 1
                continue
            length = self.length[i]
            frexp(length, &c)
            self.classes[c].count += 1
            self.classes[c].squares += length * length
            self.classes[c].cubes += length * length * length
            self.entries += length
            self.weak_count += self.system.matrix.is_weak[i]

    cdef double split_cost(self, int first_withheld) noexcept nogil:
        """The factor is taken to cost as much as its cliques would by themselves."""
        cdef double order = self.order, squares = 0, cubes = 0, withheld = 0
        cdef int c
        for c in range(LENGTH_CLASSES):
            if c < first_withheld:
                squares += self.classes[c].squares
                cubes += self.classes[c].cubes
            else:
                withheld += self.classes[c].count
        return (
            self.entries + squares / 2 + min(cubes, order**3) / (6 * BLAS_SPEED)
            + withheld * (withheld + WITHHELD_PASSES) * (order + withheld)
        )

    cpdef double cost(self, Layout layout):
        cdef double order = self.order, total
        cdef int i, c
        if layout == SPARSE:
            return self.split_cost(LENGTH_CLASSES)
        if layout == SPLIT:
            frexp(self.split_length, &c)
            return self.split_cost(c)
        total = self.entries + order**2 + order**3 / (6 * BLAS_SPEED)
        for i in range(self.system.matrix.order):
            if self.role[i] != KEPT:
                total += (
                    order**2 / (2 * BLAS_SPEED) if suits_blas(self.length[i], order)
                    else (<double> self.length[i]) ** 2 / 2
                )
        return total


def dense_partition(ReducedSystem system not None):
    """Return the side on which `normal-dense` should beat the sparse augmented solver, or None."""
    cdef double nodes = system.matrix.order, edges = entry_count(system.matrix.edges), squares = 0
    cdef int c
    if edges <= LEAST_DEGREE * nodes:
        return None
    cdef Partition best = ranked_partitions(system, DENSE)[0]
    if best.weak_count > 0 and edges < LEAST_WEAK_DEGREE * nodes:
        return None
    for c in range(LENGTH_CLASSES):
        squares += best.classes[c].squares
    cdef double augmented = SPARSE_OVERHEAD * (nodes + edges) + squares / (2 * BATCH_SPEED)
    return best if best.cost(DENSE) <= augmented else None


def ranked_partitions(ReducedSystem system not None, Layout layout):
    """Return the sides, the better one first. One that is definite has no rival that is not."""
    cdef Partition variables = Partition(system, 1), rows = Partition(system, -1)
    if variables.is_definite != rows.is_definite:
        return [variables if variables.is_definite else rows]
    if variables.cost(layout) * variables.penalty < rows.cost(layout) * rows.penalty:
        return [variables, rows]
    return [rows, variables]
