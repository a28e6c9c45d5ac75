/* The loops for the baseline instruction set: SSE2 on x86-64, NEON on ARM. */
#define TARGET
#define VECTOR_BYTES 16
#define LOOPS baseline_loops
#define NARROW(name) baseline_##name
#include "vector_loops.h"
