"""Loops over long vectors."""

from ..team cimport largest_of_stretches, run_stretches
from .simd cimport kernels

cdef enum:
    # These loops do so little with each number that a task needs this many.
    GRAIN = 12000


cdef struct Operands:
    double a, b
    const double* x
    const double* y
    double* out


cdef double combine_stretch(void* context, int begin, int end) noexcept nogil:
    cdef const Operands* o = <Operands*> context
    cdef const double* y = o.y if o.y == NULL else o.y + begin
    kernels.combine(end - begin, o.a, o.x + begin, o.b, y, o.out + begin)
    return 0


cdef double dot_stretch(void* context, int begin, int end) noexcept nogil:
    cdef const Operands* o = <Operands*> context
    return kernels.dot(end - begin, o.x + begin, o.y + begin)


cdef double norm_stretch(void* x, int begin, int end) noexcept nogil:
    return kernels.norm_inf(end - begin, <double*> x + begin)


cdef void combine(
    int n, double a, const double* x, double b, const double* y, double* out
) noexcept nogil:
    cdef Operands operands = Operands(a, b, x, y, out)
    if n < GRAIN:
        kernels.combine(n, a, x, b, y, out)
    else:
        run_stretches(n, GRAIN, combine_stretch, &operands)


cdef void copy(int n, const double* x, double* out) noexcept nogil:
    combine(n, 1, x, 0, NULL, out)


cdef void scale(int n, double a, const double* x, double* out) noexcept nogil:
    combine(n, a, x, 0, NULL, out)


cdef void axpy(int n, double a, const double* x, double* y) noexcept nogil:
    combine(n, a, x, 1, y, y)


cdef double dot(int n, const double* x, const double* y) noexcept nogil:
    cdef Operands operands = Operands(0, 0, x, y, NULL)
    return kernels.dot(n, x, y) if n < GRAIN else run_stretches(n, GRAIN, dot_stretch, &operands)


cdef double norm_inf(int n, const double* x) noexcept nogil:
    if n < GRAIN:
        return kernels.norm_inf(n, x)
    return largest_of_stretches(n, GRAIN, norm_stretch, <void*> x)
