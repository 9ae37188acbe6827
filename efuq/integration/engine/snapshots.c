/* States at the ends of steps. They crowd where the solution changes fast, as even times do not. */
#include "observers.h"

void snapshots_record(Snapshots *o, const Layout *layout, double t, const double *y) {
    const size_t size = layout->species * layout->cells + layout->shared;
    if (!o->capacity || ++o->steps % o->stride) return;
    unpack(layout, y, o->states + o->count * size);
    o->times[o->count++] = t;
    if (o->count < o->capacity) return;
    /* Full: keep every other one, and go on at half the rate. */
    o->count /= 2;
    o->stride *= 2;
    for (size_t k = 0; k < o->count; k++) {
        memcpy(o->states + k * size, o->states + (2 * k + 1) * size, size * sizeof(double));
        o->times[k] = o->times[2 * k + 1];
    }
}
