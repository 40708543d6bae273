"""Rows that are only rounding, which equilibration would blow up into real constraints.

Such a row is told from one in small units by the rest of the data: it lies at their rounding level,
far below every other row, and not merely because its variables are in large units.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from ..form cimport ConeLayout
from ..linalg.sparse cimport SparseMatrix, entry_count, row_length
from ..linalg.vector cimport copy, norm_inf
from ..memory cimport Memory, ints_of
from .reduction cimport Reduction

# What some fifty roundings leave of the largest entry.
cdef double ROUNDING = 1e-14
# The smallest real row is at least this many times larger. Rows in a wide spread of units leave
# no such gap.
cdef double GAP = 1e9
# The primal measure would see a larger row being violated, so it cannot be set aside.
cdef double VISIBLE = 1e-7


cdef inline double largest_entry(ConicForm form, int i) noexcept nogil:
    return norm_inf(row_length(form.A, i), form.A.value + form.A.start[i])


cdef int mark_rounding_rows(ConicForm form, int* is_rounding) except -1:
    cdef int i, p, count = 0, linear = form.cones.start[0]
    cdef double size, level = 0, least = INFINITY
    for i in range(linear):
        count += fabs(form.b[i]) <= VISIBLE and 0 < max(
            largest_entry(form, i), fabs(form.b[i])
        ) <= VISIBLE
    if count == 0:
        return 0
    # A row of one entry is a bound, which says nothing of the units of the data.
    cdef Memory scratch = Memory()
    cdef double* column_size = scratch.doubles(form.n)
    for i in range(form.m):
        if row_length(form.A, i) > 1:
            level = max(level, largest_entry(form, i))
    level = min(ROUNDING * max(level, norm_inf(form.m, form.b) if level > VISIBLE else 0), VISIBLE)
    for i in range(form.m):
        size = largest_entry(form, i)
        if i < linear and 0 < max(size, fabs(form.b[i])) <= level:
            is_rounding[i] = True
        elif row_length(form.A, i) > 1:
            least = min(least, size if i < linear else INFINITY)
            for p in range(form.A.start[i], form.A.start[i + 1]):
                column_size[form.A.index[p]] = max(
                    column_size[form.A.index[p]], fabs(form.A.value[p])
                )
    count = 0
    for i in range(linear):
        if is_rounding[i]:
            is_rounding[i] = GAP * largest_entry(form, i) <= least and is_dwarfed(
                form.A, i, column_size
            )
            count += is_rounding[i]
    return count


cdef bint is_dwarfed(SparseMatrix A, int i, const double* column_size) noexcept nogil:
    """Whether each entry is far below the real rows' entries in its column, if there are any."""
    cdef int p
    for p in range(A.start[i], A.start[i + 1]):
        if 0 < column_size[A.index[p]] < GAP * fabs(A.value[p]):
            return False
    return True


@cython.final
cdef class SetAside(Reduction):
    """Leaves out some linear rows, given by their numbers in increasing order."""

    cdef Memory memory
    cdef int* source  # the original row of each reduced row

    def __init__(self, ConicForm form not None, rows):
        cdef int i, k, length, kept = 0, passed = 0, count = len(rows), equalities = 0
        cdef const int* left_out = ints_of(rows, count)
        cdef ConeLayout old = form.cones
        self.original, self.memory = form, Memory()
        self.source = self.memory.ints(form.m)
        cdef SparseMatrix A = SparseMatrix(form.m - count, form.n, entry_count(form.A))
        for i in range(form.m):
            if passed < count and left_out[passed] == i:
                passed += 1
                continue
            k, length = form.A.start[i], row_length(form.A, i)
            memcpy(A.index + A.start[kept], form.A.index + k, length * sizeof(int))
            copy(length, form.A.value + k, A.value + A.start[kept])
            A.start[kept + 1], self.source[kept] = A.start[kept] + length, i
            kept += 1
            equalities += i < old.equalities
        cdef ConeLayout cones = ConeLayout(equalities, old.start[0] - count - equalities, old.count)
        for k in range(old.count):
            cones.append(old.kind[k], old.start[k + 1] - old.start[k], old.alpha[k])
        self.reduced = ConicForm(form.P, A, cones)
        self.reduced.constant = form.constant
        self.reduce(form.q, form.b, self.reduced.q, self.reduced.b)

    cdef void restore(
        self, const double* x, const double* z, bint rays, double* full_x, double* full_z
    ) noexcept nogil:
        cdef int i
        copy(self.original.n, x, full_x)
        for i in range(self.original.m):
            full_z[i] = 0
        for i in range(self.reduced.m):
            full_z[self.source[i]] = z[i]

    cdef void reduce(
        self, const double* full_x, const double* full_z, double* x, double* z
    ) noexcept nogil:
        cdef int i
        copy(self.original.n, full_x, x)
        for i in range(self.reduced.m):
            z[i] = full_z[self.source[i]]
