from .standardize cimport StandardForm


# Whether `outline` has the matrices of `standard` and a row for each of its rows, and no equality
# beyond those. If so, row i is the outline's place[i]. A variable that only `standard` fixes has
# its upper bound there, and its lower bound in opposite[i], which is otherwise -1.
cdef bint find_places(
    StandardForm outline, StandardForm standard, int* place, int* opposite
) noexcept
