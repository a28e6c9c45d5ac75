/* Types shared by the Python bindings, the drivers and the vector loops.
 *
 * The drivers (correlate.c, decimate.c, dense.c, dense_fft.c, box.c, recursion.c) walk over an image and are compiled
 * once. They do their arithmetic through a `Loops` table. baseline.c, avx2.c and avx512.c each compile one such table
 * from vector_loops.h, and `named_loops` in module.c selects it.
 *
 * A "line" is a row of samples in a working buffer, as float or double. An "extended row" is an image row plus the
 * border samples on either side. The "fill" is the constant that some border modes use, one value per channel.
 */
#ifndef CORE_H
#define CORE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef int64_t Index;
typedef enum { UINT8, UINT16, FLOAT32, FLOAT64 } SampleType;
typedef enum { DONE, BAD_DATA, NO_MEMORY } Outcome;

enum {
    CACHE_LINE = 64,
    CHUNK_BYTES = 512, /* The most a loop reads at once, and so how far it may read past a line. */
    LANES = 32,        /* Lines that a recursive filter processes side by side. */
    GRID_BLOCK = 16,   /* Multigrid columns that are skipped together when empty. */
    DENSE_ROWS = 4,    /* Output rows of a dense kernel that share each load. */
    SHORTEST_COLUMN = DENSE_ROWS - 1,
};

#define ALWAYS_INLINE static inline __attribute__((always_inline))

/* Planes of rows of samples. Strides are in bytes; the samples of a row are contiguous. */
typedef struct {
    char *data;
    SampleType type;
    Index planes, rows, samples;
    Index plane_stride, row_stride, sample_size;
} Image;

/* `weight * (first + second)`, or `weight * first` for a tap that has no equal partner. */
typedef struct {
    const char *first, *second;
    union {
        float float32;
        double float64;
    } weight;
} Tap;

/* One line of output: the sum of its paired taps, then of its single ones. */
typedef struct {
    char *target;
    Tap *taps;
    Index pairs, singles;
} Sum;

/* One column of a dense kernel. It applies to `height` lines from `top` on, read at a byte offset of `shift`. */
typedef struct {
    Index shift, top, height;
    const void *weights;
    bool ends_group;
} DenseColumn;

typedef struct {
    const DenseColumn *columns;
    Index count;
} DenseKernel;

/* A sample beyond the edge of a line: `weight * line[index] + offset`. */
typedef struct {
    Index index;
    double weight, offset;
} ExtendedSample;

typedef struct {
    double real, imaginary;
} Complex;

typedef struct {
    char *real, *imaginary;
} ComplexLine;

/* A dense kernel after an FFT of length `size`, a power of two, down its columns. */
typedef struct {
    Index size;
    const char *response;    /* [size][width][2], in the precision of the arithmetic */
    const Complex *twiddles; /* [size / 2]: exp(-2 pi i k / size) */
    bool integer_sums;       /* Whether the exact sums are integers, so that rounding removes the FFT's error. */
} DenseFft;

/* Rows that will be needed next. Prefetching them during the arithmetic hides memory latency. */
typedef struct {
    const char *data;
    Index rows, bytes, stride;
} Upcoming;
#define NOTHING_UPCOMING ((Upcoming){NULL, 0, 0, 0})

typedef void AddSums(const Sum *, Index sums, Index count, Upcoming);

/* Loops in one precision. Lines are in that precision; `samples` are of any `SampleType`. */
typedef struct {
    bool (*load)(void *line, const void *samples, SampleType, Index count); /* false: not all finite */
    void (*load_extended)(void *line, const void *samples, SampleType, const ExtendedSample *, Index count);
    void (*store)(void *samples, SampleType, const void *line, Index count);
    AddSums *sum_taps;
    AddSums *sum_row_taps; /* For taps within one line. It may read all of each cache line they touch. */
    void (*add_dense)(char *const targets[DENSE_ROWS], const char *const *lines, DenseKernel, Index count, Upcoming);
    void (*divide)(void *line, double divisor, Index count);
    void (*butterfly)(ComplexLine, ComplexLine, Complex twiddle, Index count);
    void (*inverse_butterfly)(ComplexLine, ComplexLine, Complex twiddle, Index count);
    void (*correlate_complex)(ComplexLine, const void *weights, Index width, Index step, Index count);
    bool (*finish_sums)(void *line, bool integer_sums, Index count);
} LineLoops;

