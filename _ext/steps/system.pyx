"""Assembly of the reduced Newton matrix: its pattern once, its values in every iteration."""

cimport cython
from libc.string cimport memcpy

from ..cones.curvature cimport write_weights
from ..linalg.blas cimport gemm
from ..linalg.grading cimport grade_rows
from ..linalg.sparse cimport entry_count, row_length
from ..linalg.vector cimport copy, counts_to_starts, fill, scale
from ..memory cimport checked_index
from ..team cimport grain_for, run_stretches
from .nodes cimport CONDENSED, FACTORED, LARGE_CONE, LOW_RANK

from .budget import require_room_for_system

# An edge's index and value, and its place in a clique or a factor.
cdef double BYTES_PER_EDGE = 20
# If a FACTORED cone is eliminated after its neighbours, terms of order 1 / mu^2 swamp its unit
# diagonal. Up to this reach it goes first. Beyond, that would cost too much fill, so its W is
# rotated to confine those terms to one node.
cdef int LEADING_REACH = 30
# The numbers that a sweep handles for each linear node or bound, and for each row of a cone.
cdef double LINEAR_WORK = 2
cdef double CONE_WORK = 6


@cython.final
cdef class ReducedSystem:
    def __init__(
        self, ConicForm form not None, SparseMatrix At not None, ConeProduct cones not None
    ):
        cdef Nodes nodes = Nodes(form, At)
        cdef Py_ssize_t reach = nodes.widest_reach
        self.nodes, self.cones = nodes, cones
        self.memory = Memory()
        self.curvature = self.memory.doubles(nodes.plain_count)
        self.bound = <Bound*> self.memory.allocate(nodes.folded_count, sizeof(Bound))
        self.row_scaling = self.memory.doubles(nodes.kept_count - form.cones.equalities)
        self.factors = self.memory.doubles(nodes.factor_storage)
        self.clique_slot = self.memory.ints(entry_count(form.A) if reach else 0)
        self.lay_out_edges()
        self.clique = self.memory.doubles(reach * (reach + 1) // 2)
        self.dense_coupling = self.memory.doubles(nodes.largest_coupling)
        self.coupling = SparseMatrix(
            form.m, nodes.count, entry_count(form.A) if form.cones.count else 0
        )
        self.load(form, At)
        self.mark_nodes()

    cdef int lay_out_edges(self) except -1:
        """Count each node's edges, and make the matrix."""
        cdef Memory scratch = Memory()
        cdef Nodes nodes = self.nodes
        cdef SparseMatrix P = nodes.form.P
        cdef int* start = scratch.ints(nodes.count + 1)
        cdef int* length = start + 1
        cdef int* node = scratch.ints(nodes.count)
        cdef double* value = scratch.doubles(nodes.count)
        cdef const Block* block
        cdef int t, p, k, i
        cdef double total = 0
        with nogil:
            for t in range(nodes.plain_count):
                for p in range(P.start[nodes.plain[t]], P.start[nodes.plain[t] + 1]):
                    length[t] += P.index[p] > nodes.plain[t]
            for t in range(nodes.kept_count):
                length[nodes.plain_count + t] = nodes.write_coupling(
                    nodes.kept[t], False, node, value
                )
            for k in range(nodes.form.cones.count):
                block = nodes.block + k
                if block.treatment == CONDENSED:
                    for i in range(block.reach):
                        length[nodes.support[block.support + i]] += block.reach - i - 1
                    continue
                for i in range(block.size):
                    length[block.node + i] = (
                        block.reach if block.treatment == FACTORED
                        else nodes.write_coupling(block.row + i, block.on_variables, node, value)
                    )
                if block.treatment == LOW_RANK:
                    length[block.node + block.size] = block.size
                    length[block.node + block.size + 1] = block.size
            for t in range(nodes.count):
                total += length[t]
        require_room_for_system(BYTES_PER_EDGE * total)
        cdef SparseMatrix edges = SparseMatrix(nodes.count, nodes.count, checked_index(total))
        counts_to_starts(nodes.count, start)
        memcpy(edges.start, start, (nodes.count + 1) * sizeof(int))
        self.matrix = SymmetricMatrix(edges)
        return 0

    cdef void mark_nodes(self) noexcept nogil:
        """Set the signs, the groups and the weak diagonals."""
        cdef const Block* block
        cdef int* group_start = self.matrix.group_start
        cdef int t, k, i, groups = self.nodes.plain_count + self.nodes.kept_count
        for t in range(self.nodes.plain_count):
            self.matrix.is_weak[t] = self.curvature[t] == 0
        for t in range(self.nodes.folded_count):
            self.matrix.is_weak[self.bound[t].node] = False
        for t in range(self.nodes.kept_count):
            self.matrix.sign[self.nodes.plain_count + t] = -1
            self.matrix.is_weak[self.nodes.plain_count + t] = (
                self.nodes.kept[t] < self.nodes.form.cones.equalities
            )
        for k in range(self.nodes.form.cones.count):
            block = self.nodes.block + k
            if block.treatment == CONDENSED:
                for i in range(block.reach):
                    self.matrix.is_weak[self.nodes.support[block.support + i]] = False
                continue
            fill(block.size, own_sign(block), self.matrix.sign + block.node)
            for i in range(1 if block.treatment == FACTORED else block.size + 2):
                group_start[groups] = block.node + i
                groups += 1
            if block.treatment == FACTORED:
                self.matrix.is_leading[block.node] = block.reach <= LEADING_REACH
            else:
                self.matrix.sign[block.node + block.size] = -own_sign(block)
                self.matrix.sign[block.node + block.size + 1] = own_sign(block)
        group_start[groups] = self.nodes.count
        self.matrix.group_count = groups

    cpdef bint fits(self, ConicForm form):
        cdef Memory scratch = Memory()
        cdef int k
        for k in range(form.cones.count):
            if self.nodes.block[k].is_curved:
                if not write_weights(form, k, scratch.doubles(self.nodes.block[k].size)):
                    return False
        return True

    cpdef load(self, ConicForm form, SparseMatrix At):
        cdef Memory scratch = Memory()
        cdef Nodes nodes = self.nodes
        cdef SparseMatrix edges = self.matrix.edges, P = form.P, A = form.A
        cdef int* cursor = scratch.ints(nodes.count)
        cdef int* place = scratch.ints(nodes.count)
        cdef int t, j, p, k
        nodes.form, nodes.At = form, At
        with nogil:
            memcpy(cursor, edges.start, nodes.count * sizeof(int))
            for t in range(nodes.plain_count):
                j = nodes.plain[t]
                for p in range(P.start[j], P.start[j + 1]):
                    if P.index[p] == j:
                        self.curvature[t] = P.value[p]
                    elif P.index[p] > j:
                        edges.index[cursor[t]] = nodes.variable_node[P.index[p]]
                        edges.value[cursor[t]] = P.value[p]
                        cursor[t] += 1
            for t in range(nodes.plain_count, nodes.plain_count + nodes.kept_count):
                cursor[t] += nodes.write_coupling(
                    nodes.kept[t - nodes.plain_count], False,
                    edges.index + cursor[t], edges.value + cursor[t],
                )
            for t in range(nodes.folded_count):
                p = A.start[nodes.folded[t]]
                self.bound[t] = Bound(
                    nodes.folded[t], nodes.variable_node[A.index[p]], A.value[p], 0
                )
            for k in range(form.cones.count):
                self.load_cone(k, place, cursor)

    cdef int load_cone(self, int k, int* place, int* cursor) except -1 nogil:
        cdef const Block* block = self.nodes.block + k
        cdef const int* support = self.nodes.support + block.support
        cdef int* index = self.matrix.edges.index
        cdef int* start = self.coupling.start + block.row
        cdef int i, p, slot
        if block.treatment == LOW_RANK:
            for i in range(block.size):
                start[i + 1], slot = start[i], cursor[block.node + i]
                self.nodes.write_coupling(
                    block.row + i, block.on_variables, index + slot, self.matrix.edges.value + slot
                )
                index[cursor[block.node + block.size] + i] = block.node + i
                index[cursor[block.node + block.size + 1] + i] = block.node + i
            return 0
        for i in range(block.reach):
            place[support[i]] = i
        for i in range(block.size):
            start[i + 1] = start[i] + self.nodes.write_coupling(
                block.row + i, block.on_variables,
                self.coupling.index + start[i], self.coupling.value + start[i],
            )
        for p in range(start[0], start[block.size]):
            self.coupling.index[p] = place[self.coupling.index[p]]
        if block.treatment == FACTORED:
            for i in range(block.size):
                memcpy(index + cursor[block.node + i], support, block.reach * sizeof(int))
            return 0
        for i in range(block.reach):
            slot = self.clique_slot[block.support + i] = cursor[support[i]]
            memcpy(index + slot, support + i + 1, (block.reach - i - 1) * sizeof(int))
            cursor[support[i]] += block.reach - i - 1
        with gil:
            return self.load_matrix(k)

    cdef int load_matrix(self, int k) except -1:
        cdef const Block* block = self.nodes.block + k
        cdef Memory scratch = Memory()
        cdef double* weights
        self.cones.matrices.set_operands(
            matrix_number(self, k), not block.on_variables, operands_of(self.coupling, block)
        )
        if block.is_curved:
            weights = scratch.doubles(block.size)
            write_weights(self.nodes.form, k, weights)
            self.cones.matrices.set_curvature(matrix_number(self, k), weights)
        return 0

    cdef void sweep(
        self, Stretch variables, Stretch rows, Stretch cones, void* context
    ) noexcept nogil:
        cdef int plain = self.nodes.plain_count, kept = self.nodes.kept_count
        cdef double work = LINEAR_WORK * (plain + self.nodes.folded_count)
        run_stretches(plain, grain_for(plain, work), variables, context)
        run_stretches(kept, grain_for(kept, LINEAR_WORK * kept), rows, context)
        # Matrices share their scratch space, and a CONDENSED one adds to other nodes.
        cdef int count = self.cones.count
        cdef int shared = count if self.cones.matrices is None else self.cones.matrices.first
        work = CONE_WORK * (self.cones.start[shared] - self.cones.start[0])
        run_stretches(shared, grain_for(shared, work), cones, context)
        cones(context, shared, count)

    cdef void refresh(self, double primal_shift, double dual_shift) noexcept nogil:
        self.primal_shift = primal_shift * (self.omitted_sign != 1)
        self.dual_shift = dual_shift * (self.omitted_sign != -1)
        self.sweep(refresh_variables, refresh_rows, refresh_cones, <void*> self)

    cdef void refresh_variables(self, int begin, int end) noexcept nogil:
        cdef double* diagonal = self.matrix.diagonal
        cdef Bound* bound
        cdef int t
        for t in range(begin, end):
            diagonal[t] = self.curvature[t] + self.primal_shift
        for t in range(self.nodes.folded_start[begin], self.nodes.folded_start[end]):
            bound = self.bound + t
            bound.weight = self.cones.z[bound.row] / self.cones.s[bound.row]
            diagonal[bound.node] += bound.entry**2 * bound.weight

    cdef void refresh_rows(self, int begin, int end) noexcept nogil:
        cdef double* diagonal = self.matrix.diagonal + self.nodes.plain_count
        cdef int t, i, equalities = self.nodes.form.cones.equalities
        fill(min(end, equalities) - begin, -self.dual_shift, diagonal + begin)
        for t in range(max(begin, equalities), end):
            i = self.nodes.kept[t]
            self.row_scaling[t - equalities] = self.cones.s[i] / self.cones.z[i]
            diagonal[t] = -self.row_scaling[t - equalities] - self.dual_shift

    cdef void refresh_cones(self, int begin, int end) noexcept nogil:
        cdef int k
        for k in range(begin, end):
            if self.nodes.block[k].treatment == FACTORED:
                self.refresh_factored(k)
            elif self.nodes.block[k].treatment == LOW_RANK:
                self.refresh_low_rank(k)
            else:
                self.refresh_condensed(k)

    cdef void omit_cliques(self, double sign) noexcept nogil:
        self.omitted_sign = sign

    cdef void refresh_factored(self, int k) noexcept nogil:
        cdef const Block* block = self.nodes.block + k
        cdef const int* start = self.coupling.start + block.row
        cdef int i, r, p, size = block.size, reach = block.reach
        cdef double* w = self.factors + block.factors
        cdef double* edges = self.matrix.edges.value + self.matrix.edges.start[block.node]
        cdef double* column
        cdef double entry
        cdef double* other = w + size * size
        self.cones.write_factors(k, w, other)
        if not block.on_variables:
            w, other = other, w
        if reach > LEADING_REACH:
            grade_rows(size, w, other)
        fill(size, own_sign(block), self.matrix.diagonal + block.node)
        if size > LARGE_CONE and reach > 0:
            self.multiply_densely(k, w, edges)
            return
        fill(size * reach, 0, edges)
        for i in range(size):
            for p in range(start[i], start[i + 1]):
                column, entry = edges + self.coupling.index[p], self.coupling.value[p]
                if size == 3:  # by far the most common size
                    column[0] += w[i] * entry
                    column[reach] += w[3 + i] * entry
                    column[2 * reach] += w[6 + i] * entry
                else:
                    for r in range(size):
                        column[r * reach] += w[r * size + i] * entry

    cdef void multiply_densely(self, int k, const double* w, double* edges) noexcept nogil:
        """edges = w G. All three lie by rows, so BLAS sees their transposes."""
        cdef const Block* block = self.nodes.block + k
        cdef const int* start = self.coupling.start + block.row
        cdef int i, p, size = block.size, reach = block.reach
        cdef double* G = self.dense_coupling
        fill(size * reach, 0, G)
        for i in range(size):
            for p in range(start[i], start[i + 1]):
                G[i * reach + self.coupling.index[p]] += self.coupling.value[p]
        gemm(b"N", b"N", reach, size, size, 1, G, reach, w, size, 0, edges, reach)

    cdef void refresh_low_rank(self, int k) noexcept nogil:
        # With sign = own_sign, eliminating the last two nodes leaves sign (D + u u' - v v').
        cdef const Block* block = self.nodes.block + k
        cdef int i, size = block.size
        cdef double sign = own_sign(block)
        cdef double* diagonal = self.matrix.diagonal + block.node
        cdef double* u = self.matrix.edges.value + self.matrix.edges.start[block.node + size]
        self.cones.write_low_rank(k, block.on_variables, diagonal, u, u + size)
        for i in range(size):
            diagonal[i] *= sign
        diagonal[size], diagonal[size + 1] = -sign, sign

    cdef void refresh_condensed(self, int k) noexcept nogil:
        cdef const Block* block = self.nodes.block + k
        cdef const int* support = self.nodes.support + block.support
        cdef const double* row = self.clique
        cdef double* diagonal = self.matrix.diagonal
        cdef double sign = -own_sign(block)
        cdef int i
        if sign == self.omitted_sign:
            fill(<Py_ssize_t> block.reach * (block.reach + 1) // 2, 0, self.clique)
        else:
            self.cones.matrices.write_congruence(matrix_number(self, k), self.clique)
        for i in range(block.reach):
            diagonal[support[i]] += sign * row[0]
            scale(
                block.reach - i - 1, sign, row + 1,
                self.matrix.edges.value + self.clique_slot[block.support + i],
            )
            row += block.reach - i


cdef double refresh_variables(void* system, int begin, int end) noexcept nogil:
    (<ReducedSystem> system).refresh_variables(begin, end)
    return 0


cdef double refresh_rows(void* system, int begin, int end) noexcept nogil:
    (<ReducedSystem> system).refresh_rows(begin, end)
    return 0


cdef double refresh_cones(void* system, int begin, int end) noexcept nogil:
    (<ReducedSystem> system).refresh_cones(begin, end)
    return 0


cdef SparseMatrix operands_of(SparseMatrix coupling, const Block* block):
    """The transpose of one cone's coupling."""
    cdef int i, begin = coupling.start[block.row]
    cdef int count = coupling.start[block.row + block.size] - begin
    cdef SparseMatrix rows = SparseMatrix(block.size, block.reach, count)
    for i in range(block.size):
        rows.start[i + 1] = rows.start[i] + row_length(coupling, block.row + i)
    memcpy(rows.index, coupling.index + begin, count * sizeof(int))
    copy(count, coupling.value + begin, rows.value)
    return rows.transposed()
