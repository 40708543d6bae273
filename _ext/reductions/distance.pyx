"""The distance from a matrix variable, minimised through its square.

    minimise  c t,    (b_0 - a t, r) in the Lorentz cone,    r = b - A x

has the same x as minimising r'r / 2. That is a diagonal P if each row of A has one entry, which
cones/curved.pyx takes in n^3 operations, while the cone would tie all n^2 entries together.
"""

cimport cython
from libc.math cimport fabs, sqrt

from ..cones.kinds cimport SMALLEST_MATRIX
from ..form cimport LORENTZ, SEMIDEFINITE, ConeLayout, ConicForm
from ..linalg.sparse cimport SparseMatrix, entry_count, row_length, row_product
from ..linalg.vector cimport copy, dot, scale
from ..memory cimport Memory
from .building cimport append_entry
from .reduction cimport Reduction


@cython.final
cdef class SquaredDistance(Reduction):
    # The variables keep their numbers, and t is left without a use.
    cdef int t, cone
    cdef int head, end  # the cone's rows
    cdef double weight  # -c / a, the first entry of its multiplier

    def __init__(self, ConicForm form not None):
        Reduction.__init__(self, form)
        if entry_count(form.P) == 0 and self.find_cone() and self.holds_matrices():
            self.rebuild()

    cdef bint find_cone(self) noexcept:
        """Whether the objective is one variable, whose only use is to bound a norm."""
        cdef ConicForm form = self.original
        cdef int j, k, p, terms = 0, uses = 0
        for j in range(form.n):
            if form.q[j] != 0:
                self.t, terms = j, terms + 1
        for p in range(entry_count(form.A) if terms == 1 else 0):
            uses += form.A.index[p] == self.t
        for k in range(form.cones.count if uses == 1 else 0):
            self.cone, self.head, self.end = k, form.cones.start[k], form.cones.start[k + 1]
            p = form.A.start[self.head]
            if row_length(form.A, self.head) == 1 and form.A.index[p] == self.t:
                self.weight = -form.q[self.t] / form.A.value[p]
                return form.cones.kind[k] == LORENTZ and self.weight > 0
        return False

    cdef bint holds_matrices(self) except -1:
        """Whether the norm is of single variables, and many of them are in semidefinite cones."""
        cdef ConicForm form = self.original
        cdef Memory scratch = Memory()
        cdef int* is_measured = scratch.ints(form.n)
        cdef int i, k, p, entries
        for i in range(self.head + 1, self.end):
            if row_length(form.A, i) > 1:
                return False
            for p in range(form.A.start[i], form.A.start[i + 1]):
                is_measured[form.A.index[p]] = True
        for k in range(form.cones.count):
            entries = 0
            for i in range(form.cones.start[k], form.cones.start[k + 1]):
                if row_length(form.A, i) == 1:
                    entries += is_measured[form.A.index[form.A.start[i]]]
            if form.cones.kind[k] == SEMIDEFINITE and entries >= SMALLEST_MATRIX:
                return True
        return False

    cdef int rebuild(self) except -1:
        cdef ConicForm form = self.original
        cdef ConeLayout old = form.cones
        cdef ConeLayout cones = ConeLayout(old.equalities, old.inequalities, old.count)
        cdef int i, k, p, row = 0
        for k in range(old.count):
            if k != self.cone:
                cones.append(old.kind[k], old.start[k + 1] - old.start[k], old.alpha[k])
        cdef SparseMatrix A = SparseMatrix(cones.start[cones.count], form.n, entry_count(form.A))
        self.reduced = ConicForm(SparseMatrix(form.n, form.n, form.n), A, cones)
        for i in range(form.m):
            if not self.head <= i < self.end:
                self.reduced.b[row], A.start[row + 1] = form.b[i], A.start[row]
                for p in range(form.A.start[i], form.A.start[i + 1]):
                    append_entry(A, row, form.A.index[p], form.A.value[p])
                row += 1
        return self.write_objective()

    cdef int write_objective(self) except -1:
        cdef ConicForm form = self.original
        cdef SparseMatrix P = self.reduced.P
        cdef Memory scratch = Memory()
        cdef double* diagonal = scratch.doubles(form.n)
        cdef int i, j, p
        for i in range(self.head + 1, self.end):
            self.reduced.constant += form.b[i] * form.b[i] / 2
            for p in range(form.A.start[i], form.A.start[i + 1]):
                diagonal[form.A.index[p]] += form.A.value[p] * form.A.value[p]
                self.reduced.q[form.A.index[p]] -= form.A.value[p] * form.b[i]
        for j in range(form.n):
            P.start[j + 1] = P.start[j]
            if diagonal[j] > 0:
                append_entry(P, j, j, diagonal[j])
        return 0

    cdef double original_objective(self, double value) noexcept nogil:
        if self.reduced is self.original:
            return value
        cdef double distance = sqrt(max(2 * value, 0.0))
        return self.weight * (distance - self.original.b[self.head]) + self.original.constant

    cdef double write_residual(self, const double* x, double* r) noexcept nogil:
        """Returns its norm."""
        cdef int i, first = self.head + 1
        for i in range(first, self.end):
            r[i - first] = self.original.b[i] - row_product(self.original.A, i, x)
        return sqrt(dot(self.end - first, r, r))

    cdef void restore(
        self, const double* x, const double* z, bint rays, double* full_x, double* full_z
    ) noexcept nogil:
        if self.reduced is self.original:
            Reduction.restore(self, x, z, rays, full_x, full_z)
            return
        cdef const double* b = self.original.b
        cdef double* r = full_z + self.head + 1
        cdef int length = self.end - self.head - 1
        cdef double bound, multiple = 1, distance = self.write_residual(x, r)
        copy(self.original.n, x, full_x)
        full_x[self.t] = 0 if rays else (
            self.weight * (distance - b[self.head]) / self.original.q[self.t]
        )
        if not rays:
            # At a distance of zero, multipliers of zero prove more than the quotients of noise.
            bound = dot(length, b + self.head + 1, r) - dot(self.reduced.m, self.reduced.b, z)
            multiple = self.weight / distance if fabs(bound - distance**2) < distance**2 else 0
        full_z[self.head] = 0 if rays else self.weight
        scale(length, 0 if rays else -multiple, r, r)
        scale(self.head, multiple, z, full_z)
        scale(self.original.m - self.end, multiple, z + self.head, full_z + self.end)

    cdef void reduce(
        self, const double* full_x, const double* full_z, double* x, double* z
    ) noexcept nogil:
        if self.reduced is self.original:
            Reduction.reduce(self, full_x, full_z, x, z)
            return
        cdef double square = 0
        cdef int i
        for i in range(self.head + 1, self.end):
            square += (self.original.b[i] - row_product(self.original.A, i, full_x)) ** 2
        copy(self.original.n, full_x, x)
        cdef double multiple = sqrt(square) / self.weight
        scale(self.head, multiple, full_z, z)
        scale(self.original.m - self.end, multiple, full_z + self.end, z + self.head)
