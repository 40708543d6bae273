"""Squared residuals of a matrix variable, moved onto the variable itself.

A modelling layer writes |X - G|^2 with a residual t for each entry:

    minimise  p t^2 / 2 + q t,    a t + a_j x_j = b.

Putting t = b / a - (a_j / a) x_j into the objective leaves P diagonal, where the Newton system can
invert it together with the cone's scaling (cones/curved.pyx).
"""

cimport cython

from ..cones.curvature cimport is_separable
from ..cones.kinds cimport SMALLEST_MATRIX
from ..form cimport SEMIDEFINITE, ConeLayout, ConicForm
from ..linalg.sparse cimport SparseMatrix, entry_count, row_length
from ..memory cimport Memory
from .building cimport append_entry, layout_with
from .reduction cimport Reduction


@cython.final
cdef class Absorb(Reduction):
    def __init__(self, ConicForm form not None):
        Reduction.__init__(self, form)
        if not (entry_count(form.P) and form.cones.has_kind(SEMIDEFINITE)):
            return
        self.memory = Memory()
        self.residual = <Residual*> self.memory.allocate(form.cones.equalities, sizeof(Residual))
        self.place = self.memory.ints(form.n + form.m)
        self.find()
        if self.count > 0:
            self.rebuild()

    cdef int find(self) except -1:
        cdef ConicForm form = self.original
        cdef SparseMatrix A = form.A
        cdef ConeLayout cones = form.cones
        cdef Memory scratch = Memory()
        cdef int* uses = scratch.ints(form.n)
        cdef int* is_entry = scratch.ints(form.n)  # of a large matrix
        cdef int i, k, p, other, t, size
        for p in range(entry_count(A)):
            uses[A.index[p]] += 1
        for k in range(cones.count):
            size = cones.start[k + 1] - cones.start[k]
            if cones.kind[k] == SEMIDEFINITE and size >= SMALLEST_MATRIX:
                for i in range(cones.start[k], cones.start[k + 1]):
                    if row_length(A, i) == 1:
                        is_entry[A.index[A.start[i]]] = is_separable(form, A.index[A.start[i]])
        for i in range(cones.equalities):
            if row_length(A, i) != 2:
                continue
            p = A.start[i] + is_entry[A.index[A.start[i]]]
            other, t = 2 * A.start[i] + 1 - p, A.index[p]
            if not (is_entry[A.index[other]] and uses[t] == 1):
                continue
            if row_length(form.P, t) == 1 and is_separable(form, t):
                self.residual[self.count] = Residual(
                    i, t, A.index[other], form.b[i] / A.value[p], -A.value[other] / A.value[p],
                    A.value[p], form.P.value[form.P.start[t]],
                )
                self.count += 1
                self.place[t] = self.place[form.n + i] = -1
        return 0

    cdef int rebuild(self) except -1:
        cdef ConicForm form = self.original
        cdef Memory scratch = Memory()
        cdef int i, j, k, p, n = number_kept(form.n, self.place)
        cdef int* row_place = self.place + form.n
        cdef double* added = scratch.doubles(form.n)  # to the diagonal of P
        cdef SparseMatrix A = SparseMatrix(number_kept(form.m, row_place), n, entry_count(form.A))
        cdef SparseMatrix P = SparseMatrix(n, n, entry_count(form.P))
        cdef ConicForm reduced = ConicForm(P, A, layout_with(form.cones, -self.count))
        cdef Residual r
        cdef double cost
        reduced.constant = form.constant
        for k in range(self.count):
            r = self.residual[k]
            added[r.source] += r.curvature * r.slope**2
            cost = form.q[r.variable]
            reduced.q[self.place[r.source]] += r.slope * (r.curvature * r.offset + cost)
            reduced.constant += r.offset * (r.curvature * r.offset / 2 + cost)
        for j in range(form.n):
            if (k := self.place[j]) < 0:
                continue
            reduced.q[k] += form.q[j]
            P.start[k + 1] = P.start[k]
            for p in range(form.P.start[j], form.P.start[j + 1]):
                append_entry(P, k, self.place[form.P.index[p]], form.P.value[p] + added[j])
            if added[j] != 0 and row_length(P, k) == 0:
                append_entry(P, k, k, added[j])
        for i in range(form.m):
            if (k := row_place[i]) < 0:
                continue
            reduced.b[k], A.start[k + 1] = form.b[i], A.start[k]
            for p in range(form.A.start[i], form.A.start[i + 1]):
                append_entry(A, k, self.place[form.A.index[p]], form.A.value[p])
        self.reduced = reduced
        return 0

    cdef void restore(
        self, const double* x, const double* z, bint rays, double* full_x, double* full_z
    ) noexcept nogil:
        cdef const Residual* r
        cdef int k
        spread(self.original.n, self.place, x, full_x)
        spread(self.original.m, self.place + self.original.n, z, full_z)
        for k in range(self.count):
            r = self.residual + k
            full_x[r.variable] = r.slope * full_x[r.source] + (0 if rays else r.offset)
            full_z[r.row] = 0 if rays else (
                -(r.curvature * full_x[r.variable] + self.original.q[r.variable]) / r.entry
            )

    cdef void reduce(
        self, const double* full_x, const double* full_z, double* x, double* z
    ) noexcept nogil:
        gather(self.original.n, self.place, full_x, x)
        gather(self.original.m, self.place + self.original.n, full_z, z)

    cdef void reduce_sides(self, const double* sides, double* reduced) noexcept nogil:
        cdef const Residual* r
        cdef int k, n = self.original.n
        self.reduce(sides, sides + n, reduced, reduced + self.reduced.n)
        for k in range(self.count):
            r = self.residual + k
            reduced[self.place[r.source]] += r.slope * (
                sides[r.variable] - r.curvature * sides[n + r.row] / r.entry
            )

    cdef void restore_change(
        self, const double* sides, const double* change, double* full
    ) noexcept nogil:
        cdef const Residual* r
        cdef int k, n = self.original.n
        self.restore(change, change + self.reduced.n, True, full, full + n)
        for k in range(self.count):
            r = self.residual + k
            full[r.variable] += sides[n + r.row] / r.entry
            full[n + r.row] = (sides[r.variable] - r.curvature * full[r.variable]) / r.entry


cdef int number_kept(int count, int* place) noexcept:
    cdef int i, kept = 0
    for i in range(count):
        if place[i] == 0:
            place[i] = kept
            kept += 1
    return kept


cdef void spread(int count, const int* place, const double* kept, double* full) noexcept nogil:
    cdef int i
    for i in range(count):
        if place[i] >= 0:
            full[i] = kept[place[i]]


cdef void gather(int count, const int* place, const double* full, double* kept) noexcept nogil:
    cdef int i
    for i in range(count):
        if place[i] >= 0:
            kept[place[i]] = full[i]
