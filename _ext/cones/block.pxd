from .congruence cimport Operands
from .sparse_root cimport SparseRoot


cdef struct Block:
    # One semidefinite cone at a pair S = smat(s), Z = smat(z). Its matrices are stored by columns.
    int order
    int size
    int row
    double* root_s  # Cholesky factors
    double* root_z
    bint by_hkm  # whether the present scaling is that of hkm.pyx, and not Nesterov and Todd's

    # The Nesterov-Todd scaling. The other one borrows these matrices.
    double* R
    double* R_inverse_transposed
    double* lam
    double* weight  # G or its inverse, formed on demand
    bint has_weight
    bint is_mild  # whether the condition of G is

    # For a cone that the Newton system condenses: its constraint matrices, and whether they meet
    # H^-1, as for an inequality, or H, as for a matrix variable.
    bint is_condensed
    bint is_inverse
    Operands operands

    # For hkm.pyx: the factor of the side that it divides by.
    SparseRoot sparse_root
    # The last residual that hkm.pyx was given, followed by its image.
    double* memo
    bint has_memo

    # For curved.pyx, or NULL: w, and room for the scaled operands.
    double* curvature
    double* scaled_operands
    bint has_basis


cdef struct Scratch:
    # Four matrices of the largest order, one after the other, and a vector.
    double* X
    double* Y
    double* U
    double* V
    double* values
