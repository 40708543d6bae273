"""Semidefinite cones, with the Nesterov-Todd scaling of Todd, Toh and Tutuncu (1998).

With S = smat(s) and Z = smat(z), one matrix R makes both diagonal:

    R'Z R = R^-1 S R^-T = diag(lambda).

So W takes X to R'X R, and H takes X to G X G with G = R R'. hkm.pyx has a cheaper scaling, for
as long as its accuracy serves.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_SQRT1_2, M_SQRT2, fabs, isnan, sqrt

from ..form cimport ConeLayout
from ..linalg.vector cimport axpy, copy, dot, fill, norm_inf, scale
from . cimport curved, hkm
from .cones cimport Cones, recentering
from .congruence cimport arrange, product_flops, write_products, write_transformed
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
# An iteration on a cone of order n takes as long as this many flops times n^3,
cdef double NESTEROV_TODD_FLOPS = 70
cdef double HKM_FLOPS = 24
# and this many times n^2, for the loops and calls that outweigh the products of a small cone.
cdef double NESTEROV_TODD_OVERHEAD = 8000
cdef double HKM_OVERHEAD = 3000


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
        cdef double* X = self.memory.doubles(4 * n + largest)
        self.scratch = Scratch(X, X + n, X + 2 * n, X + 3 * n, X + 4 * n)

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
            write_identity(block, self.scratch.Y)
            if cholesky(block.order, v + block.row, worst * unit, self.scratch.Y, self.scratch.X):
                continue
            unpack(block.order, v + block.row, self.scratch.X)
            least = self.eigensolver.least(block.order, self.scratch.X, self.scratch.values)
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
        cdef double* X = self.scratch.X
        cdef double* is_lost = self.scratch.values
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
            unpack(block.order, s + block.row, self.scratch.V)
            self.eigensolver.decompose(block.order, self.scratch.V, self.scratch.values)
            for j in range(block.order):
                self.scratch.values[j] = smoothed(self.scratch.values[j], mu)
            self.compose(block.order)
            pack(block.order, self.scratch.X, s + block.row)
            for j in range(block.order):
                self.scratch.values[j] = mu / self.scratch.values[j]
            self.compose(block.order)
            pack(block.order, self.scratch.X, z + block.row)

    cdef void compose(self, Py_ssize_t n) noexcept nogil:
        """The lower triangle of X = V diag(values) V'."""
        cdef Py_ssize_t j
        for j in range(n):
            scale(n, self.scratch.values[j], self.scratch.V + j * n, self.scratch.U + j * n)
        multiply_lower(b"N", b"T", n, self.scratch.U, self.scratch.V, self.scratch.X)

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
        block.by_hkm = self.uses_hkm and allows_hkm(block)
        if block.by_hkm:
            hkm.set_scaling(block, s, z)
            return True
        copy(n * n, block.root_s, self.scratch.X)
        multiply_triangular(b"T", n, block.root_z, self.scratch.X)
        multiply_lower(b"T", b"N", n, self.scratch.X, self.scratch.X, Q)
        if not self.eigensolver.decompose(n, Q, block.lam):
            return False
        cdef double noise = DBL_EPSILON * norm_inf(n, block.lam)
        for j in range(n):
            block.lam[j] = sqrt(block.lam[j] if block.lam[j] > 0 else noise)
            scale(n, sqrt(block.lam[j]), Q + j * n, block.R_inverse_transposed + j * n)
            scale(n, 1 / sqrt(block.lam[j]), Q + j * n, block.R + j * n)
        multiply_triangular(b"N", n, block.root_s, block.R)
        solve_triangular(b"T", n, n, block.root_s, block.R_inverse_transposed)
        block.has_weight = block.has_basis = False
        block.is_mild = MILD_CONDITION >= (
            longest_column(n, block.R) * longest_column(n, block.R_inverse_transposed)
        )
        return True

    cdef void write_factors(self, int k, double* w, double* w_inverse_transposed) noexcept nogil:
        cdef const Block* block = self.block + k
        write_kronecker(block.order, block.R, w)
        write_kronecker(block.order, block.R_inverse_transposed, w_inverse_transposed)

    cdef int set_operands(self, int k, bint inverse, SparseMatrix operands) except -1:
        cdef Block* block = self.block + k
        if not block.is_condensed:
            block.memo = self.memory.doubles(2 * <Py_ssize_t> block.size)
        block.is_condensed, block.is_inverse = True, inverse
        block.has_weight = False
        return arrange(&block.operands, block.order, operands, self.memory)

    cdef int set_curvature(self, int k, const double* w) except -1:
        cdef Block* block = self.block + k
        if block.curvature == NULL:
            block.curvature = self.memory.doubles(block.order)
            block.scaled_operands = self.memory.doubles(
                block.operands.count * (<Py_ssize_t> block.size + 1)
            )
        copy(block.order, w, block.curvature)
        return 0

    cdef Block* prepared(self, int k) noexcept nogil:
        """Cone k, with what its M needs beyond the scaling."""
        cdef Block* block = self.block + k
        if block.curvature != NULL:
            if not block.has_basis:
                curved.set_basis(block, self.eigensolver, &self.scratch)
        elif not (block.by_hkm or block.has_weight):
            multiply_lower(b"N", b"T", block.order, root_of(block), root_of(block), block.weight)
            mirror(block.order, block.weight)
            block.has_weight = True
        return block

    cdef void apply(self, int k, const double* v, double* out) noexcept nogil:
        cdef const Block* block = self.prepared(k)
        cdef double* X = self.scratch.X
        cdef double* Y = self.scratch.Y
        cdef int n = block.order
        if is_zero(block.size, v):
            fill(block.size, 0, out)
        elif block.by_hkm:
            hkm.apply(block, v, &self.scratch, out)
        elif block.curvature != NULL:
            curved.apply(block, v, &self.scratch, out)
        elif block.is_mild:
            unpack(n, v, X)
            pack_congruence(n, block.weight, X, Y, out)
        else:
            unpack(n, v, X)
            multiply(b"N", b"N", n, X, root_of(block), Y)
            multiply_lower(b"T", b"N", n, root_of(block), Y, X)
            mirror(n, X)
            pack_congruence(n, root_of(block), X, Y, out)

    cdef void apply_to_residual(self, int k, const double* v, double* out) noexcept nogil:
        if self.block[k].by_hkm and not is_zero(self.block[k].size, v):
            hkm.apply_to_residual(self.block + k, v, &self.scratch, out)
        else:
            self.apply(k, v, out)

    cdef void write_congruence(self, int k, double* out) noexcept nogil:
        cdef const Block* block = self.prepared(k)
        if block.by_hkm:
            hkm.write_congruence(block, &self.scratch, out)
        elif block.curvature != NULL:
            curved.write_congruence(block, &self.scratch, out)
        else:
            write_products(&block.operands, block.weight, block.weight, self.scratch.X, out)

    cdef void write_scaled_operands(self, int k, double** out) noexcept nogil:
        cdef const Block* block = self.prepared(k)
        if block.curvature != NULL:
            curved.write_scaled_operands(block, &self.scratch, out)
        else:
            write_transformed(&block.operands, root_of(block), self.scratch.X, out)

    cdef void exchange(self, double* u, double* v) noexcept nogil:
        cdef int k, i
        for k in range(self.count):
            if self.block[k].by_hkm and self.block[k].is_inverse:
                for i in range(self.start[k], self.start[k + 1]):
                    u[i], v[i] = v[i], u[i]

    cdef double flops(self, bint by_hkm) noexcept nogil:
        cdef double n, total = 0
        cdef bint is_cheap
        cdef int k
        for k in range(self.count):
            n, is_cheap = self.block[k].order, by_hkm and allows_hkm(self.block + k)
            if is_cheap:
                total += (HKM_FLOPS * n + HKM_OVERHEAD) * n * n
            else:
                total += (NESTEROV_TODD_FLOPS * n + NESTEROV_TODD_OVERHEAD) * n * n
            total += product_flops(&self.block[k].operands, not is_cheap)
        return total

    cdef void write_aim(
        self, double target, const double* ds, const double* dz, double* d
    ) noexcept nogil:
        # lambda o (W^-T ds + W dz) = target I - lambda o lambda - (W^-T ds_a) o (W dz_a)
        cdef const Block* block
        cdef Py_ssize_t k, j, n
        for k in range(self.count):
            block, n = self.block + k, self.block[k].order
            if block.by_hkm:
                hkm.write_aim(
                    block, target, ds if ds == NULL else ds + block.row,
                    dz if dz == NULL else dz + block.row, &self.scratch, d + block.row,
                )
                continue
            if ds == NULL:
                fill(n * n, 0, self.scratch.X)
            else:
                self.scale_product(block, ds + block.row, dz + block.row)
            for j in range(n):
                self.scratch.X[j * n + j] -= target
            self.unscale_products(block, d + block.row)
            axpy(block.size, 1, self.s + block.row, d + block.row)

    cdef void scale_product(
        self, const Block* block, const double* s, const double* z
    ) noexcept nogil:
        """The lower triangle of X = (W^-T s) o (W z), the symmetric part of R^-1 S Z R."""
        cdef Py_ssize_t i, j, n = block.order
        cdef double* X = self.scratch.X
        unpack(n, s, X)
        multiply(b"N", b"N", n, X, block.R_inverse_transposed, self.scratch.U)
        unpack(n, z, X)
        multiply(b"N", b"N", n, X, block.R, self.scratch.V)
        multiply(b"T", b"N", n, self.scratch.U, self.scratch.V, X)
        for j in range(n):
            for i in range(j + 1, n):
                X[j * n + i] = (X[j * n + i] + X[i * n + j]) / 2

    cdef void unscale_products(self, const Block* block, double* d) noexcept nogil:
        """Turn a change X of the complementarity products into the change W'(X / lambda) of d."""
        cdef Py_ssize_t i, j, n = block.order
        for j in range(n):
            for i in range(j, n):
                self.scratch.X[j * n + i] *= 2 / (block.lam[i] + block.lam[j])
        mirror(n, self.scratch.X)
        pack_congruence(n, block.R, self.scratch.X, self.scratch.Y, d)

    cdef double max_step(self, const double* ds, const double* dz, double limit) noexcept nogil:
        cdef const Block* block
        cdef int k, row
        for k in range(self.count):
            block, row = self.block + k, self.start[k]
            limit = self.search.longest_step(
                block.order, block.root_s, self.s + row, ds + row, limit, not self.is_estimating
            )
            limit = self.search.longest_step(
                block.order, block.root_z, self.z + row, dz + row, limit, not self.is_estimating
            )
        return limit

    cdef void write_recentering(
        self, const double* ds, const double* dz, double step, double low, double high, double* d
    ) noexcept nogil:
        cdef const Block* block
        cdef Py_ssize_t k, i, n, row
        for k in range(self.count):
            block, n, row = self.block + k, self.block[k].order, self.start[k]
            if block.by_hkm:
                fill(block.size, 0, d + row)
                continue
            for i in range(block.size):
                d[row + i] = self.s[row + i] + step * ds[row + i]
                self.scratch.Y[i] = self.z[row + i] + step * dz[row + i]
            self.scale_product(block, d + row, self.scratch.Y)
            copy(n * n, self.scratch.X, self.scratch.V)
            fill(block.size, 0, d + row)
            if not self.eigensolver.decompose(n, self.scratch.V, self.scratch.values):
                continue
            for i in range(n):
                self.scratch.values[i] = recentering(self.scratch.values[i], low, high)
            if not is_zero(n, self.scratch.values):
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
                cholesky(n, self.s + row, step, ds + row, self.scratch.X)
                and cholesky(n, self.z + row, step, dz + row, self.scratch.Y)
            ):
                return False
            multiply_triangular(b"T", n, self.scratch.Y, self.scratch.X)
            multiply_lower(b"T", b"N", n, self.scratch.X, self.scratch.X, self.scratch.Y)
            if not self.eigensolver.least(n, self.scratch.Y, values) > 0:
                return False
            for j in range(n):
                values[j] = sqrt(values[j])
            values += n
        return True

    cdef void write_spectral_aim(self, const double* values, double* d) noexcept nogil:
        cdef Py_ssize_t k, j, n
        for k in range(self.count):
            n = self.block[k].order
            fill(n * n, 0, self.scratch.X)
            for j in range(n):
                self.scratch.X[j * n + j] = values[j]
            pack_congruence(n, self.block[k].R, self.scratch.X, self.scratch.Y, d + self.start[k])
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


cdef inline const double* root_of(const Block* block) noexcept nogil:
    """Of G, or of its inverse, whichever M multiplies by."""
    return block.R_inverse_transposed if block.is_inverse else block.R


cdef inline bint allows_hkm(const Block* block) noexcept nogil:
    return block.is_condensed and block.curvature == NULL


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
