from .block cimport Block, Scratch
from .spectrum cimport Eigensolver


# For a block with `curvature`, whose Nesterov-Todd scaling is set. The others need this first.
cdef void set_basis(Block* block, Eigensolver eigensolver, Scratch* scratch) noexcept nogil
# out = (H^-1 + C)^-1 v
cdef void apply(const Block* block, const double* v, Scratch* scratch, double* out) noexcept nogil
# As in semidefinite.pxd, with that matrix in the place of H.
cdef void write_scaled_operands(const Block* block, Scratch* scratch, double** out) noexcept nogil
cdef void write_congruence(const Block* block, Scratch* scratch, double* out) noexcept nogil
