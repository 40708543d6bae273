"""The time limit and Ctrl-C, inside work that runs without the GIL."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals

from .clock cimport now

cdef extern from *:
    """
    #ifdef _MSC_VER
    static __declspec(thread) PyObject* coneprog_watch;
    #else
    static _Thread_local PyObject* coneprog_watch;
    #endif
    """
    PyObject* present "coneprog_watch"

# Taking the GIL can wait for other threads, so signals are looked for only this often.
cdef double POLL_SECONDS = 0.05


class OutOfTime(TimeoutError):
    """A set-up was given up. A TimeoutError of the caller's own must not be taken for that."""


@cython.final
cdef class Watch:
    def __init__(self, double seconds):
        cdef double moment = now()
        self.deadline, self.next_poll = moment + seconds, moment + POLL_SECONDS

    def __enter__(self):
        global present
        self.outer, present = present, <PyObject*> self

    def __exit__(self, kind, error, traceback):
        global present
        present = self.outer
        if self.interruption is not None:
            raise self.interruption from None

    cdef void poll(self) noexcept:
        try:
            PyErr_CheckSignals()
        except BaseException as error:
            self.interruption, self.is_halted = error, True
        self.next_poll = now() + POLL_SECONDS


cdef PyObject* present_watch() noexcept nogil:
    return present


cdef bint halts(PyObject* watch) noexcept nogil:
    if watch == NULL:
        return False
    cdef double moment = now()
    if moment >= (<Watch> watch).deadline:
        (<Watch> watch).is_halted = True
    elif watch == present and moment >= (<Watch> watch).next_poll:
        with gil:
            (<Watch> watch).poll()
    return (<Watch> watch).is_halted


cdef bint has_halted() noexcept nogil:
    return present != NULL and (<Watch> present).is_halted


cdef int require_time() except -1 nogil:
    if halts(present):
        with gil:
            raise OutOfTime("the time limit passed during the set-up")
    return 0
