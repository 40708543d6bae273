"""Sparse supernodal LDL' with signed pivot repair.

A supernode with few rows pushes its update to its ancestors through a stored map. All other updates
are fetched by the ancestor. The team takes the parts of the tree side by side, and then the trunk.
"""

cimport cython
from libc.math cimport fabs, isfinite

from ..memory cimport doubles_of
from ..team cimport grain_for, run_stretches, run_tasks
from ..watch cimport halts, present_watch
from .elimination cimport Elimination, choose_elimination
from .panel cimport accept_pivot, factor_panel
from .simd cimport OVERRUN
from .sparse cimport entry_count
from .substitution cimport backward, forward
from .supernodes cimport first_column
from .symmetric cimport Graph
from .updates cimport scatter_column
from .vector cimport copy, dot, fill

import numpy as np

# A factorization with no supernode this tall is too quick to need a look at the time limit.
cdef int WATCHED_HEIGHT = 200

cdef enum:
    # Up to this width, plain loops finish a short supernode before the vector kernels have started.
    NARROW_WIDTH = 3


cdef struct Factor:
    Pivots pivots
    const int* rows
    const int* targets
    double* values


@cython.final
cdef class SparseLDL:
    def __init__(self, SymmetricMatrix matrix not None, Elimination elimination=None):
        if elimination is None:
            elimination = choose_elimination(Graph(matrix))
        self.matrix = matrix
        self.structure = Supernodes(matrix, elimination)
        self.updates = Updates(self.structure)
        self.has_repeats = elimination.graph.had_repeats
        cdef int j, n = matrix.order
        self.memory = Memory()
        self.values = self.memory.doubles(<Py_ssize_t> self.structure.storage + OVERRUN)
        self.inverse_pivots = self.memory.doubles(n)
        self.permuted = self.memory.doubles(2 * self.structure.extent)
        self.work = self.memory.doubles(
            2 * <Py_ssize_t> self.structure.tallest * self.updates.members
        )
        cdef double* sign = self.memory.doubles(n)
        for j in range(n):
            sign[j] = matrix.sign[self.structure.node[j]]
        self.pivots = Pivots(sign, self.memory.doubles(n), self.memory.doubles(n), 0, 0)
        self.updates.values, self.updates.pivots = self.values, &self.pivots

    def solved(self, rhs):
        """Factor, and return the solution for a vector or for the two rows of a matrix."""
        x = np.array(rhs, dtype=float, order="C")
        if not self.factor():
            raise FloatingPointError("the factorization is not finite")
        self.solve(doubles_of(x, x.ndim * self.matrix.order), x.ndim)
        return x

    cdef bint factor(self) noexcept nogil:
        cdef int count = self.structure.count, edges = entry_count(self.matrix.edges)
        run_stretches(count, grain_for(count, self.structure.storage), load_diagonal, <void*> self)
        run_stretches(
            edges, grain_for(edges, 0 if self.has_repeats else edges), load_edges, <void*> self
        )
        self.watch = present_watch()
        run_tasks(self.structure.parts, factor_task, <void*> self, self.updates.members)
        self.factor_part(self.structure.parts, 0)
        return isfinite(dot(self.matrix.order, self.pivots.value, self.pivots.sign))

    cdef void factor_part(self, int part, int member) noexcept nogil:
        cdef const Supernode* s
        cdef Factor factor = Factor(
            self.pivots, self.structure.rows, self.structure.targets, self.values
        )
        cdef int k
        for k in range(self.structure.part_start[part], self.structure.part_start[part + 1]):
            s = self.structure.supernode + k
            if s.width + s.below > WATCHED_HEIGHT and halts(self.watch):
                return
            if self.structure.update_start[k] < self.structure.update_start[k + 1]:
                self.updates.fetch(k, member)
            if s.width == 1:
                eliminate_column(&factor, s)
            elif s.width <= NARROW_WIDTH and s.pushed == s.below:
                eliminate_narrow(&factor, s)
            else:
                factor_panel(
                    self.values + s.panel, s.width + s.below, s.width, s.first, &self.pivots,
                    self.updates.desk[member].work, self.updates.stride, self.updates.members,
                )
                self.push(s)
        for k in range(first_column(self.structure, part), first_column(self.structure, part + 1)):
            self.inverse_pivots[k] = 1 / self.pivots.value[k]

    cdef void push(self, const Supernode* s) noexcept nogil:
        """Pass the mapped part of a finished supernode's update on, and add to those masses."""
        cdef const int* rows = self.structure.rows + s.rows
        cdef const int* targets = self.structure.targets + max(s.targets, 0)
        cdef const double* a = self.values + s.panel + s.width
        cdef const double* d = self.pivots.value + s.first
        cdef double mass
        cdef int j, k, lda = s.width + s.below
        for j in range(s.pushed):
            mass = 0
            for k in range(s.width):
                mass += a[k * lda + j] * a[k * lda + j] * fabs(d[k])
            self.pivots.mass[rows[j]] += mass
            scatter_column(s.below - j, s.width, a + j, a + j, lda, d, targets, self.values)
            targets += s.below - j

    cdef void solve(self, double* x, int count) noexcept nogil:
        self.x, self.count, self.is_whole = x, count, True
        self.sweep_forward()
        self.sweep_backward()

    cdef void substitute(self, double* x, int count, bint transposed) noexcept nogil:
        cdef int r, n = self.matrix.order
        self.count, self.is_whole = count, False
        for r in range(count):
            copy(n, x + r * n, self.permuted + r * self.structure.extent)
        if transposed:
            self.sweep_backward()
        else:
            self.sweep_forward()
        for r in range(count):
            copy(n, self.permuted + r * self.structure.extent, x + r * n)

    cdef void sweep_forward(self) noexcept nogil:
        run_tasks(self.structure.parts, forward_task, <void*> self, self.updates.members)
        self.forward_part(self.structure.parts, 0)

    cdef void sweep_backward(self) noexcept nogil:
        self.backward_part(self.structure.parts, 0)
        run_tasks(self.structure.parts, backward_task, <void*> self, self.updates.members)

    cdef void forward_part(self, int part, int member) noexcept nogil:
        """A part collects what it owes the trunk under its aliases, and the trunk adds those up."""
        cdef const int* node = self.structure.node
        cdef const int* alias_start = self.structure.alias_start + part
        cdef const int* aliased = self.structure.aliased
        cdef const double* x
        cdef double* y
        cdef int j, r, n = self.matrix.order
        cdef int begin = first_column(self.structure, part)
        cdef int end = first_column(self.structure, part + 1) if self.is_whole else begin
        for r in range(self.count):
            x, y = self.x + r * n, self.permuted + r * self.structure.extent
            for j in range(begin, end):
                y[j] = x[node[j]]
            if part < self.structure.parts:
                fill(alias_start[1] - alias_start[0], 0, y + n + alias_start[0])
            else:
                for j in range(alias_start[0]):
                    y[aliased[j]] += y[n + j]
        forward(
            self.structure, part, self.values, self.permuted, self.count,
            self.work + 2 * member * self.structure.tallest,
        )

    cdef void backward_part(self, int part, int member) noexcept nogil:
        cdef const int* node = self.structure.node
        cdef const int* alias_start = self.structure.alias_start + part
        cdef double* x
        cdef double* y
        cdef int j, r, n = self.matrix.order
        cdef int begin = first_column(self.structure, part)
        cdef int end = first_column(self.structure, part + 1) if self.is_whole else begin
        for r in range(self.count):
            y = self.permuted + r * self.structure.extent
            for j in range(begin, end):
                y[j] *= self.inverse_pivots[j]
            if part < self.structure.parts:
                for j in range(alias_start[0], alias_start[1]):
                    y[n + j] = y[self.structure.aliased[j]]
        backward(
            self.structure, part, self.values, self.permuted, self.count,
            self.work + 2 * member * self.structure.tallest,
        )
        for r in range(self.count):
            x, y = self.x + r * n, self.permuted + r * self.structure.extent
            for j in range(begin, end):
                x[node[j]] = y[j]


