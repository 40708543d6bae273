from ...form cimport ConicForm
from ...linalg.sparse cimport SparseMatrix
from ...memory cimport Memory


cdef class Pattern:
    # The entries of one semidefinite cone that matter, its diagonal always among them. The others
    # are all zero, in an inequality, or all free, in a matrix variable.
    cdef Memory memory
    cdef readonly int order
    cdef readonly bint is_variable
    # Entry e joins the vertices low[e] <= high[e]. They come in the order of svec.
    cdef int count
    cdef int* low
    cdef int* high
    cdef int* is_owned  # as in Survey
    # The unknowns of the Newton system that each entry reaches, numbered from 0: variables in an
    # inequality, constraints in a matrix variable.
    cdef SparseMatrix unknowns
    cdef double outside  # at most so many linear rows hold the variables of owned entries

    cdef SparseMatrix edges(self)
    cdef bint is_connected(self) except -1


cdef class Survey:
    # Where the variables of a form occur.
    cdef Memory memory
    cdef ConicForm form
    cdef int* cone_uses  # the number of cone rows that hold each variable
    cdef SparseMatrix linear_uses  # the linear rows transposed, with places in A as its values
    cdef int* number  # scratch: 1 + an unknown's number in the present pattern, or 0

    # The pattern of semidefinite cone k, or None if it is too full to be worth a look.
    cdef Pattern pattern(self, int k)
    # Whether a cone row holds one variable, which is in no other cone row and not in P.
    cdef bint is_owned(self, int row) noexcept nogil
    # Whether that variable is nowhere else at all, so that the row can take any value.
    cdef bint is_free(self, int row) noexcept nogil

    cdef int list_entries(self, Pattern pattern, int first) except -1
    cdef int list_unknowns(self, Pattern pattern, int first) except -1


cdef inline int svec_place(Py_ssize_t order, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    if i < j:
        i, j = j, i
    return j * order - j * (j + 1) // 2 + i


cdef inline double triangle(double order) noexcept nogil:
    return order * (order + 1) / 2
