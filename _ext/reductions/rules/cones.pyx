"""Cones that are really linear constraints, or none at all."""

from libc.math cimport M_SQRT1_2, exp, fabs, pow, sqrt

from ...form cimport EXPONENTIAL, LORENTZ, POWER, ROTATED, SEMIDEFINITE
from ..draft cimport CONIC, EQUALITY, INEQUALITY, MODERATE, Sum, accumulate
from ..linked cimport NONE, Term
from ..tape cimport CONSTANT_TAIL, TIP, WEDGE, Step, add_term

cdef struct Tail:
    # The rows of a cone after its one or two heads, from `start` up to `end`.
    int start, end
    int length, last  # of those that are left
    bint is_constant
    double square  # the squared norm of the constant ones


cdef int simplify_cone(Draft draft, int k) except -1 nogil:
    cdef int kind = draft.form.cones.kind[k]
    cdef int first = draft.form.cones.start[k], end = draft.form.cones.start[k + 1]
    if first == end or draft.row[first].kind != CONIC:
        return 0
    draft.A.effort += end - first
    if kind == LORENTZ:
        simplify_lorentz(draft, first, trimmed_tail(draft, first + 1, end))
    elif kind == ROTATED:
        simplify_rotated(draft, first, trimmed_tail(draft, first + 2, end))
    elif kind == POWER:
        simplify_power(draft, first, draft.form.cones.alpha[k])
    elif kind == EXPONENTIAL:
        simplify_exponential(draft, first)
    elif kind == SEMIDEFINITE:
        simplify_semidefinite(draft, first, end)
    return 0


cdef inline bint is_constant(Draft draft, int i) noexcept nogil:
    return draft.A.row[i].length == 0


cdef inline bint is_zero(Draft draft, int i) noexcept nogil:
    return is_constant(draft, i) and draft.row[i].b.value == 0


cdef Tail trimmed_tail(Draft draft, int start, int end) noexcept nogil:
    """Drop the zero rows of a tail, and describe the rest."""
    cdef Tail tail = Tail(start, end, 0, NONE, True, 0)
    cdef int i
    for i in range(start, end):
        if is_zero(draft, i):
            draft.drop_row(i)
            continue
        tail.length += 1
        tail.last = i
        if is_constant(draft, i):
            tail.square += draft.row[i].b.value * draft.row[i].b.value
        else:
            tail.is_constant = False
    return tail


cdef int simplify_lorentz(Draft draft, int head, Tail tail) except -1 nogil:
    cdef double norm = sqrt(tail.square)
    if tail.length == 0:
        draft.set_kind(head, INEQUALITY)
    elif tail.is_constant:
        if 0 < norm <= MODERATE:
            absorb_tail(draft, head, tail, norm, norm)
    elif is_zero(draft, head):
        drop_zero_head(draft, head, 1, tail.start, tail.end)
        equate_tail(draft, tail.start, tail.end)
    elif tail.length == 1 and draft.A.row[head].length + draft.A.row[tail.last].length <= 2:
        open_wedge(draft, head, tail.last)
    return 0


cdef int simplify_rotated(Draft draft, int first, Tail tail) except -1 nogil:
    cdef int fixed = first if is_constant(draft, first) else first + 1
    cdef double value = draft.row[fixed].b.value, least
    cdef Step* step
    if tail.length == 0:
        draft.set_kind(first, INEQUALITY)
        draft.set_kind(first + 1, INEQUALITY)
    elif is_zero(draft, first) and is_zero(draft, first + 1):
        drop_zero_head(draft, first, M_SQRT1_2, tail.start, tail.end)
        drop_zero_head(draft, first + 1, M_SQRT1_2, tail.start, tail.end)
        equate_tail(draft, tail.start, tail.end)
    elif tail.is_constant and is_constant(draft, fixed) and value > 0:
        least = tail.square / (2 * value)
        if least <= MODERATE:
            step = absorb_tail(draft, 2 * first + 1 - fixed, tail, least, value)
            add_term(draft.tape, step, fixed, least / value)
            draft.drop_row(fixed)
    return 0


cdef int simplify_power(Draft draft, int first, double alpha) except -1 nogil:
    cdef double u = draft.row[first].b.value, v = draft.row[first + 1].b.value
    if is_zero(draft, first + 2):
        draft.drop_row(first + 2)
        draft.set_kind(first, INEQUALITY)
        draft.set_kind(first + 1, INEQUALITY)
    elif is_zero(draft, first) and is_zero(draft, first + 1):
        drop_zero_head(draft, first, alpha, first + 2, first + 3)
        drop_zero_head(draft, first + 1, 1 - alpha, first + 2, first + 3)
        equate_tail(draft, first + 2, first + 3)
    elif all_constant(draft, first, first + 3) and min(u, v) >= 0:
        if pow(u, alpha) * pow(v, 1 - alpha) >= fabs(draft.row[first + 2].b.value):
            drop_rows(draft, first, first + 3)
    return 0


