"""Scans of the caller's numbers. On short arrays, NumPy takes far longer to start than to scan."""

from libc.math cimport isnan

from .linalg.vector cimport finite_prefix
from .memory cimport doubles_of


def first_not_finite(array):
    """The flat index of the first NaN or infinity, or None."""
    cdef Py_ssize_t length = array.size
    cdef Py_ssize_t index = finite_prefix(length, doubles_of(array, length))
    return index if index < length else None


def open_huge_limits(limits, double huge, double open_side):
    """Turn each limit from `huge` on into `open_side`, which is the infinity of its sign.

    Returns the index of the first NaN, or None.
    """
    cdef Py_ssize_t i, length = limits.size
    cdef double* value = doubles_of(limits, length)
    for i in range(length):
        if isnan(value[i]):
            return i
        if value[i] >= huge if open_side > 0 else value[i] <= huge:
            value[i] = open_side
    return None
