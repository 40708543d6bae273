"""The two ways in which a cone gives way to its cliques (Fukuda et al. 2001; Kim et al. 2011).

Each is the dual of the other. In both, an entry of the cone keeps its row in the highest clique
that holds it, and each copy further down adds one unknown to the Newton system.

A term of a constraint matrix may stand on any copy of its entry. The lowest clique that the matrix
reaches takes all the terms that it can. So a matrix that fits in one clique, such as a finite
element's, stays in one piece, which keeps the Newton system sparse.
"""

cimport cython
from libc.math cimport fabs

from ...linalg.sparse cimport SparseMatrix, row_product
from ...linalg.vector cimport fill, fill_ints, norm_inf
from .pattern cimport Survey, svec_place


cdef struct Move:
    # A term of a linear row that goes from an owned variable to a copy of its entry.
    int row
    int term  # its place in A
    int copy
    double value  # of the new term


cdef class Piece:
    def __init__(self, Survey survey not None, int cone, Cliques cliques not None):
        self.original, self.cone, self.first = survey.form, cone, survey.form.cones.start[cone]
        self.cliques, self.memory = cliques, Memory()
        self.completion, self.factor = Completion(cliques), CliqueFactor(cliques)
        self.extra, self.row = self.memory.ints(cliques.length), self.memory.ints(cliques.count)
        fill_ints(cliques.length, -1, self.extra)

    cdef void write_equalities(self, ConicForm reduced) noexcept nogil:
        pass

    cdef void write_clique(self, int k, ConicForm reduced) noexcept nogil:
        pass

    cdef void amend_linear(self, ConicForm reduced, int row) noexcept nogil:
        pass

    cdef void restore(
        self, const double* x, const double* z, bint rays, double* full_x, double* full_z
    ) noexcept nogil:
        pass

    cdef void reduce(
        self, const double* full_x, const double* full_z, double* x, double* z
    ) noexcept nogil:
        pass

    cdef void append_original(self, int e, ConicForm reduced, int row) noexcept nogil:
        append_row(self.original, self.first + self.cliques.place[e], self.column, reduced, row)

    cdef void append_extra(self, int e, double value, ConicForm reduced, int row) noexcept nogil:
        cdef int p = reduced.A.start[row + 1]
        reduced.A.index[p], reduced.A.value[p] = self.first_extra + self.extra[e], value
        reduced.A.start[row + 1] = p + 1


