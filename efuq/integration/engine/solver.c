#define _POSIX_C_SOURCE 200809L
#include "solver.h"

#include <float.h>
#include <time.h>

/* Steps that close in on a jump have next to no error. Those that close in on a pole have. */
#define SMOOTH_ERROR 1e-4
/* At the edge of a rate's domain, steps too short to change the state would go on for ever. */
#define STALLED_STEP 1e-10 /* of the run */
#define MOST_STALLS 500

/* Few systems need every scheme, so each is allocated on demand. Returns 0 if memory ran out. */
static int create_scheme(Solver *v, SchemeId id) {
    const Scheme *scheme = SCHEMES[id];
    if (v->scheme_data[id]) return 1;
    void *self = scheme->create(scheme, &v->context, &v->arena);
    if (v->arena.exhausted) return 0;
    if (scheme->reset) scheme->reset(self);
    v->scheme_data[id] = self;
    return 1;
}

static void enter_scheme(Solver *v, SchemeId id) {
    v->present = id;
    SCHEMES[id]->enter(v->scheme_data[id], &v->stepper);
    v->controller.exponent = -1.0 / v->stepper.tableau->error_order;
}

int solver_allocate(Solver *v) {
    const Layout *layout = &v->system.layout;
    system_allocate(&v->system, &v->arena);
    stepper_allocate(&v->stepper, &v->system, &v->arena);
    v->scratch = arena_reserve(&v->arena, layout->total);
    v->section.normal = arena_reserve(&v->arena, layout->length);
    v->section.slope = arena_reserve(&v->arena, layout->length);
    if (v->arena.exhausted) return 0;
    clear_shared(layout, v->section.slope);
    v->context = (StepContext){.stepper = &v->stepper, .outputs = &v->outputs,
                               .section = &v->section, .scratch = v->scratch,
                               .workers = v->workers};
    return create_scheme(v, NONSTIFF_SCHEME);
}

void solver_free(Solver *v) {
    arena_free(&v->arena);
    free(v->section.records);
}

