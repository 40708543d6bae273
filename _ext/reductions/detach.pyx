"""Variables of their own for large semidefinite cones that nearly have them.

A cone that owns its variables costs a dense matrix in the constraints that reach them. Otherwise
that matrix is in the variables themselves, with n^4 entries for order n. One constant entry would
be enough for that, or one variable that another cone or P also holds. So each such use is handed
to a new variable u:

    a'x + s = b in a cone    becomes    a'x + u = b,  -u + s = 0 in the cone;
    x_j in P                 becomes    x_j - u = 0,  u in P.
"""

cimport cython

from ..form cimport SEMIDEFINITE, ConeLayout, ConicForm
from ..linalg.sparse cimport SparseMatrix, entry_count, row_product
from ..linalg.vector cimport copy
from ..memory cimport Memory
from .reduction cimport Reduction

# A cone with fewer rows, of order below 14, is cheap in either form.
cdef int SMALLEST = 100
# The dense matrix must shrink to this share of its order to repay the new rows.
cdef double SHRINKAGE = 0.5


@cython.final
cdef class Detach(Reduction):
    cdef Memory memory
    cdef SparseMatrix At
    # Rows are numbered from 0 and variables from m on.
    cdef int* uses  # those that are handed over; new variable t and new equality t serve uses[t]
    cdef int count
    cdef int* heir  # for each row and variable, its new variable or 0
    cdef int* seen  # 1 + the last cone that looked at it
    cdef int* owner  # for each variable, 1 + the row that has it to itself, or 0

    def __init__(self, ConicForm form not None):
        Reduction.__init__(self, form)
        cdef ConeLayout cones = form.cones
        cdef int k, size, total = form.m + form.n
        if not cones.has_kind(SEMIDEFINITE):
            return
        self.memory, self.At = Memory(), form.A.transposed()
        self.uses, self.heir = self.memory.ints(total), self.memory.ints(total)
        self.seen, self.owner = self.memory.ints(total), self.memory.ints(form.n)
        with nogil:
            for k in range(cones.count):
                size = cones.start[k + 1] - cones.start[k]
                if cones.kind[k] == SEMIDEFINITE and size >= SMALLEST:
                    self.consider(k)
        self.At = None
        if self.count > 0:
            self.rebuild()

    cdef void consider(self, int k) noexcept nogil:
        """Give cone k its variables, and take that back unless it pays."""
        cdef int begin = self.original.cones.start[k], end = self.original.cones.start[k + 1]
        cdef const int* start = self.original.A.start
        cdef const int* index = self.original.A.index
        cdef int i, p, before = self.count, variables = 0, constraints = 0
        for p in range(start[begin], start[end]):
            variables += self.is_new(k, self.original.m + index[p])
        for i in range(begin, end):
            if start[i + 1] == start[i] + 1 and not (self.heir[i] or self.owner[index[start[i]]]):
                self.owner[index[start[i]]] = i + 1
                constraints += self.evict_others(k, i)
            elif self.is_new(k, i):
                self.hand_over(i)
                constraints += 1
        if constraints <= SHRINKAGE * variables:
            return
        for p in range(start[begin], start[end]):
            if begin < self.owner[index[p]] <= end:
                self.owner[index[p]] = 0
        while self.count > before:
            self.count -= 1
            self.heir[self.uses[self.count]] = 0

    cdef int evict_others(self, int k, int row) noexcept nogil:
        """Free a row's one variable of other uses. Returns the new constraints on cone k."""
        cdef int p, i, j = self.original.A.index[self.original.A.start[row]], constraints = 0
        if self.original.P.start[j + 1] > self.original.P.start[j]:
            self.hand_over(self.original.m + j)
            constraints += 1
        for p in range(self.At.start[j], self.At.start[j + 1]):
            i = self.At.index[p]
            if i != row and self.is_new(k, i):
                constraints += 1
                if i >= self.original.cones.start[0]:
                    self.hand_over(i)
        return constraints

    cdef inline bint is_new(self, int k, int item) noexcept nogil:
        cdef bint new = self.seen[item] != k + 1
        self.seen[item] = k + 1
        return new

    cdef inline void hand_over(self, int use) noexcept nogil:
        if not self.heir[use]:
            self.uses[self.count], self.heir[use] = use, self.original.n + self.count
            self.count += 1

    cdef int rebuild(self) except -1:
        cdef ConicForm form = self.original
        cdef ConeLayout old = form.cones
        cdef ConeLayout cones = ConeLayout(self.count + old.equalities, old.inequalities, old.count)
        cdef int k, i
        for k in range(old.count):
            cones.append(old.kind[k], old.start[k + 1] - old.start[k], old.alpha[k])
        self.reduced = ConicForm(self.new_quadratic(), self.new_rows(), cones)
        self.reduced.constant = form.constant
        copy(form.n, form.q, self.reduced.q)
        for i in range(form.m):
            self.reduced.b[self.heir[i] - form.n if self.heir[i] else self.count + i] = form.b[i]
        return 0

    cdef SparseMatrix new_rows(self):
        cdef SparseMatrix old = self.original.A
        cdef int t, i, n = old.columns, m = old.rows, count = self.count
        cdef SparseMatrix A = SparseMatrix(count + m, n + count, entry_count(old) + 2 * count)
        for t in range(count):
            A.start[t + 1] = A.start[t]
            if self.uses[t] < m:
                append_row(A, t, old, self.uses[t])
            else:
                append_entry(A, t, self.uses[t] - m, 1)
            append_entry(A, t, n + t, 1 if self.uses[t] < m else -1)
        for i in range(m):
            A.start[count + i + 1] = A.start[count + i]
            if self.heir[i]:
                append_entry(A, count + i, self.heir[i], -1)
            else:
                append_row(A, count + i, old, i)
        return A

    cdef SparseMatrix new_quadratic(self):
        cdef SparseMatrix old = self.original.P
        cdef const int* heir = self.heir + self.original.m
        cdef int j, p, n = old.rows
        cdef SparseMatrix P = SparseMatrix(n + self.count, n + self.count, entry_count(old))
        for j in range(n + self.count):
            P.start[j + 1] = P.start[j]
            if j < n and not heir[j]:
                append_row(P, j, old, j)
            elif j >= n and self.uses[j - n] >= self.original.m:
                append_row(P, j, old, self.uses[j - n] - self.original.m)
        for p in range(entry_count(P)):
            P.index[p] = heir[P.index[p]] or P.index[p]
        return P

    cdef void restore(
        self, const double* x, const double* z, bint rays, double* full_x, double* full_z
    ) noexcept nogil:
        copy(self.original.n, x, full_x)
        copy(self.original.m, z + self.count, full_z)

    cdef void reduce(
        self, const double* full_x, const double* full_z, double* x, double* z
    ) noexcept nogil:
        cdef int t, use, n = self.original.n, m = self.original.m
        copy(n, full_x, x)
        copy(m, full_z, z + self.count)
        for t in range(self.count):
            use = self.uses[t]
            if use < m:
                x[n + t] = self.original.b[use] - row_product(self.original.A, use, full_x)
                z[t] = full_z[use]
            else:
                x[n + t], z[t] = full_x[use - m], row_product(self.original.P, use - m, full_x)


# Both add to the last row that has been begun.

cdef inline void append_entry(SparseMatrix matrix, int row, int column, double value) noexcept:
    matrix.index[matrix.start[row + 1]], matrix.value[matrix.start[row + 1]] = column, value
    matrix.start[row + 1] += 1


cdef void append_row(SparseMatrix matrix, int row, SparseMatrix source, int source_row) noexcept:
    cdef int p
    for p in range(source.start[source_row], source.start[source_row + 1]):
        append_entry(matrix, row, source.index[p], source.value[p])
