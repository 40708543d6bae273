"""The interface of a change of problem that can be undone."""

from ..linalg.vector cimport copy
from ..memory cimport doubles_of

import numpy as np


cdef class Reduction:
    """By itself, the reduction that changes nothing."""

    def __cinit__(self):
        self.objective_scale = 1

    def __init__(self, ConicForm form not None):
        self.original = self.reduced = form

    cdef double original_objective(self, double value) noexcept nogil:
        return self.objective_scale * value

    cdef void restore(
        self, const double* x, const double* z, bint rays, double* full_x, double* full_z
    ) noexcept nogil:
        copy(self.original.n, x, full_x)
        copy(self.original.m, z, full_z)

    cdef void reduce(
        self, const double* full_x, const double* full_z, double* x, double* z
    ) noexcept nogil:
        copy(self.original.n, full_x, x)
        copy(self.original.m, full_z, z)

    def sparse_slacks(self):
        """The chordal Piece of each inequality of the original that was decomposed."""
        return []

    def restored(self, x, z, bint rays=False):
        """`restore` on NumPy arrays."""
        full_x, full_z = np.empty(self.original.n), np.empty(self.original.m)
        self.restore(
            doubles_of(x, self.reduced.n), doubles_of(z, self.reduced.m), rays,
            doubles_of(full_x, self.original.n), doubles_of(full_z, self.original.m),
        )
        return full_x, full_z

    def reduced_point(self, full_x, full_z):
        """`reduce` on NumPy arrays."""
        x, z = np.empty(self.reduced.n), np.empty(self.reduced.m)
        self.reduce(
            doubles_of(full_x, self.original.n), doubles_of(full_z, self.original.m),
            doubles_of(x, self.reduced.n), doubles_of(z, self.reduced.m),
        )
        return x, z
