#include "vectors.h"

#include <stdint.h>

#define ALIGNMENT 64

double *arena_take(Arena *arena, size_t count) {
    /* calloc leaves large arrays unmapped until they are used. */
    void **raw = calloc(count + 2 * ALIGNMENT / sizeof(double), sizeof(double));
    if (!raw) {
        arena->exhausted = 1;
        return NULL;
    }
    *raw = arena->last;
    arena->last = raw;
    return (double *)(((uintptr_t)raw + sizeof(void *) + ALIGNMENT) & ~(uintptr_t)(ALIGNMENT - 1));
}

void arena_free(Arena *arena) {
    while (arena->last) {
        void *before = *(void **)arena->last;
        free(arena->last);
        arena->last = before;
    }
}

Layout layout_of(size_t cells, size_t species, size_t shared, size_t directions) {
    Layout layout = {.cells = cells, .species = species, .shared = shared};
    layout.directions = directions;
    layout.blocks = (cells + LANES - 1) / LANES;
    layout.shared_at = layout.blocks * species * LANES;
    layout.length = layout.shared_at + (shared + LANES - 1) / LANES * LANES;
    layout.total = layout.length * (1 + directions);
    return layout;
}

void pack(const Layout *layout, const double *flat, double *vector) {
    size_t n = layout->species, cells = layout->cells, full = cells / LANES;
    for (size_t i = 0; i < n; i++) {
        const double *row = flat + i * cells;
        for (size_t b = 0; b < full; b++)
            memcpy(vector + (b * n + i) * LANES, row + b * LANES, LANES * sizeof(double));
        for (size_t cell = full * LANES; cell < layout->blocks * LANES; cell++)
            vector[(full * n + i) * LANES + cell % LANES] = row[smaller(cell, cells - 1)];
    }
    for (size_t i = 0; i < layout->length - layout->shared_at; i++)
        vector[layout->shared_at + i] = i < layout->shared ? flat[n * cells + i] : 0;
}

void unpack(const Layout *layout, const double *vector, double *flat) {
    size_t n = layout->species, cells = layout->cells, full = cells / LANES;
    for (size_t i = 0; i < n; i++) {
        double *row = flat + i * cells;
        for (size_t b = 0; b < full; b++)
            memcpy(row + b * LANES, vector + (b * n + i) * LANES, LANES * sizeof(double));
        for (size_t cell = full * LANES; cell < cells; cell++)
            row[cell] = vector[(full * n + i) * LANES + cell % LANES];
    }
    for (size_t i = 0; i < layout->shared; i++) flat[n * cells + i] = vector[layout->shared_at + i];
}

void clear_spare_lanes(const Layout *layout, double *vector) {
    for (size_t i = 0; i < layout->species; i++)
        for (size_t cell = layout->cells; cell < layout->blocks * LANES; cell++)
            vector[(cell / LANES * layout->species + i) * LANES + cell % LANES] = 0;
}

WIDE void combine(const Combination *sum, size_t offset, size_t length, double *out) {
#define CASE(terms) case terms: combine_terms(sum, terms, offset, length, out); break;
    switch (sum->count) { EACH_TERM_COUNT(CASE) }
#undef CASE
}

WIDE double dot(const double *a, const double *b, size_t length) {
    double total[LANES] = {0};
    for (size_t first = 0; first < length; first += CHUNK * LANES) {
        double part[LANES] = {0};
        for (size_t i = first; i < smaller(first + CHUNK * LANES, length); i += LANES)
            EACH_LANE(l) part[l] += a[i + l] * b[i + l];
        EACH_LANE(l) total[l] += part[l];
    }
    return lane_sum(total);
}

WIDE int all_finite(const double *values, size_t length) {
    /* Only an exponent of all ones carries into the sign bit. */
    const uint64_t exponent = UINT64_C(0x7ff) << 52, one = UINT64_C(1) << 52;
    uint64_t carried = 0;
    for (size_t i = 0; i < length; i++) {
        uint64_t bits;
        memcpy(&bits, values + i, sizeof bits);
        carried |= (bits & exponent) + one;
    }
    return !(carried >> 63);
}

WIDE double scaled_distance(const double *a, const double *b, const double *y, size_t length,
                            double rtol, double atol) {
    static const double zeros[LANES];
    double most[LANES] = {0};
    for (size_t i = 0; i < length; i += LANES) {
        const double *from = b ? b + i : zeros;
        EACH_LANE(l)
            most[l] = larger(fabs(a[i + l] - from[l]) / (atol + rtol * fabs(y[i + l])), most[l]);
    }
    return lane_max(most);
}
