"""The dual simplex method, with the tangents of cones as its endless supply of rows.

A basis is n constraints that meet in a vertex, with multipliers of the right signs. Each pivot
trades one of them for a violated one. So a tangent is made only to enter the basis, and is
forgotten when it leaves. The inverse is kept whole, which suits up to a thousand variables or so.
"""

cimport cython
from libc.math cimport INFINITY, copysign, fabs, isfinite, sqrt

from ..linalg.simd cimport kernels
from ..linalg.vector cimport fill, norm_inf

import numpy as np

cdef enum:
    FIXED = 0  # The limits are equal, so the multiplier may have either sign.
    LOOSE = 2  # There is no limit, so the multiplier must be 0.

# For rows of norm 1 and costs up to 1: the violation and the wrong sign that are let pass,
cdef double PRIMAL_TOLERANCE = 1e-8
cdef double DUAL_TOLERANCE = 1e-9
# the least pivot, and the size of mere rounding error.
cdef double LEAST_PIVOT = 1e-8
cdef double NOISE = 1e-13
# The same for `tiebreak`, which is about 1. It favours the larger pivots.
cdef double TIE_TOLERANCE = 1e-4
# A proof fails if a variable without a limit has a residual above this share of the multipliers.
cdef double RESIDUAL = 1e-7
# A variable that lacks the limit that its cost asks for waits at this multiple of the point's size.
cdef double FAR = 1e3
# The inverse is made anew after this many pivots and n more.
cdef int LIFETIME = 500


