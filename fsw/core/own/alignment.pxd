# Several star trackers. Each is misaligned by far more than its noise, so their samples cannot be mixed.
#
# One leads, and only its samples update the attitude. Each of the others has a Kalman filter of its own for
# its rotation from that attitude. When the leader is blinded or rejected, the next that is heard takes over
# with its rotation taken out, so the attitude makes no step.

from libc.stdint cimport int64_t

from fsw.core.health.staleness cimport gyro_timeout
from fsw.core.math cimport Quaternion, Vec, add_scaled, dot, from_rotvec, gate_threshold, inverse, multiply
from fsw.core.math cimport scale, seconds, square, to_rotvec
from fsw.core.own.attitude cimport Attitude, PastAttitude, has_attitude, look_back, tracker_attitude
from fsw.core.own.star_tracker cimport boresight_variance
from relnav_codec cimport MAX_STAR_TRACKERS, Settings

cdef extern from *:
    const double UNKNOWN_ALIGNMENT_RAD "0.05"


cdef struct Alignment:
    int64_t time_ns  # Of its last sample, or zero.
    Vec rotation  # From the attitude filter's axes to this tracker's, both as body axes.
    double variance  # Of each axis.


cdef struct Trackers:
    int leader
    Alignment alignments[MAX_STAR_TRACKERS]


cdef inline Quaternion aligned(const Trackers* trackers, int index, Quaternion measured) noexcept nogil:
    cdef Vec rotation = trackers.alignments[index].rotation
    return multiply(measured, from_rotvec(scale(-1, rotation))) if dot(rotation, rotation) > 0 else measured


cdef inline void estimate_alignment(Trackers* trackers, int index, const Attitude* attitude,
                                    const Settings* settings, int64_t time_ns, Quaternion measured,
                                    bint leader_is_sound) noexcept nogil:
    """Both trackers' mounts drift. A step starts the estimate afresh, unless the attitude is suspect."""
    cdef Alignment* alignment = &trackers.alignments[index]
    cdef PastAttitude past = look_back(attitude, time_ns)
    if not past.known:
        return
    cdef Vec residual = to_rotvec(multiply(inverse(tracker_attitude(attitude, &past)),
                                           aligned(trackers, index, measured)))
    cdef double noise = square(settings.tracker_noise_rad) + boresight_variance(attitude, &past)
    cdef double prior = alignment.variance + 4 * square(settings.tracker_misalignment_rad) * max(
        seconds(time_ns - alignment.time_ns), 0.0) / settings.bias_time_s
    cdef bint stepped = dot(residual, residual) > gate_threshold(settings.gate_sigmas, 3) * (prior + noise)
    if alignment.time_ns == 0 or stepped and leader_is_sound:
        prior = square(UNKNOWN_ALIGNMENT_RAD)
    elif stepped:
        return
    alignment.rotation = add_scaled(alignment.rotation, prior / (prior + noise), residual)
    alignment.variance, alignment.time_ns = prior * noise / (prior + noise), time_ns


cdef inline bint takes_the_lead(Trackers* trackers, int index, const Attitude* attitude,
                                const Settings* settings, int64_t time_ns,
                                Quaternion measured) noexcept nogil:
    """Take in a sample of this tracker, in body axes. Returns True if it is to update the attitude."""
    cdef bint silent = seconds(time_ns - attitude.monitor.fused_ns) > gyro_timeout(settings)
    if index != trackers.leader and has_attitude(attitude):
        estimate_alignment(trackers, index, attitude, settings, time_ns, measured,
                           not (silent or attitude.monitor.misses))
        if not silent:
            return False
    trackers.leader, trackers.alignments[index].time_ns = index, time_ns
    return True
