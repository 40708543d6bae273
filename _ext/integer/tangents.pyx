"""The tangents of cones on linear forms. Each formula is valid for every value of its parameter."""

cimport cython
from libc.math cimport M_SQRT2, copysign, exp, fabs, floor, hypot, log, sqrt
from scipy.linalg.cython_lapack cimport dsyev

from ..linalg.vector cimport copy

import numpy as np

# The slope of a tangent stays within this factor of 1, or a basis with it would be near singular.
cdef double STEEPEST = 1e6
# So many cuts of matrices are remembered, since trying one costs far less than an eigenvector.
cdef int REMEMBERED = 48
cdef int SCRATCH = 8  # numbers for each row of a matrix: its eigenvalue, and LAPACK's work


@cython.final
cdef class Tangents:
    """Each row of `triples` is (shape, a, b, c, total), with two `parameters` beside it.

    These are a power cone's exponent, or a grid's spacing and a point of it. A square that is one
    term of a larger cone has that cone's form `total`, and first its fair share of that.
    Each row of `matrices` is (order, the place in `entries` where the forms of its svec begin).
    """

    def __init__(self, triples, parameters, matrices, entries):
        self.triples = np.ascontiguousarray(triples, np.intc).reshape(-1, 5)
        self.parameters = np.ascontiguousarray(parameters, float).reshape(-1, 2)
        self.matrices = np.ascontiguousarray(matrices, np.intc).reshape(-1, 2)
        self.entries = np.ascontiguousarray(entries, np.intc)
        cdef int order = np.asarray(self.matrices)[:, 0].max(initial=2)
        self.longest = order * (order + 1) // 2
        self.memory = memory = Memory()
        self.cut.forms, self.cut.factors = memory.ints(self.longest), memory.doubles(self.longest)
        self.owners, self.known = memory.ints(REMEMBERED), memory.doubles(REMEMBERED * self.longest)
        self.square, self.scratch = memory.doubles(order * order), memory.doubles(SCRATCH * order)

    cdef bint choose(self, Pricing* pricing) noexcept nogil:
        cdef const int* row
        cdef const double* parameter
        cdef double[3] factors
        cdef double size
        cdef int k, order
        cdef bint is_found = False
        self.work += 8 * self.triples.shape[0] + self.remembered * self.longest
        for k in range(self.triples.shape[0]):
            row, parameter = &self.triples[k, 0], &self.parameters[k, 0]
            if tangent(<Shape>row[0], row + 1, parameter, pricing, factors):
                size = parameter[0] * fabs(pricing.value[row[4]]) if row[4] >= 0 else 0
                is_found |= self.consider(pricing, 3, row + 1, factors, size)
        for k in range(self.remembered):
            order = self.matrices[self.owners[k], 0]
            row = &self.entries[self.matrices[self.owners[k], 1]]
            is_found |= self.consider(
                pricing, order * (order + 1) // 2, row, self.known + k * self.longest, 0
            )
        return is_found

    cdef bint decompose(self, Pricing* pricing) noexcept nogil:
        cdef const int* forms
        cdef double* factors
        cdef double* vector = self.square
        cdef int m, i, j, k, order, room, failure
        cdef bint is_found = False
        for m in range(self.matrices.shape[0]):
            order, forms, k = self.matrices[m, 0], &self.entries[self.matrices[m, 1]], 0
            for j in range(order):
                for i in range(j, order):
                    self.square[j * order + i] = pricing.value[forms[k]] / (M_SQRT2 if i > j else 1)
                    k += 1
            room = (SCRATCH - 1) * order
            dsyev(
                "V", "L", &order, self.square, &order, self.scratch, self.scratch + order, &room,
                &failure,
            )
            self.work += order * order * (200 + 10 * order)
            if failure or self.scratch[0] >= 0:
                continue
            factors, k = self.known + self.oldest * self.longest, 0
            for j in range(order):
                for i in range(j, order):
                    factors[k] = vector[i] * vector[j] * (M_SQRT2 if i > j else 1)
                    k += 1
            self.owners[self.oldest] = m
            if self.consider(pricing, k, forms, factors, 0):
                is_found = True
                self.remembered = max(self.remembered, self.oldest + 1)
                self.oldest = (self.oldest + 1) % REMEMBERED
        return is_found

    cdef bint consider(
        self, Pricing* pricing, int count, const int* forms, const double* factors, double size
    ) noexcept nogil:
        cdef double violation = 0, norm = 0, weight = 0
        cdef int k
        for k in range(count):
            violation -= factors[k] * pricing.value[forms[k]]
        if not violation > 0:
            return False
        for k in range(count):
            size += fabs(factors[k] * pricing.value[forms[k]])
            norm += fabs(factors[k]) * pricing.norm[forms[k]]
            weight += factors[k] * factors[k] * pricing.weight[forms[k]]
        if violation <= pricing.looseness * size + pricing.tolerance * norm:
            return False
        if violation * violation <= pricing.merit * weight or weight == 0:
            return False
        pricing.merit, self.cut.count = violation * violation / weight, count
        copy(count, factors, self.cut.factors)
        for k in range(count):
            self.cut.forms[k] = forms[k]
        return True


