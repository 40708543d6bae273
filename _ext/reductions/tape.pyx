"""The record of what presolve did, which maps points backward and forward."""

cimport cython
from libc.math cimport sqrt
from libc.stdlib cimport free, realloc

from ..linalg.sparse cimport row_product


@cython.final
cdef class Tape:
    def __dealloc__(self):
        free(self.steps)
        free(self.terms)

    cdef Step* record(self, StepKind kind, int row, int column, Py_ssize_t room) except NULL nogil:
        cdef Py_ssize_t start = 0
        if self.length > 0:
            start = self.steps[self.length - 1].start + self.steps[self.length - 1].count
        if self.length == self.step_capacity:
            self.steps = <Step*> grown(self.steps, &self.step_capacity, self.length, sizeof(Step))
        if start + room > self.term_capacity:
            self.terms = <Term*> grown(self.terms, &self.term_capacity, start + room, sizeof(Term))
        self.steps[self.length] = Step(kind, row, column, 0, 0, start, 0, 0, 0)
        self.length += 1
        return &self.steps[self.length - 1]

    cdef void undo(self, SparseMatrix P, bint rays, double* x, double* z) noexcept nogil:
        cdef Py_ssize_t k
        cdef const Step* step
        cdef const Term* terms
        for k in range(self.length - 1, -1, -1):
            step = &self.steps[k]
            terms = terms_of(self, step)
            if step.kind == SUBSTITUTION:
                undo_substitution(step, terms, P, rays, x, z)
            elif step.kind == RELEASE:
                undo_release(step, terms, rays, x)
            elif step.kind == SHEAR:
                x[step.column] -= weighted_sum(terms, step.count, x)
            elif step.kind == PINNING:
                undo_pinning(step, terms, z)
            elif step.kind == CONSTANT_TAIL:
                spread(terms, step.count, z[step.row], z)
            elif step.kind == TIP:
                z[step.row] = step.pivot * norm_at(terms, step.count, z)
            elif step.kind == WEDGE:
                mix(&z[step.row], &z[terms[0].index], 1)

    cdef void replay(self, double* x, double* z) noexcept nogil:
        cdef Py_ssize_t k
        cdef const Step* step
        cdef const Term* terms
        for k in range(self.length):
            step = &self.steps[k]
            terms = terms_of(self, step)
            if step.kind == SHEAR:
                x[step.column] += weighted_sum(terms, step.count, x)
            elif step.kind == IMPLICATION or step.kind == PINNING:
                spread(terms, step.count, z[step.row], z)
                z[step.row] = 0
            elif step.kind == TRANSFER:
                z[step.row] += weighted_sum(terms, step.count, z)
            elif step.kind == WEDGE:
                mix(&z[step.row], &z[terms[0].index], 0.5)


cdef void* grown(
    void* block, Py_ssize_t* capacity, Py_ssize_t needed, size_t item_size
) except NULL nogil:
    cdef Py_ssize_t length = 2 * needed + 16
    block = realloc(block, length * item_size)
    if block == NULL:
        with gil:
            raise MemoryError(f"coneprog could not allocate {length * item_size} bytes")
    capacity[0] = length
    return block


cdef inline void undo_substitution(
    const Step* step, const Term* terms, SparseMatrix P, bint rays, double* x, double* z
) noexcept nogil:
    """Solve the row for the variable, and the variable's dual equation for the multiplier."""
    cdef int row_terms = step.count - step.column_terms
    cdef double gradient = weighted_sum(terms + row_terms, step.column_terms, z)
    x[step.column] = ((0 if rays else step.b) - weighted_sum(terms, row_terms, x)) / step.pivot
    if not rays:
        # Variables that left earlier are still zero here; their part of P x is in step.q.
        gradient += step.q + row_product(P, step.column, x)
    z[step.row] = -gradient / step.pivot


cdef inline void undo_release(
    const Step* step, const Term* terms, bint rays, double* x
) noexcept nogil:
    """Move the variable no further than the row needs."""
    cdef double room = (0 if rays else step.b) - weighted_sum(terms, step.count, x)
    if step.pivot * x[step.column] > room:
        x[step.column] = room / step.pivot


cdef inline void undo_pinning(const Step* step, const Term* terms, double* z) noexcept nogil:
    """Give the row the least multiplier that leaves none of the others negative."""
    cdef int t
    cdef double multiplier = 0
    for t in range(step.count):
        if z[terms[t].index] < terms[t].value * multiplier:
            multiplier = z[terms[t].index] / terms[t].value
    for t in range(step.count):
        z[terms[t].index] = max(z[terms[t].index] - terms[t].value * multiplier, 0.0)
    z[step.row] = multiplier


cdef inline double weighted_sum(const Term* terms, int count, const double* v) noexcept nogil:
    cdef int t
    cdef double total = 0
    for t in range(count):
        total += terms[t].value * v[terms[t].index]
    return total


cdef inline double norm_at(const Term* terms, int count, const double* v) noexcept nogil:
    cdef int t
    cdef double total = 0
    for t in range(count):
        total += v[terms[t].index] * v[terms[t].index]
    return sqrt(total)


cdef inline void spread(const Term* terms, int count, double amount, double* v) noexcept nogil:
    cdef int t
    for t in range(count):
        v[terms[t].index] += terms[t].value * amount


cdef inline void mix(double* u, double* v, double factor) noexcept nogil:
    u[0], v[0] = factor * (u[0] + v[0]), factor * (u[0] - v[0])
