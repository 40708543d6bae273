"""Rows, and columns, that are multiples of each other, found by hashing."""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy

from ...memory cimport Memory
from ..draft cimport (
    LOWER, MODERATE, SINGLETON_ROW, UPPER, Column, bound_count, bound_entry, is_linear,
)
from ..linked cimport NONE, ROUNDING, Term
from ..tape cimport SHEAR, Step, add_term
from .columns cimport simplify_column
from .rows cimport merge_rows

# A line is compared with at most this many others, however many share its hash.
cdef int MAX_COMPARISONS = 8
# 2^64 over the golden ratio, the usual multiplier for scattering consecutive integers.
cdef uint64_t SCATTER = 0x9E3779B97F4A7C15ULL

cdef struct Link:
    uint32_t hash
    int next  # 1 + the previous line in the same bucket, or 0


@cython.final
cdef class Directions:
    """A hash table of sparse vectors, in which multiples of each other collide."""

    cdef Memory memory
    cdef int* bucket
    cdef Link* link
    cdef uint32_t bucket_count
    cdef Term* terms  # the vector in hand
    cdef Term* other_terms
    cdef int* place

    def __cinit__(self, int count, int dimension, int longest):
        self.memory = Memory()
        self.bucket_count = count
        self.bucket = self.memory.ints(count)
        self.link = <Link*> self.memory.allocate(count, sizeof(Link))
        self.terms = <Term*> self.memory.allocate(2 * <Py_ssize_t> longest, sizeof(Term))
        self.other_terms = self.terms + longest
        self.place = self.memory.ints(dimension)

    cdef int* bucket_of(self, uint32_t code) noexcept nogil:
        return &self.bucket[(<uint64_t> code * self.bucket_count) >> 32]

    cdef void add(self, int line, int length) noexcept nogil:
        """Enter the vector in hand under this number."""
        cdef uint32_t code = direction_hash(self.terms, length)
        cdef int* bucket = self.bucket_of(code)
        self.link[line] = Link(code, bucket[0])
        bucket[0] = line + 1

    cdef void withdraw(self, int line) noexcept nogil:
        """Take back the line added last."""
        self.bucket_of(self.link[line].hash)[0] = self.link[line].next

    cdef int earlier_match(self, int line) noexcept nogil:
        """The latest line before this one with the same hash."""
        cdef int other = self.link[line].next - 1, _
        for _ in range(MAX_COMPARISONS):
            if other == NONE or self.link[other].hash == self.link[line].hash:
                return other
            other = self.link[other].next - 1
        return NONE

    cdef double ratio(self, int length, int other_length) noexcept nogil:
        """The r with terms = r other_terms, or 0."""
        if length != other_length:
            return 0
        cdef int t, slot
        cdef double ratio = 0, value
        for t in range(length):
            self.place[self.terms[t].index] = t
        for t in range(length):
            slot = self.place[self.other_terms[t].index]
            if slot >= length or self.terms[slot].index != self.other_terms[t].index:
                return 0
            value = self.terms[slot].value
            if t == 0:
                ratio = value / self.other_terms[t].value
            elif not fabs(value - ratio * self.other_terms[t].value) <= ROUNDING * fabs(value):
                return 0
        return ratio


cdef uint32_t direction_hash(const Term* terms, int length) noexcept nogil:
    """A hash that depends on neither the order of the terms nor a common factor."""
    cdef uint64_t pattern = 0, code
    cdef double signed_sum = 0, total = 0, weight
    cdef int t
    for t in range(length):
        code = (terms[t].index + 1) * SCATTER
        code = (code ^ (code >> 32)) * SCATTER
        pattern += code
        weight = <int> (code >> 40)
        signed_sum += weight * terms[t].value
        total += fabs(terms[t].value)
    # Single precision hides the rounding errors, all but always.
    cdef float shape = fabs(signed_sum) / total
    cdef uint32_t bits = 0
    memcpy(&bits, &shape, sizeof(bits))
    return ((pattern + bits) * SCATTER) >> 32


