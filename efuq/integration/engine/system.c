#include "system.h"

/* With tangents a tile's Jacobian has to stay in the L1 cache too, so the tile is shorter. */
#define TANGENT_TILE (CHUNK / 4)
#define MOST_TABLE_ROWS 200

#define KERNEL_NAME(id, name) name,
const char *const KERNEL_NAMES[KERNEL_COUNT] = {EFUQ_ENGINE_KERNELS(KERNEL_NAME)};

/* Blocks take turns at as many tables as stay in the L1 cache. That number divides a tile. */
static size_t table_count(const System *s) {
    if (has_elements(s)) return s->tile;
    if (!s->kernels[STAGES]) return 1;
    size_t count = s->tile;
    while (s->layout.blocks > s->tile && count > 1 && count * s->constant_count > MOST_TABLE_ROWS)
        count /= 2;
    return count;
}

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
    /* Mean fields take several sweeps, between which every block's values must be kept. */
    size_t kept = s->fields ? layout->blocks : s->tile;
    s->argument = arena_take(arena, s->fields ? layout->total : kept * layout->species * LANES);
    s->jacobian = arena_take(arena, layout->directions ? kept * s->rows[JACOBIAN] * LANES : 0);
    s->out = arena_take(arena, s->tile * most_rows * LANES);
    s->sums = arena_take(arena, copies * coupled * LANES);
    s->room = arena_take(arena, stage_room(s));
    if (has_source(s)) source_allocate(s, arena);
    if (s->callback && has_elements(s))
        s->at_nodes = arena_take(arena, s->quadrature.nodes * stage_room(s));
    const size_t tables = table_count(s);
    double *memory = arena_take(arena, tables_length(s, tables));
    if (!arena->exhausted) s->tables = tables_in(s, tables, memory);
}

static void call_back(System *s, KernelName name, double t, const double *x, double *out) {
    if (!s->aborted) s->aborted = s->callback(s->context, name, t, x, s->coupling, out);
}

void system_kernel(System *s, KernelName name, double t, size_t first, size_t count,
                   const double *x, double *out) {
    if (!s->rows[name]) return;
    if (s->callback) {
        call_back(s, name, t, x, out);
        return;
    }
    BlockKernel kernel = (BlockKernel)s->kernels[name];
    for (size_t b = 0; b < count;) {
        const size_t run = smaller(s->tables.room - (first + b) % s->tables.room, count - b);
        const double *table = system_tables(s, first + b, run);
        for (const size_t end = b + run; b < end; b++, table += s->constant_count * LANES)
            kernel(t, x + b * s->layout.species * LANES, s->coupling, table,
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

void system_couple(System *s, double t, const double *y) {
    memcpy(s->coupling, y + s->layout.shared_at, s->layout.shared * sizeof(double));
    if (s->fields) settle_fields(s, t, 0, &(Combination){.base = y});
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

void system_slope(System *s, double t, const Combination *at, int with_tangents, double *slope) {
    const Layout *layout = &s->layout;
    size_t copies = with_tangents ? 1 + layout->directions : 1;
    s->rhs_calls++;
    s->jacobian_calls += copies > 1;
    combine_apart(at, layout->shared_at, layout->length - layout->shared_at, copies, layout->length,
                  s->coupling, s->coupling_length);
    if (s->dense)
        dense_slope(s, t, copies, slope);
    else
        sweep(s, t, at, copies, slope);
}
