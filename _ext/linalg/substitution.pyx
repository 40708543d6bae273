"""Forward and backward substitution with a supernodal unit lower triangle."""

from .panel cimport panel_backward, panel_forward
from .supernodes cimport Supernode
from .vector cimport copy, fill

cdef enum:
    # Entries from which a panel repays gathering its rows for the vector kernels.
    WIDE_ENTRIES = 150


cdef inline bint is_wide(const Supernode* s) noexcept nogil:
    return s.width > 3 and s.width * (s.width + s.below) >= WIDE_ENTRIES


cdef void forward(
    Supernodes structure, int part, const double* values, double* x, int count, double* work
) noexcept nogil:
    cdef const Supernode* s
    cdef const int* rows
    cdef const double* a
    cdef double* y = x + structure.extent
    cdef double x_j, y_j
    cdef int k, i, r
    for k in range(structure.part_start[part], structure.part_start[part + 1]):
        s = structure.supernode + k
        rows, a = structure.rows + s.rows, values + s.panel
        if s.width > 1:
            if is_wide(s):
                forward_wide(s, rows, a, x, count, structure.extent, work)
            else:
                for r in range(count):
                    forward_narrow(s, rows, a, x + r * structure.extent)
        elif count == 1:
            x_j = x[s.first]
            for i in range(s.below):
                x[rows[i]] -= a[i + 1] * x_j
        else:
            x_j, y_j = x[s.first], y[s.first]
            for i in range(s.below):
                x[rows[i]] -= a[i + 1] * x_j
                y[rows[i]] -= a[i + 1] * y_j


cdef void backward(
    Supernodes structure, int part, const double* values, double* x, int count, double* work
) noexcept nogil:
    cdef const Supernode* s
    cdef const int* rows
    cdef const double* a
    cdef double* y = x + structure.extent
    cdef double x_j, y_j
    cdef int k, i, r
    for k in range(structure.part_start[part + 1] - 1, structure.part_start[part] - 1, -1):
        s = structure.supernode + k
        rows, a = structure.rows + s.rows, values + s.panel
        if s.width > 1:
            if is_wide(s):
                backward_wide(s, rows, a, x, count, structure.extent, work)
            else:
                for r in range(count):
                    backward_narrow(s, rows, a, x + r * structure.extent)
        elif count == 1:
            # The nearest rows were computed last, so they are read last.
            x_j = x[s.first]
            for i in range(s.below - 1, -1, -1):
                x_j -= a[i + 1] * x[rows[i]]
            x[s.first] = x_j
        else:
            x_j, y_j = x[s.first], y[s.first]
            for i in range(s.below - 1, -1, -1):
                x_j -= a[i + 1] * x[rows[i]]
                y_j -= a[i + 1] * y[rows[i]]
            x[s.first], y[s.first] = x_j, y_j


cdef inline void forward_narrow(
    const Supernode* s, const int* rows, const double* a, double* x
) noexcept nogil:
    cdef int i, j, width = s.width, lda = s.width + s.below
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
    const Supernode* s, const int* rows, const double* panel, double* x
) noexcept nogil:
    cdef int i, j, width = s.width, lda = s.width + s.below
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
    for j in range(s.width - 2, -1, -1):
        x0 = own[j]
        for i in range(s.width - 1, j, -1):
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
