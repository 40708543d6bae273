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


# Fill `operands` from the rows svec(A) of a matrix. The first call allocates from `memory`; later
# ones must bring the same pattern.
cdef int arrange(Operands* operands, int order, SparseMatrix rows, Memory memory) except -1
# trace(A_a G A_b G) for a <= b, row by row. `work` has room for four matrices.
cdef void write_products(
    const Operands* operands, const double* G, double* work, double* out
) noexcept nogil
# svec(G A_a G') into out[a], for any square G. `work` has room for three matrices.
cdef void write_transformed(
    const Operands* operands, const double* G, double* work, double** out
) noexcept nogil
