"""Bound tightening: what rows and quadratic cones imply for each variable, given the others."""

cimport cython
from libc.math cimport INFINITY, ceil, fabs, floor, isfinite, sqrt

import numpy as np
from scipy import sparse

# Each deduction is weakened by this share of its terms, which covers their rounding.
cdef double ROUNDING = 1e-13
# A continuous bound moves only by more than this share of its range, or cycles would never end.
cdef double WORTHWHILE = 0.05
# A bound beyond this says nothing, and would swamp the sums that it enters.
cdef double HUGE_BOUND = 1e12
# One call reads the constraints at most about this many times.
cdef double MOST_PASSES = 10


@cython.final
cdef class Propagator:
    """For `rows @ x <= limits`, and cones on runs of variables.

    Each row of `cones` is (first variable, end, heads): one head for a Lorentz cone and two for a
    rotated one. A box is called empty only if a constraint misses by more than `tolerance`.
    """

    def __init__(self, rows, limits, cones, is_integer, double tolerance):
        cones = np.ascontiguousarray(cones, np.intc).reshape(-1, 3)
        self.rows, self.n = rows.shape
        self.count, self.tolerance = self.rows + len(cones), tolerance
        self.row_start, self.column = rows.indptr.astype(np.intc), rows.indices.astype(np.intc)
        self.value, self.limits, self.cones = rows.data, limits, cones
        self.is_integer = is_integer.astype(np.uint8)
        sizes = cones[:, 1] - cones[:, 0]
        starts = np.r_[0, sizes.cumsum()]
        members = np.arange(starts[len(sizes)]) + (cones[:, 0] - starts[:len(sizes)]).repeat(sizes)
        in_cones = sparse.csr_array((np.ones(len(members)), members, starts), (len(cones), self.n))
        watchers = sparse.vstack([rows, in_cones], format="csr").tocsc()
        self.watch_start = watchers.indptr.astype(np.intc)
        self.watcher = watchers.indices.astype(np.intc)
        self.queue = np.zeros(self.count, np.intc)
        self.is_queued = np.zeros(self.count, np.uint8)

    def tighten(self, double[::1] lb not None, double[::1] ub not None, changed=None):
        """Shrink a box in place, and return False if it is empty.

        `changed` lists the variables whose bounds have moved since the box was last tightened.
        """
        cdef const Py_ssize_t[::1] moved
        cdef Py_ssize_t k
        cdef bint is_possible
        if lb.shape[0] != self.n or ub.shape[0] != self.n:
            raise ValueError("the box has the wrong length")
        self.lb, self.ub = &lb[0], &ub[0]
        if changed is None:
            for k in range(self.count):
                self.enqueue(k)
        else:
            moved = changed
            for k in range(moved.shape[0]):
                self.wake(moved[k])
        with nogil:
            is_possible = self.drain()
        return is_possible

    cdef void enqueue(self, int i) noexcept nogil:
        if not self.is_queued[i]:
            self.is_queued[i] = True
            self.queue[(self.first + self.waiting) % self.count] = i
            self.waiting += 1

    cdef void wake(self, int j) noexcept nogil:
        cdef int k
        for k in range(self.watch_start[j], self.watch_start[j + 1]):
            self.enqueue(self.watcher[k])

    cdef bint drain(self) noexcept nogil:
        cdef double allowed = self.work + MOST_PASSES * self.watcher.shape[0]
        cdef bint is_possible = True
        cdef int i
        while self.waiting:
            i = self.queue[self.first]
            self.first, self.waiting = (self.first + 1) % self.count, self.waiting - 1
            if is_possible and self.work <= allowed:
                is_possible = self.use_row(i) if i < self.rows else self.use_cone(i - self.rows)
            self.is_queued[i] = False
        return is_possible

    cdef bint use_row(self, int i) noexcept nogil:
        cdef int k, j, unlimited = 0, begin = self.row_start[i], end = self.row_start[i + 1]
        cdef double a, bound, term, slack = 0, settled = self.limits[i], size = fabs(settled)
        # Products with 1 are exact. Summed apart, they let x <= M (1 - z) hold x at exactly 0.
        cdef double rounded = 0
        self.work += end - begin
        for k in range(self.row_start[i], self.row_start[i + 1]):
            a, j = self.value[k], self.column[k]
            bound = self.lb[j] if a > 0 else self.ub[j]
            term = a * bound
            if bound == 1:
                settled -= term
                size += fabs(term)
                rounded += fabs(settled)
            elif isfinite(term):
                slack -= term
                size += fabs(term)
                rounded += fabs(term)
            elif unlimited:
                return True
            else:  # Only this variable can be limited.
                unlimited, begin, end = 1, k, k + 1
        slack += settled
        rounded += fabs(settled)
        cdef double allowance = self.tolerance * (1 + size)
        if not unlimited and slack < -allowance:
            return False
        for k in range(begin, end):
            a, j = self.value[k], self.column[k]
            term = (slack + (allowance if self.is_integer[j] else ROUNDING * rounded)) / a
            if a > 0:
                self.lower_ub(j, term if unlimited else self.lb[j] + term)
            else:
                self.raise_lb(j, term if unlimited else self.ub[j] + term)
        return True

    cdef bint use_cone(self, int c) noexcept nogil:
        cdef int j, head = self.cones[c, 0], end = self.cones[c, 1], tail = head + self.cones[c, 2]
        cdef double radius, least = 0, most = self.ub[head]  # of the tail's squared norm
        self.work += end - head
        for j in range(tail, end):
            least += self.least_square(j)
        least *= 1 - ROUNDING
        if tail == head + 1:
            most *= most
            self.raise_lb(head, sqrt(least))
        elif most > 0 and self.ub[head + 1] > 0:
            most *= 2 * self.ub[head + 1]
            self.raise_lb(head, least / (2 * self.ub[head + 1]))
            self.raise_lb(head + 1, least / (2 * self.ub[head]))
        else:
            most = 0
        if sqrt(least) > sqrt(most) + self.tolerance * (1 + sqrt(least)):
            return False
        if most < INFINITY:
            for j in range(tail, end):
                radius = sqrt(max(most * (1 + ROUNDING) - least, 0.0) + self.least_square(j))
                self.lower_ub(j, radius)
                self.raise_lb(j, -radius)
        return True

    cdef double least_square(self, int j) noexcept nogil:
        cdef double nearest = max(self.lb[j], -self.ub[j], 0.0)
        return nearest * nearest

    cdef void lower_ub(self, int j, double limit) noexcept nogil:
        limit = max(floor(limit) if self.is_integer[j] else limit, self.lb[j])
        if self.is_progress(j, self.ub[j] - limit, limit):
            self.ub[j] = limit
            self.wake(j)

    cdef void raise_lb(self, int j, double limit) noexcept nogil:
        limit = min(ceil(limit) if self.is_integer[j] else limit, self.ub[j])
        if self.is_progress(j, limit - self.lb[j], limit):
            self.lb[j] = limit
            self.wake(j)

    cdef bint is_progress(self, int j, double gain, double limit) noexcept nogil:
        if not (gain > 0 and fabs(limit) < HUGE_BOUND):
            return False
        if self.is_integer[j]:
            return True
        return gain > WORTHWHILE * min(self.ub[j] - self.lb[j], 1 + fabs(limit))
