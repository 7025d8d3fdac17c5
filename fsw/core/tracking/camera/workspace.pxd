# Defines a camera filter's persistent state (CameraFilter) and the context of one call on it (Workspace), and
# keeps the filter's reference orbit on the chaser. While the range is uncertain, a Gaussian-sum bank
# estimates it. The filter's EKF is then the merged bank, updated with the latest bearings at a fixed range.

from libc.stdint cimport int64_t

from fsw.core.health.divergence cimport Monitor
from fsw.core.health.journal cimport Journal, note_event
from fsw.core.math cimport PI, Vec, basis, cross, dot, into, inverse, nanoseconds, norm, rotate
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
from fsw.core.vehicle.description cimport CAMERA_AXES, Vehicle, mount_of
from relnav_codec cimport EVENT_FILTER_RESTARTED

cdef enum:
    CACHED_STATES = 6
    MOST_DETECTIONS = 3  # A burn detected this often in a row is no impulse, and may be a camera fault.
    LONGEST_PROBATION_ORBITS = 4

cdef extern from *:
    const double EQUATORIAL_RAD "0.0873"  # Within 5° of the equator the elements are equinoctial.
    # Below these limits the near-circular force model holds, with drag and sunlight as a mean and a swing.
    const double ROUND_ECCENTRICITY "0.015"
    const double LOW_ORBIT_M "8.4e6"


cdef struct TargetBurn:
    int64_t detected_ns  # The time of the latest detection, or zero once the filter has converged again.
    int detections  # The number of detections since the filter last converged.
    int64_t earliest_ns  # The burn lies between these times. Zero means that a restart lost old_state.
    int64_t latest_ns
    Chaser chaser
    double old_state[CAMERA_STATES]  # The state at the time of `chaser`, had the target not manoeuvred.


cdef struct CameraFilter:
    Estimate estimate  # It has no states until the filter has started.
    Chaser chaser  # The chaser at the estimate's time.
    int64_t noise_until_ns  # Process noise has been added up to this time.
    int64_t epoch_ns  # The time at which the filter started.
    double epoch_rate  # The chaser's mean motion then, in rad/s.
    int sense  # The axes of the elements (see orbit/equinoctial.pxd), fixed at the start.
    bint elliptic  # The force states are those of a high or eccentric orbit; also fixed at the start.
    Monitor monitor
    bint ignores_range_prior  # A divergence has shown that the ground's guess of the range is out of date.
    int divergences  # Since the ground last commanded an approach. A restart keeps this and the next.
    int64_t probation_end_ns
    int64_t burn_ns  # The time of the chaser's last impulse.
    Vec burn  # That impulse, in m/s and RTN axes.
    double chi_square  # The fading sum of the χ² of the fused bearings.
    double components  # The fading count of their scalar components.
    double swing_share  # The prior variance of the drag's swing, as a fraction of its initial value.
    double covariance[21]  # That of the last solution, before add_unmodelled_errors enlarged it.
    BurnDetector detector
    TargetBurn target_burn
    Bank bank


cdef struct ChaserCache:
    # The chaser's states at the times used in one cycle, kept because every track needs the same ones.
    int count
    Chaser at[CACHED_STATES]


cdef struct Workspace:
    CameraFilter* filter
    Model model
    ReferenceOrbit ref
    const OwnOrbit* orbit
    Journal* journal
    ChaserCache* cache  # This may be NULL.
    int bank_budget  # The Gaussian-sum bank may spend this many units of work in this cycle (hypothesis.pxd).
    bint viewed  # `view` is for the present time, and for a state close enough to reuse its Jacobian.
    View view


cdef inline void prepare(Workspace* work, CameraFilter* filter, const Context* context) noexcept nogil:
    cdef const GravityTerms* gravity = context.gravity
    cdef const Vehicle* vehicle = context.vehicle
    cdef double j2 = oblateness(context.settings)
    cdef Series series = Series(&gravity.terms[0], 0 if filter.sense else gravity.count, 0)
    work.ref = ReferenceOrbit(context.settings, filter.chaser,
                              Theory(j2, True, j2 != 0, filter.sense, series),
                              filter.epoch_ns, filter.epoch_rate, gravity.epoch_ns, filter.elliptic,
                              rotate(inverse(mount_of(vehicle, CAMERA_AXES)), vehicle.camera_position))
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


cdef inline void note_divergence(CameraFilter* filter) noexcept nogil:
    """A filter that keeps diverging has a faulty input, and can converge falsely in between. So each
    divergence after the first adds an orbit to the time that it must then run before it is steered by."""
    cdef double probation_s = filter.divergences * 2 * PI / filter.epoch_rate
    filter.probation_end_ns = filter.estimate.time_ns + nanoseconds(probation_s)
    filter.divergences = min(filter.divergences + 1, <int>LONGEST_PROBATION_ORBITS)


cdef inline void end_probation(CameraFilter* filter) noexcept nogil:
    filter.divergences = filter.probation_end_ns = 0


cdef inline void give_up(Workspace* work) noexcept nogil:
    """Stop the filter and report it. The next bearing starts it again."""
    stop(work.filter)
    note_event(work.journal, EVENT_FILTER_RESTARTED, 0)


cdef inline void choose_axes(Workspace* work, State chaser) noexcept nogil:
    """Choose the element set and the force model for a new estimate, from the chaser's orbit."""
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
    """Move the reference orbit and the estimate's time tag to `time_ns`. The cache is used only with Kaula's
    terms, which make the mean elements costly; all tracks that use those terms have the same axes."""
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
    """Return True, and report the event, if the model does not support the chaser's present orbit."""
    cdef double value = 0
    cdef int event = NO_OBJECTION if work.model.objection == NULL else work.model.objection(&work.ref, &value)
    if event != NO_OBJECTION:
        note_event(work.journal, event, value)
    return event != NO_OBJECTION


cdef inline Bearing in_own_axes(const Workspace* work, const Bearing* inertial) noexcept nogil:
    """Rotate a bearing into RTN. If it has no `up`, its elevation is measured in the orbit's plane."""
    cdef Frame frame = frame_of(work.ref.chaser.state)
    cdef Vec direction = into(&frame.axes, inertial.direction)
    cdef bint has_axes = dot(inertial.up, inertial.up) > 0
    cdef Vec up = into(&frame.axes, inertial.up) if has_axes else cross(direction, basis(2))
    cdef double variance = inertial.variance + frame_variance(work.orbit, work.ref.chaser.time_ns)
    return Bearing(direction, up, variance, inertial.range)
