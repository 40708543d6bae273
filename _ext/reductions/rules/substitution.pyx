"""Substituting a variable out through an equality; fixing one is the shortest case."""

from libc.math cimport fabs

from ...form cimport SEMIDEFINITE
from ...linalg.sparse cimport SparseMatrix
from ...memory cimport Memory
from ..draft cimport (
    ANY_ROW, EQUALITY, MODERATE, NO_ROW, SHORT_ROW, SINGLETON_ROW, Freedom, Sum, accumulate,
    bound_count,
)
from ..linked cimport NONE, Entry, Term, loss_of
from ..tape cimport SUBSTITUTION, Step, terms_of

# How far a pivot may lie below the rest of its row, and how far any row may outgrow its original
# entries. Residuals of the reduced problem can be magnified by as much.
cdef double MAX_GROWTH = 1e3
# Entries that have lost more than three digits to cancellation are not spread further.
cdef double MAX_LOSS = 1e3
# Longer equalities only move whole, into a row that holds nothing else.
cdef int SHORT_LENGTH = 10
# Eliminating a row of r entries and a column of c adds none if (r - 2)(c - 2) <= 2. Then one of
# the two is at most 2, or both are at most this.
cdef enum:
    SMALL_LENGTH = 4


cdef int protect_cone_variables(Draft draft) except -1:
    if draft.form.cones.count == 0:
        return 0
    cdef Memory scratch = Memory()
    cdef int* column_mark = scratch.ints(draft.form.n)
    cdef int* row_mark = scratch.ints(draft.form.cones.equalities)
    cdef const int* start = draft.form.cones.start
    cdef int k
    with nogil:
        for k in range(draft.form.cones.count):
            if start[k + 1] - start[k] == 1 or not is_direct(draft, k, column_mark):
                continue
            if is_on_slacks(draft, k, row_mark):
                continue
            restrict(draft, k, NO_ROW if draft.form.cones.kind[k] == SEMIDEFINITE else SHORT_ROW)
    return 0


cdef bint is_direct(Draft draft, int k, int* mark) noexcept nogil:
    """Whether each row of the cone holds one variable, a different one."""
    cdef int i, j
    for i in range(draft.form.cones.start[k], draft.form.cones.start[k + 1]):
        if draft.A.row[i].length != 1:
            return False
        j = draft.A.entry[draft.A.row[i].first].column
        if mark[j] == k + 1:
            return False
        mark[j] = k + 1
    return True


cdef bint is_on_slacks(Draft draft, int k, int* mark) noexcept nogil:
    """Whether each variable of a direct cone is otherwise only in an equality of its own."""
    cdef int i, other
    cdef const Entry* entry
    for i in range(draft.form.cones.start[k], draft.form.cones.start[k + 1]):
        entry = &draft.A.entry[draft.A.row[i].first]
        if draft.A.column[entry.column].length != 2:
            return False
        other = draft.A.entry[max(entry.next_in_column, entry.previous_in_column)].row
        if draft.row[other].kind != EQUALITY or mark[other] == k + 1:
            return False
        if draft.column[entry.column].freedom != ANY_ROW:
            return False
        mark[other] = k + 1
    return True


cdef void restrict(Draft draft, int k, Freedom freedom) noexcept nogil:
    cdef int i, j
    for i in range(draft.form.cones.start[k], draft.form.cones.start[k + 1]):
        j = draft.A.entry[draft.A.row[i].first].column
        if draft.column[j].freedom < freedom:
            draft.column[j].freedom = freedom


cdef int substitute_through(Draft draft, int i) except -1 nogil:
    if draft.A.row[i].length > SMALL_LENGTH:
        return 0
    cdef int e = draft.A.row[i].first
    draft.row[i].largest = 0
    while e != NONE:
        draft.row[i].largest = max(draft.row[i].largest, fabs(draft.A.entry[e].value))
        e = draft.A.entry[e].next_in_row
    # Shortest column first, so that a long one is neither moved nor scanned without need.
    cdef int order[SMALL_LENGTH]
    cdef int k, count = 0
    e = draft.A.row[i].first
    while e != NONE:
        k = count
        while k > 0 and is_better_pivot(draft, e, order[k - 1]):
            order[k] = order[k - 1]
            k -= 1
        order[k] = e
        count += 1
        e = draft.A.entry[e].next_in_row
    for k in range(count):
        if can_substitute(draft, order[k], 0):
            return substitute(draft, order[k])
    return 0


cdef inline bint is_better_pivot(Draft draft, int e, int other) noexcept nogil:
    cdef int length = draft.A.column[draft.A.entry[e].column].length
    cdef int other_length = draft.A.column[draft.A.entry[other].column].length
    if length != other_length:
        return length < other_length
    return fabs(draft.A.entry[e].value) > fabs(draft.A.entry[other].value)


