/* The three steps of the robust restoration. native/restoration.py says what each computes. */
#ifndef RESTORATION_H
#define RESTORATION_H

#include "core.h"

enum { BLOCK = 8, COLOURS = 3 };

/* Every array is [channels][rows][columns] on a periodic grid, unless it says otherwise. */
typedef struct {
    Index channels, rows, columns; /* One channel or COLOURS; whole blocks along both axes. */
    float *state;                  /* For slopes, two such arrays: down, then across. */
    float *target;
    const float *scene;
    const float *scale; /* [rows][columns] */
    float relaxation;
    const float *low, *high, *mixing; /* The mixing is [channels][channels]. */
    float trust, reach;
    const float *thresholds, *weights; /* [channels] */
    Index phase;
} StepJob;

typedef Outcome Step(const StepJob *);
struct RestorationLoops {
    Step *fit_data, *shrink_slopes, *shrink_blocks;
};

#endif
