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

/* A fixed bound, as clang would unroll the loop in part before it knows `terms`. */
#define EFUQ_EACH_TERM(j) EFUQ_UNROLLED for (int j = 0; j < EFUQ_STAGE_TERMS; j++) if (j < terms)

enum {
    EFUQ_STAGE_TERMS = {{ layout.stage_terms }},
    EFUQ_SPECIES = {{ layout.species | length }},
    EFUQ_COUPLED = {{ layout.shared | length + layout.fields | length }},
    EFUQ_CONSTANTS = {{ layout.parameters | length + layout.hoisted }}
};

{% include "stage_powers.h" %}

typedef void (*efuq_cell)(double, const double*, const double*, const double*, double*, efuq_powers*);

static EFUQ_INLINED void efuq_hand_over(double (*gathered)[EFUQ_LANES], double* sums, size_t row) {
    EFUQ_INDEPENDENT for (size_t lane = 0; lane < EFUQ_LANES; lane++)
        EFUQ_UNROLLED for (int i = 0; i < EFUQ_COUPLED; i++)
            sums[i * row + lane] += gathered[i][lane], gathered[i][lane] = 0;
}

static EFUQ_INLINED void efuq_argument(
    const double* y, const int terms, const double** term, const double* weight, size_t lane, double* x
) {
    EFUQ_UNROLLED for (size_t i = 0; i < EFUQ_SPECIES; i++) {
        x[i] = y[i * EFUQ_LANES + lane];
        EFUQ_EACH_TERM(j) x[i] += weight[j] * term[j][i * EFUQ_LANES + lane];
    }
}

/* All but `s` are constants wherever this is inlined, so only the loop over blocks remains. */
static EFUQ_INLINED void efuq_one_stage(efuq_stages s, const int terms, efuq_cell cell, const int tangent) {
    const double t = s.stages->t, *term[EFUQ_STAGE_TERMS];
    double weight[EFUQ_STAGE_TERMS], *slope = s.stages->slope + s.offset;
    double z[EFUQ_COUPLED + 1], gathered[EFUQ_COUPLED + 1][EFUQ_LANES] = {0};
    EFUQ_UNROLLED for (int i = 0; i < EFUQ_COUPLED; i++) z[i] = s.z[i];
    EFUQ_EACH_TERM(j) {
        term[j] = s.stages->term[j] + s.offset;
        weight[j] = s.stages->weight[j];
    }
    do {
        efuq_block_powers block;
        EFUQ_UNROLLED for (int known = 0; known < EFUQ_POWERS && !tangent; known++) {
            EFUQ_INDEPENDENT for (size_t lane = 0; lane < EFUQ_LANES; lane++) {
                double x[EFUQ_SPECIES], unused[EFUQ_SPECIES + EFUQ_COUPLED];
                efuq_powers powers = {&block, lane, known, 0};
                efuq_argument(s.y, terms, term, weight, lane, x);
                cell(t, x, z, s.c + lane, unused, &powers);
            }
            efuq_raise(&block, known);
        }
        EFUQ_INDEPENDENT for (size_t lane = 0; lane < EFUQ_LANES; lane++) {
            double x[EFUQ_SPECIES], out[EFUQ_SPECIES + EFUQ_COUPLED];
            efuq_powers powers = {&block, lane, EFUQ_POWERS, 0};
            efuq_argument(s.y, terms, term, weight, lane, x);
            cell(t, x, tangent ? s.z : z, s.c + lane, out, &powers);
            EFUQ_UNROLLED for (size_t i = 0; i < EFUQ_SPECIES; i++) slope[i * EFUQ_LANES + lane] = out[i];
            EFUQ_UNROLLED for (int i = 0; i < EFUQ_COUPLED; i++)
                gathered[i][lane] += s.weights[lane] * out[EFUQ_SPECIES + i];
        }
        if (s.sums_step) efuq_hand_over(gathered, s.sums, s.sums_row), s.sums += s.sums_step;
        s.y += s.y_step, s.z += s.z_step, s.c += s.c_step, s.weights += s.weights_step;
        EFUQ_EACH_TERM(j) term[j] += s.step;
        slope += s.step;
    } while (--s.blocks);
    if (!s.sums_step) efuq_hand_over(gathered, s.sums, s.sums_row);
}

static EFUQ_INLINED void efuq_take_stages(const efuq_stages* call, efuq_cell cell, const int tangent) {
    efuq_stages s = *call;
    if (!tangent) {
        s.step = s.y_step = EFUQ_SPECIES * EFUQ_LANES, s.c_step = EFUQ_CONSTANTS * EFUQ_LANES;
        s.weights_step = EFUQ_LANES, s.z_step = s.c_stage = 0;
    }
    for (const efuq_stage* end = s.stages + s.stage_count; s.stages < end; s.stages++) {
        switch (s.stages->terms) {
{% for terms in range(layout.stage_terms + 1) %}
            case {{ terms }}: efuq_one_stage(s, {{ terms }}, cell, tangent); break;
{% endfor %}
            default: __builtin_trap();
        }
        s.z += EFUQ_COUPLED, s.c += s.c_stage, s.sums += EFUQ_COUPLED * s.sums_row;
    }
}
