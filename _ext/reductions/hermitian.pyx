"""Hermitian matrix variables, given a variable for each entry of their real form.

A + iB is positive semidefinite if [[A, -B], [B, A]] is. There each variable fills two entries, so
the cone cannot own it. But the mean of any positive semidefinite Y and J Y J', where J is that
matrix for iI, has this form. So the two entries may get a variable each, whose mean stands for the
old one everywhere else. A term p x^2 becomes p (u^2 + v^2) / 2, which is least where u = v.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt

from ..cones.curvature cimport is_separable
from ..cones.kinds cimport SMALLEST_MATRIX
from ..form cimport SEMIDEFINITE, ConicForm
from ..linalg.sparse cimport SparseMatrix, entry_count, row_length
from ..linalg.vector cimport copy
from ..memory cimport Memory, checked_index
from .building cimport append_entry, shrinks
from .reduction cimport Reduction

# Twin entries may differ by the rounding of a short sum.
cdef double TWIN_ERROR = 8 * DBL_EPSILON


cdef struct Twins:
    int variable
    int first  # the row that keeps it
    int second


@cython.final
cdef class Untwin(Reduction):
    cdef Memory memory
    cdef Twins* twins  # new variable n + t has the second row of twins[t]
    cdef int count
    cdef int* partner  # for each variable, its new one or 0
    cdef int* uses  # of each variable, in the cone at hand
    cdef double* dense  # a row, and otherwise zero

    def __init__(self, ConicForm form not None):
        Reduction.__init__(self, form)
        cdef int k, size, order, before
        for k in range(form.cones.count):
            size = form.cones.start[k + 1] - form.cones.start[k]
            order = <int> sqrt(2.0 * size)
            if form.cones.kind[k] != SEMIDEFINITE or size < SMALLEST_MATRIX or order % 2:
                continue
            if self.memory is None:
                self.memory = Memory()
                self.twins = <Twins*> self.memory.allocate(form.n, sizeof(Twins))
                self.partner, self.uses = self.memory.ints(form.n), self.memory.ints(form.n)
                self.dense = self.memory.doubles(form.n)
            before = self.count
            if not self.splits(k, order):
                while self.count > before:
                    self.count -= 1
                    self.partner[self.twins[self.count].variable] = 0
        if self.count > 0:
            self.rebuild()

    cdef bint splits(self, int k, int order) except -1:
        """Give the twins of cone k their variables, and return whether that is right and pays."""
        cdef SparseMatrix A = self.original.A
        cdef int begin = self.original.cones.start[k], end = self.original.cones.start[k + 1]
        cdef int i, j, p, n = order // 2, variables = 0, before = self.count
        if not self.are_twins(begin, begin + place(order, n, n), 1):  # the quick way out
            return False
        for p in range(A.start[begin], A.start[end]):
            variables += self.uses[A.index[p]] == 0
            self.uses[A.index[p]] += 1
        cdef bint is_hermitian = True
        for j in range(n):
            for i in range(j, n if is_hermitian else j):
                is_hermitian &= self.split(
                    begin + place(order, i, j), begin + place(order, n + i, n + j), 1
                ) and self.split(begin + place(order, n + i, j), begin + place(order, n + j, i), -1)
        for p in range(A.start[begin], A.start[end]):
            self.uses[A.index[p]] = 0
        cdef int constraints = end - begin - 2 * (self.count - before)
        if not (is_hermitian and shrinks(constraints, variables)):
            return False
        for i in range(self.original.m):
            for p in range(A.start[i], A.start[i if begin <= i < end else i + 1]):
                if self.partner[A.index[p]] >= self.original.n + before:
                    constraints += 1
                    break
        return shrinks(constraints, variables)

    cdef bint split(self, int first, int second, double sign) noexcept:
        """Whether the rows are twins. A variable that they have to themselves is then split."""
        if not self.are_twins(first, second, sign):
            return False
        if row_length(self.original.A, first) != 1:
            return True
        cdef int j = self.original.A.index[self.original.A.start[first]]
        if self.uses[j] == 2 and is_separable(self.original, j) and not self.partner[j]:
            self.twins[self.count] = Twins(j, first, second)
            self.partner[j] = self.original.n + self.count
            self.count += 1
        return True

    cdef bint are_twins(self, int first, int second, double sign) noexcept:
        cdef SparseMatrix A = self.original.A
        cdef int p
        cdef bint same = row_length(A, first) == row_length(A, second) and agree(
            self.original.b[first], sign * self.original.b[second]
        )
        for p in range(A.start[first], A.start[first + 1]):
            self.dense[A.index[p]] = A.value[p]
        for p in range(A.start[second], A.start[second + 1]):
            same &= agree(self.dense[A.index[p]], sign * A.value[p])
        for p in range(A.start[first], A.start[first + 1]):
            self.dense[A.index[p]] = 0
        return same

    cdef int rebuild(self) except -1:
        cdef ConicForm form = self.original
        cdef int j, t, p, column, n = form.n + self.count
        cdef SparseMatrix P = SparseMatrix(n, n, entry_count(form.P) + self.count)
        cdef double share
        self.reduced = ConicForm(P, self.new_rows(), form.cones)
        self.reduced.constant = form.constant
        copy(form.m, form.b, self.reduced.b)
        for t in range(n):
            j = t if t < form.n else self.twins[t - form.n].variable
            share = 0.5 if self.partner[j] else 1
            self.reduced.q[t], P.start[t + 1] = share * form.q[j], P.start[t]
            for p in range(form.P.start[j], form.P.start[j + 1]):
                column = t if self.partner[j] else form.P.index[p]
                append_entry(P, t, column, share * form.P.value[p])
        return 0

    cdef SparseMatrix new_rows(self):
        cdef SparseMatrix old = self.original.A
        cdef int i, j, p, n = old.columns
        cdef SparseMatrix A = SparseMatrix(
            old.rows, n + self.count, checked_index(2.0 * entry_count(old))
        )
        for i in range(old.rows):
            A.start[i + 1] = A.start[i]
            for p in range(old.start[i], old.start[i + 1]):
                j = old.index[p]
                if not self.partner[j] or self.twins[self.partner[j] - n].first == i:
                    append_entry(A, i, j, old.value[p])
                elif self.twins[self.partner[j] - n].second == i:
                    append_entry(A, i, self.partner[j], old.value[p])
                else:
                    append_entry(A, i, j, old.value[p] / 2)
                    append_entry(A, i, self.partner[j], old.value[p] / 2)
        return A

    cdef void restore(
        self, const double* x, const double* z, bint rays, double* full_x, double* full_z
    ) noexcept nogil:
        cdef int t, j, n = self.original.n
        copy(n, x, full_x)
        copy(self.original.m, z, full_z)
        for t in range(self.count):
            j = self.twins[t].variable
            full_x[j] = (x[j] + x[n + t]) / 2

    cdef void reduce(
        self, const double* full_x, const double* full_z, double* x, double* z
    ) noexcept nogil:
        cdef int t, n = self.original.n
        copy(n, full_x, x)
        copy(self.original.m, full_z, z)
        for t in range(self.count):
            x[n + t] = full_x[self.twins[t].variable]


cdef inline int place(Py_ssize_t order, Py_ssize_t i, Py_ssize_t j) noexcept:
    """Of the entry (i, j) of the lower triangle, in svec."""
    return j * order - j * (j + 1) // 2 + i


cdef inline bint agree(double a, double b) noexcept:
    return fabs(a - b) <= TWIN_ERROR * fabs(a)
