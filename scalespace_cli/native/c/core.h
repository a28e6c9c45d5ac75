/* What the binding, the drivers and the vector loops share.
 *
 * The drivers (correlate.c, decimate.c, table.c, table_transform.c, box.c, recursion.c) walk over an image and are
 * compiled once. They do their arithmetic through a `Loops` table, of which there is one for each instruction set.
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
    CHUNK_BYTES = 512, /* The most that a loop reads at once, and so past the end of a line. */
    LANES = 32,        /* The lines that a recursion runs along together. */
    GRID_BLOCK = 16,   /* The columns of a grid that are skipped together where they are empty. */
    TABLE_ROWS = 4,    /* The output rows of a table that share each load. */
    SHORTEST_COLUMN = TABLE_ROWS - 1,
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

/* The weights that a table has in one column, for the lines from `top` on, read `shift` bytes along. */
typedef struct {
    Index shift, top, height;
    const void *weights;
    bool ends_group;
} TableColumn;

typedef struct {
    const TableColumn *columns;
    Index count;
} Table;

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

/* A table's columns after a Fourier transform of `size` rows, which is a power of two. */
typedef struct {
    Index size;
    const char *response; /* [size][width][2], in the precision of the arithmetic */
    const Complex *turns; /* [size / 2]: exp(-2 pi i k / size) */
    bool whole;           /* Whether the sums are whole numbers. */
} TableTransform;

/* Rows that will be needed next. Fetching them during the arithmetic hides the wait for memory. */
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
    AddSums *add_up;
    AddSums *add_along; /* For taps along one line. It also reads the rest of each cache line that they touch. */
    void (*add_table)(char *const targets[TABLE_ROWS], const char *const *lines, Table, Index count, Upcoming);
    void (*divide)(void *line, double divisor, Index count);
    void (*split)(ComplexLine, ComplexLine, Complex turn, Index count);
    void (*merge)(ComplexLine, ComplexLine, Complex turn, Index count);
    void (*add_complex)(ComplexLine, const void *weights, Index width, Index step, Index count);
    bool (*finish_sums)(void *line, bool whole, Index count);
} LineLoops;

/* One level of the multigrid; see native/multigrid.py. */
typedef struct {
    Index rows, columns;
    const uint8_t *occupied;
    const float *diagonal, *east, *south; /* The last two are NULL where every edge weighs 1. */
} Grid;

/* Each loop uses the arrays that its twin takes. */
typedef struct {
    Grid grid;
    float *residual, *correction, *direction, *coarse;
    double *solution, *right_side, *sums;
    Index coarse_columns;
    double factor;
} GridJob;

typedef struct {
    void (*descend)(GridJob), (*ascend)(GridJob), (*turn)(GridJob), (*advance)(GridJob);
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
    void (*roll)(double *sums, const void *entering, const void *leaving, SampleType, Index count);
    void (*slide)(double *means, const double *line, Index count, Index channels, Index width, double divisor);
    /* One first-order section along `count` positions of LANES lines, `step` doubles apart. */
    void (*sweep)(double *output, const double *input, Index count, Index step, Complex pole, Complex gain,
                  const double *real_state, const double *imaginary_state);
} Loops;

extern const Loops baseline_loops, avx2_loops, avx512_loops;

/* See `correlate`, `decimate`, `correlate_table`, `transform_table` and `sum_box` in twins.py. */
typedef struct {
    Image source, target;
    bool double_precision;
    Index terms, channels;
    const double *level;
    const double *horizontal; /* [terms][width] */
    Index width;
    const ExtendedSample *beside; /* The samples to the left of a row, then those to its right. */
    Index margin;                 /* The samples to the left. */
    const double *vertical;       /* [terms][phases][height], or for a table [width][height] */
    Index phases, height, first_phase, slant, step;
    const ExtendedSample *rows; /* The extended rows; the offset is the share of `level`. */
    Index row_count, tile;
    double divisor;
    TableTransform transform;
} TapsJob;

/* Sections run along the rows axis of every line; see `recurse` in twins.py. */
typedef struct {
    Image source, target;
    Index first_line, last_line, channels;
    const double *level;
    const Index *positions;
    Index position_count, first_position;
    Index sections;
    const Complex *poles;  /* [sections] */
    const Complex *gains;  /* [2 directions][sections] */
    const Complex *starts; /* [2 directions][sections][position_count + 1], the last for the level */
    double centre;
} RecursionJob;

Outcome correlate(const Loops *, const TapsJob *);
Outcome decimate(const Loops *, const TapsJob *);
Outcome correlate_table(const Loops *, const TapsJob *);
Outcome transform_table(const Loops *, const TapsJob *);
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

/* Zeroed, because loops compute on the padding of a line, and stray subnormals there are slow. */
static inline void *allocate_lines(Index bytes) {
    size_t size = (size_t)round_up(bytes, CACHE_LINE);
    void *memory = aligned_alloc(CACHE_LINE, size);
    return memory ? memset(memory, 0, size) : NULL;
}

#endif
