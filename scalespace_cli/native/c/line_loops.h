/* The loops over one line. vector_loops.h includes this once for each `Real`. */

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

TARGET static void NAMED(load_outside)(void *line, const void *samples, SampleType type, const Outside *outside,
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
        for (Index i = 0; i < count; i++) to[i] = TO_SAMPLE(from[i]);
    })
}

/* All the sums advance together, a chunk at a time, so that the lines they share stay in the first cache. */
TARGET static void NAMED(add_up)(const Sum *sums, Index sum_count, Index count, Upcoming upcoming) {
    typedef Real Vector __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(Real)), may_alias));
    enum { VECTORS = 8, CHUNK = VECTORS * VECTOR_BYTES };
    const Index bytes = count * (Index)sizeof(Real);
    const Index rounds = larger((bytes + CHUNK - 1) / CHUNK * sum_count, 1);
    const Index fetches = (upcoming.rows * round_up(upcoming.bytes, CACHE_LINE) / CACHE_LINE + rounds - 1) / rounds;
    Index row = 0, fetched = 0;

    for (Index at = 0; at < bytes; at += CHUNK) {
        for (const Sum *sum = sums; sum < sums + sum_count; sum++) {
            for (Index i = 0; i < fetches && row < upcoming.rows; i++) {
                __builtin_prefetch(upcoming.data + row * upcoming.stride + fetched);
                if ((fetched += CACHE_LINE) >= upcoming.bytes) row++, fetched = 0;
            }

            Vector total[VECTORS] = {0};
            const Tap *tap = sum->taps;
#pragma GCC unroll 2
            for (const Tap *end = tap + sum->pairs; tap < end; tap++) {
                const Vector *first = settled(tap->first + at), *second = settled(tap->second + at);
                for (int v = 0; v < VECTORS; v++) total[v] += tap->weight.PRECISION * (first[v] + second[v]);
            }
#pragma GCC unroll 2
            for (const Tap *end = tap + sum->singles; tap < end; tap++) {
                const Vector *first = settled(tap->first + at);
                for (int v = 0; v < VECTORS; v++) total[v] += tap->weight.PRECISION * first[v];
            }

            Vector last[VECTORS];
            Vector *target = at + CHUNK <= bytes ? (Vector *)(sum->target + at) : last;
#pragma GCC unroll 8
            for (int v = 0; v < VECTORS; v++) target[v] = total[v];
            if (target == last) memcpy(sum->target + at, last, (size_t)(bytes - at));
        }
    }
}

static const LineLoops NAMED(loops) = {NAMED(load), NAMED(load_outside), NAMED(store), NAMED(add_up)};

#undef Real
#undef PRECISION
#undef NAMED
