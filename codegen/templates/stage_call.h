/* Runge-Kutta stages of some blocks of cells. Generated modules and the integrator share this. */
#include <stddef.h>

#define EFUQ_MOST_TERMS 9 /* as many as any stage of DOP853 has */

/* The argument is y + sum of weight[j] * term[j], and the cells' own rates go to `slope`. */
typedef struct {
    double t;
    int terms;
    const double *const *term;
    const double *weight;
    double *slope;
} efuq_stage;

/* Each stage has its own z, and its own rows of `sums`, to which `weights` times the cells' terms of
   the shared rates and mean fields are added by lane. */
typedef struct {
    const efuq_stage *stages;
    size_t stage_count, blocks; /* at least one block */
    size_t offset;              /* into the terms and the slopes */
    const double *y, *z, *c, *weights;
    double *sums;
    size_t sums_row, sums_step; /* from one row to the next, and from one block to the next */
    /* For tangents only, whose c is a Jacobian, and whose blocks may be directions. `step`
       serves the terms and the slopes. */
    size_t c_stage, step, y_step, z_step, c_step, weights_step;
} efuq_stages;
