cdef struct SparseRoot:
    # A Cholesky factor L of order n, as 2 n lists of the entries beside the diagonal: first its
    # rows from the top, and then its columns from the right. `start` is NULL if L is too full.
    int order
    int* start
    int* index
    double* value
    double* reciprocal  # of the diagonal


cdef inline bint is_worth_compressing(double order, double entries) noexcept nogil:
    """Substitution runs at half the speed of a product, and needs two passes and a copy. So it
    gains little on a small matrix, or with a factor that fills more than a third of its place."""
    return order >= 64 and entries <= order * order / 6


# Gather the nonzeros of a dense L into `room`, which holds a matrix of that order.
cdef SparseRoot compress(int n, const double* L, double* room) noexcept nogil
# X = X (L L')^-1 for a square X. `work` holds another.
cdef void divide(const SparseRoot* root, double* X, double* work) noexcept nogil
