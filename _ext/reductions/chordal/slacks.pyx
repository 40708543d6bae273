"""The referee's view of a problem whose inequalities were decomposed."""

cimport cython

from ...form cimport SEMIDEFINITE, ConeLayout
from ...linalg.sparse cimport SparseMatrix, entry_count
from ...linalg.vector cimport norm_inf
from ...memory cimport checked_index
from .pieces cimport Piece, append_row


@cython.final
cdef class SparseSlacks:
    def __init__(self, ConicForm form not None, list pieces not None):
        cdef ConeLayout old = form.cones
        cdef ConeLayout cones = ConeLayout(old.equalities, old.inequalities, old.count)
        cdef Piece piece
        cdef int k, i, e, row = old.start[0]
        self.memory, self.pieces, self.piece_count = Memory(), pieces, len(pieces)
        self.piece = <PyObject**> self.memory.allocate(self.piece_count, sizeof(PyObject*))
        decomposed = {piece.cone for piece in pieces}
        others = [k for k in range(old.count) if k not in decomposed]
        for k in others:
            cones.append(old.kind[k], old.start[k + 1] - old.start[k], old.alpha[k])
        self.other_rows = cones.start[cones.count]
        self.others = ConeProduct(
            ConeLayout.from_list(old.equalities, old.inequalities, cones.to_list())
        )
        self.source = self.memory.ints(self.other_rows)
        for i in range(row):
            self.source[i] = i
        for k in others:
            for i in range(old.start[k], old.start[k + 1]):
                self.source[row], row = i, row + 1
        for k, piece in enumerate(pieces):
            self.piece[k] = <PyObject*> piece
            row = checked_index(<double> row + piece.cliques.length)
            cones.append(SEMIDEFINITE, piece.cliques.length, 0)

        cdef SparseMatrix A = SparseMatrix(row, form.n, entry_count(form.A))
        self.compact, self.z = ConicForm(form.P, A, cones), self.memory.doubles(row)
        for row in range(self.other_rows):
            append_row(form, self.source[row], NULL, self.compact, row)
        row = self.other_rows
        for piece in pieces:
            for e in range(piece.cliques.length):
                A.start[row + 1] = A.start[row]
                if piece.cliques.above[e] < 0:
                    append_row(form, piece.first + piece.cliques.place[e], NULL, self.compact, row)
                row += 1

    cdef void restore(
        self, Reduction reduction, const double* x, const double* z, double* full_x, double* full_z
    ) noexcept nogil:
        cdef int k, i, row = self.other_rows
        for k in range(self.piece_count):
            (<Piece> self.piece[k]).completion.defers = True
        reduction.restore(x, z, False, full_x, full_z)
        for i in range(self.other_rows):
            self.z[i] = full_z[self.source[i]]
        for k in range(self.piece_count):
            (<Piece> self.piece[k]).completion.defers = False
            (<Piece> self.piece[k]).completion.write_stack(self.z + row)
            row += (<Piece> self.piece[k]).cliques.length

    cdef void finish(self, double* full_z) noexcept nogil:
        cdef int k
        for k in range(self.piece_count):
            if (<Piece> self.piece[k]).completion.is_unwritten:
                (<Piece> self.piece[k]).completion.write(full_z + (<Piece> self.piece[k]).first)

    cdef double violation(self, const double* slack, const double* size) noexcept nogil:
        cdef double shift, worst = self.others.violation(slack, size)
        cdef int k, length, row = self.other_rows
        for k in range(self.piece_count):
            length = (<Piece> self.piece[k]).cliques.length
            shift = (<Piece> self.piece[k]).factor.least_shift(slack + row)
            worst = max(worst, shift / (1 + norm_inf(length, size + row)))
            row += length
        return worst
