"""The Schur complement of a semidefinite block: trace(A_a G A_b G) for sparse A and dense G.

As in Fujisawa, Kojima and Nakata (1997), each A meets only the sparser ones, and G A G is formed
whole or just where those have entries, whichever costs less.

Each entry of A is given to one of its two indices, its hub. With a_h the entries of hub h,

    G A G = the sum over hubs of  g_h t_h' + t_h g_h',    g_h = G e_h,  t_h = G a_h.

One entry, or one full row and column, thus makes a single term. So does A = a a' / a_h, with
g = G a. That form also stays accurate where G a is tiny, as it is if a a' forces a zero eigenvalue.

Between two different matrices, F A G takes two terms for each hub, or one for each column of A.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport M_SQRT1_2, fabs

from ..linalg.blas cimport gemm
from ..linalg.simd cimport kernels
from ..linalg.sparse cimport entry_count, row_length
from ..linalg.vector cimport copy, counts_to_starts, fill, fill_ints, scale
from ..watch cimport halts_before
from .matrices cimport pack_symmetric_part

# Costs, in multiplications inside a matrix product: of one in a plain loop, of one term at one
# scattered position, and of starting a product or writing one entry of it.
cdef double LOOP_COST = 6
cdef double SCATTERED_COST = 24
cdef double CALL_COST = 2000
cdef double WRITE_COST = 4
# The time limit is looked at after this much work.
cdef double WATCHED_COST = 1e7
# A matrix has rank one if only the rounding of its entries, scaling included, says otherwise.
cdef double RANK_ONE_ERROR = 16 * DBL_EPSILON


cdef int arrange(Operands* operands, int order, SparseMatrix rows, Memory memory) except -1:
    cdef Memory scratch = Memory()
    cdef Position* position_of = <Position*> scratch.allocate(rows.columns, sizeof(Position))
    cdef int* slot_of = scratch.ints(rows.columns)
    cdef int* degree = scratch.ints(order)
    cdef int* cursor = scratch.ints(order + 1)
    cdef int* by_length = scratch.ints(rows.columns + 2)
    cdef double* column = scratch.doubles(order)
    cdef int i, j, p, rank, used = 0
    if operands.number == NULL:
        allocate(operands, order, rows, memory)
    with nogil:
        p = 0
        for j in range(order):
            for i in range(j, order):
                position_of[p], slot_of[p] = Position(i, j), -1
                p += 1
        rank_by_length(rows, by_length, operands.number)
        for rank in range(rows.rows):
            i = operands.number[rank]
            for p in range(rows.start[i], rows.start[i + 1]):
                if slot_of[rows.index[p]] < 0:
                    slot_of[rows.index[p]] = used
                    operands.position[used] = position_of[rows.index[p]]
                    used += 1
            operands.positions_used[rank] = used
            operands.start[rank + 1] = operands.start[rank] + row_length(rows, i)
            group_by_hub(operands, rank, rows, slot_of, degree, cursor)
            operands.is_rank_one[rank] = has_rank_one(operands, rank, column)
    return 0


cdef int allocate(Operands* operands, int order, SparseMatrix rows, Memory memory) except -1:
    cdef int entries = entry_count(rows)
    operands.order, operands.count = order, rows.rows
    operands.start = memory.ints(rows.rows + 1)
    operands.positions_used = memory.ints(rows.rows)
    operands.is_rank_one = memory.ints(rows.rows)
    operands.hub, operands.spoke = memory.ints(entries), memory.ints(entries)
    operands.weight, operands.slot = memory.doubles(entries), memory.ints(entries)
    operands.position = <Position*> memory.allocate(min(entries, rows.columns), sizeof(Position))
    operands.hub_count, operands.index_count = memory.ints(rows.rows), memory.ints(rows.rows)
    operands.term = memory.ints(order)
    operands.number = memory.ints(rows.rows)
    return 0


cdef void rank_by_length(SparseMatrix rows, int* cursor, int* number) noexcept nogil:
    """Rows of equal length go last to first, so that their products are written in order."""
    cdef int i
    for i in range(rows.rows):
        cursor[row_length(rows, i) + 1] += 1
    counts_to_starts(rows.columns + 1, cursor)
    for i in range(rows.rows - 1, -1, -1):
        number[cursor[row_length(rows, i)]] = i
        cursor[row_length(rows, i)] += 1


cdef inline int hub_of(Position at, const int* degree) noexcept nogil:
    """The busier index, which keeps the hubs few."""
    return at.row if degree[at.row] > degree[at.column] else at.column


cdef void group_by_hub(
    Operands* operands, int rank, SparseMatrix rows, const int* slot_of, int* degree, int* cursor
) noexcept nogil:
    cdef int first = rows.start[operands.number[rank]], end = rows.start[operands.number[rank] + 1]
    cdef int p, q, hub
    cdef Position at
    fill_ints(operands.order, 0, degree)
    fill_ints(operands.order, 0, cursor + 1)
    cursor[0] = operands.start[rank]
    for p in range(first, end):
        at = operands.position[slot_of[rows.index[p]]]
        degree[at.row] += 1
        degree[at.column] += at.row != at.column
    for p in range(first, end):
        cursor[hub_of(operands.position[slot_of[rows.index[p]]], degree) + 1] += 1
    operands.hub_count[rank] = operands.index_count[rank] = 0
    for p in range(operands.order):
        operands.hub_count[rank] += cursor[p + 1] > 0
        operands.index_count[rank] += degree[p] > 0
    counts_to_starts(operands.order, cursor)
    for p in range(first, end):
        at = operands.position[slot_of[rows.index[p]]]
        hub = hub_of(at, degree)
        q = cursor[hub]
        cursor[hub] += 1
        operands.hub[q], operands.spoke[q] = hub, at.row + at.column - hub
        operands.weight[q] = rows.value[p] * (0.5 if at.row == at.column else M_SQRT1_2)
        operands.slot[q] = slot_of[rows.index[p]]


cdef bint has_rank_one(const Operands* operands, int rank, double* a) noexcept nogil:
    """Whether A = a a' / a_h, where a is the column of its first hub h."""
    cdef int p, first = operands.start[rank], end = operands.start[rank + 1], length = 0
    cdef double entry
    if first == end or operands.hub[first] != operands.spoke[first]:
        return False
    # All indices of such a matrix are equally busy, so the first hub holds a whole column.
    fill(operands.order, 0, a)
    while first + length < end and operands.hub[first + length] == operands.hub[first]:
        a[operands.spoke[first + length]] = entry_of(operands, first + length)
        length += 1
    if length * (length + 1.0) != 2.0 * (end - first):
        return False
    for p in range(first, end):
        entry = a[operands.hub[p]] * (a[operands.spoke[p]] / a[operands.hub[first]])
        if not fabs(entry - entry_of(operands, p)) <= RANK_ONE_ERROR * fabs(entry):
            return False
    return True


