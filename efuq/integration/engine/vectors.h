/* The memory layout of a state, and arithmetic on it. */
#ifndef EFUQ_VECTORS_H
#define EFUQ_VECTORS_H

#include <math.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include "abi.h"

#define LANES EFUQ_LANES
#define CHUNK 32      /* blocks summed together; fixed, so that a sum has one order */
#define MOST_TERMS 16 /* slopes in a combination */

/* One binary serves every x86-64 CPU: the loader picks the widest version that it can run. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define WIDE __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#elif defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 6
#define WIDE __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define WIDE
#endif

/* GCC would unroll a lane loop before it tries to vectorise it, and then often fail to. */
#if defined(__clang__)
#define EACH_LANE(l) _Pragma("clang loop vectorize(assume_safety)") for (int l = 0; l < LANES; l++)
#define UNROLLED _Pragma("unroll")
#elif __GNUC__ >= 8
#define EACH_LANE(l) _Pragma("GCC ivdep") _Pragma("GCC unroll 1") for (int l = 0; l < LANES; l++)
#define UNROLLED _Pragma("GCC unroll 16")
#else
#define EACH_LANE(l) for (int l = 0; l < LANES; l++)
#define UNROLLED
#endif
#define INLINE static inline __attribute__((always_inline))

/* A vector is [block][species][LANES], then the shared variables padded with zeros to whole lanes.
   Spare lanes of the last block repeat the last cell. A state is one vector followed by one for
   each tangent direction. */
typedef struct {
    size_t cells, species, shared, directions;
    size_t blocks, shared_at, length, total; /* length of a vector; total of a state */
} Layout;

/* base + sum of weight[j] * term[j], left unevaluated so that it can be formed a tile at a time. */
typedef struct {
    const double *base;
    int count;
    const double *term[MOST_TERMS];
    double weight[MOST_TERMS];
} Combination;

/* 64-byte aligned arrays that are freed together. `exhausted` tells of any failure. */
typedef struct {
    void *last;
    int exhausted;
} Arena;

/* `take` gives zeros. `reserve` does not, so that pages which are never used cost nothing. */
double *arena_take(Arena *arena, size_t count);
double *arena_reserve(Arena *arena, size_t count);
void arena_free(Arena *arena);
#define ARENA_NEW(arena, Type) ((Type *)arena_take(arena, sizeof(Type) / sizeof(double) + 1))

Layout layout_of(size_t cells, size_t species, size_t shared, size_t directions);
/* From and to the species-major order that Python sees. */
void pack(const Layout *layout, const double *flat, double *vector);
void unpack(const Layout *layout, const double *vector, double *flat);
/* A new slope needs this, as the padding of its shared variables is never written. */
void clear_shared(const Layout *layout, double *vector);
void clear_spare_lanes(const Layout *layout, double *vector);

/* Offsets and lengths are multiples of LANES. `out` receives the part that starts at `offset`. */
void combine(const Combination *sum, size_t offset, size_t length, double *out);
/* The same for `count` parts, which lie `step` apart in the sum and `out_step` apart in `out`. */
void combine_apart(const Combination *sum, size_t offset, size_t length, size_t count, size_t step,
                   double *out, size_t out_step);
double dot(const double *a, const double *b, size_t length);
int all_finite(const double *values, size_t length);

/* A loop would become a memcpy in narrow pieces, on which the next wide load stalls. */
INLINE void copy_lanes(const double *from, double *to) {
    typedef double Row __attribute__((vector_size(LANES * sizeof(double)), aligned(8), may_alias));
    *(Row *)to = *(const Row *)from;
}

INLINE size_t smaller(size_t a, size_t b) { return a < b ? a : b; }
INLINE double larger(double a, double b) { return a > b ? a : b; }

INLINE double lane_sum(const double *v) {
    _Static_assert(LANES == 8, "this sum is written out for eight lanes");
    return ((v[0] + v[1]) + (v[2] + v[3])) + ((v[4] + v[5]) + (v[6] + v[7]));
}

INLINE double lane_max(const double *v) {
    double most = v[0];
    for (int l = 1; l < LANES; l++) most = larger(v[l], most);
    return most;
}

#endif
