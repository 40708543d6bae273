from ..form cimport ConicForm
from ..memory cimport Memory
from .draft cimport Draft
from .reduction cimport Reduction
from .tape cimport Tape


cdef class Presolve(Reduction):
    # Presolve(form) removes the variables and rows that need no iterations. It gives no verdict:
    # a piece that is infeasible or unbounded stays in `reduced`, which may also be empty.
    cdef Memory memory
    cdef Tape tape
    # The original number of each variable and each row of `reduced`.
    cdef int* kept_columns
    cdef int* kept_rows
    # Work space of `reduce`.
    cdef double* work_x
    cdef double* work_z


# What is left of a draft. The two arrays get the original numbers of its variables and rows.
cdef ConicForm remaining_form(Draft draft, int* kept_columns, int* kept_rows)
