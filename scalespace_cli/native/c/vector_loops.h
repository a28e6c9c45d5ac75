/* Every vector loop, written once and compiled once per instruction set. The including file defines:
 *
 * - TARGET, the function attribute that enables the instruction set;
 * - VECTOR_BYTES, its vector width;
 * - LOOPS, the name of the table to define;
 * - NARROW(name), the symbol of a loop that stops at 32-byte vectors (see the end of this file).
 *
 * No loop reduces floats across lanes, so each pixel sees the same operations in the same order at any vector width.
 */
#include "samples.h"

/* Keeps the compiler from splitting an address into base and index, which costs each load an extra micro-operation. */
static inline const void *opaque_pointer(const char *address) {
    __asm__("" : "+r"(address));
    return address;
}

/* How many vectors of a line each loop holds at once: as many as fit in the 32 or 16 registers. */
enum { SUM_VECTORS = 8, DENSE_VECTORS = VECTOR_BYTES == 64 ? 4 : 2 };

/* Spreads the prefetching of upcoming rows evenly over the iterations of a loop. */
typedef struct {
    Upcoming upcoming;
    Index per_iteration, fetched;
    bool to_l2; /* Many rows would evict the working lines from L1, so they are prefetched only to L2. */
} Prefetcher;

static inline Prefetcher start_prefetching(Upcoming upcoming, Index iterations) {
    Index cache_lines = upcoming.rows * round_up(upcoming.bytes, CACHE_LINE) / CACHE_LINE;
    return (Prefetcher){upcoming, (cache_lines + iterations - 1) / larger(iterations, 1), 0,
                        upcoming.rows > DENSE_ROWS};
}

ALWAYS_INLINE void prefetch_some(Prefetcher *prefetcher) {
    Upcoming *upcoming = &prefetcher->upcoming;
    for (Index i = 0; i < prefetcher->per_iteration && upcoming->rows > 0; i++) {
        const char *line = upcoming->data + prefetcher->fetched;
        prefetcher->to_l2 ? __builtin_prefetch(line, 0, 2) : __builtin_prefetch(line);
        if ((prefetcher->fetched += CACHE_LINE) < upcoming->bytes) continue;
        prefetcher->fetched = 0;
        if (--upcoming->rows) upcoming->data += upcoming->stride;
    }
}

/* Keeps the next iteration's stores from stalling. The address may lie past the array: a prefetch cannot fault. */
ALWAYS_INLINE void prefetch_for_writing(const char *target, Index at, int bytes) {
    for (int line = 0; line < bytes; line += CACHE_LINE)
        __builtin_prefetch((const void *)((uintptr_t)target + (uintptr_t)(at + line)), 1);
}

/* Shuffle indices that split a vector of floats into its even and odd lanes, and interleave those halves again. */
#if VECTOR_BYTES == 16
#define EVEN_LANES 0, 2
#define ODD_LANES 1, 3
#define INTERLEAVED_LANES 0, 2, 1, 3
#elif VECTOR_BYTES == 32
#define EVEN_LANES 0, 2, 4, 6
#define ODD_LANES 1, 3, 5, 7
#define INTERLEAVED_LANES 0, 4, 1, 5, 2, 6, 3, 7
#else
#define EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14
#define ODD_LANES 1, 3, 5, 7, 9, 11, 13, 15
#define INTERLEAVED_LANES 0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15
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

TARGET static void run_section(double *output, const double *input, Index count, Index step, Complex pole, Complex gain,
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
            /* In a black area the state decays to subnormals, which are 100 times slower. Flush it to zero. */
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
    .update_column_sums = update_column_sums,
    .box_means = box_means,
    .run_section = run_section,
};
