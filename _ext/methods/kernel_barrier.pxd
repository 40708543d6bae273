from ..cones.product cimport Spectra
from ..memory cimport Memory
from .embedding cimport Embedding, Vector
from .kernel_functions cimport KernelFunction


cdef class Barrier:
    # Psi(v), the sum of psi over the eigenvalues of v = lambda / sqrt(mu), at the embedding's
    # point. In the homogeneous model, sqrt(tau kappa) is one more eigenvalue of lambda.
    cdef Memory memory
    cdef Embedding model
    cdef Spectra spectra
    cdef KernelFunction kernel
    cdef bint is_homogeneous
    cdef int rank
    cdef double* spectrum  # of lambda
    cdef double* v
    cdef double* values

    # Scale the cones and find the spectrum, which the others need. False if not interior.
    cdef bint measure(self) noexcept nogil
    # Psi(v); infinity where the kernel gives NaN.
    cdef double value(self, double mu) except? -1 nogil
    # delta(v) = |psi'(v)| / 2.
    cdef double proximity(self, double mu) except? -1 nogil
    # The d and d_kappa of the step whose scaled parts add up to -psi'(v).
    cdef int write_aim(self, double mu, double* d, double* d_kappa) except -1 nogil
    # Psi after a step; infinity outside the cones.
    cdef double value_after(self, double mu, const Vector* step, double length) except? -1 nogil
    # The length below `limit` that minimises Psi, and does no worse than the length `safe`.
    cdef double search(
        self, double mu, const Vector* step, double safe, double limit
    ) except? -1 nogil

    cdef int evaluate(self, int order, double mu, const double* spectrum) except -1 nogil
    cdef double total(self, double mu, const double* spectrum) except? -1 nogil
