/* Every vector loop, written once. The including file names the TARGET, its VECTOR_BYTES and the LOOPS table.
 *
 * A lane never meets another lane, so each pixel sees the same operations in the same order at any width.
 */
#include "samples.h"

/* Keeps the compiler from splitting an address into base and index, which costs each load an extra micro-operation. */
static inline const void *settled(const char *address) {
    __asm__("" : "+r"(address));
    return address;
}

/* How many vectors of a line each loop holds at once: what fits the 32 or 16 registers. */
enum { SUM_VECTORS = 8, TABLE_VECTORS = VECTOR_BYTES == 64 ? 4 : 2 };

/* Spreads the fetching of upcoming rows over the rounds of a loop. */
typedef struct {
    Upcoming upcoming;
    Index each_round, fetched;
    bool crowded; /* Many rows would push the lines at work out of the first cache, so they stop at the second. */
} Fetcher;

static inline Fetcher start_fetching(Upcoming upcoming, Index rounds) {
    Index cache_lines = upcoming.rows * round_up(upcoming.bytes, CACHE_LINE) / CACHE_LINE;
    return (Fetcher){upcoming, (cache_lines + rounds - 1) / larger(rounds, 1), 0, upcoming.rows > TABLE_ROWS};
}

ALWAYS_INLINE void fetch_some(Fetcher *fetcher) {
    Upcoming *upcoming = &fetcher->upcoming;
    for (Index i = 0; i < fetcher->each_round && upcoming->rows > 0; i++) {
        const char *line = upcoming->data + fetcher->fetched;
        fetcher->crowded ? __builtin_prefetch(line, 0, 2) : __builtin_prefetch(line);
        if ((fetcher->fetched += CACHE_LINE) < upcoming->bytes) continue;
        fetcher->fetched = 0;
        if (--upcoming->rows) upcoming->data += upcoming->stride;
    }
}

/* So that the stores of the next round need not wait. It may lie beyond the array, which a fetch may. */
ALWAYS_INLINE void fetch_for_writing(const char *target, Index at, int bytes) {
    for (int line = 0; line < bytes; line += CACHE_LINE)
        __builtin_prefetch((const void *)((uintptr_t)target + (uintptr_t)(at + line)), 1);
}

/* For shuffles of a vector of floats: into its even and odd lanes, and from those two halves back. */
#if VECTOR_BYTES == 16
#define EVEN_LANES 0, 2
#define ODD_LANES 1, 3
#define WOVEN_LANES 0, 2, 1, 3
#elif VECTOR_BYTES == 32
#define EVEN_LANES 0, 2, 4, 6
#define ODD_LANES 1, 3, 5, 7
#define WOVEN_LANES 0, 4, 1, 5, 2, 6, 3, 7
#else
#define EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14
#define ODD_LANES 1, 3, 5, 7, 9, 11, 13, 15
#define WOVEN_LANES 0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15
#endif
#include "grid_loops.h"
#include "box_loops.h"

#define Real float
#define PRECISION float32
#define NAMED(name) name##_float32
#include "line_loops.h"

#define Real double
#define PRECISION float64
#define NAMED(name) name##_float64
#include "line_loops.h"

TARGET static void sweep(double *output, const double *input, Index count, Index step, Complex pole, Complex gain,
                         const double *real_state, const double *imaginary_state) {
    typedef double Vector __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(double)), may_alias));
    enum { VECTORS = 4, GROUP = VECTORS * VECTOR_BYTES / sizeof(double) };
    const double negligible = 1e-250;

    for (int lane = 0; lane < LANES; lane += GROUP) {
        Vector real[VECTORS], imaginary[VECTORS];
        for (int v = 0; v < VECTORS; v++) {
            real[v] = ((const Vector *)(real_state + lane))[v];
            imaginary[v] = ((const Vector *)(imaginary_state + lane))[v];
        }
        for (Index i = 0; i < count; i++) {
            const Vector *from = (const Vector *)(input + lane + i * step);
            Vector *to = (Vector *)(output + lane + i * step);
            for (int v = 0; v < VECTORS; v++) {
                Vector fed = real[v] + from[v];
                to[v] += gain.real * real[v] - gain.imaginary * imaginary[v];
                real[v] = pole.real * fed - pole.imaginary * imaginary[v];
                imaginary[v] = pole.imaginary * fed + pole.real * imaginary[v];
            }
            /* Over black the state decays into subnormals and sticks there, a hundred times slower. */
            if (i % 64 == 63)
                for (int v = 0; v < VECTORS; v++) {
                    real[v] = (real[v] + negligible) - negligible;
                    imaginary[v] = (imaginary[v] + negligible) - negligible;
                }
        }
    }
}

/* These loops are compiled for vectors of up to 32 bytes, and AVX-512 shares those of AVX2. A row of a restoration
 * block fills exactly one such vector, and sharpening is already limited by memory bandwidth.
 */
extern const ComparisonLoops NARROW(comparison);
extern const RestorationLoops NARROW(restoration);
AddDetail NARROW(add_detail);
#if VECTOR_BYTES <= 32
#include "comparison_loops.h"
#include "restoration_loops.h"
#include "sharpening_loops.h"
#endif

const Loops LOOPS = {
    .float32 = &loops_float32,
    .float64 = &loops_float64,
    .grid = &grid_loops,
    .comparison = &NARROW(comparison),
    .restoration = &NARROW(restoration),
    .add_detail = NARROW(add_detail),
    .roll = roll,
    .slide = slide,
    .sweep = sweep,
};
