from ..form cimport ConicForm
from ..linalg.sparse cimport SparseMatrix
from ..memory cimport Memory


cdef enum:
    # The groups of rows, in their order.
    EQUALITY_ROWS
    FIXED_ROWS  # x_j = lb_j, where lb_j = ub_j
    INEQUALITY_ROWS
    LOWER_ROWS
    UPPER_ROWS
    CONE_ROWS
    ROW_GROUPS


cdef class StandardForm:
    # A Problem's constraints stacked into one ConicForm. No number changes but for its sign, so
    # what holds for the form holds for the problem.
    cdef Memory memory
    cdef readonly object problem
    cdef readonly ConicForm form
    cdef readonly double sense  # -1 if the problem maximises
    # True if a limit contradicts itself (lb > ub, lb = inf, b = -inf); the form then leaves it out.
    cdef readonly bint is_contradictory
    cdef int group_start[ROW_GROUPS + 1]
    cdef int* origin  # for each linear row, its row of Aeq or A, or its variable
    cdef int* is_rounding  # for each linear row; see rounding.pyx
    cdef readonly object rounding_rows  # their numbers, or None
    cdef list blocks  # (place in problem.cones, block), in the order of their rows

    cdef int select_linear_rows(self) except -1
    cdef object lay_out_cones(self)
    cdef SparseMatrix stack_rows(self, int rows)
    cdef int stack_constants(self) except -1
