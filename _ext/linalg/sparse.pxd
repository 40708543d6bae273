from libc.math cimport fabs

from ..memory cimport Memory


cdef class SparseMatrix:
    # Compressed rows: row i holds value[p] in column index[p], for start[i] <= p < start[i + 1].
    # SparseMatrix(rows, columns, capacity) is all zero, with room for `capacity` entries.
    cdef Memory memory
    cdef readonly int rows, columns
    cdef int* start
    cdef int* index
    cdef double* value

    # out = M x
    cdef void multiply(self, const double* x, double* out) noexcept nogil
    # out += M x
    cdef void add_product(self, const double* x, double* out) noexcept nogil
    # out = M x + a u + v, where v, or both u and v, may be NULL
    cdef void multiply_add(
        self, const double* x, double a, const double* u, const double* v, double* out
    ) noexcept nogil
    # M', with each row's columns in increasing order
    cpdef SparseMatrix transposed(self)
    cpdef SparseMatrix copy(self)
    cpdef bint has_pattern_of(self, SparseMatrix other)


cdef inline double row_product(SparseMatrix matrix, int row, const double* x) noexcept nogil:
    cdef int p = matrix.start[row], end = matrix.start[row + 1]
    cdef const int* index = matrix.index
    cdef const double* value = matrix.value
    cdef double even = 0, odd = 0
    while p + 1 < end:
        even += value[p] * x[index[p]]
        odd += value[p + 1] * x[index[p + 1]]
        p += 2
    if p < end:
        even += value[p] * x[index[p]]
    return even + odd


cdef inline double row_terms(
    SparseMatrix matrix, int row, const double* x, double* size
) noexcept nogil:
    """The row's product with x; `size` gets the sum of its terms' magnitudes."""
    cdef double term, total = 0, magnitudes = 0
    cdef int p
    for p in range(matrix.start[row], matrix.start[row + 1]):
        term = matrix.value[p] * x[matrix.index[p]]
        total += term
        magnitudes += fabs(term)
    size[0] = magnitudes
    return total


cdef inline int row_length(SparseMatrix matrix, int row) noexcept nogil:
    return matrix.start[row + 1] - matrix.start[row]


cdef inline int entry_count(SparseMatrix matrix) noexcept nogil:
    return matrix.start[matrix.rows]
