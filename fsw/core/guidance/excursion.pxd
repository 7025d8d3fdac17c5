# A small excursion across the track, which makes the range observable to the check of the LIDAR.
#
# The chaser is given a known Δv, coasts through its reference, and is then stopped by feedback. The change of
# the bearing's rate at each end is that Δv over the true range.
#
# The body offset of a target with a size would hide so short a motion. There the reference swings across the
# track by three times the target's length, at the orbit's own rate, so that only its ends need thrust.

from libc.stdint cimport int64_t

from fsw.core.guidance.requests cimport ReferenceState
from fsw.core.math cimport PI, Angle, clamp, nanoseconds, seconds, sincos, square
from fsw.core.tracking.solution cimport RangeStatus
from relnav_codec cimport Settings

cdef enum:
    EXCURSION_S = 100  # A longer one is lost in the disturbances, and a shorter one in the LIDAR's noise.
    EXCURSION_PAUSE_S = 200  # For the check to see the stop.

cdef extern from *:
    const double EXCURSION_SHARE "0.01"  # Of the distance that is still to go.
    # The sigma of the range that is wanted at two keep-out radii, as a share. It goes with the clearance.
    const double WANTED_SIGMA "0.09"
    # A swing's amplitude is the sum of so many lengths of the target and so many `excursion_m`. The first
    # gives the range to a seventh against the body offset, and the second serves against the LIDAR's noise.
    const double SWING_LENGTHS "3.0"
    const double SWING_EXCURSIONS "4.0"
    const double SWING_COST_MPS2 "(0.15 / 86400)"  # The most that a hold spends on swings.
    const double WAITING_RADII "5.0"  # Farther out, a leg is too far from the V-bar to stop cheaply.


cdef struct Excursion:
    int64_t end_ns
    double left  # The cross-track Δv that is still to be flown.
    double swing_m  # The amplitude of a swing in progress, or zero.
    double swing_radps
    bint stops_leg  # Until the swing ends. Each new stop would cost twice the leg's speed.


cdef inline bint needs_excursion(const Excursion* excursion, const RangeStatus* check, double range_m,
                                 const Settings* settings, int64_t now_ns) noexcept nogil:
    cdef double radii = range_m / settings.keep_out_m
    return (settings.excursion_m > 0 and check.solution != NULL
            and seconds(now_ns - excursion.end_ns) > EXCURSION_PAUSE_S
            and check.sigma > WANTED_SIGMA * clamp(radii - 1, 0.4, 3))


cdef inline bint is_near_unchecked(const RangeStatus* check, double range_m, double share,
                                   const Settings* settings) noexcept nogil:
    """Whether the gain has passed this share of what the safety monitor's `range-unchecked` would bear."""
    return check.gain + 3 * check.sigma > share * max(range_m / settings.keep_out_m, 2.0)


cdef inline bint waits_for_swing(const RangeStatus* check, double range_m, double end_m,
                                 const Settings* settings) noexcept nogil:
    """A swing takes longer than a leg does. So the leg stands still while the check is learning, until the
    safety monitor would accept the range at its end, with a fifth to spare."""
    return (settings.excursion_m > 0 and range_m < WAITING_RADII * settings.keep_out_m
            and check.sigma > 1.5 * WANTED_SIGMA and is_near_unchecked(check, end_m, 0.8, settings))


cdef inline Excursion plan_excursion(double offset, double speed, double range_m, double to_go_m,
                                     const Settings* settings, int64_t now_ns) noexcept nogil:
    """`offset` and `speed` are the target's across the track, from the reference's."""
    cdef double growth = max(0.25 * range_m / settings.keep_out_m, 1.0)  # From four keep-out radii on.
    cdef double reach = settings.excursion_m * growth + EXCURSION_SHARE * to_go_m
    cdef double most = 0.25 * EXCURSION_S * settings.max_thrust_mps2
    cdef double delta_v = speed + (offset + (reach if offset > 0 else -reach)) / EXCURSION_S
    return Excursion(now_ns + nanoseconds(EXCURSION_S), clamp(delta_v, -most, most), 0, 0, False)


cdef inline double excursion_thrust(Excursion* excursion, const Settings* settings) noexcept nogil:
    cdef double most = 0.5 * settings.max_thrust_mps2
    cdef double thrust = clamp(excursion.left / settings.minor_period_s, -most, most)
    excursion.left -= thrust * settings.minor_period_s
    return thrust


cdef inline Excursion plan_swing(const Settings* settings, double rate, bint holding,
                                 int64_t now_ns) noexcept nogil:
    """It lasts an odd number of half periods, so that the next one reverses the motion that it leaves.

    On a leg it lasts one, and is half as wide again: a range error is a growing share of what is left."""
    cdef double amplitude = SWING_LENGTHS * settings.target_size_m + SWING_EXCURSIONS * settings.excursion_m
    if not holding:
        return Excursion(now_ns + nanoseconds(PI / rate), 0, 1.5 * amplitude, rate, False)
    cdef double least_s = 2 * rate * amplitude / SWING_COST_MPS2
    cdef int periods = <int>(0.5 + least_s * rate / (2 * PI))
    return Excursion(now_ns + nanoseconds((2 * periods + 1) * PI / rate), 0, amplitude, rate, False)


cdef inline void hasten_swing(Excursion* swing, const RangeStatus* check, double range_m,
                              const Settings* settings, int64_t now_ns) noexcept nogil:
    """Only the ends of a swing show the range. So its whole periods are dropped, once the safety monitor has
    less than a tenth to spare."""
    if swing.swing_m > 0 and now_ns < swing.end_ns and is_near_unchecked(check, range_m, 0.9, settings):
        swing.end_ns = now_ns + (swing.end_ns - now_ns) % nanoseconds(2 * PI / swing.swing_radps)


cdef inline void add_swing(Excursion* swing, int64_t now_ns, ReferenceState* reference) noexcept nogil:
    cdef double rate = swing.swing_radps
    if now_ns >= swing.end_ns:
        swing.swing_m = 0
        return
    cdef Angle phase = sincos(rate * seconds(swing.end_ns - now_ns))
    reference.position.z += swing.swing_m * phase.sin
    reference.velocity.z -= swing.swing_m * rate * phase.cos
    reference.acceleration.z -= swing.swing_m * square(rate) * phase.sin
