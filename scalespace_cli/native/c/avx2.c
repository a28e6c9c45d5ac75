#ifdef __x86_64__
#define TARGET __attribute__((target("avx2")))
#define VECTOR_BYTES 32
#define LOOPS avx2_loops
#define NARROW(name) avx2_##name
#include "vector_loops.h"
#endif