int solver_reset(Solver *v, double start, double end, const double *state, const double *tangents,
                 double rtol, const double *atol) {
    const Layout *layout = &v->system.layout;
    Stepper *s = &v->stepper;
    pack(layout, state, s->y);
    stepper_set_tolerances(s, rtol, atol);
    for (size_t k = 0; k < layout->directions; k++) {
        double *tangent = s->y + (1 + k) * layout->length;
        pack(layout, tangents + k * (layout->species * layout->cells + layout->shared), tangent);
    }
    s->t = s->t_next = v->start = start;
    s->h = 0;
    v->end = end;
    v->stop = -1;
    v->last_error = 1;
    v->started = v->step_is_open = v->system.aborted = 0;
    v->steps = v->rejected = v->stalls = v->system.rhs_calls = v->system.jacobian_calls = 0;
    v->implicit_steps = v->switches_passed = 0;
    for (int id = 0; id < SCHEME_COUNT; id++)
        if (v->scheme_data[id] && SCHEMES[id]->reset) SCHEMES[id]->reset(v->scheme_data[id]);
    v->next = stiffness_reset(&v->stiffness);
    v->outputs.done = v->section.count = v->snapshots.count = v->snapshots.steps = 0;
    v->snapshots.stride = 1;
    return all_finite(s->y, layout->total);
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static double next_output(const Solver *v) {
    return v->outputs.done < v->outputs.count ? v->outputs.times[v->outputs.done] : INFINITY;
}

static Status give_up(Solver *v) {
    return stepper_find_fault(&v->stepper, &v->fault_time, v->scratch) ? NOT_FINITE
                                                                       : STEP_TOO_SMALL;
}

/* The time that the present stretch of smooth inputs may not step past. */
static double barrier(const Solver *v) {
    if (v->switches_passed == v->switch_count) return v->end;
    return fmin(v->switches[2 * v->switches_passed], v->end);
}

/* Each part of the loop below does a bounded amount of work, and returns PAUSED to go on. */
static Status begin(Solver *v) {
    Stepper *s = &v->stepper;
    while (s->t < v->end && s->t >= barrier(v))
        s->t = fmin(fmax(s->t, v->switches[2 * v->switches_passed++ + 1]), v->end);
    while (next_output(v) <= s->t)
        outputs_record(&v->outputs, &v->system, v->context.pool, s->y);
    if (s->t == v->end) return FINISHED;
    enter_scheme(v, NONSTIFF_SCHEME);
    s->lacks_slopes = 1;
    stepper_measure(s);
    stepper_restore_slope(s);
    s->slopes_known = 1;
    if (!all_finite(s->slopes[0], v->system.layout.total)) return give_up(v);
    controller_start(&v->controller, s, barrier(v) - s->t);
    v->started = 1;
    return PAUSED;
}

static double attempt(Solver *v, double h) {
    const double t = v->stepper.t;
    /* Stretching a step a little is better than leaving a sliver. */
    const double t_next = t + 1.01 * h >= barrier(v) ? barrier(v) : t + h;
    v->context.measures_stiffness = stiffness_is_due(&v->stiffness);
    return SCHEMES[v->present]->attempt(v->scheme_data[v->present], &v->context, t_next);
}

/* Accept the step just tried, whatever its error, if it has an end. Returns the error to go by. */
static double cross_jump(Solver *v, double error) {
    Stepper *s = &v->stepper;
    if (s->unsolved) return error;
    if (s->tableau->implicit) return 1;
    /* Tiles may have left the step half done. */
    stepper_restore_slope(s);
    return isfinite(stepper_attempt(s, s->t_next)) && stepper_close(s) ? 1 : NAN;
}

static Status try_step(Solver *v) {
    Stepper *s = &v->stepper;
    if (v->next != v->present) {
        if (!create_scheme(v, v->next)) return NO_ROOM_FOR_SCHEME;
        enter_scheme(v, v->next);
    }
    const Scheme *scheme = SCHEMES[v->present];
    void *self = v->scheme_data[v->present];
    double least = larger(10 * DBL_EPSILON * fabs(s->t), DBL_MIN), h = v->controller.h;
    if (scheme->adjust_step && !v->controller.just_rejected) h = scheme->adjust_step(self, h);
    h = larger(h, least);
    s->unsolved = 0;
    double error = attempt(v, h);
    /* No step can place a jump in a rate more closely than the time is rounded. */
    if (h <= least && error > 1 && error < INFINITY && v->last_error < SMOOTH_ERROR)
        error = cross_jump(v, error);
    int near = 0;
    if (error <= 1 && !s->lacks_slopes) {
        near = v->section.active && section_is_near(&v->section, s);
        if ((near || next_output(v) < s->t_next) && !stepper_prepare_dense(s)) error = NAN;
    }
    v->next = stiffness_choose(&v->stiffness, v->present, self, &v->context, error <= 1);
    if (!(error <= 1)) {
        v->rejected++;
        v->stalls += isnan(error) && s->h < STALLED_STEP * (v->end - v->start);
        controller_reject(&v->controller, s->h, error);
        return h <= least || v->stalls > MOST_STALLS ? give_up(v) : PAUSED;
    }
    controller_accept(&v->controller, s->h, error);
    v->last_error = error;
    if (near && !section_search(&v->section, s, v->steps == 0, v->scratch, &v->stop))
        return NO_ROOM_FOR_CROSSINGS;
    v->steps++;
    v->implicit_steps += scheme->is_implicit;
    v->step_is_open = 1;
    return PAUSED;
}

static const double *state_at(Solver *v, double t) {
    if (t >= v->stepper.t_next) return v->stepper.y_next;
    return SCHEMES[v->present]->interpolate(v->scheme_data[v->present], &v->context, t);
}

/* Serve one output time within the accepted step or, if none is left, move to its end. */
static Status use_step(Solver *v) {
    Stepper *s = &v->stepper;
    const Layout *layout = &v->system.layout;
    int cut_short = v->stop >= 0 && v->stop < 1;
    double reached = cut_short ? s->t + v->stop * s->h : s->t_next;
    if (next_output(v) <= reached) {
        outputs_record(&v->outputs, &v->system, v->context.pool, state_at(v, next_output(v)));
        return PAUSED;
    }
    if (cut_short) stepper_interpolate(s, v->stop, layout->total, s->y_next);
    step_log_record(&v->step_log, &v->outputs, &v->system, v->context.pool, reached, s->y_next);
    stepper_commit(s);
    stepper_measure(s);
    s->t = reached;
    snapshots_record(&v->snapshots, layout, s->t, s->y);
    v->step_is_open = 0;
    v->started = s->t < barrier(v);
    return v->stop >= 0 || s->t == v->end ? FINISHED : PAUSED;
}

Status solver_advance(Solver *v, double seconds) {
    double deadline = now() + seconds;
    Status status;
    v->context.pool = pool_start(v->workers);
    do {
        if (!v->started) status = begin(v);
        else if (v->step_is_open) status = use_step(v);
        else status = v->steps + v->rejected < v->review_at ? try_step(v) : REVIEW;
        if (step_log_is_full(&v->step_log)) break;
    } while (status == PAUSED && !v->system.aborted && now() < deadline);
    pool_stop(v->context.pool);
    v->context.pool = NULL;
    return v->system.aborted ? ABORTED : status;
}
