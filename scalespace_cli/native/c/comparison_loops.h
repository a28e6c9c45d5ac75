/* Golden image comparison, as plain loops that the compiler vectorises. vector_loops.h includes this. */
#include <float.h>

#include "comparison.h"

enum { RUN = 8192 }; /* The squared errors of this many pixels fit in 32 bits. */

ALWAYS_INLINE uint32_t errors_of_run(uint8_t *restrict errors, const uint8_t *actual, const uint8_t *expected,
                                     Index count, int channels) {
    uint32_t squares = 0;
    for (Index i = 0; i < count * channels; i++) {
        int16_t difference = (int16_t)(actual[i] - expected[i]);
        squares += (uint32_t)(difference * difference);
    }
    if (!squares) return 0;
    for (Index x = 0; x < count; x++) {
        uint8_t largest = 0;
        for (int c = 0; c < channels; c++) {
            uint8_t a = actual[x * channels + c], b = expected[x * channels + c];
            uint8_t error = (uint8_t)((a > b ? a : b) - (a > b ? b : a));
            largest = error > largest ? error : largest;
        }
        errors[x] = largest;
    }
    return squares;
}

TARGET static void pixel_errors(const Pixels *actual, const Pixels *expected, uint8_t *errors, int64_t *squares) {
    for (Index y = 0; y < actual->rows; y++)
        for (Index x = 0; x < actual->columns; x += RUN) {
            const uint8_t *a = actual->data + y * actual->row_stride + x * actual->step;
            const uint8_t *b = expected->data + y * expected->row_stride + x * actual->step;
            uint8_t *to = errors + y * actual->columns + x;
            Index count = smaller(RUN, actual->columns - x);
            switch (actual->channels) { /* A constant lets the compiler deinterleave the channels by shuffles. */
            case 1: *squares += errors_of_run(to, a, b, count, 1); break;
            case 3: *squares += errors_of_run(to, a, b, count, 3); break;
            default: *squares += errors_of_run(to, a, b, count, 4);
            }
        }
}

ALWAYS_INLINE int min_int(int a, int b) { return a < b ? a : b; }
ALWAYS_INLINE int max_int(int a, int b) { return a > b ? a : b; }
ALWAYS_INLINE Index clamp_index(Index position, Index length) { return larger(smaller(position, length - 1), 0); }
ALWAYS_INLINE float *cells_of(const Cells *grid, int plane, Index row) {
    return grid->data + plane * grid->plane_stride + row * grid->row_stride;
}

enum {
    MARGIN = 2, /* One pixel for the blur, and one for the envelope. */
    TILE = 256, /* Columns measured together: few enough that their rows stay in L1. */
    SPAN = TILE + 2 * MARGIN,
    RING = 8, /* Rows in the ring buffer: those of a cell and its margins. */
};

typedef int16_t Line[SPAN];

/* A ring buffer of one image's tile. `blurred` is the blurred luma; `low` and `high` are its range over 3 columns. */
typedef struct {
    Line luma[RING], blue[RING], red[RING], blurred[RING], low[RING], high[RING];
} Rows;

ALWAYS_INLINE int slot(Index row) { return (int)((row + RING) % RING); }

ALWAYS_INLINE void split_colours(int16_t *restrict luma, int16_t *restrict blue, int16_t *restrict red,
                                 const uint8_t *pixels, Index count, Index step, bool grey) {
    for (Index x = 0; x < count; x++) {
        const uint8_t *pixel = pixels + x * step;
        uint8_t r = pixel[0], g = pixel[grey ? 0 : 1], b = pixel[grey ? 0 : 2];
        luma[x] = (int16_t)((uint16_t)(77 * r + 150 * g + 29 * b + 128) >> 8);
        blue[x] = (int16_t)(b - luma[x]);
        red[x] = (int16_t)(r - luma[x]);
    }
}

/* Outside the image, the nearest pixel is repeated. */
ALWAYS_INLINE void load_row(Rows *rows, const Pixels *image, Index y, Index left) {
    Index first = larger(left - MARGIN, 0), count = smaller(left + TILE + MARGIN, image->columns) - first;
    Index start = first - (left - MARGIN);
    const uint8_t *pixels = image->data + clamp_index(y, image->rows) * image->row_stride + first * image->step;
    int16_t *lines[] = {rows->luma[slot(y)], rows->blue[slot(y)], rows->red[slot(y)]};
    int16_t *luma = lines[0] + start, *blue = lines[1] + start, *red = lines[2] + start;
    if (image->channels == 1)
        split_colours(luma, blue, red, pixels, count, image->step, true);
    else if (image->step == 3)
        split_colours(luma, blue, red, pixels, count, 3, false);
    else
        split_colours(luma, blue, red, pixels, count, 4, false);
    for (int i = 0; i < 3; i++) {
        for (Index x = 0; x < start; x++) lines[i][x] = lines[i][start];
        for (Index x = start + count; x < SPAN; x++) lines[i][x] = lines[i][start + count - 1];
    }
}

