# Dense kernels in the widest vector instructions that the machine has. Matrices are column-major.

cdef enum:
    # The first three kernels read up to this many numbers past the end of a matrix, and
    # `weigh_rows` writes as many past its output.
    OVERRUN = 8
    STRIP = 8  # the most columns of `divide_rows`
    BAND = 32  # the rows of `divide_band`


cdef extern from "linalg/simd_types.h" nogil:
    ctypedef struct Product "coneprog_product":
        # C -= A diag(d) B', where A is height by depth and B is width by depth. Row i of A stands
        # beside column offset + i, and entries above that diagonal may or may not be changed.
        int height, width, depth, offset
        const double* a
        const double* b
        const double* d
        int lda  # of A and B
        # The increasing places in C of the product's rows and columns; NULL for 0, 1, ...
        const int* row
        const int* column
        double* c
        int ldc

    ctypedef struct Kernels "coneprog_kernels":
        # Each entry comes out the same, whichever rows are done together.
        void (*subtract_product)(const Product* product, double* work) noexcept nogil
        # out[i] = the sum over k of A[i, k]^2 |d[k]|
        void (*weigh_rows)(
            int height, int depth, const double* a, int lda, const double* d, double* out
        ) noexcept nogil
        # A = A L'^-1 diag(d)^-1, for a unit lower triangle L with the same lda
        void (*divide_rows)(
            int height, int width, double* a, int lda, const double* l, const double* d
        ) noexcept nogil
        # y -= A x, and x -= A'y, for `count` (1 or 2) vectors that lie ldx and ldy apart
        void (*subtract_columns)(
            int height, int width, const double* a, int lda, const double* x, double* y,
            int count, int ldx, int ldy,
        ) noexcept nogil
        void (*subtract_dots)(
            int height, int width, const double* a, int lda, const double* y, double* x,
            int count, int ldx, int ldy,
        ) noexcept nogil
        # X = X (L L')^-1, for an X of BAND rows and a sparse L as in cones/sparse_root.pxd
        void (*divide_band)(
            int n, const int* start, const int* index, const double* value,
            const double* reciprocal, double* x,
        ) noexcept nogil
        # As in vector.pxd. `combine` takes NULL for a y of zeros.
        double (*dot)(int n, const double* x, const double* y) noexcept nogil
        double (*norm_inf)(int n, const double* x) noexcept nogil
        void (*combine)(
            int n, double a, const double* x, double b, const double* y, double* out
        ) noexcept nogil
        # The longest step up to `limit` along dx that keeps a positive x from turning negative.
        double (*longest_step)(
            int n, const double* x, const double* dx, double limit
        ) noexcept nogil


cdef Kernels kernels


cdef inline Py_ssize_t product_work(Py_ssize_t width, Py_ssize_t depth) noexcept nogil:
    """The numbers in the `work` of `subtract_product`: B, and a tile's rows of A, each aligned."""
    return (width + 4 * OVERRUN) * depth + OVERRUN
