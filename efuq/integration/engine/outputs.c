/* States, and weighted means and standard deviations, at the output times. */
#include "observers.h"

#define MOST_CHUNKS 64
#define FEWEST_BLOCKS 256 /* in a chunk */

/* Sums are taken about the heaviest cell, so that a small spread about a large mean does not
 * cancel. */
typedef struct {
    const Outputs *outputs;
    System *system;
    const double *y;
    double t;
    int derived;
    size_t chunk_blocks;
    double *centres, *sums, *spaces; /* [row]; [chunk][row][linear, square][LANES]; [worker] */
} Moments;

static size_t tile_space(const System *s) {
    return s->tile * s->rows[OUTPUTS] * LANES + tables_length(s, 1);
}

size_t outputs_workspace(const System *s, size_t rows, size_t workers) {
    return rows * (1 + MOST_CHUNKS * 2 * LANES) + workers * tile_space(s);
}

/* Where a quantity lies for the first of a tile's blocks, and how far apart; null if it is shared.
 */
static const double *locate(const System *s, size_t row, const double *x, const double *derived,
                            size_t *stride) {
    const size_t n = s->layout.species, first_output = n + s->layout.shared;
    *stride = (row < n ? n : s->rows[OUTPUTS]) * LANES;
    if (row < n) return x + row * LANES;
    return row < first_output ? NULL : derived + (row - first_output) * LANES;
}

/* A worker's own view of the system, as the kernels' table of constants is written to. */
static System private_system(const Moments *v, size_t worker) {
    System own = *v->system;
    double *space = v->spaces + worker * tile_space(&own);
    own.tables = tables_in(&own, 1, space + own.tile * own.rows[OUTPUTS] * LANES);
    return own;
}

WIDE static void sum_chunk(void *context, size_t worker, size_t chunk) {
    const Moments *v = context;
    const Outputs *o = v->outputs;
    System own = private_system(v, worker), *s = own.callback ? v->system : &own;
    const size_t end = smaller((chunk + 1) * v->chunk_blocks, s->layout.blocks);
    double *derived = v->spaces + worker * tile_space(s);
    double *sums = v->sums + chunk * o->row_count * 2 * LANES;
    memset(sums, 0, o->row_count * 2 * LANES * sizeof(double));
    for (size_t first = chunk * v->chunk_blocks; first < end; first += s->tile) {
        const size_t count = smaller(s->tile, end - first);
        const double *x = v->y + first * s->layout.species * LANES;
        const double *weights = s->weights + first * LANES;
        if (v->derived) system_kernel(s, OUTPUTS, v->t, first, count, x, derived);
        for (size_t k = 0, stride; k < o->row_count; k++) {
            const double *values = locate(s, o->rows[k], x, derived, &stride),
                         centre = v->centres[k];
            double linear[LANES] = {0}, square[LANES] = {0};
            for (size_t b = 0; values && b < count; b++) EACH_LANE(l) {
                const double offset = values[b * stride + l] - centre;
                linear[l] += weights[b * LANES + l] * offset;
                square[l] += weights[b * LANES + l] * offset * offset;
            }
            EACH_LANE(l) sums[2 * k * LANES + l] += linear[l];
            EACH_LANE(l) sums[(2 * k + 1) * LANES + l] += square[l];
        }
    }
}

static void take_centres(Moments *v) {
    System *s = v->system;
    const Outputs *o = v->outputs;
    const size_t block = o->heaviest / LANES, first = block / s->tile * s->tile;
    const double *x = v->y + first * s->layout.species * LANES;
    const size_t count = smaller(s->tile, s->layout.blocks - first);
    if (v->derived) system_kernel(s, OUTPUTS, v->t, first, count, x, v->spaces);
    for (size_t k = 0, stride; k < o->row_count; k++) {
        const double *values = locate(s, o->rows[k], x, v->spaces, &stride);
        v->centres[k] = values ? values[(block - first) * stride + o->heaviest % LANES]
                               : v->y[s->layout.shared_at + o->rows[k] - s->layout.species];
    }
}

static void record_moments(Outputs *o, System *s, ThreadPool *pool, const double *y) {
    const Layout *layout = &s->layout;
    Moments v = {.outputs = o, .system = s, .y = y, .t = o->times[o->done],
                 .centres = o->workspace};
    v.sums = v.centres + o->row_count;
    v.spaces = v.sums + MOST_CHUNKS * o->row_count * 2 * LANES;
    v.chunk_blocks = s->callback ? layout->blocks : FEWEST_BLOCKS + layout->blocks / MOST_CHUNKS;
    for (size_t k = 0; k < o->row_count; k++)
        v.derived |= o->rows[k] >= layout->species + layout->shared;
    if (v.derived) system_couple(s, v.t, y);
    take_centres(&v);
    const size_t chunks = (layout->blocks + v.chunk_blocks - 1) / v.chunk_blocks;
    pool_run(pool, sum_chunk, &v, chunks);
    for (size_t k = 0; k < o->row_count; k++) {
        double linear = 0, square = 0;
        for (size_t chunk = 0; chunk < chunks; chunk++) {
            linear += lane_sum(v.sums + (chunk * o->row_count + k) * 2 * LANES);
            square += lane_sum(v.sums + ((chunk * o->row_count + k) * 2 + 1) * LANES);
        }
        const double variance = square - linear * linear;
        /* An infinity would turn into NaN in the differences. */
        o->mean[o->done * o->row_count + k] = v.centres[k] + (isinf(v.centres[k]) ? 0 : linear);
        o->std[o->done * o->row_count + k] = variance < 0 ? 0 : sqrt(variance);
    }
}

void outputs_record(Outputs *o, System *s, ThreadPool *pool, const double *y) {
    const Layout *layout = &s->layout;
    const size_t size = layout->species * layout->cells + layout->shared;
    if (o->states) unpack(layout, y, o->states + o->done * size);
    if (o->row_count) record_moments(o, s, pool, y);
    o->done++;
}
