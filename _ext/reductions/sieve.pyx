"""Smaller semidefinite cones for a problem with no interior.

Where `Faces` shows a row and column of a matrix to be zero, their entries become equalities, for
presolve to work on. Their multipliers are then free, and may leave the dual matrix indefinite.
But each step's proof is a direction in which the multipliers can move at no cost, and which adds
D to that matrix. So the steps are undone from the last, each by a move that is long enough.

The move is long where the rest of the dual matrix is nearly singular. The dual optimum of such a
problem need not be attained, and then no short one exists.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport M_SQRT1_2, fabs, sqrt
from libc.string cimport memcpy

from ..form cimport SEMIDEFINITE, ConeLayout, ConicForm
from ..linalg.sparse cimport SparseMatrix, entry_count, row_length
from ..linalg.vector cimport copy, dot, fill_ints, norm_inf
from ..memory cimport Memory
from .chordal.pattern cimport svec_place
from .faces cimport Block, Entry, Faces, Step
from .reduction cimport Reduction

# A move is this many times as long as it has to be, which keeps the pivots clear of rounding.
cdef double SURPLUS = 2
# Each step that rests on another can square the multipliers, from about 1e15. A longer chain than
# this could overflow them, so such a problem is left as it is.
cdef int DEEPEST = 3
# Presolve can leave a zero on the diagonal, beside which no move is long enough. It becomes this
# share of the largest multiplier, an error far below any tolerance.
cdef double LEAST_DIAGONAL = 1e-14


@cython.final
cdef class Sieve(Reduction):
    cdef Memory memory
    cdef Faces faces
    cdef int* source  # of each reduced row
    # For each block that lost a vertex, a Cholesky factor of the dual matrix, by rows. It is on the
    # first `filled` of the block's vertices in `sequence`.
    cdef double** factor
    cdef int* filled
    cdef int* sequence

    def __init__(self, ConicForm form not None):
        Reduction.__init__(self, form)
        if not form.cones.has_kind(SEMIDEFINITE):
            return
        cdef Faces faces = Faces(form, DEEPEST)
        cdef Py_ssize_t k, n
        if faces.depth > DEEPEST:
            return
        for k in range(faces.block_count):
            if faces.block[k].lost and faces.block[k].row >= form.cones.start[0]:
                break
        else:
            return
        self.faces, self.memory = faces, Memory()
        self.factor = <double**> self.memory.allocate(faces.block_count, sizeof(double*))
        self.filled = self.memory.ints(faces.block_count)
        self.sequence = self.memory.ints(faces.vertex_count)
        for k in range(faces.block_count):
            n = faces.block[k].order
            if faces.block[k].lost:
                self.factor[k] = self.memory.doubles(n * n)
        self.rebuild(self.sort_rows())

    cdef ConeLayout sort_rows(self):
        """Fill `source` with the equalities, old and new, and then with the other rows."""
        cdef ConeLayout old = self.original.cones
        cdef Memory scratch = Memory()
        cdef int* is_equality = scratch.ints(self.original.m)
        cdef const int* level
        cdef int i, j, k, row, size, equalities = 0, inequalities = 0
        fill_ints(old.equalities, True, is_equality)
        for k in range(self.faces.block_count):
            row, level = self.faces.block[k].row, self.faces.level + self.faces.block[k].vertex
            for j in range(self.faces.block[k].order):
                for i in range(j, self.faces.block[k].order):
                    is_equality[row], row = level[i] or level[j], row + 1
        self.source = self.memory.ints(self.original.m)
        for i in range(self.original.m):
            if is_equality[i]:
                self.source[equalities], equalities = i, equalities + 1
            else:
                inequalities += i < old.start[0]
        row = equalities
        for i in range(self.original.m):
            if not is_equality[i]:
                self.source[row], row = i, row + 1
        cdef ConeLayout cones = ConeLayout(equalities, inequalities, old.count)
        for k in range(old.count):
            size = 0
            for i in range(old.start[k], old.start[k + 1]):
                size += not is_equality[i]
            if size > 0:
                cones.append(old.kind[k], size, old.alpha[k])
        return cones

    cdef int rebuild(self, ConeLayout cones) except -1:
        cdef ConicForm form = self.original
        cdef SparseMatrix A = SparseMatrix(form.m, form.n, entry_count(form.A))
        cdef int i, p, length
        for i in range(form.m):
            p, length = form.A.start[self.source[i]], row_length(form.A, self.source[i])
            memcpy(A.index + A.start[i], form.A.index + p, length * sizeof(int))
            copy(length, form.A.value + p, A.value + A.start[i])
            A.start[i + 1] = A.start[i] + length
        self.reduced = ConicForm(form.P, A, cones)
        self.reduced.constant = form.constant
        self.reduce(form.q, form.b, self.reduced.q, self.reduced.b)
        return 0

    cdef void restore(
        self, const double* x, const double* z, bint rays, double* full_x, double* full_z
    ) noexcept nogil:
        cdef int i, v
        cdef double typical = norm_inf(self.original.m, z)
        if self.reduced is self.original:
            Reduction.restore(self, x, z, rays, full_x, full_z)
            return
        copy(self.original.n, x, full_x)
        for i in range(self.original.m):
            full_z[self.source[i]] = z[i]
        fill_ints(self.faces.block_count, 0, self.filled)
        for v in range(self.faces.vertex_count):
            if self.faces.block[self.faces.block_of[v]].lost and not self.faces.level[v]:
                if not rays and full_z[self.row_of(v, v)] == 0:
                    full_z[self.row_of(v, v)] = LEAST_DIAGONAL * typical
                self.append(v, full_z)
        for i in range(self.faces.step_count - 1, -1, -1):
            self.undo(self.faces.step + i, typical, full_z)

    cdef void reduce(
        self, const double* full_x, const double* full_z, double* x, double* z
    ) noexcept nogil:
        cdef int i
        if self.reduced is self.original:
            Reduction.reduce(self, full_x, full_z, x, z)
            return
        copy(self.original.n, full_x, x)
        for i in range(self.original.m):
            z[i] = full_z[self.source[i]]

    cdef void undo(self, const Step* step, double typical, double* z) noexcept nogil:
        """Move until D outweighs the Schur complement on the step's vertices, by `typical` at
        least: a small pivot would call for longer moves later."""
        cdef const int* removed = self.faces.removed
        cdef const Entry* entry
        cdef int p, t, u
        cdef double lack = typical
        for t in range(step.begin, step.end):
            lack += self.write_row(removed[t], z)
            for u in range(step.begin, step.end):
                if self.faces.block_of[removed[t]] == self.faces.block_of[removed[u]]:
                    lack += fabs(z[self.row_of(removed[t], removed[u])])
        cdef double move = step.sign * SURPLUS * lack / step.least
        if step.row < 0:
            z[self.row_of(removed[step.begin], removed[step.begin])] += move
        else:
            z[step.row] += move
            for p in range(self.original.A.start[step.row], self.original.A.start[step.row + 1]):
                entry = self.faces.entry + self.original.A.index[p]
                z[entry.row] -= move * self.original.A.value[p] / entry.value
        for t in range(step.begin, step.end):
            self.append(removed[t], z)

    cdef double write_row(self, int v, const double* z) noexcept nogil:
        """Write vertex v's row after the factor's last, but for its pivot. Returns its square."""
        cdef int j, k = self.faces.block_of[v], count = self.filled[k]
        cdef Py_ssize_t n = self.faces.block[k].order
        cdef const int* sequence = self.sequence + self.faces.block[k].vertex
        cdef double* L = self.factor[k]
        cdef double* row = L + count * n
        for j in range(count):
            row[j] = M_SQRT1_2 * z[self.row_of(v, sequence[j])] - dot(j, row, L + j * n)
            if row[j] != 0:  # A certificate's rows of zeros have no pivot.
                row[j] /= L[j * n + j]
        return dot(count, row, row)

    cdef void append(self, int v, const double* z) noexcept nogil:
        cdef int k = self.faces.block_of[v], count = self.filled[k]
        cdef double diagonal = z[self.row_of(v, v)], pivot = diagonal - self.write_row(v, z)
        self.factor[k][count * (self.faces.block[k].order + <Py_ssize_t> 1)] = sqrt(
            max(pivot, DBL_EPSILON * diagonal)
        )
        self.sequence[self.faces.block[k].vertex + count] = v
        self.filled[k] = count + 1

    cdef inline int row_of(self, int u, int v) noexcept nogil:
        cdef const Block* block = self.faces.block + self.faces.block_of[u]
        return block.row + svec_place(block.order, u - block.vertex, v - block.vertex)
