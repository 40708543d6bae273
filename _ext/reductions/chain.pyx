"""Reductions applied one after the other."""

cimport cython

from ..form cimport ConicForm
from ..memory cimport Memory
from .reduction cimport Reduction


def chained(Reduction first not None, Reduction second not None):
    """The reduction that does `first` and then `second`."""
    if first.reduced is first.original:
        return second
    if second.reduced is second.original:
        return first
    return Chain(first, second)


@cython.final
cdef class Chain(Reduction):
    cdef Memory memory
    cdef Reduction first, second
    cdef double* x
    cdef double* z

    def __init__(self, Reduction first not None, Reduction second not None):
        self.first, self.second = first, second
        self.original, self.reduced = first.original, second.reduced
        self.objective_scale = first.objective_scale * second.objective_scale
        self.memory = Memory()
        self.x, self.z = self.memory.doubles(first.reduced.n), self.memory.doubles(first.reduced.m)

    def sparse_slacks(self):
        cdef ConicForm before = self.original, between = self.first.reduced
        if slacks := self.first.sparse_slacks():
            return slacks
        # Of the reductions ahead of the decomposition, none moves a row without dropping some.
        if before.m == between.m and before.cones.start[0] == between.cones.start[0]:
            return self.second.sparse_slacks()
        return []

    cdef double original_objective(self, double value) noexcept nogil:
        return self.first.original_objective(self.second.original_objective(value))

    cdef void restore(
        self, const double* x, const double* z, bint rays, double* full_x, double* full_z
    ) noexcept nogil:
        self.second.restore(x, z, rays, self.x, self.z)
        self.first.restore(self.x, self.z, rays, full_x, full_z)

    cdef void reduce(
        self, const double* full_x, const double* full_z, double* x, double* z
    ) noexcept nogil:
        self.first.reduce(full_x, full_z, self.x, self.z)
        self.second.reduce(self.x, self.z, x, z)
