"""Every method of cones.pxd on NumPy arrays, for the tests."""

from ..form cimport LORENTZ, ROTATED, SEMIDEFINITE, ConeLayout
from ..linalg.sparse cimport SparseMatrix
from ..memory cimport Memory, doubles_of, ints_of
from .product cimport ConeProduct, Spectra

import numpy as np


cdef class Probe:
    """The cones of a layout. `set_scaling` must succeed before the methods that follow it."""

    cdef readonly ConeProduct cones
    cdef object pair  # keeps the scaled pair alive
    cdef dict operands

    def __init__(self, ConeLayout layout not None):
        self.cones, self.operands = ConeProduct(layout), {}

    cdef double* rows(self, array) except? NULL:
        return doubles_of(array, self.cones.end)

    cdef int require_scaling(self) except -1:
        if self.pair is None:
            raise ValueError("there is no scaling yet")
        return 0

    cdef int size_of(self, int k, tuple kinds) except -1:
        """The size of scaled cone k, which must be of one of these kinds if any are named."""
        self.require_scaling()
        if not 0 <= k < self.cones.count or (kinds and self.cones.layout.kind[k] not in kinds):
            raise ValueError(f"cone {k} does not have this method")
        return self.cones.start[k + 1] - self.cones.start[k]

    def center(self):
        out = np.zeros(self.cones.end)
        self.cones.write_center(self.rows(out))
        return out

    def violation(self, v, size):
        return self.cones.violation(self.rows(v), self.rows(size))

    def faults(self, v, room, bint dual):
        marks = np.zeros(self.cones.end, np.intc)
        self.cones.mark_faults(self.rows(v), self.rows(room), dual, ints_of(marks, self.cones.end))
        return marks != 0

    def smoothed(self, s, z, double mu):
        s, z = np.array(s), np.array(z)
        self.cones.smooth(self.rows(s), self.rows(z), mu)
        return s, z

    def set_scaling(self, s, z):
        s, z, self.pair = np.array(s), np.array(z), None
        if self.cones.set_scaling(self.rows(s), self.rows(z)):
            self.pair = s, z
        return self.pair is not None

    def factors(self, int k):
        """W and W^-T."""
        cdef int n = self.size_of(k, ())
        out = np.zeros(2 * n * n)
        cdef double* w = doubles_of(out, 2 * n * n)
        self.cones.write_factors(k, w, w + n * n)
        return out.reshape(2, n, n)

    def low_rank(self, int k, bint inverse):
        """The diagonal, u and v."""
        cdef int n = self.size_of(k, (LORENTZ, ROTATED))
        out = np.zeros(3 * n)
        cdef double* diagonal = doubles_of(out, 3 * n)
        self.cones.write_low_rank(k, inverse, diagonal, diagonal + n, diagonal + 2 * n)
        return out.reshape(3, n)

    def apply(self, int k, bint inverse, v):
        cdef int n = self.size_of(k, (SEMIDEFINITE,))
        out = np.full(n, np.nan)
        k -= self.cones.matrices.first
        self.cones.matrices.block[k].is_inverse = inverse
        self.cones.matrices.block[k].has_weight = False
        self.cones.matrices.apply(k, doubles_of(v, n), doubles_of(out, n))
        return out

    def congruence(self, int k, bint inverse, matrix):
        """For the rows of a sparse matrix: their packed products, and the scaled rows."""
        cdef SparseMatrix rows = SparseMatrix.from_scipy(matrix)
        cdef int a, n = self.size_of(k, (SEMIDEFINITE,)), count = rows.rows
        if rows.columns != n or not rows.has_pattern_of(self.operands.setdefault(k, rows)):
            raise ValueError("the operands do not fit the cone, or their pattern changed")
        products, scaled = np.full(count * (count + 1) // 2, np.nan), np.full((count, n), np.nan)
        cdef Memory memory = Memory()
        cdef double** places = <double**> memory.allocate(count, sizeof(double*))
        for a in range(count):
            places[a] = doubles_of(scaled[a], n)
        k -= self.cones.matrices.first
        self.cones.matrices.set_operands(k, inverse, rows)
        self.cones.matrices.write_congruence(k, doubles_of(products, len(products)))
        self.cones.matrices.write_scaled_operands(k, places)
        return products, scaled

    def aim(self, double target, ds=None, dz=None):
        self.require_scaling()
        d = np.zeros(self.cones.end)
        if ds is None:
            self.cones.write_aim(target, NULL, NULL, self.rows(d))
        else:
            self.cones.write_aim(target, self.rows(ds), self.rows(dz), self.rows(d))
        return d

    def max_step(self, ds, dz, double limit):
        self.require_scaling()
        return self.cones.max_step(self.rows(ds), self.rows(dz), limit)

    def recentering(self, ds, dz, double step, double low, double high):
        self.require_scaling()
        d = np.zeros(self.cones.end)
        self.cones.write_recentering(self.rows(ds), self.rows(dz), step, low, high, self.rows(d))
        return d

    def stays_central(self, ds, dz, double step, double least):
        self.require_scaling()
        return self.cones.stays_central(self.rows(ds), self.rows(dz), step, least)

    def spectrum(self, ds=None, dz=None, double step=0):
        """The eigenvalues, now or after a step; None if that leaves the cones."""
        cdef int rank = self.spectra().rank()
        values = np.full(rank, np.nan)
        cdef double* out = doubles_of(values, rank)
        if ds is None:
            self.spectra().write_spectrum(out)
        elif not self.spectra().write_spectrum_after(self.rows(ds), self.rows(dz), step, out):
            return None
        return values

    def spectral_aim(self, values):
        d = np.zeros(self.cones.end)
        self.spectra().write_spectral_aim(doubles_of(values, self.spectra().rank()), self.rows(d))
        return d

    cdef Spectra spectra(self):
        self.require_scaling()
        return Spectra(self.cones)
