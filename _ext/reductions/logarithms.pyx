"""Units by least squares on the logarithms of the entries (Curtis and Reid 1972).

Scaling by largest entries has many fixed points, and the one it finds depends on the units that it
starts from. In a cone, what it leaves tiny is lost beside the other rows. This fit has one answer
in any units. But every stray small entry pulls at it, so it is used only where it explains nearly
all of the spread.
"""

cimport cython
from libc.math cimport INFINITY, exp, fabs, log, sqrt

from ..form cimport POWER, ROTATED, SEMIDEFINITE, ConeLayout
from ..linalg.sparse cimport entry_count, row_length
from ..memory cimport Memory, checked_index

# Below this ratio of the largest number to the smallest, the method copes as it is.
cdef double LOPSIDED = 1e5
# The fit is used if it leaves no more than this share of the sum of squares, and this share of
# the orders of magnitude between the extremes.
cdef double UNEXPLAINED = 0.15
cdef double NARROWED = 0.5
# The sweeps end with one that leaves more than this share, or earlier if the fit looks hopeless.
cdef double CONVERGED = 0.995
cdef double HOPELESS = 0.9
cdef int MOST_SWEEPS = 200


cdef struct Entry:
    int row  # the objective is the last row,
    int column  # and b the last column
    double logarithm  # of its magnitude in the units found so far


cdef int fit_units(ConicForm form, double* row, double* column) except -1:
    cdef ConeLayout cones = form.cones
    # In other cones all rows share one unit, which their largest entries find.
    if not (cones.has_kind(ROTATED) or cones.has_kind(POWER) or cones.has_kind(SEMIDEFINITE)):
        return 0
    if not is_lopsided(form):
        return 0
    cdef Fit fit = Fit(form)
    cdef int i
    with nogil:
        if not fit.converge():
            return 0
        for i in range(form.m):
            row[i] *= exp(fit.row[i])
        for i in range(form.n):
            column[i] *= exp(fit.column[i])
    return 1


cdef bint is_lopsided(ConicForm form) noexcept nogil:
    cdef int first = form.cones.start[0], p = form.A.start[first]
    cdef double least = INFINITY, largest = 0
    widen(entry_count(form.A) - p, form.A.value + p, &least, &largest)
    widen(form.m, form.b, &least, &largest)
    return largest > LOPSIDED * least


cdef void widen(int n, const double* v, double* least, double* largest) noexcept nogil:
    cdef int i
    for i in range(n):
        if v[i] != 0:
            least[0], largest[0] = min(least[0], fabs(v[i])), max(largest[0], fabs(v[i]))


