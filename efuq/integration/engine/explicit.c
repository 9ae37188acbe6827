#include "explicit.h"

#include "tiling.h"

typedef struct {
    const Tableau *tableau;
    int has_tiling;
    Tiling tiling;
    size_t dense_used; /* of the states that the tiled step interpolated */
} Explicit;

void *explicit_create(const Scheme *scheme, const StepContext *c, Arena *arena) {
    Explicit *e = ARENA_NEW(arena, Explicit);
    if (arena->exhausted) return NULL;
    e->tableau = c->stepper->tableau = scheme->tableau;
    e->has_tiling = tiling_suits(c->stepper->system);
    if (e->has_tiling) tiling_allocate(&e->tiling, c->stepper, c->workers, arena);
    return e;
}

void explicit_reset(void *self) {
    Explicit *e = self;
    if (e->has_tiling) tiling_reset(&e->tiling);
}

void explicit_enter(void *self, Stepper *s) {
    s->tableau = ((Explicit *)self)->tableau;
    /* An implicit step ends on a smoothed slope, which is not the right-hand side there. */
    s->lacks_slopes = 1;
}

/* Ask for the states at the coming output times that lie inside the step. */
static void request_dense(Explicit *e, const StepContext *c, double t_next) {
    Tiling *p = &e->tiling;
    const Outputs *o = c->outputs;
    const double *times = o->times + o->done, t = c->stepper->t;
    p->dense_count = e->dense_used = 0;
    for (size_t i = 0; i < smaller(p->dense_room, o->count - o->done) && times[i] < t_next; i++)
        p->thetas[p->dense_count++] = (times[i] - t) / (t_next - t);
}

/* NaN leaves the step to sweeps, which can search it for a peak and can say what is wrong. */
static double attempt_by_tiles(Explicit *e, const StepContext *c, double t_next) {
    Tiling *p = &e->tiling;
    const Section *section = c->section;
    if (!e->has_tiling || (section->active && !section->peaks) || !tiling_is_due(p)) return NAN;
    request_dense(e, c, t_next);
    p->normal = section->active ? section->normal : NULL;
    p->stages =
        p->dense_count ? e->tableau->dense_stages : e->tableau->stages + (p->normal != NULL);
    p->measures_stiffness = c->measures_stiffness;
    c->stepper->lacks_slopes = 1;
    double error = tiling_attempt(p, c->pool, t_next);
    return error <= 1 && p->normal && may_peak(e->tableau, p->along) ? NAN : error;
}

double explicit_attempt(void *self, const StepContext *c, double t_next) {
    double error = attempt_by_tiles(self, c, t_next);
    if (!isnan(error)) return error;
    stepper_restore_slope(c->stepper);
    error = stepper_attempt(c->stepper, t_next);
    return error <= 1 && !stepper_close(c->stepper) ? NAN : error;
}

const double *explicit_interpolate(void *self, const StepContext *c, double t) {
    Explicit *e = self;
    if (!c->stepper->lacks_slopes) return interpolate_slopes(self, c, t);
    if (e->dense_used == e->tiling.dense_count) {
        request_dense(e, c, c->stepper->t_next);
        tiling_replay(&e->tiling, c->pool);
    }
    return e->tiling.dense[e->dense_used++];
}

/* The last stage and the solution belong to the same time, so their slopes differ by the Jacobian
   times their own difference (Hairer and Wanner, section IV.2). */
static double step_over_fastest_time(const Stepper *s, double *y) {
    const int last = s->tableau->stages - 1;
    stepper_stage_state(s, last, y);
    double apart = scaled_distance(s, 0, s->y_next, y);
    double slopes = scaled_distance(s, 0, s->slopes[last + 1], s->slopes[last]);
    return apart > 0 ? s->h * slopes / apart : 0;
}

double explicit_stiffness(void *self, const StepContext *c) {
    return c->stepper->lacks_slopes ? ((Explicit *)self)->tiling.predictor.stiffness
                                    : step_over_fastest_time(c->stepper, c->scratch);
}
