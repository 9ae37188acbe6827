#define _POSIX_C_SOURCE 200809L
#include "solver.h"

#include <float.h>
#include <time.h>

/* A tangent's parts are held to rtol down to this fraction of its largest initial part. */
#define TANGENT_FLOOR 1e-3
/* At the edge of a rate's domain, steps too short to change the state would go on for ever. */
#define STALLED_STEP 1e-10 /* of the run */
#define MOST_STALLS 500

int solver_allocate(Solver *v) {
    const Layout *layout = &v->system.layout;
    system_allocate(&v->system, &v->arena);
    stepper_allocate(&v->stepper, &v->system, &DOP853, &v->arena);
    v->has_passes = passes_suit(&v->system);
    if (v->has_passes && !v->arena.exhausted)
        passes_allocate(&v->passes, &v->stepper, v->workers, &v->arena);
    v->scratch = arena_reserve(&v->arena, layout->total);
    v->section.normal = arena_reserve(&v->arena, layout->length);
    v->section.slope = arena_reserve(&v->arena, layout->length);
    if (!v->arena.exhausted) clear_shared(layout, v->section.slope);
    return !v->arena.exhausted;
}

int solver_allocate_implicit(Solver *v) {
    radau_allocate(&v->radau, &v->system, &v->arena);
    return v->has_implicit = !v->arena.exhausted;
}

void solver_free(Solver *v) {
    arena_free(&v->arena);
    free(v->section.records);
}

int solver_reset(Solver *v, double start, double end, const double *state, const double *tangents,
                 double rtol, double atol) {
    const Layout *layout = &v->system.layout;
    Stepper *s = &v->stepper;
    pack(layout, state, s->y);
    s->rtol = rtol;
    s->atol[0] = atol;
    for (size_t k = 0; k < layout->directions; k++) {
        double *tangent = s->y + (1 + k) * layout->length;
        pack(layout, tangents + k * (layout->species * layout->cells + layout->shared), tangent);
        double size = scaled_distance(tangent, NULL, tangent, layout->length, 0, 1);
        s->atol[1 + k] = larger(TANGENT_FLOOR * rtol * size, DBL_MIN);
    }
    s->t = s->t_next = v->start = start;
    s->h = 0;
    v->end = end;
    v->stop = -1;
    v->started = v->step_is_open = v->system.aborted = 0;
    v->steps = v->rejected = v->stalls = v->system.rhs_calls = v->system.jacobian_calls = 0;
    v->implicit = v->stiffness.choice == IMPLICIT;
    v->implicit_steps = v->switches_passed = 0;
    s->tableau = &DOP853;
    if (v->has_passes) passes_reset(&v->passes);
    stiffness_reset(&v->stiffness);
    v->outputs.done = v->section.count = 0;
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
    if (v->by_passes) return STEP_TOO_SMALL;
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
    while (next_output(v) <= s->t) outputs_record(&v->outputs, &v->system, v->crew, s->y);
    if (s->t == v->end) return FINISHED;
    system_slope(&v->system, s->t, &(Combination){.base = s->y}, 1, s->slopes[0]);
    s->slopes_known = 1;
    s->tableau = &DOP853;
    v->by_passes = 0;
    if (!all_finite(s->slopes[0], v->system.layout.total)) return give_up(v);
    controller_start(&v->controller, s, barrier(v) - s->t);
    v->started = 1;
    return PAUSED;
}

static void use_method(Solver *v, const Tableau *tableau) {
    if (v->stepper.tableau == tableau) return;
    v->stepper.tableau = tableau;
    v->controller.exponent = -1.0 / tableau->error_order;
    radau_start(&v->radau);
    /* An implicit step ends on a smoothed slope, which is not the right-hand side there. */
    v->by_passes |= !tableau->implicit;
}

/* Ask for views at the coming output times that lie inside the step. */
static void request_views(Solver *v, double t_next) {
    Passes *p = &v->passes;
    const Outputs *o = &v->outputs;
    const double *times = o->times + o->done, t = v->stepper.t;
    p->view_count = v->views_used = 0;
    for (size_t i = 0; i < smaller(p->view_room, o->count - o->done) && times[i] < t_next; i++)
        p->thetas[p->view_count++] = (times[i] - t) / (t_next - t);
}

/* NaN leaves the step to sweeps, which can search it for a peak and can say what is wrong. */
static double attempt_by_passes(Solver *v, double t_next) {
    Passes *p = &v->passes;
    const Tableau *tableau = v->stepper.tableau;
    if (!v->has_passes || (v->section.active && !v->section.peaks) || !passes_are_due(p))
        return NAN;
    request_views(v, t_next);
    p->normal = v->section.active ? v->section.normal : NULL;
    p->stages = p->view_count ? tableau->dense_stages : tableau->stages + (p->normal != NULL);
    p->measures_stiffness = stiffness_is_due(&v->stiffness);
    v->by_passes = 1;
    double error = passes_attempt(p, v->crew, t_next);
    return error <= 1 && p->normal && may_peak(tableau, p->along) ? NAN : error;
}

