"""Positive semidefinite completion (Grone et al. 1984), as a Gram matrix Y Y' plus a diagonal.

Y has as many columns as the largest clique has vertices (Dancis 1992). From the roots down, each
clique adds its own rows to Y, given those of its overlap. This is a Cholesky factorization of the
clique that starts from the rows as they really are, so errors do not build up along the tree, and
no ill-conditioned overlap can push the result out of the cone.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_SQRT1_2, M_SQRT2, sqrt
from scipy.linalg.cython_blas cimport dsyrk, dtrsm
from scipy.linalg.cython_lapack cimport dgeqrf, dormqr, dpotrf

from ...linalg.blas cimport gemm
from ...linalg.vector cimport copy, dot, fill, fill_ints, norm_inf
from ...memory cimport checked_index
from .cliques cimport order_of
from .pattern cimport svec_place

# Each clique is kept definite by this share of its diagonal for each vertex of the largest one,
# which covers the rounding in Y Y'.
cdef double MARGIN = 4 * DBL_EPSILON
# Columns of Y Y' that are formed at a time, and room for LAPACK's blocks.
cdef int PANEL = 32
cdef int BLOCK_ROOM = 128


@cython.final
cdef class Completion:
    def __init__(self, Cliques cliques not None):
        cdef Py_ssize_t n = cliques.order, width = cliques.width
        cdef int k, p, last, root
        self.cliques, self.memory, self.eigensolver = cliques, Memory(), Eigensolver(width)
        self.given, self.unit = self.memory.doubles(cliques.length), self.memory.doubles(n)
        self.tree, self.is_live = self.memory.ints(n), self.memory.ints(n)
        self.diagonal, self.spare = self.memory.doubles(n), self.memory.doubles(n)
        self.vectors = self.memory.doubles(n * width)
        self.block = self.memory.doubles(max(width * width, n * min(n, PANEL)))
        self.basis = self.memory.doubles(width * width)
        self.coordinates = self.memory.doubles(width * width)
        self.live, self.values = self.memory.ints(width), self.memory.doubles(width)
        self.work_length = checked_index(width * min(width, BLOCK_ROOM))
        self.work = self.memory.doubles(self.work_length)
        fill(n, 1, self.unit)
        for k in range(cliques.count - 1, -1, -1):
            last = cliques.vertex[cliques.start[k + 1] - 1]  # of the overlap, if there is one
            root = k if cliques.parent[k] < 0 else self.tree[last]
            for p in range(cliques.start[k], cliques.start[k + 1]):
                self.tree[cliques.vertex[p]] = root

    cdef void complete(self, double* out) noexcept nogil:
        cdef int k
        self.cliques.spread(self.given)
        self.find_live()
        fill(self.cliques.order, INFINITY, self.spare)
        for k in range(self.cliques.count):
            self.limit_spare(k)
        fill(<Py_ssize_t> self.cliques.order * self.cliques.width, 0, self.vectors)
        for k in range(self.cliques.count - 1, -1, -1):
            self.place_vectors(k)
        self.is_unwritten = True
        if not self.defers:
            self.write(out)

    cdef void find_live(self) noexcept nogil:
        """A row of zeros stays one, since a certificate's zeros must be exact."""
        cdef const int* vertex
        cdef int k, i, j, e = 0
        fill_ints(self.cliques.order, False, self.is_live)
        for k in range(self.cliques.count):
            vertex = self.cliques.vertex + self.cliques.start[k]
            for j in range(order_of(self.cliques, k)):
                self.diagonal[vertex[j]] = self.given[e]
                for i in range(j, order_of(self.cliques, k)):
                    if self.given[e] != 0:
                        self.is_live[vertex[i]] = self.is_live[vertex[j]] = True
                    e += 1

    cdef int gather(self, int k, int* shared) noexcept nogil:
        """List clique k's live vertices in `live`, so many `shared` ones first, and put their
        matrix in `block`. Returns their number."""
        cdef const int* vertex = self.cliques.vertex + self.cliques.start[k]
        cdef const double* given = self.given + self.cliques.offset[k]
        cdef Py_ssize_t i, j, n = 0, order = order_of(self.cliques, k)
        shared[0] = 0
        for i in range(order - 1, -1, -1):
            if self.is_live[vertex[i]]:
                self.live[n], n = i, n + 1
                shared[0] += i >= self.cliques.own[k]
        for j in range(n):
            for i in range(j + 1):
                self.block[j * n + i] = self.block[i * n + j] = (
                    given[svec_place(order, self.live[i], self.live[j])]
                    * (1 if i == j else M_SQRT1_2)
                )
        for i in range(n):
            self.live[i] = vertex[self.live[i]]
        return n

    cdef void limit_spare(self, int k) noexcept nogil:
        """Lower `spare` to what leaves clique k definite; it is negative if that lacks something.

        A surplus is shared out in proportion to the diagonal, which suits any units. A lack may
        be large beside the smallest entries, so it is made up where that costs least.
        """
        cdef double norm = 0, margin = MARGIN * self.cliques.width
        cdef int i, v, shared = 0, n = self.gather(k, &shared)
        if n == 0:
            return
        cdef double least = self.least_eigenvalue(n, True, &norm)
        cdef bint is_relative = least > -margin
        if not is_relative:
            self.gather(k, &shared)
            least = self.least_eigenvalue(n, False, &norm)
        least = min(least, least / 2) - margin * norm
        for i in range(n):
            v = self.live[i]
            self.spare[v] = min(
                self.spare[v], least * self.diagonal[v] if is_relative else least / self.unit[v]
            )

    cdef double least_eigenvalue(self, int n, bint is_relative, double* norm) noexcept nogil:
        """Of `block` with a unit diagonal, or else in the given units. NaN if there is none."""
        cdef Py_ssize_t i, j
        for i in range(n):
            j = self.live[i]
            self.values[i] = 1 / sqrt(self.diagonal[j]) if is_relative else sqrt(self.unit[j])
        for j in range(n):
            for i in range(n):
                self.block[j * n + i] = self.block[j * n + i] * self.values[i] * self.values[j]
        norm[0] = norm_inf(<Py_ssize_t> n * n, self.block)
        return self.eigensolver.least(n, self.block, self.values)

    cdef void place_vectors(self, int k) noexcept nogil:
        """With Q R the vectors of the overlap U, those of the own vertices N are Q (B; T), where

            R'B = X[U, N],    T'T = X[N, N] - B'B.
        """
        cdef int shared = 0, n = self.gather(k, &shared), own = n - shared, failure = 0
        cdef int rank = self.cliques.width
        cdef Py_ssize_t j, step = n, width = rank
        cdef double one = 1, minus = -1
        cdef double* B = self.block + shared * step
        cdef double* T = B + shared
        if own == 0:
            return
        for j in range(own):
            T[j * step + j] -= self.spare[self.live[shared + j]]
        if shared > 0:
            for j in range(shared):
                copy(rank, self.vectors + self.live[j] * width, self.basis + j * width)
            dgeqrf(
                &rank, &shared, self.basis, &rank, self.values,
                self.work, &self.work_length, &failure,
            )
            dtrsm(b"L", b"U", b"T", b"N", &shared, &own, &one, self.basis, &rank, B, &n)
            dsyrk(b"U", b"T", &own, &shared, &minus, B, &n, &one, T, &n)
        dpotrf(b"U", &own, T, &n, &failure)
        fill(own * width, 0, self.coordinates)
        for j in range(own):  # Without T the result is wrong on the clique, which the referee sees.
            copy(shared if failure else shared + j + 1, B + j * step, self.coordinates + j * width)
        if shared > 0:
            dormqr(
                b"L", b"N", &rank, &own, &shared, self.basis, &rank, self.values,
                self.coordinates, &rank, self.work, &self.work_length, &failure,
            )
        for j in range(own):
            copy(rank, self.coordinates + j * width, self.vectors + self.live[shared + j] * width)

    cdef void write(self, double* out) noexcept nogil:
        cdef int rank = self.cliques.width, n = self.cliques.order, panel, first, i, j, tree
        cdef const double* vectors
        cdef const double* column
        for panel in range((n + PANEL - 1) // PANEL):
            first = panel * PANEL
            vectors = self.vectors + <Py_ssize_t> first * rank
            gemm(
                b"T", b"N", n - first, min(PANEL, n - first), rank, M_SQRT2,
                vectors, rank, vectors, rank, 0, self.block, n,
            )
            for j in range(first, min(first + PANEL, n)):
                column, tree = self.block + <Py_ssize_t> (j - first) * (n + 1), self.tree[j]
                for i in range(n - j):
                    out[i] = column[i] if self.tree[j + i] == tree else 0
                out[0] = self.diagonal_entry(j)
                out += n - j
        self.is_unwritten = False

    cdef void write_stack(self, double* stack) noexcept nogil:
        cdef Py_ssize_t rank = self.cliques.width
        cdef const int* vertex
        cdef double* out
        cdef int k, i, j
        for k in range(self.cliques.count):
            vertex = self.cliques.vertex + self.cliques.start[k]
            out = stack + self.cliques.offset[k]
            for j in range(self.cliques.own[k]):
                out[0] = self.diagonal_entry(vertex[j])
                for i in range(j + 1, order_of(self.cliques, k)):
                    out[i - j] = M_SQRT2 * dot(
                        rank, self.vectors + vertex[i] * rank, self.vectors + vertex[j] * rank
                    )
                out += order_of(self.cliques, k) - j

    cdef double diagonal_entry(self, int v) noexcept nogil:
        cdef Py_ssize_t rank = self.cliques.width
        cdef double square = dot(rank, self.vectors + v * rank, self.vectors + v * rank)
        return square + max(self.spare[v], MARGIN * rank * square) if self.is_live[v] else 0
