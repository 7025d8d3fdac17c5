# The chaser's own orbit: the latest GNSS fix, carried to whatever time is asked for.

from libc.stdint cimport int64_t

from fsw.core.math.elementary cimport seconds, square
from fsw.core.math.ud cimport Innovation, gate_threshold
from fsw.core.math.vector cimport Vec, add, dot, into, store
from fsw.core.orbit.earth cimport State, coast, oblateness
from fsw.core.orbit.frames cimport Frame, difference, frame_of
from relnav_codec cimport OUTCOME_FUSED, OUTCOME_GATED, OUTCOME_LATE, Settings

cdef enum:
    MISSES_BEFORE_TRUSTING_FIX = 3

cdef extern from *:
    # Wide enough for any receiver: this gate is for blunders.
    const double FIX_SIGMA_M "50.0"
    const double FIX_SIGMA_MPS "0.5"
    # The field beyond J2 hides about 60 m of semi-major axis, which drifts along the orbit at this rate.
    const double COAST_DRIFT_RADPS "1.4e-8"


cdef struct OwnOrbit:
    bint known
    int64_t time_ns
    State state
    int64_t fix_ns
    int misses


cdef inline State own_state(const OwnOrbit* orbit, const Settings* settings, int64_t time_ns) noexcept nogil:
    return coast(orbit.state, seconds(time_ns - orbit.time_ns), oblateness(settings))


cdef inline void carry_orbit(OwnOrbit* orbit, const Settings* settings, int64_t time_ns) noexcept nogil:
    if orbit.known and time_ns > orbit.time_ns:
        orbit.state = own_state(orbit, settings, time_ns)
        orbit.time_ns = time_ns


cdef inline void kick_orbit(OwnOrbit* orbit, const Settings* settings, int64_t time_ns,
                            Vec delta_v) noexcept nogil:
    """Add an inertial change of velocity, unless a later fix has seen it already."""
    if time_ns >= orbit.fix_ns:
        orbit.state = own_state(orbit, settings, time_ns)
        orbit.state.velocity = add(orbit.state.velocity, delta_v)
        orbit.time_ns = time_ns


cdef inline double frame_variance(const OwnOrbit* orbit, int64_t time_ns) noexcept nogil:
    """What an outage adds to a bearing's variance. Bearings share this error, so it counts many times."""
    cdef double age = max(seconds(time_ns - orbit.fix_ns), 0.0)
    return square(COAST_DRIFT_RADPS * age) * (1 + age / 10)


cdef inline void take_fix(OwnOrbit* orbit, const Settings* settings, int64_t time_ns, State fix,
                          double gate_sigmas, Innovation* innovation) noexcept nogil:
    cdef State error
    cdef Frame frame
    cdef double age = seconds(time_ns - orbit.fix_ns), variance
    innovation.outcome, innovation.count = OUTCOME_FUSED, 0
    if orbit.known and age < 0:
        innovation.outcome = OUTCOME_LATE
        return
    if orbit.known:
        error = difference(fix, own_state(orbit, settings, time_ns))
        frame = frame_of(fix)
        variance = square(FIX_SIGMA_M + FIX_SIGMA_MPS * age)
        store(into(&frame.axes, error.position), innovation.value)
        store(Vec(variance, variance, variance), innovation.variance)
        innovation.count = 3
        innovation.threshold = gate_threshold(gate_sigmas, 6)
        innovation.chi_square = (dot(error.position, error.position) / variance
                                 + dot(error.velocity, error.velocity) / square(FIX_SIGMA_MPS + 1e-3 * age))
        if (gate_sigmas > 0 and innovation.chi_square > innovation.threshold
                and orbit.misses < MISSES_BEFORE_TRUSTING_FIX):
            orbit.misses += 1
            innovation.outcome = OUTCOME_GATED
            return
    orbit[0] = OwnOrbit(True, time_ns, fix, time_ns, 0)
