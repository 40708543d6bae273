"""The updates that a supernode fetches from its descendants.

Tiny ones take plain loops, and the others a vector kernel. Thin ones that cover most of the
supernode are first gathered in batches. Threads share a supernode by its rows, so each entry sees
the same operations in the same order, however many they are.
"""

cimport cython
from libc.math cimport fabs, sqrt

from ..team cimport largest_team, run_tasks, team_size
from .simd cimport OVERRUN, Product, kernels, product_work
from .supernodes cimport locate_rows, true_row
from .vector cimport fill

cdef enum:
    # Multiplications from which the vector kernel repays its start.
    KERNEL_WORK = 64
    # Descendants up to this wide leave the kernel little but its stores, so they are batched.
    THIN_WIDTH = 8
    BATCH_WIDTH = 96
    # A batch multiplies zeros too: an update joins if it covers 1 / BATCH_WASTE of the ancestor.
    BATCH_WASTE = 6
    # Each task packs an update's columns again, so it needs this many rows and multiplications.
    PIECE_ROWS = 32
    PIECE_WORK = 30000
    # Tall panels get up to this many tasks for each thread, of at least this many rows.
    MOST_PIECES = 3
    AMPLE_ROWS = 256


@cython.final
cdef class Updates:
    def __init__(self, Supernodes structure not None):
        """The maker sets `values` and `pivots`."""
        cdef Py_ssize_t tallest = structure.tallest + OVERRUN, widest = structure.widest
        cdef Desk* desk
        cdef int member
        self.structure, self.memory = structure, Memory()
        self.members = largest_team() if structure.parts else 1
        cdef int batch_width = BATCH_WIDTH if widest >= THIN_WIDTH else 0
        self.stride = product_work(widest, max(widest, batch_width))
        self.work = self.memory.doubles(self.members * self.stride)
        self.position = self.memory.ints(structure.extent)
        self.desk = <Desk*> self.memory.allocate(self.members, sizeof(Desk))
        for member in range(self.members):
            desk = self.desk + member
            desk.work = self.work + member * self.stride
            desk.mass, desk.relative = self.memory.doubles(tallest), self.memory.ints(tallest)
            desk.batch = self.memory.doubles(tallest * batch_width)
            desk.batch_pivots = self.memory.doubles(batch_width)

    cdef void fetch(self, int k, int member) noexcept nogil:
        cdef const Supernode* target = self.structure.supernode + k
        locate_rows(target, self.structure.rows, self.position)
        cdef int pieces = self.count_pieces(k)
        if pieces > 1:
            self.shared, self.pieces = k, pieces
            run_tasks(pieces, fetch_piece, <void*> self, self.members)
        else:
            self.fetch_rows(k, 0, target.width + target.below, self.desk + member)

    cdef int count_pieces(self, int k) noexcept nogil:
        cdef const Supernode* source
        cdef const Update* update
        cdef int p, height = self.structure.supernode[k].width + self.structure.supernode[k].below
        cdef double work = 0
        if height < 2 * PIECE_ROWS or k < self.structure.part_start[self.structure.parts]:
            return 1
        cdef int threads = team_size()
        if threads == 1:
            return 1
        for p in range(self.structure.update_start[k], self.structure.update_start[k + 1]):
            update = self.structure.updates + p
            source = self.structure.supernode + update.source
            work += (source.below - update.skipped) * (source.width + 8.0) * update.count
        threads *= max(1, min(height // (AMPLE_ROWS * threads), MOST_PIECES))
        return <int> min(threads, height // PIECE_ROWS, work / PIECE_WORK)

    cdef void fetch_rows(self, int k, int begin, int end, Desk* desk) noexcept nogil:
        cdef const int* start = self.structure.update_start + k
        cdef int p
        desk.target, desk.begin, desk.end = self.structure.supernode + k, begin, end
        cdef bint is_crowded = min(start[1] - start[0], desk.target.width) >= THIN_WIDTH
        cdef bint is_whole = end - begin == desk.target.width + desk.target.below
        cdef const Update* update
        cdef const Supernode* source
        for p in range(start[0], start[1]):
            update = self.structure.updates + p
            source = self.structure.supernode + update.source
            if is_whole and source.width == 1 and not (
                is_crowded and is_worth_batching(source, update, desk.target)
            ):
                subtract_column(self, source, update, desk)
            else:
                self.subtract(update, is_crowded, desk)
        self.flush_batch(desk)

    cdef inline void locate(self, const int* rows, int begin, int end, Desk* desk) noexcept nogil:
        """In the target's panel. A target in a part knows the trunk's rows by the same aliases."""
        cdef const int* position = self.position
        cdef int* relative = desk.relative
        cdef int i, parts = self.structure.parts
        if parts and desk.target >= self.structure.supernode + self.structure.part_start[parts]:
            for i in range(begin, end):
                relative[i] = position[true_row(self.structure, rows[i])]
        else:
            for i in range(begin, end):
                relative[i] = position[rows[i]]

    cdef inline int first_from(self, const int* rows, int count, int place) noexcept nogil:
        """The first of these rows that lies at or below that place of a panel in the trunk."""
        cdef int middle, low = 0
        while low < count:
            middle = (low + count) // 2
            if self.position[true_row(self.structure, rows[middle])] < place:
                low = middle + 1
            else:
                count = middle
        return low

    cdef void subtract(self, const Update* update, bint is_crowded, Desk* desk) noexcept nogil:
        cdef const Supernode* target = desk.target
        cdef const Supernode* s = self.structure.supernode + update.source
        cdef const int* rows = self.structure.rows + s.rows + update.skipped
        cdef const double* a = self.values + s.panel + s.width + update.skipped
        cdef const double* d = self.pivots.value + s.first
        cdef double* mass = self.pivots.mass + target.first
        cdef int* relative = desk.relative
        cdef int i, j, count = update.count, height = s.below - update.skipped
        cdef int lda = s.width + s.below, ldc = target.width + target.below
        cdef int first = 0, end = height
        if desk.begin > 0:
            first = self.first_from(rows, height, desk.begin)
        if desk.end < ldc:
            end = self.first_from(rows, height, desk.end)
        cdef Py_ssize_t area = <Py_ssize_t> height * count
        cdef bint is_batched = is_crowded and is_worth_batching(s, update, target)
        if first == end and not is_batched:
            return
        self.locate(rows, 0, min(count, first), desk)
        self.locate(rows, first, end, desk)

        cdef int diagonals = min(count, end) - first
        if s.width == 1:
            for i in range(first, first + diagonals):
                mass[relative[i]] += a[i] * a[i] * fabs(d[0])
        elif diagonals > 0:
            kernels.weigh_rows(diagonals, s.width, a + first, lda, d, desk.mass)
            for i in range(diagonals):
                mass[relative[first + i]] += desk.mass[i]

        cdef Product product
        count = min(count, end)
        if is_batched:
            self.add_to_batch(s, a, count, first, end, desk)
        elif s.width > 1 and area * s.width >= KERNEL_WORK:
            product.height, product.width, product.depth = end - first, count, s.width
            product.a, product.b, product.d, product.lda = a + first, a, d, lda
            product.row, product.column, product.offset = relative + first, relative, first
            product.c, product.ldc = self.values + target.panel, ldc
            kernels.subtract_product(&product, desk.work)
        else:
            for j in range(count):
                i = max(j, first)
                scatter_column(
                    end - i, s.width, a + i, a + j, lda, d, relative + i,
                    self.values + target.panel + relative[j] * ldc,
                )

    cdef void add_to_batch(
        self, const Supernode* source, const double* a, int count, int first, int end, Desk* desk
    ) noexcept nogil:
        cdef int j, i, height = desk.target.width + desk.target.below
        cdef double* out
        if desk.batch_width + source.width > BATCH_WIDTH:
            self.flush_batch(desk)
        for j in range(source.width):
            out = desk.batch + <Py_ssize_t> desk.batch_width * height
            fill(min(desk.target.width, desk.begin), 0, out)
            fill(desk.end - desk.begin, 0, out + desk.begin)
            for i in range(min(count, first)):
                out[desk.relative[i]] = a[i]
            for i in range(first, end):
                out[desk.relative[i]] = a[i]
            desk.batch_pivots[desk.batch_width] = self.pivots.value[source.first + j]
            desk.batch_width += 1
            a += source.width + source.below

    cdef void flush_batch(self, Desk* desk) noexcept nogil:
        cdef Product product
        if desk.batch_width == 0:
            return
        product.height, product.width = desk.end - desk.begin, min(desk.target.width, desk.end)
        product.depth, product.offset = desk.batch_width, desk.begin
        product.a, product.b, product.d = desk.batch + desk.begin, desk.batch, desk.batch_pivots
        product.row = product.column = NULL
        product.c = self.values + desk.target.panel + desk.begin
        product.lda = product.ldc = desk.target.width + desk.target.below
        kernels.subtract_product(&product, desk.work)
        desk.batch_width = 0


cdef inline bint is_worth_batching(
    const Supernode* source, const Update* update, const Supernode* target
) noexcept nogil:
    cdef Py_ssize_t area = <Py_ssize_t> (source.below - update.skipped) * update.count
    return source.width <= THIN_WIDTH and (
        BATCH_WASTE * area >= <Py_ssize_t> target.width * (target.width + target.below)
    )


cdef inline void subtract_column(
    Updates updates, const Supernode* source, const Update* update, Desk* desk
) noexcept nogil:
    """`subtract` for one column and all rows, which is too little work to repay its choices."""
    cdef const double* a = updates.values + source.panel + 1 + update.skipped
    cdef const int* relative = desk.relative
    cdef double* mass = updates.pivots.mass + desk.target.first
    cdef double* panel = updates.values + desk.target.panel
    cdef double* out
    cdef double factor, d = updates.pivots.value[source.first]
    cdef Py_ssize_t i, j, height = source.below - update.skipped
    cdef Py_ssize_t ldc = desk.target.width + desk.target.below
    updates.locate(updates.structure.rows + source.rows + update.skipped, 0, height, desk)
    for j in range(update.count):
        mass[relative[j]] += a[j] * a[j] * fabs(d)
        factor, out = a[j] * d, panel + relative[j] * ldc
        for i in range(j, height):
            out[relative[i]] -= factor * a[i]


cdef void fetch_piece(void* context, int task, int member) noexcept nogil:
    cdef int k = (<Updates> context).shared, pieces = (<Updates> context).pieces
    cdef const Supernode* s = (<Updates> context).structure.supernode + k
    (<Updates> context).fetch_rows(
        k, row_at(s, <double> task / pieces), row_at(s, (task + 1.0) / pieces),
        (<Updates> context).desk + member,
    )


cdef inline int row_at(const Supernode* s, double share) noexcept nogil:
    """The row above which this share of the panel's trapezoid lies."""
    cdef double rows = share * (s.below + s.width / 2.0)
    return <int> (0.5 + (sqrt(2 * rows * s.width) if 2 * rows < s.width else rows + s.width / 2.0))
