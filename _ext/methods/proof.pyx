"""Certificates, judged sum by sum against their own terms.

A residual that is small beside a certificate's norm only shows that any solution is large. Here
each column must have

    |A'z| <= e |A|'|z|,

so that z is an exact proof once each entry of A is changed by a share e of itself. e is at most the
tolerance, and far below the margin -b'z / |b|'|z|. A ray is held to the like, row by row.

An iterate is never exactly zero where the certificate is. But a sum of nothing but such noise fails
the test. So its terms are set to zero, and so on until every sum passes or no margin is left.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from ..linalg.sparse cimport row_terms
from ..linalg.vector cimport fill_ints
from ..reductions.worklist cimport empty_worklist, has_work, pop, push

# e may be this share of the margin, and at any tolerance as large as rounding makes it. Both are
# half of what `verify` allows.
cdef double MARGIN_SHARE = 5e-3
cdef double ROUNDING = 5e-15
# A smaller margin may itself be rounding error.
cdef double LEAST_MARGIN = 1e-13


@cython.final
cdef class Proofs:
    def __init__(self, ConicForm form not None, ConeProduct cones not None):
        self.form, self.At, self.cones = form, form.A.transposed(), cones
        self.memory = Memory()
        self.value, self.room = self.memory.doubles(form.m), self.memory.doubles(form.m)
        self.is_fault = self.memory.ints(form.m)
        self.queue = empty_worklist(self.memory.ints(form.n + form.m))

    cdef bint set_share(self, int n, const double* c, const double* v, double tol) noexcept nogil:
        """Returns whether -c'v is a margin at all."""
        cdef double total = 0, terms = 0
        cdef int i
        for i in range(n):
            total -= c[i] * v[i]
            terms += fabs(c[i] * v[i])
        cdef double margin = total / terms
        self.share = min(max(tol, ROUNDING), MARGIN_SHARE * margin)
        return margin > LEAST_MARGIN

    cdef bint clean_farkas(self, double* z, double tolerance) noexcept nogil:
        cdef double total, terms = 0
        cdef int i, j, p, m = self.form.m
        cdef bint changed = True
        while changed:
            if not self.set_share(m, self.form.b, z, tolerance):
                return False
            changed = False
            for j in range(self.form.n):
                push(&self.queue, j)
            while has_work(&self.queue):
                j = pop(&self.queue)
                total = row_terms(self.At, j, z, &terms)
                if not fabs(total) <= self.share * terms < INFINITY:
                    for p in range(self.At.start[j], self.At.start[j + 1]):
                        changed |= self.clear_row(self.At.index[p], z)
            for i in range(m):
                self.room[i], self.is_fault[i] = self.share * fabs(z[i]), False
            self.cones.mark_faults(z, self.room, True, self.is_fault)
            for i in range(m):
                if self.is_fault[i] and z[i] != 0:
                    z[i], changed = 0, True
        return True

    cdef bint clear_row(self, int i, double* z) noexcept nogil:
        """Zero one multiplier and queue the columns that it was in, unless it is zero already."""
        cdef int p
        if z[i] == 0:
            return False
        z[i] = 0
        for p in range(self.form.A.start[i], self.form.A.start[i + 1]):
            push(&self.queue, self.form.A.index[p])
        return True

    cdef bint clean_ray(self, double* x, double tolerance) noexcept nogil:
        # The queue holds the linear rows, and from m on those of P.
        cdef double excess, terms = 0
        cdef int i, m = self.form.m, linear = self.form.cones.start[0]
        cdef bint changed = True
        while changed:
            if not self.set_share(self.form.n, self.form.q, x, tolerance):
                return False
            changed = False
            for i in range(m + self.form.n):
                if not linear <= i < m:
                    push(&self.queue, i)
            while has_work(&self.queue):
                i = pop(&self.queue)
                if i < m:
                    excess = row_terms(self.form.A, i, x, &terms)
                else:
                    excess = row_terms(self.form.P, i - m, x, &terms)
                if not self.form.cones.equalities <= i < m:
                    excess = fabs(excess)
                if excess <= self.share * terms < INFINITY:
                    continue
                if i < m:
                    changed |= self.clear_variables(self.form.A, i, x)
                else:
                    changed |= self.clear_variables(self.form.P, i - m, x)
            if not changed:
                for i in range(linear, m):
                    self.value[i] = -row_terms(self.form.A, i, x, &terms)
                    self.room[i] = self.share * terms
                fill_ints(m, False, self.is_fault)
                self.cones.mark_faults(self.value, self.room, False, self.is_fault)
                for i in range(linear, m):
                    if self.is_fault[i] and not fabs(self.value[i]) <= self.room[i]:
                        changed |= self.clear_variables(self.form.A, i, x)
        return True

    cdef bint clear_variables(self, SparseMatrix matrix, int row, double* x) noexcept nogil:
        """Zero the variables of a row and queue the rows that they were in, if any is not zero."""
        cdef int p, q, j
        cdef bint changed = False
        for p in range(matrix.start[row], matrix.start[row + 1]):
            j = matrix.index[p]
            if x[j] == 0:
                continue
            x[j], changed = 0, True
            for q in range(self.At.start[j], self.At.start[j + 1]):
                if self.At.index[q] < self.form.cones.start[0]:
                    push(&self.queue, self.At.index[q])
            for q in range(self.form.P.start[j], self.form.P.start[j + 1]):
                push(&self.queue, self.form.m + self.form.P.index[q])
        return changed
