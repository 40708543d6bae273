"""Semidefinite cones, with the Nesterov-Todd scaling of Todd, Toh and Tutuncu (1998).

With S = smat(s) and Z = smat(z), one matrix R makes both diagonal:

    R'Z R = R^-1 S R^-T = diag(lambda).

So W takes X to R'X R, and H takes X to G X G with G = R R'.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_SQRT1_2, M_SQRT2, fabs, isnan, sqrt

from ..form cimport ConeLayout
from ..linalg.vector cimport axpy, copy, dot, fill, norm_inf, scale
from .cones cimport Cones, recentering
from .congruence cimport arrange, write_products, write_transformed
from .matrices cimport (
    cholesky,
    mirror,
    multiply,
    multiply_lower,
    multiply_triangular,
    pack,
    pack_congruence,
    solve_triangular,
    unpack,
)
from .smoothing cimport smoothed

# G X G in one go can be wrong by eps cond(G)^2, measured in the scaled space; through R, at twice
# the cost, by eps cond(G). Up to this condition the first is still accurate enough for a step.
cdef double MILD_CONDITION = 1e6

cdef enum:
    NEITHER = -1


@cython.final
cdef class SemidefiniteCones(SymmetricCones):
    def __init__(self, ConeLayout layout not None, int first, int count):
        Cones.__init__(self, layout, first, count)
        cdef Block* block
        cdef Py_ssize_t k, n, largest = 0
        self.block = <Block*> self.memory.allocate(count, sizeof(Block))
        for k in range(count):
            block = self.block + k
            block.row, block.size = self.start[k], self.start[k + 1] - self.start[k]
            n = block.order = <int> sqrt(2.0 * block.size)
            block.root_s = self.memory.doubles(5 * n * n + n)
            block.root_z, block.R = block.root_s + n * n, block.root_s + 2 * n * n
            block.R_inverse_transposed = block.R + n * n
            block.weight, block.lam = block.R + 2 * n * n, block.R + 3 * n * n
            self.degree += n
            largest = max(largest, n)
        self.eigensolver, self.search = Eigensolver(largest), BoundarySearch(largest)
        n = largest * largest
        self.X, self.values = self.memory.doubles(4 * n), self.memory.doubles(largest)
        self.Y, self.U, self.V = self.X + n, self.X + 2 * n, self.X + 3 * n

    cdef void write_center(self, double* out) noexcept nogil:
        cdef int k
        for k in range(self.count):
            write_identity(self.block + k, out + self.start[k])

    cdef double violation(self, const double* v, const double* size) noexcept nogil:
        cdef const Block* block
        cdef double unit, least, worst = 0
        cdef int k
        for k in range(self.count):
            block = self.block + k
            unit = 1 + norm_inf(block.size, size + block.row)
            write_identity(block, self.Y)
            if cholesky(block.order, v + block.row, worst * unit, self.Y, self.X):
                continue
            unpack(block.order, v + block.row, self.X)
            least = self.eigensolver.least(block.order, self.X, self.values)
            if isnan(least):
                return INFINITY
            worst = max(worst, -least / unit)
        return worst

    cdef void mark_faults(
        self, const double* v, const double* room, bint dual, int* is_fault
    ) noexcept nogil:
        cdef int k, row
        for k in range(self.count):
            row = self.start[k]
            self.mark_matrix_faults(self.block[k].order, v + row, room + row, is_fault + row)

    cdef void mark_matrix_faults(
        self, Py_ssize_t n, const double* v, const double* room, int* is_fault
    ) noexcept nogil:
        """Eliminate with the diagonal raised by its room. An index without a pivot is at fault."""
        cdef double* X = self.X
        cdef double* is_lost = self.values
        cdef Py_ssize_t i, j, p = 0
        unpack(n, v, X)
        for j in range(n):
            X[j * n + j] += room[p]
            p += n - j
        for j in range(n):
            is_lost[j] = not X[j * n + j] > 0
            for i in range(n if is_lost[j] else j + 1, n):
                axpy(n - i, -X[j * n + i] / X[j * n + j], X + j * n + i, X + i * n + i)
        p = 0
        for j in range(n):
            for i in range(j, n):
                if is_lost[i] or is_lost[j]:
                    is_fault[p] |= not fabs(v[p]) <= room[p]
                p += 1

    cdef void smooth(self, double* s, double* z, double mu) noexcept nogil:
        cdef const Block* block
        cdef int k, j
        for k in range(self.count):
            block = self.block + k
            axpy(block.size, -1, z + block.row, s + block.row)
            unpack(block.order, s + block.row, self.V)
            self.eigensolver.decompose(block.order, self.V, self.values)
            for j in range(block.order):
                self.values[j] = smoothed(self.values[j], mu)
            self.compose(block.order)
            pack(block.order, self.X, s + block.row)
            for j in range(block.order):
                self.values[j] = mu / self.values[j]
            self.compose(block.order)
            pack(block.order, self.X, z + block.row)

    cdef void compose(self, Py_ssize_t n) noexcept nogil:
        """The lower triangle of X = V diag(values) V'."""
        cdef Py_ssize_t j
        for j in range(n):
            scale(n, self.values[j], self.V + j * n, self.U + j * n)
        multiply_lower(b"N", b"T", n, self.U, self.V, self.X)

    cdef bint set_scaling(self, const double* s, const double* z) noexcept nogil:
        cdef int k
        self.s, self.z = s, z
        for k in range(self.count):
            if not self.scale_block(self.block + k, s + self.start[k], z + self.start[k]):
                return False
        return True

    cdef bint scale_block(self, Block* block, const double* s, const double* z) noexcept nogil:
        # With L L' = S and L'Z L = Q diag(lambda)^2 Q':  R = L Q diag(lambda)^-1/2. Near the
        # central path L'Z L is well conditioned, so singular values would be no more accurate.
        cdef Py_ssize_t j, n = block.order
        cdef double* Q = block.R
        if not (cholesky(n, s, 0, s, block.root_s) and cholesky(n, z, 0, z, block.root_z)):
            return False
        copy(n * n, block.root_s, self.X)
        multiply_triangular(b"T", n, block.root_z, self.X)
        multiply_lower(b"T", b"N", n, self.X, self.X, Q)
        if not self.eigensolver.decompose(n, Q, block.lam):
            return False
        cdef double noise = DBL_EPSILON * norm_inf(n, block.lam)
        for j in range(n):
            block.lam[j] = sqrt(block.lam[j] if block.lam[j] > 0 else noise)
            scale(n, sqrt(block.lam[j]), Q + j * n, block.R_inverse_transposed + j * n)
            scale(n, 1 / sqrt(block.lam[j]), Q + j * n, block.R + j * n)
        multiply_triangular(b"N", n, block.root_s, block.R)
        solve_triangular(b"T", n, n, block.root_s, block.R_inverse_transposed)
        block.weight_is_inverse = NEITHER
        block.is_mild = MILD_CONDITION >= (
            longest_column(n, block.R) * longest_column(n, block.R_inverse_transposed)
        )
        return True

    cdef void write_factors(self, int k, double* w, double* w_inverse_transposed) noexcept nogil:
        cdef const Block* block = self.block + k
        write_kronecker(block.order, block.R, w)
        write_kronecker(block.order, block.R_inverse_transposed, w_inverse_transposed)

    cdef void apply(self, int k, bint inverse, const double* v, double* out) noexcept nogil:
        cdef Block* block = self.block + k
        cdef const double* factor = block.R_inverse_transposed if inverse else block.R
        cdef int n = block.order
        if is_zero(block.size, v):
            fill(block.size, 0, out)
            return
        unpack(n, v, self.X)
        if block.is_mild:
            pack_congruence(n, weight_of(block, inverse), self.X, self.Y, out)
        else:
            multiply(b"N", b"N", n, self.X, factor, self.Y)
            multiply_lower(b"T", b"N", n, factor, self.Y, self.X)
            mirror(n, self.X)
            pack_congruence(n, factor, self.X, self.Y, out)

    cdef int set_operands(self, int k, SparseMatrix operands) except -1:
        return arrange(&self.block[k].operands, self.block[k].order, operands, self.memory)

    cdef void write_congruence(self, int k, bint inverse, double* out) noexcept nogil:
        write_products(&self.block[k].operands, weight_of(self.block + k, inverse), self.X, out)

    cdef void write_scaled_operands(self, int k, bint inverse, double** out) noexcept nogil:
        cdef const Block* block = self.block + k
        cdef const double* factor = block.R_inverse_transposed if inverse else block.R
        cdef Py_ssize_t i, j, n = block.order
        for j in range(n):
            for i in range(n):
                self.V[i * n + j] = factor[j * n + i]
        write_transformed(&block.operands, self.V, self.X, out)

    cdef void write_aim(
        self, double target, const double* ds, const double* dz, double* d
    ) noexcept nogil:
        # lambda o (W^-T ds + W dz) = target I - lambda o lambda - (W^-T ds_a) o (W dz_a)
        cdef const Block* block
        cdef Py_ssize_t k, j, n
        for k in range(self.count):
            block, n = self.block + k, self.block[k].order
            if ds == NULL:
                fill(n * n, 0, self.X)
            else:
                self.scale_product(block, ds + block.row, dz + block.row)
            for j in range(n):
                self.X[j * n + j] -= target
            self.unscale_products(block, d + block.row)
            axpy(block.size, 1, self.s + block.row, d + block.row)

    cdef void scale_product(
        self, const Block* block, const double* s, const double* z
    ) noexcept nogil:
        """The lower triangle of X = (W^-T s) o (W z), the symmetric part of R^-1 S Z R."""
        cdef Py_ssize_t i, j, n = block.order
        unpack(n, s, self.X)
        multiply(b"N", b"N", n, self.X, block.R_inverse_transposed, self.U)
        unpack(n, z, self.X)
        multiply(b"N", b"N", n, self.X, block.R, self.V)
        multiply(b"T", b"N", n, self.U, self.V, self.X)
        for j in range(n):
            for i in range(j + 1, n):
                self.X[j * n + i] = (self.X[j * n + i] + self.X[i * n + j]) / 2

    cdef void unscale_products(self, const Block* block, double* d) noexcept nogil:
        """Turn a change X of the complementarity products into the change W'(X / lambda) of d."""
        cdef Py_ssize_t i, j, n = block.order
        for j in range(n):
            for i in range(j, n):
                self.X[j * n + i] *= 2 / (block.lam[i] + block.lam[j])
        mirror(n, self.X)
        pack_congruence(n, block.R, self.X, self.Y, d)

    cdef double max_step(self, const double* ds, const double* dz, double limit) noexcept nogil:
        cdef const Block* block
        cdef int k, row
        for k in range(self.count):
            block, row = self.block + k, self.start[k]
            limit = self.search.longest_step(
                block.order, block.root_s, self.s + row, ds + row, limit
            )
            limit = self.search.longest_step(
                block.order, block.root_z, self.z + row, dz + row, limit
            )
        return limit

    cdef void write_recentering(
        self, const double* ds, const double* dz, double step, double low, double high, double* d
    ) noexcept nogil:
        cdef const Block* block
        cdef Py_ssize_t k, i, n, row
        for k in range(self.count):
            block, n, row = self.block + k, self.block[k].order, self.start[k]
            for i in range(block.size):
                d[row + i] = self.s[row + i] + step * ds[row + i]
                self.Y[i] = self.z[row + i] + step * dz[row + i]
            self.scale_product(block, d + row, self.Y)
            copy(n * n, self.X, self.V)
            fill(block.size, 0, d + row)
            if not self.eigensolver.decompose(n, self.V, self.values):
                continue
            for i in range(n):
                self.values[i] = recentering(self.values[i], low, high)
            if not is_zero(n, self.values):
                self.compose(n)
                self.unscale_products(block, d + row)

    cdef void write_spectrum(self, double* values) noexcept nogil:
        cdef int k
        for k in range(self.count):
            copy(self.block[k].order, self.block[k].lam, values)
            values += self.block[k].order

    cdef bint write_spectrum_after(
        self, const double* ds, const double* dz, double step, double* values
    ) noexcept nogil:
        # Their squares are the eigenvalues of L'Z L, as in `scale_block`.
        cdef int k, j, n, row
        for k in range(self.count):
            n, row = self.block[k].order, self.start[k]
            if not (
                cholesky(n, self.s + row, step, ds + row, self.X)
                and cholesky(n, self.z + row, step, dz + row, self.Y)
            ):
                return False
            multiply_triangular(b"T", n, self.Y, self.X)
            multiply_lower(b"T", b"N", n, self.X, self.X, self.Y)
            if not self.eigensolver.least(n, self.Y, values) > 0:
                return False
            for j in range(n):
                values[j] = sqrt(values[j])
            values += n
        return True

    cdef void write_spectral_aim(self, const double* values, double* d) noexcept nogil:
        cdef Py_ssize_t k, j, n
        for k in range(self.count):
            n = self.block[k].order
            fill(n * n, 0, self.X)
            for j in range(n):
                self.X[j * n + j] = values[j]
            pack_congruence(n, self.block[k].R, self.X, self.Y, d + self.start[k])
            values += n