cdef inline double entry_of(const Operands* operands, int p) noexcept nogil:
    return operands.weight[p] * (2 if operands.hub[p] == operands.spoke[p] else 1)


cdef void write_products(
    const Operands* operands, const double* F, const double* G, double* work, double* out
) noexcept nogil:
    cdef Py_ssize_t area = <Py_ssize_t> operands.order * operands.order
    cdef double* g = work
    cdef double* t = work + area
    cdef double* whole = work + 2 * area
    cdef double* values = work + 3 * area
    cdef double unwatched = 0
    cdef int rank, terms
    for rank in range(operands.count):
        unwatched += rank_cost(operands, rank, F == G)
        if halts_before(unwatched):
            return
        unwatched *= unwatched < WATCHED_COST
        terms = write_terms(operands, rank, F, G, g, t, whole)
        sum_terms(operands, operands.positions_used[rank], terms, g, t, whole, values)
        write_traces(operands, rank, values, out)


cdef double product_flops(const Operands* operands, bint is_same) noexcept nogil:
    cdef double total = 0
    cdef int rank
    for rank in range(operands.count):
        total += 2 * rank_cost(operands, rank, is_same)
    return total


cdef inline int term_count(const Operands* operands, int rank, bint is_same) noexcept nogil:
    if operands.is_rank_one[rank]:
        return 1
    if is_same:
        return operands.hub_count[rank]
    return min(2 * operands.hub_count[rank], operands.index_count[rank])


