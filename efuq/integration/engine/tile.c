#include "tile.h"

void tile_allocate(Tile *t, const Stepper *stepper, size_t blocks, int by_cell, Arena *arena) {
    const System *s = stepper->system;
    /* An odd number of cache lines, so that the arrays do not compete for cache sets. */
    const size_t stride = (blocks * s->layout.species | 1) * LANES;
    *t = (Tile){.system = s, .stepper = stepper, .room = blocks, .by_cell = by_cell};
    t->argument = arena_take(arena, (1 + MOST_TERMS) * stride);
    t->tables = arena_take(arena, tables_length(s, blocks));
    t->out = arena_take(arena, stage_room(s));
    t->jacobians = arena_take(
        arena, s->layout.directions ? MOST_TERMS * blocks * s->rows[JACOBIAN] * LANES : 0);
    if (arena->exhausted) return;
    tables_in(s, blocks, t->tables);
    for (int j = 0; j < MOST_TERMS; j++) t->slopes[j] = t->argument + (1 + j) * stride;
    for (int j = 0; j < stepper->tableau->dense_stages; j++) {
        Combination *at = &t->arguments[j];
        weigh(t->slopes, stepper->tableau->a[j], j, 1, at);
        memcpy(t->unit_weights[j], at->weight, sizeof at->weight);
        t->stages[j] = (Stage){0, at->count, at->term, at->weight, t->slopes[j]};
    }
}

WIDE void tile_begin(Tile *t, int stages) {
    const Stepper *s = t->stepper;
    const double h = s->h;
    for (int j = 0; j < stages; j++) {
        for (int k = 0; k < MOST_TERMS; k++) t->arguments[j].weight[k] = h * t->unit_weights[j][k];
        t->stages[j].t = stepper_stage_time(s, j);
    }
    finish_prepare(&t->finish, s, t->slopes);
}

void tile_load(Tile *t, size_t count, const double *varying, const double *weights) {
    t->count = count;
    t->weights = weights;
    fill_tables(t->system, varying, count, t->tables);
}

const double *tile_argument(Tile *t, const Batch *batch, int stage) {
    if (stage == 0) return batch->y;
    if (stage == t->stepper->tableau->stages) return batch->y_next;
    t->arguments[stage].base = batch->y;
    combine(&t->arguments[stage], 0, t->count * t->system->layout.species * LANES, t->argument);
    return t->argument;
}

static double *jacobians_of(const Tile *t, int stage) {
    return t->jacobians + stage * t->room * t->system->rows[JACOBIAN] * LANES;
}

/* What a kernel reads as its constants, and the length of one block's. */
static const double *constants_of(const Tile *t, size_t copy, int stage, size_t *step) {
    *step = (copy ? t->system->rows[JACOBIAN] : t->system->constant_count) * LANES;
    return copy ? jacobians_of(t, stage) : t->tables;
}

static void keep_jacobians(Tile *t, int stage, const double *x, const double *z) {
    const System *s = t->system;
    const BlockKernel kernel = (BlockKernel)s->kernels[JACOBIAN];
    for (size_t b = 0; b < t->count; b++)
        kernel(t->stages[stage].t, x + b * s->layout.species * LANES, z,
               t->tables + b * s->constant_count * LANES,
               jacobians_of(t, stage) + b * s->rows[JACOBIAN] * LANES);
}

static void call_stages(Tile *t, const Batch *batch, int first, const Stage *stages, size_t count,
                        const double *y) {
    const System *s = t->system;
    const size_t coupled = system_coupled(s), row = (t->by_cell ? t->room : 1) * LANES;
    const size_t block = s->layout.species * LANES;
    size_t c_step;
    const double *c = constants_of(t, batch->copy, first, &c_step);
    Stages call = {
        .stages = stages, .stage_count = count, .blocks = t->count, .offset = 0, .y = y,
        .z = batch->z + first * coupled, .c = c + batch->block * c_step,
        .weights = t->weights + batch->block * LANES, .sums = batch->sums + first * coupled * row,
        .sums_row = row, .sums_step = t->by_cell ? LANES : 0,
        .c_stage = batch->copy ? t->room * c_step : 0, .step = block, .y_step = block, .z_step = 0,
        .c_step = c_step, .weights_step = LANES,
    };
    if (batch->directions) {
        call.blocks = batch->directions;
        call.y_step = s->layout.length;
        call.z_step = MOST_TERMS * coupled;
        call.sums_step = MOST_TERMS * coupled * row;
        call.c_step = call.weights_step = 0;
    }
    take_stages(s, batch->copy > 0, &call, t->out);
}

void tile_stages(Tile *t, const Batch *batch, int from, int to) {
    const int with_jacobians = !batch->copy && t->system->layout.directions;
    for (; from < to && (with_jacobians || from == t->stepper->tableau->stages); from++) {
        const Stage formed = {.t = t->stages[from].t, .slope = t->slopes[from]};
        const double *x = tile_argument(t, batch, from);
        call_stages(t, batch, from, &formed, 1, x);
        if (with_jacobians)
            keep_jacobians(t, from, x, batch->z + from * system_coupled(t->system));
    }
    if (from < to) call_stages(t, batch, from, t->stages + from, to - from, batch->y);
}

double tile_finish(const Tile *t, const Batch *batch) {
    const Layout *layout = &t->system->layout;
    const size_t block = layout->species * LANES, across = batch->directions;
    const Blocks blocks = {
        .count = across ? across : t->count, .rows = layout->species, .at = 0, .slope_step = block,
        .y = batch->y, .y_next = batch->y_next, .y_step = across ? layout->length : block,
        .atol = atol_of(t->stepper, batch->copy), .atol_step = across ? t->stepper->atol_length : 0,
    };
    return finish_cells(&t->finish, &blocks);
}

WIDE void tile_fields(Tile *t, const Batch *batch, int stage, const double *x, double *terms) {
    const System *s = t->system;
    const BlockKernel kernel = (BlockKernel)s->kernels[batch->copy ? TANGENT_FIELDS : FIELDS];
    size_t step;
    const double *c = constants_of(t, batch->copy, stage, &step);
    const double *z = batch->z + stage * system_coupled(s);
    for (size_t b = 0; b < t->count; b++) {
        kernel(t->stages[stage].t, x + b * s->layout.species * LANES, z, c + b * step, t->out);
        for (size_t q = 0; q < s->fields; q++)
            copy_lanes(t->out + q * LANES, terms + (q * t->room + b) * LANES);
    }
}
