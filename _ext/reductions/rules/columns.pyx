"""Variables that the objective and all their rows but at most one push the same way."""

from libc.math cimport fabs

from ..draft cimport AGREEMENT, INEQUALITY, LOWER, SINGLETON_ROW, UPPER, Column, is_linear
from ..linked cimport NONE, Entry
from ..tape cimport RELEASE, Step, terms_of
from ..worklist cimport push
from .substitution cimport can_substitute, substitute, substitute_variable


cdef int simplify_column(Draft draft, int j) except -1 nogil:
    cdef Column* column = &draft.column[j]
    if column.dropped:
        return 0
    # What cancellation leaves of a cost must not make the problem unbounded.
    if fabs(column.q.value) <= AGREEMENT * column.q.size:
        column.q.value = 0
    if column.freedom < SINGLETON_ROW:
        if substitute_variable(draft, j):
            return 0
        # This puts the variable on the boundary, and a feasibility problem asks for the inside.
        if draft.has_objective or draft.A.column[j].length == 0:
            if remove_if_dominated(draft, j):
                return 0
    if column.newly_bounded:
        column.newly_bounded = False
        revisit_activities(draft, j)
    return 0


cdef void revisit_activities(Draft draft, int j) noexcept nogil:
    cdef int i, e = draft.A.column[j].first
    draft.A.effort += draft.A.column[j].length
    while e != NONE:
        i = draft.A.entry[e].row
        if is_linear(draft, i) and draft.A.row[i].length > 1:
            push(&draft.activities, i)
        e = draft.A.entry[e].next_in_column


cdef int remove_if_dominated(Draft draft, int j) except -1 nogil:
    cdef double q = draft.column[j].q.value
    # On each side: how many rows stop the variable, and the entry of one of them.
    cdef int stops[2]
    cdef int stop[2]
    # A side that raises the cost is as good as stopped many times.
    stops[LOWER], stops[UPPER] = 2 * (q < 0), 2 * (q > 0)
    cdef int side, e = draft.A.column[j].first
    cdef const Entry* entry
    while e != NONE:
        entry = &draft.A.entry[e]
        side = entry.value > 0
        stops[side] += 1
        stop[side] = e
        draft.A.effort += 1
        if draft.row[entry.row].kind != INEQUALITY or min(stops[LOWER], stops[UPPER]) > 1:
            return 0
        e = entry.next_in_column
    if q == 0 and min(stops[LOWER], stops[UPPER]) == 0:
        return release_rows(draft, j)
    # A lone stop is tight at some optimum, and the signs make its multiplier nonnegative.
    for side in range(LOWER, UPPER + 1):
        if stops[side] == 1 and can_substitute(draft, stop[side], 0):
            return substitute(draft, stop[side])
    return 0


cdef int release_rows(Draft draft, int j) except -1 nogil:
    """Drop a variable that can meet all its rows at no cost, and those rows."""
    cdef Entry entry
    cdef Step* step
    while draft.A.column[j].first != NONE:
        entry = draft.A.entry[draft.A.column[j].first]
        step = draft.tape.record(RELEASE, entry.row, j, draft.A.row[entry.row].length)
        step.count = draft.A.copy_row(entry.row, j, terms_of(draft.tape, step))
        step.pivot, step.b = entry.value, draft.row[entry.row].b.value
        draft.drop_row(entry.row)
    draft.drop_column(j)
    return 1
