"""Dependent equalities, found by Gaussian elimination on a copy with a strict budget."""

cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport fabs

from ...memory cimport Memory
from ..draft cimport AGREEMENT, EQUALITY, Sum, accumulate
from ..linked cimport NONE, LinkedMatrix, Term, insert, loss_of, remove
from ..tape cimport IMPLICATION, TRANSFER, Step, Tape, add_term, terms_of
from ..worklist cimport Worklist, empty_worklist, has_work, pop, push

# The elimination may visit this many entries for each one that it starts with.
cdef long long EFFORT_PER_ENTRY = 12
# The usual threshold of sparse LU, within the pivot's row.
cdef double PIVOT_THRESHOLD = 0.1
# A row that has lost more digits than this could make others vanish that should not.
cdef double MAX_LOSS = 1e3


cdef int drop_dependent_equalities(Draft draft) except -1:
    cdef Memory scratch = Memory()
    cdef int* core = scratch.ints(draft.form.m)
    cdef int* height = scratch.ints(draft.form.n)
    cdef int* owner = scratch.ints(draft.form.n)
    cdef int* links = scratch.ints(draft.form.m)
    cdef int count
    with nogil:
        count = find_core(draft, core, height, owner, links)
    if count < 2 or is_too_dense(draft.form.n, height):
        return 0
    cdef RowElimination elimination = RowElimination(draft)
    elimination.load(core, count)
    with nogil:
        elimination.run(draft.tape)
    return 0


cdef int find_core(Draft draft, int* core, int* height, int* owner, int* links) noexcept nogil:
    """List the equalities that are left when those with a column of their own are peeled off.

    A column is in `height` of the rows left, and `owner` is the exclusive or of their numbers.
    """
    cdef Worklist peeled = empty_worklist(links)
    cdef int i, j, e, count = 0
    for i in range(draft.form.m):
        core[i] = draft.row[i].kind == EQUALITY and draft.A.row[i].length > 0
        e = draft.A.row[i].first if core[i] else NONE
        while e != NONE:
            height[draft.A.entry[e].column] += 1
            owner[draft.A.entry[e].column] ^= i
            e = draft.A.entry[e].next_in_row
    for j in range(draft.form.n):
        if height[j] == 1:
            push(&peeled, owner[j])
    while has_work(&peeled):
        i = pop(&peeled)
        core[i] = False
        e = draft.A.row[i].first
        while e != NONE:
            j = draft.A.entry[e].column
            height[j] -= 1
            owner[j] ^= i
            if height[j] == 1:
                push(&peeled, owner[j])
            e = draft.A.entry[e].next_in_row
    for i in range(draft.form.m):
        if core[i]:
            core[count] = i
            count += 1
    return count


cdef bint is_too_dense(int n, const int* height) noexcept nogil:
    """Whether the budget is hopeless: each entry is updated by about half of its column."""
    cdef long long entries = 0, columns = 0
    cdef int j
    for j in range(n):
        entries += height[j]
        columns += height[j] > 0
    return entries > EFFORT_PER_ENTRY * columns


