#include <math.h>
#include <stdint.h>

/* A portable build holds each kernel once for every vector width, and picks one on loading. */
#if !defined(EFUQ_NATIVE) && defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define EFUQ_KERNEL __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define EFUQ_KERNEL
#endif
/* A long kernel outside the time loop is not worth the time that full optimisation takes. */
#if defined(__GNUC__) && !defined(__clang__)
#define EFUQ_COLD_KERNEL __attribute__((optimize("O1", "no-math-errno", "no-trapping-math")))
#else
#define EFUQ_COLD_KERNEL
#endif
#ifdef __GNUC__
#define EFUQ_INLINED inline __attribute__((always_inline))
#else
#define EFUQ_INLINED inline
#endif
#define EFUQ_FUNCTION static EFUQ_INLINED double

/* glibc has vector forms of these in libmvec, which -lm brings in. It declares them only under
   -ffast-math. Names of our own also keep gcc from joining sin and cos into one scalar call. */
#if defined(__x86_64__) && defined(__LP64__) && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 23) && __GNUC__ >= 6 \
    && !defined(__clang__) && !defined(__INTEL_COMPILER) && !defined(__NVCOMPILER) && !defined(__UCLIBC__)
#define EFUQ_LIBRARY(name) __asm__(#name) __attribute__((simd("notinbranch"), const, nothrow, leaf))
double efuq_sin(double) EFUQ_LIBRARY(sin);
double efuq_cos(double) EFUQ_LIBRARY(cos);
#else
#define efuq_sin sin
#define efuq_cos cos
#endif

{% for name in "tan asin acos atan sinh cosh tanh asinh acosh atanh erf erfc floor ceil".split() %}
#define efuq_{{ name }} {{ name }}
{% endfor %}
#define efuq_atan2 atan2
#define efuq_gamma tgamma
#define efuq_absolute fabs

/* Choosing by bit mask leaves no branch, which could keep a loop over cells from vectorising. */
EFUQ_FUNCTION efuq_blend(int64_t truth, double x, double y) {
    union { double value; int64_t bits; } first = {x}, second = {y};
    first.bits = (first.bits & -truth) | (second.bits & ~-truth);
    return first.value;
}
EFUQ_FUNCTION efuq_select(double test, double x, double y) { return efuq_blend(test != 0, x, y); }
EFUQ_FUNCTION efuq_less(double x, double y) { return efuq_blend(x < y, 1, 0); }
EFUQ_FUNCTION efuq_at_most(double x, double y) { return efuq_blend(x <= y, 1, 0); }
EFUQ_FUNCTION efuq_equal(double x, double y) { return efuq_blend(x == y, 1, 0); }
EFUQ_FUNCTION efuq_unequal(double x, double y) { return efuq_blend(x != y, 1, 0); }
EFUQ_FUNCTION efuq_both(double x, double y) { return efuq_select(x, efuq_unequal(y, 0), 0); }
EFUQ_FUNCTION efuq_either(double x, double y) { return efuq_select(x, 1, efuq_unequal(y, 0)); }
EFUQ_FUNCTION efuq_chain(double outer, double inner) { return efuq_select(inner, outer * inner, 0); }
EFUQ_FUNCTION efuq_negligible(double rest, double factor) { return 0; }
EFUQ_FUNCTION efuq_divide(double x, double y) { return x / y; }

/* Unlike fmax and fmin, these pass a NaN on. */
EFUQ_FUNCTION efuq_maximum(double x, double y) { return efuq_blend((x > y) | (x != x), x, y); }
EFUQ_FUNCTION efuq_minimum(double x, double y) { return efuq_blend((x < y) | (x != x), x, y); }
EFUQ_FUNCTION efuq_sign(double x) { return efuq_blend(fabs(x) > 0, copysign(1, x), x); }

EFUQ_FUNCTION efuq_modulo(double x, double y) {
    double rest = fmod(x, y);
    return rest != 0 && (rest < 0) != (y < 0) ? rest + y : rest;
}

{% set powers = printed | count_calls %}
#if (defined(__x86_64__) || defined(__aarch64__)) && !defined(__FAST_MATH__) \
    && !defined(__INTEL_COMPILER) && !defined(__INTEL_LLVM_COMPILER) && !defined(__NVCOMPILER)
#define EFUQ_OWN_POWERS {{ (powers > 0) | int }}
#endif
{% if powers %}
#if EFUQ_OWN_POWERS
{% include "powers.h" %}
#endif
{% endif %}

/* Our own forms are the fastest, but many inlined copies make a build slow. */
#if EFUQ_OWN_POWERS && {{ (powers <= 40) | int }}
#define efuq_exp efuq_own_exp
#define efuq_log efuq_own_log
#define efuq_pow efuq_own_pow
#elif defined(EFUQ_LIBRARY)
double efuq_exp(double) EFUQ_LIBRARY(exp);
double efuq_log(double) EFUQ_LIBRARY(log);
double efuq_pow(double, double) EFUQ_LIBRARY(pow);
#else
#define efuq_exp exp
#define efuq_log log
#define efuq_pow pow
#endif

/* The count is a literal below 128, so only the multiplications that it needs remain. */
EFUQ_FUNCTION efuq_whole_power(double x, int count) {
    double x2 = x * x, x4 = x2 * x2, x8 = x4 * x4, x16 = x8 * x8, x32 = x16 * x16;
    return (count & 1 ? x : 1) * (count & 2 ? x2 : 1) * (count & 4 ? x4 : 1) * (count & 8 ? x8 : 1)
        * (count & 16 ? x16 : 1) * (count & 32 ? x32 : 1) * (count & 64 ? x32 * x32 : 1);
}

/* Under a non-whole exponent, a base just below zero counts as zero. A lower one gives NaN. */
EFUQ_FUNCTION efuq_settled(double x) { return efuq_blend((x <= 0) & (x >= -{{ round_off }}), 0, x); }
EFUQ_FUNCTION efuq_root(double x) { return sqrt(efuq_settled(x)); }
EFUQ_FUNCTION efuq_base(double x, double y) { return efuq_blend(floor(y) == y, x, efuq_settled(x)); }
{% if printed | count_calls("power") %}
#if EFUQ_OWN_POWERS && defined(EFUQ_LIBRARY) && __GNUC__ >= 8
#define EFUQ_VECTOR_POWER
{% include "vector_power.h" %}
#endif
{% endif %}
#ifndef EFUQ_VECTOR_POWER
EFUQ_FUNCTION efuq_power(double x, double y) { return efuq_pow(efuq_base(x, y), y); }
#endif
EFUQ_FUNCTION efuq_power_log(double x, double y) {
    return efuq_blend((efuq_settled(x) == 0) & (y > 0), 0, efuq_pow(x, y) * efuq_log(x));
}

/* Reflection, recurrence and asymptotic series: Abramowitz and Stegun 6.3.7, 6.3.5 and 6.3.18. */
static inline double efuq_digamma(double x) {
    const double pi = 3.141592653589793;
    double sum = 0, s;
    if (x <= 0) { sum = -pi / tan(pi * (x - floor(x))); x = 1 - x; }
    for (; x < 16; x += 1) sum -= 1 / x;
    s = 1 / (x * x);
    return sum + efuq_log(x) - 0.5 / x
        - s * (1 / 12. - s * (1 / 120. - s * (1 / 252. - s * (1 / 240. - s / 132.))));
}
