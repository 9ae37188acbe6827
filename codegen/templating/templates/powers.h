/* exp, log and pow without branches or tables, so that they inline into a loop over cells.
   A product that must be exact has factors of half length, so fused multiply-add is optional. */
typedef union { double value; uint64_t bits; } efuq_word;
#define EFUQ_LN2_HIGH 0x1.62e42feep-1
#define EFUQ_LN2_LOW 0x1.a39ef35793c76p-33
/* Adding this rounds to a whole number, and leaves that number in the lowest bits. */
#define EFUQ_ROUNDER 0x1.8p52

EFUQ_FUNCTION efuq_upper_half(double x) {
    efuq_word word = {x};
    word.bits &= ~(uint64_t)0 << 27;
    return word.value;
}

EFUQ_FUNCTION efuq_two_to(double whole_plus_rounder) {
    efuq_word word = {whole_plus_rounder};
    word.bits = (word.bits + 1023) << 52;
    return word.value;
}

/* exp(high + low) = 2^n exp(r), for a small `low`. `rough` tells where that is out of range. */
EFUQ_FUNCTION efuq_exp_of_sum(double high, double low, double rough) {
    double shifted = high * 1.4426950408889634 + EFUQ_ROUNDER, n = shifted - EFUQ_ROUNDER;
    double r = (high - n * EFUQ_LN2_HIGH) + (low - n * EFUQ_LN2_LOW), r2 = r * r, r4 = r2 * r2;
    double series = (1 / 2. + r * (1 / 6.)) + r2 * (1 / 24. + r * (1 / 120.))
        + r4 * ((1 / 720. + r * (1 / 5040.)) + r2 * (1 / 40320. + r * (1 / 362880.)))
        + r4 * r4 * ((1 / 3628800. + r * (1 / 39916800.)) + r2 * (1 / 479001600. + r * (1 / 6227020800.)));
    /* In two factors, as 2^n itself may overflow or be subnormal. */
    double half = 0.5 * n + EFUQ_ROUNDER, rest = shifted - (half - EFUQ_ROUNDER);
    double value = (1 + (r + r2 * series)) * efuq_two_to(half) * efuq_two_to(rest);
    return efuq_blend(fabs(rough) < 750, value, efuq_blend(rough < 0, 0, rough * INFINITY));
}

/* log(x) = k log(2) + 2 atanh(s) for a finite x > 0, as a result of half length plus `low`. */
EFUQ_FUNCTION efuq_log_as_sum(double x, double* low) {
    const uint64_t one = 0x3ff0000000000000, root_of_half = 0x3fe6a09e667f3bcd;
    efuq_word m = {efuq_blend(x < 0x1p-1022, x * 0x1p54, x)}, exponent = {0x1p52};
    uint64_t biased = (m.bits + (one - root_of_half)) >> 52;
    m.bits += one - (biased << 52);
    exponent.bits |= biased;
    double k = exponent.value - efuq_blend(x < 0x1p-1022, 0x1p52 + 1023 + 54, 0x1p52 + 1023);
    double f = m.value - 1, over = 1 / (m.value + 1), s = f * over;
    double z = s * s, z2 = z * z, z4 = z2 * z2;
    double series = (2 / 3. + z * (2 / 5.)) + z2 * (2 / 7. + z * (2 / 9.))
        + z4 * ((2 / 11. + z * (2 / 13.)) + z2 * (2 / 15. + z * (2 / 17.)))
        + z4 * z4 * ((2 / 19. + z * (2 / 21.)) + z2 * (2 / 23.));
    double s_high = efuq_upper_half(s), f_high = efuq_upper_half(f);
    double s_low = (((f - 2 * s_high) - s_high * f_high) - s_high * (f - f_high)) * over;
    double small = s * z * series + (2 * s_low + k * EFUQ_LN2_LOW);
    double high = efuq_upper_half((k * EFUQ_LN2_HIGH + 2 * s_high) + small);
    *low = ((k * EFUQ_LN2_HIGH - high) + 2 * s_high) + small;
    return high;
}

/* `value` for a finite x > 0, and the logarithm of any other x. */
EFUQ_FUNCTION efuq_log_at_edges(double x, double value) {
    double edge = efuq_blend(x == 0, -INFINITY, efuq_blend(x < 0, NAN, x));
    return efuq_blend((x > 0) & (x < INFINITY), value, edge);
}

EFUQ_FUNCTION efuq_own_exp(double x) { return efuq_exp_of_sum(x, 0, x); }

EFUQ_FUNCTION efuq_own_log(double x) {
    double low, high = efuq_log_as_sum(x, &low);
    return efuq_log_at_edges(x, high + low);
}

EFUQ_FUNCTION efuq_exp_of_product(double y, double high, double low, double rough) {
    double y_high = efuq_upper_half(y);
    return efuq_exp_of_sum(y_high * high, (y - y_high) * high + y * low, rough);
}

EFUQ_FUNCTION efuq_own_pow(double x, double y) {
    double size = fabs(x), low, high = efuq_log_as_sum(size, &low);
    double value = efuq_exp_of_product(y, high, low, y * efuq_log_at_edges(size, high));
    double if_whole = efuq_blend(floor(0.5 * y) == 0.5 * y, 1, copysign(1, x));
    double if_broken = efuq_blend((x < 0) & (x > -INFINITY), NAN, 1);
    return efuq_blend((y == 0) | (size == 1), 1, value) * efuq_blend(floor(y) == y, if_whole, if_broken);
}
