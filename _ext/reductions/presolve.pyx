"""Presolve: apply the rules until none is left, and gather what remains."""

from ..form cimport ConeLayout, ConicForm
from ..linalg.sparse cimport SparseMatrix, row_length
from ..linalg.vector cimport copy, fill
from ..watch cimport require_time
from .draft cimport CONIC, EQUALITY, INEQUALITY, Draft, RowKind, within_budget
from .linked cimport NONE, LinkedMatrix
from .rules.activity cimport examine_activity
from .rules.columns cimport simplify_column
from .rules.cones cimport simplify_cone
from .rules.dependent cimport drop_dependent_equalities
from .rules.parallel cimport join_split_variables, merge_parallel_rows
from .rules.rows cimport simplify_row
from .rules.substitution cimport protect_cone_variables
from .worklist cimport has_work, pop, push

# With fewer rows, all of presolve is too short to be worth a look at the clock.
cdef int WATCHED_ROWS = 1000


cdef class Presolve(Reduction):
    def __init__(self, ConicForm form not None):
        self.original = self.reduced = form
        cdef Draft draft = Draft(form)
        simplify(draft)
        if not draft.changed:
            return
        self.memory, self.tape = Memory(), draft.tape
        self.kept_columns, self.kept_rows = self.memory.ints(form.n), self.memory.ints(form.m)
        self.work_x, self.work_z = self.memory.doubles(form.n), self.memory.doubles(form.m)
        self.reduced = remaining_form(draft, self.kept_columns, self.kept_rows)

    cdef void restore(
        self, const double* x, const double* z, bint rays, double* full_x, double* full_z
    ) noexcept nogil:
        if self.reduced is self.original:
            Reduction.restore(self, x, z, rays, full_x, full_z)
            return
        scatter(self.reduced.n, self.kept_columns, x, self.original.n, full_x)
        scatter(self.reduced.m, self.kept_rows, z, self.original.m, full_z)
        self.tape.undo(self.original.P, rays, full_x, full_z)

    cdef void reduce(
        self, const double* full_x, const double* full_z, double* x, double* z
    ) noexcept nogil:
        if self.reduced is self.original:
            Reduction.reduce(self, full_x, full_z, x, z)
            return
        copy(self.original.n, full_x, self.work_x)
        copy(self.original.m, full_z, self.work_z)
        self.tape.replay(self.work_x, self.work_z)
        gather(self.reduced.n, self.kept_columns, self.work_x, x)
        gather(self.reduced.m, self.kept_rows, self.work_z, z)


cdef int simplify(Draft draft) except -1:
    protect_cone_variables(draft)
    with nogil:
        begin(draft)
        work_off(draft)
    merge_parallel_rows(draft)
    join_split_variables(draft)
    with nogil:
        work_off(draft)
    drop_dependent_equalities(draft)
    with nogil:
        work_off(draft)
    return 0


cdef int begin(Draft draft) except -1 nogil:
    """Take in the bounds, for which the other rules ask, and queue the other linear rows."""
    cdef int i, j
    for i in range(draft.form.cones.start[0]):
        if draft.row[i].kind == INEQUALITY and draft.A.row[i].length == 1:
            simplify_row(draft, i)
        else:
            push(&draft.rows, i)
    for j in range(draft.form.n):
        draft.column[j].newly_bounded = False
    return 0


cdef int work_off(Draft draft) except -1 nogil:
    """Empty the worklists in rounds, so that a dense row or column is seen once a round."""
    while within_budget(draft):
        if draft.form.m >= WATCHED_ROWS:
            require_time()
        if has_work(&draft.rows) or has_work(&draft.columns):
            while has_work(&draft.rows) and within_budget(draft):
                simplify_row(draft, pop(&draft.rows))
            while has_work(&draft.columns) and within_budget(draft):
                simplify_column(draft, pop(&draft.columns))
        elif has_work(&draft.cones) or has_work(&draft.activities):
            while has_work(&draft.cones):
                simplify_cone(draft, pop(&draft.cones))
            while has_work(&draft.activities) and within_budget(draft):
                examine_activity(draft, pop(&draft.activities))
        else:
            break
    return 0


cdef ConicForm remaining_form(Draft draft, int* kept_columns, int* kept_rows):
    cdef Memory scratch = Memory()
    cdef int* renumbered = scratch.ints(draft.form.n)
    cdef int i, j, n = 0
    for j in range(draft.form.n):
        renumbered[j] = NONE
        if not draft.column[j].dropped:
            kept_columns[n], renumbered[j] = j, n
            n += 1
    cdef ConeLayout cones = remaining_cones(draft, kept_rows)
    cdef int m = cones.start[cones.count]
    cdef ConicForm form = ConicForm(
        remaining_quadratic(draft.form.P, n, kept_columns, renumbered),
        remaining_matrix(draft.A, m, n, kept_rows, renumbered),
        cones,
    )
    for j in range(n):
        form.q[j] = draft.column[kept_columns[j]].q.value
    for i in range(m):
        form.b[i] = draft.row[kept_rows[i]].b.value
    form.constant = draft.constant
    return form


cdef ConeLayout remaining_cones(Draft draft, int* kept_rows):
    cdef ConeLayout old = draft.form.cones
    cdef int equalities = list_rows(draft, EQUALITY, 0, draft.form.m, kept_rows)
    cdef int inequalities = list_rows(draft, INEQUALITY, 0, draft.form.m, kept_rows + equalities)
    cdef ConeLayout cones = ConeLayout(equalities, inequalities, old.count)
    cdef int k, size
    for k in range(old.count):
        size = list_rows(
            draft, CONIC, old.start[k], old.start[k + 1], kept_rows + cones.start[cones.count]
        )
        if size > 0:
            cones.append(old.kind[k], size, old.alpha[k])
    return cones


cdef int list_rows(Draft draft, RowKind kind, int start, int end, int* out) noexcept nogil:
    cdef int i, count = 0
    for i in range(start, end):
        if draft.row[i].kind == kind:
            out[count] = i
            count += 1
    return count


cdef SparseMatrix remaining_matrix(
    LinkedMatrix A, int m, int n, const int* kept_rows, const int* renumbered
):
    cdef int i, e, count = 0
    for i in range(m):
        count += A.row[kept_rows[i]].length
    cdef SparseMatrix result = SparseMatrix(m, n, count)
    with nogil:
        count = 0
        for i in range(m):
            e = A.row[kept_rows[i]].first
            while e != NONE:
                result.index[count] = renumbered[A.entry[e].column]
                result.value[count] = A.entry[e].value
                count += 1
                e = A.entry[e].next_in_row
            result.start[i + 1] = count
    return result


cdef SparseMatrix remaining_quadratic(
    SparseMatrix P, int n, const int* kept_columns, const int* renumbered
):
    cdef int j, p, count = 0
    for j in range(n):
        count += row_length(P, kept_columns[j])
    cdef SparseMatrix result = SparseMatrix(n, n, count)
    with nogil:
        count = 0
        for j in range(n):
            for p in range(P.start[kept_columns[j]], P.start[kept_columns[j] + 1]):
                if renumbered[P.index[p]] != NONE:
                    result.index[count], result.value[count] = renumbered[P.index[p]], P.value[p]
                    count += 1
            result.start[j + 1] = count
    return result


cdef void scatter(
    int count, const int* places, const double* values, int length, double* out
) noexcept nogil:
    cdef int k
    fill(length, 0, out)
    for k in range(count):
        out[places[k]] = values[k]


cdef void gather(int count, const int* places, const double* values, double* out) noexcept nogil:
    cdef int k
    for k in range(count):
        out[k] = values[places[k]]
