/* Between the coefficients of an expansion on elements and its values at the quadrature nodes. */
#include "system.h"

WIDE void expand_at_nodes(const System *s, size_t block, const double *coefficients,
                          double *values) {
    const size_t terms = s->quadrature.terms, nodes = s->quadrature.nodes, n = model_species(s);
    const double *basis = s->quadrature.basis + block * nodes * terms * LANES;
    for (size_t q = 0; q < nodes; q++, basis += terms * LANES)
        for (size_t i = 0; i < n; i++, values += LANES) {
            const double *own = coefficients + i * terms * LANES;
            double sum[LANES] = {0};
            for (size_t k = 0; k < terms; k++)
                EACH_LANE(l) sum[l] += basis[k * LANES + l] * own[k * LANES + l];
            EACH_LANE(l) values[l] = sum[l];
        }
}

WIDE void project_from_nodes(const System *s, size_t block, const double *values, size_t rows,
                             double *coefficients) {
    const size_t terms = s->quadrature.terms, nodes = s->quadrature.nodes, n = model_species(s);
    const double *basis = s->quadrature.basis + block * nodes * terms * LANES;
    const double *weights = s->quadrature.weights + block * nodes * LANES;
    for (size_t i = 0; i < n; i++)
        for (size_t k = 0; k < terms; k++, coefficients += LANES) {
            double sum[LANES] = {0};
            for (size_t q = 0; q < nodes; q++) EACH_LANE(l)
                sum[l] += weights[q * LANES + l] * basis[(q * terms + k) * LANES + l] *
                          values[(q * rows + i) * LANES + l];
            EACH_LANE(l) coefficients[l] = sum[l];
        }
}

WIDE void element_sizes(const System *s, const double *y, double *sizes) {
    const Layout *layout = &s->layout;
    const size_t run = s->quadrature.terms * LANES, shared = layout->length - layout->shared_at;
    for (size_t copy = 0; copy <= layout->directions; copy++) {
        for (size_t at = 0; at < layout->shared_at; at += run, y += run, sizes += run) {
            double most[LANES] = {0};
            for (size_t k = 0; k < run; k += LANES)
                EACH_LANE(l) most[l] = larger(fabs(y[k + l]), most[l]);
            for (size_t k = 0; k < run; k += LANES) EACH_LANE(l) sizes[k + l] = most[l];
        }
        memcpy(sizes, y, shared * sizeof(double));
        y += shared, sizes += shared;
    }
}
