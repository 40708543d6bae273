"""Squares written as Lorentz cones, turned into the rotated cones that they are.

u^2 <= t is usually written |(t - 1, 2 u)| <= t + 1. For large t, all that matters is the small
difference of two nearly equal rows. Their sum and difference keep it exact.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport M_SQRT1_2, M_SQRT2, fabs

from ..form cimport LORENTZ, ROTATED, ConeLayout, ConicForm
from ..linalg.sparse cimport SparseMatrix, entry_count
from ..linalg.vector cimport copy
from ..memory cimport Memory
from .reduction cimport Reduction

# Two rows are a pair if each entry of one is within this share of plus or minus the other's.
cdef double NEARLY_EQUAL = 1e-3
# What is left of a difference is rounding error below this share of its terms.
cdef double CANCELLED = 2 * DBL_EPSILON


@cython.final
cdef class Squares(Reduction):
    cdef Memory memory
    cdef int* source  # the original row of each reduced row
    cdef int first, count  # the reduced cones that were squares; their first two rows are mixed
    cdef double* head  # one row, scattered

    def __init__(self, ConicForm form not None):
        Reduction.__init__(self, form)
        cdef ConeLayout cones = form.cones
        if cones.count == 0 or cones.kind[0] != LORENTZ:
            return
        self.memory = Memory()
        self.head = self.memory.doubles(form.n)
        cdef int* partner = self.memory.ints(cones.count)
        cdef int k
        with nogil:
            for k in range(cones.count):
                if cones.kind[k] == LORENTZ:
                    partner[k] = self.find_partner(cones.start[k], cones.start[k + 1])
                    self.count += partner[k] > 0
        if self.count > 0:
            self.rotate(self.reorder(partner))

    cdef void scatter(self, int row, double factor) noexcept nogil:
        cdef int p
        for p in range(self.original.A.start[row], self.original.A.start[row + 1]):
            self.head[self.original.A.index[p]] = factor * self.original.A.value[p]

    cdef int find_partner(self, int begin, int end) noexcept nogil:
        """The tail row that pairs with the head row `begin`, or 0."""
        cdef const int* start = self.original.A.start
        cdef int row, p, found = 0, length = start[begin + 1] - start[begin]
        cdef double size
        if length == 0:
            return 0
        self.scatter(begin, 1)
        for row in range(begin + 1, end):
            if start[row + 1] - start[row] != length:
                continue
            for p in range(start[row], start[row + 1]):
                size = fabs(self.head[self.original.A.index[p]])
                if fabs(fabs(self.original.A.value[p]) - size) > NEARLY_EQUAL * size:
                    break
            else:
                found = row
                break
        self.scatter(begin, 0)
        return found

    cdef ConeLayout reorder(self, const int* partner):
        """Move the squares behind the other Lorentz cones, each partner to second place."""
        cdef ConeLayout old = self.original.cones
        cdef ConeLayout cones = ConeLayout(old.equalities, old.inequalities, old.count)
        cdef int k, i, row, part
        self.source = self.memory.ints(self.original.m)
        for i in range(old.start[0]):
            self.source[i] = i
        for part in range(3):
            if part == 1:
                self.first = cones.count
            for k in range(old.count):
                if part != (2 if old.kind[k] != LORENTZ else partner[k] > 0):
                    continue
                row = cones.start[cones.count]
                for i in range(old.start[k + 1] - old.start[k]):
                    self.source[row + i] = old.start[k] + i
                if part == 1:
                    self.source[row + partner[k] - old.start[k]] = old.start[k] + 1
                    self.source[row + 1] = partner[k]
                cones.append(
                    ROTATED if part == 1 else old.kind[k],
                    old.start[k + 1] - old.start[k], old.alpha[k],
                )
        return cones

    cdef int rotate(self, ConeLayout cones) except -1:
        cdef ConicForm form = self.original
        cdef SparseMatrix A = SparseMatrix(form.m, form.n, entry_count(form.A))
        cdef int row, k = self.first
        for row in range(form.m):
            if k < self.first + self.count and row == cones.start[k]:
                self.scatter(self.source[row], 1)
                self.append_row(A, row, self.source[row + 1], M_SQRT1_2, M_SQRT1_2)
            elif k < self.first + self.count and row == cones.start[k] + 1:
                self.append_row(A, row, self.source[row], M_SQRT1_2, -M_SQRT1_2)
                k += 1
            else:
                self.append_row(A, row, self.source[row], 0, 1)
        self.reduced = ConicForm(form.P, A, cones)
        self.reduced.constant = form.constant
        self.reduce(form.q, form.b, self.reduced.q, self.reduced.b)
        return 0

    cdef void append_row(
        self, SparseMatrix A, int row, int source, double head_share, double own_share
    ) noexcept nogil:
        cdef int p, j, end = A.start[row]
        cdef double own, total
        for p in range(self.original.A.start[source], self.original.A.start[source + 1]):
            j, own = self.original.A.index[p], self.original.A.value[p]
            total = own if head_share == 0 else own + head_share / own_share * self.head[j]
            if fabs(total) > CANCELLED * fabs(own):
                A.index[end], A.value[end] = j, own_share * total
                end += 1
        A.start[row + 1] = end

    # The map of the rows is orthogonal and its own inverse, so it serves b and z alike.

    cdef void restore(
        self, const double* x, const double* z, bint rays, double* full_x, double* full_z
    ) noexcept nogil:
        cdef int i, k
        copy(self.original.n, x, full_x)
        for i in range(self.original.m):
            full_z[self.source[i] if self.count else i] = z[i]
        for k in range(self.first, self.first + self.count):
            i = self.reduced.cones.start[k]
            mix(full_z + self.source[i], full_z + self.source[i + 1])

    cdef void reduce(
        self, const double* full_x, const double* full_z, double* x, double* z
    ) noexcept nogil:
        cdef int i, k
        copy(self.original.n, full_x, x)
        for i in range(self.original.m):
            z[i] = full_z[self.source[i] if self.count else i]
        for k in range(self.first, self.first + self.count):
            i = self.reduced.cones.start[k]
            mix(z + i, z + i + 1)


cdef inline void mix(double* u, double* v) noexcept nogil:
    """Beside a huge entry, the sum is rounded last, so that the pair keeps most of the tiny one."""
    cdef double difference = M_SQRT1_2 * (u[0] - v[0])
    if fabs(u[0]) < fabs(v[0]):
        u[0] = M_SQRT2 * u[0] - difference
    else:
        u[0] = M_SQRT2 * v[0] + difference
    v[0] = difference
