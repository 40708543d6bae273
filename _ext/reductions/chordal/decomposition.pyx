"""The reduction that replaces sparse semidefinite cones by their cliques."""

cimport cython
from cpython.object cimport PyObject

from ...form cimport SEMIDEFINITE, ConeLayout, ConicForm
from ...linalg.sparse cimport SparseMatrix, entry_count
from ...linalg.vector cimport copy
from ...memory cimport Memory, checked_index
from ..reduction cimport Reduction
from .cliques cimport Cliques, order_of
from .forest cimport choose_cliques
from .pattern cimport Pattern, Survey, triangle
from .pieces cimport Piece, append_row

from .pieces import Inequality, Variable


cdef struct Run:
    # Rows that are kept as they are.
    int source
    int row
    int length


@cython.final
cdef class Decomposition(Reduction):
    """With `insists`, sparse cones are split as far as they can be, whatever that costs."""

    # The rows are: new equalities, the linear rows, cliques of one vertex, the cones.
    # The variables are those that are kept, and then the new ones.
    cdef Memory memory
    cdef readonly list pieces
    cdef PyObject** piece
    cdef int piece_count
    cdef int* column  # of each original variable, or -1
    cdef Run* run
    cdef int run_count

    def __init__(self, ConicForm form not None, bint insists=False):
        Reduction.__init__(self, form)
        if not form.cones.has_kind(SEMIDEFINITE):
            return
        cdef Survey survey = Survey(form)
        cdef Pattern pattern
        cdef Cliques cliques
        cdef int k
        self.pieces = []
        for k in range(form.cones.count):
            pattern = survey.pattern(k) if form.cones.kind[k] == SEMIDEFINITE else None
            cliques = None if pattern is None else choose_cliques(pattern, insists)
            if cliques is not None:
                kind = Variable if pattern.is_variable else Inequality
                self.pieces.append(kind(survey, k, cliques))
        if self.pieces:
            self.rebuild()

    def sparse_slacks(self):
        cdef Piece piece
        return [piece for piece in self.pieces or () if not piece.is_variable]

    cdef int rebuild(self) except -1:
        cdef ConicForm form = self.original
        cdef Piece piece
        cdef int j, n
        cdef double entries = entry_count(form.A)
        self.memory, self.piece_count = Memory(), len(self.pieces)
        self.piece = <PyObject**> self.memory.allocate(self.piece_count, sizeof(PyObject*))
        n = self.number_columns()
        for j, piece in enumerate(self.pieces):
            self.piece[j], piece.column, piece.first_extra = <PyObject*> piece, self.column, n
            n = checked_index(<double> n + piece.extra_count)
            entries += 3.0 * piece.extra_count
        cdef ConeLayout cones = self.number_rows()
        cdef SparseMatrix A = SparseMatrix(cones.start[cones.count], n, checked_index(entries))
        self.reduced = ConicForm(self.new_quadratic(n), A, cones)
        self.reduced.constant = form.constant
        for j in range(form.n):
            if self.column[j] >= 0:
                self.reduced.q[self.column[j]] = form.q[j]
        self.write_rows()
        return 0

    cdef int number_columns(self) except -1:
        """Drop the variables of the free entries that no clique holds, and count the others."""
        cdef SparseMatrix A = self.original.A
        cdef Piece piece
        cdef int e, p, j, row, n = 0
        self.column = self.memory.ints(self.original.n)
        for piece in self.pieces:
            if piece.is_variable:
                for row in range(piece.first, self.original.cones.start[piece.cone + 1]):
                    if piece.is_free[row - piece.first]:
                        self.column[A.index[A.start[row]]] = -1
                for e in range(piece.cliques.length):
                    row = piece.first + piece.cliques.place[e]
                    for p in range(A.start[row], A.start[row + 1]):
                        self.column[A.index[p]] = 0
        for j in range(self.original.n):
            if self.column[j] == 0:
                self.column[j], n = n, n + 1
        return n

    cdef ConeLayout number_rows(self):
        cdef ConeLayout old = self.original.cones
        cdef Piece piece
        cdef int k, c, size, following = 0, equalities = 0, singles = 0, count = old.count
        for piece in self.pieces:
            piece.first_equality = equalities
            equalities = checked_index(<double> equalities + piece.equality_count)
            count += piece.cliques.count
        for piece in self.pieces:
            for c in range(piece.cliques.count):
                if order_of(piece.cliques, c) == 1:
                    piece.row[c], singles = equalities + old.start[0] + singles, singles + 1
        cdef ConeLayout cones = ConeLayout(
            equalities + old.equalities, old.inequalities + singles, count
        )
        self.run = <Run*> self.memory.allocate(old.count + 1, sizeof(Run))
        self.run[0], self.run_count = Run(0, equalities, old.start[0]), 1
        for k in range(old.count):
            piece = self.pieces[min(following, self.piece_count - 1)]
            if piece.cone != k:
                size = old.start[k + 1] - old.start[k]
                checked_index(<double> cones.start[cones.count] + size)
                self.run[self.run_count] = Run(old.start[k], cones.start[cones.count], size)
                self.run_count += 1
                cones.append(old.kind[k], size, old.alpha[k])
                continue
            following += 1
            checked_index(<double> cones.start[cones.count] + piece.cliques.length)
            for c in range(piece.cliques.count):
                if order_of(piece.cliques, c) > 1:
                    piece.row[c] = cones.start[cones.count]
                    cones.append(SEMIDEFINITE, <int> triangle(order_of(piece.cliques, c)), 0)
        return cones

    cdef int write_rows(self) except -1:
        cdef Piece piece
        cdef int c, r = 1
        for piece in self.pieces:
            piece.write_equalities(self.reduced)
        self.write_run(self.run[0])
        for piece in self.pieces:
            piece.amend_linear(self.reduced, self.run[0].row)
            for c in range(piece.cliques.count):
                if order_of(piece.cliques, c) == 1:
                    piece.write_clique(c, self.reduced)
        for piece in self.pieces:
            while r < self.run_count and self.run[r].source < piece.first:
                self.write_run(self.run[r])
                r += 1
            for c in range(piece.cliques.count):
                if order_of(piece.cliques, c) > 1:
                    piece.write_clique(c, self.reduced)
        for c in range(r, self.run_count):
            self.write_run(self.run[c])
        return 0

    cdef void write_run(self, Run run) noexcept:
        cdef int i
        for i in range(run.length):
            append_row(self.original, run.source + i, self.column, self.reduced, run.row + i)

    cdef SparseMatrix new_quadratic(self, int n):
        cdef SparseMatrix old = self.original.P, P = SparseMatrix(n, n, entry_count(old))
        cdef int j, p, kept = 0
        for j in range(old.rows):  # The rows of dropped variables are empty.
            if self.column[j] >= 0:
                kept += 1
                P.start[kept] = old.start[j + 1]
        for j in range(kept, n):
            P.start[j + 1] = P.start[j]
        for p in range(entry_count(old)):
            P.index[p], P.value[p] = self.column[old.index[p]], old.value[p]
        return P

    cdef void restore(
        self, const double* x, const double* z, bint rays, double* full_x, double* full_z
    ) noexcept nogil:
        cdef int j
        if self.reduced is self.original:
            Reduction.restore(self, x, z, rays, full_x, full_z)
            return
        for j in range(self.original.n):
            full_x[j] = x[self.column[j]] if self.column[j] >= 0 else 0
        for j in range(self.run_count):
            copy(self.run[j].length, z + self.run[j].row, full_z + self.run[j].source)
        for j in range(self.piece_count):
            (<Piece> self.piece[j]).restore(x, z, rays, full_x, full_z)

    cdef void reduce(
        self, const double* full_x, const double* full_z, double* x, double* z
    ) noexcept nogil:
        cdef int j
        if self.reduced is self.original:
            Reduction.reduce(self, full_x, full_z, x, z)
            return
        for j in range(self.original.n):
            if self.column[j] >= 0:
                x[self.column[j]] = full_x[j]
        for j in range(self.run_count):
            copy(self.run[j].length, full_z + self.run[j].source, z + self.run[j].row)
        for j in range(self.piece_count):
            (<Piece> self.piece[j]).reduce(full_x, full_z, x, z)
