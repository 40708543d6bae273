"""What two standard forms have in common, by their values."""

from libc.string cimport memcmp

from ..form cimport ConeLayout
from ..linalg.sparse cimport SparseMatrix
from .standardize cimport (
    CONE_ROWS, EQUALITY_ROWS, FIXED_ROWS, INEQUALITY_ROWS, LOWER_ROWS, ROW_GROUPS, UPPER_ROWS,
)


def have_same_matrices(StandardForm one not None, StandardForm other not None):
    """Whether the two differ only in their vectors, and so in which limits are rows."""
    return matrices_agree(one, other)


def have_same_rows(StandardForm one not None, StandardForm other not None):
    """Whether the x and z of one mean the same in the other."""
    return (
        one.form.n == other.form.n
        and memcmp(one.group_start, other.group_start, (<int> ROW_GROUPS + 1) * sizeof(int)) == 0
        and memcmp(one.origin, other.origin, one.form.cones.start[0] * sizeof(int)) == 0
        and one.form.cones.matches(other.form.cones)
    )


cdef bint find_places(
    StandardForm outline, StandardForm standard, int* place, int* opposite
) noexcept:
    cdef int group, i, fixed = 0, linear = standard.form.cones.start[0]
    if not matrices_agree(outline, standard):
        return False
    cdef int cursor[ROW_GROUPS]
    for group in range(<int> ROW_GROUPS):
        cursor[group] = outline.group_start[group]
    for group in range(<int> CONE_ROWS):
        for i in range(standard.group_start[group], standard.group_start[group + 1]):
            place[i], opposite[i] = seek(outline, group, standard.origin[i], cursor), -1
            if place[i] < 0 and group != FIXED_ROWS:
                return False
    for group in range(<int> ROW_GROUPS):
        cursor[group] = outline.group_start[group]
    for i in range(standard.group_start[<int> FIXED_ROWS], standard.form.cones.equalities):
        if place[i] >= 0:
            fixed += 1
            continue
        place[i] = seek(outline, UPPER_ROWS, standard.origin[i], cursor)
        opposite[i] = seek(outline, LOWER_ROWS, standard.origin[i], cursor)
        if place[i] < 0 or opposite[i] < 0:
            return False
    for i in range(linear, standard.form.m):
        place[i], opposite[i] = outline.form.cones.start[0] + i - linear, -1
    return fixed == group_size(outline, FIXED_ROWS)


cdef inline int seek(StandardForm standard, int group, int origin, int* cursor) noexcept:
    """The group's row with this origin, or -1. Origins are to be asked for in increasing order."""
    cdef int end = standard.group_start[group + 1]
    while cursor[group] < end and standard.origin[cursor[group]] < origin:
        cursor[group] += 1
    return cursor[group] if cursor[group] < end and standard.origin[cursor[group]] == origin else -1


cdef inline int group_size(StandardForm standard, int group) noexcept:
    return standard.group_start[group + 1] - standard.group_start[group]


cdef bint matrices_agree(StandardForm one, StandardForm other) noexcept:
    cdef SparseMatrix A = one.form.A, B = other.form.A
    cdef int i, row, group = INEQUALITY_ROWS, equalities = group_size(one, EQUALITY_ROWS)
    if not (
        one.form.n == other.form.n
        and equalities == group_size(other, EQUALITY_ROWS)
        and cones_agree(one.form.cones, other.form.cones)
        and rows_agree(one.form.P, 0, other.form.P, 0, one.form.n)
        and rows_agree(A, 0, B, 0, equalities)
        and rows_agree(
            A, one.form.cones.start[0], B, other.form.cones.start[0], group_size(one, CONE_ROWS)
        )
    ):
        return False
    if A is B and have_same_rows(one, other):
        return True
    cdef int cursor[ROW_GROUPS]
    cursor[group] = one.group_start[group]
    for i in range(other.group_start[group], other.group_start[group + 1]):
        row = seek(one, group, other.origin[i], cursor)
        if row >= 0 and not rows_agree(A, row, B, i, 1):
            return False
    return True


cdef bint cones_agree(ConeLayout one, ConeLayout other) noexcept:
    cdef int k
    if one.count != other.count:
        return False
    for k in range(one.count):
        if (
            one.kind[k] != other.kind[k]
            or one.alpha[k] != other.alpha[k]
            or one.start[k + 1] - one.start[k] != other.start[k + 1] - other.start[k]
        ):
            return False
    return True


cdef bint rows_agree(SparseMatrix A, int i, SparseMatrix B, int k, int count) noexcept:
    """Whether `count` rows of A from i on are those of B from k on."""
    cdef int t, p = A.start[i], q = B.start[k], entries = A.start[i + count] - p
    if A is B and i == k:
        return True
    for t in range(1, count + 1):
        if A.start[i + t] - p != B.start[k + t] - q:
            return False
    return (
        memcmp(A.index + p, B.index + q, entries * sizeof(int)) == 0
        and memcmp(A.value + p, B.value + q, entries * sizeof(double)) == 0
    )
