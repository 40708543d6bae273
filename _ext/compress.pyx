"""From the raw arrays of a sparse matrix to checked, canonical compressed rows.

SciPy's converters trust indices, some sort in place, and each takes longer to start than a small
problem takes to solve.
"""

cimport numpy as cnp
from libc.stdint cimport int32_t, int64_t

from .memory cimport checked_index, double_array, doubles_of, int_array

import numpy as np

cnp.import_array()

ctypedef fused Index:
    int32_t
    int64_t

cdef enum:
    # Empty columns are passed this many at a time: a cone's matrix has hardly any others.
    STRIDE = 32

cdef str BAD_POINTERS = "indptr does not rise from 0 to the number of entries"
cdef str BAD_INDEX = "an index lies outside its shape"
cdef str BAD_COUNT = "its indices and values differ in number"


class CorruptMatrix(Exception):
    """The arrays describe no matrix of the stated shape."""


cdef struct Compressed:
    int rows
    int* start
    int* index
    double* value


def compressed_rows(str layout, int rows, int columns, first, second, data):
    """Read-only data, indices and indptr, with sorted columns and no duplicates or zeros.

    `first` and `second` are indptr and indices in the layouts "csr" and "csc", and the rows and
    columns in "coo". The work is linear in the arrays given and in `rows`.
    """
    cdef int kind = cnp.NPY_INT32
    if not (is_plain(first, kind) and is_plain(second, kind)):
        kind = cnp.NPY_INT64
        if not (is_plain(first, kind) and is_plain(second, kind)):
            first, second = np.array(first, np.int64), np.array(second, np.int64)
    if not (is_flat(first) and is_flat(second) and is_flat(data)):
        raise CorruptMatrix(BAD_COUNT)
    if kind == cnp.NPY_INT32:
        return convert(layout, rows, columns, first, second, data, <int32_t> 0)
    return convert(layout, rows, columns, first, second, data, <int64_t> 0)


cdef inline bint is_flat(object array) noexcept:
    return cnp.PyArray_Check(array) and cnp.PyArray_NDIM(array) == 1


cdef bint is_plain(object array, int kind) noexcept:
    return (
        cnp.PyArray_CheckExact(array)
        and cnp.PyArray_TYPE(array) == kind
        and cnp.PyArray_ISCARRAY_RO(array)
    )


cdef tuple convert(
    str layout, int rows, int columns, object first, object second, object data, Index _
):
    cdef const Index* outer = <Index*> cnp.PyArray_DATA(first)
    cdef const Index* inner = <Index*> cnp.PyArray_DATA(second)
    cdef const double* value = doubles_of(data, len(data))
    cdef bint is_listed = layout == "coo", is_by_columns = layout == "csc"
    cdef Py_ssize_t lines = columns if is_by_columns else rows
    cdef cnp.npy_intp count = len(data), pointers = <cnp.npy_intp> rows + 1
    if is_listed:
        if not len(first) == len(second) == count:
            raise CorruptMatrix(BAD_COUNT)
        require_within(count, outer, rows)
    else:
        if not (
            len(first) == lines + 1
            and rises_from_zero(lines, outer)
            and outer[lines] <= min(len(second), count)
        ):
            raise CorruptMatrix(BAD_POINTERS)
        count = outer[lines]
    require_within(count, inner, rows if is_by_columns else columns)
    checked_index(count)

    indptr = cnp.PyArray_ZEROS(1, &pointers, cnp.NPY_INT, 0)
    indices = cnp.PyArray_EMPTY(1, &count, cnp.NPY_INT, 0)
    values = cnp.PyArray_EMPTY(1, &count, cnp.NPY_DOUBLE, 0)
    cdef Compressed out = Compressed(
        rows, <int*> cnp.PyArray_DATA(indptr), <int*> cnp.PyArray_DATA(indices),
        <double*> cnp.PyArray_DATA(values),
    )
    if is_listed:
        from_list(&out, count, outer, inner, value)
    elif is_by_columns:
        from_columns(&out, columns, outer, inner, value)
    else:
        from_rows(&out, outer, inner, value)
    tidy(&out)
    if out.start[rows] < count:
        values = double_array(out.value, out.start[rows])
        indices = int_array(out.index, out.start[rows])
    for array in (values, indices, indptr):
        cnp.PyArray_CLEARFLAGS(array, cnp.NPY_ARRAY_WRITEABLE)
    return values, indices, indptr


