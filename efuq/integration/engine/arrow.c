#include "arrow.h"

#define SLOTS_PER_CHUNK 2000 /* enough work to be worth handing to a thread */

static size_t sums_length(const Arrow *a) { return MODES * a->coupled * LANES; }
static size_t chunk_end(const Arrow *a, size_t chunk, size_t blocks) {
    return smaller((chunk + 1) * a->chunk_blocks, blocks);
}

void arrow_allocate(Arrow *a, System *s, size_t workers, Arena *arena) {
    const size_t coupled = a->coupled = system_coupled(s);
    a->system = s;
    a->species = model_species(s);
    a->blocks = s->layout.blocks * s->quadrature.nodes;
    a->chunk_blocks = 1 + SLOTS_PER_CHUNK / (1 + s->elimination.slots);
    a->chunks = (a->blocks + a->chunk_blocks - 1) / a->chunk_blocks;
    if (has_elements(s)) a->at_nodes = arena_take(arena, MODES * a->blocks * a->species * LANES);
    a->factors = arena_reserve(arena, MODES * a->blocks * s->elimination.slots * LANES);
    a->corner = arena_take(arena, SHIFTS * 2 * coupled * coupled);
    a->swaps = (size_t *)arena_take(arena, SHIFTS * coupled);
    a->jacobian = arena_take(arena, s->rows[JACOBIAN] * (s->dense ? 1 : s->tile * LANES));
    a->work = arena_take(arena, workers * work_length(a));
    a->sums = arena_take(arena, a->chunks * sums_length(a));
    a->values = arena_take(arena, SHIFTS * 2 * coupled);
}

static double *corner_of(const Arrow *a, int shift) {
    return a->corner + shift * 2 * a->coupled * a->coupled;
}

WIDE static void add_to_corner(const Arrow *a, size_t first, size_t count, int shift) {
    const size_t size = a->coupled, parts = shift ? 2 : 1, slots = a->system->elimination.slots;
    const double *shares = a->system->quadrature.shares;
    for (size_t row = 0; row < size; row++) {
        double *sums = a->work;
        memset(sums, 0, size * parts * LANES * sizeof(double));
        for (size_t b = first; b < first + count; b++) {
            const double *own = factors_of(a, b, shift) + (slots - (size - row) * size) * parts * LANES;
            for (size_t i = 0; i < size * parts * LANES; i += LANES)
                EACH_LANE(l) sums[i + l] += shares[b * LANES + l] * own[i + l];
        }
        for (size_t column = 0; column < size; column++)
            for (size_t part = 0; part < parts; part++, sums += LANES)
                corner_of(a, shift)[(2 * row + part) * size + column] += lane_sum(sums);
    }
}

/* The `count` blocks from `first`, whose Jacobians are at hand. */
typedef struct {
    const Arrow *arrow;
    const double (*shifts)[2];
    size_t first, count;
} Factoring;

static const double *jacobian_of(const Arrow *a, size_t within) {
    const Quadrature *rule = &a->system->quadrature;
    const size_t element = within / rule->nodes * a->system->rows[JACOBIAN];
    return a->jacobian + (element + rule->skipped + within % rule->nodes * rule->entries) * LANES;
}

static void factor_chunk(void *context, size_t worker, size_t chunk) {
    const Factoring *f = context;
    const Arrow *a = f->arrow;
    for (size_t i = chunk * a->chunk_blocks; i < chunk_end(a, chunk, f->count); i++)
        block_factor(a, f->first + i, jacobian_of(a, i), f->shifts, a->work + worker * work_length(a));
}

WIDE static double fastest_in(const Elimination *plan, const double *jacobian) {
    double most[LANES] = {0};
    for (size_t i = 0; i < plan->diagonal_count; i++)
        EACH_LANE(l) most[l] = larger(fabs(usable(jacobian[plan->diagonal[i] * LANES + l])), most[l]);
    return lane_max(most);
}

static void eliminate_cells(Arrow *a, ThreadPool *pool, double t, const double *y,
                            const double shifts[SHIFTS][2]) {
    System *s = a->system;
    const size_t blocks = s->layout.blocks, nodes = s->quadrature.nodes;
    for (size_t first = 0; first < blocks; first += s->tile) {
        const size_t count = smaller(s->tile, blocks - first);
        Factoring f = {a, shifts, first * nodes, count * nodes};
        system_kernel(s, JACOBIAN, t, first, count, y + first * s->layout.species * LANES,
                      a->jacobian);
        pool_run(pool, factor_chunk, &f, (f.count + a->chunk_blocks - 1) / a->chunk_blocks);
        for (size_t i = 0; i < f.count; i++)
            a->fastest = larger(fastest_in(&s->elimination, jacobian_of(a, i)), a->fastest);
        for (int shift = 0; shift < SHIFTS; shift++) add_to_corner(a, f.first, f.count, shift);
    }
}