static double attempt(Solver *v, double h) {
    Stepper *s = &v->stepper;
    /* Stretching a step a little is better than leaving a sliver. */
    double t_next = s->t + 1.01 * h >= barrier(v) ? barrier(v) : s->t + h;
    double error = v->implicit ? NAN : attempt_by_passes(v, t_next);
    if (!isnan(error)) return error;
    if (v->by_passes) system_slope(&v->system, s->t, &(Combination){.base = s->y}, 1, s->slopes[0]);
    v->by_passes = 0;
    if (!v->implicit) {
        error = stepper_attempt(s, t_next);
        return error <= 1 && !stepper_close(s) ? NAN : error;
    }
    error = radau_attempt(&v->radau, s, t_next, v->scratch);
    v->implicit_steps += error <= 1;
    v->implicit = !stiffness_has_gone(&v->stiffness, error <= 1 ? s->h : 0, v->radau.arrow.fastest);
    return error;
}

static double stiffness_of_step(Solver *v) {
    if (!stiffness_is_due(&v->stiffness)) return 0;
    return v->by_passes ? v->passes.scouts.stiffness
                        : step_over_fastest_time(&v->stepper, v->scratch);
}

static Status try_step(Solver *v) {
    Stepper *s = &v->stepper;
    if (v->implicit && !v->has_implicit) return NEEDS_IMPLICIT;
    use_method(v, v->implicit ? &v->radau.tableau : &DOP853);
    double least = larger(10 * DBL_EPSILON * fabs(s->t), DBL_MIN), h = v->controller.h;
    if (v->implicit && !v->controller.just_rejected) h = radau_preferred_step(&v->radau, h);
    h = larger(h, least);
    double error = attempt(v, h);
    int near = 0;
    if (error <= 1 && !v->by_passes) {
        near = v->section.active && section_is_near(&v->section, s);
        if ((near || next_output(v) < s->t_next) && !stepper_prepare_dense(s)) error = NAN;
    }
    if (!(error <= 1)) {
        v->rejected++;
        v->stalls += isnan(error) && s->h < STALLED_STEP * (v->end - v->start);
        controller_reject(&v->controller, s->h, error);
        return h <= least || v->stalls > MOST_STALLS ? give_up(v) : PAUSED;
    }
    controller_accept(&v->controller, s->h, error);
    if (near && !section_search(&v->section, s, v->steps == 0, v->scratch, &v->stop))
        return OUT_OF_MEMORY;
    if (!s->tableau->implicit)
        v->implicit = stiffness_is_felt(&v->stiffness, s->h, stiffness_of_step(v));
    v->steps++;
    v->step_is_open = 1;
    return PAUSED;
}

static const double *state_at_next_output(Solver *v) {
    Stepper *s = &v->stepper;
    if (next_output(v) >= s->t_next) return s->y_next;
    if (!v->by_passes) {
        stepper_interpolate(s, (next_output(v) - s->t) / s->h, v->system.layout.length, v->scratch);
        return v->scratch;
    }
    if (v->views_used == v->passes.view_count) {
        request_views(v, s->t_next);
        passes_replay(&v->passes, v->crew);
    }
    return v->passes.views[v->views_used++];
}

/* Serve one output time within the accepted step or, if none is left, move to its end. */
static Status use_step(Solver *v) {
    Stepper *s = &v->stepper;
    const Layout *layout = &v->system.layout;
    int cut_short = v->stop >= 0 && v->stop < 1;
    double reached = cut_short ? s->t + v->stop * s->h : s->t_next;
    if (next_output(v) <= reached) {
        outputs_record(&v->outputs, &v->system, v->crew, state_at_next_output(v));
        return PAUSED;
    }
    if (cut_short) stepper_interpolate(s, v->stop, layout->total, s->y_next);
    stepper_commit(s);
    s->t = reached;
    v->step_is_open = 0;
    v->started = s->t < barrier(v);
    return v->stop >= 0 || s->t == v->end ? FINISHED : PAUSED;
}

Status solver_advance(Solver *v, double seconds) {
    double deadline = now() + seconds;
    Status status;
    v->crew = crew_gather(v->workers);
    do {
        status = !v->started ? begin(v) : v->step_is_open ? use_step(v) : try_step(v);
    } while (status == PAUSED && !v->system.aborted && now() < deadline);
    crew_dismiss(v->crew);
    v->crew = NULL;
    return v->system.aborted ? ABORTED : status;
}