@cython.final
cdef class Fit:
    cdef Memory memory
    cdef ConeLayout cones
    cdef Entry* entry
    cdef int count, m, n
    cdef double* row  # the logarithms of the factors
    cdef double* column
    cdef double* total  # for each row or column: the sum of its logarithms,
    cdef double* length  # their number,
    cdef double* change  # and what a sweep adds to them

    def __init__(self, ConicForm form):
        cdef int i, p, m = form.m, n = form.n
        self.cones, self.m, self.n, self.memory = form.cones, m, n, Memory()
        self.entry = <Entry*> self.memory.allocate(
            checked_index(<double> entry_count(form.A) + m + n), sizeof(Entry)
        )
        self.row, self.column = self.memory.doubles(m + 1), self.memory.doubles(n + 1)
        self.total = self.memory.doubles(max(m, n) + 1)
        self.length = self.memory.doubles(max(m, n) + 1)
        self.change = self.memory.doubles(max(m, n) + 1)
        for i in range(m):
            # A bound that 0 meets may be any loose limit.
            if form.cones.equalities <= i < form.cones.start[0]:
                if row_length(form.A, i) == 1 and form.b[i] >= 0:
                    continue
            for p in range(form.A.start[i], form.A.start[i + 1]):
                self.append(i, form.A.index[p], form.A.value[p])
            self.append(i, n, form.b[i])
        for i in range(n):
            self.append(m, i, form.q[i])

    cdef inline void append(self, int row, int column, double value) noexcept nogil:
        if value != 0:
            self.entry[self.count] = Entry(row, column, log(fabs(value)))
            self.count += 1

    cdef bint converge(self) noexcept nogil:
        cdef double first = 0, before, squares, width = self.width()
        cdef bint is_near
        cdef int p
        for p in range(self.count):
            first += self.entry[p].logarithm ** 2
        squares = first
        for _ in range(MOST_SWEEPS):
            before = squares
            self.sweep(True)
            squares = self.sweep(False)
            is_near = squares < 2 * UNEXPLAINED * first
            if not squares < (CONVERGED if is_near else HOPELESS) * before:
                break
        return squares <= UNEXPLAINED * first and self.width() <= NARROWED * width

    cdef double width(self) noexcept nogil:
        """The logarithm of the largest entry over the smallest."""
        cdef double low = INFINITY, high = -INFINITY
        cdef int p
        for p in range(self.count):
            low, high = min(low, self.entry[p].logarithm), max(high, self.entry[p].logarithm)
        return high - low

    cdef double sweep(self, bint by_rows) noexcept nogil:
        """Move the factors of the rows, or of the columns, and return the sum of squares."""
        cdef int i, p, lines = (self.m if by_rows else self.n) + 1
        cdef double* factor = self.row if by_rows else self.column
        cdef double squares = 0
        for i in range(lines):
            self.total[i] = self.length[i] = self.change[i] = 0
        for p in range(self.count):
            i = self.entry[p].row if by_rows else self.entry[p].column
            self.total[i] += self.entry[p].logarithm
            self.length[i] += 1
        for i in range(lines):
            if self.length[i] > 0 and not (by_rows and self.cones.start[0] <= i < self.m):
                self.change[i] = -self.total[i] / self.length[i]
        for i in range(self.cones.count if by_rows else 0):
            self.move_cone(i)
        for i in range(lines):
            factor[i] += self.change[i]
        for p in range(self.count):
            i = self.entry[p].row if by_rows else self.entry[p].column
            self.entry[p].logarithm += self.change[i]
            squares += self.entry[p].logarithm ** 2
        return squares

    cdef void move_cone(self, int k) noexcept nogil:
        """Take the best step along each of the cone's diagonal maps onto itself, in turn."""
        cdef int first = self.cones.start[k], size = self.cones.start[k + 1] - first
        cdef int kind = self.cones.kind[k], order = <int> sqrt(2.0 * size)
        cdef int j, t, i = 0
        cdef double weight, slope, curvature
        for j in range(order if kind == SEMIDEFINITE else 1 + (kind == ROTATED or kind == POWER)):
            slope = curvature = 0
            for t in range(order if kind == SEMIDEFINITE else size):
                weight = self.weight(k, order, j, t, &i)
                slope += weight * (self.total[i] + self.length[i] * self.change[i])
                curvature += weight * weight * self.length[i]
            for t in range((order if kind == SEMIDEFINITE else size) if curvature > 0 else 0):
                weight = self.weight(k, order, j, t, &i)
                self.change[i] -= weight * slope / curvature

    cdef inline double weight(self, int k, int order, int j, int t, int* row) noexcept nogil:
        """Write the row t of those that map j of cone k scales, and return its exponent there."""
        cdef int kind = self.cones.kind[k]
        cdef Py_ssize_t low = min(j, t)
        cdef double alpha = self.cones.alpha[k] if kind == POWER else 0.5
        if kind == SEMIDEFINITE:
            row[0] = self.cones.start[k] + low * (2 * order - low - 1) // 2 + max(j, t)
            return 1 + (j == t)
        row[0] = self.cones.start[k] + t
        if kind != ROTATED and kind != POWER:
            return 1
        return (t == j) if t < 2 else alpha if j == 0 else 1 - alpha