cdef void factor_task(void* ldl, int part, int member) noexcept nogil:
    (<SparseLDL> ldl).factor_part(part, member)


cdef void forward_task(void* ldl, int part, int member) noexcept nogil:
    (<SparseLDL> ldl).forward_part(part, member)


cdef void backward_task(void* ldl, int part, int member) noexcept nogil:
    (<SparseLDL> ldl).backward_part(part, member)


cdef double load_diagonal(void* ldl, int begin, int end) noexcept nogil:
    """Clear these supernodes, and give them the matrix's diagonal."""
    cdef const Supernode* s = (<SparseLDL> ldl).structure.supernode
    cdef const int* node = (<SparseLDL> ldl).structure.node
    cdef const double* diagonal = (<SparseLDL> ldl).matrix.diagonal
    cdef double* values = (<SparseLDL> ldl).values
    cdef double* mass = (<SparseLDL> ldl).pivots.mass
    cdef int k, j, last = (<SparseLDL> ldl).structure.storage
    if end < (<SparseLDL> ldl).structure.count:
        last = s[end].panel
    if begin < end:
        fill(last - s[begin].panel, 0, values + s[begin].panel)
    for k in range(begin, end):
        for j in range(s[k].width):
            values[s[k].panel + j * (s[k].width + s[k].below + 1)] = diagonal[node[s[k].first + j]]
            mass[s[k].first + j] = fabs(diagonal[node[s[k].first + j]])
    return 0


