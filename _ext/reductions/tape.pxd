cimport cython

from ..linalg.sparse cimport SparseMatrix
from .linked cimport Term


cdef enum StepKind:
    # `column` left through the equality `row`. The terms are the rest of the row, then the last
    # `column_terms` are the rest of the column.
    SUBSTITUTION
    # The inequality `row` left, since `column` can meet it at no cost. Terms: the rest of it.
    RELEASE
    # `column` came to stand for itself plus the terms, a combination of other variables.
    SHEAR
    # `row` left, since the terms, a combination of other rows, equal it and imply it.
    IMPLICATION
    # `row` left and the inequalities in the terms, which combine to it, became equalities.
    PINNING
    # The multiplier of `row` takes up the terms, a combination of multipliers. Forward only.
    TRANSFER
    # The constant rows in the terms left a cone, whose head `row` became an inequality.
    # Their multipliers are those multiples of the head's.
    CONSTANT_TAIL
    # The zero head `row` left a cone, whose rows in the terms became equalities. Its multiplier
    # is `pivot` times the norm of theirs.
    TIP
    # The Lorentz cone on `row` and the one term became the inequalities of their sum and
    # their difference.
    WEDGE

cdef struct Step:
    StepKind kind
    int row, column
    int count, column_terms
    Py_ssize_t start
    double pivot, b, q  # the entry at (row, column), and those of b and q, at the time


@cython.final
cdef class Tape:
    # The steps of presolve, in the numbering of the original problem.
    cdef Step* steps
    cdef Term* terms
    cdef Py_ssize_t length, step_capacity, term_capacity

    # A new last step with no terms yet and room for that many. Earlier pointers become invalid.
    cdef Step* record(self, StepKind kind, int row, int column, Py_ssize_t room) except NULL nogil
    # Complete x and z, which are zero wherever presolve removed a variable or a row.
    cdef void undo(self, SparseMatrix P, bint rays, double* x, double* z) noexcept nogil
    # Turn a solution of the original into one of what presolve kept.
    cdef void replay(self, double* x, double* z) noexcept nogil


cdef inline Term* terms_of(Tape tape, const Step* step) noexcept nogil:
    return tape.terms + step.start


cdef inline void add_term(Tape tape, Step* step, int index, double value) noexcept nogil:
    tape.terms[step.start + step.count] = Term(index, value)
    step.count += 1
