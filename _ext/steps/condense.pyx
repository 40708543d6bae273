"""Right-hand sides into the reduced Newton system, and solutions out of it.

With g = rp + d, a cone's rows say  G dx - H dz = g.  If it owns its variables, each row is
a x_j + s = b; then y = a dx_j is its unknown, and  H^-1 (y - g) = dz = rx_j / a - G dz_linear.
If P gives those variables the curvature C, the right side also loses C y.
"""

from ..cones.curvature cimport row_curvature
from ..linalg.sparse cimport row_product
from ..linalg.vector cimport axpy, combine, dot
from .nodes cimport FACTORED, LOW_RANK, Block
from .system cimport Bound, matrix_number


cdef struct View:
    # One cone's part of the vectors, from its first row or node on.
    const double* rp
    const double* d
    double* dz
    double* ds
    double* own
    # If it owns its variables: their numbers and entries a, and the whole of rx and dx.
    const int* variable
    const double* entry
    const double* rx
    double* dx


cdef inline View view_of(
    ReducedSystem system, const Block* block, Sides sides, double* step, double* reduced
) noexcept nogil:
    cdef int first = system.nodes.form.A.start[block.row]
    cdef double* dz = step + system.nodes.form.n + block.row
    return View(
        sides.rp + block.row, sides.d + block.row, dz, dz + system.nodes.form.m,
        reduced + block.node,
        system.nodes.form.A.index + first, system.nodes.form.A.value + first, sides.rx, step,
    )


cdef struct Passage:
    void* system
    Sides sides
    double* step
    double* reduced  # the right-hand side, or the solution


cdef void condense(ReducedSystem system, Sides sides, double* step, double* rhs) noexcept nogil:
    cdef Passage passage = Passage(<void*> system, sides, step, rhs)
    system.sweep(condense_variables, condense_rows, condense_cones, &passage)


cdef void recover(
    ReducedSystem system, Sides sides, const double* solution, double* step
) noexcept nogil:
    cdef Passage passage = Passage(<void*> system, sides, step, <double*> solution)
    system.sweep(recover_variables, recover_rows, recover_cones, &passage)


cdef double condense_variables(void* context, int begin, int end) noexcept nogil:
    cdef Passage p = (<Passage*> context)[0]
    cdef const int* plain = (<ReducedSystem> p.system).nodes.plain
    cdef const int* first = (<ReducedSystem> p.system).nodes.folded_start
    cdef const Bound* bound = (<ReducedSystem> p.system).bound
    cdef int t, i
    for t in range(begin, end):
        p.reduced[t] = p.sides.rx[plain[t]]
    for t in range(first[begin], first[end]):
        i = bound[t].row
        p.reduced[bound[t].node] += (
            bound[t].entry * bound[t].weight * (p.sides.rp[i] + p.sides.d[i])
        )
    return 0


cdef double recover_variables(void* context, int begin, int end) noexcept nogil:
    cdef Passage p = (<Passage*> context)[0]
    cdef const int* plain = (<ReducedSystem> p.system).nodes.plain
    cdef const int* first = (<ReducedSystem> p.system).nodes.folded_start
    cdef const Bound* bound = (<ReducedSystem> p.system).bound
    cdef double* dz = p.step + (<ReducedSystem> p.system).nodes.form.n
    cdef double* ds = dz + (<ReducedSystem> p.system).nodes.form.m
    cdef int t, i
    for t in range(begin, end):
        p.step[plain[t]] = p.reduced[t]
    for t in range(first[begin], first[end]):
        i = bound[t].row
        ds[i] = p.sides.rp[i] - bound[t].entry * p.reduced[bound[t].node]
        dz[i] = -bound[t].weight * (ds[i] + p.sides.d[i])
    return 0


cdef double condense_rows(void* context, int begin, int end) noexcept nogil:
    cdef Passage p = (<Passage*> context)[0]
    cdef const int* kept = (<ReducedSystem> p.system).nodes.kept
    cdef double* rhs = p.reduced + (<ReducedSystem> p.system).nodes.plain_count
    cdef int t
    for t in range(begin, end):
        rhs[t] = p.sides.rp[kept[t]] + p.sides.d[kept[t]]
    return 0


