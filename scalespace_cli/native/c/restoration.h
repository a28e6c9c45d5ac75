/* The three proximal steps of the robust restoration. native/restoration.py says what each computes. */
#ifndef RESTORATION_H
#define RESTORATION_H

#include "core.h"

enum { BLOCK = 8, COLOURS = 3 };

/* Every array is [channels][rows][columns] on a periodic grid, unless it says otherwise. */
typedef struct {
    Index channels, rows, columns; /* 1 or COLOURS channels; rows and columns are multiples of BLOCK. */
    float *state;                  /* For the gradient, two such arrays: vertical, then horizontal. */
    float *target;
    const float *latent;
    const float *scale; /* [rows][columns] */
    float relaxation;
    const float *low, *high, *mixing; /* The mixing is [channels][channels]. */
    float data_weight, max_step;
    const float *thresholds, *weights; /* [channels] */
    Index phase;
} ProximalJob;

typedef Outcome ProximalStep(const ProximalJob *);
struct RestorationLoops {
    ProximalStep *fit_data, *shrink_gradient, *shrink_blocks;
};

#endif
