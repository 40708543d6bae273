from ..draft cimport Draft


# Narrow the freedom of the variables on which a cone sits directly.
cdef int protect_cone_variables(Draft draft) except -1

# Whether the variable of entry e can leave through its row, taken as an equality, stably and
# without adding entries, once `spared` of its bounds are gone.
cdef bint can_substitute(Draft draft, int e, int spared) noexcept nogil
cdef int substitute(Draft draft, int e) except -1 nogil

# Make a substitution through equality i, or of variable j, if there is a good one.
cdef int substitute_through(Draft draft, int i) except -1 nogil
cdef int substitute_variable(Draft draft, int j) except -1 nogil
