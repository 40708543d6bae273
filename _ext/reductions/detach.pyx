"""Variables of their own for large semidefinite cones that nearly have them.

A cone that owns its variables costs a dense matrix in the constraints that reach them. Otherwise
that matrix is in the variables themselves, with n^4 entries for order n. One constant entry would
be enough for that, or one variable that another cone or P also holds. So each such use is handed
to a new variable u:

    a'x + s = b in a cone    becomes    a'x + u = b,  -u + s = 0 in the cone;
    x_j in P                 becomes    x_j - u = 0,  u in P.

If P is diagonal on all of the cone's variables, they keep the curvature c that they have in common
(cones/curved.pyx). Only the excess is handed over, and a constant entry gets c too.
"""

cimport cython
from libc.math cimport INFINITY

from ..cones.curvature cimport is_worth_curving, row_curvature
from ..cones.kinds cimport SMALLEST_MATRIX
from ..form cimport SEMIDEFINITE, ConeLayout, ConicForm
from ..linalg.sparse cimport SparseMatrix, entry_count, row_length, row_product
from ..linalg.vector cimport copy
from ..memory cimport Memory
from .building cimport append_entry, layout_with, shrinks
from .reduction cimport Reduction

# Curvatures this close are the same but for rounding.
cdef double SAME_CURVATURE = 1 + 1e-14
# A variable that would bring this many rows to the cone, its own included, is better left outside:
# one equality then stands for them all. Such are the two rows of an absolute value.
cdef double MOST_SHARE = 2.9

