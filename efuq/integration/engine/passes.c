#include "passes.h"

#include <float.h>

#define FEWEST_BLOCKS 40
#define MOST_COUPLED 32
#define TILE_BYTES 26000 /* of slopes; most L1 caches hold 32 or 48 kB */
#define MOST_TILE_BLOCKS 8
#define MOST_CHUNKS 256
#define TILES_PER_CHUNK 8
#define VIEW_BYTES 150e6
#define MOST_PASSES 8
#define ALLOWED 1e-3 /* of the tolerance: how far the prediction's error may move a scout */

/* A chunk's record: its worst squared error, its products with the normal, then its sums. */
enum { WORST, ALONG, SUMS = ALONG + MOST_TERMS };

int passes_suit(const System *s) {
    return !s->dense && !s->callback && s->layout.species && s->layout.blocks >= FEWEST_BLOCKS &&
           s->layout.shared + s->fields <= MOST_COUPLED;
}

void passes_allocate(Passes *p, Stepper *stepper, size_t workers, Arena *arena) {
    const Layout *layout = &stepper->system->layout;
    const size_t block_bytes = stepper->tableau->stages * layout->species * LANES * sizeof(double);
    p->stepper = stepper;
    p->tile_blocks = smaller(1 + TILE_BYTES / block_bytes, MOST_TILE_BLOCKS);
    const size_t tiles = (layout->blocks + p->tile_blocks - 1) / p->tile_blocks;
    p->chunk_blocks = p->tile_blocks * (TILES_PER_CHUNK + tiles / MOST_CHUNKS);
    p->chunks = (layout->blocks + p->chunk_blocks - 1) / p->chunk_blocks;
    p->workers = workers;
    scouts_allocate(&p->scouts, stepper, arena);
    const size_t sums = sums_at(&p->scouts, 1 + layout->directions, 0);
    p->record_length = (SUMS + sums + LANES - 1) / LANES * LANES;
    p->records = arena_take(arena, p->chunks * p->record_length);
    p->sums = arena_take(arena, sums);
    p->used_coupling = arena_take(arena, sums);
    p->view_room = (size_t)fmin(1 + VIEW_BYTES / (layout->length * sizeof(double)), MOST_VIEWS);
    for (size_t i = 0; i < p->view_room; i++) p->views[i] = arena_take(arena, layout->length);
    p->tiles = (Tile *)arena_take(arena, workers * (sizeof(Tile) / sizeof(double) + 1));
    for (size_t i = 0; i < workers && !arena->exhausted; i++)
        tile_allocate(&p->tiles[i], stepper, p->tile_blocks, arena);
    /* A sweep slows down as its slopes outgrow the L2 cache, and again the L3. */
    const double megabytes = 1e-6 * block_bytes * layout->blocks * (1 + layout->directions);
    p->most_passes = megabytes < 1 ? 1.5 : megabytes < 16 ? 2.5 : 6;
}

void passes_reset(Passes *p) {
    scouts_reset(&p->scouts);
    p->usual_passes = 1;
    p->rest = 0;
    p->longest_rest = 50;
}

int passes_are_due(Passes *p) {
    if (p->usual_passes > p->most_passes) {
        p->rest = p->longest_rest;
        p->longest_rest += p->longest_rest < 1 << 20 ? p->longest_rest : 0;
        p->usual_passes = 1;
    }
    return p->rest ? (p->rest--, 0) : 1;
}

WIDE static void add_terms(const Tile *tile, int stages, const double *weights, double *sums) {
    const size_t rows = stages * (tile->system->layout.shared + tile->system->fields);
    for (size_t row = 0; row < rows; row++) {
        const double *terms = tile->terms + row * tile->room * LANES;
        double sum[LANES] = {0};
        for (size_t i = 0; i < tile->count * LANES; i += LANES)
            EACH_LANE(l) sum[l] += weights[i + l] * terms[i + l];
        sums[row] += lane_sum(sum);
    }
}

static void weigh_view(const Stepper *s, double *const *slopes, double theta, Combination *at) {
    double value[MOST_TERMS], rate[MOST_TERMS];
    s->tableau->dense_weights(s->tableau, theta, value, rate);
    weigh(slopes, value, s->tableau->dense_stages, s->h, at);
}

/* One copy of one tile. Each stage fetches a share of the next tile, so memory is never waited for.
 */
static void step_tile(const Passes *p, Tile *tile, size_t first, size_t copy, double *record) {
    const Stepper *s = p->stepper;
    const System *system = s->system;
    const size_t n = system->layout.species, length = tile->count * n * LANES;
    const size_t offset = copy * system->layout.length + first * n * LANES;
    const double *y = s->y + offset;
    double *y_next = s->y_next + offset;
    const size_t share = (tile->count * n / s->tableau->stages + 1) * LANES;
    for (int stage = 0; stage < p->stages; stage++) {
        const double *z = p->used_coupling + sums_at(&p->scouts, copy, stage);
        const double *x = tile_argument(tile, stage, y, y_next);
        for (size_t i = stage * share; i < smaller((stage + 1) * share, length); i += LANES) {
            __builtin_prefetch(y + length + i, 0, 2);
            __builtin_prefetch(y_next + length + i, 1, 2);
        }
        if (system->fields) tile_fields(tile, copy, stage, x, z);
        tile_rates(tile, copy, stage, x, z);
        if (stage + 1 != s->tableau->stages) continue;
        double error = finish_cells(&tile->finish, 0, y, y_next, n, tile->count, s->atol[copy]);
        record[WORST] = isnan(error) ? error : larger(error, record[WORST]);
    }
    add_terms(tile, p->stages, system->weights + first * LANES,
              record + SUMS + sums_at(&p->scouts, copy, 0));
}

