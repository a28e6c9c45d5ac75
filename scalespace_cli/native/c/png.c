/* Undoing PNG's row filters: the one step of decoding that NumPy cannot do, since each pixel needs the last. */
#include "binding.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

enum { NONE, SUB, UP, AVERAGE, PAETH };
enum { TOGETHER = 4 }; /* The rows that share a vector, with a word for each. */

typedef uint8_t Bytes __attribute__((vector_size(16)));
typedef uint32_t Words __attribute__((vector_size(16)));
typedef uint64_t Halves __attribute__((vector_size(16)));

/* By how much `a` is greater than `b`, or 0. */
ALWAYS_INLINE Bytes excess(Bytes a, Bytes b) {
#ifdef __SSE2__
    return (Bytes)_mm_subs_epu8((__m128i)a, (__m128i)b);
#else
    return (a - b) & (Bytes)(a > b);
#endif
}

ALWAYS_INLINE Bytes pick(Bytes condition, Bytes yes, Bytes no) { return (condition & yes) | (~condition & no); }

ALWAYS_INLINE Bytes average(Bytes a, Bytes b) { return (a & b) + ((a ^ b) >> 1); }

/* Of left, above and corner, the nearest to left + above - corner. That is the corner if it lies within the middle
 * third between the other two, and otherwise whichever of those is further from it.
 */
ALWAYS_INLINE Bytes paeth(Bytes left, Bytes above, Bytes corner) {
    Bytes low = left - excess(left, above), high = above + excess(left, above);
    Bytes from_low = excess(corner, low), from_high = excess(high, corner);
    Bytes near_low = (Bytes)(excess(from_low, excess(from_high, from_low)) == 0);
    Bytes near_high = (Bytes)(excess(from_high, excess(from_low, from_high)) == 0);
    return pick(near_low, high, pick(near_high, low, corner));
}

ALWAYS_INLINE Bytes read_bytes(const uint8_t *from, int count) {
    uint64_t packed = 0;
    memcpy(&packed, from, (size_t)count);
    return (Bytes)(Halves){packed, 0};
}

ALWAYS_INLINE uint32_t read_word(const uint8_t *from) {
    uint32_t word;
    memcpy(&word, from, sizeof word);
    return word;
}

typedef struct {
    uint8_t *pixels;
    const uint8_t *filtered, *above;
    int filter;
} Row;

/* Bytes [at, stop) of a row, for the filters that look to the left. */
ALWAYS_INLINE void unfilter_pixels(Row row, int filter, Index at, Index stop, int size) {
    Bytes left = {0}, corner = {0};
    if (at) left = read_bytes(row.pixels + at - size, size), corner = read_bytes(row.above + at - size, size);
    /* Whole words move faster than 3 or 6 bytes; the next pixel overwrites the excess. */
    for (int moved = 8; at < stop; moved = size)
        for (; at + moved <= stop; at += size) {
            bool whole = moved == 8;
            Bytes up = whole ? read_bytes(row.above + at, 8) : read_bytes(row.above + at, size);
            Bytes stored = whole ? read_bytes(row.filtered + at, 8) : read_bytes(row.filtered + at, size);
            left = stored + (filter == SUB ? left : filter == AVERAGE ? average(left, up) : paeth(left, up, corner));
            corner = up;
            uint64_t packed = ((Halves)left)[0];
            whole ? memcpy(row.pixels + at, &packed, 8) : memcpy(row.pixels + at, &packed, (size_t)size);
        }
}

static void unfilter_part(Row row, Index at, Index stop, int size) {
    switch (row.filter) {
    case NONE: memcpy(row.pixels + at, row.filtered + at, (size_t)(stop - at)); break;
    case SUB: unfilter_pixels(row, SUB, at, stop, size); break;
    case UP:
        for (Index i = at; i < stop; i++) row.pixels[i] = (uint8_t)(row.filtered[i] + row.above[i]);
        break;
    case AVERAGE: unfilter_pixels(row, AVERAGE, at, stop, size); break;
    default: unfilter_pixels(row, PAETH, at, stop, size);
    }
}

/* Each row goes a pixel behind the one above it. A pixel has to wait for the one to its left, so this takes little
 * longer than one row. For pixels of up to a word, and rows of more than TOGETHER words.
 */
