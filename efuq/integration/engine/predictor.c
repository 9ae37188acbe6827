#include "predictor.h"

#include <float.h>

#define BLOCKS_PER_SAMPLE_BLOCK 80
#define FEWEST_BLOCKS 2
#define MOST_BLOCKS 16
#define ROUNDING (16 * DBL_EPSILON)
#define HEAVIEST 100.0 /* of the first weights' square sum, at which calibration starts afresh */

static size_t end_length(const Predictor *c) {
    const Layout *layout = &c->tile.system->layout;
    return c->length + layout->length - layout->shared_at;
}

/* The sample's lanes out of [block][rows][LANES]. */
static void pick(const Predictor *c, const double *from, size_t rows, double *to) {
    for (size_t i = 0; i < c->tile.count * LANES; i++) {
        const double *cell = from + c->cells[i] / LANES * rows * LANES + c->cells[i] % LANES;
        double *sampled = to + i / LANES * rows * LANES + i % LANES;
        for (size_t row = 0; row < rows; row++) sampled[row * LANES] = cell[row * LANES];
    }
}

void predictor_allocate(Predictor *c, const Stepper *stepper, Arena *arena) {
    const System *s = stepper->system;
    const size_t copies = 1 + s->layout.directions;
    const size_t blocks =
        smaller(FEWEST_BLOCKS + s->layout.blocks / BLOCKS_PER_SAMPLE_BLOCK / 2 * 2, MOST_BLOCKS);
    const size_t size = blocks * LANES;
    tile_allocate(&c->tile, stepper, blocks, 1, arena);
    c->coupled = s->layout.shared + s->fields;
    c->length = size * s->layout.species;
    c->cells = (size_t *)arena_take(arena, size);
    c->y = arena_take(arena, copies * c->length);
    c->ends = arena_take(arena, copies * 2 * end_length(c));
    c->before = arena_take(arena, 2 * end_length(c));
    c->terms = arena_take(arena, MOST_TERMS * c->coupled * size);
    c->first_weights = arena_take(arena, size);
    c->weights = arena_take(arena, copies * c->coupled * size);
    c->basis = arena_take(arena, (2 + MOST_TERMS) * size);
    c->offsets = arena_take(arena, sums_at(c, copies, 0));
    c->sums = arena_take(arena, sums_at(c, copies, 0));
    c->coupling = arena_take(arena, sums_at(c, copies, 0));
    double *varying = arena_take(arena, size * s->varying_count), *ones = arena_take(arena, size);
    if (!arena->exhausted) arena->exhausted = !choose_sample(s, size, c->cells, c->first_weights);
    if (arena->exhausted) return;
    c->tile.count = blocks;
    pick(c, s->varying, s->varying_count, varying);
    for (size_t i = 0; i < size; i++) ones[i] = 1;
    tile_load(&c->tile, blocks, varying, ones);
}

void predictor_reset(Predictor *c) {
    const size_t size = c->tile.count * LANES, copies = 1 + c->tile.system->layout.directions;
    for (size_t i = 0; i < copies * c->coupled; i++)
        memcpy(c->weights + i * size, c->first_weights, size * sizeof(double));
}

static double *weights_of(const Predictor *c, size_t copy, size_t which) {
    return c->weights + (copy * c->coupled + which) * c->tile.count * LANES;
}

static double *terms_of(const Predictor *c, int stage, size_t which) {
    return c->terms + (stage * c->coupled + which) * c->tile.count * LANES;
}

static void estimate(Predictor *c, size_t copy, int stage, size_t from, size_t to) {
    for (size_t q = from, at = sums_at(c, copy, stage); q < to; q++)
        c->sums[at + q] = c->offsets[at + q] + dot(terms_of(c, stage, q),
                                                   weights_of(c, copy, q), c->tile.count * LANES);
}

