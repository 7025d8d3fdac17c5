# The translation control laws. Thrust is an acceleration in the chaser's RTN axes. The relative state is the
# target's less the chaser's, so thrust moves it the opposite way.
#
# A glideslope is flown by a proportional and derivative law, with the relative gravity fed forward (Okasha
# and Newman, Eq. 52 and 53). A hold or a spiral lasts too long for that, since the law chases the LIDAR's
# noise. They coast instead, and fire along an axis only when the drift is about to leave a deadband.
#
# A target's size makes the estimate wander. A hold then widens its deadband by the body offset's sigma, and
# looks ahead as much longer, up to a third of an orbit. So it stops the drift, and lets an oscillation be.

from libc.math cimport fabs, sqrt

from fsw.core.guidance.requests cimport ReferenceState
from fsw.core.math cimport Angle, Vec, add, add_scaled, clamp, load, no_longer_than, scale, sincos
from fsw.core.math cimport square, subtract
from fsw.core.orbit.frames cimport ALONG_RATE, CROSS_RATE, RADIAL_RATE
from fsw.core.orbit.relative cimport free_acceleration
from fsw.core.tracking.solution cimport Geometry, Solution, variance_in
from fsw.core.tracking.target_size cimport body_variance, harmful_rate, has_size
from relnav_codec cimport Settings

cdef extern from *:
    # A longer look ahead amplifies the noise of the velocity, and a shorter one makes larger pulses.
    const double LOOK_AHEAD_S "500.0"
    const double LONGEST_LOOK_AHEAD_RAD "2.1"  # At half an orbit, an offset along the track causes no drift.
    # An impulse within this many sigmas of the estimated velocity may be noise. At one sigma a strong vehicle
    # still chatters for minutes after a leg, and at three it drifts farther before it fires.
    const double VELOCITY_SIGMAS "2.0"


cdef inline Vec within_limit(Vec thrust, const Settings* settings) noexcept nogil:
    return no_longer_than(settings.max_thrust_mps2, thrust)


cdef inline Vec targeting_impulse(double n, double look_ahead_s, Vec offset, Vec velocity) noexcept nogil:
    """The chaser's Δv that would take out this error in `look_ahead_s`, by Clohessy and Wiltshire. Across the
    track it takes a quarter of an orbit at most."""
    cdef double angle = n * look_ahead_s
    cdef Angle turn = sincos(angle)
    cdef double radial = (4 - 3 * turn.cos) * offset.x, along = 6 * (turn.sin - angle) * offset.x + offset.y
    cdef double coupling = 2 * (1 - turn.cos), along_gain = 4 * turn.sin - 3 * angle
    cdef double gain = n / (turn.sin * along_gain + coupling * coupling)
    return add(velocity, Vec(gain * (along_gain * radial - coupling * along),
                             gain * (coupling * radial + turn.sin * along),
                             n * turn.cos / turn.sin * offset.z if turn.cos > 0 else 0))


cdef inline Vec least_impulses(const Solution* solution, const Settings* settings,
                               double least_delta_v) noexcept nogil:
    """The least that is worth firing along each axis. `least_delta_v` is that of the shortest pulses.

    Thrust makes the estimated velocity noisier, so pulses that answered the noise would sustain it. Only the
    LIDAR's share of the sigma counts: the target's size makes the estimate slow, and not noisy."""
    cdef double noise = square(settings.lidar_noise_m)
    cdef double sigmas = VELOCITY_SIGMAS * sqrt(noise / (noise + body_variance(settings)))
    return Vec(max(least_delta_v, sigmas * sqrt(variance_in(solution, RADIAL_RATE))),
               max(least_delta_v, sigmas * sqrt(variance_in(solution, ALONG_RATE))),
               max(least_delta_v, sigmas * sqrt(variance_in(solution, CROSS_RATE))))


cdef inline double pulse_if_due(double impulse, double steady, double threshold, double look_ahead_s,
                                double dt) noexcept nogil:
    """The thrust along one axis. It takes the impulse back to half of its threshold, and so lets the chaser
    drift slowly. Against a `steady` acceleration the impulse then averages three quarters of the threshold.
    That much is fed forward, so that the mean error is zero."""
    impulse += clamp(0.5 * look_ahead_s * steady, -0.75 * threshold, 0.75 * threshold)
    if fabs(impulse) <= threshold:
        return 0
    return steady + (impulse - clamp(impulse, -0.5 * threshold, 0.5 * threshold)) / dt


cdef inline Vec control_thrust(const Settings* settings, const Geometry* now, const ReferenceState* reference,
                               Vec least) noexcept nogil:
    """`least` is from `least_impulses`."""
    cdef double w = settings.hold_frequency_radps if reference.holding else settings.position_frequency_radps
    cdef double dt = settings.minor_period_s
    cdef Vec offset = subtract(load(now.relative), reference.position)
    cdef Vec velocity = subtract(load(&now.relative[3]), reference.velocity)
    cdef Vec gravity = free_acceleration(now.chaser, now.frame.rate, reference.position, reference.velocity)
    cdef Vec steady = subtract(gravity, reference.acceleration)
    steady.y += now.drag_mps2
    cdef Vec feedback = add_scaled(scale(w * w, offset), 2 * settings.damping * w, velocity)
    if not reference.deadband_m > 0:
        return within_limit(add(steady, feedback), settings)
    cdef double deadband_m = reference.deadband_m, ahead_s = LOOK_AHEAD_S
    if has_size(settings) and reference.holding:
        deadband_m += sqrt(body_variance(settings))
        ahead_s = min(ahead_s * deadband_m / reference.deadband_m,
                      LONGEST_LOOK_AHEAD_RAD / harmful_rate(now.frame.rate))
    else:
        # The gravity gradient pushes a radial offset outwards. Unless that counts as a steady force too, the
        # chaser hovers at the edge of the deadband, on pulses that only cancel it.
        steady.x += 3 * square(now.frame.rate) * offset.x
    cdef double band = deadband_m / ahead_s
    cdef Vec impulse = targeting_impulse(now.frame.rate, ahead_s, offset, velocity)
    return within_limit(Vec(pulse_if_due(impulse.x, steady.x, max(band, least.x), ahead_s, dt),
                            pulse_if_due(impulse.y, steady.y, max(band, least.y), ahead_s, dt),
                            pulse_if_due(impulse.z, steady.z, max(band, least.z), ahead_s, dt)), settings)
