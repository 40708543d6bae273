from cpython.object cimport PyObject

from .cones cimport Cones


cdef class ConeProduct(Cones):
    # Every cone of a layout. Its rows start after the equalities, and it numbers the cones as the
    # layout does.
    cdef readonly list parts
    cdef int part_count
    cdef PyObject* part[6]  # `parts`, reachable without the GIL
    cdef PyObject* part_of_kind[5]
