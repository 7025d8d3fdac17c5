# A camera filter's state, and all that it works with during one call.
#
# While the range is vague, a bank holds what is known of it. The filter is then the merged bank,
# carried on through the latest bearings at the range that the bank gave.

from libc.stdint cimport int64_t

from fsw.core.health.divergence cimport Monitor
from fsw.core.health.journal cimport Journal, note_event
from fsw.core.math.vector cimport Vec, basis, cross, dot, into, norm
from fsw.core.orbit.earth cimport State
from fsw.core.orbit.elements cimport state_eccentricity, tilt_from_equator
from fsw.core.orbit.equinoctial cimport sense_of
from fsw.core.orbit.frames cimport Frame, frame_of
from fsw.core.orbit.kaula cimport Series
from fsw.core.orbit.mean cimport Theory
from fsw.core.own.orbit cimport GravityTerms, OwnOrbit, frame_variance, oblateness, own_state
from fsw.core.tracking.camera.bank cimport WORK_PER_CYCLE, Bank
from fsw.core.tracking.camera.burn_detector cimport BurnDetector
from fsw.core.tracking.camera.estimate cimport Estimate, View
from fsw.core.tracking.catalogue cimport model_for
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.model cimport CAMERA_STATES, NO_OBJECTION, Chaser, Model, ReferenceOrbit, locate
from fsw.core.tracking.model cimport set_reference
from fsw.core.tracking.observations cimport Bearing
from relnav_codec cimport EVENT_FILTER_RESTARTED

cdef enum:
    CACHED_STATES = 6
    MOST_DETECTIONS = 3  # A burn that has to be found so often is no impulse, and may be a faulty camera.

cdef extern from *:
    const double EQUATORIAL_RAD "0.0873"  # 5°
    # Within these the air's density swings by less than its mean, or sunlight acts much as a swing would.
    const double ROUND_ECCENTRICITY "0.015"
    const double LOW_ORBIT_M "8.4e6"


cdef struct TargetBurn:
    int64_t detected_ns  # Zero once the estimate has settled.
    int detections  # Since it last had.
    int64_t earliest_ns  # Zero after a restart, which loses the old orbit.
    int64_t latest_ns
    Chaser chaser
    double old_state[CAMERA_STATES]  # Where the target would be at the chaser's time, had it not burnt.


cdef struct CameraFilter:
    Estimate estimate  # No states until the filter has started.
    Chaser chaser  # At the estimate's time.
    int64_t settled_ns  # Process noise has been added up to here.
    int64_t epoch_ns
    double epoch_rate
    int sense  # As in Theory, and the next as in ReferenceOrbit. Both give the states their meaning.
    bint elliptic
    Monitor monitor
    bint ignores_range_prior  # After a divergence the first guess of the range is out of date.
    int64_t burn_ns
    Vec burn
    double chi_square  # Of the latest bearings, and how many angles those are.
    double components
    double swing_share  # What is left of the variance of the swing's prior.
    double covariance[21]  # Of the last solution, before the doubt about its range was spread over it.
    BurnDetector detector
    TargetBurn target_burn
    Bank bank


cdef struct ChaserCache:
    # Where the chaser was at the times of one cycle. Every track asks for the same ones.
    int count
    Chaser at[CACHED_STATES]


cdef struct Workspace:
    # A filter with all that it works with during one call.
    CameraFilter* filter
    Model model
    ReferenceOrbit ref
    const OwnOrbit* orbit
    Journal* journal
    ChaserCache* cache  # May be NULL.
    int bank_budget  # What the Gaussian-sum bank may do in this cycle, in the units of its hypotheses.
    bint viewed  # `view` is of the present time, and of a state that is near enough to share its Jacobian.
    View view


cdef inline void prepare(Workspace* work, CameraFilter* filter, const Context* context) noexcept nogil:
    cdef const GravityTerms* gravity = context.gravity
    cdef double j2 = oblateness(context.settings)
    cdef Series series = Series(&gravity.terms[0], 0 if filter.sense else gravity.count, 0)
    work.ref = ReferenceOrbit(context.settings, filter.chaser,
                              Theory(j2, True, j2 != 0, filter.sense, series),
                              filter.epoch_ns, filter.epoch_rate, gravity.epoch_ns, filter.elliptic)
    set_reference(&work.ref, &filter.chaser)
    work.filter, work.model = filter, model_for(<int>context.settings.filter)
    work.orbit, work.journal, work.viewed = context.orbit, context.journal, False
    work.cache, work.bank_budget = NULL, WORK_PER_CYCLE


cdef inline bint is_running(const CameraFilter* filter) noexcept nogil:
    return filter.estimate.factors.size > 0


cdef inline void stop(CameraFilter* filter) noexcept nogil:
    filter.estimate.factors.size = 0
    filter.bank.open = False
    filter.target_burn.detected_ns = filter.target_burn.detections = 0


cdef inline void give_up(Workspace* work) noexcept nogil:
    stop(work.filter)
    note_event(work.journal, EVENT_FILTER_RESTARTED, 0)


cdef inline void choose_axes(Workspace* work, State chaser) noexcept nogil:
    """For a new estimate."""
    cdef CameraFilter* filter = work.filter
    cdef bint equatorial = work.model.needs_mean_elements and tilt_from_equator(chaser) < EQUATORIAL_RAD
    filter.sense = work.ref.theory.sense = sense_of(chaser) if equatorial else 0
    filter.elliptic = work.ref.elliptic = (
        state_eccentricity(chaser) > ROUND_ECCENTRICITY or norm(chaser.position) > LOW_ORBIT_M)
    if equatorial:
        work.ref.theory.series.count = 0


cdef inline void set_chaser(Workspace* work, const Chaser* chaser) noexcept nogil:
    set_reference(&work.ref, chaser)
    work.filter.chaser, work.filter.estimate.time_ns, work.viewed = chaser[0], chaser.time_ns, False


cdef inline void follow_chaser(Workspace* work, int64_t time_ns) noexcept nogil:
    """Only Kaula's terms make a place dear enough to remember, and tracks that have them share their axes."""
    cdef ChaserCache* cache = work.cache if work.ref.theory.series.count else NULL
    cdef int i
    for i in range(0 if cache == NULL else cache.count):
        if cache.at[i].time_ns == time_ns:
            set_chaser(work, &cache.at[i])
            return
    locate(&work.model, &work.ref, time_ns, own_state(work.orbit, work.ref.settings, time_ns))
    work.filter.chaser, work.filter.estimate.time_ns, work.viewed = work.ref.chaser, time_ns, False
    if cache != NULL and cache.count < CACHED_STATES:
        cache.at[cache.count] = work.ref.chaser
        cache.count += 1


cdef inline bint is_refused(Workspace* work) noexcept nogil:
    cdef double value = 0
    cdef int event = NO_OBJECTION if work.model.objection == NULL else work.model.objection(&work.ref, &value)
    if event != NO_OBJECTION:
        note_event(work.journal, event, value)
    return event != NO_OBJECTION


cdef inline Bearing in_own_axes(const Workspace* work, const Bearing* inertial) noexcept nogil:
    """A bearing with no camera axes gets those of a camera that is level with the orbit."""
    cdef Frame frame = frame_of(work.ref.chaser.state)
    cdef Vec direction = into(&frame.axes, inertial.direction)
    cdef bint has_axes = dot(inertial.up, inertial.up) > 0
    cdef Vec up = into(&frame.axes, inertial.up) if has_axes else cross(direction, basis(2))
    cdef double variance = inertial.variance + frame_variance(work.orbit, work.ref.chaser.time_ns)
    return Bearing(direction, up, variance, inertial.range)
