"""The product of all of a problem's cones, which is a cone again.

Long runs of cones of one kind are cut into several parts, which the team handles side by side.
"""

cimport cython

from ..form cimport ConeLayout
from ..team cimport MOST_STRETCHES, Task, grain_for, largest_team, run_tasks
from .cones cimport SymmetricCones
from .kinds cimport MATRIX, NORM, Family, cones_of, traits_of
from .lorentz cimport LorentzCones

from .orthant import Orthant

# The work on a row, beside that on a row of the orthant.
cdef double NORM_ROW_WORK = 4
cdef double TRIPLE_ROW_WORK = 16


cdef struct Call:
    # The arguments of a method, on their way to every part, and what each part returns.
    PyObject** part
    double* answer
    const double* primal
    const double* dual
    double* d
    double amount, low, high  # the amount is a step or a target


cdef inline int part_count_for(int length, double work) noexcept:
    return max(1, min(length // grain_for(length, work), <int> MOST_STRETCHES) // 2 * 2)


@cython.final
cdef class ConeProduct(Cones):
    def __init__(self, ConeLayout layout not None):
        Cones.__init__(self, layout, 0, layout.count)
        cdef Cones part
        cdef int k, first = 0
        self.begin, self.parts = layout.equalities, []
        if layout.inequalities:
            self.add_orthant()
        for k in range(1, layout.count + 1):
            if k == layout.count or layout.kind[k] != layout.kind[first]:
                self.add_cones(first, k - first)
                first = k
        self.part = <PyObject**> self.memory.allocate(len(self.parts), sizeof(PyObject*))
        self.answer = self.memory.doubles(len(self.parts))
        self.part_of_cone = self.memory.ints(layout.count)
        self.is_symmetric = True
        for part in self.parts:
            self.part[self.part_count] = <PyObject*> part
            for k in range(part.first, part.first + part.count):
                self.part_of_cone[k] = self.part_count
            self.part_count += 1
            self.degree += part.degree
            self.is_symmetric &= isinstance(part, SymmetricCones)

    cdef int add_orthant(self) except -1:
        cdef long long i, rows = self.layout.inequalities, pieces = part_count_for(rows, rows)
        self.is_cut |= pieces > 1
        for i in range(pieces):
            self.parts.append(Orthant(
                self.layout, self.begin + rows * i // pieces, self.begin + rows * (i + 1) // pieces
            ))
        return 0

    cdef int add_cones(self, int first, int count) except -1:
        cdef Family family = traits_of(self.layout.kind[first]).family
        if family == MATRIX:  # They share one scratch space, and have the threads of BLAS.
            self.matrices = cones_of(self.layout, first, count)
            self.parts.append(self.matrices)
            return 0
        cdef double rows = self.start[first + count] - self.start[first]
        cdef long long i, begin, pieces = part_count_for(
            count, rows * (NORM_ROW_WORK if family == NORM else TRIPLE_ROW_WORK)
        )
        self.is_cut |= pieces > 1
        for i in range(pieces):
            begin = count * i // pieces
            self.parts.append(
                cones_of(self.layout, first + begin, count * (i + 1) // pieces - begin)
            )
        return 0

    cdef void call_parts(
        self, Task task, const double* primal, const double* dual, double* d,
        double amount, double low, double high,
    ) noexcept nogil:
        cdef Call call = Call(self.part, self.answer, primal, dual, d, amount, low, high)
        run_tasks(self.part_count, task, &call, largest_team() if self.is_cut else 1)

    cdef double least_answer(self, double least) noexcept nogil:
        cdef int i
        for i in range(self.part_count):
            least = min(least, self.answer[i])
        return least

    cdef void write_center(self, double* out) noexcept nogil:
        cdef int i
        for i in range(self.part_count):
            (<Cones> self.part[i]).write_center(out)

    cdef double violation(self, const double* v, const double* size) noexcept nogil:
        self.call_parts(find_margin, v, size, NULL, 0, 0, 0)
        return 0 - self.least_answer(0)

    cdef void mark_faults(
        self, const double* v, const double* room, bint dual, int* is_fault
    ) noexcept nogil:
        cdef int i
        for i in range(self.part_count):
            (<Cones> self.part[i]).mark_faults(v, room, dual, is_fault)

    cdef void smooth(self, double* s, double* z, double mu) noexcept nogil:
        cdef int i
        for i in range(self.part_count):
            (<Cones> self.part[i]).smooth(s, z, mu)

    cdef bint set_scaling(self, const double* s, const double* z) noexcept nogil:
        self.s, self.z = s, z
        self.call_parts(set_scaling, s, z, NULL, 0, 0, 0)
        return self.least_answer(True) != 0

    cdef void write_factors(self, int k, double* w, double* w_inverse_transposed) noexcept nogil:
        cdef PyObject* part = self.part[self.part_of_cone[k]]
        (<Cones> part).write_factors(k - (<Cones> part).first, w, w_inverse_transposed)

    cdef void write_low_rank(
        self, int k, bint inverse, double* diagonal, double* u, double* v
    ) noexcept nogil:
        cdef PyObject* part = self.part[self.part_of_cone[k]]
        (<LorentzCones> part).write_low_rank(k - (<Cones> part).first, inverse, diagonal, u, v)

    cdef void write_aim(
        self, double target, const double* ds, const double* dz, double* d
    ) noexcept nogil:
        self.call_parts(write_aim, ds, dz, d, target, 0, 0)

    cdef double max_step(self, const double* ds, const double* dz, double limit) noexcept nogil:
        cdef int i
        if self.is_cut:
            self.call_parts(find_max_step, ds, dz, NULL, limit, 0, 0)
            return self.least_answer(limit)
        for i in range(self.part_count):  # Each limit saves the later parts some searching.
            limit = (<Cones> self.part[i]).max_step(ds, dz, limit)
        return limit

    cdef void write_recentering(
        self, const double* ds, const double* dz, double step, double low, double high, double* d
    ) noexcept nogil:
        self.call_parts(write_recentering, ds, dz, d, step, low, high)

    cdef bint stays_central(
        self, const double* ds, const double* dz, double step, double least
    ) noexcept nogil:
        self.call_parts(stays_central, ds, dz, NULL, step, least, 0)
        return self.least_answer(True) != 0


cdef void find_margin(void* context, int i, int member) noexcept nogil:
    cdef Call* call = <Call*> context
    call.answer[i] = -(<Cones> call.part[i]).violation(call.primal, call.dual)


cdef void set_scaling(void* context, int i, int member) noexcept nogil:
    cdef Call* call = <Call*> context
    call.answer[i] = (<Cones> call.part[i]).set_scaling(call.primal, call.dual)


cdef void write_aim(void* context, int i, int member) noexcept nogil:
    cdef Call* call = <Call*> context
    (<Cones> call.part[i]).write_aim(call.amount, call.primal, call.dual, call.d)


cdef void find_max_step(void* context, int i, int member) noexcept nogil:
    cdef Call* call = <Call*> context
    call.answer[i] = (<Cones> call.part[i]).max_step(call.primal, call.dual, call.amount)


cdef void write_recentering(void* context, int i, int member) noexcept nogil:
    cdef Call* call = <Call*> context
    (<Cones> call.part[i]).write_recentering(
        call.primal, call.dual, call.amount, call.low, call.high, call.d
    )


cdef void stays_central(void* context, int i, int member) noexcept nogil:
    cdef Call* call = <Call*> context
    call.answer[i] = (<Cones> call.part[i]).stays_central(
        call.primal, call.dual, call.amount, call.low
    )


@cython.final
cdef class Spectra:
    def __init__(self, ConeProduct product not None):
        if not product.is_symmetric:
            raise ValueError("only symmetric cones have eigenvalues")
        self.product = product

    cdef int rank(self) noexcept nogil:
        cdef int i, total = 0
        for i in range(self.product.part_count):
            total += (<SymmetricCones> self.product.part[i]).rank()
        return total

    cdef void write_spectrum(self, double* values) noexcept nogil:
        cdef int i
        for i in range(self.product.part_count):
            (<SymmetricCones> self.product.part[i]).write_spectrum(values)
            values += (<SymmetricCones> self.product.part[i]).rank()

    cdef bint write_spectrum_after(
        self, const double* ds, const double* dz, double step, double* values
    ) noexcept nogil:
        cdef int i
        for i in range(self.product.part_count):
            if not (<SymmetricCones> self.product.part[i]).write_spectrum_after(
                ds, dz, step, values
            ):
                return False
            values += (<SymmetricCones> self.product.part[i]).rank()
        return True

    cdef void write_spectral_aim(self, const double* values, double* d) noexcept nogil:
        cdef int i
        for i in range(self.product.part_count):
            (<SymmetricCones> self.product.part[i]).write_spectral_aim(values, d)
            values += (<SymmetricCones> self.product.part[i]).rank()
