/* Undoing PNG's row filters: the one step of decoding that NumPy cannot do, since each pixel needs the last. */
#include "core.h"

enum { NONE, SUB, UP, AVERAGE, PAETH };

/* The bytes of one pixel, widened so that their sums and differences fit. */
typedef int16_t Pixel __attribute__((vector_size(16)));
typedef uint8_t Bytes __attribute__((vector_size(16)));
typedef uint8_t Packed __attribute__((vector_size(8)));

ALWAYS_INLINE Pixel widened(Bytes bytes) {
    return (Pixel)__builtin_shufflevector(bytes, (Bytes){0}, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
}

ALWAYS_INLINE Pixel read_pixel(const uint8_t *from, int size) {
    uint64_t packed = 0;
    memcpy(&packed, from, (size_t)size);
    typedef uint64_t Halves __attribute__((vector_size(16)));
    return widened((Bytes)(Halves){packed, 0});
}

ALWAYS_INLINE void write_pixel(uint8_t *to, Pixel pixel, int size) {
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

/* The bytes of a row from `at` on. */
ALWAYS_INLINE void unfilter_pixels(int filter, uint8_t *row, const uint8_t *filtered, const uint8_t *above, Index at,
                                   Index bytes, int size) {
    Pixel left = {0}, corner = {0};
    if (at) left = read_pixel(row + at - size, size), corner = read_pixel(above + at - size, size);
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

/* Two rows of Paeth's filter share each vector, the second a pixel behind the first. A pixel has to wait for the one
 * to its left, so this takes little longer than one row. For pixels of up to four bytes, and rows of eight or more.
 */
static void unfilter_two_rows(uint8_t *row, const uint8_t *filtered, const uint8_t *above, Index bytes, int size) {
    typedef uint32_t Words __attribute__((vector_size(16)));
    uint8_t *next_row = row + bytes;
    const uint8_t *next_filtered = filtered + bytes + 1;
    unfilter_pixels(PAETH, row, filtered, above, 0, size, size);
    Pixel left = read_pixel(row, size), corner = read_pixel(above, size);
    Index at = size;
    for (; at + 4 <= bytes; at += size) {
        uint32_t first, second;
        memcpy(&first, filtered + at, 4);
        memcpy(&second, next_filtered + at - size, 4);
        Pixel stored = widened((Bytes)(Words){first, second, 0, 0});
        Pixel up = __builtin_shufflevector(read_pixel(above + at, 4), left, 0, 1, 2, 3, 8, 9, 10, 11);
        left = (stored + paeth(left, up, corner)) & 255;
        corner = up;
        Packed packed = __builtin_convertvector(left, Packed);
        memcpy(row + at, &packed, 4);
        memcpy(next_row + at - size, (const uint8_t *)&packed + 4, 4);
    }
    unfilter_pixels(PAETH, row, filtered, above, at, bytes, size);
    unfilter_pixels(PAETH, next_row, next_filtered, row, at - size, bytes, size);
}

bool unfilter_png(uint8_t *pixels, const uint8_t *filtered, const uint8_t *above, Index rows, Index row_bytes,
                  int pixel_bytes) {
    for (Index row = 0; row < rows; row++, above = pixels, pixels += row_bytes, filtered += row_bytes) {
        switch (*filtered++) {
        case NONE: memcpy(pixels, filtered, (size_t)row_bytes); break;
        case SUB: unfilter_pixels(SUB, pixels, filtered, above, 0, row_bytes, pixel_bytes); break;
        case UP:
            for (Index i = 0; i < row_bytes; i++) pixels[i] = (uint8_t)(filtered[i] + above[i]);
            break;
        case AVERAGE: unfilter_pixels(AVERAGE, pixels, filtered, above, 0, row_bytes, pixel_bytes); break;
        case PAETH:
            if (row + 1 < rows && filtered[row_bytes] == PAETH && pixel_bytes <= 4 && row_bytes >= 8) {
                unfilter_two_rows(pixels, filtered, above, row_bytes, pixel_bytes);
                row++, pixels += row_bytes, filtered += row_bytes + 1;
            } else {
                unfilter_pixels(PAETH, pixels, filtered, above, 0, row_bytes, pixel_bytes);
            }
            break;
        default: return false;
        }
    }
    return true;
}
