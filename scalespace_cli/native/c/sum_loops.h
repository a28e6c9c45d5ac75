/* Sums of taps. line_loops.h includes this once for each `Real`.
 *
 * `sum_taps` and `sum_row_taps` do the same arithmetic in the same order, and differ only in how they load.
 */

TARGET ALWAYS_INLINE void NAMED(add_singles)(Vector *total, const Sum *sum, Index at) {
#pragma GCC unroll 2
    for (const Tap *tap = sum->taps + sum->pairs, *end = tap + sum->singles; tap < end; tap++) {
        const Vector *first = opaque_pointer(tap->first + at);
        for (int v = 0; v < SUM_VECTORS; v++) total[v] += tap->weight.PRECISION * first[v];
    }
}

TARGET ALWAYS_INLINE void NAMED(add_pairs)(Vector *total, const Sum *sum, Index at) {
#pragma GCC unroll 2
    for (const Tap *tap = sum->taps, *end = tap + sum->pairs; tap < end; tap++) {
        const Vector *first = opaque_pointer(tap->first + at), *second = opaque_pointer(tap->second + at);
        for (int v = 0; v < SUM_VECTORS; v++) total[v] += tap->weight.PRECISION * (first[v] + second[v]);
    }
}

/* A load that straddles two cache lines costs double, so each pair's first operand is shifted out of aligned loads. */
TARGET ALWAYS_INLINE void NAMED(add_shifted_pairs)(Vector *total, const Sum *sum, Index at) {
#ifdef SHIFTED
    for (const Tap *tap = sum->taps, *end = tap + sum->pairs; tap < end;) {
        const char *start = tap->first - (uintptr_t)tap->first % VECTOR_BYTES;
        const Vector *aligned = opaque_pointer(start + at);
        Vector held[SUM_VECTORS + 1];
#pragma GCC unroll 9
        for (int v = 0; v <= SUM_VECTORS; v++) held[v] = aligned[v];
        for (size_t shift; tap < end && (shift = (size_t)(tap->first - start)) < VECTOR_BYTES; tap++) {
            const Vector *second = opaque_pointer(tap->second + at);
#pragma GCC unroll 8
            for (int v = 0; v < SUM_VECTORS; v++)
                total[v] += tap->weight.PRECISION * ((Vector)SHIFTED(held[v], held[v + 1], shift) + second[v]);
        }
    }
#else
    NAMED(add_pairs)(total, sum, at);
#endif
}

/* All the sums advance together, a chunk at a time, so that the lines they share stay in L1. */
TARGET ALWAYS_INLINE void NAMED(add_chunks)(const Sum *sums, Index sum_count, Index count, Upcoming upcoming,
                                            bool along) {
    enum { CHUNK = SUM_VECTORS * VECTOR_BYTES };
    const Index bytes = count * (Index)sizeof(Real);
    Prefetcher prefetcher = start_prefetching(upcoming, (bytes + CHUNK - 1) / CHUNK * sum_count);

    for (Index at = 0; at < bytes; at += CHUNK)
        for (const Sum *sum = sums; sum < sums + sum_count; sum++) {
            prefetch_some(&prefetcher);
            prefetch_for_writing(sum->target, at + CHUNK, CHUNK);
            Vector total[SUM_VECTORS] = {0};
            along ? NAMED(add_shifted_pairs)(total, sum, at) : NAMED(add_pairs)(total, sum, at);
            NAMED(add_singles)(total, sum, at);
            NAMED(put)(sum->target + at, total, SUM_VECTORS, bytes - at);
        }
}

TARGET static void NAMED(sum_taps)(const Sum *sums, Index sum_count, Index count, Upcoming upcoming) {
    NAMED(add_chunks)(sums, sum_count, count, upcoming, false);
}

TARGET static void NAMED(sum_row_taps)(const Sum *sums, Index sum_count, Index count, Upcoming upcoming) {
    NAMED(add_chunks)(sums, sum_count, count, upcoming, true);
}
