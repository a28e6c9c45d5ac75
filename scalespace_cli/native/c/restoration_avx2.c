/* A row of a block fills one AVX2 vector, so this serves AVX-512 too. */
#ifdef __x86_64__
#define TARGET __attribute__((target("avx2")))
#define STEPS avx2_steps
#include "restoration_steps.h"
#endif
