/* Expansion and projection on a block of elements, one in each lane. Every array is made of rows of
   EFUQ_ROW numbers. A table begins with the numbers of terms and of nodes, the basis as
   [node][term], and the weights. The nodes come in groups that share each load. */
#include <string.h>

#define EFUQ_ROW {{ abi.LANES }}
#define EFUQ_GROUP {{ group }}
#if defined(__AVX512F__)
#define EFUQ_WIDTH 8
#elif defined(__AVX__)
#define EFUQ_WIDTH 4
#else
#define EFUQ_WIDTH 2
#endif
typedef double efuq_part __attribute__((vector_size(8 * EFUQ_WIDTH), aligned(8), may_alias));
#define EFUQ_AT(array, row) (*(efuq_part *)((array) + (row) * EFUQ_ROW + part))
#define EFUQ_EACH_PART for (size_t part = 0; part < EFUQ_ROW; part += EFUQ_WIDTH)
#define EFUQ_EACH_NODE for (size_t j = 0; j < EFUQ_GROUP; j++)
#define EFUQ_ROOM(name, rows) double name[((rows) + 1) * EFUQ_ROW] __attribute__((aligned(64)))

typedef void (*efuq_integrand)(double t, const double *x, const double *z, const double *c,
                               const double *p, double *out);

static size_t efuq_head(const double *table) {
    return 2 + (size_t)table[EFUQ_ROW] * ((size_t)table[0] + 1);
}

/* The species at a group of nodes, as [node][species]. The first term is 1. */
static void efuq_expand(const double *basis, size_t terms, size_t species, const double *x,
                        double *values) {
    for (size_t s = 0; s < species; s++, x += terms * EFUQ_ROW) EFUQ_EACH_PART {
        efuq_part sum[EFUQ_GROUP];
        EFUQ_EACH_NODE sum[j] = EFUQ_AT(x, 0);
        for (size_t k = 1; k < terms; k++)
            EFUQ_EACH_NODE sum[j] += EFUQ_AT(basis, j * terms + k) * EFUQ_AT(x, k);
        EFUQ_EACH_NODE EFUQ_AT(values, j * species + s) = sum[j];
    }
}

/* Add a group's share of the first `kept` coefficients of `count` integrands, of `rows` in all. */
static void efuq_add(const double *basis, const double *weights, size_t terms, size_t kept,
                     const double *values, size_t rows, size_t count, double *out) {
    for (size_t k = 0; k < kept; k++) EFUQ_EACH_PART {
        efuq_part test[EFUQ_GROUP];
        EFUQ_EACH_NODE test[j] = EFUQ_AT(weights, j) * EFUQ_AT(basis, j * terms + k);
        for (size_t s = 0; s < count; s++) {
            efuq_part sum = EFUQ_AT(out, s * kept + k);
            EFUQ_EACH_NODE sum += test[j] * EFUQ_AT(values, j * rows + s);
            EFUQ_AT(out, s * kept + k) = sum;
        }
    }
}

/* Every coefficient of the first `own` integrands, and then the means of the others. After its head
   the table has `uniform` rows, and then `random` rows for each node. */
static void efuq_project(efuq_integrand f, size_t species, size_t own, size_t means, size_t uniform,
                         size_t random, double t, const double *x, const double *z,
                         const double *table, double *out) {
    const size_t terms = table[0], nodes = table[EFUQ_ROW], rows = own + means;
    const double *c = table + efuq_head(table) * EFUQ_ROW, *p = c + uniform * EFUQ_ROW;
    EFUQ_ROOM(values, EFUQ_GROUP * species);
    EFUQ_ROOM(results, EFUQ_GROUP * rows);
    memset(out, 0, (own * terms + means) * EFUQ_ROW * sizeof(double));
    for (size_t q = 0; q < nodes; q += EFUQ_GROUP) {
        const double *basis = table + (2 + q * terms) * EFUQ_ROW;
        const double *weights = table + (2 + nodes * terms + q) * EFUQ_ROW;
        efuq_expand(basis, terms, species, x, values);
        EFUQ_EACH_NODE f(t, values + j * species * EFUQ_ROW, z, c, p + (q + j) * random * EFUQ_ROW,
                         results + j * rows * EFUQ_ROW);
        if (own) efuq_add(basis, weights, terms, terms, results, rows, own, out);
        efuq_add(basis, weights, terms, 1, results + own * EFUQ_ROW, rows, means,
                 out + own * terms * EFUQ_ROW);
    }
}

/* The mean of what is affine in the species is its value at their constant terms. */
static void efuq_affine_means(efuq_integrand f, size_t species, size_t uniform, double t,
                              const double *x, const double *z, const double *table, double *out) {
    const size_t terms = table[0];
    const double *c = table + efuq_head(table) * EFUQ_ROW;
    EFUQ_ROOM(values, species);
    for (size_t s = 0; s < species; s++) EFUQ_EACH_PART EFUQ_AT(values, s) = EFUQ_AT(x, s * terms);
    f(t, values, z, c, c + uniform * EFUQ_ROW, out);
}

/* The head of the table, and then `rows` integrands at each node: a table for the tangents. */
static void efuq_sample(efuq_integrand f, size_t species, size_t rows, size_t uniform,
                        size_t random, double t, const double *x, const double *z,
                        const double *table, double *out) {
    const size_t terms = table[0], nodes = table[EFUQ_ROW], head = efuq_head(table);
    const double *c = table + head * EFUQ_ROW, *p = c + uniform * EFUQ_ROW;
    EFUQ_ROOM(values, EFUQ_GROUP * species);
    memcpy(out, table, head * EFUQ_ROW * sizeof(double));
    for (size_t q = 0; q < nodes; q += EFUQ_GROUP) {
        efuq_expand(table + (2 + q * terms) * EFUQ_ROW, terms, species, x, values);
        EFUQ_EACH_NODE f(t, values + j * species * EFUQ_ROW, z, c, p + (q + j) * random * EFUQ_ROW,
                         out + (head + (q + j) * rows) * EFUQ_ROW);
    }
}
