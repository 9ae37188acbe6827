/* efuq_power as a function with a form for each vector width, under the names by which GCC's
   vectoriser calls them. Unlike code that is inlined into a loop over cells, they can branch. */
#include <immintrin.h>

#define EFUQ_FORM(name, isa) __asm__(name) __attribute__((used, visibility("hidden"), target(isa)))
#if defined(EFUQ_NATIVE) && !defined(__FMA__)
#define EFUQ_AVX2 "avx2"
#else
#define EFUQ_AVX2 "avx2,fma"
#endif
double efuq_power(double, double) __asm__("efuq_any_power")
    __attribute__((simd("notinbranch"), const, nothrow, leaf, visibility("hidden")));
double efuq_power_1(double, double) EFUQ_FORM("efuq_any_power", "sse2");
__m128d efuq_power_2(__m128d, __m128d) EFUQ_FORM("_ZGVbN2vv_efuq_any_power", "sse2");
__m256d efuq_power_avx(__m256d, __m256d) EFUQ_FORM("_ZGVcN4vv_efuq_any_power", "avx");
__m256d efuq_power_4(__m256d, __m256d) EFUQ_FORM("_ZGVdN4vv_efuq_any_power", EFUQ_AVX2);
__m512d efuq_power_8(__m512d, __m512d) EFUQ_FORM("_ZGVeN8vv_efuq_any_power", "avx512f");

double efuq_power_1(double x, double y) { return pow(efuq_base(x, y), y); }

__m128d efuq_power_2(__m128d x, __m128d y) {
    return (__m128d){efuq_power_1(x[0], y[0]), efuq_power_1(x[1], y[1])};
}

__m256d efuq_power_avx(__m256d x, __m256d y) {
    for (int lane = 0; lane < 4; lane++) x[lane] = efuq_power_1(x[lane], y[lane]);
    return x;
}

/* With all its special cases, which the two forms below leave out unless a lane needs them. */
#define EFUQ_CAREFUL(name, vector, isa) \
    __attribute__((noinline, target(isa))) static vector name(vector x, vector y) { \
        union { vector whole; double lanes[sizeof x / sizeof x[0]]; } base = {x}, exponent = {y}; \
        _Pragma("GCC unroll 1") for (unsigned i = 0; i < sizeof x / sizeof x[0]; i++) \
            base.lanes[i] = efuq_own_pow(efuq_base(base.lanes[i], exponent.lanes[i]), exponent.lanes[i]); \
        return base.whole; \
    }
EFUQ_CAREFUL(efuq_careful_4, __m256d, EFUQ_AVX2)
EFUQ_CAREFUL(efuq_careful_8, __m512d, "avx512f")

__m256d efuq_power_4(__m256d x, __m256d y) {
    union { __m256d whole; double lanes[4]; } base = {x}, exponent = {y}, value, rough;
    _Pragma("GCC unroll 1") for (int i = 0; i < 4; i++) {
        double low, high = efuq_log_as_sum(base.lanes[i], &low);
        value.lanes[i] = efuq_exp_of_product(exponent.lanes[i], high, low, 0);
        rough.lanes[i] = fabs(exponent.lanes[i] * high);
    }
    const __m256i usual = (x > 0) & (x < INFINITY) & (rough.whole < 700);
    return __builtin_expect(_mm256_movemask_pd((__m256d)usual) == 0xf, 1) ? value.whole : efuq_careful_4(x, y);
}

/* For c = 1 + (i + 1/2) / 16: the double nearest 1 / c, and minus its logarithm in two parts, of
   which the first has 32 bits. Then 2^(i / 16). */
