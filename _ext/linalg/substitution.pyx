"""Forward and backward substitution with a supernodal unit lower triangle."""

from .panel cimport panel_backward, panel_forward
from .supernodes cimport Supernode
from .vector cimport copy, fill

cdef enum:
    # Entries from which a panel repays gathering its rows for the vector kernels.
    WIDE_ENTRIES = 150


cdef inline bint is_wide(const Supernode* s) noexcept nogil:
    return s.width > 3 and s.width * (s.width + s.below) >= WIDE_ENTRIES


cdef struct Sweep:
    const int* rows
    const double* values
    double* x
    int count, extent


cdef void forward(
    Supernodes structure, int part, const double* values, double* x, int count, double* work
) noexcept nogil:
    cdef Sweep sweep = Sweep(structure.rows, values, x, count, structure.extent)
    cdef const Supernode* s = structure.supernode + structure.part_start[part]
    cdef const Supernode* end = structure.supernode + structure.part_start[part + 1]
    while s != end:
        if s.width > 1:
            forward_panel(s, &sweep, work)
            s += 1
        elif s.below == 1:  # A constant length lets the compiler unroll the common cases.
            s = forward_columns(1, s, end, &sweep)
        elif s.below == 2:
            s = forward_columns(2, s, end, &sweep)
        elif s.below == 3:
            s = forward_columns(3, s, end, &sweep)
        elif s.below == 4:
            s = forward_columns(4, s, end, &sweep)
        else:
            s = forward_columns(s.below, s, end, &sweep)


cdef void backward(
    Supernodes structure, int part, const double* values, double* x, int count, double* work
) noexcept nogil:
    cdef Sweep sweep = Sweep(structure.rows, values, x, count, structure.extent)
    cdef const Supernode* begin = structure.supernode + structure.part_start[part]
    cdef const Supernode* s = structure.supernode + structure.part_start[part + 1]
    while s != begin:
        if (s - 1).width > 1:
            s -= 1
            backward_panel(s, &sweep, work)
        elif (s - 1).below == 1:
            s = backward_columns(1, begin, s, &sweep)
        elif (s - 1).below == 2:
            s = backward_columns(2, begin, s, &sweep)
        elif (s - 1).below == 3:
            s = backward_columns(3, begin, s, &sweep)
        elif (s - 1).below == 4:
            s = backward_columns(4, begin, s, &sweep)
        else:
            s = backward_columns((s - 1).below, begin, s, &sweep)


cdef inline const Supernode* forward_columns(
    int below, const Supernode* s, const Supernode* end, const Sweep* sweep
) noexcept nogil:
    """Pass the run of single columns with so many rows that begins at s. Returns its end."""
    cdef const int* rows = sweep.rows + s.rows
    cdef const double* a = sweep.values + s.panel + 1
    cdef double* x = sweep.x
    cdef double* y = x + sweep.extent
    cdef double x_j, y_j
    cdef int i, j = s.first
    while True:
        x_j = x[j]
        if sweep.count == 1:
            for i in range(below):
                x[rows[i]] -= a[i] * x_j
        else:
            y_j = y[j]
            for i in range(below):
                x[rows[i]], y[rows[i]] = x[rows[i]] - a[i] * x_j, y[rows[i]] - a[i] * y_j
        s, j, rows, a = s + 1, j + 1, rows + below, a + below + 1
        if s == end or s.width != 1 or s.below != below:
            return s


cdef inline const Supernode* backward_columns(
    int below, const Supernode* begin, const Supernode* s, const Sweep* sweep
) noexcept nogil:
    """The same for the run that ends before s. Returns its beginning."""
    cdef const int* rows = sweep.rows + (s - 1).rows
    cdef const double* a = sweep.values + (s - 1).panel + 1
    cdef double* x = sweep.x
    cdef double* y = x + sweep.extent
    cdef double x_j, y_j
    cdef int i, j = (s - 1).first
    while True:
        # The nearest rows were computed last, so they are read last.
        x_j = x[j]
        if sweep.count == 1:
            for i in range(below - 1, -1, -1):
                x_j -= a[i] * x[rows[i]]
        else:
            y_j = y[j]
            for i in range(below - 1, -1, -1):
                x_j, y_j = x_j - a[i] * x[rows[i]], y_j - a[i] * y[rows[i]]
            y[j] = y_j
        x[j] = x_j
        s -= 1
        if s == begin or (s - 1).width != 1 or (s - 1).below != below:
            return s
        j, rows, a = j - 1, rows - below, a - below - 1


