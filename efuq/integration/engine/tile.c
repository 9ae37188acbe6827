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
}

void tile_begin(Tile *t, int stages) {
    const Stepper *s = t->stepper;
    for (int j = 0; j < stages; j++) {
        Combination *at = &t->arguments[j];
        weigh(t->slopes, s->tableau->a[j], j, s->h, at);
        t->stages[j] =
            (Stage){stepper_stage_time(s, j), at->count, at->term, at->weight, t->slopes[j]};
    }
    finish_prepare(&t->finish, s, t->slopes);
}

void tile_load(Tile *t, size_t count, const double *varying, const double *weights) {
    t->count = count;
    t->weights = weights;
    fill_tables(t->system, varying, count, t->tables);
}

const double *tile_argument(Tile *t, int stage, const double *y, const double *y_next) {
    if (stage == 0) return y;
    if (stage == t->stepper->tableau->stages) return y_next;
    t->arguments[stage].base = y;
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

static void call_stages(Tile *t, size_t copy, int first, const Stage *stages, size_t count,
                        const double *y, const double *z, double *sums) {
    const size_t coupled = system_coupled(t->system), row = (t->by_cell ? t->room : 1) * LANES;
    size_t c_step;
    const double *c = constants_of(t, copy, first, &c_step);
    const Stages call = {
        .stages = stages, .stage_count = count, .blocks = t->count, .offset = 0, .y = y,
        .z = z + first * coupled, .c = c, .weights = t->weights,
        .sums = sums + first * coupled * row, .sums_row = row, .sums_step = t->by_cell ? LANES : 0,
        .c_stage = copy ? t->room * c_step : 0, .step = t->system->layout.species * LANES,
        .z_step = 0, .c_step = c_step, .weights_step = LANES,
    };
    take_stages(t->system, copy > 0, &call, t->out);
}

void tile_stages(Tile *t, size_t copy, int from, int to, const double *y, const double *y_next,
                 const double *z, double *sums) {
    const int closing = t->stepper->tableau->stages;
    const int with_jacobians = !copy && t->system->layout.directions;
    for (; from < to && (with_jacobians || from == closing); from++) {
        const Stage formed = {.t = t->stages[from].t, .slope = t->slopes[from]};
        const double *x = tile_argument(t, from, y, y_next);
        call_stages(t, copy, from, &formed, 1, x, z, sums);
        if (with_jacobians) keep_jacobians(t, from, x, z + from * system_coupled(t->system));
    }
    if (from < to) call_stages(t, copy, from, t->stages + from, to - from, y, z, sums);
}

WIDE void tile_fields(Tile *t, size_t copy, int stage, const double *x, const double *z,
                      double *terms) {
    const System *s = t->system;
    const BlockKernel kernel = (BlockKernel)s->kernels[copy ? TANGENT_FIELDS : FIELDS];
    size_t step;
    const double *c = constants_of(t, copy, stage, &step);
    for (size_t b = 0; b < t->count; b++) {
        kernel(t->stages[stage].t, x + b * s->layout.species * LANES, z, c + b * step, t->out);
        for (size_t q = 0; q < s->fields; q++)
            copy_lanes(t->out + q * LANES, terms + (q * t->room + b) * LANES);
    }
}
