from cpython.object cimport PyObject

from ...cones.product cimport ConeProduct
from ...form cimport ConeLayout
from ...memory cimport Memory


cdef class SparseSlacks:
    # ConeProduct's `violation` for a layout in which some semidefinite slacks are zero outside
    # known cliques. Those take sparse factorizations in place of dense ones.
    # SparseSlacks(layout, slacks) takes them as `Reduction.sparse_slacks` lists them.
    cdef Memory memory
    cdef ConeLayout layout
    cdef ConeProduct others
    cdef list factors
    cdef PyObject** factor  # for each cone, or NULL
    cdef double* stack

    # Overwrites both vectors.
    cdef double violation(self, double* slack, double* size) noexcept nogil
