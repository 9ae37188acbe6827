#include "system.h"

/* With tangents a tile's Jacobian has to stay in the L1 cache too, so the tile is shorter. */
#define TANGENT_TILE (CHUNK / 4)

void system_allocate(System *s, Arena *arena) {
    const Layout *layout = &s->layout;
    size_t copies = 1 + layout->directions, coupled = layout->shared + s->fields, most_rows = 0;
    s->tile = smaller(layout->directions ? TANGENT_TILE : CHUNK, layout->blocks);
    if (s->callback) s->tile = layout->blocks;
    s->coupling_length = layout->length - layout->shared_at + s->fields;
    s->coupling = arena_take(arena, copies * s->coupling_length);
    if (s->dense) {
        s->jacobian = arena_take(arena, layout->directions ? layout->shared * layout->shared : 0);
        return;
    }
    for (int name = 0; name < KERNEL_COUNT; name++)
        if (name != JACOBIAN && s->rows[name] > most_rows) most_rows = s->rows[name];
    /* Mean fields take several passes, between which every block's values must be kept. */
    size_t kept = s->fields ? layout->blocks : s->tile;
    s->argument = arena_take(arena, s->fields ? layout->total : kept * layout->species * LANES);
    s->jacobian = arena_take(arena, layout->directions ? kept * s->rows[JACOBIAN] * LANES : 0);
    s->out = arena_take(arena, s->tile * most_rows * LANES);
    s->sums = arena_take(arena, copies * coupled * LANES);
    s->part = arena_take(arena, layout->shared * LANES);
    s->table = arena_take(arena, s->constant_count * LANES);
    if (arena->exhausted) return;
    for (size_t i = 0; i < s->constant_count * LANES; i++) s->table[i] = s->constants[i / LANES];
}

static void call_back(System *s, KernelName name, double t, const double *x, double *out) {
    if (!s->aborted) s->aborted = s->callback(s->context, name, t, x, s->coupling, out);
}

WIDE void system_kernel(System *s, KernelName name, double t, size_t first, size_t count,
                        const double *x, double *out) {
    if (!s->rows[name]) return;
    if (s->callback) {
        call_back(s, name, t, x, out);
        return;
    }
    BlockKernel kernel = (BlockKernel)s->kernels[name];
    for (size_t b = 0; b < count; b++) {
        load_constants(s, first + b);
        kernel(t, x + b * s->layout.species * LANES, s->coupling, s->table,
               out + b * s->rows[name] * LANES);
    }
}

WIDE void add_weighted(const double *values, size_t stride, size_t rows, const double *weights,
                       size_t count, double *sums) {
    for (size_t first = 0; first < count; first += CHUNK)
        for (size_t row = 0; row < rows; row++) {
            double part[LANES] = {0};
            for (size_t b = first; b < smaller(first + CHUNK, count); b++) {
                const double *value = values + (b * stride + row) * LANES;
                EACH_LANE(l) part[l] += weights[b * LANES + l] * value[l];
            }
            EACH_LANE(l) sums[row * LANES + l] += part[l];
        }
}

void take_sums(double *sums, size_t rows, double *totals) {
    for (size_t row = 0; row < rows; row++) totals[row] = lane_sum(sums + row * LANES);
    memset(sums, 0, rows * LANES * sizeof(double));
}

static double *sums_of(const System *s, size_t copy) {
    return s->sums + copy * (s->layout.shared + s->fields) * LANES;
}

static double *coupling_of(const System *s, size_t copy) {
    return s->coupling + copy * s->coupling_length;
}

/* Copy 0 is the state. The others are tangents, whose fields follow from the stored Jacobian. */
static void settle_fields(System *s, double t, size_t copy, const double *vector) {
    const Layout *layout = &s->layout;
    double *z = coupling_of(s, copy), *sums = sums_of(s, copy);
    memset(z + layout->shared, 0, s->fields * sizeof(double));
    if (copy && s->hold_coupling) return;
    for (size_t pass = 0; pass < s->field_depth; pass++) {
        for (size_t first = 0; first < layout->blocks; first += s->tile) {
            size_t count = smaller(s->tile, layout->blocks - first);
            const double *x = vector + first * layout->species * LANES;
            if (copy == 0)
                system_kernel(s, FIELDS, t, first, count, x, s->out);
            else
                jacobian_product(s, TANGENT_FIELDS, s->jacobian + first * s->rows[JACOBIAN] * LANES,
                                 count, x, z, s->out);
            add_weighted(s->out, s->fields, s->fields, s->weights + first * LANES, count, sums);
        }
        take_sums(sums, s->fields, z + layout->shared);
    }
}

