# The chaser's own state, and the summary of its health that the safety monitor reads.

from libc.math cimport sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from fsw.core.health.journal cimport Journal
from fsw.core.health.staleness cimport gyro_timeout
from fsw.core.math cimport load, out_of, seconds, square, variance_of
from fsw.core.orbit.earth cimport State
from fsw.core.orbit.frames cimport Frame, difference, displaced, frame_of
from fsw.core.own.alignment cimport Trackers
from fsw.core.own.attitude cimport ATTITUDE_ERROR, Attitude, has_attitude
from fsw.core.own.thrust_check cimport ThrustCheck, add_residual, is_pushed
from fsw.core.own.ledger cimport REPORTED, Ledger, LedgerEntry, record_impulse, reopen_ledger, thrust_between
from fsw.core.own.orbit cimport OwnOrbit, add_delta_v, own_state, take_fix
from fsw.core.own.status cimport OwnStatus
from relnav_codec cimport ManoeuvrePacket, Settings

cdef extern from *:
    # Sigmas of an attitude that runs on the gyro alone. The first ends an approach, while a burn is still
    # misdirected by less than the thrusters' own error. Beyond the second there is no control at all.
    const double LEAVING_ATTITUDE_RAD "0.01"
    const double USELESS_ATTITUDE_RAD "0.2"


cdef struct Own:
    OwnOrbit orbit
    Attitude attitude
    Ledger ledger
    ThrustCheck burn_check
    Trackers trackers


cdef inline double attitude_sigma(const Attitude* attitude) noexcept nogil:
    """The largest of the three axes."""
    cdef double variance = 0
    cdef int axis
    for axis in range(3):
        variance = max(variance, variance_of(&attitude.factors, ATTITUDE_ERROR + axis))
    return sqrt(variance)


cdef inline OwnStatus own_status(const Own* own, const Settings* settings, int64_t now_ns) noexcept nogil:
    """A sensor that has jumped is accepted after `divergence_s`, so the chaser must leave at half of that."""
    cdef const Attitude* attitude = &own.attitude
    cdef double timeout = gyro_timeout(settings), drift = 0
    cdef double without_tracker_s = seconds(now_ns - attitude.monitor.fused_ns)
    cdef bint on_gyro = not attitude.gyro_out and seconds(now_ns - attitude.gyro_ns) <= timeout
    cdef bint on_tracker = without_tracker_s <= timeout
    cdef bint known = own.orbit.known and has_attitude(attitude)
    if known and not on_tracker:
        drift = attitude_sigma(attitude) - settings.tracker_misalignment_rad
    cdef bint tracker_jumped = attitude.tracker_jumped and without_tracker_s > 0.5 * settings.divergence_s
    cdef bint fixes_jumped = own.orbit.monitor.net_rejected_s > 0.5 * settings.divergence_s
    return OwnStatus(attitude.time_ns > 0 and own.orbit.time_ns > 0,
                     known and (on_tracker or on_gyro and drift < USELESS_ATTITUDE_RAD),
                     on_gyro and drift > LEAVING_ATTITUDE_RAD or tracker_jumped or fixes_jumped,
                     own.burn_check.failed, is_pushed(&own.burn_check, now_ns), own.burn_check.error_mps,
                     own.burn_check.threshold_mps)


cdef inline bint needs_stars(const Own* own, const Settings* settings, int64_t now_ns) noexcept nogil:
    """For a core that is not in control. True if it has the gyro with which to look for stars."""
    cdef const Attitude* attitude = &own.attitude
    cdef bint on_gyro = not attitude.gyro_out and seconds(now_ns - attitude.gyro_ns) <= gyro_timeout(settings)
    return on_gyro and seconds(now_ns - attitude.tracker_ns) > gyro_timeout(settings)


cdef inline void take_gnss(Own* own, const Settings* settings, int64_t time_ns, State fix, bint armed,
                           Journal* journal) noexcept nogil:
    """Thrust is checked only once it is `armed`."""
    # The orbit keeps no record of thrust, so a late fix takes in the thrust since its tag.
    fix = displaced(fix, thrust_between(&own.ledger, time_ns, own.ledger.commanded.time_ns))
    cdef bint checking = armed and own.orbit.known, jumped = own.orbit.monitor.misses > 0
    cdef double gap_s = seconds(time_ns - own.orbit.monitor.fused_ns)
    cdef State predicted = own_state(&own.orbit, settings, time_ns) if checking else fix
    if take_fix(&own.orbit, settings, time_ns, fix, armed, journal) and checking:
        add_residual(&own.burn_check, &own.ledger, time_ns, gap_s, difference(fix, predicted), jumped)


cdef inline void take_reported_burn(Own* own, const Settings* settings, int64_t time_ns,
                                    const ManoeuvrePacket* burn) noexcept nogil:
    cdef Frame frame = frame_of(own_state(&own.orbit, settings, time_ns))
    add_delta_v(&own.orbit, settings, time_ns, out_of(&frame.axes, load(burn.delta_v_mps)))
    record_impulse(&own.ledger, LedgerEntry(time_ns, load(burn.delta_v_mps), square(burn.sigma_mps),
                                            REPORTED))


cdef inline void forget_own(Own* own, int64_t now_ns) noexcept nogil:
    """When the ground sets the time."""
    cdef double spent = own.ledger.commanded.spent
    memset(own, 0, sizeof(Own))
    reopen_ledger(&own.ledger, now_ns, spent)
