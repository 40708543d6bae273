"""Sparse supernodal LDL' with signed pivot repair.

A supernode with few rows pushes its update to its ancestors through a stored map. All other
updates are fetched by the ancestor: by plain loops if they are thin, by BLAS if they are wide, and
in batches, through BLAS as well, if they are thin but cover most of the ancestor.
"""

cimport cython
from libc.math cimport fabs, isfinite

from ..memory cimport doubles_of
from .elimination cimport Elimination, choose_elimination
from .panel cimport accept_pivot, factor_panel, subtract_update
from .sparse cimport entry_count
from .substitution cimport backward, forward
from .supernodes cimport locate_rows
from .symmetric cimport Graph
from .vector cimport dot, fill

import numpy as np

cdef enum:
    # Multiplications from which a call to BLAS repays its overhead.
    BLAS_WORK = 400
    # Descendants up to this wide run BLAS far below its speed, so they are batched.
    THIN_WIDTH = 8
    BATCH_WIDTH = 96
    # A batch multiplies zeros too: an update joins if it covers 1 / BATCH_WASTE of the ancestor.
    BATCH_WASTE = 6


@cython.final
cdef class SparseLDL:
    def __init__(self, SymmetricMatrix matrix not None, Elimination elimination=None):
        if elimination is None:
            elimination = choose_elimination(Graph(matrix))
        self.matrix = matrix
        self.structure = Supernodes(matrix, elimination)
        cdef int j, n = matrix.order
        cdef Py_ssize_t tallest = self.structure.tallest, widest = self.structure.widest
        self.memory = Memory()
        self.values = self.memory.doubles(self.structure.storage)
        self.inverse_pivots = self.memory.doubles(n)
        self.permuted = self.memory.doubles(2 * n)
        self.product = self.memory.doubles(tallest * widest)
        self.work = self.memory.doubles(max(widest * max(widest, BATCH_WIDTH), tallest))
        self.position = self.memory.ints(n)
        self.relative = self.memory.ints(tallest)
        self.batch = self.memory.doubles(tallest * BATCH_WIDTH)
        self.batch_pivots = self.memory.doubles(BATCH_WIDTH)
        cdef double* sign = self.memory.doubles(n)
        for j in range(n):
            sign[j] = matrix.sign[self.structure.node[j]]
        self.pivots = Pivots(
            sign, self.memory.doubles(n), self.memory.doubles(n), 0, 0
        )

    def solved(self, rhs):
        """Factor, and return the solution for a vector or for the two rows of a matrix."""
        x = np.array(rhs, dtype=float, order="C")
        if not self.factor():
            raise FloatingPointError("the factorization is not finite")
        self.solve(doubles_of(x, x.ndim * self.matrix.order), x.ndim)
        return x

    cdef bint factor(self) noexcept nogil:
        cdef const Supernode* s
        cdef int k, height
        self.load()
        for k in range(self.structure.count):
            s = self.structure.supernode + k
            if self.structure.update_start[k] < self.structure.update_start[k + 1]:
                self.fetch_updates(k)
            if s.width == 1 and s.targets >= 0:
                eliminate_column(
                    &self.pivots, s, self.structure.rows, self.structure.targets, self.values
                )
            else:
                height = s.width + s.below
                factor_panel(
                    self.values + s.panel, height, height, s.width, s.first, &self.pivots, self.work
                )
                self.pass_on(s)
        for k in range(self.matrix.order):
            self.inverse_pivots[k] = 1 / self.pivots.value[k]
        return isfinite(dot(self.matrix.order, self.pivots.value, self.pivots.sign))

    cdef void solve(self, double* x, int count) noexcept nogil:
        cdef const int* node = self.structure.node
        cdef double* y = self.permuted
        cdef int j, r, n = self.matrix.order
        for r in range(count):
            for j in range(n):
                y[r * n + j] = x[r * n + node[j]]
        forward(self.structure, self.values, y, count, self.work)
        for r in range(count):
            for j in range(n):
                y[r * n + j] *= self.inverse_pivots[j]
        backward(self.structure, self.values, y, count, self.work)
        for r in range(count):
            for j in range(n):
                x[r * n + node[j]] = y[r * n + j]

    cdef void load(self) noexcept nogil:
        cdef const int* slot = self.structure.edge_slot
        cdef const double* edge = self.matrix.edges.value
        cdef const Supernode* s
        cdef double diagonal
        cdef int k, j, p
        fill(self.structure.storage, 0, self.values)
        for p in range(entry_count(self.matrix.edges)):
            self.values[slot[p]] += edge[p]
        for k in range(self.structure.count):
            s = self.structure.supernode + k
            for j in range(s.width):
                diagonal = self.matrix.diagonal[self.structure.node[s.first + j]]
                self.values[s.panel + j * (s.width + s.below + 1)] = diagonal
                self.pivots.mass[s.first + j] = fabs(diagonal)

    cdef void fetch_updates(self, int k) noexcept nogil:
        cdef const Supernode* target = self.structure.supernode + k
        cdef const Supernode* source
        cdef const Update* update
        cdef Py_ssize_t area, target_area = target.width * (target.width + target.below)
        cdef int p, i, height
        cdef const int* rows
        cdef bint is_crowded = (
            self.structure.update_start[k + 1] - self.structure.update_start[k] >= THIN_WIDTH
            and target.width >= THIN_WIDTH
        )
        locate_rows(target, self.structure.rows, self.position)
        for p in range(self.structure.update_start[k], self.structure.update_start[k + 1]):
            update = self.structure.updates + p
            source = self.structure.supernode + update.source
            rows = self.structure.rows + source.rows + update.skipped
            height = source.below - update.skipped
            for i in range(height):
                self.relative[i] = self.position[rows[i]]
            area = height * update.count
            if is_crowded and source.width <= THIN_WIDTH and BATCH_WASTE * area >= target_area:
                self.add_to_batch(update, target)
            elif source.width > 2 and area * source.width >= BLAS_WORK:
                self.update_by_blas(update, target)
            else:
                self.update_plainly(update, target)
        self.flush_batch(target)

    cdef void add_to_batch(self, const Update* update, const Supernode* target) noexcept nogil:
        cdef const Supernode* s = self.structure.supernode + update.source
        cdef int j, i, height = target.width + target.below
        cdef const double* column
        cdef double* out
        if self.batch_width + s.width > BATCH_WIDTH:
            self.flush_batch(target)
        for j in range(s.width):
            column = self.values + s.panel + j * (s.width + s.below) + s.width + update.skipped
            out = self.batch + <Py_ssize_t> self.batch_width * height
            fill(height, 0, out)
            for i in range(s.below - update.skipped):
                out[self.relative[i]] = column[i]
            self.batch_pivots[self.batch_width] = self.pivots.value[s.first + j]
            self.batch_width += 1

    cdef void flush_batch(self, const Supernode* target) noexcept nogil:
        cdef int height = target.width + target.below
        if self.batch_width > 0:
            subtract_update(
                height, target.width, self.batch_width, self.batch, height, self.batch_pivots,
                1, self.values + target.panel, height, self.work,
            )
            self.batch_width = 0

    cdef void update_by_blas(self, const Update* update, const Supernode* target) noexcept nogil:
        cdef const Supernode* s = self.structure.supernode + update.source
        cdef const double* a = self.values + s.panel + s.width + update.skipped
        cdef const double* d = self.pivots.value + s.first
        cdef const int* relative = self.relative
        cdef int i, j, height = s.below - update.skipped, ldc = target.width + target.below
        cdef double* panel = self.values + target.panel
        cdef const double* column
        cdef double* out
        if relative[height - 1] - relative[0] == height - 1:  # the rows are consecutive
            subtract_update(
                height, update.count, s.width, a, s.width + s.below, d,
                1, panel + relative[0] * (ldc + 1), ldc, self.work,
            )
            return
        subtract_update(
            height, update.count, s.width, a, s.width + s.below, d,
            0, self.product, height, self.work,
        )
        for j in range(update.count):
            column, out = self.product + j * height, panel + relative[j] * ldc
            for i in range(j, height):
                out[relative[i]] += column[i]

    cdef void update_plainly(self, const Update* update, const Supernode* target) noexcept nogil:
        cdef const Supernode* s = self.structure.supernode + update.source
        cdef const double* a = self.values + s.panel + s.width + update.skipped
        cdef int j, height = s.below - update.skipped, ldc = target.width + target.below
        for j in range(update.count):
            scatter_column(
                height - j, s.width, a + j, s.width + s.below, self.pivots.value + s.first,
                self.relative + j, self.values + target.panel + self.relative[j] * ldc,
            )

    cdef void pass_on(self, const Supernode* s) noexcept nogil:
        """Add a finished supernode to the masses below it, and push its update if it is mapped."""
        cdef const int* rows = self.structure.rows + s.rows
        cdef const double* a = self.values + s.panel + s.width
        cdef const double* d = self.pivots.value + s.first
        cdef const double* column
        cdef const int* targets
        cdef int i, j, lda = s.width + s.below
        for j in range(s.width):
            column = a + j * lda
            for i in range(s.below):
                self.pivots.mass[rows[i]] += column[i] * column[i] * fabs(d[j])
        if s.targets >= 0:
            targets = self.structure.targets + s.targets
            for j in range(s.below):
                scatter_column(s.below - j, s.width, a + j, lda, d, targets, self.values)
                targets += s.below - j