@cython.final
cdef class Simplex:
    """For the forms `rows @ w + offset`. `centre` is a point of the right size."""

    def __init__(
        self, rows, offset, lower, upper, cost, double constant, centre, Tangents tangents not None
    ):
        cdef int n, k
        self.forms, n = rows.shape
        self.n, self.tangents, self.constant = n, tangents, constant
        rows, columns = rows.sorted_indices(), rows.tocsc()
        self.row_start, self.column = rows.indptr.astype(np.intc), rows.indices.astype(np.intc)
        self.column_start = columns.indptr.astype(np.intc)
        self.member = columns.indices.astype(np.intc)
        self.by_row, self.by_column, self.offset = rows.data, columns.data, offset
        self.unit = abs(cost).max() or 1.0
        self.cost, self.centre, self.far = cost / self.unit, centre, FAR * (1 + abs(centre).max())
        self.memory = memory = Memory()
        self.lower, self.upper = memory.doubles(self.forms), memory.doubles(self.forms)
        self.value, self.change = memory.doubles(self.forms), memory.doubles(self.forms)
        self.norm, self.weight = memory.doubles(self.forms), memory.doubles(self.forms)
        self.watched, self.moved = memory.ints(self.forms), memory.ints(self.by_row.shape[0] + 1)
        self.reduced, self.multiplier = memory.doubles(n), memory.doubles(n)
        self.tiebreak = memory.doubles(n)
        self.alpha, self.edge, self.dense = memory.doubles(n), memory.doubles(n), memory.doubles(n)
        self.inverse, self.pattern = memory.doubles(n * n), memory.ints(n + 1)
        self.basis = <Row*>memory.allocate(n, sizeof(Row))
        for k in range(n):
            self.basis[k].index, self.basis[k].entry = memory.ints(n), memory.doubles(n)
        self.entering.index, self.entering.entry = memory.ints(n), memory.doubles(n)
        norms = np.sqrt(rows.power(2) @ np.ones(n))
        for k in range(self.forms):
            self.lower[k], self.upper[k], self.norm[k] = lower[k], upper[k], norms[k]
            if k < n or self.norm[k] and (isfinite(self.lower[k]) or isfinite(self.upper[k])):
                self.watched[self.limited] = k
                self.limited += 1
        self.pricing = Pricing(self.value, self.norm, self.weight, 0, PRIMAL_TOLERANCE, 0)
        self.restart()

    cdef void restart(self) noexcept nogil:
        """Take the limits of the variables as the basis."""
        cdef int j, n = self.n
        fill(n * n, 0, self.inverse)
        for j in range(n):
            self.inverse[j * n + j], self.multiplier[j] = 1, self.cost[j]
            self.load_form(&self.basis[j], j)
            self.basis[j].side, self.basis[j].level = LOOSE, self.centre[j]
            self.rest(j)
        self.age = 0
        fill(n, 0, self.tiebreak)
        self.evaluate()

    cdef void settle(self) noexcept nogil:
        cdef int s, j
        cdef double level
        for s in range(self.n):
            if 0 <= self.basis[s].form < self.n:
                level = self.basis[s].level
                self.rest(s)
                if self.basis[s].level != level:
                    for j in range(self.n):
                        self.edge[j] = self.inverse[j * self.n + s]
                    self.move(self.basis[s].level - level, 0)
        for j in range(self.forms):
            self.weight[j] = self.norm[j] * self.norm[j]
        self.work += 4 * self.n + self.forms

    cdef Ending solve(self, double looseness, double cutoff, long most_pivots) noexcept nogil:
        cdef int p
        self.pricing.looseness = looseness
        for _ in range(most_pivots):
            if self.age > LIFETIME + self.n:
                self.refresh()
            if self.objective() >= cutoff and self.prove() >= cutoff:
                return CUT_OFF
            if not self.choose_entering():
                return FEASIBLE
            self.express(&self.entering)
            p = self.choose_leaving()
            if p >= 0:
                self.pivot(p)
            elif self.proves_infeasibility():
                self.bound = INFINITY
                return CUT_OFF
            elif self.age:
                self.refresh()
            else:
                break
        return UNFINISHED

    cdef double objective(self) noexcept nogil:
        return self.constant + self.unit * kernels.dot(self.n, &self.cost[0], self.value)

    cdef bint choose_entering(self) noexcept nogil:
        """The most violated constraint, by the reference weights of Harris (1973)."""
        cdef double violation
        cdef int i, k, best = -1
        self.pricing.merit = 0
        self.work += 2 * self.limited
        for i in range(self.limited):
            k = self.watched[i]
            violation = max(self.lower[k] - self.value[k], self.value[k] - self.upper[k])
            if (
                violation > PRIMAL_TOLERANCE * self.norm[k]
                and violation * violation > self.pricing.merit * self.weight[k]
                and violation > PRIMAL_TOLERANCE * fabs(self.value[k])
            ):
                best, self.pricing.merit = k, violation * violation / self.weight[k]
        if self.tangents.choose(&self.pricing) or (
            best < 0 and self.tangents.decompose(&self.pricing)
        ):
            self.load_cut(&self.entering)
            return True
        if best < 0:
            return False
        self.load_form(&self.entering, best)
        self.entering.side = 1 if self.value[best] < self.lower[best] else -1
        violation = self.lower[best] if self.entering.side > 0 else self.upper[best]
        self.entering.level = (violation - self.offset[best]) / self.norm[best]
        return True

    cdef void load_form(self, Row* row, int k) noexcept nogil:
        cdef int i, first = self.row_start[k]
        row.form, row.count = k, self.row_start[k + 1] - first
        for i in range(row.count):
            row.index[i] = self.column[first + i]
            row.entry[i] = self.by_row[first + i] / self.norm[k]

    cdef void load_cut(self, Row* row) noexcept nogil:
        cdef double factor, level = 0, norm = 0
        cdef int c, i, j, k, count = 0
        for c in range(self.tangents.cut.count):
            k, factor = self.tangents.cut.forms[c], self.tangents.cut.factors[c]
            level -= factor * self.offset[k]
            for i in range(self.row_start[k], self.row_start[k + 1]):
                self.dense[self.column[i]] += factor * self.by_row[i]
        for j in range(self.n):
            if self.dense[j] != 0:
                row.index[count], row.entry[count] = j, self.dense[j]
                norm += self.dense[j] * self.dense[j]
                self.dense[j] = 0
                count += 1
        norm = sqrt(norm) if norm > 0 else 1
        for i in range(count):
            row.entry[i] /= norm
        row.form, row.side, row.level, row.count = -1, 1, level / norm, count

    cdef void express(self, const Row* row) noexcept nogil:
        """Set `alpha`, and the `pattern` of its `nonzeros`."""
        cdef int i, s, count = 0, n = self.n
        cdef double* alpha = self.alpha
        fill(n, 0, alpha)
        for i in range(row.count):
            kernels.combine(n, row.entry[i], self.inverse + row.index[i] * n, 1, alpha, alpha)
        for s in range(n):
            alpha[s] = alpha[s] if fabs(alpha[s]) > NOISE else 0
            self.pattern[count] = s
            count += alpha[s] != 0
        self.nonzeros = count
        self.work += n * (3 + row.count / 4.0)

    cdef int choose_leaving(self) noexcept nogil:
        """Harris's two passes: the largest pivot among those whose ratio is nearly the least."""
        cdef double rate, longest = INFINITY, largest = 0
        cdef int i, s, side, best = -1
        cdef bint is_second
        for is_second in range(2):
            for i in range(self.nonzeros):
                s = self.pattern[i]
                side = self.basis[s].side
                rate = self.alpha[s] * self.entering.side
                rate = fabs(rate) if side == LOOSE else rate * side
                if rate <= LEAST_PIVOT:
                    continue
                if not is_second:
                    longest = min(longest, (fabs(self.multiplier[s]) + DUAL_TOLERANCE) / rate)
                elif rate > largest and fabs(self.multiplier[s]) <= longest * rate:
                    best, largest = s, rate
        if best < 0 or fabs(self.multiplier[best]) > DUAL_TOLERANCE:
            return best
        return self.break_tie()

    cdef int break_tie(self) noexcept nogil:
        """The ratio test on `tiebreak`, among the multipliers that are 0. This rules out cycles."""
        cdef double rate, ratio, least = INFINITY
        cdef int i, s, side, best = -1
        for i in range(self.nonzeros):
            s = self.pattern[i]
            side = self.basis[s].side
            if side == FIXED or fabs(self.multiplier[s]) > DUAL_TOLERANCE:
                continue
            if side == LOOSE:
                side, self.tiebreak[s] = 1 if self.alpha[s] * self.entering.side > 0 else -1, 0
            elif not 0 < side * self.tiebreak[s] < 1 / LEAST_PIVOT:
                self.seed = 1664525 * self.seed + 1013904223
                self.tiebreak[s] = side * (1 + self.seed / 4294967296.0)
            rate = self.alpha[s] * self.entering.side * side
            ratio = (side * self.tiebreak[s] + TIE_TOLERANCE) / rate
            if rate > LEAST_PIVOT and ratio < least:
                best, least = s, ratio
        self.multiplier[best] = 0
        return best

    cdef void pivot(self, int p) noexcept nogil:
        cdef double y = fabs(self.multiplier[p] / self.alpha[p]) * self.entering.side
        cdef double tie = self.tiebreak[p] / self.alpha[p]
        cdef double step = self.entering.level, growth = 0
        cdef int i, s, k = self.entering.form
        for i in range(self.entering.count):
            step -= self.entering.entry[i] * self.value[self.entering.index[i]]
        for i in range(self.nonzeros):
            s = self.pattern[i]
            growth += self.alpha[s] * self.alpha[s]
            self.multiplier[s] -= y * self.alpha[s]
            self.tiebreak[s] -= tie * self.alpha[s]
            if self.basis[s].side == LOOSE or self.basis[s].side * self.multiplier[s] < 0:
                self.multiplier[s] = 0
        self.multiplier[p], self.tiebreak[p] = y, tie
        self.exchange(p)
        self.basis[p], self.entering = self.entering, self.basis[p]
        self.move(step, growth)
        if k >= 0:
            self.weight[k] = self.norm[k] * self.norm[k]
            if self.lower[k] == self.upper[k]:
                self.basis[p].side = FIXED
        self.age += 1
        self.pivots += 1

    cdef void exchange(self, int p) noexcept nogil:
        """Put the row with this `alpha` in place p of the inverse. Its new column is `edge`."""
        cdef int i, j, n = self.n
        cdef double* row
        cdef double rate, reciprocal = 1 / self.alpha[p]
        cdef bint is_sparse = 6 * self.nonzeros < n
        for j in range(n):
            self.edge[j] = self.inverse[j * n + p]
        for j in range(n):
            if self.edge[j] == 0:
                continue
            row = self.inverse + j * n
            rate = self.edge[j] * reciprocal if fabs(self.edge[j]) > NOISE else 0
            if rate and is_sparse:
                for i in range(self.nonzeros):
                    row[self.pattern[i]] -= rate * self.alpha[self.pattern[i]]
            elif rate:
                kernels.combine(n, -rate, self.alpha, 1, row, row)
            self.work += 2 * self.nonzeros if is_sparse else n / 3.0
            row[p] = self.edge[j] = rate
        self.work += 4 * n

    cdef void move(self, double step, double growth) noexcept nogil:
        """Go along `edge`. A weight becomes at least its squared rate times `growth`."""
        cdef int i, j, k, count = 0
        cdef double rate
        for j in range(self.n):
            rate = self.edge[j]
            if fabs(rate) > NOISE:
                for i in range(self.column_start[j], self.column_start[j + 1]):
                    k = self.member[i]
                    self.moved[count] = k
                    count += self.change[k] == 0
                    self.change[k] += rate * self.by_column[i]
                self.work += 2 * (self.column_start[j + 1] - self.column_start[j]) + 10
        for i in range(count):
            k = self.moved[i]
            self.value[k] += step * self.change[k]
            self.weight[k] = max(self.weight[k], growth * self.change[k] * self.change[k])
            self.change[k] = 0
        self.work += 2 * self.n + 3 * count

    cdef bint rest(self, int s) noexcept nogil:
        """Put a row at the limit that its multiplier favours. False if a cut has no such limit."""
        cdef Row* row = &self.basis[s]
        cdef double y = self.multiplier[s], limit
        cdef int k = row.form
        if fabs(y) <= RESIDUAL and not (y * row.side >= 0 and row.side != LOOSE):
            self.multiplier[s] = y = 0
        if k < 0:
            return y >= 0
        if y == 0:
            row.side = -1 if row.side < 0 or self.lower[k] == -INFINITY else 1
            row.side = 1 if self.upper[k] == INFINITY else row.side
        else:
            row.side = 1 if y > 0 else -1
        limit = self.lower[k] if row.side > 0 else self.upper[k]
        if isfinite(limit):
            row.level = (limit - self.offset[k]) / self.norm[k]
            row.side = FIXED if self.lower[k] == self.upper[k] else row.side
        elif y == 0:
            row.side = LOOSE
        elif k < self.n:
            row.level = self.centre[k] - copysign(self.far, y)
        else:
            return False
        return True

    cdef void refresh(self) noexcept nogil:
        """Invert the basis anew, by putting its rows one by one into that of the variables."""
        cdef int i, j, s, p, n = self.n
        cdef int* is_placed = self.moved
        fill(n * n, 0, self.inverse)
        for s in range(n):
            j = self.basis[s].form
            is_placed[s] = 0 <= j < n
            if is_placed[s]:
                self.inverse[j * n + s] = self.dense[j] = 1
        j = 0
        for s in range(n):
            if not is_placed[s]:
                while j < n - 1 and self.dense[j]:
                    j += 1
                self.inverse[j * n + s] = self.dense[j] = 1
        fill(n, 0, self.dense)
        for s in range(n):
            while not is_placed[s]:
                self.express(&self.basis[s])
                p = s
                for i in range(self.nonzeros):
                    j = self.pattern[i]
                    if not is_placed[j] and fabs(self.alpha[j]) > fabs(self.alpha[p]):
                        p = j
                if not fabs(self.alpha[p]) > LEAST_PIVOT * DUAL_TOLERANCE ** 0.5:
                    self.restart()
                    return
                self.exchange(p)
                self.basis[s], self.basis[p] = self.basis[p], self.basis[s]
                is_placed[p] = True
        fill(n, 0, self.multiplier)
        for j in range(n):
            if self.cost[j]:
                kernels.combine(
                    n, self.cost[j], self.inverse + j * n, 1, self.multiplier, self.multiplier
                )
        for s in range(n):
            if not self.rest(s):
                self.restart()
                return
        self.age = 0
        fill(n, 0, self.tiebreak)
        self.evaluate()

    cdef void evaluate(self) noexcept nogil:
        """Find the vertex, and the forms there."""
        cdef int i, k, n = self.n
        for k in range(n):
            self.edge[k] = self.basis[k].level
        for k in range(n):
            self.value[k] = kernels.dot(n, self.inverse + k * n, self.edge)
        for k in range(n, self.forms):
            self.value[k] = self.offset[k]
            for i in range(self.row_start[k], self.row_start[k + 1]):
                self.value[k] += self.by_row[i] * self.value[self.column[i]]
        for k in range(self.forms):
            self.weight[k] = self.norm[k] * self.norm[k]
        self.work += n * n + self.by_row.shape[0]

    cdef double prove(self) noexcept nogil:
        cdef double total = 0
        cdef int s
        for s in range(self.n):
            self.reduced[s] = self.cost[s]
        for s in range(self.n):
            total += self.charge(&self.basis[s], self.multiplier[s])
        self.bound = self.constant + self.unit * (total + self.least_in_box(RESIDUAL))
        for s in range(self.n):
            self.reduced[s] *= self.unit
        return self.bound

    cdef bint proves_infeasibility(self) noexcept nogil:
        """Whether the entering row, less its `alpha` of the basis, can hold nowhere in the box."""
        cdef int i, side = self.entering.side
        fill(self.n, 0, self.reduced)
        cdef double total = self.charge(&self.entering, side), size = fabs(total), term
        for i in range(self.nonzeros):
            term = self.charge(&self.basis[self.pattern[i]], -side * self.alpha[self.pattern[i]])
            total += term
            size += fabs(term)
        cdef double largest = 1 + norm_inf(self.n, self.alpha)
        return total + self.least_in_box(DUAL_TOLERANCE * largest) > NOISE * (size + largest)

    cdef double charge(self, const Row* row, double y) noexcept nogil:
        """Take y times a row off `reduced`, and return the least that this term can be."""
        cdef int i, k = row.form
        cdef double level = row.level
        if y == 0 or 0 <= k < self.n or (k < 0 and y < 0):
            return 0
        if k >= 0:
            level = ((self.lower[k] if y > 0 else self.upper[k]) - self.offset[k]) / self.norm[k]
        if not isfinite(level):
            return 0
        for i in range(row.count):
            self.reduced[row.index[i]] -= y * row.entry[i]
        self.work += row.count + 10
        return y * level

    cdef double least_in_box(self, double negligible) noexcept nogil:
        """That of reduced'w (Neumaier and Shcherbina 2004).

        Where a negligible residual meets no limit, the variable moves by its own size plus 1.
        """
        cdef double limit, rate, total = 0
        cdef int j
        for j in range(self.n):
            rate = self.reduced[j]
            limit = self.lower[j] if rate > 0 else self.upper[j]
            if not isfinite(limit):
                if not fabs(rate) <= negligible:
                    return -INFINITY
                limit = self.value[j] - copysign(1 + fabs(self.value[j]), rate)
                self.reduced[j] = 0
            total += rate * limit
        self.work += 4 * self.n
        return total if isfinite(total) else -INFINITY