/* The shared variables at the start, plus h times these weights on their predicted slopes. */
static void shared_values(const Predictor *c, size_t copy, const double *weights, int count,
                          double *out) {
    const Stepper *s = c->tile.stepper;
    const Layout *layout = &s->system->layout;
    for (size_t q = 0; q < layout->shared; q++) {
        double change = 0;
        for (int j = 0; j < count; j++) change += weights[j] * c->sums[sums_at(c, copy, j) + q];
        out[q] = s->y[copy * layout->length + layout->shared_at + q] + s->h * change;
    }
}

static Batch batch_of(const Predictor *c, size_t copy) {
    return (Batch){.copy = copy, .y = c->y + copy * c->length,
                    .y_next = c->ends + 2 * copy * end_length(c),
                    .z = c->coupling + sums_at(c, copy, 0), .sums = c->terms};
}

/* Leaves the terms at zero, for the stage to add them again. */
static void predict_fields(Predictor *c, const Batch *batch, int stage) {
    const System *s = c->tile.system;
    const size_t shared = s->layout.shared, at = sums_at(c, batch->copy, stage) + shared;
    const double *x = tile_argument(&c->tile, batch, stage);
    double *terms = terms_of(c, stage, shared);
    memset(c->coupling + at, 0, s->fields * sizeof(double));
    for (size_t level = 0; level < s->field_depth; level++) {
        tile_fields(&c->tile, batch, stage, x, terms);
        estimate(c, batch->copy, stage, shared, c->coupled);
        memcpy(c->coupling + at, c->sums + at, s->fields * sizeof(double));
    }
    memset(terms, 0, s->fields * c->tile.count * LANES * sizeof(double));
}

/* Returns the worst squared error. */
static double run_copy(Predictor *c, size_t copy, int stages) {
    Tile *tile = &c->tile;
    const System *s = tile->system;
    const Stepper *stepper = tile->stepper;
    const Tableau *tableau = stepper->tableau;
    const size_t shared = s->layout.shared;
    const Batch batch = batch_of(c, copy);
    double *end = batch.y_next, *middle = end + end_length(c);
    double error = 0;
    const int held = copy && s->hold_coupling;
    memset(c->terms, 0, (terms_of(c, stages, 0) - c->terms) * sizeof(double));
    for (int stage = 0; stage < stages; stage++) {
        double *z = c->coupling + sums_at(c, copy, stage);
        shared_values(c, copy, tableau->a[stage], stage, z);
        if (s->fields && !held) predict_fields(c, &batch, stage);
        tile_stages(tile, &batch, stage, stage + 1);
        if (!held) estimate(c, copy, stage, 0, shared);
        if (stage + 1 != tableau->stages) continue;
        error = tile_finish(tile, &batch);
        shared_values(c, copy, tableau->a[stage + 1], stage + 1, end + c->length);
    }
    if (stages < tableau->dense_stages) return error;
    double value[MOST_TERMS], rate[MOST_TERMS];
    Combination at;
    tableau->dense_weights(tableau, 0.5, value, rate);
    weigh(tile->slopes, value, stages, stepper->h, &at);
    at.base = batch.y;
    combine(&at, 0, c->length, middle);
    shared_values(c, copy, value, stages, middle + c->length);
    return error;
}

/* As in explicit.c, from the sample and the shared variables. */
static void measure_stiffness(Predictor *c) {
    Tile *tile = &c->tile;
    const Stepper *s = tile->stepper;
    const int last = s->tableau->stages - 1;
    const Batch batch = batch_of(c, 0);
    const double *x = tile_argument(tile, &batch, last);
    double apart = part_distance(s, 0, c->ends, x, c->y, c->length, c->length);
    double slopes = part_distance(s, 0, tile->slopes[last + 1], tile->slopes[last], c->y, c->length,
                                  c->length);
    for (size_t q = 0, at = sums_at(c, 0, last); q < s->system->layout.shared; q++, at++) {
        const double scale = shared_atol_of(s, 0)[q] + s->rtol * fabs(c->coupling[at]);
        apart = larger(fabs(c->coupling[at + c->coupled] - c->coupling[at]) / scale, apart);
        slopes = larger(fabs(c->sums[at + c->coupled] - c->sums[at]) / scale, slopes);
    }
    c->stiffness = apart > 0 ? s->h * slopes / apart : 0;
}

