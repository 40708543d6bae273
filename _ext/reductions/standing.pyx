"""The part of presolve that holds for any costs and limits, made once for a model's matrices.

Which variables can be substituted out through equalities depends on the matrices alone. So that is
decided once, on an outline: a standard form with a row for every limit that may occur. New vectors
only pass through the recorded steps. Of the rows that then remain, those are left out that have no
limit this time, are empty and hold, or are bounds behind a tighter one.

A variable that the outline does not fix is fixed by two bounds that meet. Bounds fold into the
diagonal, so the factored pattern does not see them come, go or meet.
"""

cimport cython
from libc.math cimport fabs
from libc.string cimport memcmp, memcpy

from ..form cimport ConeLayout, ConicForm
from ..linalg.sparse cimport SparseMatrix, entry_count, row_length
from ..linalg.vector cimport copy, fill, fill_ints
from ..memory cimport Memory
from .draft cimport (
    AGREEMENT, EQUALITY, INEQUALITY, MODERATE, SINGLETON_ROW, Draft, Sum, accumulate, within_budget,
)
from .linked cimport NONE, Entry, Term
from .matching cimport find_places
from .presolve cimport remaining_form
from .reduction cimport Reduction
from .rules.substitution cimport protect_cone_variables, substitute_through, substitute_variable
from .standardize cimport StandardForm
from .tape cimport Step, Tape, terms_of
from .worklist cimport has_work, pop, push


