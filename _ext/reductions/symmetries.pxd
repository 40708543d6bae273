from ..form cimport ConeLayout


# Make the sizes of each cone's rows a scaling that maps the cone onto itself. `row` holds the
# factors that b has been scaled by so far.
cdef void share_within_cones(
    ConeLayout cones, const double* b, const double* row, double* size
) noexcept nogil
