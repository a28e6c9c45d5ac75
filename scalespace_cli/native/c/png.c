/* Reverses PNG's row filters. NumPy cannot do this step of decoding, since each pixel depends on the previous one.
 *
 * It needs only 16-byte vectors, which every supported processor has, so it is compiled once and is not in `Loops`.
 */
#include "binding.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

enum { NONE, SUB, UP, AVERAGE, PAETH };
enum { VECTOR_ROWS = 4 }; /* Rows that share a vector, with one 32-bit word each. */

typedef uint8_t Bytes __attribute__((vector_size(16)));
typedef uint32_t Words __attribute__((vector_size(16)));
typedef uint64_t Halves __attribute__((vector_size(16)));

/* `max(a - b, 0)` for each byte. */
ALWAYS_INLINE Bytes saturating_subtract(Bytes a, Bytes b) {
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
    Bytes low = left - saturating_subtract(left, above), high = above + saturating_subtract(left, above);
    Bytes from_low = saturating_subtract(corner, low), from_high = saturating_subtract(high, corner);
    Bytes near_low = (Bytes)(saturating_subtract(from_low, saturating_subtract(from_high, from_low)) == 0);
    Bytes near_high = (Bytes)(saturating_subtract(from_high, saturating_subtract(from_low, from_high)) == 0);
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

/* Unfilters bytes [at, stop) of a row, for the filters that use the pixel to the left. */
ALWAYS_INLINE void unfilter_pixels(Row row, int filter, Index at, Index stop, int size) {
    Bytes left = {0}, corner = {0};
    if (at) left = read_bytes(row.pixels + at - size, size), corner = read_bytes(row.above + at - size, size);
    /* Copying 8 bytes is faster than copying 3 or 6; the next pixel overwrites the excess. */
    for (int moved = 8; at < stop; moved = size)
        for (; at + moved <= stop; at += size) {
            bool full_word = moved == 8;
            Bytes up = full_word ? read_bytes(row.above + at, 8) : read_bytes(row.above + at, size);
            Bytes stored = full_word ? read_bytes(row.filtered + at, 8) : read_bytes(row.filtered + at, size);
            left = stored + (filter == SUB ? left : filter == AVERAGE ? average(left, up) : paeth(left, up, corner));
            corner = up;
            uint64_t packed = ((Halves)left)[0];
            full_word ? memcpy(row.pixels + at, &packed, 8) : memcpy(row.pixels + at, &packed, (size_t)size);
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

/* Unfilters VECTOR_ROWS rows at once, each lagging one pixel behind the row above. The dependency on the left pixel
 * limits the speed, so this takes little longer than one row. Pixels must fit in 4 bytes, and rows must exceed 16.
 */
static void unfilter_wavefront(const Row rows[VECTOR_ROWS], Index bytes, int size) {
    Words left, corner, filters;
    const uint8_t *filtered[VECTOR_ROWS];
    uint8_t *pixels[VECTOR_ROWS];
    Index start = VECTOR_ROWS * size;
    for (int j = 0; j < VECTOR_ROWS; j++) {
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
        Bytes border = (Bytes)left, up = (Bytes)shifted;
        Bytes simple = (Bytes)stored + ((is_sub & border) | (is_up & up) | (is_average & average(border, up)));
        left = (Words)(simple + (is_paeth & paeth(border, up, (Bytes)corner)));
        corner = shifted;
        for (int j = 0; j < VECTOR_ROWS; j++) memcpy(pixels[j] + at, &(uint32_t){left[j]}, sizeof(uint32_t));
    }
    for (int j = 0; j < VECTOR_ROWS; j++) unfilter_part(rows[j], start + at - j * size, bytes, size);
}

/* False if a row has an unknown filter. */
static bool unfilter(uint8_t *pixels, const uint8_t *filtered, const uint8_t *above, Index count, Index bytes,
                     int size) {
    bool can_vectorise = size <= (int)sizeof(uint32_t) && bytes > (Index)sizeof(Words);
    for (Index top = 0; top < count; top += VECTOR_ROWS) {
        Row rows[VECTOR_ROWS];
        int held = (int)smaller(VECTOR_ROWS, count - top), slow = 0;
        for (int j = 0; j < held; j++, above = pixels, pixels += bytes, filtered += bytes + 1) {
            rows[j] = (Row){pixels, filtered + 1, above, *filtered};
            if (*filtered > PAETH) return false;
            slow += *filtered == PAETH ? 2 : *filtered == AVERAGE;
        }
        if (can_vectorise && held == VECTOR_ROWS && slow > 2)
            unfilter_wavefront(rows, bytes, size);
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
