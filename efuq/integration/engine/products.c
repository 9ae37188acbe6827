/* Products of a Jacobian with a tangent direction. */
#include "system.h"

/* For the NumPy back end, which has no compiled product. */
static void interpret(const System *s, const double *jacobian, size_t first_row, size_t rows,
                      size_t count, const double *v, const double *dz, double *out) {
    const size_t n = model_species(s), *starts = s->row_starts + first_row;
    const size_t *columns = s->columns, *entries = s->entries;
    for (size_t b = 0; b < count; b++, v += n * LANES, jacobian += s->quadrature.entries * LANES)
        for (size_t row = 0; row < rows; row++, out += LANES) {
            double sum[LANES] = {0};
            for (size_t k = starts[row]; k < starts[row + 1]; k++) {
                const double *entry = jacobian + entries[k] * LANES;
                if (columns[k] < n) {
                    const double *own = v + columns[k] * LANES;
                    EACH_LANE(l) sum[l] += entry[l] * own[l];
                } else {
                    const double common = dz[columns[k] - n];
                    EACH_LANE(l) sum[l] += entry[l] * common;
                }
            }
            EACH_LANE(l) out[l] = sum[l];
        }
}

/* The same on elements, node by node. The NumPy back end takes all blocks at once. */
static void interpret_on_elements(const System *s, int of_fields, const double *jacobian,
                                  const double *v, const double *dz, double *out) {
    const Quadrature *rule = &s->quadrature;
    const size_t n = model_species(s), own = of_fields ? 0 : n;
    const size_t means = of_fields ? s->fields : s->layout.shared, rows = own + means;
    double *values = s->at_nodes, *products = values + rule->nodes * n * LANES;
    for (size_t b = 0; b < s->layout.blocks; b++, out += means * LANES) {
        expand_at_nodes(s, b, v + b * s->layout.species * LANES, values);
        interpret(s, jacobian + (b * s->rows[JACOBIAN] + rule->skipped) * LANES,
                  of_fields ? n + s->layout.shared : 0, rows, rule->nodes, values, dz, products);
        if (own) project_from_nodes(s, b, products, rows, out);
        out += own * rule->terms * LANES;
        memset(out, 0, means * LANES * sizeof(double));
        add_weighted(products + own * LANES, rows, means, rule->weights + b * rule->nodes * LANES,
                     rule->nodes, out);
    }
}

void jacobian_product(const System *s, KernelName name, const double *jacobian, size_t count,
                      const double *v, const double *dz, double *out) {
    const BlockKernel kernel = (BlockKernel)s->kernels[name];
    if (!kernel && has_elements(s))
        interpret_on_elements(s, name == TANGENT_FIELDS, jacobian, v, dz, out);
    else if (!kernel)
        interpret(s, jacobian, name == TANGENT_FIELDS ? s->rows[RATES] : 0, s->rows[name], count, v,
                  dz, out);
    for (size_t b = 0; kernel && b < count; b++)
        kernel(0, v + b * s->layout.species * LANES, dz, jacobian + b * s->rows[JACOBIAN] * LANES,
               out + b * s->rows[name] * LANES);
}

WIDE void dense_product(const double *matrix, size_t size, const double *v, double *out) {
    const size_t whole = size / LANES * LANES;
    for (size_t row = 0; row < size; row++, matrix += size) {
        double sum[LANES] = {0}, rest = 0;
        for (size_t i = 0; i < whole; i += LANES) EACH_LANE(l) sum[l] += matrix[i + l] * v[i + l];
        for (size_t i = whole; i < size; i++) rest += matrix[i] * v[i];
        out[row] = lane_sum(sum) + rest;
    }
}
