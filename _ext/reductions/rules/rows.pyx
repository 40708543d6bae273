"""Empty rows, bounds, and pairs of parallel rows."""

from libc.math cimport fabs

from ..draft cimport (
    AGREEMENT, EQUALITY, INEQUALITY, LOWER, UPPER, Row, Sum, bound_entry, is_linear,
)
from ..linked cimport NONE
from ..tape cimport IMPLICATION, PINNING, Step, StepKind, add_term
from ..worklist cimport push
from .substitution cimport substitute_through


cdef int simplify_row(Draft draft, int i) except -1 nogil:
    if not is_linear(draft, i):
        return 0
    cdef const Row* row = &draft.row[i]
    cdef int length = draft.A.row[i].length
    if length == 0:
        if holds(row, row.b.value, row.b.size):
            draft.drop_row(i)
    elif length == 1 and row.kind == INEQUALITY:
        admit_bound(draft, i)
    elif row.kind != EQUALITY or not substitute_through(draft, i):
        push(&draft.activities, i)
    return 0


cdef inline bint holds(const Row* row, double slack, double size) noexcept nogil:
    return (fabs(slack) if row.kind == EQUALITY else -slack) <= AGREEMENT * size


cdef int admit_bound(Draft draft, int i) except -1 nogil:
    cdef int side, other, j = draft.A.entry[draft.A.row[i].first].column
    cdef double entry = bound_entry(draft, i)
    for side in range(LOWER, UPPER + 1):
        other = draft.column[j].bound[side]
        if other != NONE and other != i:
            merge_rows(draft, i, other, entry / bound_entry(draft, other))
            if draft.row[i].kind != INEQUALITY:
                return 0
    if draft.column[j].bound[entry > 0] == NONE:
        draft.set_bound(i)
    return 0


cdef int merge_rows(Draft draft, int i, int other, double ratio) except -1 nogil:
    cdef Sum b = draft.row[i].b, other_b = draft.row[other].b
    cdef double other_size = fabs(ratio) * other_b.size
    # That of row i where the other is tight.
    cdef double slack = b.value - ratio * other_b.value
    cdef double size = max(b.size, other_size)
    if draft.row[other].kind == EQUALITY:
        if holds(&draft.row[i], slack, size):
            drop_multiple(draft, IMPLICATION, i, other, ratio)
    elif draft.row[i].kind == EQUALITY:
        merge_rows(draft, other, i, 1 / ratio)
    elif ratio > 0:
        if slack >= 0:
            drop_multiple(draft, IMPLICATION, i, other, ratio)
        else:
            drop_multiple(draft, IMPLICATION, other, i, 1 / ratio)
    elif -AGREEMENT * size <= slack <= AGREEMENT * fabs(b.value):
        # The row with the smaller rounding error says where the two meet.
        if b.size >= other_size:
            drop_multiple(draft, PINNING, i, other, ratio)
        else:
            drop_multiple(draft, PINNING, other, i, 1 / ratio)
    return 0


cdef int drop_multiple(Draft draft, StepKind kind, int i, int kept, double ratio) except -1 nogil:
    cdef Step* step = draft.tape.record(kind, i, NONE, 1)
    add_term(draft.tape, step, kept, ratio)
    draft.drop_row(i)
    if kind == PINNING:
        draft.set_kind(kept, EQUALITY)
    return 0
