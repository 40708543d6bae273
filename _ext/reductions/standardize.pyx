"""From a Problem to the standard form, and the multipliers back."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY
from libc.string cimport memcmp

from ..cones.kinds cimport kind_named
from ..form cimport KIND_COUNT, LORENTZ, ConeLayout
from ..linalg.vector cimport scale
from ..memory cimport checked_index, double_array, doubles_of, int_array, ints_of
from ..rows cimport Rows, rows_of
from .rounding cimport mark_rounding_rows

import numpy as np

cnp.import_array()


cdef object zeros(cnp.npy_intp length):
    return cnp.PyArray_ZEROS(1, &length, cnp.NPY_DOUBLE, 0)


cdef Py_ssize_t count_entries(object matrix) except -1:
    cdef Rows rows = rows_of(matrix, cnp.PyArray_Check(matrix))
    cdef Py_ssize_t p, count = 0
    if rows.start != NULL:
        return rows.start[rows.count]
    for p in range(<Py_ssize_t> rows.count * rows.columns):
        count += rows.value[p] != 0
    return count


cdef inline void append_entries(
    SparseMatrix out, int row, int count, const int* index, const double* value, double sign
) noexcept nogil:
    """Fill the next row of `out` with the nonzeros; without an index they are a dense row."""
    cdef int p, end = out.start[row]
    for p in range(count):
        if value[p] != 0:
            out.index[end] = p if index == NULL else index[p]
            out.value[end] = sign * value[p]
            end += 1
    out.start[row + 1] = end


cdef int append_rows(
    SparseMatrix out, int row, object matrix, double sign, const int* chosen=NULL, int count=0
) except -1:
    """Append the chosen rows of a matrix, or all of them, and return the next free row."""
    cdef Rows rows = rows_of(matrix, cnp.PyArray_Check(matrix))
    cdef int t, i
    if chosen == NULL:
        count = rows.count
    for t in range(count):
        i = t if chosen == NULL else chosen[t]
        if rows.start == NULL:
            append_entries(
                out, row + t, rows.columns, NULL, rows.value + <Py_ssize_t> i * rows.columns, sign
            )
        else:
            append_entries(
                out, row + t, rows.start[i + 1] - rows.start[i],
                rows.index + rows.start[i], rows.value + rows.start[i], sign,
            )
    return row + count


cdef SparseMatrix signed_curvature(object H, int n, double sign):
    cdef SparseMatrix P = SparseMatrix(n, n, 0 if H is None else count_entries(H))
    if H is not None:
        append_rows(P, 0, H, sign)
    return P


cdef bint has_matrices_of(StandardForm new, StandardForm old) except -1:
    """Whether the same rows are chosen from the very same parts, which are immutable."""
    for name in ("H", "A", "Aeq", "socConstraints", "cones"):
        if getattr(new.problem, name) is not getattr(old.problem, name):
            return False
    return (
        new.sense == old.sense
        and len(new.problem.f) == old.form.n
        and memcmp(new.group_start, old.group_start, (<int> ROW_GROUPS + 1) * sizeof(int)) == 0
        and memcmp(new.origin, old.origin, new.group_start[<int> CONE_ROWS] * sizeof(int)) == 0
    )


@cython.final
cdef class StandardForm:
    def __init__(self, problem, StandardForm earlier=None):
        """Matrices that have not changed since an `earlier` form are shared with it."""
        cdef int n = len(problem.f)
        self.problem = problem
        self.sense = -1 if problem.maximize else 1
        self.memory = Memory()
        self.select_linear_rows()
        cdef ConeLayout cones = self.lay_out_cones()
        self.group_start[<int> ROW_GROUPS] = cones.start[cones.count]
        if earlier is not None and has_matrices_of(self, earlier):
            self.form = ConicForm(earlier.form.P, earlier.form.A, cones)
        else:
            self.form = ConicForm(
                signed_curvature(problem.H, n, self.sense),
                self.stack_rows(cones.start[cones.count]),
                cones,
            )
        scale(n, self.sense, doubles_of(problem.f, n), self.form.q)
        self.form.constant = self.sense * problem.constant
        self.stack_constants()
        self.is_rounding = self.memory.ints(cones.start[0])
        if mark_rounding_rows(self.form, self.is_rounding):
            marks = int_array(self.is_rounding, cones.start[0])
            self.rounding_rows = np.flatnonzero(marks).astype(np.intc)

    cdef int select_linear_rows(self) except -1:
        cdef int i, group, row = 0, n = len(self.problem.f)
        cdef int equalities = len(self.problem.beq), inequalities = len(self.problem.b)
        cdef const double* b = doubles_of(self.problem.b, inequalities)
        cdef const double* lb = doubles_of(self.problem.lb, n)
        cdef const double* ub = doubles_of(self.problem.ub, n)
        cdef bint is_row
        self.origin = self.memory.ints(checked_index(equalities + inequalities + 2.0 * n + 1))
        for group in range(<int> CONE_ROWS):
            for i in range(
                equalities if group == EQUALITY_ROWS
                else inequalities if group == INEQUALITY_ROWS else n
            ):
                if group == EQUALITY_ROWS:
                    is_row = True
                elif group == FIXED_ROWS:
                    is_row = -INFINITY < lb[i] == ub[i] < INFINITY
                    self.is_contradictory |= not (lb[i] < ub[i] or is_row)
                elif group == INEQUALITY_ROWS:
                    is_row = -INFINITY < b[i] < INFINITY
                    self.is_contradictory |= b[i] == -INFINITY
                elif group == LOWER_ROWS:
                    is_row = -INFINITY < lb[i] < ub[i]
                else:
                    is_row = lb[i] < ub[i] < INFINITY
                self.origin[row] = i
                row += is_row
            self.group_start[group + 1] = row
        return 0

    cdef object lay_out_cones(self):
        cdef int k, kind, count = len(self.problem.socConstraints)
        cdef const int* sizes
        cdef const double* alpha
        self.blocks = []
        kinds = [kind_named(block.kind) for block in self.problem.cones]
        for kind in range(<int> KIND_COUNT):
            for k, block in enumerate(self.problem.cones):
                if kinds[k] == kind:
                    self.blocks.append((k, block))
                    count += len(block.sizes)
        cdef int equalities = self.group_start[<int> INEQUALITY_ROWS]
        cdef ConeLayout cones = ConeLayout(
            equalities, self.group_start[<int> CONE_ROWS] - equalities, count
        )
        for cone in self.problem.socConstraints:
            cones.append(LORENTZ, len(cone.b) + 1, 0)
        for _, block in self.blocks:
            kind, count = kind_named(block.kind), len(block.sizes)
            sizes = ints_of(block.sizes, count)
            alpha = NULL if block.alpha is None else doubles_of(block.alpha, count)
            for k in range(count):
                cones.append(kind, sizes[k], 0 if alpha == NULL else alpha[k])
        return cones

    cdef SparseMatrix stack_rows(self, int rows):
        """The matrix [Aeq; I; A; -I; I; -G]."""
        cdef const int* group_start = self.group_start
        cdef int group, row, length, n = len(self.problem.f)
        cdef double one = 1
        problem = self.problem
        cdef Py_ssize_t capacity = (
            count_entries(problem.Aeq) + count_entries(problem.A) + group_start[<int> CONE_ROWS]
        )
        for cone in problem.socConstraints:
            capacity += len(cone._d_value) + count_entries(cone.A)
        for _, block in self.blocks:
            capacity += count_entries(block.G)
        cdef SparseMatrix A = SparseMatrix(rows, n, capacity)

        for group in range(<int> CONE_ROWS):
            row = group_start[group]
            if group == EQUALITY_ROWS or group == INEQUALITY_ROWS:
                append_rows(
                    A, row, problem.Aeq if group == EQUALITY_ROWS else problem.A, 1,
                    self.origin + row, group_start[group + 1] - row,
                )
                continue
            for row in range(group_start[group], group_start[group + 1]):
                append_entries(A, row, 1, self.origin + row, &one, -1 if group == LOWER_ROWS else 1)
        row = group_start[<int> CONE_ROWS]
        for cone in problem.socConstraints:
            length = len(cone._d_value)
            append_entries(
                A, row, length, NULL if cone._d_index is None else ints_of(cone._d_index, length),
                doubles_of(cone._d_value, length), -1,
            )
            row = append_rows(A, row + 1, cone.A, -1)
        for _, block in self.blocks:
            row = append_rows(A, row, block.G, -1)
        return A

    cdef int stack_constants(self) except -1:
        """The vector (beq, lb, b, -lb, ub, -h)."""
        cdef double* b = self.form.b
        cdef const double* source
        cdef int group, row, length
        problem = self.problem
        vectors = problem.beq, problem.lb, problem.b, problem.lb, problem.ub
        for group, vector in enumerate(vectors):
            source = doubles_of(vector, len(vector))
            for row in range(self.group_start[group], self.group_start[group + 1]):
                b[row] = source[self.origin[row]] * (-1 if group == LOWER_ROWS else 1)
        b += self.group_start[<int> CONE_ROWS]
        for cone in problem.socConstraints:
            length, b[0] = len(cone.b), -cone.gamma
            scale(length, -1, doubles_of(cone.b, length), b + 1)
            b += length + 1
        for _, block in self.blocks:
            length = len(block.h)
            scale(length, -1, doubles_of(block.h, length), b)
            b += length
        return 0

    def row_name(self, int row):
        """A row of Aeq or A, as the caller would index it."""
        is_equality = row < self.group_start[<int> FIXED_ROWS]
        return f"{'Aeq' if is_equality else 'A'}[{self.origin[row]}]"

    def split(self, z):
        """The fields of Multipliers for the form's z."""
        cdef const double* value = doubles_of(z, self.form.m)
        cdef const int* start = self.form.cones.start
        cdef double* out
        cdef int k, row, length, count = len(self.problem.socConstraints)
        lower, upper = zeros(self.form.n), zeros(self.form.n)
        eqlin, ineqlin = zeros(len(self.problem.beq)), zeros(len(self.problem.b))
        for k, vector in enumerate((eqlin, upper, ineqlin, lower, upper)):
            out = doubles_of(vector, len(vector))
            for row in range(self.group_start[k], self.group_start[k + 1]):
                out[self.origin[row]] = max(value[row], 0.0) if k == FIXED_ROWS else value[row]
        out, k = doubles_of(lower, self.form.n), FIXED_ROWS
        for row in range(self.group_start[k], self.group_start[k + 1]):
            out[self.origin[row]] = max(-value[row], 0.0)
        soc = zeros(count)
        out = doubles_of(soc, count)
        socvectors = []
        for k in range(count):
            out[k] = value[start[k]]
            socvectors.append(double_array(value + start[k], start[k + 1] - start[k]))
        cones, row = [None] * len(self.blocks), start[count]
        for k, block in self.blocks:
            length = len(block.h)
            cones[k] = double_array(value + row, length)
            row += length
        return lower, upper, ineqlin, eqlin, soc, socvectors, cones

    def joined(self, multipliers):
        """The form's z for Multipliers of the problem's sizes."""
        lower = np.ascontiguousarray(multipliers.lower, dtype=float)
        linear = multipliers.eqlin, multipliers.upper, multipliers.ineqlin, lower, multipliers.upper
        z = np.concatenate([
            np.zeros(self.group_start[<int> CONE_ROWS]),
            *multipliers.socvectors,
            *[multipliers.cones[k] for k, _ in self.blocks],
        ], dtype=float)
        cdef double* out = doubles_of(z, self.form.m)
        cdef const double* source
        cdef int group, row
        for group in range(<int> CONE_ROWS):
            vector = np.ascontiguousarray(linear[group], dtype=float)
            source = doubles_of(vector, len(vector))
            for row in range(self.group_start[group], self.group_start[group + 1]):
                out[row] = source[self.origin[row]]
        source, group = doubles_of(lower, self.form.n), FIXED_ROWS
        for row in range(self.group_start[group], self.group_start[group + 1]):
            out[row] -= source[self.origin[row]]
        return z
