"""A matrix variable under a least-squares objective, in n^3 operations (Toh 2008).

Let the objective's Hessian be C X = W X W, with W = diag(w). The Newton system then needs the
inverse of H^-1 + C, where H X = G X G. One congruence makes both terms diagonal: with
W^1/2 G W^1/2 = Q diag(g) Q' and U = W^-1/2 Q,

    (H^-1 + C)^-1 X = U (Omega * U'X U) U',    Omega_ij = g_i g_j / (1 + g_i g_j).
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport NAN, sqrt

from ..linalg.blas cimport gemm
from ..linalg.vector cimport copy, fill, norm_inf
from ..watch cimport halts_before
from .congruence cimport write_transformed
from .matrices cimport mirror, multiply, multiply_lower, pack_congruence, unpack

# Narrow strips waste less of a triangle, and wide ones run faster.
cdef int STRIP = 64


cdef inline double* basis(const Block* block) noexcept nogil:
    return block.weight


cdef inline double* root_of_omega(const Block* block) noexcept nogil:
    """Packed like a vector of the cone."""
    return block.memo


cdef void set_basis(Block* block, Eigensolver eigensolver, Scratch* scratch) noexcept nogil:
    cdef Py_ssize_t i, j, n = block.order
    cdef double* U = basis(block)
    cdef double* g = scratch.values
    cdef double* root = root_of_omega(block)
    for j in range(n):
        for i in range(n):
            scratch.X[j * n + i] = sqrt(block.curvature[i]) * block.R[j * n + i]
    multiply_lower(b"N", b"T", n, scratch.X, scratch.X, U)
    if not eigensolver.decompose(n, U, g):
        fill(n, NAN, g)
    cdef double noise = DBL_EPSILON * norm_inf(n, g)
    for j in range(n):
        g[j] = max(g[j], noise)
        for i in range(n):
            U[j * n + i] /= sqrt(block.curvature[i])
    for j in range(n):
        for i in range(j, n):
            root[i - j] = sqrt(g[i] * g[j] / (1 + g[i] * g[j]))
        root += n - j
    block.has_basis = True


cdef void apply(const Block* block, const double* v, Scratch* scratch, double* out) noexcept nogil:
    cdef Py_ssize_t i, j, n = block.order
    cdef const double* root = root_of_omega(block)
    unpack(n, v, scratch.X)
    multiply(b"N", b"N", n, scratch.X, basis(block), scratch.Y)
    multiply_lower(b"T", b"N", n, basis(block), scratch.Y, scratch.X)
    for j in range(n):
        for i in range(j, n):
            scratch.X[j * n + i] *= root[i - j] * root[i - j]
        root += n - j
    mirror(n, scratch.X)
    pack_congruence(n, basis(block), scratch.X, scratch.Y, out)


cdef void write_scaled_operands(const Block* block, Scratch* scratch, double** out) noexcept nogil:
    cdef const double* root = root_of_omega(block)
    cdef int a, i
    write_transformed(&block.operands, basis(block), scratch.X, out)
    for a in range(block.operands.count):
        for i in range(block.size):
            out[a][i] *= root[i]


cdef void write_congruence(const Block* block, Scratch* scratch, double* out) noexcept nogil:
    cdef Py_ssize_t a, first, width, count = block.operands.count, size = block.size
    cdef double* B = block.scaled_operands
    cdef double** columns = <double**> (B + count * size)
    for a in range(count):
        columns[a] = B + a * size
    write_scaled_operands(block, scratch, columns)
    # The triangle of B'B, in strips that fit the scratch matrices.
    first, width = 0, min(8 * size // max(count, 1), STRIP)
    while first < count and not halts_before(2.0 * size * width * count):
        width = min(width, count - first)
        gemm(
            b"T", b"N", count - first, width, size,
            1, columns[first], size, columns[first], size, 0, scratch.X, count - first,
        )
        for a in range(width):
            copy(count - first - a, scratch.X + a * (count - first + 1), out)
            out += count - first - a
        first += width
