from ..memory cimport Memory
from .tangents cimport Pricing, Tangents


cdef enum Ending:
    FEASIBLE  # Nothing is violated by more than it may be.
    CUT_OFF  # `bound` has reached the cutoff, or is infinite.
    UNFINISHED  # The pivots ran out, or rounding got in the way.


cdef struct Row:
    # A constraint of the basis, which holds with equality. Its entries have norm 1.
    int form  # or -1 for a cut
    int side  # 1 at a lower limit, -1 at an upper one, or one of FIXED and LOOSE
    double level
    int count
    int* index
    double* entry


cdef class Simplex:
    # Minimises a linear cost, with linear forms of the n variables between limits and in cones.
    # The first n forms are the variables. The caller may change their limits between solves, and
    # then calls `settle`.
    cdef int n, forms
    cdef double* lower
    cdef double* upper
    cdef double* value  # of each form
    cdef double bound  # from the last `prove`
    cdef double* reduced  # The bound rises at this rate as a variable leaves its limit.
    cdef double work  # entries read so far
    cdef readonly long pivots

    cdef Memory memory
    cdef Tangents tangents
    cdef Pricing pricing
    cdef const int[::1] row_start, column, column_start, member
    cdef const double[::1] by_row, by_column, offset, cost, centre
    cdef double constant, unit, far
    cdef int limited, age
    cdef int* watched  # the forms that have limits
    cdef double* norm
    cdef double* weight
    cdef Row* basis
    cdef Row entering
    cdef double* inverse  # Row j has the rates of variable j along the edges of the basis.
    cdef double* multiplier
    cdef double* tiebreak  # the multipliers of an infinitely small, random change of the cost
    cdef unsigned int seed
    cdef double* alpha  # the entering row in terms of the basis
    cdef int* pattern
    cdef int nonzeros
    cdef double* edge
    cdef double* change
    cdef int* moved
    cdef double* dense

    cdef void restart(self) noexcept nogil
    cdef void settle(self) noexcept nogil
    cdef Ending solve(self, double looseness, double cutoff, long most_pivots) noexcept nogil
    cdef double objective(self) noexcept nogil
    # A bound from the multipliers and the data alone, or -inf. No error in the basis falsifies it.
    cdef double prove(self) noexcept nogil

    cdef bint choose_entering(self) noexcept nogil
    cdef void load_form(self, Row* row, int k) noexcept nogil
    cdef void load_cut(self, Row* row) noexcept nogil
    cdef void express(self, const Row* row) noexcept nogil
    cdef int choose_leaving(self) noexcept nogil
    cdef int break_tie(self) noexcept nogil
    cdef void pivot(self, int p) noexcept nogil
    cdef void exchange(self, int p) noexcept nogil
    cdef void move(self, double step, double growth) noexcept nogil
    cdef bint rest(self, int s) noexcept nogil
    cdef void refresh(self) noexcept nogil
    cdef void evaluate(self) noexcept nogil
    cdef bint proves_infeasibility(self) noexcept nogil
    cdef double charge(self, const Row* row, double y) noexcept nogil
    cdef double least_in_box(self, double negligible) noexcept nogil
