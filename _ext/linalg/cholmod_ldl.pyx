"""CHOLMOD's factor in our own order, with the repair of its pivots and substitution."""

cimport cython
from libc.math cimport fabs, isfinite

from ..memory cimport doubles_of, int_array, ints_of
from .panel cimport accept_pivot, lost_pivot_replacement, pivot_noise
from .sparse cimport entry_count
from .vector cimport axpy, copy, dot, fill, fill_ints

import numpy as np

from .cholmod import CholmodFactor

# Flops for each entry of L from which the supernodal mode repays its calls to BLAS.
cdef double SUPERNODAL_FLOPS = 60
# Each pass cures one generation of bad pivots. A matrix that needs more is left to the caller.
cdef int MOST_PASSES = 8
# Until this many passes have failed, only pivots that were seen to be bad are shifted.
cdef int EXACT_PASSES = 2
# The others' shifts then grow so much in each pass, and end at a millionth of the mass or less.
cdef double SHIFT_GROWTH = 10
# Stands for a zero on the diagonal: below every floor, yet its inverse squared is finite.
cdef double NEARLY_ZERO = 1e-60
# An inherited shift may exceed a fresh one this many times; refinement still removes that.
cdef double STALE_RATIO = 100
# From this length, a column of consecutive rows is worth a loop of vector instructions.
cdef int LEAST_RUN = 8


