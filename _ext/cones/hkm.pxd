from .block cimport Block, Scratch


# For a condensed block whose Cholesky factors are set. M is H^-1 if `is_inverse`, and else H.
cdef void set_scaling(Block* block, const double* s, const double* z) noexcept nogil
# out = M v
cdef void apply(
    const Block* block, const double* v, Scratch* scratch, double* out
) noexcept nogil
# The same, for a v that is likely to be a multiple of the last one given here.
cdef void apply_to_residual(
    Block* block, const double* v, Scratch* scratch, double* out
) noexcept nogil
cdef void write_congruence(const Block* block, Scratch* scratch, double* out) noexcept nogil
# As in cones.pxd, but if `is_inverse` this writes H^-1 d.
cdef void write_aim(
    const Block* block, double target, const double* ds, const double* dz, Scratch* scratch,
    double* d,
) noexcept nogil
