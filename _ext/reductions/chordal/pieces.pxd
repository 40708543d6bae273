from ...form cimport ConicForm
from ...memory cimport Memory
from .cliques cimport Cliques
from .completion cimport Completion
from .factor cimport CliqueFactor


cdef class Piece:
    # One cone of `original`, as cones on its cliques in `reduced`. Its maker sets the second
    # group of fields before it calls any method.
    cdef Memory memory
    cdef ConicForm original
    cdef int cone, first  # and its first row
    cdef readonly Cliques cliques
    cdef readonly bint is_variable
    cdef int* is_free  # in a matrix variable, for each of its rows
    cdef Completion completion
    cdef CliqueFactor factor
    cdef int* extra  # for each entry of a stack, its new variable among the piece's, or -1
    cdef int extra_count, equality_count

    cdef int first_extra, first_equality
    cdef int* row  # the first of each clique
    cdef const int* column  # of each original variable, or -1 for one that is dropped

    # Both append to the rows of `reduced`, which are written in their order.
    cdef void write_equalities(self, ConicForm reduced) noexcept nogil
    cdef void write_clique(self, int k, ConicForm reduced) noexcept nogil
    # Amend the copy of the original's linear rows, which begins at this row.
    cdef void amend_linear(self, ConicForm reduced, int row) noexcept nogil
    # As in Reduction, for the piece's rows and new variables. The kept variables are done before.
    cdef void restore(
        self, const double* x, const double* z, bint rays, double* full_x, double* full_z
    ) noexcept nogil
    cdef void reduce(
        self, const double* full_x, const double* full_z, double* x, double* z
    ) noexcept nogil

    cdef void append_original(self, int e, ConicForm reduced, int row) noexcept nogil
    cdef void append_extra(self, int e, double value, ConicForm reduced, int row) noexcept nogil


cdef inline void append_row(
    ConicForm source, int source_row, const int* column, ConicForm form, int row
) noexcept nogil:
    """Begin a row as a copy of another, in new columns unless `column` is NULL."""
    cdef int p, end = form.A.start[row]
    for p in range(source.A.start[source_row], source.A.start[source_row + 1]):
        form.A.index[end] = source.A.index[p] if column == NULL else column[source.A.index[p]]
        form.A.value[end], end = source.A.value[p], end + 1
    form.A.start[row + 1], form.b[row] = end, source.b[source_row]