cdef inline void eliminate_column(
    Pivots* pivots, const Supernode* s, const int* rows, const int* targets, double* values
) noexcept nogil:
    """Factor a mapped supernode of one column and pass it on, in one sweep. Most are like that."""
    cdef double* a = values + s.panel + 1
    cdef double multiplier, inverse = 1 / accept_pivot(pivots, s.first, values[s.panel])
    cdef int i, j
    rows, targets = rows + s.rows, targets + s.targets
    for j in range(s.below):
        multiplier = a[j] * inverse
        pivots.mass[rows[j]] += fabs(multiplier * a[j])
        for i in range(j, s.below):
            values[targets[0]] -= multiplier * a[i]
            targets += 1
        a[j] = multiplier


cdef inline void scatter_column(
    int height, int depth, const double* a, int lda, const double* d, const int* place, double* out
) noexcept nogil:
    """out[place] -= A D A[0]', three columns of A at a time."""
    cdef double f0, f1, f2
    cdef int i
    while depth >= 3:
        f0, f1, f2 = a[0] * d[0], a[lda] * d[1], a[2 * lda] * d[2]
        for i in range(height):
            out[place[i]] -= f0 * a[i] + f1 * a[lda + i] + f2 * a[2 * lda + i]
        a, d, depth = a + 3 * lda, d + 3, depth - 3
    if depth == 2:
        f0, f1 = a[0] * d[0], a[lda] * d[1]
        for i in range(height):
            out[place[i]] -= f0 * a[i] + f1 * a[lda + i]
    elif depth == 1:
        f0 = a[0] * d[0]
        for i in range(height):
            out[place[i]] -= f0 * a[i]
