"""A clique tree, and where the entries of its cliques lie."""

cimport cython

from ...memory cimport checked_index, int_array
from .pattern cimport svec_place, triangle


@cython.final
cdef class Cliques:
    def __init__(self, int order, int count, int listed):
        self.order, self.count, self.memory = order, count, Memory()
        self.parent, self.own = self.memory.ints(count), self.memory.ints(count)
        self.start, self.offset = self.memory.ints(count + 1), self.memory.ints(count + 1)
        self.vertex = self.memory.ints(listed)

    def to_list(self):
        """The vertices and the parent of each clique."""
        return [
            (int_array(self.vertex + self.start[k], order_of(self, k)), self.parent[k])
            for k in range(self.count)
        ]

    cdef int lay_out(self) except -1:
        cdef int* position = self.memory.ints(self.order)  # of each vertex in the parent
        cdef const int* vertex
        cdef int k, i, j, up, e = 0
        for k in range(self.count):
            self.offset[k + 1] = checked_index(self.offset[k] + triangle(order_of(self, k)))
            self.width = max(self.width, order_of(self, k))
        self.length = self.offset[self.count]
        self.place, self.above = self.memory.ints(self.length), self.memory.ints(self.length)
        with nogil:
            for k in range(self.count):
                vertex, up = self.vertex + self.start[k], self.parent[k]
                for i in range(0 if up < 0 else order_of(self, up)):
                    position[self.vertex[self.start[up] + i]] = i
                for j in range(order_of(self, k)):
                    for i in range(j, order_of(self, k)):
                        self.place[e] = svec_place(self.order, vertex[i], vertex[j])
                        self.above[e] = -1 if j < self.own[k] else self.offset[up] + svec_place(
                            order_of(self, up), position[vertex[i]], position[vertex[j]]
                        )
                        e += 1
        return 0

    cdef void spread(self, double* stack) noexcept nogil:
        cdef int e
        for e in range(self.length - 1, -1, -1):
            if self.above[e] >= 0:
                stack[e] = stack[self.above[e]]