@cython.final
cdef class Inequality(Piece):
    """A slack that is zero outside the cliques is a sum of one matrix on each.

    A new variable moves an amount from an entry to its copy in a child. The multipliers then
    agree on the overlaps, and are completed.
    """

    cdef int* first_copy  # for each entry, a list of those right below it, which ends in -1
    cdef int* next_copy
    cdef int* taker  # the clique of each of the cone's terms
    cdef int first_term

    def __init__(self, Survey survey not None, int cone, Cliques cliques not None):
        Piece.__init__(self, survey, cone, cliques)
        cdef ConicForm form = self.original
        cdef int e, v, row, up
        self.first_copy = self.memory.ints(cliques.length)
        self.next_copy = self.memory.ints(cliques.length)
        fill_ints(cliques.length, -1, self.first_copy)
        for e in range(cliques.length):
            up = cliques.above[e]
            if up >= 0:
                self.next_copy[e], self.first_copy[up] = self.first_copy[up], e
                self.extra[e] = self.extra_count
                self.extra_count += 1
        self.hand_out_terms(survey.number)
        # A raised diagonal entry shows in the dual residual and the gap through its row's data.
        for v in range(cliques.order):
            row = self.first + svec_place(cliques.order, v, v)
            e = form.A.start[row]
            self.completion.unit[v] = max(
                norm_inf(form.A.start[row + 1] - e, form.A.value + e), fabs(form.b[row])
            ) or 1

    cdef int hand_out_terms(self, int* lowest) except -1:
        """`lowest` is scratch, zero before and after: 1 + each variable's lowest clique."""
        cdef const int* start = self.original.A.start + self.first
        cdef const int* index = self.original.A.index
        cdef const int* place = self.cliques.place
        cdef int k, e, p, end = self.original.A.start[self.original.cones.start[self.cone + 1]]
        self.first_term, self.taker = start[0], self.memory.ints(end - start[0])
        for k in range(self.cliques.count):
            for e in range(self.cliques.offset[k], self.cliques.offset[k + 1]):
                if self.extra[e] < 0:
                    for p in range(start[place[e]], start[place[e] + 1]):
                        self.taker[p - start[0]], lowest[index[p]] = k, lowest[index[p]] or k + 1
        for k in range(self.cliques.count):
            for e in range(self.cliques.offset[k], self.cliques.offset[k + 1]):
                for p in range(start[place[e]], start[place[e] + 1]):
                    if lowest[index[p]] == k + 1:
                        self.taker[p - start[0]] = k
        for p in range(start[0], end):
            lowest[index[p]] = 0
        return 0

    cdef void write_clique(self, int k, ConicForm reduced) noexcept nogil:
        cdef const int* start = self.original.A.start + self.first
        cdef int e, p, t, end, below, row = self.row[k]
        for e in range(self.cliques.offset[k], self.cliques.offset[k + 1]):
            t, end = self.cliques.place[e], reduced.A.start[row]
            for p in range(start[t], start[t + 1]):
                if self.taker[p - self.first_term] == k:
                    reduced.A.index[end] = self.column[self.original.A.index[p]]
                    reduced.A.value[end], end = self.original.A.value[p], end + 1
            reduced.A.start[row + 1] = end
            if self.extra[e] < 0:
                reduced.b[row] = self.original.b[self.first + t]
            else:
                self.append_extra(e, -1, reduced, row)
            below = self.first_copy[e]
            while below >= 0:
                self.append_extra(below, 1, reduced, row)
                below = self.next_copy[below]
            row += 1

    cdef void restore(
        self, const double* x, const double* z, bint rays, double* full_x, double* full_z
    ) noexcept nogil:
        cdef const int* offset = self.cliques.offset
        cdef int k, e
        for k in range(self.cliques.count):
            for e in range(offset[k], offset[k + 1]):
                self.completion.given[e] = z[self.row[k] + e - offset[k]]
        self.completion.complete(full_z + self.first)

    cdef void reduce(
        self, const double* full_x, const double* full_z, double* x, double* z
    ) noexcept nogil:
        cdef const int* offset = self.cliques.offset
        cdef double* slack = self.completion.given
        cdef double* moved = x + self.first_extra
        cdef double* terms = self.factor.terms
        cdef int k, e, p, row
        for k in range(self.cliques.count):
            for e in range(offset[k], offset[k + 1]):
                row = self.first + self.cliques.place[e]
                z[self.row[k] + e - offset[k]] = full_z[row]
                slack[e] = self.original.b[row] - row_product(self.original.A, row, full_x)
        self.factor.split(slack)
        # What is moved into an entry serves its own clique and all those below.
        for k in range(self.cliques.count):
            for e in range(offset[k], offset[k + 1]):
                if self.extra[e] < 0:
                    continue
                row = self.first + self.cliques.place[e]
                for p in range(self.original.A.start[row], self.original.A.start[row + 1]):
                    if self.taker[p - self.first_term] == k:
                        terms[e] += self.original.A.value[p] * full_x[self.original.A.index[p]]
                moved[self.extra[e]] = terms[e]
                terms[self.cliques.above[e]] += terms[e]


