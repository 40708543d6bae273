"""Dense kernels of the LDL' factorization. The team shares the rows of a large panel."""

from ..team cimport grain_for, run_stretches, run_tasks
from .simd cimport OVERRUN, STRIP, Product, kernels

cdef enum:
    # Rows under the square are finished this many at a time, which stay in the cache meanwhile.
    SLICE = 96
    # Multiplications from which a panel's slices repay being shared.
    SHARED_WORK = 100000
    # The columns that a task of the backward substitution takes, so that it reads x once for all.
    COLUMN_GROUP = 4


cdef struct Panel:
    double* a
    int height, width
    const double* d
    double* work
    Py_ssize_t stride


cdef void factor_panel(
    double* a, int height, int width, int first, Pivots* pivots,
    double* work, Py_ssize_t stride, int members,
) noexcept nogil:
    cdef Panel panel = Panel(a, height, width, pivots.value + first, work, stride)
    cdef double mass[<int> STRIP + <int> OVERRUN]
    cdef int i, strip, j = 0, end = height if height <= SLICE + width else width
    while j < width:
        strip = min(<int> STRIP, width - j)
        if j > 0:
            kernels.weigh_rows(strip, j, a + j, height, panel.d, mass)
            for i in range(strip):
                pivots.mass[first + j + i] += mass[i]
            update_strip(&panel, j, strip, j, end, work)
        factor_square(a + j + <Py_ssize_t> j * height, height, strip, first + j, pivots)
        divide_strip(&panel, j, strip, j + strip, end)
        j += strip
    if end < height:
        if <double> height * width * width < SHARED_WORK:
            members = 1
        run_tasks((height - end + SLICE - 1) // SLICE, finish_slice, &panel, members)


cdef void finish_slice(void* context, int task, int member) noexcept nogil:
    cdef const Panel* panel = <Panel*> context
    cdef int begin = panel.width + task * SLICE, end = min(begin + SLICE, panel.height)
    cdef int strip, j = 0
    while j < panel.width:
        strip = min(<int> STRIP, panel.width - j)
        if j > 0:
            update_strip(panel, j, strip, begin, end, panel.work + member * panel.stride)
        divide_strip(panel, j, strip, begin, end)
        j += strip


cdef inline void update_strip(
    const Panel* panel, int j, int strip, int begin, int end, double* work
) noexcept nogil:
    """Subtract the columns before j from those rows of the strip."""
    cdef Product product
    product.height, product.width, product.depth, product.offset = end - begin, strip, j, strip
    product.a, product.b, product.d = panel.a + begin, panel.a + j, panel.d
    product.row = product.column = NULL
    product.c = panel.a + begin + <Py_ssize_t> j * panel.height
    product.lda = product.ldc = panel.height
    kernels.subtract_product(&product, work)


cdef inline void divide_strip(
    const Panel* panel, int j, int strip, int begin, int end
) noexcept nogil:
    cdef double* columns = panel.a + <Py_ssize_t> j * panel.height
    kernels.divide_rows(end - begin, strip, columns + begin, panel.height, columns + j, panel.d + j)


cdef void factor_square(double* a, int lda, int width, int first, Pivots* pivots) noexcept nogil:
    cdef double* column
    cdef double inverse, multiplier
    cdef int i, j, k
    for j in range(width):
        column = a + j * lda
        inverse = 1 / accept_pivot(pivots, first + j, column[j])
        for k in range(j + 1, width):
            multiplier = column[k] * inverse
            pivots.mass[first + k] += fabs(multiplier * column[k])
            for i in range(k, width):
                a[k * lda + i] -= multiplier * column[i]
            column[k] = multiplier


cdef struct Sweep:
    const double* a
    int height, width
    double* x
    int count


cdef void panel_forward(
    const double* a, int height, int width, double* x, int count
) noexcept nogil:
    cdef Sweep sweep = Sweep(a, height, width, x, count)
    cdef const double* column
    cdef int i, j, r, end, begin = 0, groups = (height - width + OVERRUN - 1) // OVERRUN
    while begin < width:
        end = min(begin + STRIP, width)
        for r in range(count):
            for j in range(begin, end - 1):
                column = a + <Py_ssize_t> j * height
                for i in range(j + 1, end):
                    x[r * height + i] -= column[i] * x[r * height + j]
        if end < width:
            kernels.subtract_columns(
                width - end, end - begin, a + <Py_ssize_t> begin * height + end, height,
                x + begin, x + end, count, height, height,
            )
        begin = end
    run_stretches(groups, grain_for(groups, (height - width) * width / 2.0), forward_rows, &sweep)


cdef double forward_rows(void* context, int begin, int end) noexcept nogil:
    cdef const Sweep* s = <Sweep*> context
    begin, end = s.width + begin * OVERRUN, min(s.width + end * OVERRUN, s.height)
    kernels.subtract_columns(
        end - begin, s.width, s.a + begin, s.height, s.x, s.x + begin, s.count, s.height, s.height
    )
    return 0


cdef void panel_backward(
    const double* a, int height, int width, double* x, int count
) noexcept nogil:
    cdef Sweep sweep = Sweep(a, height, width, x, count)
    cdef const double* column
    cdef double total
    cdef int i, j, r, begin, end = width, groups = (width + COLUMN_GROUP - 1) // COLUMN_GROUP
    run_stretches(
        groups, grain_for(groups, (height - width) * width / 2.0), backward_columns, &sweep
    )
    while end > 0:
        begin = (end - 1) // STRIP * STRIP
        if end < width:
            kernels.subtract_dots(
                width - end, end - begin, a + <Py_ssize_t> begin * height + end, height,
                x + end, x + begin, count, height, height,
            )
        for r in range(count):
            for j in range(end - 2, begin - 1, -1):
                column, total = a + <Py_ssize_t> j * height, x[r * height + j]
                for i in range(end - 1, j, -1):
                    total -= column[i] * x[r * height + i]
                x[r * height + j] = total
        end = begin


cdef double backward_columns(void* context, int begin, int end) noexcept nogil:
    cdef const Sweep* s = <Sweep*> context
    begin, end = begin * COLUMN_GROUP, min(end * COLUMN_GROUP, s.width)
    kernels.subtract_dots(
        s.height - s.width, end - begin, s.a + <Py_ssize_t> begin * s.height + s.width, s.height,
        s.x + s.width, s.x + begin, s.count, s.height, s.height,
    )
    return 0
