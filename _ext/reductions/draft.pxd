cimport cython
from libc.math cimport fabs

from ..form cimport ConicForm
from ..memory cimport Memory
from .linked cimport ROUNDING, LinkedMatrix, Term
from .tape cimport Tape
from .worklist cimport Worklist


cdef extern from *:
    """
    /* Two quantities that each come from many roundings count as equal within this. */
    #define CONEPROG_AGREEMENT 1e-13
    /* A shift of this size leaves nine decimals of data near 1. No larger one is made. */
    #define CONEPROG_MODERATE 1e7
    """
    const double AGREEMENT "CONEPROG_AGREEMENT"
    const double MODERATE "CONEPROG_MODERATE"

cdef enum RowKind:
    EQUALITY
    INEQUALITY
    CONIC
    DROPPED

cdef enum Freedom:  # through which equalities a variable may be substituted out, most first
    ANY_ROW
    SHORT_ROW
    SINGLETON_ROW
    NO_ROW

cdef enum:  # the sides of a variable; an entry a limits the side `a > 0`
    LOWER
    UPPER

cdef struct Sum:
    double value
    double size  # the largest magnitude that went into it, which sets its rounding error

cdef struct Row:
    Sum b
    double scale  # the largest magnitude among its original entries
    double largest  # no entry is larger now
    RowKind kind
    int cone

cdef struct Column:
    Sum q
    double limit[2]  # by side; infinite where there is no bound or only a far one
    int bound[2]  # the one-entry inequality on each side, or NONE
    Freedom freedom
    bint dropped
    bint newly_bounded  # its rows have yet to be told


@cython.final
cdef class Draft:
    # A ConicForm while presolve edits it, in its original numbering. Every edit queues the
    # rows, columns and cones on which a rule may now succeed.
    cdef Memory memory
    cdef ConicForm form
    cdef LinkedMatrix A
    cdef Row* row
    cdef Column* column
    cdef double constant
    cdef Tape tape
    cdef bint changed
    cdef bint has_objective
    cdef long long effort_limit  # for A.effort
    cdef Worklist rows, columns, cones, activities

    cdef void drop_row(self, int i) noexcept nogil
    # Leaves b and the objective as they are.
    cdef void drop_column(self, int j) noexcept nogil
    cdef void clear_row(self, int i) noexcept nogil
    cdef void set_kind(self, int i, RowKind kind) noexcept nogil
    # Make the one-entry inequality i the bound on its side, which must have none.
    cdef void set_bound(self, int i) noexcept nogil
    # Row i += factor * terms, as in LinkedMatrix.
    cdef void add_to_row(
        self, int i, double factor, const Term* terms, int count, double loss
    ) noexcept nogil
    cdef void remove_entry(self, int e) noexcept nogil


cdef inline void accumulate(Sum* total, double change, double size) noexcept nogil:
    total.size = max(total.size, size)
    total.value += change
    if fabs(total.value) <= ROUNDING * total.size:
        total.value = 0


cdef inline bint is_linear(Draft draft, int i) noexcept nogil:
    return draft.row[i].kind == EQUALITY or draft.row[i].kind == INEQUALITY


cdef inline int bound_count(const Column* column) noexcept nogil:
    return (column.bound[LOWER] >= 0) + (column.bound[UPPER] >= 0)


cdef inline double bound_entry(Draft draft, int i) noexcept nogil:
    return draft.A.entry[draft.A.row[i].first].value


cdef inline bint within_budget(Draft draft) noexcept nogil:
    return draft.A.effort < draft.effort_limit
