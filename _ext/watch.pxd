from cpython.object cimport PyObject


cdef class Watch:
    # `with Watch(seconds):` lets long work in this thread notice the time limit and Ctrl-C.
    # Work that is halted leaves garbage, which its caller must discard. An exception from a signal
    # handler is raised on leaving the block.
    cdef double deadline, next_poll
    cdef bint is_halted
    cdef object interruption
    cdef PyObject* outer

    cdef void poll(self) noexcept


# The watch of the calling thread, or NULL. The team's members are handed their leader's.
cdef PyObject* present_watch() noexcept nogil
# Whether to give up. It reads the clock, so ask only before work of a millisecond or so.
cdef bint halts(PyObject* watch) noexcept nogil
# Whether some work under the present watch has given up.
cdef bint has_halted() noexcept nogil
# For set-up, which has no use for a part: raises TimeoutError if the present watch halts.
cdef int require_time() except -1 nogil


cdef inline bint halts_before(double flops) noexcept nogil:
    """Whether to skip a dense kernel. A small one is never skipped."""
    return flops > 1e7 and halts(present_watch())
