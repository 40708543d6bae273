"""Filling Python objects, without an interpreted call for each field or row."""

from cpython.object cimport PyObject_GenericSetAttr

cdef object new_tuple = tuple.__new__


def set_fields(instance, tuple names not None, tuple values not None):
    """Set attributes as `object.__setattr__` does, past the class's own."""
    cdef Py_ssize_t k
    if len(names) != len(values):
        raise ValueError(f"expected {len(names)} values, not {len(values)}")
    for k in range(len(names)):
        PyObject_GenericSetAttr(instance, names[k], values[k])


def copy_fields(source, instance, tuple names not None):
    """Give an instance these attributes of another, in the same way."""
    for name in names:
        PyObject_GenericSetAttr(instance, name, getattr(source, name))


def named_tuples(kind, rows):
    """A named tuple of this class for each row, which must have all its fields."""
    return [new_tuple(kind, row) for row in rows]
