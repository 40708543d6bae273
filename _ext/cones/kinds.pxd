from ..form cimport ConeLayout
from .cones cimport Cones


cdef enum:
    SMALLEST_MATRIX = 100  # A cone with fewer rows, of order below 14, is cheap in any form.


cdef enum Family:
    # What the rest of the core may assume of a cone's rows and of its scaling.
    NORM  # one or two heads bound the norm of a tail; a LorentzCones
    TRIPLE  # three rows
    MATRIX  # the svec of a matrix; a SemidefiniteCones


cdef struct Traits:
    Family family
    int heads  # the first rows, which are nonnegative in the cone; 0 for a matrix


# The ConeKind of the name that Python uses.
cdef int kind_named(str name) except -1
# The layout's `count` cones from `first` on, which are of one kind.
cdef Cones cones_of(ConeLayout layout, int first, int count)
cdef Traits traits_of(int kind) noexcept nogil