cdef inline void forward_panel(const Supernode* s, const Sweep* sweep, double* work) noexcept nogil:
    cdef const int* rows = sweep.rows + s.rows
    cdef const double* a = sweep.values + s.panel
    cdef int r
    if is_wide(s):
        forward_wide(s, rows, a, sweep.x, sweep.count, sweep.extent, work)
        return
    for r in range(sweep.count):
        if s.width == 2:
            forward_narrow(2, s, rows, a, sweep.x + r * sweep.extent)
        elif s.width == 3:
            forward_narrow(3, s, rows, a, sweep.x + r * sweep.extent)
        else:
            forward_narrow(s.width, s, rows, a, sweep.x + r * sweep.extent)


cdef inline void backward_panel(
    const Supernode* s, const Sweep* sweep, double* work
) noexcept nogil:
    cdef const int* rows = sweep.rows + s.rows
    cdef const double* a = sweep.values + s.panel
    cdef int r
    if is_wide(s):
        backward_wide(s, rows, a, sweep.x, sweep.count, sweep.extent, work)
        return
    for r in range(sweep.count):
        if s.width == 2:
            backward_narrow(2, s, rows, a, sweep.x + r * sweep.extent)
        elif s.width == 3:
            backward_narrow(3, s, rows, a, sweep.x + r * sweep.extent)
        else:
            backward_narrow(s.width, s, rows, a, sweep.x + r * sweep.extent)


cdef inline void forward_narrow(
    int width, const Supernode* s, const int* rows, const double* a, double* x
) noexcept nogil:
    cdef int i, j, lda = width + s.below
    cdef double* own = x + s.first
    cdef double x0, x1, x2
    for j in range(width - 1):
        for i in range(j + 1, width):
            own[i] -= a[j * lda + i] * own[j]
    a += width
    while width >= 3:
        x0, x1, x2 = own[0], own[1], own[2]
        for i in range(s.below):
            x[rows[i]] -= a[i] * x0 + a[lda + i] * x1 + a[2 * lda + i] * x2
        a, own, width = a + 3 * lda, own + 3, width - 3
    if width == 2:
        x0, x1 = own[0], own[1]
        for i in range(s.below):
            x[rows[i]] -= a[i] * x0 + a[lda + i] * x1
    elif width == 1:
        x0 = own[0]
        for i in range(s.below):
            x[rows[i]] -= a[i] * x0


cdef inline void backward_narrow(
    int columns, const Supernode* s, const int* rows, const double* panel, double* x
) noexcept nogil:
    cdef int i, j, width = columns, lda = columns + s.below
    cdef const double* a = panel + width
    cdef double* own = x + s.first
    cdef double x0, x1, x2, known
    while width >= 3:
        x0, x1, x2 = own[0], own[1], own[2]
        for i in range(s.below - 1, -1, -1):
            known = x[rows[i]]
            x0, x1, x2 = x0 - a[i] * known, x1 - a[lda + i] * known, x2 - a[2 * lda + i] * known
        own[0], own[1], own[2] = x0, x1, x2
        a, own, width = a + 3 * lda, own + 3, width - 3
    if width == 2:
        x0, x1 = own[0], own[1]
        for i in range(s.below - 1, -1, -1):
            known = x[rows[i]]
            x0, x1 = x0 - a[i] * known, x1 - a[lda + i] * known
        own[0], own[1] = x0, x1
    elif width == 1:
        x0 = own[0]
        for i in range(s.below - 1, -1, -1):
            x0 -= a[i] * x[rows[i]]
        own[0] = x0
    own = x + s.first
    for j in range(columns - 2, -1, -1):
        x0 = own[j]
        for i in range(columns - 1, j, -1):
            x0 -= panel[j * lda + i] * own[i]
        own[j] = x0


cdef void forward_wide(
    const Supernode* s, const int* rows, const double* a, double* x, int count, int extent,
    double* work,
) noexcept nogil:
    cdef int i, r, height = s.width + s.below
    for r in range(count):
        copy(s.width, x + r * extent + s.first, work + r * height)
        fill(s.below, 0, work + r * height + s.width)
    panel_forward(a, height, s.width, work, count)
    for _ in range(count):
        copy(s.width, work, x + s.first)
        for i in range(s.below):
            x[rows[i]] += work[s.width + i]
        x, work = x + extent, work + height


cdef void backward_wide(
    const Supernode* s, const int* rows, const double* a, double* x, int count, int extent,
    double* work,
) noexcept nogil:
    cdef int i, r, height = s.width + s.below
    for r in range(count):
        copy(s.width, x + r * extent + s.first, work + r * height)
        for i in range(s.below):
            work[r * height + s.width + i] = x[r * extent + rows[i]]
    panel_backward(a, height, s.width, work, count)
    for r in range(count):
        copy(s.width, work + r * height, x + r * extent + s.first)
