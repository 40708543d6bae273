"""A change of units that is given by its matrices."""

cimport cython

from ..form cimport ConicForm
from ..linalg.sparse cimport SparseMatrix
from .reduction cimport Reduction


@cython.final
cdef class LinearChange(Reduction):
    """`back` takes the reduced x and z to the original ones, and `forth` holds the inverses."""

    cdef SparseMatrix x_back, z_back, x_forth, z_forth

    def __init__(self, ConicForm original not None, ConicForm reduced not None, scale, back, forth):
        self.original, self.reduced, self.objective_scale = original, reduced, scale
        self.x_back, self.z_back = map(SparseMatrix.from_scipy, back)
        self.x_forth, self.z_forth = map(SparseMatrix.from_scipy, forth)

    cdef void restore(
        self, const double* x, const double* z, bint rays, double* full_x, double* full_z
    ) noexcept nogil:
        self.x_back.multiply(x, full_x)
        self.z_back.multiply(z, full_z)

    cdef void reduce(
        self, const double* full_x, const double* full_z, double* x, double* z
    ) noexcept nogil:
        self.x_forth.multiply(full_x, x)
        self.z_forth.multiply(full_z, z)
