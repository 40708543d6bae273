from .embedding cimport Embedding, Vector
from .newton cimport Newton


# Each sets the embedding's point.

# x = 0, s = z = e, tau = kappa = 1.
cdef void start_at_center(Embedding model) noexcept nogil
# Least-squares estimates pushed into the cones, at the cost of one factorization.
cdef int start_cold(Newton newton, Vector* scratch) except -1 nogil
