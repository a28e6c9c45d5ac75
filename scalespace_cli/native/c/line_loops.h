/* The loops over one line. vector_loops.h includes this once for each `Real`. */

#define Vector NAMED(Vector)
typedef Real Vector __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(Real)), may_alias));

TARGET static bool NAMED(load)(void *line, const void *samples, SampleType type, Index count) {
    Real *restrict to = line;
    int not_finite = 0;
    WITH_SAMPLE_TYPE(type, {
        const Sample *restrict from = samples;
        for (Index i = 0; i < count; i++) {
            to[i] = (Real)from[i];
            not_finite |= IS_NOT_FINITE(from[i]);
        }
    })
    return !not_finite;
}

TARGET static void NAMED(load_extended)(void *line, const void *samples, SampleType type, const ExtendedSample *outside,
                                        Index count) {
    Real *to = line;
    WITH_SAMPLE_TYPE(type, {
        const Sample *from = samples;
        for (Index i = 0; i < count; i++)
            to[i] = (Real)(outside[i].weight * from[outside[i].index] + outside[i].offset);
    })
}

TARGET static void NAMED(store)(void *samples, SampleType type, const void *line, Index count) {
    const Real *restrict from = line;
    WITH_SAMPLE_TYPE(type, {
        Sample *restrict to = samples;
        /* Volatile, because constant limits compile to a dozen mask operations instead of one min and one max. */
        const volatile Real limits[] = {0, highest};
        const Real low = limits[0], high = limits[1];
        for (Index i = 0; i < count; i++) to[i] = TO_SAMPLE_WITHIN(from[i], low, high);
    })
}

/* Stores `count` vectors, or only their first `room` bytes if that is less. */
TARGET ALWAYS_INLINE void NAMED(put)(char *target, const Vector *values, int count, Index room) {
    Vector last[CHUNK_BYTES / 64];
    Vector *to = count * VECTOR_BYTES <= room ? (Vector *)target : last;
#pragma GCC unroll 8
    for (int v = 0; v < count; v++) to[v] = values[v];
    if (to == last) memcpy(target, last, (size_t)room);
}

#include "sum_loops.h"
#include "fft_loops.h"

/* Adds a line to the output rows `first` to `last`. Row j gives it the weight `weights[k - j]`. */
TARGET ALWAYS_INLINE void NAMED(add_line)(Vector total[][DENSE_VECTORS], const char *line, const Real *weights, Index k,
                                          int first, int last) {
    Vector samples[DENSE_VECTORS];
    const Vector *from = opaque_pointer(line);
    const Real *weight = opaque_pointer((const char *)(weights + k)); /* A broadcast from memory needs no ALU. */
#pragma GCC unroll 4
    for (int v = 0; v < DENSE_VECTORS; v++) samples[v] = from[v];
#pragma GCC unroll 4
    for (int j = first; j <= last; j++)
#pragma GCC unroll 4
        for (int v = 0; v < DENSE_VECTORS; v++) total[j][v] += weight[-j] * samples[v];
}

TARGET ALWAYS_INLINE void NAMED(add_column)(Vector total[][DENSE_VECTORS], const char *const *lines,
                                            const DenseColumn *column, Index at) {
    const Real *weights = column->weights;
    const Index height = column->height;
    lines += column->top;
    at += column->shift;
#pragma GCC unroll 4
    for (int k = 0; k < DENSE_ROWS - 1; k++) NAMED(add_line)(total, lines[k] + at, weights, k, 0, k);
    for (Index k = DENSE_ROWS - 1; k < height; k++)
        NAMED(add_line)(total, lines[k] + at, weights, k, 0, DENSE_ROWS - 1);
#pragma GCC unroll 4
    for (int k = 0; k < DENSE_ROWS - 1; k++)
        NAMED(add_line)(total, lines[height + k] + at, weights, height + k, k + 1, DENSE_ROWS - 1);
}

/* Unaligned loads straddle cache lines and are expensive, so each one is reused for several output rows. */
TARGET static void NAMED(add_dense)(char *const targets[DENSE_ROWS], const char *const *lines, DenseKernel kernel,
                                    Index count, Upcoming upcoming) {
    enum { CHUNK = DENSE_VECTORS * VECTOR_BYTES };
    const Index bytes = count * (Index)sizeof(Real);
    const DenseColumn *end = kernel.columns + kernel.count;
    Prefetcher prefetcher = start_prefetching(upcoming, (bytes + CHUNK - 1) / CHUNK * kernel.count);
    Vector earlier[DENSE_ROWS][DENSE_VECTORS] = {0}; /* The sum of the groups before this one. */

    for (Index at = 0; at < bytes; at += CHUNK) {
        for (const DenseColumn *column = kernel.columns;;) {
            bool first_group = column == kernel.columns;
            Vector total[DENSE_ROWS][DENSE_VECTORS];
#pragma GCC unroll 16
            for (int i = 0; i < DENSE_ROWS * DENSE_VECTORS; i++) total[i % DENSE_ROWS][i / DENSE_ROWS] = (Vector){0};
            while (column < end) {
                prefetch_some(&prefetcher);
                NAMED(add_column)(total, lines, column, at);
                if (column++->ends_group) break;
            }
#pragma GCC unroll 4
            for (int j = 0; j < DENSE_ROWS; j++) {
#pragma GCC unroll 4
                for (int v = 0; v < DENSE_VECTORS; v++) {
                    if (!first_group) total[j][v] += earlier[j][v];
                    if (column < end) earlier[j][v] = total[j][v];
                }
                if (column < end) continue;
                NAMED(put)(targets[j] + at, total[j], DENSE_VECTORS, bytes - at);
                prefetch_for_writing(targets[j], at + 2 * CHUNK, CHUNK);
            }
            if (column == end) break;
        }
    }
}

TARGET static void NAMED(divide)(void *line, double divisor, Index count) {
    Real *values = line;
    for (Index i = 0; i < count; i++) values[i] /= (Real)divisor;
}

static const LineLoops NAMED(loops) = {
    NAMED(load),       NAMED(load_extended), NAMED(store),     NAMED(sum_taps),          NAMED(sum_row_taps),
    NAMED(add_dense),  NAMED(divide),        NAMED(butterfly), NAMED(inverse_butterfly), NAMED(correlate_complex),
    NAMED(finish_sums)};

#undef Vector
#undef Real
#undef PRECISION
#undef NAMED