cdef bint is_zero(int n, const double* v) noexcept nogil:
    cdef int i
    for i in range(n):
        if v[i] != 0:
            return False
    return True


cdef double longest_column(Py_ssize_t n, const double* R) noexcept nogil:
    """Its squared norm, which is within a factor n of the norm of R R'."""
    cdef double longest = 0
    cdef Py_ssize_t j
    for j in range(n):
        longest = max(longest, dot(n, R + j * n, R + j * n))
    return longest


cdef void write_identity(const Block* block, double* v) noexcept nogil:
    cdef int j
    fill(block.size, 0, v)
    for j in range(block.order):
        v[0] = 1
        v += block.order - j


cdef const double* weight_of(Block* block, bint inverse) noexcept nogil:
    """G, or its inverse."""
    cdef const double* factor = block.R_inverse_transposed if inverse else block.R
    if block.weight_is_inverse != <int> inverse:
        multiply_lower(b"N", b"T", block.order, factor, factor, block.weight)
        mirror(block.order, block.weight)
        block.weight_is_inverse = inverse
    return block.weight


cdef void write_kronecker(int n, const double* R, double* out) noexcept nogil:
    """The matrix, by rows, that takes svec(X) to svec(R'X R)."""
    cdef const double* u
    cdef const double* v
    cdef double factor
    cdef int a, b, i, j
    for b in range(n):
        for a in range(b, n):
            u, v, factor = R + a * n, R + b * n, 1 if a == b else M_SQRT2
            for j in range(n):
                out[0] = factor * u[j] * v[j]
                for i in range(j + 1, n):
                    out[i - j] = factor * M_SQRT1_2 * (u[i] * v[j] + u[j] * v[i])
                out += n - j
