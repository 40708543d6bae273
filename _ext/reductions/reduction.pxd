from ..form cimport ConicForm


cdef class Reduction:
    # Turns `original`, which it never changes, into the equivalent problem `reduced`.
    # The original's objective, constant included, is `objective_scale` times the reduced one's.
    cdef readonly ConicForm original, reduced
    cdef readonly double objective_scale

    # The same as a function, which also serves the one reduction whose objective is no multiple.
    cdef double original_objective(self, double value) noexcept nogil

    # Map a primal and a dual point of the reduced problem to the original one, keeping z in the
    # dual cone. With `rays`, x is an improving ray and z a Farkas vector (either may be
    # meaningless), so b, q and the P x term play no part. Allocates nothing.
    cdef void restore(
        self, const double* x, const double* z, bint rays, double* full_x, double* full_z
    ) noexcept nogil

    # The other way, for a warm start: a solution of the original maps to one of the reduced.
    cdef void reduce(
        self, const double* full_x, const double* full_z, double* x, double* z
    ) noexcept nogil
