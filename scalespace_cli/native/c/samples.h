/* Conversions between stored samples and the precision of the arithmetic. */
#ifndef SAMPLES_H
#define SAMPLES_H

#include "core.h"

/* Runs the statements with `Sample` naming the C type of `type`, and `highest` its limit (0: none). */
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
#define CLAMPED(value) ((value) > 0 ? ((value) < highest ? (value) : highest) : 0)
#define TO_SAMPLE(value) \
    (highest != 0 ? (Sample)(int32_t)((CLAMPED(value) + ROUNDER(value)) - ROUNDER(value)) : (Sample)(value))
#define IS_NOT_FINITE(value) (highest == 0 && (value) - (value) != 0)

#endif