cdef bint rises_from_zero(Py_ssize_t lines, const Index* start) noexcept nogil:
    cdef Py_ssize_t i
    cdef int falls = start[0] != 0
    for i in range(lines):
        falls |= start[i + 1] < start[i]
    return not falls


cdef int require_within(Py_ssize_t count, const Index* index, int length) except -1:
    cdef Py_ssize_t p
    cdef int is_outside = 0
    for p in range(count):
        is_outside |= (index[p] < 0) | (index[p] >= length)
    if is_outside:
        raise CorruptMatrix(BAD_INDEX)
    return 0


cdef void from_rows(
    Compressed* out, const Index* start, const Index* column, const double* value
) noexcept nogil:
    cdef int i, p
    for i in range(out.rows):
        out.start[i + 1] = <int> start[i + 1]
    for p in range(<int> start[out.rows]):
        out.index[p], out.value[p] = <int> column[p], value[p]


cdef void from_columns(
    Compressed* out, int columns, const Index* start, const Index* row, const double* value
) noexcept nogil:
    cdef int p, j = 0, count = <int> start[columns]
    make_room(out, count, row)
    for p in range(count):
        if start[j + 1] <= p:
            while columns - j > STRIDE and start[j + STRIDE] <= p:
                j += STRIDE
            while start[j + 1] <= p:
                j += 1
        place(out, row[p], j, value[p])


cdef void from_list(
    Compressed* out, int count, const Index* row, const Index* column, const double* value
) noexcept nogil:
    cdef int p
    make_room(out, count, row)
    for p in range(count):
        place(out, row[p], <int> column[p], value[p])


cdef void make_room(Compressed* out, int count, const Index* row) noexcept nogil:
    """Put the start of row i in start[i + 1], which `place` then moves on to the row's end."""
    cdef int i, p, total = 0
    for p in range(count):
        out.start[row[p] + 1] += 1
    for i in range(out.rows):
        out.start[i + 1], total = total, total + out.start[i + 1]


cdef inline void place(Compressed* out, Py_ssize_t row, int column, double value) noexcept nogil:
    cdef int slot = out.start[row + 1]
    out.start[row + 1] = slot + 1
    out.index[slot], out.value[slot] = column, value


cdef void tidy(Compressed* out) noexcept nogil:
    """Sort each row, add up its duplicates and drop its zeros."""
    cdef int i, q, end, column, p = 0, kept = 0
    cdef double total
    for i in range(out.rows):
        end = out.start[i + 1]
        for q in range(p + 1, end):
            if out.index[q] < out.index[q - 1]:
                sort_row(end - p, out.index + p, out.value + p)
                break
        while p < end:
            column, total = out.index[p], out.value[p]
            p += 1
            while p < end and out.index[p] == column:
                total += out.value[p]
                p += 1
            if total != 0:
                out.index[kept], out.value[kept] = column, total
                kept += 1
        out.start[i + 1] = kept


cdef void sort_row(int count, int* index, double* value) noexcept nogil:
    """Heapsort, which needs no work space and has no slow case."""
    cdef int k
    for k in range(count // 2 - 1, -1, -1):
        sift_down(k, count, index, value)
    for k in range(count - 1, 0, -1):
        index[0], index[k] = index[k], index[0]
        value[0], value[k] = value[k], value[0]
        sift_down(0, k, index, value)


cdef inline void sift_down(int k, int count, int* index, double* value) noexcept nogil:
    cdef int child, column = index[k]
    cdef double entry = value[k]
    while k < count // 2:
        child = 2 * k + 1
        child += child + 1 < count and index[child + 1] > index[child]
        if index[child] <= column:
            break
        index[k], value[k] = index[child], value[child]
        k = child
    index[k], value[k] = column, entry