@cython.final
cdef class StandingPresolve(Reduction):
    """Takes over `outline`, and is a reduction of whichever standard form it last loaded."""

    cdef Memory memory
    cdef StandardForm outline
    cdef bint presolves
    cdef Tape tape  # substitutions only
    cdef ConicForm core  # what they leave of the outline
    cdef int* core_columns  # the outline's number for each variable of the core,
    cdef int* core_rows  # and for each row
    cdef int* place  # for each original row; see matching.pxd
    cdef int* opposite
    cdef int* source  # the core's row for each reduced row
    cdef int* last_source  # the same, for the form in `reduced`
    cdef int* bound_place  # the reduced row for each side of each variable of the core, or NONE
    # In the outline's numbering:
    cdef int* has_limit
    cdef Sum* b
    cdef Sum* q
    cdef double* z

    def __init__(self, StandardForm outline not None, bint presolves):
        cdef int n = outline.form.n, m = outline.form.m
        self.outline, self.presolves, self.memory = outline, presolves, Memory()
        fill(n, 0, outline.form.q)
        fill(m, 0, outline.form.b)
        cdef Draft draft = Draft(outline.form)
        if presolves:
            protect_cone_variables(draft)
            with nogil:
                substitute_all(draft)
        self.core_columns, self.core_rows = self.memory.ints(n), self.memory.ints(m)
        self.tape, self.core = draft.tape, remaining_form(draft, self.core_columns, self.core_rows)
        self.place, self.opposite = self.memory.ints(m), self.memory.ints(m)
        self.source, self.has_limit = self.memory.ints(m), self.memory.ints(m)
        self.last_source = self.memory.ints(m)
        self.bound_place = self.memory.ints(2 * <Py_ssize_t> n)
        self.b = <Sum*> self.memory.allocate(m, sizeof(Sum))
        self.q = <Sum*> self.memory.allocate(n, sizeof(Sum))
        self.z = self.memory.doubles(m)

    def covers(self, StandardForm standard not None):
        """Whether the outline has this form's matrices and rows. Undoes the last `load`."""
        return standard.form.m <= self.outline.form.m and find_places(
            self.outline, standard, self.place, self.opposite
        )

    def load(self, StandardForm standard not None):
        """Reduce a form. False if it is not covered, or too large for the substitutions.

        If the same rows remain as last time, `reduced` stays the same object.
        """
        if not self.covers(standard):
            return False
        cdef double constant = standard.form.constant
        self.original = standard.form
        self.take_vectors()
        if not self.substitute_vectors(&constant):
            return False
        cdef int linear = self.select_rows()
        if not (
            self.reduced is not None
            and linear == self.reduced.cones.start[0]
            and memcmp(self.source, self.last_source, linear * sizeof(int)) == 0
        ):
            self.reduced = self.gather_matrices(linear)
            memcpy(self.last_source, self.source, linear * sizeof(int))
        self.gather_vectors()
        self.reduced.constant = constant
        return True

    cdef void take_vectors(self) noexcept nogil:
        cdef const double* b = self.original.b
        cdef int i
        for i in range(self.original.n):
            self.q[i] = Sum(self.original.q[i], fabs(self.original.q[i]))
        for i in range(self.outline.form.m):
            self.b[i], self.has_limit[i] = Sum(0, 0), False
        for i in range(self.original.m):
            self.b[self.place[i]], self.has_limit[self.place[i]] = Sum(b[i], fabs(b[i])), True
            if self.opposite[i] != NONE:
                self.b[self.opposite[i]] = Sum(-b[i], fabs(b[i]))
                self.has_limit[self.opposite[i]] = True

    cdef bint substitute_vectors(self, double* constant) noexcept nogil:
        """Do to b, q and the constant what rules/substitution.pyx does, and tell the tape."""
        cdef const int* start = self.original.P.start
        cdef const int* index = self.original.P.index
        cdef const double* curvature = self.original.P.value
        cdef Py_ssize_t k
        cdef Step* step
        cdef const Term* terms
        cdef Sum offset, cost
        cdef int t, row_terms
        for k in range(self.tape.length):
            step = &self.tape.steps[k]
            terms, row_terms = terms_of(self.tape, step), step.count - step.column_terms
            step.b, step.q = self.b[step.row].value, self.q[step.column].value
            offset = Sum(step.b / step.pivot, self.b[step.row].size / fabs(step.pivot))
            cost = Sum(step.q / step.pivot, self.q[step.column].size / fabs(step.pivot))
            if not offset.size <= MODERATE:
                return False
            constant[0] += step.q * offset.value
            for t in range(start[step.column], start[step.column + 1]):
                if index[t] == step.column:
                    constant[0] += 0.5 * curvature[t] * offset.value * offset.value
                else:
                    add_multiple(&self.q[index[t]], curvature[t], offset)
            for t in range(row_terms):
                add_multiple(&self.q[terms[t].index], -terms[t].value, cost)
            for t in range(row_terms, step.count):
                add_multiple(&self.b[terms[t].index], -terms[t].value, offset)
        return True

    cdef int select_rows(self) noexcept:
        """Fill `source`, and return the number of linear rows.

        A side's tightest bound takes the place of its first, so the pattern is the same for any.
        """
        cdef ConeLayout old = self.core.cones
        cdef int i, side, count = 0
        cdef Sum b
        fill_ints(2 * self.core.n, NONE, self.bound_place)
        for i in range(old.start[0]):
            if not self.has_limit[self.core_rows[i]]:
                continue
            if self.is_bound(i):
                side = self.side_of(i)
                if self.bound_place[side] != NONE:
                    if self.room(i) < self.room(self.source[self.bound_place[side]]):
                        self.source[self.bound_place[side]] = i
                    continue
                self.bound_place[side] = count
            elif self.presolves and row_length(self.core.A, i) == 0:
                b = self.b[self.core_rows[i]]
                if (fabs(b.value) if i < old.equalities else -b.value) <= AGREEMENT * b.size:
                    continue
            self.source[count] = i
            count += 1
        for i in range(old.start[0], self.core.m):
            self.source[count + i - old.start[0]] = i
        return count

    cdef inline bint is_bound(self, int i) noexcept nogil:
        """Whether an inequality of the core competes with others for a side of its variable."""
        return (
            self.presolves and i >= self.core.cones.equalities and row_length(self.core.A, i) == 1
        )

    cdef inline double entry_of(self, int bound) noexcept nogil:
        return self.core.A.value[self.core.A.start[bound]]

    cdef inline int side_of(self, int bound) noexcept nogil:
        return 2 * self.core.A.index[self.core.A.start[bound]] + (self.entry_of(bound) > 0)

    cdef inline double room(self, int bound) noexcept nogil:
        return self.b[self.core_rows[bound]].value / fabs(self.entry_of(bound))

    cdef ConicForm gather_matrices(self, int linear):
        cdef ConeLayout old = self.core.cones
        cdef int i, k, p, length, equalities = 0
        for i in range(linear):
            equalities += self.source[i] < old.equalities
        cdef ConeLayout cones = ConeLayout(equalities, linear - equalities, old.count)
        for k in range(old.count):
            cones.append(old.kind[k], old.start[k + 1] - old.start[k], old.alpha[k])
        cdef SparseMatrix rows = self.core.A
        cdef SparseMatrix A = SparseMatrix(cones.start[cones.count], self.core.n, entry_count(rows))
        for i in range(A.rows):
            p, length = rows.start[self.source[i]], row_length(rows, self.source[i])
            memcpy(A.index + A.start[i], rows.index + p, length * sizeof(int))
            copy(length, rows.value + p, A.value + A.start[i])
            A.start[i + 1] = A.start[i] + length
        return ConicForm(self.core.P, A, cones)

    cdef void gather_vectors(self) noexcept:
        cdef ConicForm form = self.reduced
        cdef int i
        cdef Sum q
        for i in range(form.m):
            form.b[i] = self.b[self.core_rows[self.source[i]]].value
        for i in range(form.n):
            q = self.q[self.core_columns[i]]
            # What cancellation leaves of a cost must not make the problem unbounded.
            form.q[i] = 0 if fabs(q.value) <= AGREEMENT * q.size else q.value

    cdef void restore(
        self, const double* x, const double* z, bint rays, double* full_x, double* full_z
    ) noexcept nogil:
        cdef int i
        fill(self.original.n, 0, full_x)
        fill(self.outline.form.m, 0, self.z)
        for i in range(self.reduced.n):
            full_x[self.core_columns[i]] = x[i]
        for i in range(self.reduced.m):
            self.z[self.core_rows[self.source[i]]] = z[i]
        self.tape.undo(self.original.P, rays, full_x, self.z)
        for i in range(self.original.m):
            full_z[i] = self.z[self.place[i]]
            if self.opposite[i] != NONE:
                full_z[i] -= self.z[self.opposite[i]]

    cdef void reduce(
        self, const double* full_x, const double* full_z, double* x, double* z
    ) noexcept nogil:
        cdef int i, row
        for i in range(self.original.m):
            self.z[self.place[i]] = full_z[i] if self.opposite[i] == NONE else max(full_z[i], 0.0)
            if self.opposite[i] != NONE:
                self.z[self.opposite[i]] = max(-full_z[i], 0.0)
        for i in range(self.reduced.n):
            x[i] = full_x[self.core_columns[i]]
        for i in range(self.reduced.m):
            z[i] = self.z[self.core_rows[self.source[i]]]
        # The tightest bound takes up the multipliers of those behind it.
        for i in range(self.core.cones.start[0]):
            if self.has_limit[self.core_rows[i]] and self.is_bound(i):
                row = self.bound_place[self.side_of(i)]
                if self.source[row] != i:
                    z[row] += self.z[self.core_rows[i]] * (
                        self.entry_of(i) / self.entry_of(self.source[row])
                    )


