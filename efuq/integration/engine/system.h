/* The right-hand side of a population or of a dense system, with its variational equations. */
#ifndef EFUQ_SYSTEM_H
#define EFUQ_SYSTEM_H

#include "vectors.h"

typedef enum {
    RATES,
    FIELDS,
    JACOBIAN,
    OUTPUTS,
    TANGENT_RATES,
    TANGENT_FIELDS,
    KERNEL_COUNT
} KernelName;

typedef void (*BlockKernel)(double t, const double *x, const double *z, const double *c,
                            double *out);
typedef void (*DenseKernel)(double t, const double *y, const double *c, double *out);
/* Stands in for the kernels, on all blocks at once. Returns nonzero to abort the run. */
typedef int (*Callback)(void *context, int kernel, double t, const double *x, const double *z,
                        double *out);

typedef struct {
    /* Given by the owner, who keeps the arrays alive. A dense system has shared variables only. */
    Layout layout;
    int dense;
    int hold_coupling; /* tangents add nothing to it */
    size_t fields, field_depth;
    size_t rows[KERNEL_COUNT]; /* written by each kernel for a block */
    void *kernels[KERNEL_COUNT];
    Callback callback; /* null if the kernels are compiled */
    void *context;
    const double *weights;   /* [block][LANES], zero in spare lanes */
    const double *constants; /* [constant_count] */
    const double *varying;   /* [block][varying_count][LANES]: constants that differ by cell */
    const size_t *varying_rows;
    size_t constant_count, varying_count;
    /* The Jacobian by rows: for each nonzero its column, and its row in the kernel's output. */
    const size_t *row_starts, *columns, *entries;

    /* Workspace. A tile is the run of blocks that is worked on at once. */
    size_t tile;
    double *table;    /* [constant_count][LANES] */
    double *coupling; /* [1 + directions][coupling_length]: shared variables, then mean fields */
    size_t coupling_length;
    double *argument, *out, *jacobian;
    double *part; /* [shared][LANES]: a tile's share of the sums */
    double *sums; /* [1 + directions][shared + fields][LANES] */

    int aborted;
    long long rhs_calls, jacobian_calls;
} System;

void system_allocate(System *system, Arena *arena);
/* The slope at `at`, for the state alone or for its tangents too. */
void system_slope(System *system, double t, const Combination *at, int with_tangents,
                  double *slope);
/* Set the shared variables and settle the mean fields, as `system_kernel` needs them. */
void system_couple(System *system, double t, const double *y);
/* Run a kernel on `count` blocks from `first`; x and out start at that block. */
void system_kernel(System *system, KernelName name, double t, size_t first, size_t count,
                   const double *x, double *out);
/* Run a kernel of a dense system, on the state that was last coupled. */
void system_dense_kernel(System *system, KernelName name, double t, double *out);

/* The compiled rates of one tile: store the cells' own in `slope`, and add to the shared `sums`.
   Leaves the tile's part of `at` in `argument`, unless `at` has no terms. */
void sweep_rates(System *system, double t, const Combination *at, size_t first, size_t count,
                 double *argument, double *slope, double *sums);

/* Put a block's own constants into the table that the kernels read. */
INLINE void load_constants(const System *s, size_t block) {
    const double *own = s->varying + block * s->varying_count * LANES;
    for (size_t i = 0; i < s->varying_count; i++, own += LANES) {
        double *row = s->table + s->varying_rows[i] * LANES;
        EACH_LANE(l) row[l] = own[l];
    }
}

/* Add rows of `count` blocks, `stride` rows apart, into weighted sums that are kept by lane. */
void add_weighted(const double *values, size_t stride, size_t rows, const double *weights,
                  size_t count, double *sums);
/* Turn the sums by lane into totals, and clear them. */
void take_sums(double *sums, size_t rows, double *totals);

/* The Jacobian's rows of TANGENT_RATES or TANGENT_FIELDS times a direction (v, dz), by block. */
void jacobian_product(const System *system, KernelName name, const double *jacobian, size_t count,
                      const double *v, const double *dz, double *out);
void dense_product(const double *matrix, size_t size, const double *v, double *out);

#endif
