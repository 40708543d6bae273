"""Which unknowns of the Newton system are factored, and which are eliminated beforehand."""

cimport cython
from libc.math cimport sqrt

from ..cones.curvature cimport is_worth_curving, write_weights
from ..cones.kinds cimport MATRIX, NORM, SMALLEST_MATRIX, Family, traits_of
from ..linalg.sparse cimport entry_count, row_length
from ..linalg.vector cimport counts_to_starts, fill_ints
from ..memory cimport checked_index

# Cones up to this size are always FACTORED, the most accurate treatment.
cdef int SMALL_CONE = 5
# Up to LARGE_CONE, FACTORED may store this many times the entries of LOW_RANK, which fills in.
cdef double FACTORED_EXCESS = 3

cdef enum:
    NONE = -1


cdef Treatment choose_treatment(int kind, double size, double reach, double entries) noexcept nogil:
    cdef Family family = traits_of(kind).family
    if family == NORM and size > SMALL_CONE:
        if size > LARGE_CONE or size * reach > FACTORED_EXCESS * (entries + 2 * size):
            return LOW_RANK
    elif family == MATRIX and size > SMALL_CONE:  # whichever stores less
        if size * (reach + 2 * size) > reach * reach / 2:
            return CONDENSED
    return FACTORED


@cython.final
cdef class Nodes:
    def __init__(self, ConicForm form not None, SparseMatrix At not None):
        cdef int linear = form.cones.start[0]
        self.form, self.At = form, At
        self.memory = Memory()
        self.plain = self.memory.ints(form.n)
        self.variable_node = self.memory.ints(form.n)
        self.kept = self.memory.ints(linear)
        self.folded = self.memory.ints(linear)
        self.folded_start = self.memory.ints(form.n + 2)
        self.row_node = self.memory.ints(linear)
        self.block = <Block*> self.memory.allocate(form.cones.count, sizeof(Block))
        self.support = self.memory.ints(entry_count(form.A) if form.cones.count else 0)
        self.find_owners()
        self.number_linear()
        self.number_cones()

    cdef int write_coupling(
        self, int row, bint on_variables, int* node, double* value
    ) noexcept nogil:
        cdef const int* start = self.form.A.start
        cdef const int* index = self.form.A.index
        cdef int p, j, count = 0
        if on_variables:
            j = index[start[row]]
            for p in range(self.At.start[j], self.At.start[j + 1]):
                if self.At.index[p] != row:
                    node[count] = self.row_node[self.At.index[p]]
                    value[count] = self.At.value[p] / self.form.A.value[start[row]]
                    count += 1
        else:
            for p in range(start[row], start[row + 1]):
                if self.variable_node[index[p]] != NONE:
                    node[count], value[count] = self.variable_node[index[p]], self.form.A.value[p]
                    count += 1
        return count

    cdef int find_owners(self) except -1:
        cdef Memory scratch = Memory()
        cdef SparseMatrix A = self.form.A
        cdef int* cone_rows = scratch.ints(self.form.n)  # that hold each variable
        cdef int* last_cone = scratch.ints(self.form.cones.start[0])  # 1 + that, for each row
        cdef double* weights = scratch.doubles(<int> sqrt(2.0 * self.form.m))
        cdef const int* start = self.form.cones.start
        cdef Block* block
        cdef int k, i, j, p
        with nogil:
            for p in range(A.start[start[0]], entry_count(A)):
                cone_rows[A.index[p]] += 1
            for k in range(self.form.cones.count):
                block = self.block + k
                block.row, block.size = start[k], start[k + 1] - start[k]
                i = block.row
                while i < start[k + 1] and row_length(A, i) == 1:
                    j = A.index[A.start[i]]
                    if cone_rows[j] > 1:
                        break
                    block.is_curved |= row_length(self.form.P, j) > 0
                    i += 1
                block.on_variables = i == start[k + 1] and self.may_own(k, last_cone, weights)
                block.is_curved &= block.on_variables
                if block.on_variables:
                    for p in range(A.start[block.row], A.start[i]):
                        self.variable_node[A.index[p]] = NONE
        return 0

    cdef bint may_own(self, int k, int* last_cone, double* w) noexcept nogil:
        cdef const Block* block = self.block + k
        cdef int i, j, p, row, reach = 0
        if traits_of(self.form.cones.kind[k]).family != MATRIX:
            return not block.is_curved
        for i in range(block.row, block.row + block.size):
            j = self.form.A.index[self.form.A.start[i]]
            for p in range(self.At.start[j], self.At.start[j + 1]):
                row = self.At.index[p]
                if row != i and last_cone[row] != k + 1:
                    last_cone[row] = k + 1
                    reach += 1
        if block.is_curved:
            return is_worth_curving(block.size, reach) and write_weights(self.form, k, w)
        # Owning makes the dense matrix one in the constraints, which may outnumber the variables.
        return reach <= block.size or block.size < SMALLEST_MATRIX

    cdef void number_linear(self) noexcept nogil:
        cdef const int* start = self.form.A.start
        cdef const int* index = self.form.A.index
        cdef int* cursor = self.folded_start + 1
        cdef int i, j, t, linear = self.form.cones.start[0]
        for j in range(self.form.n):
            if self.variable_node[j] != NONE:
                self.variable_node[j], self.plain[self.plain_count] = self.plain_count, j
                self.plain_count += 1
        for i in range(linear):
            if (
                i >= self.form.cones.equalities
                and row_length(self.form.A, i) == 1
                and self.variable_node[index[start[i]]] != NONE
            ):
                self.row_node[i] = NONE
                cursor[self.variable_node[index[start[i]]] + 1] += 1
            else:
                self.row_node[i], self.kept[self.kept_count] = self.plain_count + self.kept_count, i
                self.kept_count += 1
        counts_to_starts(self.plain_count, cursor)
        for i in range(self.form.cones.equalities, linear):
            if self.row_node[i] == NONE:
                t = self.variable_node[index[start[i]]]
                self.folded[cursor[t]] = i
                cursor[t] += 1
        self.folded_count = linear - self.kept_count
        self.count = self.plain_count + self.kept_count

    cdef int number_cones(self) except -1:
        cdef Memory scratch = Memory()
        cdef int* last_cone = scratch.ints(self.count)  # to have reached each node
        cdef int* node = scratch.ints(self.count)
        cdef double* value = scratch.doubles(self.count)
        cdef Block* block
        cdef int k, i, p, length, entries, used = 0
        cdef double factors = 0
        with nogil:
            fill_ints(self.count, NONE, last_cone)
            for k in range(self.form.cones.count):
                block, entries = self.block + k, 0
                block.support = used
                for i in range(block.row, block.row + block.size):
                    length = self.write_coupling(i, block.on_variables, node, value)
                    entries += length
                    for p in range(length):
                        if last_cone[node[p]] != k:
                            last_cone[node[p]], self.support[used] = k, node[p]
                            used += 1
                block.reach, block.node = used - block.support, self.count
                block.treatment = choose_treatment(
                    self.form.cones.kind[k], block.size, block.reach, entries
                )
                if block.treatment == FACTORED:
                    block.factors = <int> factors
                    factors += 2.0 * block.size * block.size
                    self.count += block.size
                    if block.size > LARGE_CONE:
                        self.largest_coupling = max(
                            self.largest_coupling, <Py_ssize_t> block.size * block.reach
                        )
                elif block.treatment == LOW_RANK:
                    self.count += block.size + 2
                else:
                    self.widest_reach = max(self.widest_reach, block.reach)
        self.factor_storage = checked_index(factors)
        return 0
