/* The right-hand side of a population or of a dense system, with its variational equations. */
#ifndef EFUQ_SYSTEM_H
#define EFUQ_SYSTEM_H

#include "vectors.h"

#define KERNEL_ID(id, name) id,
typedef enum { EFUQ_ENGINE_KERNELS(KERNEL_ID) KERNEL_COUNT } KernelName;
extern const char *const KERNEL_NAMES[KERNEL_COUNT];

typedef efuq_block_kernel BlockKernel;
typedef efuq_dense_kernel DenseKernel;
typedef efuq_stage_kernel StageKernel;
typedef efuq_stage Stage;
typedef efuq_stages Stages;
/* Stands in for the kernels, on all blocks at once. Returns nonzero to abort the run. */
typedef int (*Callback)(void *context, int kernel, double t, const double *x, const double *z,
                        double *out);

/* The pattern of the LU factors of a cell's bordered block, fill included. Its `size` rows and columns
   stand in the order of elimination, the border last. A slot holds one entry. Row r has the slots from
   starts[r] in L, and those from starts[size + r] in U: its pivot first, or its part of the corner. */
typedef struct {
    size_t slots, diagonal_count;
    const size_t *order, *places; /* the variable of each row, and the row of each variable */
    const size_t *starts, *columns;
    const size_t *diagonal; /* the Jacobian's nonzeros that lie on it */
} Elimination;

/* Where each "cell" is an element of a Galerkin expansion: its rows are `terms` coefficients of each
   species. Its Jacobian holds `skipped` rows for the kernels' own use, and then the `entries` of one
   cell at each quadrature node. Plain cells have one term, one node and no basis. */
typedef struct {
    size_t terms, nodes, skipped, entries;
    const double *basis;   /* [block][node][term][LANES] */
    const double *weights; /* [block][node][LANES], which add up to 1 in an element */
    const double *shares;  /* the same, times the element's weight */
} Quadrature;

/* A shift of the parameters. Term k adds factors[k] times the result entries[k] of the kernel
   `parameter_jacobian` to the row rows[k] of the last tangent: a species, or else the coupling. */
typedef struct {
    size_t terms, entry_count; /* no terms: no source */
    void *kernel;              /* the callback knows it as KERNEL_COUNT */
    const size_t *entries, *rows;
    const double *factors; /* [block][term][LANES] */
    double *jacobian, *argument, *sums;
    double *cells, *coupled; /* its value: [block][species][LANES], and [shared + fields] */
} Source;

/* The constants as the kernels read them. Block b has its place at b % room. */
typedef struct {
    size_t room;
    size_t *holds;  /* [room]: 1 + the block whose own constants are there */
    double *values; /* [room][constant_count][LANES] */
} Tables;

typedef struct {
    /* Given by the owner, who keeps the arrays alive. A dense system has shared variables only. */
    Layout layout;
    int dense;
    int hold_coupling; /* tangents add nothing to it */
    size_t fields, field_depth;
    const size_t *averaged;    /* if not null, each field is just the mean of this species */
    size_t rows[KERNEL_COUNT]; /* written by each kernel for a block */
    void *kernels[KERNEL_COUNT];
    int stage_terms;   /* the most that the fused kernels take in a stage */
    Callback callback; /* null if the kernels are compiled */
    void *context;
    const double *weights;   /* [block][LANES], zero in spare lanes */
    const double *constants; /* [constant_count] */
    const double *varying;   /* [block][varying_count][LANES]: constants that differ by cell */
    const size_t *varying_rows;
    size_t constant_count, varying_count;
    /* The Jacobian by rows: for each nonzero its column, and its row in the kernel's output. */
    const size_t *row_starts, *columns, *entries;
    Elimination elimination;
    Quadrature quadrature;
    Source source;

    /* Workspace. A tile is the run of blocks that is worked on at once. */
    size_t tile;
    Tables tables;
    double *coupling; /* [1 + directions][coupling_length]: shared variables, then mean fields */
    size_t coupling_length;
    double *argument, *out, *jacobian;
    double *room; /* for `take_stages` */
    double *at_nodes; /* for the NumPy back end's products on elements */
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

/* The slopes of the cells and of the shared variables, once the shared variables are set. */
void sweep(System *system, double t, const Combination *at, size_t copies, double *slope);
/* Copy 0 is the state. The others are tangents, whose fields follow from the stored Jacobian. Unless
   `at` is its base alone, that copy of it is formed in `argument` on the way. */
void settle_fields(System *system, double t, size_t copy, const Combination *at);

void source_allocate(System *system, Arena *arena);
/* Find the source at `at`, once the state's coupling is settled; and add it to a whole slope. */
void source_evaluate(System *system, double t, const Combination *at);
void source_add(const System *system, double *slope);

INLINE int has_source(const System *s) { return s->source.terms && s->layout.directions; }
INLINE size_t system_coupled(const System *s) { return s->layout.shared + s->fields; }
INLINE double *coupling_of(const System *s, size_t copy) {
    return s->coupling + copy * s->coupling_length;
}

INLINE int has_elements(const System *s) { return s->quadrature.basis != NULL; }
/* The species of the model, each of which has `terms` rows. */
INLINE size_t model_species(const System *s) { return s->layout.species / s->quadrature.terms; }

/* From the coefficients of a block of elements to values, [node][species][LANES], and back. The
   values that are projected have `rows` rows at each node, of which the first are the species. */
void expand_at_nodes(const System *system, size_t block, const double *coefficients, double *values);
void project_from_nodes(const System *system, size_t block, const double *values, size_t rows,
                        double *coefficients);
/* A state in which each coefficient is replaced by the largest of its species and element. */
void element_sizes(const System *system, const double *y, double *sizes);

/* The length of the memory that `room` tables take, and the tables in it. */
size_t tables_length(const System *system, size_t room);
Tables tables_in(const System *system, size_t room, double *memory);
/* Copy the own constants of `count` blocks, [block][varying][LANES], into as many tables. */
void fill_tables(const System *system, const double *varying, size_t count, double *values);
/* The tables of `count` blocks from `first`, which must not wrap around. */
const double *system_tables(System *system, size_t first, size_t count);

/* The length of the workspace `room`. */
size_t stage_room(const System *system);
/* Stages of the state or, with Jacobians for constants, of a tangent. */
void take_stages(const System *system, int tangent, const Stages *call, double *room);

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
