/* The vector kernels, written once. simd.h includes this file for each instruction set, with
 *
 *     NAME(x)   the name x for that set      LANES     doubles in a register
 *     TARGET    its function attribute       COLUMNS   columns of a tile, by the registers it has
 *
 * With PRODUCT_ONLY, the kernels after the first are left out.
 */

#define VECTOR NAME(vector)
#define MASK NAME(mask)
#define INLINE static inline ALWAYS_INLINE TARGET
#define LOAD(p) (*(const VECTOR*) (p))
#define AT(p) (*(VECTOR*) (p))
#define TILE (3 * LANES) /* rows of a tile */

#if LANES > 1
typedef double VECTOR __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef long long MASK __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
#else
typedef double VECTOR;
typedef long long MASK;
#endif

INLINE double NAME(sum)(VECTOR v) {
    double lane[LANES];
    AT(lane) = v;
    UNROLL for (int half = LANES / 2; half > 0; half /= 2) {
        UNROLL for (int l = 0; l < half; l++) lane[l] += lane[l + half];
    }
    return lane[0];
}

INLINE int NAME(any)(MASK mask) {
    long long lane[LANES], any = 0;
    *(MASK*) lane = mask;
    UNROLL for (int l = 0; l < LANES; l++) any |= lane[l];
    return any != 0;
}

/* Subtract a tile of a product, `stack` registers high, whose corner is at (i, j). Lanes beyond the
 * last row are computed from whatever follows it, and dropped. */
INLINE void NAME(tile)(const int stack, const int columns, const coneprog_product* p, int i, int j,
                       const double* a, size_t lda, const double* b) {
    VECTOR total[3][COLUMNS], part[3];
    UNROLL for (int s = 0; s < stack; s++) {
        UNROLL for (int q = 0; q < columns; q++) total[s][q] = (VECTOR) {0};
    }
    for (int k = 0; k < p->depth; k++, a += lda, b += COLUMNS) {
        UNROLL for (int s = 0; s < stack; s++) part[s] = LOAD(a + s * LANES);
        UNROLL for (int q = 0; q < columns; q++) {
            UNROLL for (int s = 0; s < stack; s++) total[s][q] += part[s] * b[q];
        }
    }
    int width = p->width - j < columns ? p->width - j : columns;
    double* out[COLUMNS];
    UNROLL for (int q = 0; q < columns; q++) {
        int own = q < width ? j + q : j;
        out[q] = p->c + (size_t) p->ldc * (p->column ? p->column[own] : own);
    }
    UNROLL for (int s = 0; s < stack; s++, i += LANES) {
        const int* row = p->row;
        int lanes = p->height - i < LANES ? p->height - i : LANES, first = row ? row[i] : i;
        if (lanes == LANES && (!row || row[i + LANES - 1] - first == LANES - 1)) {
            UNROLL for (int q = 0; q < columns; q++) {
                if (q < width) AT(out[q] + first) -= total[s][q];
            }
            continue;
        }
        double spilt[COLUMNS][LANES];
        UNROLL for (int q = 0; q < columns; q++) AT(spilt[q]) = total[s][q];
        for (int l = 0; l < lanes; l++) {
            int place = row ? row[i + l] : i + l;
            UNROLL for (int q = 0; q < columns; q++) {
                if (q < width) out[q][place] -= spilt[q][l];
            }
        }
    }
}

INLINE void NAME(tiles)(const int stack, const coneprog_product* p, int i, const double* a,
                        size_t lda, const double* b) {
    for (int j = 0; j < p->width && j < p->offset + i + TILE; j += COLUMNS) {
        if (p->width - j > COLUMNS / 2) {
            NAME(tile)(stack, COLUMNS, p, i, j, a, lda, b + (size_t) j * p->depth);
        } else if (p->width - j > 1) {
            NAME(tile)(stack, COLUMNS / 2, p, i, j, a, lda, b + (size_t) j * p->depth);
        } else {
            NAME(tile)(stack, 1, p, i, j, a, lda, b + (size_t) j * p->depth);
        }
    }
}

static TARGET void NAME(subtract_product)(const coneprog_product* product, double* work) {
    const coneprog_product p = *product;
    double* strip = work + (-(size_t) work % 64) / sizeof(double);
    double* packed = strip + (size_t) TILE * p.depth;
    /* B D goes into slabs of a tile's width, which are then read in one sweep each. */
    for (int j = 0; j < p.width && j < p.offset + p.height + TILE; j += COLUMNS) {
        for (int k = 0; k < p.depth; k++) {
            UNROLL for (int q = 0; q < COLUMNS; q += LANES) {
                AT(packed + (size_t) j * p.depth + k * COLUMNS + q) =
                    LOAD(p.b + (size_t) k * p.lda + j + q) * p.d[k];
            }
        }
    }
    for (int i = 0; i < p.height; i += TILE) {
        const double* a = p.a + i;
        if (p.height - i <= LANES) {
            NAME(tiles)(1, &p, i, a, p.lda, packed);
        } else if (p.height - i <= 2 * LANES) {
            NAME(tiles)(2, &p, i, a, p.lda, packed);
        } else {
            /* Rows that serve several tiles are worth bringing together too. */
            int is_packed = p.width > 2 * COLUMNS;
            for (int k = 0; is_packed && k < p.depth; k++) {
                UNROLL for (int l = 0; l < TILE; l += LANES) {
                    AT(strip + k * TILE + l) = LOAD(a + (size_t) k * p.lda + l);
                    PREFETCH(a + (size_t) k * p.lda + l + TILE + LANES - 1);
                }
            }
            NAME(tiles)(3, &p, i, is_packed ? strip : a, is_packed ? TILE : p.lda, packed);
        }
    }
}

