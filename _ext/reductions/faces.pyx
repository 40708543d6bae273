"""The tests of the sieve of Zhu, Pataki and Tran-Dinh (2019)."""

cimport cython
from libc.math cimport INFINITY, M_SQRT1_2, copysign, fabs, sqrt

from ..cones.spectrum cimport Eigensolver
from ..form cimport SEMIDEFINITE, ConeLayout
from ..linalg.sparse cimport SparseMatrix, row_length
from ..watch cimport require_time

# With its least eigenvalue below this share of its largest entry, D may be singular in truth.
cdef double DEFINITE = 1e-8


@cython.final
cdef class Faces:
    def __init__(self, ConicForm form not None, int deepest):
        cdef ConeLayout cones = form.cones
        cdef int i, k, v, row, vertices = cones.inequalities
        cdef bint changed = True
        for k in range(cones.count):
            if cones.kind[k] == SEMIDEFINITE:
                vertices += order_of(cones, k)
        self.form, self.memory = form, Memory()
        self.block = <Block*> self.memory.allocate(cones.inequalities + cones.count, sizeof(Block))
        self.entry = <Entry*> self.memory.allocate(form.n, sizeof(Entry))
        self.step = <Step*> self.memory.allocate(vertices, sizeof(Step))
        self.block_of, self.removed = self.memory.ints(vertices), self.memory.ints(vertices)
        self.level, self.place = self.memory.ints(vertices), self.memory.ints(vertices)
        for i in range(cones.equalities, cones.start[0]):
            if row_length(form.A, i) == 1 and form.b[i] == 0:
                self.add_block(i, 1)
        for k in range(cones.count):
            if cones.kind[k] == SEMIDEFINITE:
                self.add_block(cones.start[k], order_of(cones, k))
        for k in range(self.block_count):
            row = self.block[k].row
            for v in range(self.block[k].order):
                if row_length(form.A, row) == 0 and form.b[row] == 0:
                    self.removed[self.removed_count] = self.block[k].vertex + v
                    self.add_step(-1, 1, 1, 1)
                row += self.block[k].order - v
        while changed and self.depth <= deepest:
            changed = False
            require_time()
            for i in range(cones.start[0]):
                if form.b[i] == 0:
                    changed |= self.examine(i)

    cdef void add_block(self, int row, int order) noexcept nogil:
        cdef const int* start = self.form.A.start
        cdef Entry* entry
        cdef int i, j, first = self.vertex_count
        self.block[self.block_count] = Block(row, order, first, 0)
        for j in range(order):
            self.block_of[first + j] = self.block_count
            if start[row] == start[row + order - j]:
                row += order - j
                continue
            for i in range(j, order):
                if start[row + 1] == start[row] + 1 and self.form.b[row] == 0:
                    entry = self.entry + self.form.A.index[start[row]]
                    entry.value, entry.row = self.form.A.value[start[row]], row
                    entry.vertex[0], entry.vertex[1] = first + i, first + j
                row += 1
        self.block_count += 1
        self.vertex_count += order

    cdef void add_step(self, int row, double sign, double least, int count) noexcept nogil:
        """Its vertices are already listed after the removed ones."""
        cdef int t, begin = self.removed_count, level = 1 if row < 0 else self.level_of(row)
        self.depth = max(self.depth, level)
        self.step[self.step_count] = Step(row, sign, least, begin, begin + count)
        self.step_count += 1
        self.removed_count += count
        for t in range(begin, begin + count):
            self.level[self.removed[t]] = level
            self.block[self.block_of[self.removed[t]]].lost += 1

    cdef int level_of(self, int row) noexcept nogil:
        cdef const int* vertex
        cdef int p, level = 0
        for p in range(self.form.A.start[row], self.form.A.start[row + 1]):
            vertex = self.entry[self.form.A.index[p]].vertex
            level = max(level, self.level[vertex[0]], self.level[vertex[1]])
        return level + 1

    cdef bint examine(self, int row) except -1:
        """Make a step of a linear row whose limit is zero, if it is one."""
        cdef double least, sign = 1 if row >= self.form.cones.equalities else 0
        cdef int t, count = self.list_diagonal(row, &sign)
        cdef const int* vertices = self.removed + self.removed_count
        if count == 0:
            return False
        for t in range(count):
            self.place[vertices[t]] = t + 1
        least = self.least_eigenvalue(row, sign, count)
        for t in range(count):
            self.place[vertices[t]] = 0
        if least > 0:
            self.add_step(row, sign, least, count)
        return least > 0

    cdef int list_diagonal(self, int row, double* sign) noexcept nogil:
        """List the vertices on the diagonal of D after the removed ones, and count them. The count
        is 0 unless all have one sign, which is `sign` if that is given."""
        cdef const Entry* entry
        cdef int p, count = 0
        cdef double own
        for p in range(self.form.A.start[row], self.form.A.start[row + 1]):
            entry = self.entry + self.form.A.index[p]
            if entry.value == 0:
                return 0
            if entry.vertex[0] != entry.vertex[1] or self.level[entry.vertex[0]]:
                continue
            own = copysign(1, -self.form.A.value[p] / entry.value)
            if sign[0] == -own:
                return 0
            sign[0], self.removed[self.removed_count + count] = own, entry.vertex[0]
            count += 1
        return count

    cdef double least_eigenvalue(self, int row, double sign, int count) except? -1:
        """Of D, or 0 unless it is clearly positive."""
        cdef SparseMatrix A = self.form.A
        cdef const Entry* entry
        cdef Memory scratch = None
        cdef double* D = NULL
        cdef double value, largest = 0, least = INFINITY
        cdef Py_ssize_t p, i, j, terms = 0
        for p in range(A.start[row], A.start[row + 1]):
            entry = self.entry + A.index[p]
            if self.level[entry.vertex[0]] or self.level[entry.vertex[1]]:
                continue
            if not (self.place[entry.vertex[0]] and self.place[entry.vertex[1]]):
                return 0
            value, terms = fabs(A.value[p] / entry.value), terms + 1
            least, largest = min(least, value), max(largest, value)
        if terms > count:
            scratch = Memory()
            D = scratch.doubles((count + 1) * <Py_ssize_t> count)
            for p in range(A.start[row], A.start[row + 1]):
                entry = self.entry + A.index[p]
                i, j = self.place[entry.vertex[0]] - 1, self.place[entry.vertex[1]] - 1
                if min(i, j) >= 0:
                    value = -sign * A.value[p] / entry.value * (1 if i == j else M_SQRT1_2)
                    D[i * count + j] = D[j * count + i] = value
            least = Eigensolver(count).least(count, D, D + count * <Py_ssize_t> count)
        return least if least > DEFINITE * largest else 0


cdef inline int order_of(ConeLayout cones, int k) noexcept:
    return <int> sqrt(2.0 * (cones.start[k + 1] - cones.start[k]))