ALWAYS_INLINE void blur_row(Rows *rows, Index y) {
    const int16_t *above = rows->luma[slot(y - 1)], *middle = rows->luma[slot(y)], *below = rows->luma[slot(y + 1)];
    int16_t *restrict blurred = rows->blurred[slot(y)], *restrict low = rows->low[slot(y)];
    int16_t *restrict high = rows->high[slot(y)];
    Line down;
    for (int x = 0; x < SPAN; x++) down[x] = (int16_t)(above[x] + 2 * middle[x] + below[x]);
    for (int x = 1; x < SPAN - 1; x++) blurred[x] = (int16_t)(down[x - 1] + 2 * down[x] + down[x + 1]);
    for (int x = MARGIN; x < MARGIN + TILE; x++) {
        low[x] = (int16_t)min_int(min_int(blurred[x - 1], blurred[x]), blurred[x + 1]);
        high[x] = (int16_t)max_int(max_int(blurred[x - 1], blurred[x]), blurred[x + 1]);
    }
}

/* One statistic for each column of a tile, accumulated over the rows of a cell. */
typedef int32_t Columns[TILE];

ALWAYS_INLINE void gather_side(Columns *restrict planes, const Rows *rows, Index top) {
    for (int x = 0; x < TILE; x++) {
        int darkest = 255, brightest = 0, sums[MOMENTS] = {0};
        for (int y = 0; y < CELL; y++) {
            int at = slot(top) + y;
            int16_t luma = rows->luma[at][x + MARGIN], blue = rows->blue[at][x + MARGIN];
            int16_t red = rows->red[at][x + MARGIN];
            darkest = min_int(darkest, luma);
            brightest = max_int(brightest, luma);
            int terms[] = {luma, blue, red, luma * luma, luma * blue, luma * red, blue * blue + red * red};
            for (int m = 0; m < MOMENTS; m++) sums[m] += terms[m];
        }
        planes[DARKEST][x] = darkest;
        planes[BRIGHTEST][x] = brightest;
        for (int m = 0; m < MOMENTS; m++) planes[FIRST_MOMENT + m][x] = sums[m];
    }
}

/* How far one image's row lies above and below the other's envelope, which is its range over 3 x 3 pixels. */
ALWAYS_INLINE void envelope_excess(int16_t *restrict over, int16_t *restrict under, const Rows *own, const Rows *other,
                                   Index y) {
    int above = slot(y - 1), middle = slot(y), below = slot(y + 1);
    for (int x = MARGIN; x < MARGIN + TILE; x++) {
        int16_t high = (int16_t)max_int(max_int(other->high[above][x], other->high[middle][x]), other->high[below][x]);
        int16_t low = (int16_t)min_int(min_int(other->low[above][x], other->low[middle][x]), other->low[below][x]);
        over[x - MARGIN] = (int16_t)(own->blurred[middle][x] - high);
        under[x - MARGIN] = (int16_t)(low - own->blurred[middle][x]);
    }
}

ALWAYS_INLINE void gather_excess(Columns *restrict planes, const Rows *sides, Index top) {
    memset(planes, 0, FIRST_SIDE * sizeof(Columns));
    for (Index y = top; y < top + CELL; y++) {
        Line over[2], under[2];
        envelope_excess(over[0], under[0], sides, sides + 1, y);
        envelope_excess(over[1], under[1], sides + 1, sides, y);
        const int16_t *actual = sides[0].luma[slot(y)] + MARGIN, *expected = sides[1].luma[slot(y)] + MARGIN;
        for (int x = 0; x < TILE; x++) {
            int brighter = max_int(max_int(over[0][x], under[1][x]), 0),
                darker = max_int(max_int(under[0][x], over[1][x]), 0);
            planes[EXCESS][x] = max_int(planes[EXCESS][x], max_int(brighter, darker));
            planes[NET_EXCESS][x] += brighter - darker;
            planes[CHANGE][x] = max_int(planes[CHANGE][x], abs(actual[x] - expected[x]));
        }
    }
}