cdef double recover_rows(void* context, int begin, int end) noexcept nogil:
    cdef Passage p = (<Passage*> context)[0]
    cdef const int* kept = (<ReducedSystem> p.system).nodes.kept
    cdef const double* solution = p.reduced + (<ReducedSystem> p.system).nodes.plain_count
    cdef const double* scaling = (<ReducedSystem> p.system).row_scaling
    cdef double* dz = p.step + (<ReducedSystem> p.system).nodes.form.n
    cdef double* ds = dz + (<ReducedSystem> p.system).nodes.form.m
    cdef int t, equalities = (<ReducedSystem> p.system).nodes.form.cones.equalities
    for t in range(begin, min(end, equalities)):
        dz[t], ds[t] = solution[t], 0
    for t in range(max(begin, equalities), end):
        dz[kept[t]] = solution[t]
        ds[kept[t]] = -p.sides.d[kept[t]] - scaling[t - equalities] * solution[t]
    return 0


cdef double condense_cones(void* context, int begin, int end) noexcept nogil:
    cdef Passage p = (<Passage*> context)[0]
    cdef const double* factors = (<ReducedSystem> p.system).factors
    cdef const Block* block
    cdef View view
    cdef int k
    for k in range(begin, end):
        block = (<ReducedSystem> p.system).nodes.block + k
        view = view_of(<ReducedSystem> p.system, block, p.sides, p.step, p.reduced)
        if block.treatment == LOW_RANK:
            condense_low_rank(<ReducedSystem> p.system, block, &view)
        elif block.treatment != FACTORED:
            condense_condensed(<ReducedSystem> p.system, k, &view, p.reduced)
        elif block.size == 3:  # a constant size lets the compiler unroll the common case
            condense_factored(3, block.on_variables, factors + block.factors, &view)
        else:
            condense_factored(block.size, block.on_variables, factors + block.factors, &view)
    return 0


cdef double recover_cones(void* context, int begin, int end) noexcept nogil:
    cdef Passage p = (<Passage*> context)[0]
    cdef const double* factors = (<ReducedSystem> p.system).factors
    cdef const Block* block
    cdef View view
    cdef int i, k
    for k in range(begin, end):
        block = (<ReducedSystem> p.system).nodes.block + k
        view = view_of(<ReducedSystem> p.system, block, p.sides, p.step, p.reduced)
        if block.treatment == LOW_RANK:
            recover_low_rank(<ReducedSystem> p.system, block, &view)
        elif block.treatment != FACTORED:
            recover_condensed(<ReducedSystem> p.system, k, &view, p.reduced)
        elif block.size == 3:
            recover_factored(3, block.on_variables, factors + block.factors, &view)
        else:
            recover_factored(block.size, block.on_variables, factors + block.factors, &view)
        if block.on_variables:
            for i in range(block.size):  # dx holds y so far
                view.dx[view.variable[i]] /= view.entry[i]
    return 0


cdef inline void condense_factored(
    int n, bint on_variables, const double* w, const View* view
) noexcept nogil:
    # The unknown is W dz, or else W^-T y = W dz + W^-T g.
    cdef const double* w_inverse_transposed = w + n * n
    cdef double total
    cdef int r, i
    for r in range(n):
        total = 0
        for i in range(n):
            total += w_inverse_transposed[r * n + i] * (view.rp[i] + view.d[i])
        view.own[r] = total
    if on_variables:
        for i in range(n):
            view.ds[i] = view.own[i]
            view.dz[i] = view.rx[view.variable[i]] / view.entry[i]
        for r in range(n):
            total = 0
            for i in range(n):
                total += w[r * n + i] * view.dz[i]
            view.own[r] += total


cdef inline void recover_factored(
    int n, bint on_variables, const double* w, const View* view
) noexcept nogil:
    cdef const double* w_inverse_transposed = w + n * n
    cdef double primal, dual
    cdef int r, i
    for i in range(n):
        primal = dual = 0
        for r in range(n):
            primal += w[r * n + i] * view.own[r]
            dual += w_inverse_transposed[r * n + i] * (
                view.own[r] - view.ds[r] if on_variables else view.own[r]
            )
        view.dz[i] = dual
        if on_variables:
            view.dx[view.variable[i]] = primal
        else:
            view.ds[i] = -view.d[i] - primal
    if on_variables:
        for i in range(n):
            view.ds[i] = view.rp[i] - view.dx[view.variable[i]]


cdef inline const double* low_rank_terms(ReducedSystem system, const Block* block) noexcept nogil:
    """u, followed by v."""
    return system.matrix.edges.value + system.matrix.edges.start[block.node + block.size]