#ifndef PRODUCT_ONLY

static TARGET void NAME(weigh_rows)(int height, int depth, const double* a, int lda,
                                    const double* d, double* out) {
    for (int i = 0; i < height; i += LANES) {
        VECTOR total = {0};
        for (int k = 0; k < depth; k++) {
            VECTOR entry = LOAD(a + (size_t) k * lda + i);
            total += entry * entry * fabs(d[k]);
        }
        AT(out + i) = total;
    }
}

static TARGET void NAME(divide_rows)(int height, int width, double* a, int lda, const double* l,
                                     const double* d) {
    double inverse[CONEPROG_STRIP], spilt[LANES];
    for (int j = 0; j < width; j++) inverse[j] = 1 / d[j];
    for (int i = 0; i < height; i += LANES) {
        VECTOR column[CONEPROG_STRIP];
        UNROLL for (int j = 0; j < CONEPROG_STRIP; j++) {
            if (j >= width) break;
            double* own = a + (size_t) j * lda + i;
            column[j] = LOAD(own);
            UNROLL for (int k = 0; k < j; k++) column[j] -= column[k] * l[(size_t) k * lda + j];
            if (i + LANES <= height) {
                AT(own) = column[j] * inverse[j];
            } else {
                AT(spilt) = column[j] * inverse[j];
                UNROLL for (int lane = 0; lane < LANES - 1; lane++) {
                    if (i + lane < height) own[lane] = spilt[lane];
                }
            }
        }
    }
}

INLINE void NAME(subtract_strip)(const int width, const int count, int height, const double* a,
                                 size_t lda, const double* x, double* y, int ldx, int ldy) {
    double factor[2][4];
    UNROLL for (int r = 0; r < count; r++) {
        UNROLL for (int j = 0; j < width; j++) factor[r][j] = x[r * ldx + j];
    }
    int i = 0;
    for (; i + LANES <= height; i += LANES) {
        UNROLL for (int r = 0; r < count; r++) {
            VECTOR total = LOAD(y + r * ldy + i);
            UNROLL for (int j = 0; j < width; j++) total -= LOAD(a + j * lda + i) * factor[r][j];
            AT(y + r * ldy + i) = total;
        }
    }
    for (; i < height; i++) {
        UNROLL for (int r = 0; r < count; r++) {
            double total = y[r * ldy + i];
            UNROLL for (int j = 0; j < width; j++) total -= a[j * lda + i] * factor[r][j];
            y[r * ldy + i] = total;
        }
    }
}

static TARGET void NAME(subtract_columns)(int height, int width, const double* a, int lda,
                                          const double* x, double* y, int count, int ldx, int ldy) {
    for (; width >= 4; width -= 4, a += 4 * (size_t) lda, x += 4) {
        if (count == 1) NAME(subtract_strip)(4, 1, height, a, lda, x, y, ldx, ldy);
        else NAME(subtract_strip)(4, 2, height, a, lda, x, y, ldx, ldy);
    }
    for (; width > 0; width--, a += lda, x++) {
        if (count == 1) NAME(subtract_strip)(1, 1, height, a, lda, x, y, ldx, ldy);
        else NAME(subtract_strip)(1, 2, height, a, lda, x, y, ldx, ldy);
    }
}

INLINE void NAME(dot_strip)(const int width, const int count, int height, const double* a,
                            size_t lda, const double* y, double* x, int ldx, int ldy) {
    VECTOR total[2][4];
    UNROLL for (int r = 0; r < count; r++) {
        UNROLL for (int j = 0; j < width; j++) total[r][j] = (VECTOR) {0};
    }
    int whole = height - height % LANES;
    for (int i = 0; i < whole; i += LANES) {
        UNROLL for (int r = 0; r < count; r++) {
            UNROLL for (int j = 0; j < width; j++) {
                total[r][j] += LOAD(a + j * lda + i) * LOAD(y + r * ldy + i);
            }
        }
    }
    UNROLL for (int r = 0; r < count; r++) {
        double sum[4];
        UNROLL for (int j = 0; j < width; j++) sum[j] = NAME(sum)(total[r][j]);
        for (int i = whole; i < height; i++) {
            UNROLL for (int j = 0; j < width; j++) sum[j] += a[j * lda + i] * y[r * ldy + i];
        }
        UNROLL for (int j = 0; j < width; j++) x[r * ldx + j] -= sum[j];
    }
}

