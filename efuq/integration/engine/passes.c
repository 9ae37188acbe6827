#include "passes.h"

#include <float.h>

#define FEWEST_BLOCKS 40
#define MOST_COUPLED 32
#define TILE_BYTES 26000 /* of slopes; most L1 caches hold 32 or 48 kB */
#define CACHED_BYTES 400000 /* what an L2 cache is sure to keep from one pass to the next */
#define MOST_TILE_BLOCKS 8
#define MOST_CHUNKS 256
#define TILES_PER_CHUNK 8
#define VIEW_BYTES 150e6
#define PARTS 4 /* of a step, between which the next tile is fetched */
#define FEWEST_TOGETHER 3
#define MOST_PASSES 8
#define SURE_FAILURE 1.01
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
    for (size_t i = 0; i < p->view_room; i++) p->views[i] = arena_reserve(arena, layout->length);
    p->tiles = (Tile *)arena_take(arena, workers * (sizeof(Tile) / sizeof(double) + 1));
    p->lane_sums = arena_take(arena, workers * sums * LANES);
    for (size_t i = 0; i < workers && !arena->exhausted; i++)
        tile_allocate(&p->tiles[i], stepper, p->tile_blocks, 0, arena);
    const size_t read = 2 * layout->total + layout->blocks * LANES * stepper->system->varying_count;
    p->fetches = read * sizeof(double) > CACHED_BYTES;
    /* A sweep slows down as its slopes outgrow the L2 cache, and again the L3. */
    const double megabytes = 1e-6 * block_bytes * layout->blocks * (1 + layout->directions);
    p->most_passes = megabytes < 1 ? 1.6 : megabytes < 16 ? 2.5 : 6;
}

