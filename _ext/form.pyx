"""The standard form that every reduction and method works on."""

cimport cython
from libc.string cimport memcmp

from .linalg.sparse cimport entry_count
from .linalg.vector cimport copy, norm_inf
from .memory cimport double_array, doubles_of

import numpy as np


@cython.final
cdef class ConeLayout:
    def __init__(self, int equalities, int inequalities, int capacity):
        self.equalities, self.inequalities = equalities, inequalities
        self.memory = Memory()
        self.kind = self.memory.ints(capacity)
        self.start = self.memory.ints(capacity + 1)
        self.alpha = self.memory.doubles(capacity)
        self.start[0] = equalities + inequalities

    @staticmethod
    def from_list(equalities, inequalities, cones):
        """The layout with these (kind, size, alpha) cones, which are sorted by kind."""
        cdef ConeLayout layout = ConeLayout(equalities, inequalities, len(cones))
        for kind, size, alpha in cones:
            if not 0 <= kind < KIND_COUNT:
                raise ValueError(f"{kind} is not a ConeKind")
            layout.append(kind, size, alpha)
        return layout

    def to_list(self):
        """(kind, size, alpha) for each cone."""
        return [
            (ConeKind(self.kind[k]), self.start[k + 1] - self.start[k], self.alpha[k])
            for k in range(self.count)
        ]

    def has_matrices(self):
        return self.has_kind(SEMIDEFINITE)

    cdef void append(self, int kind, int size, double alpha) noexcept nogil:
        self.kind[self.count] = kind
        self.alpha[self.count] = alpha
        self.start[self.count + 1] = self.start[self.count] + size
        self.count += 1

    cdef bint has_kind(self, int kind) noexcept nogil:
        cdef int k = self.count - 1
        while k >= 0 and self.kind[k] > kind:
            k -= 1
        return k >= 0 and self.kind[k] == kind

    cpdef bint matches(self, ConeLayout other):
        return (
            self.equalities == other.equalities
            and self.count == other.count
            and memcmp(self.kind, other.kind, self.count * sizeof(int)) == 0
            and memcmp(self.start, other.start, (self.count + 1) * sizeof(int)) == 0
            and memcmp(self.alpha, other.alpha, self.count * sizeof(double)) == 0
        )


@cython.final
cdef class ConicForm:
    def __init__(self, SparseMatrix P not None, SparseMatrix A not None, ConeLayout cones not None):
        if not (P.rows == P.columns == A.columns and A.rows == cones.start[cones.count]):
            raise ValueError("the shapes of P, A and the cones disagree")
        self.P, self.A, self.cones = P, A, cones
        self.n, self.m = A.columns, A.rows
        self.memory = Memory()
        self.q = self.memory.doubles(self.n)
        self.b = self.memory.doubles(self.m)

    @staticmethod
    def from_arrays(P, q, A, b, cones, constant=0.0):
        """A form that holds copies of NumPy or SciPy data."""
        cdef ConicForm form = ConicForm(
            SparseMatrix.from_scipy(P), SparseMatrix.from_scipy(A), cones
        )
        q, b = np.array(q, dtype=float), np.array(b, dtype=float)
        copy(form.n, doubles_of(q, form.n), form.q)
        copy(form.m, doubles_of(b, form.m), form.b)
        form.constant = constant
        return form

    def to_arrays(self):
        """Copies of P, q, A and b."""
        q, b = double_array(self.q, self.n), double_array(self.b, self.m)
        return self.P.to_scipy(), q, self.A.to_scipy(), b

    def equals(self, ConicForm other not None):
        """Whether the two hold the same problem, entry for entry."""
        return (
            self.has_structure_of(other)
            and same(self.n, self.q, other.q)
            and same(self.m, self.b, other.b)
            and same(entry_count(self.A), self.A.value, other.A.value)
            and same(entry_count(self.P), self.P.value, other.P.value)
        )

    cdef bint has_objective(self) noexcept nogil:
        return entry_count(self.P) > 0 or norm_inf(self.n, self.q) > 0

    cpdef bint has_structure_of(self, ConicForm other):
        return (
            self.cones.matches(other.cones)
            and self.A.has_pattern_of(other.A)
            and self.P.has_pattern_of(other.P)
        )


cdef bint same(int count, const double* u, const double* v) noexcept nogil:
    return memcmp(u, v, count * sizeof(double)) == 0
