"""A sparse matrix in compressed rows, cheap to make and usable without the GIL."""

cimport cython
from libc.string cimport memcmp, memcpy

from ..memory cimport checked_index, double_array, doubles_of, int_array, ints_of
from ..team cimport grain_for, run_stretches
from .vector cimport counts_to_starts

import numpy as np
import scipy.sparse


cdef struct Product:
    const int* start
    const int* index
    const double* value
    const double* x
    double a
    const double* u
    const double* v
    double* out


cdef double multiply_rows(void* context, int begin, int end) noexcept nogil:
    cdef Product p = (<Product*> context)[0]
    cdef int i
    if p.u == NULL:
        for i in range(begin, end):
            p.out[i] = row_times_x(&p, i)
    elif p.v == NULL:
        for i in range(begin, end):
            p.out[i] = row_times_x(&p, i) + p.a * p.u[i]
    else:
        for i in range(begin, end):
            p.out[i] = row_times_x(&p, i) + (p.a * p.u[i] + p.v[i])
    return 0


cdef inline double row_times_x(const Product* p, int i) noexcept nogil:
    """Bounds and diagonals make rows of one entry the most common, and a loop is slow to start."""
    cdef Py_ssize_t k = p.start[i], last = p.start[i + 1] - 1
    if k >= last:
        return p.value[k] * p.x[p.index[k]] if k == last else 0
    cdef double even = p.value[k] * p.x[p.index[k]], odd = p.value[k + 1] * p.x[p.index[k + 1]]
    k += 2
    while k < last:
        even += p.value[k] * p.x[p.index[k]]
        odd += p.value[k + 1] * p.x[p.index[k + 1]]
        k += 2
    if k == last:
        even += p.value[k] * p.x[p.index[k]]
    return even + odd


@cython.final
cdef class SparseMatrix:
    def __init__(self, int rows, int columns, Py_ssize_t capacity):
        self.rows, self.columns = rows, columns
        self.memory = Memory()
        self.start = self.memory.ints(rows + 1)
        self.index = self.memory.ints(checked_index(capacity))
        self.value = self.memory.doubles(capacity)

    @staticmethod
    def from_scipy(matrix):
        """A copy of a dense or sparse matrix, with sorted columns and no duplicates."""
        source = scipy.sparse.csr_array(matrix, dtype=float, copy=True)
        source.sum_duplicates()
        cdef int count = checked_index(source.nnz)
        cdef SparseMatrix result = SparseMatrix(*source.shape, count)
        start, index = source.indptr.astype(np.intc), source.indices.astype(np.intc)
        memcpy(result.start, ints_of(start, result.rows + 1), (result.rows + 1) * sizeof(int))
        memcpy(result.index, ints_of(index, count), count * sizeof(int))
        memcpy(result.value, doubles_of(source.data, count), count * sizeof(double))
        return result

    def to_scipy(self):
        """A copy as a csr_array."""
        count = entry_count(self)
        start = int_array(self.start, self.rows + 1)
        arrays = double_array(self.value, count), int_array(self.index, count), start
        return scipy.sparse.csr_array(arrays, shape=(self.rows, self.columns))

    cdef void multiply(self, const double* x, double* out) noexcept nogil:
        self.multiply_add(x, 0, NULL, NULL, out)

    cdef void add_product(self, const double* x, double* out) noexcept nogil:
        if entry_count(self) > 0:
            self.multiply_add(x, 1, out, NULL, out)

    cdef void multiply_add(
        self, const double* x, double a, const double* u, const double* v, double* out
    ) noexcept nogil:
        cdef Product product = Product(self.start, self.index, self.value, x, a, u, v, out)
        cdef double work = entry_count(self) + 2.0 * self.rows
        run_stretches(self.rows, grain_for(self.rows, work), multiply_rows, &product)

    cpdef SparseMatrix transposed(self):
        cdef SparseMatrix result = SparseMatrix(self.columns, self.rows, entry_count(self))
        cdef Memory scratch = Memory()
        cdef int* cursor = scratch.ints(self.columns)
        cdef int i, p, slot
        with nogil:
            for p in range(entry_count(self)):
                result.start[self.index[p] + 1] += 1
            counts_to_starts(self.columns, result.start)
            memcpy(cursor, result.start, self.columns * sizeof(int))
            for i in range(self.rows):
                for p in range(self.start[i], self.start[i + 1]):
                    slot = cursor[self.index[p]]
                    cursor[self.index[p]] += 1
                    result.index[slot] = i
                    result.value[slot] = self.value[p]
        return result

    cpdef SparseMatrix copy(self):
        cdef int count = entry_count(self)
        cdef SparseMatrix result = SparseMatrix(self.rows, self.columns, count)
        memcpy(result.start, self.start, (self.rows + 1) * sizeof(int))
        memcpy(result.index, self.index, count * sizeof(int))
        memcpy(result.value, self.value, count * sizeof(double))
        return result

    cpdef bint has_pattern_of(self, SparseMatrix other):
        return (
            self.rows == other.rows
            and self.columns == other.columns
            and memcmp(self.start, other.start, (self.rows + 1) * sizeof(int)) == 0
            and memcmp(self.index, other.index, entry_count(self) * sizeof(int)) == 0
        )
