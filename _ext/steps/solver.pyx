"""The interface that every step solver implements; solver.pxd is its contract."""


cdef class StepSolver:
    def __init__(self, ReducedSystem system not None, str name, str factorization):
        self.system, self.name, self.factorization = system, name, factorization

    cdef int factor(self) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int solve(self, double* x, int count) except -1 nogil:
        with gil:
            raise NotImplementedError
