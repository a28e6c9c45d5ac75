#ifdef __x86_64__
#define TARGET __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl")))
#define VECTOR_BYTES 64
#define LOOPS avx512_loops
#define NARROW(name) avx2_##name

#include <immintrin.h>

/* The vector at a byte offset into the concatenation of `low` and `high`. Only AVX-512 does this in one instruction. */
#define SHIFTED(low, high, bytes) _mm512_permutex2var_ps((__m512)(low), lanes_from(bytes), (__m512)(high))
TARGET static inline __m512i lanes_from(size_t bytes) {
    static const int lanes[] = {0,  1,  2,  3,  4,  5,  6,  7,  8,  9,  10, 11, 12, 13, 14, 15,
                                16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31};
    return _mm512_loadu_si512((const char *)lanes + bytes);
}

#include "vector_loops.h"
#endif
