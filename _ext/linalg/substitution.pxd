from .supernodes cimport Supernodes


# x = L^-1 x and x = L'^-1 x, in the order of elimination, for `count` (1 or 2) vectors that lie
# one after the other. `work` holds as many numbers as the tallest panel has rows.
cdef void forward(
    Supernodes structure, const double* values, double* x, int count, double* work
) noexcept nogil
cdef void backward(
    Supernodes structure, const double* values, double* x, int count, double* work
) noexcept nogil
