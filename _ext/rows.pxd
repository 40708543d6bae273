# A look into a checked matrix of the model: a C-contiguous array, or a canonical csr_array.

from .memory cimport doubles_of, ints_of


cdef struct Rows:
    # A dense matrix has no `start` or `index`, and a sparse one no `columns`.
    int count
    int columns
    const int* start
    const int* index
    const double* value


cdef inline Rows rows_of(object matrix, bint is_dense) except *:
    cdef int count, columns
    if is_dense:
        count, columns = matrix.shape
        return Rows(count, columns, NULL, NULL, doubles_of(matrix, <Py_ssize_t> count * columns))
    pointers = matrix.indptr  # The shape is a property, and far slower to read.
    count = len(pointers) - 1
    cdef const int* start = ints_of(pointers, count + 1)
    return Rows(
        count, 0, start,
        ints_of(matrix.indices, start[count]), doubles_of(matrix.data, start[count]),
    )


cdef inline Py_ssize_t row_start(const Rows* rows, int i) noexcept nogil:
    return <Py_ssize_t> i * rows.columns if rows.start == NULL else rows.start[i]


cdef inline int column_at(const Rows* rows, Py_ssize_t first, Py_ssize_t p) noexcept nogil:
    """The column of entry p, in the row that starts at `first`."""
    return <int> (p - first) if rows.start == NULL else rows.index[p]
