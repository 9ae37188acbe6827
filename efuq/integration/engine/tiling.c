#include "tiling.h"

#include <float.h>
#include <unistd.h>

#define FEWEST_BLOCKS 40
#define MOST_COUPLED 32
#define CACHED_BYTES 2e6 /* what the caches deliver soon enough without being asked */
#define MOST_TILE_BLOCKS 8
#define MOST_CHUNKS 256
#define TILES_PER_CHUNK 8
#define DENSE_BYTES 150e6
#define MOST_ITERATIONS 8
#define SURE_FAILURE 1.01 /* an error of the sample that no better prediction would excuse */
#define SAME_ERROR 1.001
#define ALLOWED 1e-3 /* of the tolerance: how far a wrong prediction may move a sampled cell */

int tiling_suits(const System *s) {
    return !s->dense && !s->callback && !has_elements(s) && !has_source(s) &&
           s->layout.species && s->layout.blocks >= FEWEST_BLOCKS &&
           s->layout.shared + s->fields <= MOST_COUPLED;
}

/* Of slopes, which share an L1 cache of 32 or 48 kB with the states and the constants. */
static size_t tile_bytes(void) {
#ifdef _SC_LEVEL1_DCACHE_SIZE
    if (sysconf(_SC_LEVEL1_DCACHE_SIZE) > 32768) return 26000;
#endif
    return 20000;
}

void tiling_allocate(Tiling *p, Stepper *stepper, size_t workers, Arena *arena) {
    const Layout *layout = &stepper->system->layout;
    const size_t block_bytes = stepper->tableau->stages * layout->species * LANES * sizeof(double);
    p->stepper = stepper;
    p->tile_blocks = smaller(1 + tile_bytes() / block_bytes, MOST_TILE_BLOCKS);
    const size_t tiles = (layout->blocks + p->tile_blocks - 1) / p->tile_blocks;
    p->chunk_blocks = p->tile_blocks * (TILES_PER_CHUNK + tiles / MOST_CHUNKS);
    p->chunks = (layout->blocks + p->chunk_blocks - 1) / p->chunk_blocks;
    p->workers = workers;
    predictor_allocate(&p->predictor, stepper, arena);
    const size_t sums = sums_at(&p->predictor, 1 + layout->directions, 0);
    p->record_length = (SUMS + sums + LANES - 1) / LANES * LANES;
    p->records = arena_take(arena, p->chunks * p->record_length);
    p->sums = arena_take(arena, sums);
    p->used_coupling = arena_take(arena, sums);
    p->dense_room = (size_t)fmin(1 + DENSE_BYTES / (layout->length * sizeof(double)), MOST_DENSE);
    for (size_t i = 0; i < p->dense_room; i++) p->dense[i] = arena_reserve(arena, layout->length);
    p->tiles = (Tile *)arena_take(arena, workers * (sizeof(Tile) / sizeof(double) + 1));
    p->lane_sums = arena_take(arena, workers * sums * LANES);
    for (size_t i = 0; i < workers && !arena->exhausted; i++)
        tile_allocate(&p->tiles[i], stepper, p->tile_blocks, 0, arena);
    const size_t read = 2 * layout->total + layout->blocks * LANES * stepper->system->varying_count;
    p->fetches = read * sizeof(double) > CACHED_BYTES;
    /* A sweep slows down as its slopes outgrow the L2 cache, and again the L3. */
    const double megabytes = 1e-6 * block_bytes * layout->blocks * (1 + layout->directions);
    p->most_iterations = megabytes < 1 ? 1.6 : megabytes < 16 ? 2.5 : 6;
}

void tiling_reset(Tiling *p) {
    predictor_reset(&p->predictor);
    p->usual_iterations = 1;
    p->backoff = p->trusted = 0;
    p->next_backoff = 50;
}

int tiling_is_due(Tiling *p) {
    if (p->usual_iterations > p->most_iterations) {
        p->backoff = p->next_backoff;
        p->next_backoff += p->next_backoff < 1 << 20 ? p->next_backoff : 0;
        p->usual_iterations = 1;
    }
    return p->backoff ? (p->backoff--, 0) : 1;
}

