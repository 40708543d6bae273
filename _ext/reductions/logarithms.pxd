from ..form cimport ConicForm


# If a scaled form's numbers are still far apart, and other units explain that, multiply the factors
# of the rows and the columns by those units and return 1.
cdef int fit_units(ConicForm form, double* row, double* column) except -1
