"""The projection onto a product of cones, and its derivative."""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from ..cones.matrices cimport pack, unpack
from ..form cimport EXPONENTIAL, POWER, ROTATED, SEMIDEFINITE
from ..linalg.blas cimport gemm
from ..linalg.vector cimport combine, copy, dot, fill, finite_prefix, scale
from ..memory cimport double_array, doubles_of
from .vectors cimport split_exponential, split_lorentz, split_power

import numpy as np


@cython.final
cdef class Projection:
    def __init__(self, ConeLayout layout not None):
        cdef Py_ssize_t order, largest = 1
        cdef int k, m = layout.start[layout.count]
        self.layout, self.memory, self.largest_order = layout, Memory(), 1
        self.s, self.z = self.memory.doubles(m), self.memory.doubles(m)
        self.splits = <Split*> self.memory.allocate(layout.count, sizeof(Split))
        if not layout.has_kind(SEMIDEFINITE):
            return
        self.frames = <Frame*> self.memory.allocate(layout.count, sizeof(Frame))
        for k in range(layout.count):
            if layout.kind[k] == SEMIDEFINITE:
                order = <Py_ssize_t> sqrt(2.0 * (layout.start[k + 1] - layout.start[k]))
                self.frames[k].order, largest = order, max(largest, order)
                self.frames[k].vectors = self.memory.doubles(order * order)
                self.frames[k].values = self.memory.doubles(order)
        self.eigensolver, self.largest_order = Eigensolver(largest), largest
        self.X = self.memory.doubles(3 * largest * largest)
        self.Y, self.U = self.X + largest * largest, self.X + 2 * largest * largest

    def at(self, v, dv):
        """s, z and D dv, as arrays to check."""
        cdef int m = self.layout.start[self.layout.count]
        dz = np.empty(m)
        if not self.split(doubles_of(v, m)):
            raise FloatingPointError("v is not finite")
        self.differentiate(doubles_of(dv, m), doubles_of(dz, m))
        return double_array(self.s, m), double_array(self.z, m), dz

    cdef bint split(self, const double* v) noexcept nogil:
        cdef const int* start = self.layout.start
        cdef int i, k, kind
        if finite_prefix(start[self.layout.count], v) < start[self.layout.count]:
            return False
        self.margin = INFINITY
        copy(self.layout.equalities, v, self.z)
        for i in range(self.layout.equalities, start[0]):
            self.z[i], self.s[i] = v[i] if v[i] > 0 else 0, -v[i] if v[i] < 0 else 0
            self.margin = min(self.margin, fabs(v[i]))
        for k in range(self.layout.count):
            i, kind = start[k], self.layout.kind[k]
            if kind == SEMIDEFINITE:
                if not self.split_matrix(k, v + i):
                    return False
            elif kind == EXPONENTIAL:
                split_exponential(v + i, self.s + i, self.z + i, self.splits + k)
            elif kind == POWER:
                split_power(self.layout.alpha[k], v + i, self.s + i, self.z + i, self.splits + k)
            else:
                split_lorentz(
                    start[k + 1] - i, kind == ROTATED, v + i, self.s + i, self.z + i,
                    self.splits + k,
                )
            self.margin = min(self.margin, self.splits[k].margin)
        return True

    cdef void differentiate(self, const double* dv, double* dz) noexcept nogil:
        cdef const int* start = self.layout.start
        cdef double share, along_s, along_z
        cdef int i, k, row, size
        copy(self.layout.equalities, dv, dz)
        for i in range(self.layout.equalities, start[0]):
            dz[i] = dv[i] if self.z[i] > 0 else 0
        for k in range(self.layout.count):
            row, size, share = start[k], start[k + 1] - start[k], self.splits[k].share
            if self.layout.kind[k] == SEMIDEFINITE:
                self.differentiate_matrix(k, dv + row, dz + row)
                continue
            along_z = (1 - share) * component(size, self.z + row, dv + row)
            along_s = share * component(size, self.s + row, dv + row)
            for i in range(row, row + size):
                dz[i] = share * dv[i] + along_z * self.z[i] - along_s * self.s[i]

    cdef bint split_matrix(self, int k, const double* v) noexcept nogil:
        cdef Frame* frame = self.frames + k
        cdef Py_ssize_t j, n = frame.order
        cdef int row = self.layout.start[k], size = self.layout.start[k + 1] - row
        cdef int positive = 0, front = 0, back = n - 1, place
        unpack(n, v, self.X)
        if not self.eigensolver.decompose(n, self.X, self.Y):
            return False
        self.splits[k].margin = INFINITY
        for j in range(n):
            positive += self.Y[j] > 0
            self.splits[k].margin = min(self.splits[k].margin, fabs(self.Y[j]))
        frame.sign, frame.rare = 1 if 2 * positive <= n else -1, min(positive, n - positive)
        for j in range(n):
            if (self.Y[j] > 0) == (frame.sign > 0):
                place, front = front, front + 1
                scale(n, fabs(self.Y[j]), self.X + j * n, self.U + place * n)
            else:
                place, back = back, back - 1
            frame.values[place] = self.Y[j]
            copy(n, self.X + j * n, frame.vectors + place * n)

        cdef double* rare = (self.z if frame.sign > 0 else self.s) + row
        cdef double* common = (self.s if frame.sign > 0 else self.z) + row
        fill(size, 0, rare)
        if frame.rare > 0:
            gemm(b"N", b"T", n, n, frame.rare, 1, self.U, n, frame.vectors, n, 0, self.X, n)
            pack(n, self.X, rare)
        combine(size, 1, rare, -frame.sign, v, common)
        return True

    cdef void differentiate_matrix(self, int k, const double* dv, double* dz) noexcept nogil:
        """In the frame, entry (i, j) of the rare part's change is that of dv times 1, 0 or
        |lambda_j| / |lambda_j - lambda_i|, as both, neither or j alone is rare."""
        cdef const Frame* frame = self.frames + k
        cdef const double* Q = frame.vectors
        cdef Py_ssize_t i, j, n = frame.order, rare = frame.rare
        cdef int size = self.layout.start[k + 1] - self.layout.start[k]
        fill(size, 0, dz)
        if rare > 0:
            unpack(n, dv, self.X)
            gemm(b"N", b"N", n, rare, n, 1, self.X, n, Q, n, 0, self.Y, n)
            gemm(b"T", b"N", n, rare, n, 1, Q, n, self.Y, n, 0, self.U, n)
            for j in range(rare):
                scale(rare, 0.5, self.U + j * n, self.U + j * n)
                for i in range(rare, n):
                    self.U[j * n + i] *= frame.values[j] / (frame.values[j] - frame.values[i])
            gemm(b"N", b"N", n, rare, n, 1, Q, n, self.U, n, 0, self.Y, n)
            gemm(b"N", b"T", n, n, rare, 1, self.Y, n, Q, n, 0, self.X, n)
            for j in range(n):
                for i in range(j, n):
                    self.X[j * n + i] += self.X[i * n + j]
            pack(n, self.X, dz)
        if frame.sign < 0:
            combine(size, 1, dv, -1, dz, dz)


cdef inline double component(int size, const double* u, const double* dv) noexcept nogil:
    """The multiple of u that is nearest to dv."""
    cdef double square = dot(size, u, u)
    return dot(size, u, dv) / square if square > 0 else 0