cdef int simplify_exponential(Draft draft, int first) except -1 nogil:
    if not all_constant(draft, first + 1, first + 3):
        return 0
    cdef double v = draft.row[first + 1].b.value, w = draft.row[first + 2].b.value
    cdef Step* step
    cdef double growth = exp(w / v) if v > 0 else 0
    if v > 0 and max(v, 1.0) * growth <= MODERATE:
        # The multipliers are the gradient of v1 - v2 exp(v3 / v2).
        step = draft.tape.record(CONSTANT_TAIL, first, NONE, 2)
        add_term(draft.tape, step, first + 1, growth * (w / v - 1))
        add_term(draft.tape, step, first + 2, -growth)
        accumulate(&draft.row[first].b, -v * growth, v * growth)
    elif v != 0 or w > 0:
        return 0
    drop_rows(draft, first + 1, first + 3)
    draft.set_kind(first, INEQUALITY)
    return 0


cdef void simplify_semidefinite(Draft draft, int first, int end) noexcept nogil:
    """A diagonal matrix is semidefinite when its diagonal is nonnegative."""
    cdef int i, order = <int> sqrt(2.0 * (end - first))
    cdef int diagonal = first, height = order
    for i in range(first, end):
        if i == diagonal:
            diagonal, height = diagonal + height, height - 1
        elif not is_zero(draft, i):
            return
    diagonal = first
    for height in range(order, 0, -1):
        draft.set_kind(diagonal, INEQUALITY)
        drop_rows(draft, diagonal + 1, diagonal + height)
        diagonal += height


cdef bint all_constant(Draft draft, int start, int end) noexcept nogil:
    cdef int i
    for i in range(start, end):
        if not is_constant(draft, i):
            return False
    return True


cdef void drop_rows(Draft draft, int start, int end) noexcept nogil:
    cdef int i
    for i in range(start, end):
        draft.drop_row(i)


cdef Step* absorb_tail(
    Draft draft, int head, Tail tail, double least, double divisor
) except NULL nogil:
    """Make the cone `head >= least`. The tail's multipliers are -tail / divisor times its own."""
    cdef Step* step = draft.tape.record(CONSTANT_TAIL, head, NONE, tail.length + 1)
    cdef int i
    for i in range(tail.start, tail.end):
        if draft.row[i].kind == CONIC:
            add_term(draft.tape, step, i, -draft.row[i].b.value / divisor)
            draft.drop_row(i)
    accumulate(&draft.row[head].b, -least, least)
    draft.set_kind(head, INEQUALITY)
    return step


cdef int drop_zero_head(Draft draft, int head, double weight, int start, int end) except -1 nogil:
    cdef Step* step = draft.tape.record(TIP, head, NONE, end - start)
    cdef int i
    step.pivot = weight
    for i in range(start, end):
        add_term(draft.tape, step, i, 1)
    draft.drop_row(head)
    return 0


cdef void equate_tail(Draft draft, int start, int end) noexcept nogil:
    cdef int i
    for i in range(start, end):
        if draft.row[i].kind == CONIC:
            draft.set_kind(i, EQUALITY)


cdef int open_wedge(Draft draft, int head, int tail) except -1 nogil:
    """Write head >= |tail|, of at most two entries, as head + tail >= 0 and head - tail >= 0."""
    cdef Sum head_b = draft.row[head].b, tail_b = draft.row[tail].b
    if max(head_b.size, tail_b.size) > MODERATE:
        return 0
    cdef Term head_terms[2]
    cdef Term tail_terms[2]
    cdef int head_count = draft.A.copy_row(head, NONE, head_terms)
    cdef int tail_count = draft.A.copy_row(tail, NONE, tail_terms)
    cdef double loss = max(draft.A.row_loss(head), draft.A.row_loss(tail))
    cdef Step* step = draft.tape.record(WEDGE, head, NONE, 1)
    add_term(draft.tape, step, tail, 1)
    draft.clear_row(tail)
    draft.add_to_row(tail, 1, head_terms, head_count, loss)
    draft.add_to_row(tail, -1, tail_terms, tail_count, loss)
    draft.add_to_row(head, 1, tail_terms, tail_count, loss)
    draft.row[tail].b = head_b
    accumulate(&draft.row[tail].b, -tail_b.value, tail_b.size)
    accumulate(&draft.row[head].b, tail_b.value, tail_b.size)
    draft.row[head].scale = max(draft.row[head].scale, draft.row[tail].scale)
    draft.row[tail].scale = draft.row[head].scale
    draft.set_kind(head, INEQUALITY)
    draft.set_kind(tail, INEQUALITY)
    return 0