cdef int merge_parallel_rows(Draft draft) except -1:
    cdef int i, count = 0, longest = 0
    for i in range(draft.form.m):
        if is_comparable(draft, i):
            count, longest = count + 1, max(longest, draft.A.row[i].length)
    if count < 2:
        return 0
    cdef Directions table = Directions(draft.form.m, draft.form.n, longest)
    with nogil:
        for i in range(draft.form.m):
            if is_comparable(draft, i):
                merge_with_earlier(draft, table, i)
    return 0


cdef inline bint is_comparable(Draft draft, int i) noexcept nogil:
    return is_linear(draft, i) and draft.A.row[i].length > 1


cdef int merge_with_earlier(Draft draft, Directions table, int i) except -1 nogil:
    cdef int _, other = i, length = draft.A.copy_row(i, NONE, table.terms)
    cdef double ratio
    table.add(i, length)
    for _ in range(MAX_COMPARISONS):
        other = table.earlier_match(other)
        if other == NONE:
            break
        ratio = table.ratio(length, draft.A.copy_row(other, NONE, table.other_terms))
        if ratio != 0:
            merge_rows(draft, i, other, ratio)
            if not is_linear(draft, i):
                table.withdraw(i)
                break
    return 0


cdef int join_split_variables(Draft draft) except -1:
    cdef int j, count = 0, longest = 0
    for j in range(draft.form.n):
        if is_half(draft, j):
            count, longest = count + 1, max(longest, draft.A.column[j].length)
    if count < 2:
        return 0
    cdef Directions table = Directions(draft.form.n, draft.form.m + 1, longest)
    with nogil:
        for j in range(draft.form.n):
            if is_half(draft, j):
                join_with_earlier(draft, table, j)
    return 0


cdef inline bint is_half(Draft draft, int j) noexcept nogil:
    """Whether the variable could be one of the two parts of a free one."""
    cdef const Column* column = &draft.column[j]
    return (
        bound_count(column) == 1
        and column.freedom < SINGLETON_ROW
        and draft.A.column[j].length > 1
        and min(fabs(column.limit[LOWER]), fabs(column.limit[UPPER])) <= MODERATE
    )


cdef inline int only_bound(Draft draft, int j) noexcept nogil:
    return max(draft.column[j].bound[LOWER], draft.column[j].bound[UPPER])


cdef int copy_half(Draft draft, int j, Term* out) noexcept nogil:
    """The column without its bound, and with its cost as one more row."""
    cdef int length = draft.A.copy_column(j, only_bound(draft, j), out)
    if draft.column[j].q.value == 0:
        return length
    out[length] = Term(draft.form.m, draft.column[j].q.value)
    return length + 1


cdef int join_with_earlier(Draft draft, Directions table, int j) except -1 nogil:
    cdef int _, other = j, length = copy_half(draft, j, table.terms)
    cdef double ratio, entry = bound_entry(draft, only_bound(draft, j))
    table.add(j, length)
    for _ in range(MAX_COMPARISONS):
        other = table.earlier_match(other)
        if other == NONE:
            break
        if is_half(draft, other):
            ratio = table.ratio(length, copy_half(draft, other, table.other_terms))
            if ratio * entry * bound_entry(draft, only_bound(draft, other)) < 0:
                return join(draft, other, j, ratio)
    return 0


cdef int join(Draft draft, int kept, int j, double ratio) except -1 nogil:
    """Let `kept` stand for x_kept + ratio x_j. That leaves x_j free to meet both bounds."""
    cdef Step* step = draft.tape.record(SHEAR, NONE, kept, 1)
    add_term(draft.tape, step, j, ratio)
    cdef int following, e = draft.A.column[j].first
    cdef int own_bound = only_bound(draft, j), kept_bound = only_bound(draft, kept)
    while e != NONE:
        following = draft.A.entry[e].next_in_column
        if draft.A.entry[e].row != own_bound:
            draft.remove_entry(e)
        e = following
    draft.column[j].q.value = 0
    cdef Term shear = Term(j, ratio)
    draft.add_to_row(kept_bound, -bound_entry(draft, kept_bound), &shear, 1, 1)
    return simplify_column(draft, j)