ALWAYS_INLINE void store_cells(float *restrict cells, const int32_t *columns, Index count, int plane) {
    int of_side = plane < FIRST_SIDE ? -1 : (plane - FIRST_SIDE) % SIDE_PLANES;
    const int32_t (*of)[CELL] = (const int32_t (*)[CELL])columns;
    if (of_side == DARKEST)
        for (Index i = 0; i < count; i++)
            cells[i] = (float)min_int(min_int(of[i][0], of[i][1]), min_int(of[i][2], of[i][3]));
    else if (of_side == BRIGHTEST || plane == EXCESS || plane == CHANGE)
        for (Index i = 0; i < count; i++)
            cells[i] = (float)max_int(max_int(of[i][0], of[i][1]), max_int(of[i][2], of[i][3]));
    else
        for (Index i = 0; i < count; i++) cells[i] = (float)(of[i][0] + of[i][1] + of[i][2] + of[i][3]);
}

TARGET static void measure_cells(const Pixels *pair, const Cells *cells, Index first_row) {
    Rows sides[2];
    Columns planes[PLANES];
    for (Index left = 0; left < pair->columns; left += TILE) {
        Index start = first_row * CELL, next = start - MARGIN;
        for (Index row = 0; row < cells->rows; row++) {
            Index top = start + row * CELL;
            for (; next < top + CELL + MARGIN; next++)
                for (int side = 0; side < 2; side++) {
                    load_row(sides + side, pair + side, next, left);
                    if (next >= start) blur_row(sides + side, next - 1);
                }
            gather_excess(planes, sides, top);
            for (int side = 0; side < 2; side++)
                gather_side(planes + FIRST_SIDE + side * SIDE_PLANES, sides + side, top);
            for (int plane = 0; plane < PLANES; plane++)
                store_cells(cells_of(cells, plane, row) + left / CELL, planes[plane],
                            smaller(TILE / CELL, cells->columns - left / CELL), plane);
        }
    }
}

/* The weighted mean of a plane over each window of 3 x 3 cells along a row. */
ALWAYS_INLINE void window_means(float *restrict means, const Cells *cells, int plane, Index row, Index left,
                                Index count) {
    const float *above = cells_of(cells, plane, row) + left, *middle = above + cells->row_stride;
    const float *below = middle + cells->row_stride;
    float down[TILE + 2];
    for (Index x = 0; x < count + 2; x++) down[x] = above[x] + 2 * middle[x] + below[x];
    for (Index x = 0; x < count; x++) means[x] = (down[x] + 2 * down[x + 1] + down[x + 2]) / 256;
}

typedef float Means[MOMENTS][TILE];

/* Regresses chroma on luma in one image. Updates the minimum of the chroma change that the fitted line leaves
 * unexplained, and the maximum of the residual variance. See `measure_colours` in comparison.py.
 */
ALWAYS_INLINE void fit_line(float *restrict change, float *restrict chroma_variance, Means own, Means *both,
                            Index count) {
    for (Index x = 0; x < count; x++) {
        float y = own[LUMA][x], u = own[BLUE][x], v = own[RED][x], variance = own[LUMA_SQUARES][x] - y * y;
        float covariance_u = own[LUMA_BLUE][x] - y * u, covariance_v = own[LUMA_RED][x] - y * v;
        variance = variance > 0 ? variance : 0;
        float luma_step = (both[0][LUMA][x] - both[1][LUMA][x]) / (variance + 2);
        float blue = both[0][BLUE][x] - both[1][BLUE][x] - luma_step * covariance_u;
        float red = both[0][RED][x] - both[1][RED][x] - luma_step * covariance_v;
        float unexplained = blue * blue + red * red;
        float residual_variance = own[CHROMA_SQUARES][x] - u * u - v * v -
                                  (covariance_u * covariance_u + covariance_v * covariance_v) / (variance + 0.5f);
        change[x] = unexplained < change[x] ? unexplained : change[x];
        chroma_variance[x] = residual_variance > chroma_variance[x] ? residual_variance : chroma_variance[x];
    }
}

TARGET static void measure_colours(const Cells *cells, const Cells *colours) {
    Means means[2];
    for (Index row = 0; row < colours->rows; row++)
        for (Index left = 0; left < colours->columns; left += TILE) {
            Index count = smaller(TILE, colours->columns - left);
            float *change = cells_of(colours, 0, row) + left, *chroma_variance = cells_of(colours, 1, row) + left;
            for (int side = 0; side < 2; side++)
                for (int m = 0; m < MOMENTS; m++)
                    window_means(means[side][m], cells, FIRST_SIDE + side * SIDE_PLANES + FIRST_MOMENT + m, row, left,
                                 count);
            for (Index x = 0; x < count; x++) {
                change[x] = FLT_MAX;
                chroma_variance[x] = 0;
            }
            for (int side = 0; side < 2; side++) fit_line(change, chroma_variance, means[side], means, count);
        }
}

const ComparisonLoops NARROW(comparison) = {pixel_errors, measure_cells, measure_colours};
