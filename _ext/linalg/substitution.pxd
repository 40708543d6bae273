from .supernodes cimport Supernodes


# x = L^-1 x and x = L'^-1 x, for the columns of a part or of the trunk. There are `count` (1 or 2)
# vectors in the order of elimination, each of the structure's extent. `work` holds twice as many
# numbers as the tallest panel has rows.
cdef void forward(
    Supernodes structure, int part, const double* values, double* x, int count, double* work
) noexcept nogil
cdef void backward(
    Supernodes structure, int part, const double* values, double* x, int count, double* work
) noexcept nogil