cdef double rank_cost(const Operands* operands, int rank, bint is_same) noexcept nogil:
    cdef double n = operands.order, terms = term_count(operands, rank, is_same)
    cdef double entries = (operands.start[rank + 1] - operands.start[rank]) * (2 - is_same)
    cdef double product = CALL_COST + terms * n * n
    return (
        min(LOOP_COST * entries * n, product) + SCATTERED_COST * operands.start[rank + 1]
        + min(SCATTERED_COST * operands.positions_used[rank] * terms, product + WRITE_COST * n * n)
    )


cdef void write_transformed(
    const Operands* operands, const double* R, double* work, double** out
) noexcept nogil:
    cdef Py_ssize_t i, j, n = operands.order
    cdef double* g = work
    cdef double* t = work + n * n
    cdef double* whole = work + 2 * n * n
    cdef double* G = work + 3 * n * n
    cdef int rank, terms
    for j in range(n):
        for i in range(n):
            G[i * n + j] = R[j * n + i]
    for rank in range(operands.count):
        if halts_before(LOOP_COST * n * n * operands.count):
            return
        terms = write_terms(operands, rank, G, G, g, t, whole)
        gemm(b"N", b"T", n, n, terms, 2, g, n, t, n, 0, whole, n)
        pack_symmetric_part(n, whole, out[operands.number[rank]])


cdef int write_terms(
    const Operands* operands, int rank, const double* F, const double* G, double* g, double* t,
    double* work,
) noexcept nogil:
    """Write columns such that sym(F A G') is the sum of g t' + t g', and return their number."""
    cdef Py_ssize_t n = operands.order, hubs = operands.hub_count[rank]
    if operands.is_rank_one[rank]:
        write_factor(operands, rank, F, 1, g)
        write_factor(operands, rank, G, 0.5 / entry_of(operands, operands.start[rank]), t)
    elif F == G:
        write_hub_terms(operands, rank, G, G, 1, g, t, work)
    elif 2 * hubs < operands.index_count[rank]:
        write_hub_terms(operands, rank, F, G, 0.5, g, t, work)
        write_hub_terms(operands, rank, G, F, 0.5, g + hubs * n, t + hubs * n, work)
    else:
        write_column_terms(operands, rank, F, G, g, t, work)
    return term_count(operands, rank, F == G)


cdef void write_factor(
    const Operands* operands, int rank, const double* G, double multiple, double* out
) noexcept nogil:
    """out = multiple G a, for A = a a' / a_h."""
    cdef Py_ssize_t n = operands.order
    cdef int first = operands.start[rank], p = first
    fill(n, 0, out)
    while p < operands.start[rank + 1] and operands.hub[p] == operands.hub[first]:
        kernels.combine(n, entry_of(operands, p), G + operands.spoke[p] * n, 1, out, out)
        p += 1
    scale(n, multiple, out, out)


