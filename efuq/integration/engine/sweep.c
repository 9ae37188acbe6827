/* The hot loop. Forming an argument waits for the cache and a kernel waits for arithmetic, so the
   two alternate block by block, and the processor overlaps them. */
#include "system.h"

INLINE void sweep(const System *restrict s, double t, const Combination *restrict at,
                  const int terms, size_t first, size_t count, double *argument, double *slope) {
    const BlockKernel kernel = (BlockKernel)s->kernels[RATES];
    const size_t block = s->layout.species * LANES, shared = s->layout.shared * LANES;
    /* Only the Jacobian needs the argument again. Without it, two blocks' room is used by turns. */
    const size_t kept = s->layout.directions ? ~(size_t)0 : 1;
    slope += first * block;
    if (terms) combine_terms(at, terms, first * block, block, argument);
    for (size_t b = 0; b < count; b++, slope += block) {
        const double *x = terms ? argument + (b & kept) * block : at->base + (first + b) * block;
        load_constants(s, first + b);
        if (terms && b + 1 < count)
            combine_terms(at, terms, (first + b + 1) * block, block,
                          argument + ((b + 1) & kept) * block);
        /* The shared terms land on the next block, whose turn is still to come, but they must not
           land outside the tile. */
        double *out = shared <= (count - b - 1) * block ? slope : s->out;
        kernel(t, x, s->coupling, s->table, out);
        const double *weights = s->weights + (first + b) * LANES;
        double *part = s->part;
        for (size_t i = 0; i < shared; i += LANES)
            EACH_LANE(l) part[i + l] += weights[l] * out[block + i + l];
        if (out != slope)
            for (size_t i = 0; i < block; i += LANES) EACH_LANE(l) slope[i + l] = out[i + l];
    }
}

WIDE void sweep_rates(System *s, double t, const Combination *at, size_t first, size_t count,
                      double *argument, double *slope, double *sums) {
#define CASE(terms) case terms: sweep(s, t, at, terms, first, count, argument, slope); break;
    switch (at->count) { EACH_TERM_COUNT(CASE) }
#undef CASE
    double *part = s->part;
    for (size_t i = 0; i < s->layout.shared * LANES; i += LANES) EACH_LANE(l) {
        sums[i + l] += part[i + l];
        part[i + l] = 0;
    }
}