cdef inline void add_multiple(Sum* total, double factor, Sum term) noexcept nogil:
    accumulate(total, factor * term.value, fabs(factor) * term.size)


cdef int substitute_all(Draft draft) except -1 nogil:
    """Apply the one rule of presolve that asks nothing of b and q."""
    cdef int i, j
    for i in range(draft.form.cones.start[0]):
        note_bound(draft, i)
        push(&draft.rows, i)
    while (has_work(&draft.rows) or has_work(&draft.columns)) and within_budget(draft):
        while has_work(&draft.rows) and within_budget(draft):
            i = pop(&draft.rows)
            if draft.row[i].kind == EQUALITY and draft.A.row[i].length > 0:
                substitute_through(draft, i)
            else:
                note_bound(draft, i)
        while has_work(&draft.columns) and within_budget(draft):
            j = pop(&draft.columns)
            if not draft.column[j].dropped and draft.column[j].freedom < SINGLETON_ROW:
                substitute_variable(draft, j)
    return 0


cdef void note_bound(Draft draft, int i) noexcept nogil:
    """Substitution spares a variable with two bounds, so it must know of them."""
    cdef const Entry* entry
    if draft.row[i].kind == INEQUALITY and draft.A.row[i].length == 1:
        entry = &draft.A.entry[draft.A.row[i].first]
        if draft.column[entry.column].bound[entry.value > 0] == NONE:
            draft.set_bound(i)
