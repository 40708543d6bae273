"""Ownership of C arrays, and their passage to and from NumPy."""

cimport cython
cimport numpy as cnp
from cpython.mem cimport PyMem_RawCalloc, PyMem_RawFree, PyMem_RawMalloc
from libc.limits cimport INT_MAX
from libc.string cimport memcpy, memset

cnp.import_array()

cdef extern from *:
    """
    #ifdef __SANITIZE_ADDRESS__
    #define CONEPROG_SHARED_BYTES 0
    #else
    #define CONEPROG_SHARED_BYTES 1024
    #endif
    #ifdef __linux__
    #include <sys/mman.h>
    #endif
    static void coneprog_prefer_huge_pages(char* block, size_t size) {
    #ifdef MADV_HUGEPAGE
        size_t skip = 4096 - (size_t) block % 4096;
        madvise(block + skip, size - skip, MADV_HUGEPAGE);
    #endif
    }
    """
    # Arrays up to this size share a block, which spares a tiny problem most calls to calloc.
    # Under AddressSanitizer each has its own, so that overruns show.
    const size_t SHARED_BYTES "CONEPROG_SHARED_BYTES"
    void prefer_huge_pages "coneprog_prefer_huge_pages"(char* block, size_t size) noexcept nogil

cdef enum:
    # Most owners of small arrays need no more than this.
    SHARED_BLOCK_BYTES = 2048
    # An owner's first block begins with its list of blocks, until that has more than these.
    FIRST_CAPACITY = 16
    # A small solve has about half as many owners.
    MOST_IDLE_BLOCKS = 64

# From twice the size of a huge page, a block surely holds one. They save page faults and misses.
cdef size_t HUGE_BYTES = 4 << 20

# First blocks wait here for their next owners, since the allocator keeps only a few at hand. The
# GIL guards them.
cdef void* idle_blocks[<int> MOST_IDLE_BLOCKS]
cdef int idle_count = 0


@cython.freelist(64)
cdef class Memory:
    def __cinit__(self):
        global idle_count
        cdef void* block
        if idle_count:
            idle_count -= 1
            block = idle_blocks[idle_count]
        else:
            block = PyMem_RawMalloc(SHARED_BLOCK_BYTES)
            if block == NULL:
                raise MemoryError()
        self.blocks, self.count, self.capacity = <void**> block, 1, FIRST_CAPACITY
        self.blocks[0] = block
        self.spare = <char*> (self.blocks + self.capacity)
        self.spare_bytes = SHARED_BLOCK_BYTES - self.capacity * sizeof(void*)

    def __dealloc__(self):
        global idle_count
        cdef Py_ssize_t i
        cdef void** blocks = self.blocks
        if blocks == NULL:
            return
        cdef void* first = blocks[0]
        for i in range(1, self.count):
            PyMem_RawFree(blocks[i])
        if blocks != first:
            PyMem_RawFree(blocks)
        if idle_count < MOST_IDLE_BLOCKS and SHARED_BYTES:
            idle_blocks[idle_count] = first
            idle_count += 1
        else:
            PyMem_RawFree(first)

    cdef void* allocate(self, Py_ssize_t length, size_t item_size) except NULL nogil:
        # An empty array still gets an address, so that NULL always means failure.
        # A negative length, which only an overflow gives, counts as huge and fails.
        length += length == 0
        if <size_t> length > SHARED_BYTES or length * item_size > SHARED_BYTES:
            return self.new_block(length, item_size)
        cdef size_t size = (length * item_size + 15) // 16 * 16  # keeps every array aligned
        if size > self.spare_bytes:
            self.spare = <char*> self.new_block(SHARED_BLOCK_BYTES, 1)
            self.spare_bytes = SHARED_BLOCK_BYTES
        self.spare_bytes -= size
        return memset(self.spare + self.spare_bytes, 0, size)

    cdef void* new_block(self, Py_ssize_t length, size_t item_size) except NULL nogil:
        cdef void** longer
        if self.count == self.capacity:
            longer = <void**> zeroed(2 * self.capacity, sizeof(void*))
            memcpy(longer, self.blocks, self.count * sizeof(void*))
            if self.blocks != longer[0]:
                PyMem_RawFree(self.blocks)
            self.blocks, self.capacity = longer, 2 * self.capacity
        self.blocks[self.count] = zeroed(length, item_size)
        self.count += 1
        return self.blocks[self.count - 1]

    cdef double* doubles(self, Py_ssize_t length) except NULL nogil:
        return <double*> self.allocate(length, sizeof(double))

    cdef int* ints(self, Py_ssize_t length) except NULL nogil:
        return <int*> self.allocate(length, sizeof(int))


cdef void* zeroed(Py_ssize_t length, size_t item_size) except NULL nogil:
    cdef void* block = PyMem_RawCalloc(length, item_size)  # calloc, made visible to tracemalloc
    if block == NULL:
        with gil:
            raise MemoryError(f"coneprog could not allocate {length * item_size} bytes")
    if length * item_size >= HUGE_BYTES:
        prefer_huge_pages(<char*> block, length * item_size)
    return block


cdef void* entries_of(object array, int item_type, Py_ssize_t length) except? NULL:
    cdef cnp.ndarray checked = <cnp.ndarray?> array
    if not (
        cnp.PyArray_EquivTypenums(cnp.PyArray_TYPE(checked), item_type)
        and cnp.PyArray_ISCARRAY_RO(checked)
    ):
        raise TypeError(f"expected a contiguous {cnp.PyArray_DescrFromType(item_type)} array")
    if cnp.PyArray_SIZE(checked) != length:
        raise ValueError(f"expected {length} entries, not {cnp.PyArray_SIZE(checked)}")
    return cnp.PyArray_DATA(checked)


cdef double* doubles_of(object array, Py_ssize_t length) except? NULL:
    return <double*> entries_of(array, cnp.NPY_DOUBLE, length)


cdef int* ints_of(object array, Py_ssize_t length) except? NULL:
    return <int*> entries_of(array, cnp.NPY_INT, length)


cdef object copied(const void* values, int item_type, cnp.npy_intp length):
    cdef cnp.ndarray array = cnp.PyArray_EMPTY(1, &length, item_type, 0)
    memcpy(cnp.PyArray_DATA(array), values, length * cnp.PyArray_ITEMSIZE(array))
    return array


cdef object double_array(const double* values, Py_ssize_t length):
    return copied(values, cnp.NPY_DOUBLE, length)


cdef object int_array(const int* values, Py_ssize_t length):
    return copied(values, cnp.NPY_INT, length)


cdef int checked_index(double count) except -1 nogil:
    if count >= INT_MAX:
        with gil:
            raise MemoryError(
                f"the problem needs an array of {count:.3g} entries; the limit is {INT_MAX}"
            )
    return <int> count
