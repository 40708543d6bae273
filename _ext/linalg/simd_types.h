/* The types of the vector kernels. simd.pxd is their contract. */

#ifndef CONEPROG_SIMD_TYPES
#define CONEPROG_SIMD_TYPES

typedef struct {
    int height, width, depth, offset;
    const double* a;
    const double* b;
    const double* d;
    int lda;
    const int* row;
    const int* column;
    double* c;
    int ldc;
} coneprog_product;

typedef struct {
    void (*subtract_product)(const coneprog_product* product, double* work);
    void (*weigh_rows)(int height, int depth, const double* a, int lda, const double* d,
                       double* out);
    void (*divide_rows)(int height, int width, double* a, int lda, const double* l,
                        const double* d);
    void (*subtract_columns)(int height, int width, const double* a, int lda, const double* x,
                             double* y, int count, int ldx, int ldy);
    void (*subtract_dots)(int height, int width, const double* a, int lda, const double* y,
                          double* x, int count, int ldx, int ldy);
    void (*divide_band)(int n, const int* start, const int* index, const double* value,
                        const double* reciprocal, double* x);
    double (*dot)(int n, const double* x, const double* y);
    double (*norm_inf)(int n, const double* x);
    void (*combine)(int n, double a, const double* x, double b, const double* y, double* out);
    double (*longest_step)(int n, const double* x, const double* dx, double limit);
} coneprog_kernels;

#endif
