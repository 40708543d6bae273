"""What the bounds on its variables say about a row (Andersen and Andersen, 1995)."""

from libc.math cimport INFINITY, fabs, isinf

from ..draft cimport (
    AGREEMENT, EQUALITY, LOWER, UPPER, Column, bound_count, bound_entry, is_linear,
)
from ..linked cimport NONE, ROUNDING, Entry
from ..tape cimport IMPLICATION, PINNING, Step, StepKind, add_term
from .substitution cimport can_substitute, substitute

# A row forces its variables only if rounding leaves each of them less room than this.
cdef double MAX_FORCED_ROOM = 1e-9

cdef struct Extreme:
    # The least or the greatest value of a row, less its right-hand side.
    double excess  # over the terms that are limited
    double size  # the sum of their magnitudes
    int unlimited  # the number of the others


cdef int examine_activity(Draft draft, int i) except -1 nogil:
    cdef Extreme extreme[2]
    if not is_linear(draft, i) or draft.A.row[i].length < 2 or not measure(draft, i, extreme):
        return 0
    cdef bint is_equality = draft.row[i].kind == EQUALITY
    if not is_equality and extreme[UPPER].unlimited == 0:
        if extreme[UPPER].excess <= ROUNDING * extreme[UPPER].size:
            record_bounds(draft, IMPLICATION, i, i, UPPER, NONE, 1)
            draft.drop_row(i)
            return 0
    cdef int end
    for end in range(LOWER, (UPPER if is_equality else LOWER) + 1):
        if is_forcing(draft, i, end, &extreme[end]):
            return force(draft, i, end)
    if is_equality:
        substitute_implied_free(draft, i, extreme)
    return 0


cdef inline int side_at(int end, double entry) noexcept nogil:
    """The side of a variable at which its term takes the row to that end of its range."""
    return end if entry > 0 else 1 - end


cdef bint measure(Draft draft, int i, Extreme* extreme) noexcept nogil:
    """Fill in both ends, unless it turns out that neither can be of use."""
    cdef int end, e = draft.A.row[i].first
    cdef int useful = draft.row[i].kind == EQUALITY
    cdef const Entry* entry
    cdef double term
    extreme[LOWER] = extreme[UPPER] = Extreme(-draft.row[i].b.value, fabs(draft.row[i].b.value), 0)
    while e != NONE:
        entry = &draft.A.entry[e]
        draft.A.effort += 1
        for end in range(LOWER, UPPER + 1):
            term = entry.value * draft.column[entry.column].limit[side_at(end, entry.value)]
            if isinf(term):
                extreme[end].unlimited += 1
            else:
                extreme[end].excess += term
                extreme[end].size += fabs(term)
        if min(extreme[LOWER].unlimited, extreme[UPPER].unlimited) > useful:
            return False
        e = entry.next_in_row
    return True


cdef bint is_forcing(Draft draft, int i, int end, const Extreme* extreme) noexcept nogil:
    cdef double room = -extreme.excess if end == LOWER else extreme.excess
    cdef double rounding = ROUNDING * extreme.size
    if extreme.unlimited > 0:
        return False
    if not -AGREEMENT * max(extreme.size, draft.row[i].b.size) <= room <= rounding:
        return False
    cdef int e = draft.A.row[i].first
    cdef double smallest = INFINITY
    while e != NONE:
        smallest = min(smallest, fabs(draft.A.entry[e].value))
        e = draft.A.entry[e].next_in_row
    return rounding <= MAX_FORCED_ROOM * smallest


cdef int force(Draft draft, int i, int end) except -1 nogil:
    cdef const Step* step = record_bounds(draft, PINNING, i, i, end, NONE, 1)
    cdef int t
    draft.drop_row(i)
    for t in range(step.count):
        draft.set_kind(draft.tape.terms[step.start + t].index, EQUALITY)
    return 0


cdef Step* record_bounds(
    Draft draft, StepKind kind, int dropped, int i, int end, int skipped, double factor
) except NULL nogil:
    """Record factor * row i, less one column, as a combination of the bounds at that end."""
    cdef Step* step = draft.tape.record(kind, dropped, NONE, draft.A.row[i].length)
    cdef int bound, e = draft.A.row[i].first
    cdef const Entry* entry
    while e != NONE:
        entry = &draft.A.entry[e]
        if entry.column != skipped:
            bound = draft.column[entry.column].bound[side_at(end, entry.value)]
            add_term(draft.tape, step, bound, factor * entry.value / bound_entry(draft, bound))
        e = entry.next_in_row
    return step


cdef int substitute_implied_free(Draft draft, int i, const Extreme* extreme) except -1 nogil:
    cdef int side, j, e = draft.A.row[i].first
    cdef bint implied[2]
    while e != NONE:
        j = draft.A.entry[e].column
        if draft.A.column[j].length - bound_count(&draft.column[j]) <= 2:
            for side in range(LOWER, UPPER + 1):
                implied[side] = implies_bound(draft, &draft.A.entry[e], side, extreme)
            if implied[LOWER] or implied[UPPER]:
                if can_substitute(draft, e, implied[LOWER] + implied[UPPER]):
                    for side in range(LOWER, UPPER + 1):
                        if implied[side]:
                            drop_implied_bound(draft, &draft.A.entry[e], side)
                    return substitute(draft, e)
        e = draft.A.entry[e].next_in_row
    return 0


cdef bint implies_bound(
    Draft draft, const Entry* entry, int side, const Extreme* extreme
) noexcept nogil:
    """Whether the equality and the bounds of its other variables keep this one on that side."""
    cdef const Column* column = &draft.column[entry.column]
    if isinf(column.limit[side]):
        return False
    # The variable goes furthest when the rest of the row is at the opposite end.
    cdef int end = 1 - side_at(side, entry.value)
    cdef Extreme rest = extreme[end]
    if isinf(column.limit[1 - side]):
        rest.unlimited -= 1
    else:
        rest.excess -= entry.value * column.limit[1 - side]
    cdef double excess = rest.excess + entry.value * column.limit[side]
    return rest.unlimited == 0 and (-excess if end == LOWER else excess) <= ROUNDING * rest.size


cdef int drop_implied_bound(Draft draft, const Entry* entry, int side) except -1 nogil:
    cdef int bound = draft.column[entry.column].bound[side]
    cdef int end = 1 - side_at(side, entry.value)
    cdef double ratio = bound_entry(draft, bound) / entry.value
    cdef Step* step = record_bounds(
        draft, IMPLICATION, bound, entry.row, end, entry.column, -ratio
    )
    add_term(draft.tape, step, entry.row, ratio)
    draft.drop_row(bound)
    return 0
