#ifdef __x86_64__
#define TARGET __attribute__((target("avx2")))
#define VECTOR_BYTES 32
#define LOOPS avx2_loops
#include "vector_loops.h"
#endif
