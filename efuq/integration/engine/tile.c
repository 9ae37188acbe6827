#include "tile.h"

void tile_allocate(Tile *t, const Stepper *stepper, size_t blocks, Arena *arena) {
    const System *s = stepper->system;
    /* An odd number of cache lines, with room for the last block's shared terms to spill. */
    const size_t stride = ((blocks * s->layout.species + s->layout.shared) | 1) * LANES;
    *t = (Tile){.system = s, .stepper = stepper, .room = blocks};
    t->argument = arena_take(arena, (1 + MOST_TERMS) * stride);
    t->tables = arena_take(arena, blocks * s->constant_count * LANES);
    t->out = arena_take(arena, s->fields * LANES);
    t->terms = arena_take(arena, MOST_TERMS * (s->layout.shared + s->fields) * blocks * LANES);
    t->jacobians = arena_take(
        arena, s->layout.directions ? MOST_TERMS * blocks * s->rows[JACOBIAN] * LANES : 0);
    if (arena->exhausted) return;
    for (int j = 0; j < MOST_TERMS; j++) t->slopes[j] = t->argument + (1 + j) * stride;
    for (size_t i = 0; i < blocks * s->constant_count * LANES; i++)
        t->tables[i] = s->constants[i / LANES % s->constant_count];
}

void tile_begin(Tile *t) {
    const Stepper *s = t->stepper;
    for (int stage = 1; stage < s->tableau->dense_stages; stage++)
        weigh(t->slopes, s->tableau->a[stage], stage, s->h, &t->stages[stage]);
    finish_prepare(&t->finish, s, t->slopes);
}

WIDE void tile_load(Tile *t, size_t count, const double *varying) {
    const System *s = t->system;
    t->count = count;
    for (size_t b = 0; b < count; b++)
        for (size_t i = 0; i < s->varying_count; i++, varying += LANES) {
            double *row = t->tables + (b * s->constant_count + s->varying_rows[i]) * LANES;
            EACH_LANE(l) row[l] = varying[l];
        }
}

const double *tile_argument(Tile *t, int stage, const double *y, const double *y_next) {
    if (stage == 0) return y;
    if (stage == t->stepper->tableau->stages) return y_next;
    t->stages[stage].base = y;
    combine(&t->stages[stage], 0, t->count * t->system->layout.species * LANES, t->argument);
    return t->argument;
}

static double *jacobians_of(const Tile *t, int stage) {
    return t->jacobians + stage * t->room * t->system->rows[JACOBIAN] * LANES;
}

/* A kernel's arguments for the first block, and how far each moves from block to block. */
typedef struct {
    BlockKernel kernel;
    double time;
    const double *x, *c;
    size_t x_step, c_step;
} Call;

INLINE Call call_for(const Tile *t, KernelName name, int stage, const double *x) {
    const System *s = t->system;
    const BlockKernel kernel = (BlockKernel)s->kernels[name];
    const size_t block = s->layout.species * LANES;
    if (name == TANGENT_RATES || name == TANGENT_FIELDS)
        return (Call){kernel, 0, jacobians_of(t, stage), x, s->rows[JACOBIAN] * LANES, block};
    return (Call){kernel, stepper_stage_time(t->stepper, stage), x, t->tables, block,
                  s->constant_count * LANES};
}

/* Block b writes at out + b * step. Its `rows` terms of the coupling start one step further on, so
   a block's shared terms land on the next block's slopes, whose turn is still to come. */
INLINE void run_blocks(const Tile *t, Call call, const double *z, double *out, size_t step,
                       const size_t rows, double *terms) {
    const size_t apart = t->room * LANES;
    for (const double *end = terms + t->count * LANES; terms < end; terms += LANES) {
        call.kernel(call.time, call.x, z, call.c, out);
        call.x += call.x_step, call.c += call.c_step, out += step;
        for (size_t q = 0; q < rows; q++) EACH_LANE(l) terms[q * apart + l] = out[q * LANES + l];
    }
}

WIDE static void run_kernel(const Tile *t, KernelName name, int stage, const double *x,
                            const double *z, double *out, size_t step, size_t rows, double *terms) {
    const Call call = call_for(t, name, stage, x);
    if (rows == 0)
        run_blocks(t, call, z, out, step, 0, terms);
    else if (rows == 1)
        run_blocks(t, call, z, out, step, 1, terms);
    else
        run_blocks(t, call, z, out, step, rows, terms);
}

/* Held tangents give nothing to the coupling. */
static size_t rows_given(const Tile *t, size_t copy, size_t rows, double *terms) {
    if (!copy || !t->system->hold_coupling) return rows;
    memset(terms, 0, rows * t->room * LANES * sizeof(double));
    return 0;
}

void tile_fields(Tile *t, size_t copy, int stage, const double *x, const double *z) {
    double *terms = tile_terms(t, stage, t->system->layout.shared);
    run_kernel(t, copy ? TANGENT_FIELDS : FIELDS, stage, x, z, t->out, 0,
               rows_given(t, copy, t->system->fields, terms), terms);
}

void tile_rates(Tile *t, size_t copy, int stage, const double *x, const double *z) {
    const System *s = t->system;
    double *terms = tile_terms(t, stage, 0);
    run_kernel(t, copy ? TANGENT_RATES : RATES, stage, x, z, t->slopes[stage],
               s->layout.species * LANES, rows_given(t, copy, s->layout.shared, terms), terms);
    if (!copy && s->layout.directions)
        run_kernel(t, JACOBIAN, stage, x, z, jacobians_of(t, stage), s->rows[JACOBIAN] * LANES, 0,
                   terms);
}
