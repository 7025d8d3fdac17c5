# Elementary functions from + - * / and sqrt alone, which IEEE 754 rounds alike on every processor.
# The C library's differ between processors. Each of these is good to 2 ulp.

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

cdef extern from *:
    const double PI "3.141592653589793"
    const double NOT_A_NUMBER "__builtin_nan(\"\")"
    const double HALF_PI_HIGH "1.5707963267948966"
    const double HALF_PI_LOW "6.123233995736766e-17"
    # The high part has 32 bits, so that its product with any exponent is exact.
    const double LN2_HIGH "0.6931471803691238"
    const double LN2_LOW "1.9082149292705877e-10"
    const double TINY "(1. / 64)"  # Below this a few terms of a series are exact to rounding.

cdef extern from *:
    """
    /* atan(k / 8) as the nearest double and what that leaves over. */
    static const double RELNAV_ATAN_EIGHTHS[9][2] = {
        {0.0, 0.0},
        {0.12435499454676144, -3.1253241424539383e-18},
        {0.24497866312686414, 1.0698755618734451e-17},
        {0.35877067027057225, -2.4623815582638635e-17},
        {0.4636476090008061, 2.2698777452961687e-17},
        {0.5585993153435624, -5.4556305485916264e-18},
        {0.6435011087932844, 1.5834785051444286e-17},
        {0.7188299996216245, -2.1478388444456983e-17},
        {0.7853981633974483, 3.061616997868383e-17},
    };
    """
    const double ATAN_EIGHTHS "RELNAV_ATAN_EIGHTHS"[9][2]


cdef struct Angle:
    double sin
    double cos


cdef inline bint is_finite(double x) noexcept nogil:
    return x - x == 0


cdef inline double square(double x) noexcept nogil:
    return x * x


cdef inline double clamp(double x, double low, double high) noexcept nogil:
    return low if x < low else high if x > high else x


cdef inline double nearest_whole(double x) noexcept nogil:
    """Round to an integer, for |x| < 2^51: adding 1.5 * 2^52 pushes the fraction out of the significand."""
    return (x + 6755399441055744.0) - 6755399441055744.0


cdef inline double wrap(double angle) noexcept nogil:
    """Return the equivalent angle between -pi and pi."""
    return angle - 2 * PI * nearest_whole(angle * (0.5 / PI))


cdef inline double seconds(int64_t span_ns) noexcept nogil:
    return <double>span_ns / 1e9


cdef inline int64_t nanoseconds(double span_s) noexcept nogil:
    """Spans beyond 23 days saturate, since C leaves an overflowing conversion to the processor."""
    return <int64_t>nearest_whole(clamp(span_s, -2e6, 2e6) * 1e9) if is_finite(span_s) else 0


cdef inline Angle small_sincos(double x, double tail) noexcept nogil:
    """Taylor series for x + tail, with |x| <= pi/4 and the tail below its last place."""
    cdef double z = x * x
    cdef double w = z * z
    cdef double odd = (1. / 120 - z * (1. / 5040)) + w * (1. / 362880 - z * (1. / 39916800)) + w * w * (
        1. / 6227020800. - z * (1. / 1307674368000.) + w * (1. / 355687428096000.))
    cdef double even = (1. / 24 - z * (1. / 720)) + w * (1. / 40320 - z * (1. / 3628800)) + w * w * (
        1. / 479001600 - z * (1. / 87178291200.) + w * (1. / 20922789888000.))
    return Angle(x + (x * z * (z * odd - 1. / 6) + tail), 1 - (0.5 * z - (w * even - x * tail)))


cdef inline Angle sincos(double x) noexcept nogil:
    """Sine and cosine for |x| < 1.6e6, and NaN beyond."""
    cdef double z = x * x
    if fabs(x) < TINY:
        return Angle(x + x * z * ((z * (1. / 120) - 1. / 6) - z * z * (1. / 5040)),
                     1 - z * ((0.5 - z * (1. / 24)) + z * z * (1. / 720)))
    return any_sincos(x)


cdef inline Angle any_sincos(double x) noexcept nogil:
    if fabs(x) <= PI / 4:
        return small_sincos(x, 0)
    if not fabs(x) < 1.6e6:
        return Angle(NOT_A_NUMBER, NOT_A_NUMBER)
    # pi/2 in three parts. The first two have 33 bits, so their products with `quarters` are exact.
    cdef double quarters = nearest_whole(x * (2 / PI))
    cdef double coarse = x - quarters * 1.5707963267341256
    cdef double middle = quarters * 6.077100506303966e-11
    cdef double head = coarse - middle
    cdef double tail = ((coarse - head) - middle) - quarters * 2.0222662487959506e-21
    cdef double reduced = head + tail
    cdef Angle near = small_sincos(reduced, (head - reduced) + tail)
    if <int>quarters & 1:
        near = Angle(near.cos, -near.sin)
    return Angle(-near.sin, -near.cos) if <int>quarters & 2 else near


