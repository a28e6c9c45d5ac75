/* Conversions between stored samples and the precision of the arithmetic. */
#ifndef SAMPLES_H
#define SAMPLES_H

#include "core.h"

/* Runs the statements with `Sample` as the C type of `type`, and `highest` as its maximum (0 for floats). */
#define WITH_SAMPLE_TYPE(type, ...)                            \
    switch (type) {                                            \
        SAMPLE_CASE(UINT8, uint8_t, UINT8_MAX, __VA_ARGS__)    \
        SAMPLE_CASE(UINT16, uint16_t, UINT16_MAX, __VA_ARGS__) \
        SAMPLE_CASE(FLOAT32, float, 0, __VA_ARGS__)            \
        SAMPLE_CASE(FLOAT64, double, 0, __VA_ARGS__)           \
    }
#define SAMPLE_CASE(label, CType, limit, ...) \
    case label: {                             \
        typedef CType Sample;                 \
        enum { highest = limit };             \
        __VA_ARGS__                           \
    } break;

/* Adding and removing 1.5 * 2^mantissa rounds to nearest, ties to even, in every instruction set. */
#define ROUNDER(value) _Generic(value, float : 0x1.8p23f, double : 0x1.8p52)
#define ROUNDED(value) (((value) + ROUNDER(value)) - ROUNDER(value))
#define AT_LEAST(value, low) ((value) > (low) ? (value) : (low))
#define AT_MOST(value, high) ((value) < (high) ? (value) : (high))
#define TO_SAMPLE_WITHIN(value, low, high) \
    (highest != 0 ? (Sample)(int32_t)ROUNDED(AT_MOST(AT_LEAST(value, low), high)) : (Sample)(value))
#define TO_SAMPLE(value) TO_SAMPLE_WITHIN(value, 0, highest)
#define IS_NOT_FINITE(value) (highest == 0 && (value) - (value) != 0)

#endif
