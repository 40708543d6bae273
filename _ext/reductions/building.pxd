# What the reductions of matrix variables share.

from ..form cimport ConeLayout
from ..linalg.sparse cimport SparseMatrix

cdef inline bint shrinks(double constraints, double variables) noexcept nogil:
    """Whether a dense matrix in the constraints repays its new rows, beside one in the variables.
    At this share it takes a third of the flops."""
    return constraints <= 0.7 * variables


cdef inline ConeLayout layout_with(ConeLayout old, int equalities):
    """With this many more equalities."""
    cdef ConeLayout cones = ConeLayout(old.equalities + equalities, old.inequalities, old.count)
    cdef int k
    for k in range(old.count):
        cones.append(old.kind[k], old.start[k + 1] - old.start[k], old.alpha[k])
    return cones


cdef inline void append_entry(SparseMatrix matrix, int row, int column, double value) noexcept:
    """Add to the last row that has been begun."""
    matrix.index[matrix.start[row + 1]], matrix.value[matrix.start[row + 1]] = column, value
    matrix.start[row + 1] += 1
