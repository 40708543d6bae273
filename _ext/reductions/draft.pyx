"""The problem as presolve edits it."""

cimport cython
from libc.math cimport INFINITY

from ..linalg.sparse cimport entry_count, row_length
from ..memory cimport checked_index
from .linked cimport NONE, Entry, insert, remove
from .worklist cimport empty_worklist, push

# Presolve stops once it has visited this many entries for each entry, row and column. Ordinary
# problems need a fraction of it; it keeps the time linear on all the others.
cdef long long EFFORT_PER_ITEM = 40


@cython.final
cdef class Draft:
    def __cinit__(self, ConicForm form not None):
        cdef Py_ssize_t m = form.m, n = form.n, entries = entry_count(form.A)
        self.form, self.constant = form, form.constant
        self.has_objective = form.has_objective()
        self.memory, self.tape = Memory(), Tape()
        # Only a cone that becomes two inequalities adds entries, and then at most two.
        self.A = LinkedMatrix(m, n, checked_index(entries + 2.0 * form.cones.count))
        self.row = <Row*> self.memory.allocate(m, sizeof(Row))
        self.column = <Column*> self.memory.allocate(n, sizeof(Column))
        cdef int* links = self.memory.ints(2 * m + n + form.cones.count)
        self.rows = empty_worklist(links)
        self.activities = empty_worklist(links + m)
        self.columns = empty_worklist(links + 2 * m)
        self.cones = empty_worklist(links + 2 * m + n)
        self.effort_limit = EFFORT_PER_ITEM * (entries + m + n + 1)
        with nogil:
            load_columns(self)
            load_rows(self)

    cdef void drop_row(self, int i) noexcept nogil:
        self.row[i].kind = DROPPED
        self.clear_row(i)

    cdef void drop_column(self, int j) noexcept nogil:
        self.column[j].dropped = self.changed = True
        while self.A.column[j].first != NONE:
            self.remove_entry(self.A.column[j].first)

    cdef void clear_row(self, int i) noexcept nogil:
        self.changed = True
        while self.A.row[i].first != NONE:
            self.remove_entry(self.A.row[i].first)

    cdef void set_kind(self, int i, RowKind kind) noexcept nogil:
        cdef int e = self.A.row[i].first
        self.row[i].kind, self.changed = kind, True
        while e != NONE:
            forget_bound(self, &self.A.entry[e])
            push(&self.columns, self.A.entry[e].column)
            e = self.A.entry[e].next_in_row
        revisit_row(self, i)

    cdef void set_bound(self, int i) noexcept nogil:
        cdef const Entry* entry = &self.A.entry[self.A.row[i].first]
        cdef Column* column = &self.column[entry.column]
        cdef int side = entry.value > 0
        column.bound[side] = i
        if self.row[i].b.size <= MODERATE * fabs(entry.value):
            column.limit[side] = self.row[i].b.value / entry.value
            column.newly_bounded = True
        push(&self.columns, entry.column)

    cdef void add_to_row(
        self, int i, double factor, const Term* terms, int count, double loss
    ) noexcept nogil:
        cdef int t
        cdef double largest = 0
        if self.A.row[i].length == 1:
            forget_bound(self, &self.A.entry[self.A.row[i].first])
        for t in range(count):
            largest = max(largest, fabs(terms[t].value))
            push(&self.columns, terms[t].index)
        if self.A.row[i].length == 0:
            self.row[i].largest = 0
        self.row[i].largest = max(self.row[i].largest, fabs(factor) * largest)
        self.A.add_to_row(i, factor, terms, count, loss)
        revisit_row(self, i)

    cdef void remove_entry(self, int e) noexcept nogil:
        cdef int i = self.A.entry[e].row
        forget_bound(self, &self.A.entry[e])
        push(&self.columns, self.A.entry[e].column)
        remove(self.A, e)
        revisit_row(self, i)


cdef inline void revisit_row(Draft draft, int i) noexcept nogil:
    if is_linear(draft, i):
        push(&draft.rows, i)
    elif draft.row[i].kind == CONIC and draft.A.row[i].length == 0:
        push(&draft.cones, draft.row[i].cone)


cdef inline void forget_bound(Draft draft, const Entry* entry) noexcept nogil:
    cdef Column* column = &draft.column[entry.column]
    cdef int side = entry.value > 0
    if column.bound[side] == entry.row:
        column.bound[side] = NONE
        column.limit[side] = INFINITY if side == UPPER else -INFINITY


cdef void load_columns(Draft draft) noexcept nogil:
    cdef int j
    cdef Column* column
    for j in range(draft.form.n):
        column = &draft.column[j]
        column.q = Sum(draft.form.q[j], fabs(draft.form.q[j]))
        column.limit[LOWER], column.limit[UPPER] = -INFINITY, INFINITY
        column.bound[LOWER] = column.bound[UPPER] = NONE
        column.freedom = SINGLETON_ROW if row_length(draft.form.P, j) > 0 else ANY_ROW
        push(&draft.columns, j)


cdef void load_rows(Draft draft) noexcept nogil:
    cdef int i, k, p
    cdef double largest
    cdef const int* start = draft.form.A.start
    cdef const int* index = draft.form.A.index
    cdef const double* value = draft.form.A.value
    for i in range(draft.form.m):
        largest = 0
        for p in range(start[i + 1] - 1, start[i] - 1, -1):
            insert(draft.A, i, index[p], value[p])
            largest = max(largest, fabs(value[p]))
        draft.row[i] = Row(
            Sum(draft.form.b[i], fabs(draft.form.b[i])), largest, largest,
            EQUALITY if i < draft.form.cones.equalities else INEQUALITY, NONE,
        )
    for k in range(draft.form.cones.count):
        push(&draft.cones, k)
        for i in range(draft.form.cones.start[k], draft.form.cones.start[k + 1]):
            draft.row[i].kind, draft.row[i].cone = CONIC, k
