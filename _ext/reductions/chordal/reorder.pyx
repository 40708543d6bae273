"""Numbers the rows and columns of a sparse semidefinite cone so that its Cholesky factor is sparse.

The iterations see that from the factor itself, in cones/sparse_root.pyx.
"""

cimport cython
from libc.math cimport sqrt

from ...cones.sparse_root cimport is_worth_compressing
from ...form cimport SEMIDEFINITE, ConicForm
from ...linalg.elimination cimport Elimination
from ...linalg.sparse cimport SparseMatrix, entry_count
from ...linalg.symmetric cimport Graph, SymmetricMatrix
from ...linalg.vector cimport copy
from ...memory cimport Memory
from ..reduction cimport Reduction
from .pattern cimport Pattern, Survey, svec_place
from .pieces cimport append_row


@cython.final
cdef class Reordering(Reduction):
    cdef Memory memory
    cdef int* source  # the original row of each reduced row

    def __init__(self, ConicForm form not None):
        Reduction.__init__(self, form)
        cdef Survey survey = None
        cdef Pattern pattern
        cdef Elimination elimination
        cdef int k, order
        for k in range(form.cones.count):
            order = <int> sqrt(2.0 * (form.cones.start[k + 1] - form.cones.start[k]))
            if form.cones.kind[k] != SEMIDEFINITE or not is_worth_compressing(order, order):
                continue
            survey = survey or Survey(form)
            pattern = survey.pattern(k)
            if pattern is None or not is_worth_compressing(order, pattern.count):
                continue
            elimination = Elimination(Graph(SymmetricMatrix(pattern.edges())))
            if is_worth_compressing(order, elimination.entries):
                self.renumber(form.cones.start[k], order, elimination.order)
        if self.memory is not None:
            self.rebuild()

    cdef int renumber(self, int first, int order, const int* vertex) except -1:
        cdef int i, j, row = first
        if self.memory is None:
            self.memory = Memory()
            self.source = self.memory.ints(self.original.m)
            for i in range(self.original.m):
                self.source[i] = i
        for j in range(order):
            for i in range(j, order):
                self.source[row] = first + svec_place(order, vertex[i], vertex[j])
                row += 1
        return 0

    cdef int rebuild(self) except -1:
        cdef ConicForm form = self.original
        cdef int row
        self.reduced = ConicForm(
            form.P, SparseMatrix(form.m, form.n, entry_count(form.A)), form.cones
        )
        self.reduced.constant = form.constant
        copy(form.n, form.q, self.reduced.q)
        for row in range(form.m):
            append_row(form, self.source[row], NULL, self.reduced, row)
        return 0

    cdef void restore(
        self, const double* x, const double* z, bint rays, double* full_x, double* full_z
    ) noexcept nogil:
        cdef int i
        copy(self.original.n, x, full_x)
        for i in range(self.original.m):
            full_z[i if self.source == NULL else self.source[i]] = z[i]

    cdef void reduce(
        self, const double* full_x, const double* full_z, double* x, double* z
    ) noexcept nogil:
        cdef int i
        copy(self.original.n, full_x, x)
        for i in range(self.original.m):
            z[i] = full_z[i if self.source == NULL else self.source[i]]
