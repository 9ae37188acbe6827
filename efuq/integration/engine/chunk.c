/* One worker's share of a tiled step: a run of tiles, each taken through the whole step. */
#include "tiling.h"

#define PARTS 4           /* of a step, between which the next tile is fetched */
#define FEWEST_TOGETHER 3 /* directions, to keep the processor busy on one block */

/* Ask memory for the `part`th of PARTS shares of these lines. */
INLINE void fetch_share(const double *array, size_t lines, int part) {
    for (size_t line = lines * part / PARTS; line < lines * (part + 1) / PARTS; line++)
        __builtin_prefetch(array + line * LANES, 0, 2);
}

static void note_error(double *record, double error) {
    record[WORST] = isnan(error) ? error : larger(error, record[WORST]);
}

/* Ask memory for a share of what the batch will read in the next tile. */
static void fetch_ahead(const Tile *tile, const Batch *batch, size_t first, int part) {
    const System *s = tile->system;
    const size_t n = s->layout.species, ahead = tile->count * n * LANES;
    const size_t lines = batch->directions ? n : tile->count * n;
    for (size_t k = 0; k == 0 || k < batch->directions; k++) {
        fetch_share(batch->y + k * s->layout.length + ahead, lines, part);
        fetch_share(batch->y_next + k * s->layout.length + ahead, lines, part);
    }
    if (batch->copy) return;
    fetch_share(tile->weights + tile->count * LANES, tile->count, part);
    fetch_share(s->varying + (first + tile->count) * s->varying_count * LANES,
                tile->count * s->varying_count, part);
}

/* `batch` names the copies and the block within the tile, which starts at block `first`. */
static double step_batch(const Tiling *p, Tile *tile, size_t first, Batch batch, double *sums) {
    const Stepper *s = p->stepper;
    const Layout *layout = &s->system->layout;
    /* What follows a chunk may be another worker's, who is writing to it. */
    const int fetches = p->fetches && (first + tile->count) % p->chunk_blocks;
    const int stages = s->tableau->stages, parts = fetches ? PARTS : 1;
    const size_t at =
        batch.copy * layout->length + (first + batch.block) * layout->species * LANES;
    batch.y = s->y + at;
    batch.y_next = s->y_next + at;
    batch.z = p->used_coupling + sums_at(&p->predictor, batch.copy, 0);
    batch.sums = sums + sums_at(&p->predictor, batch.copy, 0) * LANES;
    for (int part = 0, from = 0; part < parts; part++) {
        const int to = fetches ? stages * (part + 1) / PARTS : stages;
        if (fetches) fetch_ahead(tile, &batch, first, part);
        tile_stages(tile, &batch, from, to);
        from = to;
    }
    const double error = tile_finish(tile, &batch);
    tile_stages(tile, &batch, stages, p->stages);
    return error;
}

/* A tile's Jacobians outgrow the L1 cache, so several directions share each reading of one. */
static void step_tangents(const Tiling *p, Tile *tile, size_t first, double *sums, double *record) {
    const size_t directions = tile->system->layout.directions;
    const size_t groups = (directions + tile->room - 1) / tile->room;
    if (directions < FEWEST_TOGETHER) {
        for (size_t copy = 1; copy <= directions; copy++)
            note_error(record, step_batch(p, tile, first, (Batch){.copy = copy}, sums));
        return;
    }
    for (size_t block = 0; block < tile->count; block++)
        for (size_t group = 0; group < groups; group++) {
            const size_t from = directions * group / groups, to = directions * (group + 1) / groups;
            const Batch batch = {.copy = 1 + from, .directions = to - from, .block = block};
            note_error(record, step_batch(p, tile, first, batch, sums));
        }
}

void step_chunk(void *context, size_t worker, size_t chunk) {
    const Tiling *p = context;
    const System *system = p->stepper->system;
    const size_t n = system->layout.species;
    const size_t end = smaller((chunk + 1) * p->chunk_blocks, system->layout.blocks);
    double *record = p->records + chunk * p->record_length;
    Tile *tile = &p->tiles[worker];
    const size_t copies = 1 + system->layout.directions;
    double *sums = p->lane_sums + worker * sums_at(&p->predictor, copies, 0) * LANES;
    Combination dense[MOST_DENSE];
    memset(record, 0, p->record_length * sizeof(double));
    for (size_t i = 0; i < p->dense_count; i++)
        weigh_dense(p->stepper, tile->slopes, p->thetas[i], &dense[i]);
    for (size_t first = chunk * p->chunk_blocks; first < end; first += p->tile_blocks) {
        tile_load(tile, smaller(p->tile_blocks, end - first),
                  system->varying + first * system->varying_count * LANES,
                  system->weights + first * LANES);
        const size_t offset = first * n * LANES, length = tile->count * n * LANES;
        note_error(record, step_batch(p, tile, first, (Batch){.copy = 0}, sums));
        for (size_t i = 0; i < p->dense_count; i++) {
            dense[i].base = p->stepper->y + offset;
            combine(&dense[i], 0, length, p->dense[i] + offset);
            if (!all_finite(p->dense[i] + offset, length)) record[WORST] = NAN;
        }
        if (p->normal && dot(p->normal + offset, p->normal + offset, length) != 0)
            for (int j = 0; j < p->stages; j++)
                record[ALONG + j] += dot(p->normal + offset, tile->slopes[j], length);
        if (copies > 1) step_tangents(p, tile, first, sums, record);
    }
    take_sums(sums, sums_at(&p->predictor, copies, 0), record + SUMS);
    if (system->hold_coupling)
        memset(record + SUMS + sums_at(&p->predictor, 1, 0), 0,
               sums_at(&p->predictor, copies - 1, 0) * sizeof(double));
}