cdef int substitute_variable(Draft draft, int j) except -1 nogil:
    if draft.A.column[j].length > SMALL_LENGTH:
        return 0
    cdef int i, best = NONE, shortest = 0, e = draft.A.column[j].first
    while e != NONE:
        i = draft.A.entry[e].row
        if draft.row[i].kind == EQUALITY and (best == NONE or draft.A.row[i].length < shortest):
            if can_substitute(draft, e, 0):
                best, shortest = e, draft.A.row[i].length
        e = draft.A.entry[e].next_in_column
    return 0 if best == NONE else substitute(draft, best)


cdef bint can_substitute(Draft draft, int e, int spared) noexcept nogil:
    cdef const Entry* pivot = &draft.A.entry[e]
    cdef int length = draft.A.row[pivot.row].length
    cdef long long height = draft.A.column[pivot.column].length - spared
    cdef Freedom freedom = draft.column[pivot.column].freedom
    if freedom == NO_ROW or loss_of(draft.A, e) > MAX_LOSS:
        return False
    if not draft.row[pivot.row].b.size <= MODERATE * fabs(pivot.value):
        return False
    if length == 1:
        return True
    if freedom == SINGLETON_ROW or (freedom == SHORT_ROW and length > SHORT_LENGTH):
        return False
    if (length - 2) * (height - 2) > 2:
        return False
    # Two bounds cost the step solvers nothing, but two rows do.
    if length > 2 and bound_count(&draft.column[pivot.column]) - spared == 2:
        return False
    cdef double ratio = draft.row[pivot.row].largest / fabs(pivot.value)
    return (
        ratio <= MAX_GROWTH
        and suits_column(draft, e, ratio)
        and draft.A.row_loss(pivot.row) <= MAX_LOSS
    )


cdef bint suits_column(Draft draft, int pivot, double ratio) noexcept nogil:
    """Whether the other rows can take the pivot's row, whose entries reach `ratio` times it."""
    cdef bint is_long = draft.A.row[draft.A.entry[pivot].row].length > SHORT_LENGTH
    cdef int e = draft.A.column[draft.A.entry[pivot].column].first
    cdef const Entry* entry
    while e != NONE:
        entry = &draft.A.entry[e]
        draft.A.effort += 1
        if e != pivot and (
            (is_long and draft.A.row[entry.row].length > 1)
            or fabs(entry.value) * ratio > MAX_GROWTH * draft.row[entry.row].scale
            or loss_of(draft.A, e) > MAX_LOSS
        ):
            return False
        e = entry.next_in_column
    return True


cdef int substitute(Draft draft, int e) except -1 nogil:
    cdef int i = draft.A.entry[e].row, j = draft.A.entry[e].column
    cdef double pivot = draft.A.entry[e].value, loss = draft.A.row_loss(i)
    cdef Sum b = draft.row[i].b
    cdef Step* step = draft.tape.record(
        SUBSTITUTION, i, j, <Py_ssize_t> draft.A.row[i].length + draft.A.column[j].length
    )
    cdef Term* terms = terms_of(draft.tape, step)
    cdef int t, count = draft.A.copy_row(i, j, terms)
    cdef Term* targets = terms + count
    step.column_terms = draft.A.copy_column(j, i, targets)
    step.count = count + step.column_terms
    step.pivot, step.b, step.q = pivot, b.value, draft.column[j].q.value

    # x_j = offset - terms / pivot
    cdef Sum offset = Sum(b.value / pivot, max(b.size, loss * fabs(b.value)) / fabs(pivot))
    cdef double size, cost_size = max(draft.column[j].q.size, loss * fabs(step.q))
    draft.constant += step.q * offset.value
    shift_quadratic(draft, draft.form.P, j, offset)
    for t in range(count):
        accumulate(
            &draft.column[terms[t].index].q,
            -step.q * (terms[t].value / pivot), cost_size * fabs(terms[t].value / pivot),
        )
    draft.drop_row(i)
    e = draft.A.column[j].first
    while e != NONE:
        size = max(offset.size, loss_of(draft.A, e) * fabs(offset.value))
        accumulate(
            &draft.row[draft.A.entry[e].row].b,
            -draft.A.entry[e].value * offset.value, fabs(draft.A.entry[e].value) * size,
        )
        loss = max(loss, loss_of(draft.A, e))
        e = draft.A.entry[e].next_in_column
    # Removing first makes the room for what is added.
    draft.drop_column(j)
    for t in range(step.column_terms if count > 0 else 0):
        draft.add_to_row(targets[t].index, -targets[t].value / pivot, terms, count, loss)
    return 1


cdef inline void shift_quadratic(Draft draft, SparseMatrix P, int j, Sum x) noexcept nogil:
    """Move the terms of x'Px/2 that hold the fixed variable j into q and the constant."""
    cdef int p
    for p in range(P.start[j], P.start[j + 1]):
        if P.index[p] == j:
            draft.constant += 0.5 * P.value[p] * x.value * x.value
        else:
            accumulate(
                &draft.column[P.index[p]].q, P.value[p] * x.value, fabs(P.value[p]) * x.size
            )
