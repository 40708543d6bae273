"""Right-hand sides into the reduced Newton system, and solutions out of it.

With g = rp + d, a cone's rows say  G dx - H dz = g.  If it owns its variables, each row is
a x_j + s = b; then y = a dx_j is its unknown, and  H^-1 (y - g) = dz = rx_j / a - G dz_linear.
"""

from ..linalg.sparse cimport row_product
from ..linalg.vector cimport dot
from .nodes cimport FACTORED, LOW_RANK, Block
from .system cimport matrix_number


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


cdef void condense(ReducedSystem system, Sides sides, double* step, double* rhs) noexcept nogil:
    cdef const Block* block
    cdef View view
    cdef int t, i, k, plain_count = system.nodes.plain_count
    for t in range(plain_count):
        rhs[t] = sides.rx[system.nodes.plain[t]]
    for t in range(system.nodes.folded_count):
        i = system.nodes.folded[t]
        rhs[system.bound_node[t]] += (
            system.bound_entry[t] * system.bound_weight[t] * (sides.rp[i] + sides.d[i])
        )
    for t in range(system.nodes.kept_count):
        i = system.nodes.kept[t]
        rhs[plain_count + t] = sides.rp[i] + sides.d[i]
    for k in range(system.nodes.form.cones.count):
        block = system.nodes.block + k
        view = view_of(system, block, sides, step, rhs)
        if block.treatment == LOW_RANK:
            condense_low_rank(system, block, &view)
        elif block.treatment != FACTORED:
            condense_condensed(system, k, &view, rhs)
        elif block.size == 3:  # a constant size lets the compiler unroll the common case
            condense_factored(3, block.on_variables, system.factors + block.factors, &view)
        else:
            condense_factored(block.size, block.on_variables, system.factors + block.factors, &view)


cdef void recover(
    ReducedSystem system, Sides sides, const double* solution, double* step
) noexcept nogil:
    cdef const Block* block
    cdef View view
    cdef double* dz = step + system.nodes.form.n
    cdef double* ds = dz + system.nodes.form.m
    cdef int t, i, k, plain_count = system.nodes.plain_count
    cdef int equalities = system.nodes.form.cones.equalities
    for t in range(plain_count):
        step[system.nodes.plain[t]] = solution[t]
    for t in range(system.nodes.folded_count):
        i = system.nodes.folded[t]
        ds[i] = sides.rp[i] - system.bound_entry[t] * solution[system.bound_node[t]]
        dz[i] = -system.bound_weight[t] * (ds[i] + sides.d[i])
    for i in range(equalities):
        dz[i], ds[i] = solution[plain_count + i], 0
    for t in range(equalities, system.nodes.kept_count):
        i = system.nodes.kept[t]
        dz[i] = solution[plain_count + t]
        ds[i] = -sides.d[i] - system.cones.s[i] / system.cones.z[i] * dz[i]
    for k in range(system.nodes.form.cones.count):
        block = system.nodes.block + k
        view = view_of(system, block, sides, step, <double*> solution)
        if block.treatment == LOW_RANK:
            recover_low_rank(system, block, &view)
        elif block.treatment != FACTORED:
            recover_condensed(system, k, &view, solution)
        elif block.size == 3:
            recover_factored(3, block.on_variables, system.factors + block.factors, &view)
        else:
            recover_factored(block.size, block.on_variables, system.factors + block.factors, &view)
        if block.on_variables:
            for i in range(block.size):  # dx holds y so far
                view.dx[view.variable[i]] /= view.entry[i]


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


cdef void condense_condensed(
    ReducedSystem system, int k, const View* view, double* rhs
) noexcept nogil:
    cdef const Block* block = system.nodes.block + k
    cdef const int* support = system.nodes.support + block.support
    cdef const int* start = system.coupling.start + block.row
    cdef int i, p
    if block.on_variables:  # the rows lose G'(g + H rx / a)
        for i in range(block.size):
            view.ds[i] = view.rx[view.variable[i]] / view.entry[i]
        system.cones.matrices.apply(matrix_number(system, k), False, view.ds, view.dz)
        for i in range(block.size):
            view.dz[i] = -(view.dz[i] + view.rp[i] + view.d[i])
    else:  # the variables gain G'H^-1 g
        for i in range(block.size):
            view.ds[i] = view.rp[i] + view.d[i]
        system.cones.matrices.apply(matrix_number(system, k), True, view.ds, view.dz)
    for i in range(block.size):
        for p in range(start[i], start[i + 1]):
            rhs[support[system.coupling.index[p]]] += system.coupling.value[p] * view.dz[i]


cdef void recover_condensed(
    ReducedSystem system, int k, const View* view, const double* solution
) noexcept nogil:
    cdef const Block* block = system.nodes.block + k
    cdef const int* support = system.nodes.support + block.support
    cdef double* reached = system.clique  # free between assemblies
    cdef int i
    for i in range(block.reach):
        reached[i] = solution[support[i]]
    if block.on_variables:
        for i in range(block.size):  # ds holds rx / a
            view.dz[i] = view.ds[i] - row_product(system.coupling, block.row + i, reached)
        system.cones.matrices.apply(matrix_number(system, k), False, view.dz, view.ds)
        for i in range(block.size):
            view.ds[i] = -view.d[i] - view.ds[i]
            view.dx[view.variable[i]] = view.rp[i] - view.ds[i]
    else:
        for i in range(block.size):
            view.ds[i] = row_product(system.coupling, block.row + i, reached) - (
                view.rp[i] + view.d[i]
            )
        system.cones.matrices.apply(matrix_number(system, k), True, view.ds, view.dz)
        for i in range(block.size):
            view.ds[i] = -view.d[i] - view.ds[i]