static void step_chunk(void *context, size_t worker, size_t chunk) {
    const Passes *p = context;
    const System *system = p->stepper->system;
    const size_t n = system->layout.species;
    const size_t end = smaller((chunk + 1) * p->chunk_blocks, system->layout.blocks);
    double *record = p->records + chunk * p->record_length;
    Tile *tile = &p->tiles[worker];
    Combination views[MOST_VIEWS];
    memset(record, 0, p->record_length * sizeof(double));
    for (size_t i = 0; i < p->view_count; i++)
        weigh_view(p->stepper, tile->slopes, p->thetas[i], &views[i]);
    for (size_t first = chunk * p->chunk_blocks; first < end; first += p->tile_blocks) {
        tile_load(tile, smaller(p->tile_blocks, end - first),
                  system->varying + first * system->varying_count * LANES);
        const size_t offset = first * n * LANES, length = tile->count * n * LANES;
        step_tile(p, tile, first, 0, record);
        for (size_t i = 0; i < p->view_count; i++) {
            views[i].base = p->stepper->y + offset;
            combine(&views[i], 0, length, p->views[i] + offset);
            if (!all_finite(p->views[i] + offset, length)) record[WORST] = NAN;
        }
        if (p->normal && dot(p->normal + offset, p->normal + offset, length) != 0)
            for (int j = 0; j < p->stages; j++)
                record[ALONG + j] += dot(p->normal + offset, tile->slopes[j], length);
        for (size_t copy = 1; copy <= system->layout.directions; copy++)
            step_tile(p, tile, first, copy, record);
    }
}

/* Add up the chunks, and take the shared variables through the step on their true slopes. */
static double conclude(Passes *p) {
    Stepper *s = p->stepper;
    const Layout *layout = &s->system->layout;
    const size_t sums = sums_at(&p->scouts, 1 + layout->directions, 0);
    const size_t tail = layout->length - layout->shared_at;
    double worst = 0;
    memset(p->sums, 0, sums * sizeof(double));
    memset(p->along, 0, sizeof p->along);
    for (size_t chunk = 0; chunk < p->chunks; chunk++) {
        const double *record = p->records + chunk * p->record_length;
        if (isnan(record[WORST])) return NAN;
        worst = larger(record[WORST], worst);
        for (int j = 0; j < p->stages && p->normal; j++) p->along[j] += record[ALONG + j];
        for (size_t i = 0; i < sums; i++) p->sums[i] += record[SUMS + i];
    }
    Finish finish;
    finish_prepare(&finish, s, s->slopes);
    for (size_t copy = 0; copy <= layout->directions; copy++) {
        const size_t at = copy * layout->length + layout->shared_at;
        for (int j = 0; j < p->stages; j++)
            for (size_t q = 0; q < layout->shared; q++)
                s->slopes[j][at + q] = p->sums[sums_at(&p->scouts, copy, j) + q];
        double error = finish_shared(&finish, s, copy);
        if (isnan(error)) return NAN;
        worst = larger(error, worst);
    }
    for (int j = 0; j < p->stages && p->normal; j++)
        p->along[j] += dot(p->normal + layout->shared_at, s->slopes[j] + layout->shared_at, tail);
    for (size_t i = 0; i < p->view_count; i++) {
        Combination at;
        weigh_view(s, s->slopes, p->thetas[i], &at);
        at.base = s->y;
        combine(&at, layout->shared_at, tail, p->views[i] + layout->shared_at);
    }
    return sqrt(worst);
}

static double one_pass(Passes *p, Crew *crew) {
    System *system = p->stepper->system;
    crew_run(crew, step_chunk, p, p->chunks);
    system->rhs_calls += p->stages;
    system->jacobian_calls += system->layout.directions ? p->stages : 0;
    return conclude(p);
}

double passes_attempt(Passes *p, Crew *crew, double t_next) {
    Stepper *s = p->stepper;
    const double allowed = larger(ALLOWED, 100 * DBL_EPSILON / s->rtol);
    const size_t sums = sums_at(&p->scouts, 1 + s->system->layout.directions, 0);
    double error = NAN;
    int count = 0, settled = 0;
    s->t_next = t_next;
    s->h = t_next - s->t;
    for (size_t i = 0; i < p->workers; i++) tile_begin(&p->tiles[i]);
    scouts_predict(&p->scouts, p->stages);
    while (!settled && count++ < MOST_PASSES) {
        memcpy(p->used_coupling, p->scouts.coupling, sums * sizeof(double));
        error = one_pass(p, crew);
        if (isnan(error)) break;
        double moved =
            p->scouts.coupled ? scouts_correct(&p->scouts, p->stages, p->sums, allowed / 30) : 0;
        if (isnan(moved)) break;
        /* A step that fails anyway need not be solved well. */
        settled = moved <= allowed || error > 1 + 10 * moved;
    }
    p->usual_passes += 0.03 * ((settled ? count : MOST_PASSES) - p->usual_passes);
    return settled ? error : NAN;
}

void passes_replay(Passes *p, Crew *crew) { one_pass(p, crew); }