cdef void condense_low_rank(
    ReducedSystem system, const Block* block, const View* view
) noexcept nogil:
    cdef const double* diagonal = system.matrix.diagonal + block.node
    cdef const double* u = low_rank_terms(system, block)
    cdef int i, n = block.size
    for i in range(n):
        view.own[i] = view.rp[i] + view.d[i]
    view.own[n] = view.own[n + 1] = 0
    if block.on_variables:
        view.own[n], view.own[n + 1] = dot(n, u, view.own), dot(n, u + n, view.own)
        for i in range(n):
            view.own[i] = diagonal[i] * view.own[i] + view.rx[view.variable[i]] / view.entry[i]


cdef void recover_low_rank(
    ReducedSystem system, const Block* block, const View* view
) noexcept nogil:
    # The last two unknowns stand in for the products with u and v. Forming those afresh would
    # magnify the rounding in the solution by the largest eigenvalue of H.
    cdef const double* diagonal = system.matrix.diagonal + block.node
    cdef const double* u = low_rank_terms(system, block)
    cdef int i, n = block.size
    cdef double low_rank
    for i in range(n):
        low_rank = u[i] * view.own[n] + u[n + i] * view.own[n + 1]
        if block.on_variables:
            view.dx[view.variable[i]] = view.own[i]
            view.ds[i] = view.rp[i] - view.own[i]
            view.dz[i] = low_rank - diagonal[i] * (view.ds[i] + view.d[i])
        else:
            view.dz[i] = view.own[i]
            view.ds[i] = low_rank + diagonal[i] * view.own[i] - view.d[i]


cdef inline bint holds_image(ReducedSystem system, int k) noexcept nogil:
    """Whether, for CONDENSED cone k on rows, d holds H^-1 d."""
    return system.cones.matrices.block[matrix_number(system, k)].by_hkm


cdef void condense_condensed(
    ReducedSystem system, int k, const View* view, double* rhs
) noexcept nogil:
    cdef const Block* block = system.nodes.block + k
    cdef const int* support = system.nodes.support + block.support
    cdef const int* start = system.coupling.start + block.row
    cdef int i, p, matrix = matrix_number(system, k)
    if block.on_variables:  # the rows lose G'(g + M (rx / a - C g))
        for i in range(block.size):
            view.ds[i] = view.rx[view.variable[i]] / view.entry[i]
        for i in range(block.size if block.is_curved else 0):
            view.ds[i] -= row_curvature(system.nodes.form, block.row + i) * (view.rp[i] + view.d[i])
        system.cones.matrices.apply_to_residual(matrix, view.ds, view.dz)
        for i in range(block.size):
            view.dz[i] = -(view.dz[i] + view.rp[i] + view.d[i])
    elif holds_image(system, k):  # the variables gain G'H^-1 g
        system.cones.matrices.apply_to_residual(matrix, view.rp, view.dz)
        axpy(block.size, 1, view.d, view.dz)
    else:
        combine(block.size, 1, view.rp, 1, view.d, view.ds)
        system.cones.matrices.apply(matrix, view.ds, view.dz)
    for i in range(block.size):
        for p in range(start[i], start[i + 1]):
            rhs[support[system.coupling.index[p]]] += system.coupling.value[p] * view.dz[i]


cdef void recover_condensed(
    ReducedSystem system, int k, const View* view, const double* solution
) noexcept nogil:
    cdef const Block* block = system.nodes.block + k
    cdef const int* support = system.nodes.support + block.support
    cdef double* reached = system.clique  # free between assemblies
    cdef int i, matrix = matrix_number(system, k)
    for i in range(block.reach):
        reached[i] = solution[support[i]]
    if block.on_variables:
        for i in range(block.size):  # ds holds rx / a - C g
            view.dz[i] = view.ds[i] - row_product(system.coupling, block.row + i, reached)
        system.cones.matrices.apply(matrix, view.dz, view.ds)
        for i in range(block.size if block.is_curved else 0):
            view.dz[i] -= row_curvature(system.nodes.form, block.row + i) * view.ds[i]
        for i in range(block.size):
            view.ds[i] = -view.d[i] - view.ds[i]
            view.dx[view.variable[i]] = view.rp[i] - view.ds[i]
    elif holds_image(system, k):
        for i in range(block.size):
            view.ds[i] = view.rp[i] - row_product(system.coupling, block.row + i, reached)
        system.cones.matrices.apply(matrix, view.ds, view.dz)
        combine(block.size, -1, view.d, -1, view.dz, view.dz)
    else:
        for i in range(block.size):
            view.ds[i] = row_product(system.coupling, block.row + i, reached) - (
                view.rp[i] + view.d[i]
            )
        system.cones.matrices.apply(matrix, view.ds, view.dz)
        combine(block.size, -1, view.d, -1, view.ds, view.ds)