static TARGET void NAME(subtract_dots)(int height, int width, const double* a, int lda,
                                       const double* y, double* x, int count, int ldx, int ldy) {
    for (; width >= 4; width -= 4, a += 4 * (size_t) lda, x += 4) {
        if (count == 1) NAME(dot_strip)(4, 1, height, a, lda, y, x, ldx, ldy);
        else NAME(dot_strip)(4, 2, height, a, lda, y, x, ldx, ldy);
    }
    for (; width > 0; width--, a += lda, x++) {
        if (count == 1) NAME(dot_strip)(1, 1, height, a, lda, y, x, ldx, ldy);
        else NAME(dot_strip)(1, 2, height, a, lda, y, x, ldx, ldy);
    }
}

static TARGET void NAME(divide_band)(int n, const int* start, const int* index, const double* value,
                                     const double* reciprocal, double* x) {
    for (int top = 0; top < CONEPROG_BAND; top += 8 * LANES, x += 8 * LANES) {
        for (int list = 0; list < 2 * n; list++) {
            int j = list < n ? list : 2 * n - 1 - list;
            double* own = x + (size_t) j * CONEPROG_BAND;
            VECTOR total[8];
            UNROLL for (int s = 0; s < 8; s++) total[s] = LOAD(own + s * LANES);
            for (int p = start[list]; p < start[list + 1]; p++) {
                const double* known = x + (size_t) index[p] * CONEPROG_BAND;
                UNROLL for (int s = 0; s < 8; s++) total[s] -= LOAD(known + s * LANES) * value[p];
            }
            UNROLL for (int s = 0; s < 8; s++) AT(own + s * LANES) = total[s] * reciprocal[j];
        }
    }
}

static TARGET double NAME(dot)(int n, const double* x, const double* y) {
    VECTOR total[4] = {0};
    int i = 0;
    for (; i + 4 * LANES <= n; i += 4 * LANES) {
        UNROLL for (int s = 0; s < 4; s++) {
            total[s] += LOAD(x + i + s * LANES) * LOAD(y + i + s * LANES);
        }
    }
    for (; i + LANES <= n; i += LANES) total[0] += LOAD(x + i) * LOAD(y + i);
    double sum = NAME(sum)((total[0] + total[1]) + (total[2] + total[3]));
    for (; i < n; i++) sum += x[i] * y[i];
    return sum;
}

static TARGET double NAME(norm_inf)(int n, const double* x) {
    /* Independent maxima, which the compiler puts into the lanes of a few registers. */
    double part[4 * LANES] = {0}, largest = 0;
    int i = 0;
    for (; i + 4 * LANES <= n; i += 4 * LANES) {
        for (int l = 0; l < 4 * LANES; l++) {
            part[l] = fabs(x[i + l]) > part[l] ? fabs(x[i + l]) : part[l];
        }
    }
    for (int half = 2 * LANES; half > 0; half /= 2) {
        for (int l = 0; l < half; l++) part[l] = part[l + half] > part[l] ? part[l + half] : part[l];
    }
    for (largest = part[0]; i < n; i++) largest = fabs(x[i]) > largest ? fabs(x[i]) : largest;
    return largest;
}

static TARGET void NAME(combine)(int n, double a, const double* x, double b, const double* y,
                                 double* out) {
    int i = 0;
    if (y) {
        for (; i + LANES <= n; i += LANES) AT(out + i) = LOAD(x + i) * a + LOAD(y + i) * b;
        for (; i < n; i++) out[i] = x[i] * a + y[i] * b;
    } else {
        for (; i + LANES <= n; i += LANES) AT(out + i) = LOAD(x + i) * a;
        for (; i < n; i++) out[i] = x[i] * a;
    }
}

static TARGET double NAME(longest_step)(int n, const double* x, const double* dx, double limit) {
    /* The limit seldom shrinks, so testing a group first saves nearly every division. */
    for (int i = 0; i < n;) {
        int end = n;
        for (; i + 4 * LANES <= n; i += 4 * LANES) {
            MASK is_outside = {0};
            UNROLL for (int l = 0; l < 4 * LANES; l += LANES) {
                is_outside |= (MASK) (LOAD(x + i + l) + LOAD(dx + i + l) * limit < 0);
            }
            if (NAME(any)(is_outside)) {
                end = i + 4 * LANES;
                break;
            }
        }
        for (; i < end; i++) {
            if (x[i] + limit * dx[i] < 0) limit = -x[i] / dx[i];
        }
    }
    return limit;
}

static const coneprog_kernels NAME(kernels) = {
    NAME(subtract_product), NAME(weigh_rows), NAME(divide_rows), NAME(subtract_columns),
    NAME(subtract_dots),    NAME(divide_band), NAME(dot),        NAME(norm_inf),
    NAME(combine),          NAME(longest_step),
};

#endif

#undef VECTOR
#undef MASK
#undef INLINE
#undef LOAD
#undef AT
#undef TILE
#undef NAME
#undef TARGET
#undef LANES
#undef COLUMNS
