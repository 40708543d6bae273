from .system cimport ReducedSystem


cdef struct Sides:
    # The right-hand sides of  P dx + A'dz = rx,  A dx + ds = rp,  ds + H dz = -d.
    # d is zero on the equalities.
    const double* rx
    const double* rp
    const double* d


# Write the reduced system's right-hand side, and recover the step from its solution. Both take
# the same `step`, which holds dx, dz and ds one after the other; `condense` leaves notes in it.
#
# The third equation comes out exact, as far as rounding in W allows. What the factorization and
# its regularization get wrong lands in the first two, where refinement can see it cheaply.
cdef void condense(ReducedSystem system, Sides sides, double* step, double* rhs) noexcept nogil
cdef void recover(
    ReducedSystem system, Sides sides, const double* solution, double* step
) noexcept nogil