@cython.final
cdef class CholmodLDL:
    def __init__(self, SymmetricMatrix matrix not None, Elimination elimination not None):
        cdef int k, g, i, j = 0, n = matrix.order, edges = entry_count(matrix.edges)
        cdef bint is_definite = True
        self.matrix = matrix
        self.memory = Memory()
        self.node = self.memory.ints(n)
        self.shift = self.memory.doubles(n)
        self.last_mass = self.memory.doubles(n)
        self.dither = self.memory.doubles(n)
        self.is_spoilt = self.memory.ints(n)
        cdef double* sign = self.memory.doubles(n)
        for k in range(matrix.group_count):
            g = elimination.order[k]
            for i in range(matrix.group_start[g], matrix.group_start[g + 1]):
                self.node[j], sign[j] = i, matrix.sign[i]
                is_definite &= sign[j] > 0
                j += 1
        self.pivots = Pivots(
            sign=sign, value=self.memory.doubles(n), mass=self.memory.doubles(n),
            least=0, substitute=0,
        )
        place = np.empty(n, np.intc)
        place[int_array(self.node, n)] = np.arange(n)
        self.cholmod = CholmodFactor(
            n,
            np.repeat(place, np.diff(int_array(matrix.edges.start, n + 1))),
            place[int_array(matrix.edges.index, edges)],
            is_definite and elimination.flops >= SUPERNODAL_FLOPS * elimination.entries,
        )
        self.stored = len(self.cholmod.values)
        self.entries = doubles_of(self.cholmod.values, self.stored)
        self.edge_slot = ints_of(self.cholmod.edge_slots, edges)
        self.diagonal_slot = ints_of(self.cholmod.diagonal_slots, n)

    cdef int factor(self) except -1 nogil:
        cdef bint has_roots, dithers = False
        cdef double growth = 1
        cdef int attempt, zero, n = self.matrix.order
        for attempt in range(MOST_PASSES):
            self.load(dithers)
            with gil:
                if not self.fetch():
                    return 0
                has_roots = self.cholmod.has_roots
            self.measure(has_roots)
            zero = self.first_zero()
            if attempt == 0 and zero == n and self.drop_stale_shifts():
                continue
            if self.repair(min(zero + 1, n)) and zero == n:
                self.renew_shifts()
                copy(n, self.pivots.mass, self.last_mass)
                return isfinite(dot(n, self.pivots.value, self.pivots.sign))
            dithers |= zero < n
            if attempt >= EXACT_PASSES - 1:
                self.shift_spoilt(growth)
                growth *= SHIFT_GROWTH
        fill(n, 0, self.shift)
        return 0

    cdef void load(self, bint dithers) noexcept nogil:
        """CHOLMOD stops at a pivot that is exactly zero, and so would reveal only one in a pass.
        Dithering the diagonal by its rounding error lets it go on, and show the others."""
        cdef const double* edge = self.matrix.edges.value
        cdef double diagonal, shift
        cdef int j, p
        fill(self.stored, 0, self.entries)
        for p in range(entry_count(self.matrix.edges)):
            self.entries[self.edge_slot[p]] += edge[p]
        for j in range(self.matrix.order):
            diagonal = self.matrix.diagonal[self.node[j]]
            self.dither[j] = NEARLY_ZERO
            if dithers:
                self.dither[j] += pivot_noise(max(fabs(diagonal), self.last_mass[j]))
            shift = self.shift[j] + self.dither[j]
            self.entries[self.diagonal_slot[j]] = diagonal + self.pivots.sign[j] * shift
            self.pivots.mass[j] = fabs(diagonal)

    cdef int fetch(self) except -1:
        self.arrays = None  # The old factor goes before the new one comes.
        self.arrays = self.cholmod.factor()
        if self.arrays is None:
            return 0
        self.start = ints_of(self.arrays[0], self.matrix.order + 1)
        self.row = ints_of(self.arrays[1], self.start[self.matrix.order])
        self.value = doubles_of(self.arrays[2], self.start[self.matrix.order])
        return 1

    cdef void measure(self, bint has_roots) noexcept nogil:
        """Find each pivot and its mass. A factor L L' is first brought to the form L D L'."""
        cdef double* value = self.value
        cdef double* mass = self.pivots.mass
        cdef const int* row = self.row
        cdef double pivot, inverse
        cdef int j, p
        for j in range(self.matrix.order):
            pivot = value[self.start[j]]
            if has_roots:
                inverse, pivot = 1 / pivot, pivot * pivot
                for p in range(self.start[j] + 1, self.start[j + 1]):
                    value[p] *= inverse
            self.pivots.value[j] = pivot
            for p in range(self.start[j] + 1, self.start[j + 1]):
                mass[row[p]] += value[p] * value[p] * fabs(pivot)

    cdef bint drop_stale_shifts(self) noexcept nogil:
        """Drop the inherited shifts that are far too large for this matrix. Returns if any was."""
        cdef bint found = False
        cdef int j
        for j in range(self.matrix.order):
            if self.shift[j] > max(
                STALE_RATIO * lost_pivot_replacement(self.pivots.mass[j]),
                2 * self.pivots.least, self.pivots.substitute,
            ):
                self.shift[j], found = 0, True
        return found

    cdef int first_zero(self) noexcept nogil:
        cdef int j = 0
        while j < self.matrix.order and self.pivots.value[j] != 0:
            j += 1
        return j

    cdef bint repair(self, int count) noexcept nogil:
        """Replace the bad ones among the first pivots. Returns False if that needs a new pass."""
        cdef bint is_sound = True
        cdef double found, own
        cdef int j, p
        fill_ints(self.matrix.order, 0, self.is_spoilt)
        for j in range(count):
            found = self.pivots.value[j]
            if self.is_spoilt[j]:
                for p in range(self.start[j] + 1, self.start[j + 1]):
                    self.is_spoilt[self.row[p]] = True
                continue
            own = found - self.pivots.sign[j] * self.dither[j]
            if self.dither[j] > NEARLY_ZERO and fabs(own) < self.pivots.least:
                own = 0  # It may be no more than the dither of its neighbours.
            if accept_pivot(&self.pivots, j, own) == own:
                self.pivots.value[j] = found
            else:
                is_sound &= self.replace_pivot(j, found)
        return is_sound

    cdef bint replace_pivot(self, int j, double found) noexcept nogil:
        """Fit column j to its new pivot. That is enough if it passed on nothing but rounding."""
        cdef double change, pivot = self.pivots.value[j], ratio = found / pivot
        cdef int p
        cdef bint is_enough = True
        for p in range(self.start[j] + 1, self.start[j + 1]):
            change = fabs(self.value[p] * self.value[p] * found * (1 - ratio))
            if not change <= lost_pivot_replacement(self.pivots.mass[self.row[p]]):
                self.is_spoilt[self.row[p]], is_enough = True, False
            self.value[p] *= ratio
        # Twice the floor, so that rounding does not leave the pivot just below it again.
        self.shift[j] += fabs(pivot - found) + self.dither[j] + self.pivots.least
        return is_enough

    cdef void shift_spoilt(self, double growth) noexcept nogil:
        """Shift every pivot that could not be judged, to end a long chain of bad ones."""
        cdef double mass
        cdef int j
        for j in range(self.matrix.order):
            if self.is_spoilt[j]:
                # A bad pivot inflates the masses after it, so the last sound ones set a limit.
                mass = min(self.pivots.mass[j], STALE_RATIO * self.last_mass[j])
                self.shift[j] = max(
                    self.shift[j], self.pivots.substitute, growth * lost_pivot_replacement(mass)
                )
            elif growth > 1 and fabs(self.pivots.value[j]) < self.pivots.substitute:
                # The chain goes on, so it is fed by the rounding that tiny pivots magnify.
                self.shift[j] = max(self.shift[j], self.pivots.substitute)

    cdef void renew_shifts(self) noexcept nogil:
        """A pivot that needed its shift will probably need one next time, which saves a pass."""
        cdef double own, floor, mass
        cdef int j
        for j in range(self.matrix.order):
            if self.shift[j] > 0:
                own, mass = fabs(self.pivots.value[j]) - self.shift[j], self.pivots.mass[j]
                floor = max(lost_pivot_replacement(mass), 2 * self.pivots.least)
                if own > floor:
                    self.shift[j] = 0
                elif own > max(pivot_noise(mass), self.pivots.least * self.pivots.substitute):
                    self.shift[j] = 2 * self.pivots.least
                else:
                    self.shift[j] = max(floor, self.pivots.substitute)

    cdef void forward(self, double* x, int count) noexcept nogil:
        cdef double* y = x + self.matrix.order
        cdef const double* a
        cdef const int* rows
        cdef double x_j, y_j
        cdef int i, j, length
        for j in range(self.matrix.order):
            a, rows = self.value + self.start[j] + 1, self.row + self.start[j] + 1
            length, x_j = self.start[j + 1] - self.start[j] - 1, x[j]
            if is_run(rows, length):
                axpy(length, -x_j, a, x + rows[0])
                if count == 2:
                    axpy(length, -y[j], a, y + rows[0])
            elif count == 1:
                for i in range(length):
                    x[rows[i]] -= a[i] * x_j
            else:
                y_j = y[j]
                for i in range(length):
                    x[rows[i]] -= a[i] * x_j
                    y[rows[i]] -= a[i] * y_j

    cdef void backward(self, double* x, int count) noexcept nogil:
        cdef double* y = x + self.matrix.order
        cdef const double* a
        cdef const int* rows
        cdef double x_j, y_j
        cdef int i, j, length
        for j in range(self.matrix.order - 1, -1, -1):
            a, rows = self.value + self.start[j] + 1, self.row + self.start[j] + 1
            length, x_j = self.start[j + 1] - self.start[j] - 1, x[j]
            if is_run(rows, length):
                x_j -= dot(length, a, x + rows[0])
                if count == 2:
                    y[j] -= dot(length, a, y + rows[0])
            elif count == 1:
                for i in range(length - 1, -1, -1):
                    x_j -= a[i] * x[rows[i]]
            else:
                y_j = y[j]
                for i in range(length - 1, -1, -1):
                    x_j -= a[i] * x[rows[i]]
                    y_j -= a[i] * y[rows[i]]
                y[j] = y_j
            x[j] = x_j


cdef inline bint is_run(const int* rows, int length) noexcept nogil:
    """CHOLMOD keeps the rows of a column in increasing order."""
    return length >= LEAST_RUN and rows[length - 1] - rows[0] == length - 1