@cython.final
cdef class RowElimination:
    """Factors some equalities of a draft as L U; a zero row of U marks a dependent one."""

    cdef Memory memory
    cdef Draft draft
    cdef LinkedMatrix U
    cdef int* core  # the draft's number for each row of U
    cdef int count
    cdef Sum* b
    cdef Term* pivot_row
    cdef Worklist rows
    cdef long long effort_limit

    def __cinit__(self, Draft draft):
        self.draft, self.memory = draft, Memory()

    cdef int load(self, int* core, int count) except -1:
        cdef int r, e, entries = 0
        cdef LinkedMatrix A = self.draft.A
        for r in range(count):
            entries += A.row[core[r]].length
        self.core, self.count = core, count
        self.U = LinkedMatrix(count, self.draft.form.n, min(2 * <long long> entries, INT_MAX))
        self.b = <Sum*> self.memory.allocate(count, sizeof(Sum))
        self.pivot_row = <Term*> self.memory.allocate(self.draft.form.n, sizeof(Term))
        self.rows = empty_worklist(self.memory.ints(count))
        self.effort_limit = EFFORT_PER_ENTRY * entries
        with nogil:
            for r in range(count):
                self.b[r] = self.draft.row[core[r]].b
                push(&self.rows, r)
                e = A.row[core[r]].first
                while e != NONE:
                    self.U.excess_loss[
                        insert(self.U, r, A.entry[e].column, A.entry[e].value)
                    ] = A.excess_loss[e]
                    e = A.entry[e].next_in_row
        return 0

    cdef int run(self, Tape tape) except -1 nogil:
        """Eliminate in sweeps, each of which allows more fill than the one before."""
        cdef Py_ssize_t start = tape.length
        cdef long long allowed_fill = 4
        cdef int r, last
        cdef bint found = False
        while has_work(&self.rows) and self.U.effort < self.effort_limit:
            r, last = NONE, self.rows.last
            while r != last and self.U.effort < self.effort_limit:
                r = pop(&self.rows)
                self.try_pivot(r, allowed_fill)
            allowed_fill = min(4 * allowed_fill, INT_MAX)
        cdef Py_ssize_t end = tape.length
        for r in range(self.count):
            if self.core[r] != NONE and self.U.row[r].length == 0:
                if fabs(self.b[r].value) <= AGREEMENT * self.b[r].size:
                    tape.record(IMPLICATION, self.core[r], NONE, 0)
                    self.draft.drop_row(self.core[r])
                    found = True
        if found:
            record_inverse(tape, start, end)
        else:
            tape.length = start
        return 0

    cdef int try_pivot(self, int r, long long allowed_fill) except -1 nogil:
        if self.U.row[r].length == 0:
            return 0
        cdef double loss = self.U.row_loss(r)
        if loss > MAX_LOSS:
            return 0
        cdef int e = self.sparsest_pivot(r)
        cdef long long others = self.U.column[self.U.entry[e].column].length - 1
        if others * (self.U.row[r].length - 1) > min(allowed_fill, self.U.spare):
            push(&self.rows, r)
        else:
            self.eliminate(e, loss)
        return 0

    cdef int sparsest_pivot(self, int r) noexcept nogil:
        cdef double largest = 0
        cdef int height, best = self.U.row[r].first, least = INT_MAX, e = best
        while e != NONE:
            largest = max(largest, fabs(self.U.entry[e].value))
            e = self.U.entry[e].next_in_row
        e = best
        while e != NONE:
            height = self.U.column[self.U.entry[e].column].length
            if height < least:
                if height == 1 or fabs(self.U.entry[e].value) >= PIVOT_THRESHOLD * largest:
                    best, least = e, height
            e = self.U.entry[e].next_in_row
        return best

    cdef int eliminate(self, int e, double loss) except -1 nogil:
        """Clear the pivot's column, record its column of L, and retire its row."""
        cdef int target, r = self.U.entry[e].row, j = self.U.entry[e].column
        cdef int length = self.U.copy_row(r, j, self.pivot_row)
        cdef double factor, factor_loss, pivot = self.U.entry[e].value
        while self.U.row[r].first != NONE:
            remove(self.U, self.U.row[r].first)
        cdef Step* step = self.draft.tape.record(
            TRANSFER, self.core[r], NONE, self.U.column[j].length
        )
        self.core[r] = NONE
        while self.U.column[j].first != NONE:
            e = self.U.column[j].first
            target, factor = self.U.entry[e].row, self.U.entry[e].value / pivot
            factor_loss = max(loss, loss_of(self.U, e))
            remove(self.U, e)
            self.U.add_to_row(target, -factor, self.pivot_row, length, factor_loss)
            accumulate(
                &self.b[target], -factor * self.b[r].value,
                fabs(factor) * max(self.b[r].size, factor_loss * fabs(self.b[r].value)),
            )
            add_term(self.draft.tape, step, self.core[target], factor)
        return 0


cdef int record_inverse(Tape tape, Py_ssize_t start, Py_ssize_t end) except -1 nogil:
    """Those steps took z to L'z, where a dependent row's part can be dropped. Take it back."""
    cdef Py_ssize_t k
    cdef int t
    cdef Step* step
    cdef const Term* terms
    for k in range(end - 1, start - 1, -1):
        step = tape.record(TRANSFER, tape.steps[k].row, NONE, tape.steps[k].count)
        terms = terms_of(tape, &tape.steps[k])
        for t in range(tape.steps[k].count):
            add_term(tape, step, terms[t].index, -terms[t].value)
    return 0
