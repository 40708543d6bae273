from .embedding cimport Embedding, Vector


cdef struct Lengths:
    double common  # for tau and kappa, and at most either of the others
    double primal  # for x and s
    double dual  # for z


# Write the change of the point that these lengths along the step make. Returns False if x and z
# cannot part, since that would add more to the dual residual than the `share` of it that is left.
cdef bint write_parted_step(
    Embedding model, const Vector* step, Lengths lengths, double share, Vector* change
) noexcept nogil