/* One level of the multigrid; see native/multigrid.py. */
typedef struct {
    Index rows, columns;
    const uint8_t *occupied;
    const float *diagonal, *east, *south; /* The last two are NULL where every edge weighs 1. */
} Grid;

/* The arguments of the multigrid loops. Each loop uses only those that its NumPy twin takes. */
typedef struct {
    Grid grid;
    float *residual, *correction, *direction, *coarse;
    double *solution, *right_side, *sums;
    Index coarse_columns;
    double factor;
} GridJob;

typedef struct {
    void (*descend)(GridJob), (*ascend)(GridJob), (*update_direction)(GridJob), (*update_solution)(GridJob);
} GridLoops;

/* Defined in comparison.h and restoration.h. */
typedef struct ComparisonLoops ComparisonLoops;
typedef struct RestorationLoops RestorationLoops;

/* See `add_detail` in sharpening.py. `precision` is the type of `blurred`. */
typedef void AddDetail(const void *source, SampleType, void *blurred, SampleType precision, Index count, double keep,
                       double amount, double threshold);

/* All the vector loops, compiled for one instruction set. */
typedef struct {
    const LineLoops *float32, *float64;
    const GridLoops *grid;
    const ComparisonLoops *comparison;
    const RestorationLoops *restoration;
    AddDetail *add_detail;
    void (*update_column_sums)(double *sums, const void *entering, const void *leaving, SampleType, Index count);
    void (*box_means)(double *means, const double *line, Index count, Index channels, Index width, double divisor);
    /* One first-order section along `count` positions of LANES lines, `step` doubles apart. */
    void (*run_section)(double *output, const double *input, Index count, Index step, Complex pole, Complex gain,
                        const double *real_state, const double *imaginary_state);
} Loops;

extern const Loops baseline_loops, avx2_loops, avx512_loops;

/* See `correlate`, `decimate`, `correlate_dense`, `correlate_dense_fft` and `sum_box` in twins.py. */
typedef struct {
    Image source, target;
    bool double_precision;
    Index terms, channels;
    const double *fill;
    const double *horizontal; /* [terms][width] */
    Index width;
    const ExtendedSample *border; /* The border samples to the left of a row, then those to its right. */
    Index margin;                 /* The number of border samples on the left. */
    const double *vertical;       /* [terms][phases][height], or [width][height] for a dense kernel */
    Index phases, height, first_phase, slant, step;
    const ExtendedSample *rows; /* The extended rows. Here `offset` is the weight of `fill`. */
    Index row_count, tile;
    double divisor;
    DenseFft transform;
} TapsJob;

/* A recursive filter as parallel first-order sections, run along the rows axis. See `recurse` in twins.py. */
typedef struct {
    Image source, target;
    Index first_line, last_line, channels;
    const double *fill;
    const Index *positions;
    Index position_count, first_position;
    Index sections;
    const Complex *poles;  /* [sections] */
    const Complex *gains;  /* [2 directions][sections] */
    const Complex *starts; /* [2 directions][sections][position_count + 1]; the last weights `fill` */
    double centre;
} RecursionJob;

Outcome correlate(const Loops *, const TapsJob *);
Outcome decimate(const Loops *, const TapsJob *);
Outcome correlate_dense(const Loops *, const TapsJob *);
Outcome correlate_dense_fft(const Loops *, const TapsJob *);
Outcome sum_box(const Loops *, const TapsJob *);
Outcome recurse(const Loops *, const RecursionJob *);
Outcome solve_tridiagonal(double *values, Index rows, Index columns, Index row_step, Index column_step,
                          const double *diagonal);

static inline Index smaller(Index a, Index b) { return a < b ? a : b; }
static inline Index larger(Index a, Index b) { return a > b ? a : b; }
static inline Index round_up(Index size, Index unit) { return (size + unit - 1) / unit * unit; }

static inline char *row_of(const Image *image, Index plane, Index row) {
    return image->data + plane * image->plane_stride + row * image->row_stride;
}

/* The memory is zeroed because the loops also compute on the padding, where stray subnormals would be slow. */
static inline void *allocate_lines(Index bytes) {
    size_t size = (size_t)round_up(bytes, CACHE_LINE);
    void *memory = aligned_alloc(CACHE_LINE, size);
    return memory ? memset(memory, 0, size) : NULL;
}

#endif