void passes_reset(Passes *p) {
    scouts_reset(&p->scouts);
    p->usual_passes = 1;
    p->rest = p->trusted = 0;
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

static void weigh_view(const Stepper *s, double *const *slopes, double theta, Combination *at) {
    double value[MOST_TERMS], rate[MOST_TERMS];
    s->tableau->dense_weights(s->tableau, theta, value, rate);
    weigh(slopes, value, s->tableau->dense_stages, s->h, at);
}

/* Ask memory for the `part`th of PARTS shares of these lines. */
INLINE void fetch_share(const double *array, size_t lines, int part) {
    for (size_t line = lines * part / PARTS; line < lines * (part + 1) / PARTS; line++)
        __builtin_prefetch(array + line * LANES, 0, 2);
}

static void note_error(double *record, double error) {
    record[WORST] = isnan(error) ? error : larger(error, record[WORST]);
}

/* Ask memory for a share of what the strand will read in the next tile. */
static void fetch_ahead(const Tile *tile, const Strand *strand, size_t first, int part) {
    const System *s = tile->system;
    const size_t n = s->layout.species, ahead = tile->count * n * LANES;
    const size_t lines = strand->directions ? n : tile->count * n;
    for (size_t k = 0; k == 0 || k < strand->directions; k++) {
        fetch_share(strand->y + k * s->layout.length + ahead, lines, part);
        fetch_share(strand->y_next + k * s->layout.length + ahead, lines, part);
    }
    if (strand->copy) return;
    fetch_share(s->varying + (first + tile->count) * s->varying_count * LANES,
                tile->count * s->varying_count, part);
}

/* `strand` names the copies and the block within the tile, which starts at block `first`. */
static double step_strand(const Passes *p, Tile *tile, size_t first, Strand strand, double *sums) {
    const Stepper *s = p->stepper;
    const Layout *layout = &s->system->layout;
    const int stages = s->tableau->stages, parts = p->fetches ? PARTS : 1;
    const size_t at = strand.copy * layout->length + (first + strand.block) * layout->species * LANES;
    strand.y = s->y + at;
    strand.y_next = s->y_next + at;
    strand.z = p->used_coupling + sums_at(&p->scouts, strand.copy, 0);
    strand.sums = sums + sums_at(&p->scouts, strand.copy, 0) * LANES;
    for (int part = 0, from = 0; part < parts; part++) {
        const int to = p->fetches ? stages * (part + 1) / PARTS : stages;
        if (p->fetches) fetch_ahead(tile, &strand, first, part);
        tile_stages(tile, &strand, from, to);
        from = to;
    }
    const double error = tile_finish(tile, &strand);
    tile_stages(tile, &strand, stages, p->stages);
    return error;
}

/* A tile's Jacobians outgrow the L1 cache, so several directions share each reading of one. */
static void step_tangents(const Passes *p, Tile *tile, size_t first, double *sums, double *record) {
    const size_t directions = tile->system->layout.directions;
    const size_t groups = (directions + tile->room - 1) / tile->room;
    if (directions < FEWEST_TOGETHER) {
        for (size_t copy = 1; copy <= directions; copy++)
            note_error(record, step_strand(p, tile, first, (Strand){.copy = copy}, sums));
        return;
    }
    for (size_t block = 0; block < tile->count; block++)
        for (size_t group = 0; group < groups; group++) {
            const size_t from = directions * group / groups, to = directions * (group + 1) / groups;
            const Strand strand = {.copy = 1 + from, .directions = to - from, .block = block};
            note_error(record, step_strand(p, tile, first, strand, sums));
        }
}

static void step_chunk(void *context, size_t worker, size_t chunk) {
    const Passes *p = context;
    const System *system = p->stepper->system;
    const size_t n = system->layout.species;
    const size_t end = smaller((chunk + 1) * p->chunk_blocks, system->layout.blocks);
    double *record = p->records + chunk * p->record_length;
    Tile *tile = &p->tiles[worker];
    const size_t copies = 1 + system->layout.directions;
    double *sums = p->lane_sums + worker * sums_at(&p->scouts, copies, 0) * LANES;
    Combination views[MOST_VIEWS];
    memset(record, 0, p->record_length * sizeof(double));
    for (size_t i = 0; i < p->view_count; i++)
        weigh_view(p->stepper, tile->slopes, p->thetas[i], &views[i]);
    for (size_t first = chunk * p->chunk_blocks; first < end; first += p->tile_blocks) {
        tile_load(tile, smaller(p->tile_blocks, end - first),
                  system->varying + first * system->varying_count * LANES,
                  system->weights + first * LANES);
        const size_t offset = first * n * LANES, length = tile->count * n * LANES;
        note_error(record, step_strand(p, tile, first, (Strand){.copy = 0}, sums));
        for (size_t i = 0; i < p->view_count; i++) {
            views[i].base = p->stepper->y + offset;
            combine(&views[i], 0, length, p->views[i] + offset);
            if (!all_finite(p->views[i] + offset, length)) record[WORST] = NAN;
        }
        if (p->normal && dot(p->normal + offset, p->normal + offset, length) != 0)
            for (int j = 0; j < p->stages; j++)
                record[ALONG + j] += dot(p->normal + offset, tile->slopes[j], length);
        if (copies > 1) step_tangents(p, tile, first, sums, record);
    }
    take_sums(sums, sums_at(&p->scouts, copies, 0), record + SUMS);
    if (system->hold_coupling)
        memset(record + SUMS + sums_at(&p->scouts, 1, 0), 0,
               sums_at(&p->scouts, copies - 1, 0) * sizeof(double));
}

/* Take the shared variables through the step on these slopes. Returns the worst squared error. */
static double step_shared(Passes *p, const double *sums) {
    Stepper *s = p->stepper;
    const Layout *layout = &s->system->layout;
    double worst = 0;
    for (size_t copy = 0; copy <= layout->directions && layout->shared; copy++) {
        const size_t at = copy * layout->length + layout->shared_at;
        for (size_t q = 0; q < layout->shared; q++)
            for (int j = 0; j < p->stages; j++)
                s->slopes[j][at + q] = sums[sums_at(&p->scouts, copy, j) + q];
        const double error = finish_shared(&p->finish, s, copy);
        if (isnan(error)) return NAN;
        worst = larger(error, worst);
    }
    return worst;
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
    const double shared = step_shared(p, p->sums);
    if (isnan(shared)) return NAN;
    for (int j = 0; j < p->stages && p->normal; j++)
        p->along[j] += dot(p->normal + layout->shared_at, s->slopes[j] + layout->shared_at, tail);
    for (size_t i = 0; i < p->view_count; i++) {
        Combination at;
        weigh_view(s, s->slopes, p->thetas[i], &at);
        at.base = s->y;
        combine(&at, layout->shared_at, tail, p->views[i] + layout->shared_at);
    }
    return sqrt(larger(shared, worst));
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
    finish_prepare(&p->finish, s, s->slopes);
    const double scouted = scouts_predict(&p->scouts, p->stages);
    /* A step that fails the scouts would fail the population, which need not take it. */
    const double foreseen = sqrt(larger(step_shared(p, p->scouts.sums), scouted));
    if (p->trusted && foreseen > SURE_FAILURE) return foreseen;
    for (size_t i = 0; i < p->workers; i++) tile_begin(&p->tiles[i], p->stages);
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
    p->trusted = settled && count == 1;
    p->usual_passes += 0.03 * ((settled ? count : MOST_PASSES) - p->usual_passes);
    return settled ? error : NAN;
}

void passes_replay(Passes *p, Crew *crew) { one_pass(p, crew); }
