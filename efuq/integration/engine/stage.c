/* Small cells have a kernel for whole stages. For the others, and for a stage of more terms than
   that kernel takes, it is put together here. */
#include "system.h"

size_t stage_room(const System *s) { return (2 * s->layout.species + system_coupled(s)) * LANES; }

WIDE static void take_in_parts(const System *system, int tangent, Stages s, double *room) {
    const BlockKernel rates = (BlockKernel)system->kernels[tangent ? TANGENT_RATES : RATES];
    const BlockKernel fields = (BlockKernel)system->kernels[tangent ? TANGENT_FIELDS : FIELDS];
    const size_t block = system->layout.species * LANES, coupled = system_coupled(system);
    const Stage *stage = s.stages;
    double *out = room + block, *slope = stage->slope + s.offset;
    Combination at;
    at.count = stage->terms;
    for (int j = 0; j < at.count; j++) at.weight[j] = stage->weight[j];
    for (size_t b = 0; b < s.blocks; b++) {
        const double *x = at.base = s.y + b * s.y_step;
        for (int j = 0; j < at.count; j++) at.term[j] = stage->term[j] + s.offset + b * s.step;
        if (at.count) combine(&at, 0, block, room), x = room;
        /* The terms of shared variables follow the slopes, where the next block's belong. */
        rates(stage->t, x, s.z, s.c, system->layout.shared ? out : slope + b * s.step);
        if (system->fields) fields(stage->t, x, s.z, s.c, out + system->rows[RATES] * LANES);
        for (size_t i = 0; i < block && system->layout.shared; i += LANES)
            copy_lanes(out + i, slope + b * s.step + i);
        for (size_t q = 0; q < coupled; q++)
            EACH_LANE(l) s.sums[q * s.sums_row + l] += s.weights[l] * out[block + q * LANES + l];
        s.z += s.z_step, s.c += s.c_step, s.weights += s.weights_step, s.sums += s.sums_step;
    }
}

static int fits_fused_kernel(const System *system, const Stages *call) {
    for (size_t i = 0; i < call->stage_count; i++)
        if (call->stages[i].terms > system->stage_terms) return 0;
    return 1;
}

void take_stages(const System *system, int tangent, const Stages *call, double *room) {
    const StageKernel fused = (StageKernel)system->kernels[tangent ? TANGENT_STAGES : STAGES];
    if (fused && fits_fused_kernel(system, call)) {
        fused(call);
        return;
    }
    const size_t coupled = system_coupled(system);
    for (Stages s = *call; s.stages < call->stages + call->stage_count; s.stages++) {
        take_in_parts(system, tangent, s, room);
        s.z += coupled, s.c += s.c_stage, s.sums += coupled * s.sums_row;
    }
}