cdef inline bint tangent(
    Shape shape, const int* forms, const double* parameter, const Pricing* at, double* out
) noexcept nogil:
    """The factors of the tangent that faces the point, unless that is plainly within the cone."""
    cdef double a = at.value[forms[0]], b = at.value[forms[1]], c = at.value[forms[2]]
    cdef double r, s, p = parameter[0]
    if shape == DISC:
        r = sqrt(b * b + c * c)
        if a >= r or r == 0:
            return False
        out[0], out[1], out[2] = 1, -b / r, -c / r
        return True
    a, b = max(a, 0.0), max(b, 0.0)
    if shape == EXPONENTIAL:
        if b > 0 and a > 0:
            r = log(a / b)
            if c <= b * r:
                return False
            r = c / b if c < b * (r + 1) else r + 1  # Far out, c / b would be needlessly steep.
        else:
            r = c / b if b > 0 and c < b else log(max(a, c) / c) + 1 if c > 0 else -STEEPEST
        r = min(max(r, -log(STEEPEST)), log(STEEPEST))
        out[0], out[1], out[2] = exp(-r), r - 1, -1
        return True
    if shape == POWER:
        if c == 0:
            return False
        r = fabs(c)
        s = b / a if a > 0 and b > 0 else 1
        if a == 0 and b > 0:  # the point of the cone with the same b and c
            s = (b / r) ** (1 / p)
        elif b == 0 and a > 0:
            s = (r / a) ** (1 / (1 - p))
        s = min(max(s, 1 / STEEPEST), STEEPEST)
        out[0], out[1], out[2] = p * s ** (1 - p), (1 - p) * s ** -p, -copysign(1, c)
        return True
    # a + r s b / 2 >= (r + s) c / 2 wherever c / b is not between r and s.
    s = parameter[1] + p * floor((b - parameter[1]) / p) if shape == WHOLE_BASE else 0
    if shape == WHOLE_ENTRY:
        r = (parameter[1] + p * floor((c - parameter[1]) / p)) / b
        s = r + p / b
    elif shape == WHOLE_BASE and s > p / 4:
        r, s = c / s, c / (s + p)
    elif 2 * a * b >= c * c:
        return False
    else:
        r = s = slope(a, b, c, at.norm[forms[0]], at.norm[forms[1]])
    out[0], out[1], out[2] = 1, r * s / 2, -(r + s) / 2
    return True


cdef inline double slope(double a, double b, double c, double da, double db) noexcept nogil:
    """c / b at the point of 2 a b = c^2 that is reached as a and b rise at these rates."""
    cdef double rate = a * db + b * da, lack = c * c / 2 - a * b
    cdef double reach = rate + hypot(rate, 2 * sqrt(da * db * lack))
    if reach > 0:
        b += db * 2 * lack / reach
    return copysign(min(fabs(c) / b, STEEPEST) if b > 0 else 1, c)