cdef double load_edges(void* ldl, int begin, int end) noexcept nogil:
    cdef const int* slot = (<SparseLDL> ldl).structure.edge_slot
    cdef const double* edge = (<SparseLDL> ldl).matrix.edges.value
    cdef double* values = (<SparseLDL> ldl).values
    cdef int p
    for p in range(begin, end):
        values[slot[p]] += edge[p]
    return 0


cdef inline void eliminate_column(Factor* f, const Supernode* s) noexcept nogil:
    """Factor a supernode of one column and push its update, in one sweep. Most are like that."""
    if s.pushed < s.below or s.below > 4:
        eliminate(f, s, 1, s.below, s.pushed)
    elif s.below == 1:  # Constant sizes let the compiler unroll the common cases.
        eliminate(f, s, 1, 1, 1)
    elif s.below == 2:
        eliminate(f, s, 1, 2, 2)
    elif s.below == 3:
        eliminate(f, s, 1, 3, 3)
    elif s.below == 4:
        eliminate(f, s, 1, 4, 4)
    else:
        eliminate(f, s, 1, 0, 0)


cdef void eliminate_narrow(Factor* f, const Supernode* s) noexcept nogil:
    if s.width == 2:
        eliminate(f, s, 2, s.below, s.below)
    else:
        eliminate(f, s, NARROW_WIDTH, s.below, s.below)


cdef inline void eliminate(
    Factor* f, const Supernode* s, int width, int below, int pushed
) noexcept nogil:
    cdef const int* rows = f.rows + s.rows
    cdef const int* targets = f.targets + max(s.targets, 0)
    cdef double* a = f.values + s.panel
    cdef double inverse[<int> NARROW_WIDTH]
    cdef double multiplier[<int> NARROW_WIDTH]
    cdef double total, share
    cdef Py_ssize_t i, j, k, lda = width + below
    for k in range(width):
        inverse[k] = 1 / accept_pivot(&f.pivots, s.first + k, a[k * lda + k])
        for j in range(k + 1, width):
            share = a[k * lda + j] * inverse[k]
            f.pivots.mass[s.first + j] += fabs(share * a[k * lda + j])
            for i in range(j, lda):
                a[j * lda + i] -= share * a[k * lda + i]
            a[k * lda + j] = share
    a += width
    for j in range(pushed):
        multiplier[0] = a[j] * inverse[0]
        total = fabs(multiplier[0] * a[j])
        for k in range(1, width):
            multiplier[k] = a[k * lda + j] * inverse[k]
            total += fabs(multiplier[k] * a[k * lda + j])
        f.pivots.mass[rows[j]] += total
        for i in range(j, below):
            total = multiplier[0] * a[i]
            for k in range(1, width):
                total += multiplier[k] * a[k * lda + i]
            f.values[targets[i - j]] -= total
        targets += below - j
        for k in range(width):
            a[k * lda + j] = multiplier[k]
    for j in range(pushed, below):
        for k in range(width):
            a[k * lda + j] *= inverse[k]
