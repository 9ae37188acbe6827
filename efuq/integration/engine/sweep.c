/* One stage of a whole population. A tile's argument is formed, used and summed while it is in the
   L1 cache. */
#include "system.h"

static double *sums_of(const System *s, size_t copy) {
    return s->sums + copy * system_coupled(s) * LANES;
}

static double *jacobians_from(const System *s, size_t first) {
    return s->jacobian + (s->fields ? first * s->rows[JACOBIAN] * LANES : 0);
}

static void add_field_terms(System *s, double t, size_t copy, size_t first, size_t count,
                            const double *x) {
    const double *weights = s->weights + first * LANES;
    double *sums = sums_of(s, copy);
    if (s->averaged) {
        for (size_t q = 0; q < s->fields; q++)
            add_weighted(x + s->averaged[q] * LANES, s->layout.species, 1, weights, count,
                         sums + q * LANES);
        return;
    }
    if (copy == 0)
        system_kernel(s, FIELDS, t, first, count, x, s->out);
    else
        jacobian_product(s, TANGENT_FIELDS, jacobians_from(s, first), count, x, coupling_of(s, copy),
                         s->out);
    add_weighted(s->out, s->fields, s->fields, weights, count, sums);
}

void settle_fields(System *s, double t, size_t copy, const Combination *at) {
    const Layout *layout = &s->layout;
    const size_t block = layout->species * LANES, start = copy * layout->length;
    const double *whole = at->count ? s->argument : at->base;
    double *z = coupling_of(s, copy);
    memset(z + layout->shared, 0, s->fields * sizeof(double));
    if (copy && s->hold_coupling) {
        if (at->count) combine(at, start, layout->shared_at, s->argument + start);
        return;
    }
    for (size_t level = 0; level < s->field_depth; level++) {
        for (size_t first = 0; first < layout->blocks; first += s->tile) {
            const size_t count = smaller(s->tile, layout->blocks - first);
            const size_t offset = start + first * block;
            if (at->count && !level) combine(at, offset, count * block, s->argument + offset);
            add_field_terms(s, t, copy, first, count, whole + offset);
        }
        take_sums(sums_of(s, copy), s->fields, z + layout->shared);
        if (has_source(s) && copy == layout->directions)
            for (size_t q = layout->shared; q < system_coupled(s); q++) z[q] += s->source.coupled[q];
    }
}

/* Form the cells' whole argument and its mean fields, which every cell's rates need first. */
static const double *prepare_fields(System *s, double t, const Combination *at, size_t copies) {
    const double *whole = at->count ? s->argument : at->base;
    settle_fields(s, t, 0, at);
    if (copies > 1) system_kernel(s, JACOBIAN, t, 0, s->layout.blocks, whole, s->jacobian);
    if (copies > 1 && has_source(s)) source_evaluate(s, t, at);
    for (size_t copy = 1; copy < copies; copy++) settle_fields(s, t, copy, at);
    return whole;
}

/* A tile's part of `at`, which is formed in s->argument unless it exists already. */
static const double *tile_argument(System *s, const Combination *at, size_t offset, size_t count) {
    if (!at->count) return at->base + offset;
    combine(at, offset, count * s->layout.species * LANES, s->argument);
    return s->argument;
}

/* The NumPy back end, whose only tile is the whole population. */
static void sweep_by_callback(System *s, double t, const Combination *at, size_t copies,
                              double *slope) {
    const Layout *layout = &s->layout;
    const size_t block = layout->species * LANES, rows = s->rows[RATES], count = layout->blocks;
    for (size_t copy = 0; copy < copies; copy++, slope += layout->length) {
        const double *x = tile_argument(s, at, copy * layout->length, count);
        if (copy == 0) system_kernel(s, RATES, t, 0, count, x, s->out);
        if (copy == 0 && copies > 1 && !s->fields)
            system_kernel(s, JACOBIAN, t, 0, count, x, s->jacobian);
        if (copy) jacobian_product(s, TANGENT_RATES, s->jacobian, count, x, coupling_of(s, copy),
                                   s->out);
        for (size_t b = 0; b < count; b++)
            memcpy(slope + b * block, s->out + b * rows * LANES, block * sizeof(double));
        add_weighted(s->out + block, rows, layout->shared, s->weights, count, sums_of(s, copy));
    }
}

