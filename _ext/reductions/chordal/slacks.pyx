"""How far the slacks lie outside their cones, without a dense factorization of a sparse one."""

cimport cython
from libc.string cimport memmove

from .cliques cimport Cliques
from .factor cimport CliqueFactor


@cython.final
cdef class SparseSlacks:
    def __init__(self, ConeLayout layout not None, list slacks not None):
        cdef ConeLayout others = ConeLayout(layout.equalities, layout.inequalities, layout.count)
        cdef Cliques cliques
        cdef int k, size, longest = 0
        self.layout, self.memory, self.factors = layout, Memory(), []
        self.factor = <PyObject**> self.memory.allocate(layout.count, sizeof(PyObject*))
        for k, cliques in slacks:
            factor = CliqueFactor(cliques)
            self.factors.append(factor)
            self.factor[k], longest = <PyObject*> factor, max(longest, cliques.length)
        for k in range(layout.count):
            if self.factor[k] == NULL:
                size = layout.start[k + 1] - layout.start[k]
                others.append(layout.kind[k], size, layout.alpha[k])
        self.others, self.stack = ConeProduct(others), self.memory.doubles(longest)

    cdef double violation(self, double* slack, double* size) noexcept nogil:
        cdef const int* start = self.layout.start
        cdef const int* place
        cdef double largest, worst = 0
        cdef int k, e, length, end = start[0]
        for k in range(self.layout.count):
            if self.factor[k] == NULL:
                length = start[k + 1] - start[k]
                memmove(slack + end, slack + start[k], length * sizeof(double))
                memmove(size + end, size + start[k], length * sizeof(double))
                end += length
                continue
            largest, place = 0, (<CliqueFactor> self.factor[k]).cliques.place
            for e in range((<CliqueFactor> self.factor[k]).cliques.length):
                self.stack[e] = slack[start[k] + place[e]]
                largest = max(largest, size[start[k] + place[e]])
            worst = max(
                worst, (<CliqueFactor> self.factor[k]).least_shift(self.stack) / (1 + largest)
            )
        return max(worst, self.others.violation(slack, size))