@cython.final
cdef class Variable(Piece):
    """A matrix whose entries outside the cliques are free needs only those to be in the cone.

    Each clique gets variables of its own, and new equalities tie them to the parent's, or to an
    original row that does not own a variable. The multiplier is the sum of those of the cliques.
    """

    cdef double* whole
    cdef Move* move
    cdef int move_count

    def __init__(self, Survey survey not None, int cone, Cliques cliques not None):
        Piece.__init__(self, survey, cone, cliques)
        cdef int e, size = self.original.cones.start[cone + 1] - self.first
        self.is_variable = True
        self.is_free, self.whole = self.memory.ints(size), self.memory.doubles(size)
        for e in range(size):
            self.is_free[e] = survey.is_free(self.first + e)
        for e in range(cliques.length):
            if cliques.above[e] >= 0 or not survey.is_owned(self.first + cliques.place[e]):
                self.extra[e] = self.extra_count
                self.extra_count += 1
        self.equality_count = self.extra_count
        self.hand_out_terms(survey)

    cdef int hand_out_terms(self, Survey survey) except -1:
        cdef SparseMatrix A = self.original.A, uses = survey.linear_uses
        cdef int* lowest = survey.number  # 1 + each linear row's lowest clique; zero again after
        cdef int* variable = self.memory.ints(self.cliques.length)  # a multiple of each entry
        cdef int k, e, p, row, terms = 0
        for k in range(self.cliques.count):
            for e in range(self.cliques.offset[k], self.cliques.offset[k + 1]):
                row, variable[e] = self.first + self.cliques.place[e], -1
                if survey.is_owned(row) and self.original.b[row] == 0:
                    variable[e] = A.index[A.start[row]]
                if variable[e] >= 0 and self.extra[e] < 0:
                    for p in range(uses.start[variable[e]], uses.start[variable[e] + 1]):
                        lowest[uses.index[p]], terms = lowest[uses.index[p]] or k + 1, terms + 1
        self.move = <Move*> self.memory.allocate(terms, sizeof(Move))
        for k in range(self.cliques.count):
            for e in range(self.cliques.offset[k], self.cliques.offset[k + 1]):
                if variable[e] < 0 or self.extra[e] < 0:
                    continue
                row = self.first + self.cliques.place[e]
                for p in range(uses.start[variable[e]], uses.start[variable[e] + 1]):
                    if lowest[uses.index[p]] == k + 1:
                        self.move[self.move_count] = Move(
                            uses.index[p], <int> uses.value[p], e,
                            -A.value[<int> uses.value[p]] / A.value[A.start[row]],
                        )
                        self.move_count += 1
        for e in range(self.cliques.length):
            if variable[e] >= 0 and self.extra[e] < 0:
                for p in range(uses.start[variable[e]], uses.start[variable[e] + 1]):
                    lowest[uses.index[p]] = 0
        return 0

    cdef void amend_linear(self, ConicForm reduced, int row) noexcept nogil:
        cdef int t, p
        for t in range(self.move_count):
            p = reduced.A.start[row] + self.move[t].term
            reduced.A.index[p] = self.first_extra + self.extra[self.move[t].copy]
            reduced.A.value[p] = self.move[t].value

    cdef void write_equalities(self, ConicForm reduced) noexcept nogil:
        cdef int e, up, row
        for e in range(self.cliques.length):
            if self.extra[e] < 0:
                continue
            up, row = self.cliques.above[e], self.first_equality + self.extra[e]
            if up < 0:
                self.append_original(e, reduced, row)
            else:
                self.write_entry(up, reduced, row)
            self.append_extra(e, 1, reduced, row)

    cdef void write_clique(self, int k, ConicForm reduced) noexcept nogil:
        cdef int e
        for e in range(self.cliques.offset[k], self.cliques.offset[k + 1]):
            self.write_entry(e, reduced, self.row[k] + e - self.cliques.offset[k])

    cdef void write_entry(self, int e, ConicForm reduced, int row) noexcept nogil:
        if self.extra[e] < 0:
            self.append_original(e, reduced, row)
        else:
            reduced.A.start[row + 1] = reduced.A.start[row]
            self.append_extra(e, -1, reduced, row)

    cdef void restore(
        self, const double* x, const double* z, bint rays, double* full_x, double* full_z
    ) noexcept nogil:
        cdef const int* offset = self.cliques.offset
        cdef const int* start = self.original.A.start + self.first
        cdef const double* b = self.original.b + self.first
        cdef int k, e, t, size = self.original.cones.start[self.cone + 1] - self.first
        fill(size, 0, full_z + self.first)
        for k in range(self.cliques.count):
            for e in range(offset[k], offset[k + 1]):
                t = self.cliques.place[e]
                full_z[self.first + t] += z[self.row[k] + e - offset[k]]
                self.completion.given[e] = (
                    (0 if rays else b[t]) - row_product(self.original.A, self.first + t, full_x)
                )
        self.completion.complete(self.whole)
        for t in range(size):
            if self.is_free[t]:
                full_x[self.original.A.index[start[t]]] = (
                    ((0 if rays else b[t]) - self.whole[t]) / self.original.A.value[start[t]]
                )

    cdef void reduce(
        self, const double* full_x, const double* full_z, double* x, double* z
    ) noexcept nogil:
        cdef const int* offset = self.cliques.offset
        cdef double* terms = self.factor.terms
        cdef int k, e, row
        for e in range(self.cliques.length):
            self.completion.given[e] = full_z[self.first + self.cliques.place[e]]
        self.factor.split(self.completion.given)
        for k in range(self.cliques.count):
            for e in range(offset[k], offset[k + 1]):
                z[self.row[k] + e - offset[k]] = terms[e]
        # An equality's multiplier balances all other terms on the copies from its own down.
        for k in range(self.move_count):
            terms[self.move[k].copy] -= self.move[k].value * full_z[self.move[k].row]
        for e in range(self.cliques.length):
            if self.extra[e] < 0:
                continue
            row = self.first + self.cliques.place[e]
            x[self.first_extra + self.extra[e]] = (
                self.original.b[row] - row_product(self.original.A, row, full_x)
            )
            z[self.first_equality + self.extra[e]] = terms[e]
            if self.cliques.above[e] >= 0:
                terms[self.cliques.above[e]] += terms[e]
