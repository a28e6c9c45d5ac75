/* The loops of comparison/, and their bindings. Their twins in comparison.py say what each computes.
 *
 * They are plain integer loops, which the compiler vectorises: once for every processor, and once for AVX2.
 */
#include "binding.h"

#define INLINE static inline __attribute__((always_inline))
#ifdef __x86_64__
#define WIDE __attribute__((target("avx2")))
#else
#define WIDE
#endif

/* Rows of 8-bit pixels that are `step` bytes apart, of which the first `channels` count. */
typedef struct {
    const uint8_t *data;
    Index rows, columns, channels, row_stride, step;
} Pixels;

INLINE int least(int a, int b) { return a < b ? a : b; }
INLINE int most(int a, int b) { return a > b ? a : b; }
INLINE Index within(Index position, Index length) { return larger(smaller(position, length - 1), 0); }

/* ---- pixel_errors ---- */

enum { RUN = 8192 }; /* So many pixels' squares fit in 32 bits. */

INLINE uint32_t errors_of_run(uint8_t *restrict errors, const uint8_t *actual, const uint8_t *expected, Index count,
                              int channels) {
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

INLINE void find_errors(const Pixels *actual, const Pixels *expected, uint8_t *errors, int64_t *squares) {
    for (Index y = 0; y < actual->rows; y++)
        for (Index x = 0; x < actual->columns; x += RUN) {
            const uint8_t *a = actual->data + y * actual->row_stride + x * actual->step;
            const uint8_t *b = expected->data + y * expected->row_stride + x * actual->step;
            uint8_t *to = errors + y * actual->columns + x;
            Index count = smaller(RUN, actual->columns - x);
            switch (actual->channels) { /* A constant lets the compiler part the channels by shuffles. */
            case 1: *squares += errors_of_run(to, a, b, count, 1); break;
            case 3: *squares += errors_of_run(to, a, b, count, 3); break;
            default: *squares += errors_of_run(to, a, b, count, 4);
            }
        }
}

static void find_errors_plain(const Pixels *actual, const Pixels *expected, uint8_t *errors, int64_t *squares) {
    find_errors(actual, expected, errors, squares);
}
WIDE static void find_errors_wide(const Pixels *actual, const Pixels *expected, uint8_t *errors, int64_t *squares) {
    find_errors(actual, expected, errors, squares);
}

/* ---- measure_cells ---- */

enum {
    CELL = 4,
    MARGIN = 2, /* One pixel for the blur, and one for the envelope. */
    TILE = 256, /* The columns that are measured together, so that their rows stay in the first cache. */
    SPAN = TILE + 2 * MARGIN,
    RING = 8, /* The rows that are kept: those of a cell, and its margins. */
    MOMENTS = 7,
};
enum { EXCESS, NET_EXCESS, CHANGE, FIRST_SIDE };
enum { DARKEST, BRIGHTEST, FIRST_MOMENT, SIDE_PLANES = FIRST_MOMENT + MOMENTS };
enum { PLANES = FIRST_SIDE + 2 * SIDE_PLANES };

typedef int16_t Line[SPAN];

/* The latest rows of one picture's tile. `soft` is the blurred luma, and `low` and `high` its range along a row. */
typedef struct {
    Line luma[RING], blue[RING], red[RING], soft[RING], low[RING], high[RING];
} Rows;

INLINE int slot(Index row) { return (int)((row + RING) % RING); }

INLINE void split_colours(int16_t *restrict luma, int16_t *restrict blue, int16_t *restrict red, const uint8_t *pixels,
                          Index count, Index step, bool grey) {
    for (Index x = 0; x < count; x++) {
        const uint8_t *pixel = pixels + x * step;
        uint8_t r = pixel[0], g = pixel[grey ? 0 : 1], b = pixel[grey ? 0 : 2];
        luma[x] = (int16_t)((uint16_t)(77 * r + 150 * g + 29 * b + 128) >> 8);
        blue[x] = (int16_t)(b - luma[x]);
        red[x] = (int16_t)(r - luma[x]);
    }
}

/* Beyond the picture, the nearest pixel repeats. */
INLINE void load_row(Rows *rows, const Pixels *picture, Index y, Index left) {
    Index first = larger(left - MARGIN, 0), count = smaller(left + TILE + MARGIN, picture->columns) - first;
    Index start = first - (left - MARGIN);
    const uint8_t *pixels = picture->data + within(y, picture->rows) * picture->row_stride + first * picture->step;
    int16_t *lines[] = {rows->luma[slot(y)], rows->blue[slot(y)], rows->red[slot(y)]};
    int16_t *luma = lines[0] + start, *blue = lines[1] + start, *red = lines[2] + start;
    if (picture->channels == 1)
        split_colours(luma, blue, red, pixels, count, picture->step, true);
    else if (picture->step == 3)
        split_colours(luma, blue, red, pixels, count, 3, false);
    else
        split_colours(luma, blue, red, pixels, count, 4, false);
    for (int i = 0; i < 3; i++) {
        for (Index x = 0; x < start; x++) lines[i][x] = lines[i][start];
        for (Index x = start + count; x < SPAN; x++) lines[i][x] = lines[i][start + count - 1];
    }
}

INLINE void soften_row(Rows *rows, Index y) {
    const int16_t *above = rows->luma[slot(y - 1)], *middle = rows->luma[slot(y)], *below = rows->luma[slot(y + 1)];
    int16_t *restrict soft = rows->soft[slot(y)], *restrict low = rows->low[slot(y)];
    int16_t *restrict high = rows->high[slot(y)];
    Line down;
    for (int x = 0; x < SPAN; x++) down[x] = (int16_t)(above[x] + 2 * middle[x] + below[x]);
    for (int x = 1; x < SPAN - 1; x++) soft[x] = (int16_t)(down[x - 1] + 2 * down[x] + down[x + 1]);
    for (int x = MARGIN; x < MARGIN + TILE; x++) {
        low[x] = (int16_t)least(least(soft[x - 1], soft[x]), soft[x + 1]);
        high[x] = (int16_t)most(most(soft[x - 1], soft[x]), soft[x + 1]);
    }
}

/* A figure for each column of a tile, gathered over the rows of a cell. */
typedef int32_t Columns[TILE];

INLINE void gather_side(Columns *restrict planes, const Rows *rows, Index top) {
    for (int x = 0; x < TILE; x++) {
        int darkest = 255, brightest = 0, sums[MOMENTS] = {0};
        for (int y = 0; y < CELL; y++) {
            int at = slot(top) + y;
            int16_t luma = rows->luma[at][x + MARGIN], blue = rows->blue[at][x + MARGIN];
            int16_t red = rows->red[at][x + MARGIN];
            darkest = least(darkest, luma);
            brightest = most(brightest, luma);
            int terms[] = {luma, blue, red, luma * luma, luma * blue, luma * red, blue * blue + red * red};
            for (int m = 0; m < MOMENTS; m++) sums[m] += terms[m];
        }
        planes[DARKEST][x] = darkest;
        planes[BRIGHTEST][x] = brightest;
        for (int m = 0; m < MOMENTS; m++) planes[FIRST_MOMENT + m][x] = sums[m];
    }
}

/* How far one picture's row lies above, and below, the other's envelope. */
INLINE void leave_envelope(int16_t *restrict over, int16_t *restrict under, const Rows *own, const Rows *other,
                           Index y) {
    int above = slot(y - 1), middle = slot(y), below = slot(y + 1);
    for (int x = MARGIN; x < MARGIN + TILE; x++) {
        int16_t high = (int16_t)most(most(other->high[above][x], other->high[middle][x]), other->high[below][x]);
        int16_t low = (int16_t)least(least(other->low[above][x], other->low[middle][x]), other->low[below][x]);
        over[x - MARGIN] = (int16_t)(own->soft[middle][x] - high);
        under[x - MARGIN] = (int16_t)(low - own->soft[middle][x]);
    }
}

INLINE void gather_excess(Columns *restrict planes, const Rows *sides, Index top) {
    memset(planes, 0, FIRST_SIDE * sizeof(Columns));
    for (Index y = top; y < top + CELL; y++) {
        Line over[2], under[2];
        leave_envelope(over[0], under[0], sides, sides + 1, y);
        leave_envelope(over[1], under[1], sides + 1, sides, y);
        const int16_t *actual = sides[0].luma[slot(y)] + MARGIN, *expected = sides[1].luma[slot(y)] + MARGIN;
        for (int x = 0; x < TILE; x++) {
            int brighter = most(most(over[0][x], under[1][x]), 0), darker = most(most(under[0][x], over[1][x]), 0);
            planes[EXCESS][x] = most(planes[EXCESS][x], most(brighter, darker));
            planes[NET_EXCESS][x] += brighter - darker;
            planes[CHANGE][x] = most(planes[CHANGE][x], abs(actual[x] - expected[x]));
        }
    }
}

INLINE void store_cells(float *restrict cells, const int32_t *columns, Index count, int plane) {
    int of_side = plane < FIRST_SIDE ? -1 : (plane - FIRST_SIDE) % SIDE_PLANES;
    const int32_t(*of)[CELL] = (const int32_t(*)[CELL])columns;
    if (of_side == DARKEST)
        for (Index i = 0; i < count; i++) cells[i] = (float)least(least(of[i][0], of[i][1]), least(of[i][2], of[i][3]));
    else if (of_side == BRIGHTEST || plane == EXCESS || plane == CHANGE)
        for (Index i = 0; i < count; i++) cells[i] = (float)most(most(of[i][0], of[i][1]), most(of[i][2], of[i][3]));
    else
        for (Index i = 0; i < count; i++) cells[i] = (float)(of[i][0] + of[i][1] + of[i][2] + of[i][3]);
}

typedef struct {
    Pixels pictures[2];
    float *cells; /* [PLANES][rows][columns] */
    Index first_row, rows, columns;
} CellsJob;

INLINE void measure(const CellsJob *job) {
    Rows sides[2];
    Columns planes[PLANES];
    for (Index left = 0; left < job->pictures[0].columns; left += TILE) {
        Index start = job->first_row * CELL, next = start - MARGIN;
        for (Index row = 0; row < job->rows; row++) {
            Index top = start + row * CELL;
            for (; next < top + CELL + MARGIN; next++)
                for (int side = 0; side < 2; side++) {
                    load_row(sides + side, job->pictures + side, next, left);
                    if (next >= start) soften_row(sides + side, next - 1);
                }
            gather_excess(planes, sides, top);
            for (int side = 0; side < 2; side++)
                gather_side(planes + FIRST_SIDE + side * SIDE_PLANES, sides + side, top);
            for (int plane = 0; plane < PLANES; plane++)
                store_cells(job->cells + (plane * job->rows + row) * job->columns + left / CELL, planes[plane],
                            smaller(TILE / CELL, job->columns - left / CELL), plane);
        }
    }
}

static void measure_plain(const CellsJob *job) { measure(job); }
WIDE static void measure_wide(const CellsJob *job) { measure(job); }

/* ---- The bindings ---- */

enum { ACTUAL, EXPECTED, RESULT };

static bool runs_wide(const char *name) {
#ifdef __x86_64__
    if (!__builtin_cpu_supports("avx2")) return false;
#endif
    return strcmp(name, "baseline") != 0;
}

static bool as_pixels(const Py_buffer *view, Pixels *pixels) {
    if (!is_table(view, 3, 1) || view->len == 0) return false;
    Index channels = view->shape[2], step = view->shape[1] == 1 ? channels : view->strides[1];
    *pixels = (Pixels){view->buf, view->shape[0], view->shape[1], channels, view->strides[0], step};
    return channels == 1 || (view->strides[2] == 1 && channels >= 3 && channels <= step && step <= 4);
}

static bool as_pair(const Py_buffer *views, Pixels *pair) {
    return as_pixels(views + ACTUAL, pair) && as_pixels(views + EXPECTED, pair + 1) && pair[0].rows == pair[1].rows &&
           pair[0].columns == pair[1].columns;
}

static PyObject *call_pixel_errors(PyObject *Py_UNUSED(module), PyObject *arguments) {
    enum { SQUARES = RESULT + 1, VIEWS };
    Py_buffer views[VIEWS];
    const char *name;
    if (!PyArg_ParseTuple(arguments, "sO&O&w*w*", &name, readable, views + ACTUAL, readable, views + EXPECTED,
                          views + RESULT, views + SQUARES))
        return NULL;

    Pixels pair[2];
    bool valid = as_pair(views, pair) && pair[0].channels == pair[1].channels && pair[0].step == pair[0].channels &&
                 pair[1].step == pair[1].channels && views[RESULT].len == pair[0].rows * pair[0].columns &&
                 views[SQUARES].len == sizeof(int64_t);
    Py_BEGIN_ALLOW_THREADS
    if (valid)
        (runs_wide(name) ? find_errors_wide : find_errors_plain)(pair, pair + 1, views[RESULT].buf, views[SQUARES].buf);
    Py_END_ALLOW_THREADS
    return finish(views, VIEWS, valid, DONE);
}

static PyObject *call_measure_cells(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer views[RESULT + 1], *cells = views + RESULT;
    const char *name;
    Py_ssize_t first_row;
    if (!PyArg_ParseTuple(arguments, "sO&O&O&n", &name, readable, views + ACTUAL, readable, views + EXPECTED, writable,
                          cells, &first_row))
        return NULL;

    CellsJob job = {.cells = cells->buf, .first_row = first_row};
    bool valid = as_pair(views, job.pictures) && is_table(cells, 3, sizeof(float)) &&
                 PyBuffer_IsContiguous(cells, 'C') && cells->shape[0] == PLANES && first_row >= 0 &&
                 cells->shape[2] * CELL == round_up(job.pictures[0].columns, CELL);
    if (valid) {
        job.rows = cells->shape[1];
        job.columns = cells->shape[2];
    }
    Py_BEGIN_ALLOW_THREADS
    if (valid) (runs_wide(name) ? measure_wide : measure_plain)(&job);
    Py_END_ALLOW_THREADS
    return finish(views, RESULT + 1, valid, DONE);
}

PyMethodDef comparison_functions[] = {
    {"pixel_errors", call_pixel_errors, METH_VARARGS, "The largest error of each pixel, and the sum of squares."},
    {"measure_cells", call_measure_cells, METH_VARARGS, "What the perceptual check knows of each cell."},
    {NULL, NULL, 0, NULL},
};
