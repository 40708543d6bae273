cdef class Memory:
    # Owns zero-filled C arrays and frees them all when it is collected. An object keeps one
    # for its lifetime; a set-up routine makes a local one for its scratch space.
    cdef void** blocks
    cdef Py_ssize_t count, capacity
    cdef char* spare
    cdef size_t spare_bytes

    cdef void* allocate(self, Py_ssize_t length, size_t item_size) except NULL nogil
    cdef double* doubles(self, Py_ssize_t length) except NULL nogil
    cdef int* ints(self, Py_ssize_t length) except NULL nogil
    cdef void* new_block(self, Py_ssize_t length, size_t item_size) except NULL nogil


# The entries of a contiguous float64 or int32 array of this length, which the caller keeps
# alive. Any other argument raises.
cdef double* doubles_of(object array, Py_ssize_t length) except? NULL
cdef int* ints_of(object array, Py_ssize_t length) except? NULL

# New NumPy arrays that hold a copy.
cdef object double_array(const double* values, Py_ssize_t length)
cdef object int_array(const int* values, Py_ssize_t length)

# A count as a 32-bit index; MemoryError if it does not fit.
cdef int checked_index(double count) except -1 nogil
