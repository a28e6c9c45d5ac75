/* Undoing PNG's row filters: the one step of decoding that NumPy cannot do, since each pixel needs the last. */
#include "core.h"

enum { NONE, SUB, UP, AVERAGE, PAETH };

/* The bytes of one pixel, widened so that their sums and differences fit. */
typedef int16_t Pixel __attribute__((vector_size(16)));
typedef uint8_t Bytes __attribute__((vector_size(16)));

ALWAYS_INLINE Pixel read_pixel(const uint8_t *from, int size) {
    uint64_t packed = 0;
    memcpy(&packed, from, (size_t)size);
    typedef uint64_t Halves __attribute__((vector_size(16)));
    return (Pixel)__builtin_shufflevector((Bytes)(Halves){packed, 0}, (Bytes){0}, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5,
                                          21, 6, 22, 7, 23);
}

ALWAYS_INLINE void write_pixel(uint8_t *to, Pixel pixel, int size) {
    typedef uint8_t Packed __attribute__((vector_size(8)));
    Packed packed = __builtin_convertvector(pixel, Packed);
    memcpy(to, &packed, (size_t)size);
}

/* Written lane by lane, these compile to single instructions. */
ALWAYS_INLINE Pixel least(Pixel a, Pixel b) {
    for (int i = 0; i < 8; i++) a[i] = a[i] < b[i] ? a[i] : b[i];
    return a;
}

ALWAYS_INLINE Pixel greatest(Pixel a, Pixel b) {
    for (int i = 0; i < 8; i++) a[i] = a[i] > b[i] ? a[i] : b[i];
    return a;
}

ALWAYS_INLINE Pixel pick(Pixel condition, Pixel yes, Pixel no) { return (condition & yes) | (~condition & no); }

/* Of left, above and corner, the nearest to left + above - corner, with ties in that order. */
ALWAYS_INLINE Pixel paeth(Pixel left, Pixel above, Pixel corner) {
    Pixel to_left = greatest(above - corner, corner - above);
    Pixel to_above = greatest(left - corner, corner - left);
    Pixel mirrored = corner + corner - above;
    Pixel to_corner = greatest(left - mirrored, mirrored - left);
    return pick(to_left > least(to_above, to_corner), pick(to_above > to_corner, corner, above), left);
}

ALWAYS_INLINE void unfilter_pixels(int filter, uint8_t *row, const uint8_t *filtered, const uint8_t *above, Index bytes,
                                   int size) {
    Pixel left = {0}, corner = {0};
    Index at = 0;
    /* Whole words move faster than 3 or 6 bytes; the next pixel overwrites the excess. */
    for (int moved = 8; at < bytes; moved = size)
        for (; at + moved <= bytes; at += size) {
            bool whole = moved == 8;
            Pixel up = whole ? read_pixel(above + at, 8) : read_pixel(above + at, size);
            Pixel stored = whole ? read_pixel(filtered + at, 8) : read_pixel(filtered + at, size);
            Pixel guess = filter == SUB ? left : filter == AVERAGE ? (left + up) >> 1 : paeth(left, up, corner);
            left = (stored + guess) & 255;
            corner = up;
            whole ? write_pixel(row + at, left, 8) : write_pixel(row + at, left, size);
        }
}

bool unfilter_png(uint8_t *pixels, const uint8_t *filtered, const uint8_t *above, Index rows, Index row_bytes,
                  int pixel_bytes) {
    for (Index row = 0; row < rows; row++, above = pixels, pixels += row_bytes, filtered += row_bytes) {
        switch (*filtered++) {
        case NONE: memcpy(pixels, filtered, (size_t)row_bytes); break;
        case SUB: unfilter_pixels(SUB, pixels, filtered, above, row_bytes, pixel_bytes); break;
        case UP:
            for (Index i = 0; i < row_bytes; i++) pixels[i] = (uint8_t)(filtered[i] + above[i]);
            break;
        case AVERAGE: unfilter_pixels(AVERAGE, pixels, filtered, above, row_bytes, pixel_bytes); break;
        case PAETH: unfilter_pixels(PAETH, pixels, filtered, above, row_bytes, pixel_bytes); break;
        default: return false;
        }
    }
    return true;
}