static void copy_dense(Arrow *a, double t) {
    const size_t size = a->coupled;
    system_dense_kernel(a->system, JACOBIAN, t, a->jacobian);
    for (size_t row = 0; row < size; row++) {
        const double *entries = a->jacobian + row * size;
        a->fastest = larger(fabs(usable(entries[row])), a->fastest);
        for (int shift = 0; shift < SHIFTS; shift++)
            for (size_t column = 0; column < size; column++)
                corner_of(a, shift)[2 * row * size + column] = -usable(entries[column]);
    }
}

void arrow_factor(Arrow *a, ThreadPool *pool, double t, const double *y,
                  const double shifts[SHIFTS][2]) {
    System *s = a->system;
    const size_t size = a->coupled;
    s->jacobian_calls++;
    a->fastest = 0;
    memset(a->corner, 0, SHIFTS * 2 * size * size * sizeof(double));
    system_couple(s, t, y);
    if (s->dense)
        copy_dense(a, t);
    else
        eliminate_cells(a, pool, t, y, shifts);
    for (int shift = 0; shift < SHIFTS; shift++) {
        double *corner = corner_of(a, shift);
        /* A mean field has no rate: it equals its sum. */
        for (size_t k = 0; k < size; k++) {
            corner[2 * k * size + k] += k < s->layout.shared ? shifts[shift][0] : 1;
            corner[(2 * k + 1) * size + k] += k < s->layout.shared ? shifts[shift][1] : 0;
        }
        corner_factor(corner, size, a->swaps + shift * size);
    }
}

typedef struct {
    const Arrow *arrow;
    double *cells[MODES];
} Solving;

static void forward_chunk(void *context, size_t worker, size_t chunk) {
    const Solving *v = context;
    const Arrow *a = v->arrow;
    double *sums = a->sums + chunk * sums_length(a);
    memset(sums, 0, sums_length(a) * sizeof(double));
    for (size_t b = chunk * a->chunk_blocks; b < chunk_end(a, chunk, a->blocks); b++)
        block_forward(a, b, v->cells, sums, a->work + worker * work_length(a));
}

/* From the last block to the first, so that memory is read in one direction. */
static void back_chunk(void *context, size_t worker, size_t chunk) {
    const Solving *v = context;
    const Arrow *a = v->arrow;
    for (size_t b = chunk_end(a, chunk, a->blocks); b-- > chunk * a->chunk_blocks;)
        block_back(a, b, v->cells, a->work + worker * work_length(a));
}

static void solve_corner(Arrow *a, int shift, int held, double *const *modes) {
    const Layout *layout = &a->system->layout;
    const size_t size = a->coupled, parts = shift ? 2 : 1, mode = first_mode(shift);
    double *values = a->values + 2 * shift * size;
    memset(values, 0, 2 * size * sizeof(double));
    for (size_t part = 0; part < parts && !held; part++)
        for (size_t q = 0; q < size; q++) {
            double total = q < layout->shared ? modes[mode + part][layout->shared_at + q] : 0;
            const double *sums = a->sums + ((mode + part) * size + q) * LANES;
            for (size_t chunk = 0; chunk < a->chunks; chunk++)
                total += lane_sum(sums + chunk * sums_length(a));
            values[part * size + q] = total;
        }
    corner_solve(corner_of(a, shift), size, a->swaps + shift * size, values, values + size);
    for (size_t part = 0; part < parts; part++)
        memcpy(modes[mode + part] + layout->shared_at, values + part * size,
               layout->shared * sizeof(double));
}

void arrow_solve(Arrow *a, ThreadPool *pool, int held, double *const modes[MODES]) {
    const System *s = a->system;
    const size_t elements = has_elements(s) ? s->layout.blocks : 0;
    const size_t rows = s->layout.species * LANES, values = s->quadrature.nodes * a->species * LANES;
    Solving v = {.arrow = a};
    for (int m = 0; m < MODES; m++) {
        v.cells[m] = elements ? a->at_nodes + m * elements * values : modes[m];
        for (size_t b = 0; b < elements; b++)
            expand_at_nodes(s, b, modes[m] + b * rows, v.cells[m] + b * values);
    }
    pool_run(pool, forward_chunk, &v, a->chunks);
    for (int shift = 0; shift < SHIFTS; shift++) solve_corner(a, shift, held, modes);
    pool_run(pool, back_chunk, &v, a->chunks);
    for (int m = 0; m < MODES; m++)
        for (size_t b = 0; b < elements; b++)
            project_from_nodes(s, b, v.cells[m] + b * values, a->species, modes[m] + b * rows);
}
