"""Scans of the caller's numbers. On short arrays, NumPy takes far longer to start than to scan."""

from libc.limits cimport INT_MAX
from libc.math cimport floor, isnan

from .linalg.vector cimport finite_prefix
from .memory cimport doubles_of


def first_not_count(array, int least):
    """The index of the first entry that is no whole number from `least` to INT_MAX, or None."""
    cdef Py_ssize_t i, length = array.size
    cdef const double* value = doubles_of(array, length)
    for i in range(length):
        if not (least <= value[i] <= INT_MAX and value[i] == floor(value[i])):
            return i
    return None


def first_not_finite(array):
    """The flat index of the first NaN or infinity, or None."""
    cdef Py_ssize_t length = array.size
    cdef Py_ssize_t index = finite_prefix(length, doubles_of(array, length))
    return index if index < length else None


def open_huge_limits(limits, double huge, double open_side):
    """Turn each limit from `huge` on into `open_side`, which is the infinity of its sign.

    Returns the index of the first NaN, or None.
    """
    cdef Py_ssize_t i, length = len(limits)
    cdef double* value = doubles_of(limits, length)
    for i in range(length):
        if isnan(value[i]):
            return i
        if value[i] >= huge if open_side > 0 else value[i] <= huge:
            value[i] = open_side
    return None
