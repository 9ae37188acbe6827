/* The derivative of the slope along a shift of the parameters, which the last tangent feels. */
#include "system.h"

void source_allocate(System *s, Arena *arena) {
    Source *source = &s->source;
    const size_t blocks = s->callback ? s->layout.blocks : 1, coupled = system_coupled(s);
    source->jacobian = arena_take(arena, blocks * source->entry_count * LANES);
    source->argument = arena_take(arena, blocks * s->layout.species * LANES);
    source->cells = arena_take(arena, s->layout.shared_at);
    source->sums = arena_take(arena, coupled * LANES);
    source->coupled = arena_take(arena, coupled);
}

/* The parameter Jacobian of `count` blocks from `first`. */
static void differentiate(System *s, double t, const Combination *at, size_t first, size_t count) {
    Source *source = &s->source;
    const size_t block = s->layout.species * LANES;
    const double *x = at->count ? source->argument : at->base + first * block;
    if (at->count) combine(at, first * block, count * block, source->argument);
    if (!s->callback)
        ((BlockKernel)source->kernel)(t, x, s->coupling, system_tables(s, first, 1),
                                      source->jacobian);
    else if (!s->aborted)
        s->aborted = s->callback(s->context, KERNEL_COUNT, t, x, s->coupling, source->jacobian);
}

WIDE void source_evaluate(System *s, double t, const Combination *at) {
    Source *source = &s->source;
    const size_t n = s->layout.species, blocks = s->layout.blocks;
    memset(source->cells, 0, s->layout.shared_at * sizeof(double));
    memset(source->sums, 0, system_coupled(s) * LANES * sizeof(double));
    if (s->callback) differentiate(s, t, at, 0, blocks);
    for (size_t b = 0; b < blocks; b++) {
        if (!s->callback) differentiate(s, t, at, b, 1);
        const double *jacobian = source->jacobian + (s->callback ? b * source->entry_count * LANES : 0);
        for (size_t k = 0; k < source->terms; k++) {
            const size_t row = source->rows[k];
            const double *entry = jacobian + source->entries[k] * LANES;
            const double *factor = source->factors + (b * source->terms + k) * LANES;
            double *to = row < n ? source->cells + (b * n + row) * LANES
                                 : source->sums + (row - n) * LANES;
            const double *weights = s->weights + b * LANES;
            EACH_LANE(l) to[l] += (row < n ? 1 : weights[l]) * factor[l] * entry[l];
        }
    }
    take_sums(source->sums, system_coupled(s), source->coupled);
}

WIDE void source_add(const System *s, double *slope) {
    const Layout *layout = &s->layout;
    slope += layout->directions * layout->length;
    for (size_t i = 0; i < layout->shared_at; i++) slope[i] += s->source.cells[i];
    for (size_t q = 0; q < layout->shared; q++) slope[layout->shared_at + q] += s->source.coupled[q];
}
