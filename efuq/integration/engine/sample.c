/* The choice of the predictor's sample, and its first weights.

   A cell's terms are a smooth function of a parameter that varies. So the sample is spread along
   the first such parameter, and each cell's weight goes to its neighbours in the sample, in the
   shares of Lagrange interpolation. Cells without a parameter of their own are taken in order. */
#include "predictor.h"

#define MOST_BINS 4096
#define MOST_NEIGHBOURS 10
#define RANK_SHARE 0.2
#define ROUGHEST 30.0 /* square sum of the weights, over that of equal ones */

typedef struct {
    const System *system;
    int by_parameter;
    double lowest, scale;
    size_t bins, count;
    size_t *members, *cell_of; /* [bin]: how many cells it holds, and one of them */
    size_t *passed;            /* [bin]: at least this many nodes lie below it */
    double *nodes;             /* [count], rising */
} Line;

/* From 0 to 1. */
static double position(const Line *line, size_t cell) {
    const System *s = line->system;
    const double value = line->by_parameter
                             ? s->varying[cell / LANES * s->varying_count * LANES + cell % LANES]
                             : (double)cell;
    return (value - line->lowest) * line->scale;
}

static size_t bin_of(const Line *line, double place) {
    return smaller((size_t)(place * line->bins), line->bins - 1);
}

/* Returns 0 if the values are all one, or not all finite. */
static int measure(Line *line, int by_parameter) {
    double lowest = INFINITY, highest = -INFINITY, poison = 0;
    line->by_parameter = by_parameter, line->lowest = 0, line->scale = 1;
    for (size_t cell = 0; cell < line->system->layout.cells; cell++) {
        const double value = position(line, cell);
        lowest = -larger(-value, -lowest), highest = larger(value, highest);
        poison += value - value;
    }
    line->lowest = lowest, line->scale = 1 / (highest - lowest + poison);
    return isnormal(line->scale);
}

/* Evenly in a blend of position and rank, so that neither a tail nor a crowd has wide gaps. */
static void place_nodes(Line *line, size_t size, size_t *cells) {
    const size_t total = line->system->layout.cells;
    size_t filled = 0, below = 0;
    for (size_t cell = 0; cell < total; cell++) {
        const size_t bin = bin_of(line, position(line, cell));
        filled += !line->members[bin]++;
        line->cell_of[bin] = cell;
    }
    double due = 0;
    for (size_t bin = 0; bin < line->bins; below += line->members[bin++]) {
        const double reached =
            (1 - RANK_SHARE) * (bin + 1.0) / line->bins + RANK_SHARE * below / total;
        const size_t left = size - line->count;
        if (line->members[bin] && (filled-- <= left || (left > 1 && reached >= due))) {
            cells[line->count] = line->cell_of[bin];
            line->nodes[line->count++] = position(line, line->cell_of[bin]);
            due = reached + (1 - reached) / larger(left - 1.0, 1);
        }
        line->passed[bin] = line->count - (line->count > 0);
    }
}

/* Where few bins are filled, cells in their order make up the number. One that repeats a node goes
   to the end of `cells`, and starts without weight. */
static void add_spares(Line *line, size_t size, size_t *cells) {
    const size_t spares = size - line->count;
    for (size_t i = 0, end = size; i < spares; i++) {
        const size_t cell = line->system->layout.cells * i / spares;
        const double place = position(line, cell);
        size_t at = 0;
        while (at < line->count && line->nodes[at] < place) at++;
        if (at < line->count && line->nodes[at] == place) {
            cells[--end] = cell;
            continue;
        }
        memmove(cells + at + 1, cells + at, (line->count - at) * sizeof *cells);
        memmove(line->nodes + at + 1, line->nodes + at, (line->count++ - at) * sizeof(double));
        cells[at] = cell, line->nodes[at] = place;
    }
}

/* `shares` is [window][neighbour], and leaves the divisions to be done once for each window. */
INLINE void interpolate(const Line *line, const size_t order, double *shares, double *weights) {
    const size_t windows = line->count - order + 1;
    memset(shares, 0, windows * order * sizeof(double));
    memset(weights, 0, line->count * sizeof(double));
    for (size_t cell = 0; cell < line->system->layout.cells; cell++) {
        const double place = position(line, cell);
        size_t below = line->passed[bin_of(line, place)];
        while (below < line->count && line->nodes[below] < place) below++;
        const size_t first = smaller(below - smaller(order / 2, below), windows - 1);
        double before[MOST_NEIGHBOURS], product = line->system->weights[cell], after = 1;
        for (size_t j = 0; j < order; j++) {
            before[j] = product;
            product *= place - line->nodes[first + j];
        }
        for (size_t j = order; j-- > 0; after *= place - line->nodes[first + j])
            shares[first * order + j] += before[j] * after;
    }
    for (size_t first = 0; first < windows; first++)
        for (size_t j = 0; j < order; j++) {
            const double *nodes = line->nodes + first;
            double spread = 1;
            for (size_t k = 0; k < order; k++) spread *= k == j ? 1 : nodes[j] - nodes[k];
            weights[first + j] += shares[first * order + j] / spread;
        }
}

WIDE int choose_sample(const System *s, size_t size, size_t *cells, double *weights) {
    Arena arena = {0};
    Line line = {.system = s, .bins = smaller(s->layout.cells, MOST_BINS)};
    line.members = (size_t *)arena_take(&arena, 3 * line.bins);
    line.nodes = arena_take(&arena, (1 + MOST_NEIGHBOURS) * size);
    if (!arena.exhausted) {
        line.cell_of = line.members + line.bins, line.passed = line.cell_of + line.bins;
        if (!s->varying_count || !measure(&line, 1)) measure(&line, 0);
        place_nodes(&line, size, cells);
        add_spares(&line, size, cells);
        /* Uneven gaps make a high order swing. */
        for (size_t order = smaller(MOST_NEIGHBOURS, line.count); order > 0; order /= 2) {
            if (order == MOST_NEIGHBOURS) /* A constant order unrolls the loops. */
                interpolate(&line, MOST_NEIGHBOURS, line.nodes + size, weights);
            else
                interpolate(&line, order, line.nodes + size, weights);
            if (dot(weights, weights, size) * line.count < ROUGHEST) break;
        }
    }
    arena_free(&arena);
    return !arena.exhausted;
}
