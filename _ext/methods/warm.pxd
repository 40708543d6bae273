from .embedding cimport Embedding


# The x and z already in the point, smoothed onto the central path.
cdef void start_warm(Embedding model, double* scratch) noexcept nogil
