"""Division of a dense matrix by a sparse one, through the nonzeros of its Cholesky factor."""

from ..linalg.simd cimport BAND, kernels
from ..linalg.vector cimport copy, counts_to_starts, fill, fill_ints
from ..team cimport run_tasks
from ..watch cimport halts_before


cdef struct Division:
    const SparseRoot* root
    double* X
    double* work


cdef SparseRoot compress(int n, const double* L, double* room) noexcept nogil:
    cdef SparseRoot root = SparseRoot(n, NULL, NULL, NULL, room)
    cdef Py_ssize_t i, j, count = 0
    if not is_worth_compressing(n, n):
        return root
    for j in range(n):
        for i in range(j + 1, n):
            count += L[j * n + i] != 0
        if not is_worth_compressing(n, count + n):
            return root
    root.value = room + n
    root.index = <int*> (root.value + 2 * count)
    root.start = root.index + 2 * count
    list_columns(&root, L, count)
    list_rows(&root)
    return root


cdef void list_columns(SparseRoot* root, const double* L, int first) noexcept nogil:
    cdef Py_ssize_t i, j, n = root.order, p = first
    for j in range(n - 1, -1, -1):
        root.reciprocal[j], root.start[2 * n - 1 - j] = 1 / L[j * n + j], p
        for i in range(j + 1, n):
            if L[j * n + i] != 0:
                root.index[p], root.value[p] = i, L[j * n + i]
                p += 1
    root.start[2 * n] = p


cdef void list_rows(SparseRoot* root) noexcept nogil:
    cdef int i, j, p, n = root.order
    cdef int* cursor = root.start + 2 * n + 1
    fill_ints(n + 1, 0, cursor)
    for p in range(root.start[n], root.start[2 * n]):
        cursor[root.index[p] + 1] += 1
    counts_to_starts(n, cursor)
    for i in range(n):
        root.start[i] = cursor[i]
    for j in range(n):
        for p in range(root.start[2 * n - 1 - j], root.start[2 * n - j]):
            i = root.index[p]
            root.index[cursor[i]], root.value[cursor[i]] = j, root.value[p]
            cursor[i] += 1


cdef void divide(const SparseRoot* root, double* X, double* work) noexcept nogil:
    cdef Division division = Division(root, X, work)
    cdef int n = root.order
    if not halts_before(2.0 * n * root.start[2 * n]):
        run_tasks((n + BAND - 1) // BAND, divide_band, &division, n // BAND)


cdef void divide_band(void* context, int task, int member) noexcept nogil:
    """A few rows of X are gathered, so that both substitutions stay in the cache."""
    cdef const SparseRoot* root = (<Division*> context).root
    cdef Py_ssize_t j, n = root.order, height = min(<int> BAND, n - task * BAND)
    cdef double* rows = (<Division*> context).X + task * BAND
    cdef double* band = (<Division*> context).work + member * BAND * n
    for j in range(n):
        copy(height, rows + j * n, band + j * BAND)
        fill(BAND - height, 0, band + j * BAND + height)
    kernels.divide_band(n, root.start, root.index, root.value, root.reciprocal, band)
    for j in range(n):
        copy(height, band + j * BAND, rows + j * n)
