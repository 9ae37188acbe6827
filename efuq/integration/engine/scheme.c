#include "scheme.h"

#define DECLARATION(id, method) extern const Scheme id##_scheme;
#define ADDRESS(id, method) &id##_scheme,
#define METHOD(id, method) method,

SCHEME_TABLE(DECLARATION)
const Scheme *const SCHEMES[SCHEME_COUNT] = {SCHEME_TABLE(ADDRESS)};
const char *const SCHEME_METHODS[SCHEME_COUNT] = {SCHEME_TABLE(METHOD)};

const double *interpolate_slopes(void *self, const StepContext *c, double t) {
    const Stepper *s = c->stepper;
    stepper_interpolate(s, (t - s->t) / s->h, s->system->layout.length, c->scratch);
    return c->scratch;
}
