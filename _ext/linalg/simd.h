/* One copy of the vector kernels for each instruction set, and the test of which ones can run. */

#include <math.h>
#include <stddef.h>

#include "simd_types.h"

#define CONEPROG_STRIP 8 /* STRIP of simd.pxd */
#define CONEPROG_BAND 32 /* and BAND */

#ifdef __GNUC__
#define ALWAYS_INLINE __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 8")
#define PREFETCH(p) __builtin_prefetch(p)
#define LANES 2 /* which every x86-64 and arm64 has */
#else
#define ALWAYS_INLINE
#define UNROLL
#define PREFETCH(p)
#define LANES 1
#endif

#define NAME(x) coneprog_baseline_##x
#define TARGET
#define COLUMNS 4
#include "simd_kernels.h"

#if defined(__GNUC__) && defined(__x86_64__)
#define NAME(x) coneprog_avx2_##x
#define TARGET __attribute__((target("avx2,fma")))
#define LANES 4
#define COLUMNS 4
#include "simd_kernels.h"

#define NAME(x) coneprog_avx512_##x
#define TARGET __attribute__((target("avx512f,fma")))
#define LANES 8
#define COLUMNS 8
#define PRODUCT_ONLY
#include "simd_kernels.h"

/* Any AVX-512 instruction may lower the clock for a while, which costs the code around it about a
 * tenth. Only products with this many entries in B repay that. */
#define CONEPROG_WIDE_ENTRIES 4096

static void coneprog_either_product(const coneprog_product* product, double* work) {
    if ((double) product->width * product->depth >= CONEPROG_WIDE_ENTRIES) {
        coneprog_avx512_subtract_product(product, work);
    } else {
        coneprog_avx2_subtract_product(product, work);
    }
}

static const coneprog_kernels coneprog_avx512_kernels = {
    coneprog_either_product,        coneprog_avx2_weigh_rows,    coneprog_avx2_divide_rows,
    coneprog_avx2_subtract_columns, coneprog_avx2_subtract_dots, coneprog_avx2_divide_band,
    coneprog_avx2_dot,              coneprog_avx2_norm_inf,      coneprog_avx2_combine,
    coneprog_avx2_longest_step,
};
#endif

/* The kernels of level 0 (baseline), 1 (AVX2) or 2 (AVX-512); NULL if this machine lacks them. */
static const coneprog_kernels* coneprog_kernels_of(int level) {
#if defined(__GNUC__) && defined(__x86_64__)
    int has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (level == 1 && has_avx2) return &coneprog_avx2_kernels;
    int has_avx512 = has_avx2 && __builtin_cpu_supports("avx512f");
    if (level == 2 && has_avx512) return &coneprog_avx512_kernels;
#endif
    return level == 0 ? &coneprog_baseline_kernels : NULL;
}
