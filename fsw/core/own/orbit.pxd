# The chaser's own orbit. There is no filter: the latest GNSS fix is propagated to the time that is asked for.

from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from fsw.core.health.divergence cimport Monitor, is_settled, new_monitor, record_gate_result
from fsw.core.health.journal cimport Answer, Journal, answer, note_sample, note_test
from fsw.core.math cimport ACCEPTED, GATED, Innovation, Vec, add, dot, gate_threshold, into, seconds, square
from fsw.core.math cimport store
from fsw.core.orbit.earth cimport J2, State, coast
from fsw.core.orbit.frames cimport Frame, difference, frame_of
from fsw.core.orbit.kaula cimport MAX_HARMONIC, Term
from fsw.core.samples.screening cimport gate_for
from relnav_codec cimport *

cdef enum:
    FIX_MISSES = 3  # After so many rejected fixes in a row, the propagated orbit is taken to be wrong.

cdef extern from *:
    # The gate on a fix is meant for gross errors, so these are large enough for any receiver.
    const double FIX_SIGMA_M "50.0"
    const double FIX_SIGMA_MPS "0.5"
    const double COAST_SIGMA_MPS2 "1e-3"  # The size of the gravity gradient over a kilometre.
    # Gravity beyond J2 leaves about 60 m of error in the semi-major axis, and so this drift along the orbit.
    const double COAST_DRIFT_RADPS "1.4e-8"


cdef struct OwnOrbit:
    bint known
    int64_t time_ns
    State state
    Monitor monitor  # Its last fused sample is the fix that the state comes from.


cdef struct GravityTerms:
    # Kaula's periodic terms for this orbit, as the ground has sent them.
    int64_t epoch_ns
    int count
    Term terms[MAX_TERMS]


cdef inline double oblateness(const Settings* settings) noexcept nogil:
    """The J2 that the core is to assume."""
    return J2 if <int>settings.gravity == GRAVITY_J2 else 0


cdef inline State own_state(const OwnOrbit* orbit, const Settings* settings, int64_t time_ns) noexcept nogil:
    return coast(orbit.state, seconds(time_ns - orbit.time_ns), oblateness(settings))


cdef inline void carry_orbit(OwnOrbit* orbit, const Settings* settings, int64_t time_ns) noexcept nogil:
    if orbit.known and time_ns > orbit.time_ns:
        orbit.state = own_state(orbit, settings, time_ns)
        orbit.time_ns = time_ns


cdef inline void add_delta_v(OwnOrbit* orbit, const Settings* settings, int64_t time_ns,
                             Vec delta_v_inertial) noexcept nogil:
    """Add a change of velocity, unless a later fix includes it already."""
    if time_ns >= orbit.monitor.fused_ns:
        orbit.state = own_state(orbit, settings, time_ns)
        orbit.state.velocity = add(orbit.state.velocity, delta_v_inertial)
        orbit.time_ns = time_ns


cdef inline double frame_variance(const OwnOrbit* orbit, int64_t time_ns) noexcept nogil:
    """The variance that a GNSS outage adds to a bearing, through the error of the orbital frame.

    All bearings in the outage share this error, so it is inflated by their number at one in 10 s."""
    cdef double age = max(seconds(time_ns - orbit.monitor.fused_ns), 0.0)
    return square(COAST_DRIFT_RADPS * age) * (1 + age / 10)


cdef inline void test_fix(const OwnOrbit* orbit, const Settings* settings, int64_t time_ns, State fix,
                          bint patient, Innovation* innovation) noexcept nogil:
    cdef double age = seconds(time_ns - orbit.monitor.fused_ns)
    cdef double gate_sigmas = gate_for(settings, SENSOR_GNSS)
    cdef double variance = square(FIX_SIGMA_M + FIX_SIGMA_MPS * age)
    cdef double speed_variance = square(FIX_SIGMA_MPS + COAST_SIGMA_MPS2 * age)
    cdef State error = difference(fix, own_state(orbit, settings, time_ns))
    cdef Frame frame = frame_of(fix)
    store(into(&frame.axes, error.position), innovation.value)
    store(Vec(variance, variance, variance), innovation.variance)
    innovation.count = 3
    innovation.threshold = gate_threshold(gate_sigmas, 6)
    innovation.chi_square = (dot(error.position, error.position) / variance
                             + dot(error.velocity, error.velocity) / speed_variance)
    cdef bint outlier = gate_sigmas > 0 and innovation.chi_square > innovation.threshold
    cdef bint keeps_orbit = orbit.monitor.misses < FIX_MISSES or (
        patient and is_settled(&orbit.monitor) and orbit.monitor.net_rejected_s < settings.divergence_s)
    innovation.result = GATED if outlier and keeps_orbit else ACCEPTED


cdef inline bint take_fix(OwnOrbit* orbit, const Settings* settings, int64_t time_ns, State fix, bint patient,
                          Journal* journal) noexcept nogil:
    """Returns True if it was used. If `patient`, fixes that jump are rejected for `divergence_s`."""
    cdef Innovation innovation
    innovation.result, innovation.count = ACCEPTED, 0
    if not orbit.known:
        orbit.monitor = new_monitor(time_ns, False)
    elif time_ns < orbit.monitor.fused_ns:
        note_sample(journal, SENSOR_GNSS, time_ns, OUTCOME_LATE)
        return False
    else:
        test_fix(orbit, settings, time_ns, fix, patient, &innovation)
    record_gate_result(&orbit.monitor, time_ns, innovation.result == ACCEPTED)
    if innovation.result == ACCEPTED:
        orbit.known, orbit.time_ns, orbit.state, orbit.monitor.net_rejected_s = True, time_ns, fix, 0
    note_test(journal, SENSOR_GNSS, time_ns, &innovation)
    return innovation.result == ACCEPTED


cdef inline Answer store_terms(GravityTerms* gravity, int64_t time_ns,
                               const GravityTermsPacket* part) noexcept nogil:
    """A part must begin a new table, or continue the present one with the same epoch."""
    cdef Term* term
    cdef int i
    if part.count > TERMS_PER_PACKET or part.first + part.count > MAX_TERMS:
        return answer(VERDICT_OUT_OF_RANGE)
    if part.first and (part.first != gravity.count or time_ns != gravity.epoch_ns):
        return answer(VERDICT_INCONSISTENT)
    for i in range(part.count):
        if fabs(part.orbit_harmonics[i]) > MAX_HARMONIC or fabs(part.earth_harmonics[i]) > MAX_HARMONIC:
            return Answer(VERDICT_OUT_OF_RANGE, i + 1)
    for i in range(part.count):
        term = &gravity.terms[part.first + i]
        term.orbit_harmonic, term.earth_harmonic = part.orbit_harmonics[i], part.earth_harmonics[i]
        memcpy(term.amplitudes, &part.amplitudes[12 * i], sizeof(term.amplitudes))
    gravity.count, gravity.epoch_ns = part.first + part.count, time_ns
    return answer(VERDICT_ACCEPTED)