cdef inline Angle angle_sum(Angle a, Angle b) noexcept nogil:
    return Angle(a.sin * b.cos + a.cos * b.sin, a.cos * b.cos - a.sin * b.sin)


cdef inline double atan2(double y, double x) noexcept nogil:
    if not (fabs(y) < TINY * x and is_finite(x)):
        return any_atan2(y, x)
    cdef double t = y / x
    cdef double z = t * t
    return t + t * z * ((z * (1. / 5) - 1. / 3) + z * z * (z * (1. / 9) - 1. / 7))


cdef inline double any_atan2(double y, double x) noexcept nogil:
    if not (is_finite(x) and is_finite(y)):
        return NOT_A_NUMBER
    if y == 0:
        return PI if x < 0 else 0
    cdef bint steep = fabs(y) > fabs(x)
    cdef double ratio = fabs(x / y) if steep else fabs(y / x)
    # atan(ratio) = atan(k / 8) + atan(t), with t below 1/8.
    cdef int k = <int>(8 * ratio)
    cdef double t = (ratio - 0.125 * k) / (1 + ratio * (0.125 * k))
    cdef double z = t * t
    cdef double w = z * z
    cdef double series = (z * (1. / 5) - 1. / 3) + w * (z * (1. / 9) - 1. / 7) + w * w * (
        (z * (1. / 13) - 1. / 11) + w * (z * (1. / 17) - 1. / 15))
    cdef double high = ATAN_EIGHTHS[k][0]
    cdef double low = t + (t * z * series + ATAN_EIGHTHS[k][1])
    cdef double quarters = 1 if steep else 2 if x < 0 else 0
    cdef double sign = -1 if steep != (x < 0) else 1
    cdef double angle = (quarters * HALF_PI_HIGH + sign * high) + (quarters * HALF_PI_LOW + sign * low)
    return -angle if y < 0 else angle


cdef inline double asin(double x) noexcept nogil:
    cdef double angle = atan2(x, sqrt((1 - x) * (1 + x)))
    if not fabs(x) < 0.6:
        return angle
    cdef Angle check = small_sincos(angle, 0)  # One Newton step takes out the rounding of the root.
    return angle - (check.sin - x) / check.cos


cdef inline double exp(double x) noexcept nogil:
    """Return e^x, but zero below -708, where the result would lose precision, and NaN above 709."""
    if fabs(x) < TINY * TINY:
        return 1 + (x + x * x * ((0.5 + x * (1. / 6)) + x * x * (1. / 24)))
    if not -708 <= x <= 709:
        return 0 if x < 0 else NOT_A_NUMBER
    cdef double doublings = nearest_whole(x * (1 / LN2_HIGH))
    cdef double r = (x - doublings * LN2_HIGH) - doublings * LN2_LOW
    cdef double w = r * r
    cdef double early = (1. / 2 + r * (1. / 6)) + w * (1. / 24 + r * (1. / 120))
    cdef double later = (1. / 720 + r * (1. / 5040)) + w * (1. / 40320 + r * (1. / 362880))
    cdef double last = (1. / 3628800 + r * (1. / 39916800)) + w * (1. / 479001600 + r * (1. / 6227020800.))
    cdef uint64_t bits = <uint64_t>(<int>doublings + 1023) << 52
    cdef double power
    memcpy(&power, &bits, 8)
    return (1 + (r + w * (early + w * w * (later + w * w * last)))) * power


cdef inline double log(double x) noexcept nogil:
    """Return the natural logarithm of a positive normal number, and NaN for any other."""
    if not (x > 2.3e-308 and is_finite(x)):
        return NOT_A_NUMBER
    cdef uint64_t bits
    cdef double fraction
    memcpy(&bits, &x, 8)
    cdef int exponent = <int>(bits >> 52) - 1023
    bits = (bits << 12 >> 12) | (<uint64_t>1023 << 52)
    memcpy(&fraction, &bits, 8)
    if fraction > 1.4142135623730951:
        fraction *= 0.5
        exponent += 1
    # log(1 + f) = 2 atanh(s), and 2 s = f - s f keeps the leading term exact.
    cdef double f = fraction - 1
    cdef double s = f / (2 + f)
    cdef double z = s * s
    cdef double w = z * z
    cdef double early = (2. / 3 + z * (2. / 5)) + w * (2. / 7 + z * (2. / 9))
    cdef double later = (2. / 11 + z * (2. / 13)) + w * (2. / 15 + z * (2. / 17))
    cdef double last = (2. / 19 + z * (2. / 21)) + w * (2. / 23)
    cdef double series = z * (early + w * w * (later + w * w * last))
    return exponent * LN2_HIGH + (f - (s * (f - series) - exponent * LN2_LOW))