/* Take the shared variables through the step on these slopes. Returns the worst squared error. */
static double step_shared(Tiling *p, const double *sums) {
    Stepper *s = p->stepper;
    const Layout *layout = &s->system->layout;
    double worst = 0;
    for (size_t copy = 0; copy <= layout->directions && layout->shared; copy++) {
        const size_t at = copy * layout->length + layout->shared_at;
        for (size_t q = 0; q < layout->shared; q++)
            for (int j = 0; j < p->stages; j++)
                s->slopes[j][at + q] = sums[sums_at(&p->predictor, copy, j) + q];
        const double error = finish_shared(&p->finish, s, copy);
        if (isnan(error)) return NAN;
        worst = larger(error, worst);
    }
    return worst;
}

/* Add up the chunks, and take the shared variables through the step on their true slopes. */
static double conclude(Tiling *p) {
    Stepper *s = p->stepper;
    const Layout *layout = &s->system->layout;
    const size_t sums = sums_at(&p->predictor, 1 + layout->directions, 0);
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
    const double shared = step_shared(p, p->sums);
    if (isnan(shared)) return NAN;
    for (int j = 0; j < p->stages && p->normal; j++)
        p->along[j] += dot(p->normal + layout->shared_at, s->slopes[j] + layout->shared_at, tail);
    for (size_t i = 0; i < p->dense_count; i++) {
        Combination at;
        weigh_dense(s, s->slopes, p->thetas[i], &at);
        at.base = s->y;
        combine(&at, layout->shared_at, tail, p->dense[i] + layout->shared_at);
    }
    return sqrt(larger(shared, worst));
}

static double iterate(Tiling *p, ThreadPool *pool) {
    System *system = p->stepper->system;
    pool_run(pool, step_chunk, p, p->chunks);
    system->rhs_calls += p->stages;
    system->jacobian_calls += system->layout.directions ? p->stages : 0;
    return conclude(p);
}

double tiling_attempt(Tiling *p, ThreadPool *pool, double t_next) {
    Stepper *s = p->stepper;
    const double allowed = larger(ALLOWED, 100 * DBL_EPSILON / s->rtol);
    const size_t sums = sums_at(&p->predictor, 1 + s->system->layout.directions, 0);
    double error = NAN;
    int count = 0, settled = 0;
    s->t_next = t_next;
    s->h = t_next - s->t;
    finish_prepare(&p->finish, s, s->slopes);
    /* Stiffness shows in the closing stage, which only the sample need take for that. */
    const int closes = p->measures_stiffness && p->stages == s->tableau->stages;
    const double sampled = predictor_predict(&p->predictor, p->stages + closes);
    /* A step that fails the sample would fail the population, which need not take it. */
    const double foreseen = sqrt(larger(step_shared(p, p->predictor.sums), sampled));
    if (p->trusted && foreseen > SURE_FAILURE) return foreseen;
    for (size_t i = 0; i < p->workers; i++) tile_begin(&p->tiles[i], p->stages);
    while (!settled && count++ < MOST_ITERATIONS) {
        memcpy(p->used_coupling, p->predictor.coupling, sums * sizeof(double));
        error = iterate(p, pool);
        if (isnan(error)) break;
        double moved = 0;
        if (p->predictor.coupled)
            moved = predictor_correct(&p->predictor, p->stages, p->sums, allowed / 30);
        if (isnan(moved)) break;
        /* A step that fails anyway need not be solved well. */
        settled = moved <= allowed || error > 1 + 10 * moved;
    }
    /* The sample's error also sizes the next try, so it must hold a cell as bad as the worst. */
    p->trusted = settled && count == 1 && error <= SAME_ERROR * foreseen;
    p->usual_iterations += 0.03 * ((settled ? count : MOST_ITERATIONS) - p->usual_iterations);
    return settled ? error : NAN;
}

void tiling_replay(Tiling *p, ThreadPool *pool) { iterate(p, pool); }
