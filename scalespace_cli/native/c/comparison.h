/* The types of the loops that compare an image with its golden image. See comparison.py for what each computes. */
#ifndef COMPARISON_H
#define COMPARISON_H

#include "core.h"

/* Rows of 8-bit pixels that are `step` bytes apart. Only the first `channels` bytes of each are used. */
typedef struct {
    const uint8_t *data;
    Index rows, columns, channels, row_stride, step;
} Pixels;

/* The statistics of each cell of 4 x 4 pixels, one per plane. A "side" is the actual or the expected image. */
enum { CELL = 4 };
enum { LUMA, BLUE, RED, LUMA_SQUARES, LUMA_BLUE, LUMA_RED, CHROMA_SQUARES, MOMENTS };
enum { EXCESS, NET_EXCESS, CHANGE, FIRST_SIDE };
enum { DARKEST, BRIGHTEST, FIRST_MOMENT, SIDE_PLANES = FIRST_MOMENT + MOMENTS };
enum { PLANES = FIRST_SIDE + 2 * SIDE_PLANES };

/* The cells of a row are contiguous, and strides count cells. */
typedef struct {
    float *data;
    Index planes, rows, columns, plane_stride, row_stride;
} Cells;

struct ComparisonLoops {
    void (*pixel_errors)(const Pixels *actual, const Pixels *expected, uint8_t *errors, int64_t *squares);
    void (*measure_cells)(const Pixels *pair, const Cells *cells, Index first_row);
    void (*measure_colours)(const Cells *cells, const Cells *colours);
};

#endif
