from ..linalg.sparse cimport SparseMatrix
from ..memory cimport Memory


cdef struct Position:
    int row
    int column


cdef struct Operands:
    # Sparse symmetric matrices A of one order, ranked from the fewest entries to the most.
    int order
    int count
    int* number  # the caller's, for each rank
    int* start  # the entries of each rank, grouped by `hub`
    # A is the sum over its entries of weight (e_hub e_spoke' + e_spoke e_hub').
    int* hub
    int* spoke
    double* weight
    int* slot  # where the entry is in `position`
    int* is_rank_one
    Position* position  # each once, in the lower triangle and in order of first use
    int* positions_used  # by the ranks up to each
    int* hub_count  # of each rank
    int* index_count  # the rows and columns in which it has entries
    int* term  # scratch, for each index


# Fill `operands` from the rows svec(A) of a matrix. The first call allocates from `memory`; later
# ones must bring the same pattern.
cdef int arrange(Operands* operands, int order, SparseMatrix rows, Memory memory) except -1
# trace(A_a F A_b G) for a <= b, row by row, with F and G symmetric. It is faster if they are the
# same array. `work` has room for four matrices.
cdef void write_products(
    const Operands* operands, const double* F, const double* G, double* work, double* out
) noexcept nogil
# The predicted time of that, in flops of a matrix product.
cdef double product_flops(const Operands* operands, bint is_same) noexcept nogil
# svec(R'A_a R) into out[a], for any square R. `work` has room for four matrices.
cdef void write_transformed(
    const Operands* operands, const double* R, double* work, double** out
) noexcept nogil