cdef void write_hub_terms(
    const Operands* operands, int rank, const double* F, const double* G, double multiple,
    double* g, double* t, double* a,
) noexcept nogil:
    """g_h = F e_h and t_h = multiple G a_h."""
    cdef Py_ssize_t n = operands.order, h = -1, hubs = operands.hub_count[rank]
    cdef int p, first = operands.start[rank], end = operands.start[rank + 1]
    cdef bint is_dense = LOOP_COST * (end - first) * n > CALL_COST + <double> hubs * n * n
    fill(hubs * n, 0, a if is_dense else t)
    for p in range(first, end):
        if p == first or operands.hub[p] != operands.hub[p - 1]:
            h += 1
            copy(n, F + operands.hub[p] * n, g + h * n)
        add_entry(n, operands.spoke[p], h, multiple * operands.weight[p], is_dense, G, a, t)
    if is_dense:
        gemm(b"N", b"N", n, hubs, n, 1, G, n, a, n, 0, t, n)


cdef void write_column_terms(
    const Operands* operands, int rank, const double* F, const double* G, double* g, double* t,
    double* a,
) noexcept nogil:
    """g_j = F e_j and t_j = G A e_j / 2, for each column j in which A has entries."""
    cdef Py_ssize_t n = operands.order, used = 0, columns = operands.index_count[rank]
    cdef int p, j, first = operands.start[rank], end = operands.start[rank + 1]
    cdef int* term = operands.term
    cdef double half
    cdef bint is_dense = 2 * LOOP_COST * (end - first) * n > CALL_COST + <double> columns * n * n
    fill(columns * n, 0, a if is_dense else t)
    fill_ints(n, 0, term)
    for p in range(first, end):
        term[operands.hub[p]] = term[operands.spoke[p]] = True
    for j in range(n):
        if term[j]:
            copy(n, F + j * n, g + used * n)
            term[j] = used
            used += 1
    for p in range(first, end):
        half = entry_of(operands, p) / 2
        add_entry(n, operands.spoke[p], term[operands.hub[p]], half, is_dense, G, a, t)
        if operands.hub[p] != operands.spoke[p]:
            add_entry(n, operands.hub[p], term[operands.spoke[p]], half, is_dense, G, a, t)
    if is_dense:
        gemm(b"N", b"N", n, columns, n, 1, G, n, a, n, 0, t, n)


cdef inline void add_entry(
    Py_ssize_t n, int i, int j, double entry, bint is_dense, const double* G, double* a, double* t
) noexcept nogil:
    """Towards t = G a: one entry of a dense a, or else its share of t."""
    if is_dense:
        a[j * n + i] = entry
    else:
        kernels.combine(n, entry, G + i * n, 1, t + j * n, t + j * n)


cdef void sum_terms(
    const Operands* operands, int count, int hubs, const double* g, const double* t,
    double* whole, double* values,
) noexcept nogil:
    """The entries of G A G at the first `count` positions."""
    cdef const Position* at = operands.position
    cdef Py_ssize_t n = operands.order
    cdef int p
    if SCATTERED_COST * count * (hubs - 1) > CALL_COST + (hubs + WRITE_COST) * n * n:
        gemm(b"N", b"T", n, n, hubs, 1, g, n, t, n, 0, whole, n)
        for p in range(count):
            values[p] = whole[at[p].column * n + at[p].row] + whole[at[p].row * n + at[p].column]
        return
    fill(count, 0, values)
    for _ in range(hubs):
        for p in range(count):
            values[p] += g[at[p].row] * t[at[p].column] + t[at[p].row] * g[at[p].column]
        g += n
        t += n


cdef void write_traces(
    const Operands* operands, int rank, const double* values, double* out
) noexcept nogil:
    """The products of one operand, whose G A G is in `values`, with all up to its rank."""
    cdef Py_ssize_t a = operands.number[rank], low, high
    cdef int other, p = 0
    cdef double total
    for other in range(rank + 1):
        total = 0
        while p < operands.start[other + 1]:
            total += operands.weight[p] * values[operands.slot[p]]
            p += 1
        low, high = min(a, operands.number[other]), max(a, operands.number[other])
        out[(low * (2 * operands.count - low - 1) >> 1) + high] = 2 * total