cdef enum:
    NONE = -1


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
    cdef int* members  # for each row, the variables of the cone at hand in it
    cdef double* share  # for each of those variables, `share_of_rows`
    cdef double* curvature  # for each use, what a row's heir gets, or what a variable keeps

    def __init__(self, ConicForm form not None):
        Reduction.__init__(self, form)
        cdef ConeLayout cones = form.cones
        cdef int k, size, total = form.m + form.n
        if not cones.has_kind(SEMIDEFINITE):
            return
        self.memory, self.At = Memory(), form.A.transposed()
        self.uses, self.heir = self.memory.ints(total), self.memory.ints(total)
        self.seen, self.owner = self.memory.ints(total), self.memory.ints(form.n)
        self.members, self.curvature = self.memory.ints(form.m), self.memory.doubles(total)
        self.share = self.memory.doubles(form.n)
        with nogil:
            for k in range(cones.count):
                size = cones.start[k + 1] - cones.start[k]
                if cones.kind[k] == SEMIDEFINITE and size >= SMALLEST_MATRIX:
                    self.consider(k)
        self.At = None
        if self.count > 0:
            self.rebuild()

    cdef void consider(self, int k) noexcept nogil:
        """Give cone k its variables, and take that back unless it pays."""
        cdef int begin = self.original.cones.start[k], end = self.original.cones.start[k + 1]
        cdef const int* start = self.original.A.start
        cdef const int* index = self.original.A.index
        cdef int i, j, p, before = self.count, variables = 0, constraints = 0
        for p in range(start[begin], start[end]):
            if self.is_new(k, self.original.m + index[p]):
                variables += 1
                self.count_in_rows(index[p], 1)
        for p in range(start[begin], start[end]):
            if self.share[index[p]] == 0:
                self.share[index[p]] = self.share_of_rows(index[p])
        cdef double curvature = 0
        if variables == start[end] - start[begin]:
            curvature = self.common_curvature(begin, end)
        for i in range(begin, end):
            j = index[start[i]] if start[i + 1] == start[i] + 1 else NONE
            if j != NONE and not (self.heir[i] or self.owner[j]) and (
                curvature > 0 or self.share[j] < MOST_SHARE
            ):
                self.owner[j] = i + 1
                constraints += self.evict_others(k, i, curvature)
            elif self.is_new(k, i):
                self.hand_over(i, curvature)
                constraints += 1
        for p in range(start[begin], start[end]):
            if self.share[index[p]] > 0:
                self.share[index[p]] = 0
                self.count_in_rows(index[p], -1)
        if shrinks(constraints, variables) and (
            curvature == 0 or is_worth_curving(end - begin, constraints)
        ):
            return
        for p in range(start[begin], start[end]):
            if begin < self.owner[index[p]] <= end:
                self.owner[index[p]] = 0
        while self.count > before:
            self.count -= 1
            self.heir[self.uses[self.count]] = 0

    cdef void count_in_rows(self, int j, int change) noexcept nogil:
        cdef int p
        for p in range(self.At.start[j], self.At.start[j + 1]):
            self.members[self.At.index[p]] += change

    cdef double share_of_rows(self, int j) noexcept nogil:
        """The rows that hold x_j, each shared out among the cone's variables in it."""
        cdef double share = 0
        cdef int p
        for p in range(self.At.start[j], self.At.start[j + 1]):
            share += 1.0 / self.members[self.At.index[p]]
        return share

    cdef double common_curvature(self, int begin, int end) noexcept nogil:
        """The least that P gives an entry of this cone, if it is diagonal on all of them."""
        cdef double least = INFINITY
        cdef int i, j
        for i in range(begin, end):
            if row_length(self.original.A, i) > 0:
                j = self.original.A.index[self.original.A.start[i]]
                if row_length(self.original.A, i) > 1 or self.heir[i] or self.owner[j]:
                    return 0
                least = min(least, row_curvature(self.original, i))
        return least if least < INFINITY else 0

    cdef int evict_others(self, int k, int row, double curvature) noexcept nogil:
        """Free a row's one variable of other uses. Returns the new constraints on cone k."""
        cdef int p = self.original.A.start[row], i, j = self.original.A.index[p], constraints = 0
        if row_length(self.original.P, j) > 0 and not (
            0 < row_curvature(self.original, row) <= SAME_CURVATURE * curvature
        ):
            self.hand_over(self.original.m + j, curvature * self.original.A.value[p] ** 2)
            constraints += 1
        for p in range(self.At.start[j], self.At.start[j + 1]):
            i = self.At.index[p]
            if i != row and self.is_new(k, i):
                constraints += 1
                if i >= self.original.cones.start[0]:
                    self.hand_over(i, 0)
        return constraints

    cdef inline bint is_new(self, int k, int item) noexcept nogil:
        cdef bint new = self.seen[item] != k + 1
        self.seen[item] = k + 1
        return new

    cdef inline void hand_over(self, int use, double curvature) noexcept nogil:
        if not self.heir[use]:
            self.uses[self.count], self.heir[use] = use, self.original.n + self.count
            self.curvature[self.count] = curvature
            self.count += 1

    cdef int rebuild(self) except -1:
        cdef ConicForm form = self.original
        cdef int t, i
        self.reduced = ConicForm(
            self.new_quadratic(), self.new_rows(), layout_with(form.cones, self.count)
        )
        self.reduced.constant = form.constant
        copy(form.n, form.q, self.reduced.q)
        for i in range(form.m):
            self.reduced.b[self.heir[i] - form.n if self.heir[i] else self.count + i] = form.b[i]
        for t in range(self.count):  # c (u - b)^2 / 2 for a constant entry
            self.reduced.q[form.n + t] = -self.curvature[t] * self.reduced.b[t]
            self.reduced.constant += self.curvature[t] * self.reduced.b[t] ** 2 / 2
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
        cdef int j, t, p, n = old.rows
        cdef SparseMatrix P = SparseMatrix(
            n + self.count, n + self.count, entry_count(old) + self.count
        )
        for j in range(n + self.count):
            P.start[j + 1] = P.start[j]
            t = (heir[j] if j < n else j) - n
            if t < 0 or (j >= n and self.uses[t] >= self.original.m):
                append_row(P, j, old, j if t < 0 else self.uses[t] - self.original.m)
                for p in range(P.start[j], P.start[j + 1]):
                    P.index[p] = heir[P.index[p]] or P.index[p]
                    P.value[p] -= 0 if t < 0 else self.curvature[t]
            elif self.curvature[t] > 0:
                append_entry(P, j, j, self.curvature[t])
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
                z[t] -= self.curvature[t] * x[n + t]


cdef void append_row(SparseMatrix matrix, int row, SparseMatrix source, int source_row) noexcept:
    cdef int p
    for p in range(source.start[source_row], source.start[source_row + 1]):
        append_entry(matrix, row, source.index[p], source.value[p])