static void unfilter_together(const Row rows[TOGETHER], Index bytes, int size) {
    Words left, corner, filters;
    const uint8_t *filtered[TOGETHER];
    uint8_t *pixels[TOGETHER];
    Index start = TOGETHER * size;
    for (int j = 0; j < TOGETHER; j++) {
        Index own_start = start - j * size;
        unfilter_part(rows[j], 0, own_start, size);
        left[j] = ((Words)read_bytes(rows[j].pixels + own_start - size, size))[0];
        corner[j] = ((Words)read_bytes(rows[j].above + own_start - size, size))[0];
        filters[j] = (uint32_t)rows[j].filter;
        filtered[j] = rows[j].filtered + own_start, pixels[j] = rows[j].pixels + own_start;
    }
    const Bytes is_sub = (Bytes)(filters == SUB), is_up = (Bytes)(filters == UP);
    const Bytes is_average = (Bytes)(filters == AVERAGE), is_paeth = (Bytes)(filters == PAETH);
    const uint8_t *above = rows->above + start;

    Index at = 0;
    for (; start + at + (Index)sizeof(uint32_t) <= bytes; at += size) {
        Words stored = {read_word(filtered[0] + at), read_word(filtered[1] + at), read_word(filtered[2] + at),
                        read_word(filtered[3] + at)};
        Words shifted = __builtin_shufflevector(left, (Words){0}, 4, 0, 1, 2) | (Words){read_word(above + at)};
        Bytes beside = (Bytes)left, up = (Bytes)shifted;
        Bytes simple = (Bytes)stored + ((is_sub & beside) | (is_up & up) | (is_average & average(beside, up)));
        left = (Words)(simple + (is_paeth & paeth(beside, up, (Bytes)corner)));
        corner = shifted;
        for (int j = 0; j < TOGETHER; j++) memcpy(pixels[j] + at, &(uint32_t){left[j]}, sizeof(uint32_t));
    }
    for (int j = 0; j < TOGETHER; j++) unfilter_part(rows[j], start + at - j * size, bytes, size);
}

/* False if a row has an unknown filter. */
static bool unfilter(uint8_t *pixels, const uint8_t *filtered, const uint8_t *above, Index count, Index bytes,
                     int size) {
    bool may_share = size <= (int)sizeof(uint32_t) && bytes > (Index)sizeof(Words);
    for (Index top = 0; top < count; top += TOGETHER) {
        Row rows[TOGETHER];
        int held = (int)smaller(TOGETHER, count - top), slow = 0;
        for (int j = 0; j < held; j++, above = pixels, pixels += bytes, filtered += bytes + 1) {
            rows[j] = (Row){pixels, filtered + 1, above, *filtered};
            if (*filtered > PAETH) return false;
            slow += *filtered == PAETH ? 2 : *filtered == AVERAGE;
        }
        if (may_share && held == TOGETHER && slow > 2)
            unfilter_together(rows, bytes, size);
        else
            for (int j = 0; j < held; j++) unfilter_part(rows[j], 0, bytes, size);
    }
    return true;
}

static void from_big_endian(uint8_t *samples, Index bytes) {
    for (Index at = 0; at + 1 < bytes; at += 2)
        memcpy(samples + at, &(uint16_t){(uint16_t)(samples[at] << 8 | samples[at + 1])}, 2);
}

static PyObject *call_unfilter_png(PyObject *Py_UNUSED(module), PyObject *arguments) {
    enum { PIXELS, FILTERED, ABOVE, VIEWS };
    Py_buffer views[VIEWS];
    int pixel_bytes, sample_bytes;
    if (!PyArg_ParseTuple(arguments, "w*y*w*ii", views + PIXELS, views + FILTERED, views + ABOVE, &pixel_bytes,
                          &sample_bytes))
        return NULL;

    uint8_t *pixels = views[PIXELS].buf, *above = views[ABOVE].buf;
    Index row_bytes = views[ABOVE].len, rows = views[FILTERED].len / (row_bytes + 1);
    bool valid =
        pixel_bytes >= 1 && pixel_bytes <= 8 && row_bytes % pixel_bytes == 0 && views[PIXELS].len == rows * row_bytes;
    bool known_filters = false;
    Py_BEGIN_ALLOW_THREADS
    known_filters = valid && unfilter(pixels, views[FILTERED].buf, above, rows, row_bytes, pixel_bytes);
    if (known_filters && rows) memcpy(above, pixels + (rows - 1) * row_bytes, (size_t)row_bytes);
    if (known_filters && sample_bytes == 2) from_big_endian(pixels, rows * row_bytes);
    Py_END_ALLOW_THREADS
    return finish(views, VIEWS, valid, known_filters ? DONE : BAD_DATA);
}

PyMethodDef png_functions[] = {
    {"unfilter_png", call_unfilter_png, METH_VARARGS, "Undo PNG row filters; false if one is unknown."},
    {NULL, NULL, 0, NULL},
};