/* The call for `count` blocks of one copy, all but its constants. */
static Stages call_for(const System *s, const Stage *stage, const double *y, size_t copy,
                       size_t first, size_t count) {
    const size_t block = s->layout.species * LANES;
    const size_t offset = copy * s->layout.length + first * block;
    return (Stages){
        .stages = stage, .stage_count = 1, .blocks = count, .offset = offset, .y = y + offset,
        .z = coupling_of(s, copy), .c = NULL, .weights = s->weights + first * LANES,
        .sums = sums_of(s, copy), .sums_row = LANES, .sums_step = 0, .c_stage = 0, .step = block,
        .y_step = block, .z_step = 0, .weights_step = LANES,
        .c_step = (copy ? s->rows[JACOBIAN] : s->constant_count) * LANES,
    };
}

/* A call runs along the tile's blocks or across the directions, whichever is the longer way. */
static void sweep_tangents(System *s, const Stage *stage, const Combination *at, size_t first,
                           size_t count) {
    const Layout *layout = &s->layout;
    const int across = layout->directions > count;
    double *jacobians = jacobians_from(s, first);
    if (!s->fields)
        system_kernel(s, JACOBIAN, stage->t, first, count,
                      tile_argument(s, at, first * layout->species * LANES, count), jacobians);
    for (size_t i = 0; i < (across ? count : layout->directions); i++) {
        Stages call = across ? call_for(s, stage, at->base, 1, first + i, layout->directions)
                             : call_for(s, stage, at->base, 1 + i, first, count);
        call.c = jacobians + (across ? i * call.c_step : 0);
        if (across) {
            call.step = call.y_step = layout->length;
            call.z_step = s->coupling_length;
            call.sums_step = system_coupled(s) * LANES;
            call.c_step = call.weights_step = 0;
        }
        take_stages(s, 1, &call, s->room);
    }
}

static void sweep_tile(System *s, double t, const Combination *at, size_t copies, size_t first,
                       double *slope) {
    const Stage stage = {t, at->count, at->term, at->weight, slope};
    const size_t end = smaller(first + s->tile, s->layout.blocks);
    for (size_t b = first; b < end; b += s->tables.room) {
        Stages call = call_for(s, &stage, at->base, 0, b, smaller(s->tables.room, end - b));
        call.c = system_tables(s, b, call.blocks);
        take_stages(s, 0, &call, s->room);
    }
    if (copies > 1) sweep_tangents(s, &stage, at, first, end - first);
}

void sweep(System *s, double t, const Combination *at, size_t copies, double *slope) {
    const Layout *layout = &s->layout;
    const size_t sums = system_coupled(s) * LANES;
    Combination formed;
    if (s->fields) {
        formed.base = prepare_fields(s, t, at, copies);
        formed.count = 0;
        at = &formed;
    } else if (copies > 1 && has_source(s))
        source_evaluate(s, t, at);
    if (s->callback) sweep_by_callback(s, t, at, copies, slope);
    for (size_t first = 0; first < layout->blocks && !s->callback; first += s->tile)
        sweep_tile(s, t, at, copies, first, slope);
    if (s->hold_coupling) memset(sums_of(s, 1), 0, (copies - 1) * sums * sizeof(double));
    for (size_t copy = 0; copy < copies; copy++)
        for (size_t q = 0; q < layout->shared; q++)
            slope[copy * layout->length + layout->shared_at + q] =
                lane_sum(sums_of(s, copy) + q * LANES);
    memset(s->sums, 0, copies * sums * sizeof(double));
    if (copies > 1 && has_source(s)) source_add(s, slope);
}