double predictor_predict(Predictor *c, int stages) {
    const Stepper *s = c->tile.stepper;
    const Layout *layout = &s->system->layout;
    double worst = 0;
    tile_begin(&c->tile, stages);
    memset(c->offsets, 0, sums_at(c, 1 + layout->directions, 0) * sizeof(double));
    for (size_t copy = 0; copy <= layout->directions; copy++) {
        pick(c, s->y + copy * layout->length, layout->species, c->y + copy * c->length);
        worst = larger(run_copy(c, copy, stages), worst);
        if (copy == 0 && stages > s->tableau->stages) measure_stiffness(c);
    }
    return worst;
}

/* The offsets give way to the new weights, so that the prediction stays what it is. */
static void learn_weights(Predictor *c, size_t copy, int stages) {
    const size_t size = c->tile.count * LANES;
    const int rows = c->tile.stepper->tableau->stages;
    const double heaviest = HEAVIEST * dot(c->first_weights, c->first_weights, size);
    for (size_t q = 0; q < c->coupled; q++) {
        double *weights = weights_of(c, copy, q), targets[MOST_TERMS];
        for (int j = 0; j < stages; j++) targets[j] = c->sums[sums_at(c, copy, j) + q];
        if (!(dot(weights, weights, size) < heaviest))
            memcpy(weights, c->first_weights, size * sizeof(double));
        calibrate(terms_of(c, 0, q), c->coupled * c->tile.room * LANES, targets, rows,
                  size, c->basis, weights);
        for (int j = 0; j < stages; j++)
            c->offsets[sums_at(c, copy, j) + q] =
                targets[j] - dot(terms_of(c, j, q), weights, size);
    }
}

/* Whether the true sums give the coupling that was predicted, but for rounding. */
static int prediction_held(const Predictor *c, size_t copy, int stages, const double *true_sums) {
    const Stepper *s = c->tile.stepper;
    for (size_t q = 0, at = sums_at(c, copy, 0); q < c->coupled; q++, at++) {
        double misses[MOST_TERMS];
        for (int stage = 0; stage < stages; stage++) {
            const size_t i = at + stage * c->coupled;
            double miss = misses[stage] = true_sums[i] - c->sums[i];
            if (q < s->system->layout.shared) {
                miss = 0;
                for (int j = 0; j < stage; j++) miss += s->tableau->a[stage][j] * misses[j];
                miss *= s->h;
            }
            if (!(fabs(miss) <= ROUNDING * fabs(c->coupling[i]))) return 0;
        }
    }
    return 1;
}

double predictor_correct(Predictor *c, int stages, const double *true_sums, double learn) {
    const Stepper *s = c->tile.stepper;
    const size_t length = end_length(c) * (stages < s->tableau->dense_stages ? 1 : 2);
    double most = 0;
    int state_moved = 0;
    for (size_t copy = 0; copy <= s->system->layout.directions; copy++) {
        if (!state_moved && prediction_held(c, copy, stages, true_sums)) continue;
        state_moved |= copy == 0;
        const double *ends = c->ends + 2 * copy * end_length(c);
        memcpy(c->before, ends, length * sizeof(double));
        for (size_t i = sums_at(c, copy, 0); i < sums_at(c, copy, stages); i++)
            c->offsets[i] += true_sums[i] - c->sums[i];
        run_copy(c, copy, stages);
        if (!all_finite(ends, length)) return NAN;
        double moved = 0;
        for (size_t at = 0; at < length; at += end_length(c))
            moved = larger(part_distance(s, copy, ends + at, c->before + at, ends + at, c->length,
                                         end_length(c)), moved);
        if (moved > learn && !(copy && s->system->hold_coupling)) learn_weights(c, copy, stages);
        most = larger(moved, most);
    }
    return most;
}