static const double efuq_sixteenths[4][16] __attribute__((aligned(64))) = {
    {0x1.f07c1f07c1f08p-1, 0x1.d41d41d41d41dp-1, 0x1.bacf914c1bad0p-1, 0x1.a41a41a41a41ap-1,
     0x1.8f9c18f9c18fap-1, 0x1.7d05f417d05f4p-1, 0x1.6c16c16c16c17p-1, 0x1.5c9882b931057p-1,
     0x1.4e5e0a72f0539p-1, 0x1.4141414141414p-1, 0x1.3521cfb2b78c1p-1, 0x1.29e4129e4129ep-1,
     0x1.1f7047dc11f70p-1, 0x1.15b1e5f75270dp-1, 0x1.0c9714fbcda3bp-1, 0x1.0410410410410p-1},
    {0x1.f829b10000000p-6, 0x1.6f0d28b000000p-4, 0x1.29552f8000000p-3, 0x1.9525a9d000000p-3,
     0x1.fb9186d800000p-3, 0x1.2e8e2bb000000p-2, 0x1.5d1bdbf400000p-2, 0x1.89a3386c00000p-2,
     0x1.b44f77bc00000p-2, 0x1.dd46a04c00000p-2, 0x1.02552a5a00000p-1, 0x1.154c3d3000000p-1,
     0x1.2795e12800000p-1, 0x1.393e0d3600000p-1, 0x1.4a4f85dc00000p-1, 0x1.5ad404c400000p-1},
    {-0x1.87cd07b30703fp-34, -0x1.a94b2241b6646p-36, 0x1.ff5214c05dc71p-35, -0x1.75294937d9f16p-36,
     -0x1.0e0eb59555ccap-34, -0x1.ee2cf23d336e5p-34, 0x1.809c9a08d8e0fp-34, 0x1.425b25a718811p-38,
     0x1.91ec7f97ddb56p-35, 0x1.c4a0fee626a4ap-38, 0x1.743fc7a71a576p-35, -0x1.6542bcce198b9p-34,
     0x1.36236d6f07e7bp-34, -0x1.3abcc9c777b40p-34, -0x1.f828aebb08171p-34, -0x1.4c1a509acaab4p-34},
    {0x1.0000000000000p+0, 0x1.0b5586cf9890fp+0, 0x1.172b83c7d517bp+0, 0x1.2387a6e756238p+0,
     0x1.306fe0a31b715p+0, 0x1.3dea64c123422p+0, 0x1.4bfdad5362a27p+0, 0x1.5ab07dd485429p+0,
     0x1.6a09e667f3bcdp+0, 0x1.7a11473eb0187p+0, 0x1.8ace5422aa0dbp+0, 0x1.9c49182a3f090p+0,
     0x1.ae89f995ad3adp+0, 0x1.c199bdd85529cp+0, 0x1.d5818dcfba487p+0, 0x1.ea4afa2a490dap+0},
};
#define EFUQ_LOOK_UP(row, i) \
    _mm512_permutex2var_pd(_mm512_load_pd(efuq_sixteenths[row]), i, _mm512_load_pd(efuq_sixteenths[row] + 8))

/* AVX-512 looks up 16 numbers in one instruction, which leaves short series (Tang's method).
   A stage waits for this result, so the longest chain of operations is kept short. */
__attribute__((target("avx512f"))) static EFUQ_INLINED __m512d efuq_power_by_table(__m512d x, __m512d y) {
    /* x = 2^k c (1 + r), and log(x) = exact + small + r^2 series. */
    const __m512d k = _mm512_getexp_pd(x), m = _mm512_getmant_pd(x, _MM_MANT_NORM_1_2, _MM_MANT_SIGN_zero);
    const __m512i i = _mm512_srli_epi64((__m512i)x, 48);
    const __m512d r = _mm512_fmsub_pd(m, EFUQ_LOOK_UP(0, i), _mm512_set1_pd(1)), r2 = r * r, r4 = r2 * r2;
    const __m512d series = (-1 / 2. + r * (1 / 3.)) + r2 * (-1 / 4. + r * (1 / 5.))
        + r4 * ((-1 / 6. + r * (1 / 7.)) + r2 * ((-1 / 8. + r * (1 / 9.)) + r2 * (-1 / 10.)));
    const __m512d exact = k * EFUQ_LN2_HIGH + EFUQ_LOOK_UP(1, i);
    const __m512d small = r + (k * EFUQ_LN2_LOW + EFUQ_LOOK_UP(2, i));
    /* y log(x) = n log(2) + s, where n counts sixteenths and need not wait for the series. */
    const __m512d shifted = (exact + r) * (y * 1.4426950408889634) + EFUQ_ROUNDER / 16, n = shifted - EFUQ_ROUNDER / 16;
    const __m512d rest = _mm512_fmsub_pd(y, exact, n * EFUQ_LN2_HIGH);
    const __m512d s = _mm512_fmadd_pd(y, small, rest) + _mm512_fmsub_pd(y * r2, series, n * EFUQ_LN2_LOW), s2 = s * s;
    const __m512d growth = (s + s2 * (1 / 2. + s * (1 / 6.)))
        + s2 * s2 * ((1 / 24. + s * (1 / 120.)) + s2 * (1 / 720. + s * (1 / 5040.)));
    const __m512d root = _mm512_scalef_pd(EFUQ_LOOK_UP(3, (__m512i)shifted), n);
    const __m512d value = _mm512_fmadd_pd(root, growth, root);

    __mmask8 usual = _mm512_cmp_pd_mask(x, _mm512_set1_pd(0x1p-1022), _CMP_GE_OQ);
    usual = _mm512_mask_cmp_pd_mask(usual, _mm512_abs_pd(y), _mm512_set1_pd(32), _CMP_LT_OQ);
    usual = _mm512_mask_cmp_pd_mask(usual, _mm512_abs_pd(n), _mm512_set1_pd(1000), _CMP_LT_OQ);
    return __builtin_expect(usual == 0xff, 1) ? value : _mm512_mask_mov_pd(efuq_careful_8(x, y), usual, value);
}

__m512d efuq_power_8(__m512d x, __m512d y) { return efuq_power_by_table(x, y); }
