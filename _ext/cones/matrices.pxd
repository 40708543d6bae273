# Dense matrices of order n, stored by columns. Tiny ones take plain loops, the others BLAS.
# A flag b"T" transposes its operand and b"N" does not. A large kernel does nothing once the
# present watch has halted.

# smat and svec. `pack` reads the lower triangle only.
cdef void unpack(int n, const double* v, double* X) noexcept nogil
cdef void pack(int n, const double* X, double* v) noexcept nogil
# v = svec((X + X') / 2)
cdef void pack_symmetric_part(int n, const double* X, double* v) noexcept nogil

# C = op(A) op(B)
cdef void multiply(
    char op_a, char op_b, int n, const double* A, const double* B, double* C
) noexcept nogil
# The same, but only the lower triangle of C is sure to be written.
cdef void multiply_lower(
    char op_a, char op_b, int n, const double* A, const double* B, double* C
) noexcept nogil
# Copy the lower triangle into the upper.
cdef void mirror(int n, double* X) noexcept nogil
# out = svec(R X R'). X and `work` are overwritten.
cdef void pack_congruence(
    int n, const double* R, double* X, double* work, double* out
) noexcept nogil

# L L' = smat(v + t dv), with zeros above the diagonal of L. False unless that is positive definite.
cdef bint cholesky(int n, const double* v, double t, const double* dv, double* L) noexcept nogil
# X = (L L')^-1
cdef void invert(int n, const double* L, double* X) noexcept nogil
# X = op(L) X for a lower triangular L
cdef void multiply_triangular(char op, int n, const double* L, double* X) noexcept nogil
# X = op(L)^-1 X, where X has this many columns
cdef void solve_triangular(char op, int n, int columns, const double* L, double* X) noexcept nogil
