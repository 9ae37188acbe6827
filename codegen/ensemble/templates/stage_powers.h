/* GCC cannot inline the vector form of a power into a loop over cells, and around a call it puts
   all registers aside. So a block first goes through its cells once for each power, to learn the
   operands. The compiler drops all else from those rounds. Beyond three powers, that costs more
   build time than it is worth. */
{% set powers = cells | sum(attribute="powers") %}
#if defined(EFUQ_VECTOR_POWER) && defined(__AVX512F__) && {{ (powers <= 3) | int }}
#define EFUQ_POWERS {{ powers }}
#else
#define EFUQ_POWERS 0
#endif

typedef struct {
    double base[EFUQ_LANES], exponent[EFUQ_LANES], value[EFUQ_POWERS + 1][EFUQ_LANES];
} efuq_block_powers;

/* One cell's way through its powers, of which the first `known` are in the block. */
typedef struct {
    efuq_block_powers* block;
    size_t lane;
    int known, met;
} efuq_powers;

EFUQ_FUNCTION efuq_next_power(efuq_powers* p, double x, double y) {
    if (!EFUQ_POWERS) return efuq_power(x, y);
    const int i = p->met++;
    if (i == p->known) p->block->base[p->lane] = x, p->block->exponent[p->lane] = y;
    return i < p->known ? p->block->value[i][p->lane] : 0;
}

static EFUQ_INLINED void efuq_raise(efuq_block_powers* block, int i) {
#if EFUQ_POWERS
    _mm512_storeu_pd(block->value[i], efuq_power_by_table(_mm512_loadu_pd(block->base), _mm512_loadu_pd(block->exponent)));
#endif
}
