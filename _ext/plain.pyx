"""Checked, read-only copies of the usual arguments, each in one call.

Every `plain_` function returns None for an unusual or a faulty argument. `_model/arrays.py` then
takes the long way, which converts anything and words the errors.
"""

cimport numpy as cnp
from libc.limits cimport INT_MAX

from .linalg.vector cimport finite_prefix
from .memory cimport int_array

import numpy as np
from scipy import sparse

from .compress import CorruptMatrix, compressed_rows
from .entries import open_huge_limits

cnp.import_array()

cdef object csr_array = sparse.csr_array
cdef dict LAYOUTS = {
    sparse.csr_array: "csr", sparse.csc_array: "csc", sparse.coo_array: "coo",
    sparse.csr_matrix: "csr", sparse.csc_matrix: "csc", sparse.coo_matrix: "coo",
}


cdef dict csr_fields():
    """The fields of a canonical csr_array, or None if this SciPy has any that we do not know."""
    sample = csr_array(np.ones((1, 1)))
    sample.sum_duplicates()
    fields = dict(vars(sample))
    needed = {"_shape", "data", "indices", "indptr"}
    known = {*needed, "maxprint", "_has_canonical_format", "_has_sorted_indices"}
    return fields if needed <= set(fields) <= known else None


cdef dict CSR_FIELDS = csr_fields()


cpdef new_csr(tuple shape, data, indices, indptr):
    """A csr_array around canonical arrays, without SciPy's slow checks of them."""
    if CSR_FIELDS is None:
        return csr_array((data, indices, indptr), shape=shape)
    cdef dict fields = CSR_FIELDS.copy()
    fields["_shape"], fields["data"] = shape, data
    fields["indices"], fields["indptr"] = indices, indptr
    matrix = object.__new__(csr_array)
    matrix.__dict__ = fields
    return matrix


def is_absent(value):
    """Whether an argument is None, an empty sequence or an array without entries."""
    if value is None:
        return True
    if cnp.PyArray_CheckExact(value):
        return cnp.PyArray_SIZE(value) == 0
    if type(value) is float or type(value) is int:
        return False
    if isinstance(value, (list, tuple)):
        return not value or (
            len(value) == 1 and isinstance(value[0], (list, tuple)) and not value[0]
        )
    if type(value) in LAYOUTS:
        return 0 in shape_of(value)
    # Asking the type spares an Options object its search for a similar name.
    return hasattr(type(value), "shape") and 0 in value.shape


def plain_list(value, kind):
    """From a list or a tuple that holds only objects of this very class."""
    if not (type(value) is list or type(value) is tuple):
        return None
    for item in value:
        if type(item) is not kind:
            return None
    return list(value)


def plain_vector(value):
    """From a finite 1-D float64 array."""
    return finite_copy(value) if holds(value, cnp.NPY_DOUBLE, 1) else None


def plain_limits(value, huge, open_side):
    """From a 1-D float64 array without NaN; see `open_huge_limits`."""
    if not holds(value, cnp.NPY_DOUBLE, 1):
        return None
    limits = cnp.PyArray_NewCopy(value, cnp.NPY_CORDER)
    return frozen(limits) if open_huge_limits(limits, huge, open_side) is None else None


def plain_counts(value, int least):
    """From a contiguous int32 array with no entry below `least`."""
    if not (holds(value, cnp.NPY_INT, 1) and cnp.PyArray_ISCARRAY_RO(value)):
        return None
    cdef const int* count = <int*> cnp.PyArray_DATA(value)
    cdef Py_ssize_t i, length = cnp.PyArray_SIZE(value)
    for i in range(length):
        if count[i] < least:
            return None
    return frozen(int_array(count, length))


def plain_matrix(value, Py_ssize_t columns=-1):
    """From a finite float64 matrix, dense or in CSR, CSC or COO, that is not empty.

    It must have so many columns, unless their number is negative.
    """
    if holds(value, cnp.NPY_DOUBLE, 2):
        if cnp.PyArray_SIZE(value) and (columns < 0 or cnp.PyArray_DIM(value, 1) == columns):
            return finite_copy(value)
        return None
    layout = LAYOUTS.get(type(value))
    if layout is None:
        return None
    shape, data = shape_of(value), value.data
    if not (
        len(shape) == 2
        and holds(data, cnp.NPY_DOUBLE, 1)
        and cnp.PyArray_ISCARRAY_RO(data)
        and cnp.PyArray_SIZE(data) < INT_MAX
    ):
        return None
    cdef Py_ssize_t height = shape[0], width = shape[1]
    if not (0 < height < INT_MAX and 0 < width < INT_MAX and (columns < 0 or width == columns)):
        return None
    first, second = value.coords if layout == "coo" else (value.indptr, value.indices)
    try:
        data, indices, indptr = compressed_rows(layout, height, width, first, second, data)
    except CorruptMatrix:
        return None
    return new_csr((height, width), data, indices, indptr) if is_finite(data) else None


def unplain_places(tuple values not None):
    """The places of the values that could be cones or options: all but None and numeric arrays."""
    return [k for k in range(len(values)) if not (values[k] is None or is_numeric(values[k]))]


cdef inline shape_of(matrix):
    """Of one of SciPy's own classes, without the interpreted property if its fields are known."""
    return matrix.shape if CSR_FIELDS is None else matrix._shape


cdef bint is_numeric(object value) except -1:
    if cnp.PyArray_CheckExact(value):
        return cnp.PyArray_ISNUMBER(value)
    return type(value) in LAYOUTS


cdef inline bint holds(object value, int item_type, int dimensions) noexcept:
    return (
        cnp.PyArray_CheckExact(value)
        and cnp.PyArray_TYPE(value) == item_type
        and cnp.PyArray_NDIM(value) == dimensions
        and cnp.PyArray_ISNOTSWAPPED(value)
    )


cdef bint is_finite(cnp.ndarray array) noexcept:
    cdef Py_ssize_t length = cnp.PyArray_SIZE(array)
    return finite_prefix(length, <double*> cnp.PyArray_DATA(array)) == length


cdef object finite_copy(cnp.ndarray array):
    copy = cnp.PyArray_NewCopy(array, cnp.NPY_CORDER)
    return frozen(copy) if is_finite(copy) else None


cpdef frozen(array):
    """Mark an array of our own as read-only."""
    if not cnp.PyArray_Check(array):
        raise TypeError(f"expected an array, not {type(array).__name__}")
    cnp.PyArray_CLEARFLAGS(<cnp.ndarray> array, cnp.NPY_ARRAY_WRITEABLE)
    return array
