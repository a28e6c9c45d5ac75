/* Unsharp masking; see `add_detail` in sharpening.py. vector_loops.h includes this. */
#include "samples.h"

#define ADD_DETAIL(Real, absolute)                                    \
    WITH_SAMPLE_TYPE(type, {                                          \
        const Sample *restrict from = source;                         \
        Real *restrict to = blurred;                                  \
        for (Index i = 0; i < count; i++) {                           \
            Real value = (Real)from[i], detail = value - to[i];       \
            detail = absolute(detail) < (Real)threshold ? 0 : detail; \
            Real result = (Real)keep * value + (Real)amount * detail; \
            to[i] = IS_NOT_FINITE(value) ? value : result;            \
        }                                                             \
    })

TARGET void NARROW(add_detail)(const void *source, SampleType type, void *blurred, SampleType precision, Index count,
                               double keep, double amount, double threshold) {
    if (precision == FLOAT64) {
        ADD_DETAIL(double, __builtin_fabs)
    } else {
        ADD_DETAIL(float, __builtin_fabsf)
    }
}