void system_couple(System *s, double t, const double *y) {
    memcpy(s->coupling, y + s->layout.shared_at, s->layout.shared * sizeof(double));
    if (s->fields) settle_fields(s, t, 0, y);
}

/* Store a tile's own rates from s->out, and add up what it gives to the shared variables. */
WIDE static void collect(System *s, size_t first, size_t count, double *slope, double *sums) {
    const size_t n = s->layout.species, rows = s->rows[RATES];
    const double *out = s->out;
    slope += first * n * LANES;
    for (size_t b = 0; b < count; b++)
        for (size_t i = 0; i < n; i++)
            EACH_LANE(l) slope[(b * n + i) * LANES + l] = out[(b * rows + i) * LANES + l];
    add_weighted(out + n * LANES, rows, rows - n, s->weights + first * LANES, count, sums);
}

void system_dense_kernel(System *s, KernelName name, double t, double *out) {
    if (s->callback)
        call_back(s, name, t, NULL, out);
    else
        ((DenseKernel)s->kernels[name])(t, s->coupling, s->constants, out);
}

static void dense_slope(System *s, double t, size_t copies, double *slope) {
    system_dense_kernel(s, RATES, t, slope);
    if (copies > 1) system_dense_kernel(s, JACOBIAN, t, s->jacobian);
    for (size_t copy = 1; copy < copies; copy++)
        dense_product(s->jacobian, s->layout.shared, coupling_of(s, copy),
                      slope + copy * s->layout.length);
}

/* Form the whole argument and its mean fields, which every cell's rates need first. */
static const double *prepare_fields(System *s, double t, const Combination *at, size_t copies) {
    const Layout *layout = &s->layout;
    const double *whole = at->count ? s->argument : at->base;
    if (at->count) combine(at, 0, copies * layout->length, s->argument);
    settle_fields(s, t, 0, whole);
    if (copies > 1) system_kernel(s, JACOBIAN, t, 0, layout->blocks, whole, s->jacobian);
    for (size_t copy = 1; copy < copies; copy++)
        settle_fields(s, t, copy, whole + copy * layout->length);
    return whole;
}

/* A tile's part of `at`, which is formed in s->argument unless it exists already. */
static const double *tile_argument(System *s, const Combination *at, size_t offset, size_t count) {
    if (!at->count) return at->base + offset;
    combine(at, offset, count * s->layout.species * LANES, s->argument);
    return s->argument;
}

/* One sweep, in which a tile's argument is formed, used and summed while it is in the L1 cache. */
static void population_slope(System *s, double t, const Combination *at, size_t copies,
                             double *slope) {
    const Layout *layout = &s->layout;
    Combination formed;
    if (s->fields) {
        formed.base = prepare_fields(s, t, at, copies);
        formed.count = 0;
        at = &formed;
    }
    for (size_t first = 0; first < layout->blocks; first += s->tile) {
        size_t count = smaller(s->tile, layout->blocks - first);
        size_t offset = first * layout->species * LANES;
        if (s->callback) {
            system_kernel(s, RATES, t, first, count, tile_argument(s, at, offset, count), s->out);
            collect(s, first, count, slope, s->sums);
        } else {
            sweep_rates(s, t, at, first, count, s->argument, slope, s->sums);
        }
        if (copies == 1) continue;
        double *jacobian = s->jacobian + (s->fields ? first * s->rows[JACOBIAN] * LANES : 0);
        if (!s->fields)
            system_kernel(s, JACOBIAN, t, first, count, at->count ? s->argument : at->base + offset,
                          jacobian);
        for (size_t copy = 1; copy < copies; copy++) {
            const double *v = tile_argument(s, at, copy * layout->length + offset, count);
            jacobian_product(s, TANGENT_RATES, jacobian, count, v, coupling_of(s, copy),
                             s->out);
            collect(s, first, count, slope + copy * layout->length, sums_of(s, copy));
        }
    }
    if (s->hold_coupling)
        memset(sums_of(s, 1), 0,
               (copies - 1) * (layout->shared + s->fields) * LANES * sizeof(double));
    for (size_t copy = 0; copy < copies; copy++)
        take_sums(sums_of(s, copy), layout->shared,
                  slope + copy * layout->length + layout->shared_at);
}

void system_slope(System *s, double t, const Combination *at, int with_tangents, double *slope) {
    const Layout *layout = &s->layout;
    size_t copies = with_tangents ? 1 + layout->directions : 1;
    s->rhs_calls++;
    s->jacobian_calls += copies > 1;
    for (size_t copy = 0; copy < copies; copy++)
        combine(at, copy * layout->length + layout->shared_at, layout->length - layout->shared_at,
                coupling_of(s, copy));
    if (s->dense)
        dense_slope(s, t, copies, slope);
    else
        population_slope(s, t, at, copies, slope);
}
