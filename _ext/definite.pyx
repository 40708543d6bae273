"""Tests of symmetry and semidefiniteness, on a square array or canonical csr_array."""

from libc.math cimport fabs, isfinite, sqrt
from scipy.linalg.cython_lapack cimport dpotrf

from .linalg.ldl cimport SparseLDL
from .linalg.sparse cimport SparseMatrix
from .linalg.symmetric cimport SymmetricMatrix
from .memory cimport Memory, doubles_of
from .rows cimport Rows, column_at, row_start, rows_of

import numpy as np

cdef object ndarray = np.ndarray

# LAPACK beats ordering and a sparse factorization up to this order, and from this share of
# nonzeros on.
cdef int DENSE_ORDER = 128
cdef double DENSE_SHARE = 0.2
# SparseLDL repairs a pivot that is not positive. Told to put this in its place, it leaves a mark
# that no true pivot of a matrix with a unit diagonal comes near.
cdef double LOST_PIVOT = 1e100


cdef struct Scaled:
    # The coupled variables' part of a matrix, scaled to a diagonal near 1.
    int order
    Py_ssize_t entries  # off the diagonal
    int* place  # of each variable in the part, or -1
    double* scale  # for each variable
    double* diagonal  # for each place


def is_symmetric(matrix):
    """Whether the matrix equals its transpose exactly."""
    cdef Rows rows = rows_of(matrix, isinstance(matrix, ndarray))
    cdef Py_ssize_t i, j, p, mirror, n = rows.count
    if rows.start == NULL:
        for i in range(n):
            for j in range(i):
                if rows.value[i * n + j] != rows.value[j * n + i]:
                    return False
        return True
    # Taking the rows in order meets the mirror images in each row in order too.
    cdef Memory memory = Memory()
    cdef int* met = memory.ints(n)
    for i in range(n):
        for p in range(rows.start[i], rows.start[i + 1]):
            j = rows.index[p]
            mirror = rows.start[j] + met[j]
            met[j] += 1
            if (
                mirror >= rows.start[j + 1]
                or rows.index[mirror] != i
                or rows.value[mirror] != rows.value[p]
            ):
                return False
    return True


def is_nearly_semidefinite(matrix, allowance, double precision, double rounding):
    """Whether a relative change of `precision` makes matrix + diag(allowance) semidefinite.

    `rounding` is the relative error of a row's sum.
    """
    cdef Rows rows = rows_of(matrix, isinstance(matrix, ndarray))
    cdef int i, n = rows.count
    cdef const double* extra = NULL if allowance is None else doubles_of(allowance, n)
    cdef Memory memory = Memory()
    cdef Scaled part = Scaled(0, 0, memory.ints(n), memory.doubles(n), memory.doubles(n))
    cdef double diagonal, others
    cdef bint is_dominant = True
    for i in range(n):
        others = off_diagonal_sum(&rows, i, &diagonal, &part.entries)
        if extra != NULL:
            diagonal += extra[i]
        if diagonal < 0 or (diagonal == 0 and others > 0):
            return False
        is_dominant &= others <= diagonal * (1 + rounding) and isfinite(others)
        part.place[i] = -1
        if others > 0:
            # A unit diagonal makes the test blind to the variables' units.
            part.place[i], part.scale[i] = part.order, 1 / sqrt(diagonal)
            part.order += 1
    if is_dominant:  # This covers diagonal matrices and graph Laplacians.
        return True
    if not shift_diagonal(&rows, &part, precision):
        return False
    if (
        rows.start == NULL
        or part.order <= DENSE_ORDER
        or part.entries + part.order >= DENSE_SHARE * part.order * part.order
    ):
        return has_dense_factor(&rows, &part)
    return has_sparse_factor(&rows, &part)


cdef double off_diagonal_sum(
    const Rows* rows, int i, double* diagonal, Py_ssize_t* entries
) noexcept nogil:
    # Subtracting the diagonal from a whole sum would lose the small entries beside a huge one.
    cdef Py_ssize_t p, count = 0, first = row_start(rows, i)
    cdef double total = 0
    diagonal[0] = 0
    for p in range(first, row_start(rows, i + 1)):
        if column_at(rows, first, p) == i:
            diagonal[0] = rows.value[p]
        else:
            total += fabs(rows.value[p])
            count += 1
    entries[0] += count
    return total


cdef bint shift_diagonal(const Rows* rows, Scaled* part, double precision) noexcept nogil:
    """Raise each diagonal entry by what the errors in its row could take. False on overflow."""
    cdef Py_ssize_t p, first
    cdef double total
    cdef int i
    for i in range(rows.count):
        if part.place[i] >= 0:
            first, total = row_start(rows, i), 0
            for p in range(first, row_start(rows, i + 1)):
                total += fabs(rows.value[p] * part.scale[column_at(rows, first, p)] * part.scale[i])
            if not isfinite(total):
                return False
            part.diagonal[part.place[i]] = 1 + precision * total
    return True


cdef bint has_dense_factor(const Rows* rows, const Scaled* part) except -1:
    cdef int i, j, failure = 0, order = part.order
    cdef Memory memory = Memory()
    cdef double* dense = memory.doubles(<Py_ssize_t> order * order)
    cdef double* line
    cdef Py_ssize_t p, first
    with nogil:
        for i in range(rows.count):
            if part.place[i] < 0:
                continue
            first, line = row_start(rows, i), dense + <Py_ssize_t> part.place[i] * order
            for p in range(first, row_start(rows, i + 1)):
                j = column_at(rows, first, p)
                if j > i and part.place[j] >= 0:
                    line[part.place[j]] = rows.value[p] * part.scale[j] * part.scale[i]
            line[part.place[i]] = part.diagonal[part.place[i]]
        dpotrf(b"L", &order, dense, &order, &failure)
    for i in range(order):  # Some libraries take a NaN for a positive pivot.
        failure |= not isfinite(dense[<Py_ssize_t> i * order + i])
    return failure == 0


cdef bint has_sparse_factor(const Rows* rows, const Scaled* part) except -1:
    cdef SparseMatrix edges = SparseMatrix(part.order, part.order, part.entries)
    cdef int i, j, p, count = 0
    cdef bint is_finite
    for i in range(rows.count):
        if part.place[i] < 0:
            continue
        for p in range(rows.start[i], rows.start[i + 1]):
            j = rows.index[p]
            if j > i and part.place[j] >= 0:
                edges.index[count] = part.place[j]
                edges.value[count] = rows.value[p] * part.scale[j] * part.scale[i]
                count += 1
        edges.start[part.place[i] + 1] = count
    cdef SymmetricMatrix matrix = SymmetricMatrix(edges)
    for i in range(part.order):
        matrix.diagonal[i] = part.diagonal[i]
    cdef SparseLDL factors = SparseLDL(matrix)
    factors.pivots.substitute = LOST_PIVOT
    with nogil:
        is_finite = factors.factor()
    for i in range(part.order):
        if not 0 < factors.pivots.value[i] < LOST_PIVOT:
            return False
    return is_finite
