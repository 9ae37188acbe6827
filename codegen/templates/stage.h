/* A stage in one loop: a cell's argument, rates and coupling terms never leave the registers. */
#if defined(__clang__)
#define EFUQ_INDEPENDENT _Pragma("clang loop vectorize(assume_safety) unroll(disable)")
#define EFUQ_UNROLLED _Pragma("unroll")
#elif __GNUC__ >= 8
#define EFUQ_INDEPENDENT _Pragma("GCC ivdep") _Pragma("GCC unroll 1")
#define EFUQ_UNROLLED _Pragma("GCC unroll 32")
#else
#define EFUQ_INDEPENDENT
#define EFUQ_UNROLLED
#endif

enum {
    EFUQ_LANES = {{ lanes }},
    EFUQ_SPECIES = {{ layout.species | length }},
    EFUQ_COUPLED = {{ layout.shared | length + layout.fields | length }},
    EFUQ_CONSTANTS = {{ layout.parameters | length + layout.hoisted }}
};
typedef void (*efuq_cell)(double, const double*, const double*, const double*, double*);

/* `terms` and `cell` are constants wherever this is inlined, so only the block loop remains. */
static EFUQ_INLINED void efuq_one_stage(efuq_stages s, const int terms, efuq_cell cell) {
    const double t = s.stages->t, *term[EFUQ_MOST_TERMS];
    double weight[EFUQ_MOST_TERMS], *slope = s.stages->slope + s.offset;
    EFUQ_UNROLLED for (int j = 0; j < terms; j++) {
        term[j] = s.stages->term[j] + s.offset;
        weight[j] = s.stages->weight[j];
    }
    size_t at = 0;
    do {
        EFUQ_INDEPENDENT for (size_t lane = 0; lane < EFUQ_LANES; lane++) {
            double x[EFUQ_SPECIES], out[EFUQ_SPECIES + EFUQ_COUPLED];
            EFUQ_UNROLLED for (size_t i = 0; i < EFUQ_SPECIES; i++) {
                const size_t place = at + i * EFUQ_LANES + lane;
                x[i] = s.y[place];
                EFUQ_UNROLLED for (int j = 0; j < terms; j++) x[i] += weight[j] * term[j][place];
            }
            cell(t, x, s.z, s.c + lane, out);
            EFUQ_UNROLLED for (size_t i = 0; i < EFUQ_SPECIES; i++) slope[at + i * EFUQ_LANES + lane] = out[i];
            EFUQ_UNROLLED for (size_t i = 0; i < EFUQ_COUPLED; i++)
                s.sums[i * s.sums_row + lane] += s.weights[lane] * out[EFUQ_SPECIES + i];
        }
        s.z += s.z_step, s.c += s.c_step, s.weights += s.weights_step, s.sums += s.sums_step;
    } while ((at += s.step) < s.blocks * s.step);
}

static EFUQ_INLINED void efuq_take_stages(const efuq_stages* call, efuq_cell cell, const int tangent) {
    efuq_stages s = *call;
    if (!tangent) {
        s.step = EFUQ_SPECIES * EFUQ_LANES, s.c_step = EFUQ_CONSTANTS * EFUQ_LANES;
        s.weights_step = EFUQ_LANES, s.z_step = s.c_stage = 0;
    }
    for (const efuq_stage* end = s.stages + s.stage_count; s.stages < end; s.stages++) {
        switch (s.stages->terms) {
{% for terms in range(10) %}
            case {{ terms }}: efuq_one_stage(s, {{ terms }}, cell); break;
{% endfor %}
        }
        s.z += EFUQ_COUPLED, s.c += s.c_stage, s.sums += EFUQ_COUPLED * s.sums_row;
    }
}
