"""The scaling of Helmberg et al. (1996), Kojima et al. (1997) and Monteiro (1997).

Of S and Z, one is a combination of the constraint matrices and often sparse. Call it P and the
other D. Linearizing D P = target I and taking the symmetric part gives

    dD + M dP = -e,    M V = sym(D V P^-1),    e = D - target P^-1 + sym(dD_a dP_a P^-1).

This needs no eigenvectors, and a product with a sparse V costs next to nothing. So does the
division by P, if its Cholesky factor is sparse. But only M is at hand, not its inverse or a root,
and its error grows with the condition of P.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport M_SQRT1_2, fabs

from ..linalg.simd cimport kernels
from ..linalg.vector cimport combine, copy, fill, scale
from .congruence cimport write_products
from .matrices cimport invert, mirror, multiply, pack_symmetric_part, unpack
from .sparse_root cimport compress, divide

# A product with a symmetric matrix goes by its entries if fewer than this share are nonzero.
cdef double SPARSE_SHARE = 0.06
# Two residuals are multiples of each other if they differ by no more than the rounding of that.
cdef double MULTIPLE_ERROR = 8 * DBL_EPSILON


cdef inline double* dense_side(const Block* block) noexcept nogil:
    return block.R


cdef inline double* inverse_of_sparse_side(const Block* block) noexcept nogil:
    return block.weight


cdef void set_scaling(Block* block, const double* s, const double* z) noexcept nogil:
    cdef Py_ssize_t j, n = block.order
    cdef const double* root = block.root_s if block.is_inverse else block.root_z
    cdef double* inverse = inverse_of_sparse_side(block)
    block.sparse_root = compress(n, root, block.R_inverse_transposed)
    if block.sparse_root.start == NULL:
        invert(n, root, inverse)
    else:
        fill(n * n, 0, inverse)
        for j in range(n):
            inverse[j * n + j] = 1
        divide(&block.sparse_root, inverse, dense_side(block))
        mirror(n, inverse)
    unpack(n, z if block.is_inverse else s, dense_side(block))
    block.has_memo = False


cdef double* divided(const Block* block, Scratch* scratch) noexcept nogil:
    """X P^-1, in X or in Y."""
    if block.sparse_root.start != NULL:
        divide(&block.sparse_root, scratch.X, scratch.Y)
        return scratch.X
    multiply(b"N", b"N", block.order, scratch.X, inverse_of_sparse_side(block), scratch.Y)
    return scratch.Y


cdef void apply(
    const Block* block, const double* v, Scratch* scratch, double* out
) noexcept nogil:
    multiply_packed(block.order, dense_side(block), v, scratch.Y, scratch.X)
    pack_symmetric_part(block.order, divided(block, scratch), out)


cdef void apply_to_residual(
    Block* block, const double* v, Scratch* scratch, double* out
) noexcept nogil:
    cdef double* image = block.memo + block.size
    cdef double multiple = multiple_of(block.size, block.memo, v) if block.has_memo else 0
    if multiple == 0:
        copy(block.size, v, block.memo)
        apply(block, v, scratch, image)
        block.has_memo, multiple = True, 1
    scale(block.size, multiple, image, out)


cdef void write_congruence(const Block* block, Scratch* scratch, double* out) noexcept nogil:
    write_products(
        &block.operands, dense_side(block), inverse_of_sparse_side(block), scratch.X, out
    )


cdef void write_aim(
    const Block* block, double target, const double* ds, const double* dz, Scratch* scratch,
    double* d,
) noexcept nogil:
    cdef Py_ssize_t j, n = block.order
    if ds == NULL:
        combine(n * n, 1, dense_side(block), -target, inverse_of_sparse_side(block), scratch.Y)
    else:
        unpack(n, dz if block.is_inverse else ds, scratch.U)
        multiply_packed(n, scratch.U, ds if block.is_inverse else dz, scratch.Y, scratch.X)
        for j in range(n):
            scratch.X[j * n + j] -= target
        combine(n * n, 1, dense_side(block), 1, divided(block, scratch), scratch.Y)
    pack_symmetric_part(n, scratch.Y, d)


cdef void multiply_packed(
    Py_ssize_t n, const double* A, const double* v, double* work, double* out
) noexcept nogil:
    """out = A smat(v)."""
    cdef Py_ssize_t i, j, size = n * (n + 1) // 2, count = 0
    cdef double entry
    for i in range(size):
        count += v[i] != 0
    if count > SPARSE_SHARE * size:
        unpack(n, v, work)
        multiply(b"N", b"N", n, A, work, out)
        return
    for j in range(n):
        kernels.combine(n, v[j * n - j * (j - 1) // 2], A + j * n, 0, NULL, out + j * n)
    for j in range(n):
        for i in range(j + 1, n):
            if v[i - j] != 0:
                entry = M_SQRT1_2 * v[i - j]
                kernels.combine(n, entry, A + i * n, 1, out + j * n, out + j * n)
                kernels.combine(n, entry, A + j * n, 1, out + i * n, out + i * n)
        v += n - j


cdef double multiple_of(int n, const double* u, const double* v) noexcept nogil:
    """The number t with v = t u, or 0."""
    cdef int i = 0
    while i < n - 1 and u[i] == 0:
        i += 1
    cdef double t = v[i] / u[i]
    for i in range(n):
        if not fabs(v[i] - t * u[i]) <= MULTIPLE_ERROR * fabs(v[i]):
            return 0
    return t
