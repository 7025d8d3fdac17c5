# Handles a manoeuvre of the target that burn_detector.pxd has found. The filter keeps its state, and adds the
# covariance of an unknown impulse. The orbit from before the burn is propagated alongside. Once the filter
# has converged again, a least-squares fit to the difference gives the burn's time and size.

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from fsw.core.health.divergence cimport is_settled
from fsw.core.health.journal cimport note_event
from fsw.core.math cimport PI, Axes, Innovation, Matrix, Step, Vec, accumulate, basis, begin_step, clear, copy
from fsw.core.math cimport cross, dot, inner, inverted, load, nanoseconds, norm, predict, scale, seconds
from fsw.core.math cimport square, variance_along
from fsw.core.orbit.gauss cimport Station, add_impulse_effect, station_at
from fsw.core.tracking.camera.ambiguity cimport drop_bank, widen_range
from fsw.core.tracking.camera.burn_detector cimport burn_offset, reset_detector
from fsw.core.tracking.camera.correction cimport scale_gradient
from fsw.core.tracking.camera.estimate cimport Estimate, View, add_relative_noise, add_velocity_noise
from fsw.core.tracking.camera.workspace cimport MOST_DETECTIONS, CameraFilter, TargetBurn, Workspace
from fsw.core.tracking.model cimport CAMERA_STATES, ReferenceOrbit, set_reference, turn_rate
from relnav_codec cimport EVENT_TARGET_BURN_AGE, EVENT_TARGET_BURN_SIZE, EVENT_TARGET_MANOEUVRED

cdef enum:
    TRIED_TIMES = 24  # The impulse is fitted at this many times, and the best fit is reported.
    SETTLING_ANGLES = 30  # The filter must have fused this many angles since the detection.

cdef extern from *:
    # The durations are orbit angles: time multiplied by the orbit rate.
    const double YOUNG_RAD "3.0"  # Detection begins this long after the filter's start,
    const double YOUNG_BANK_RAD "8.0"  # or this long if the bank is open.
    const double UNSEEN_RAD "0.15"  # Any burn takes at least this long to show in the bearings.
    const double HIDDEN_RAD "0.7"  # A burn along the line of sight may take this long.
    const double SETTLING_RAD "5.0"  # The filter needs bearings over this long to converge again.
    const double LARGEST_BURN "0.03"  # This caps the Δv along the line of sight, in orbit rate × range.


cdef inline void add_unknown_impulse(const View* view, double speed_sigma, double age_s,
                                     Estimate* estimate) noexcept nogil:
    """Add the covariance of an impulse `age_s` ago. Its time is as uncertain, which adds position noise."""
    cdef Matrix to_state = inverted(&view.jacobian)
    cdef double effect[6]
    cdef Step step
    cdef int axis
    begin_step(&step, estimate.factors.size)
    add_velocity_noise(&step, &to_state, square(speed_sigma), age_s)
    for axis in range(3):
        clear(effect, 6)
        effect[axis] = age_s
        add_relative_noise(&step, &to_state, 0.5 * square(speed_sigma), effect)
    predict(&estimate.factors, &step)


cdef inline void allow_for_target_burn(Workspace* work, double offset_rad, double rate) noexcept nogil:
    """Record a detection, and widen the covariance for an impulse that moved the bearing by `offset_rad`."""
    cdef CameraFilter* filter = work.filter
    cdef TargetBurn* burn = &filter.target_burn
    cdef int64_t now_ns = filter.estimate.time_ns
    cdef double distance = norm(load(work.view.relative))
    cdef double unseen_s = min(seconds(now_ns - filter.detector.quiet_ns), PI / rate)
    cdef double age_s = unseen_s + UNSEEN_RAD / rate
    # A burn across the line of sight shows at once. One along it shows only as the orbit rotates it.
    cdef double across = offset_rad * distance / max(0.5 * unseen_s, 0.5 * UNSEEN_RAD / rate)
    cdef double along = min(across / min(rate * age_s, 1.0), LARGEST_BURN * rate * distance)
    if burn.detected_ns == 0:
        copy(filter.estimate.state, burn.old_state, CAMERA_STATES)
        burn.chaser = filter.chaser
        burn.earliest_ns = now_ns - nanoseconds(unseen_s + HIDDEN_RAD / rate)
        burn.latest_ns = now_ns
        note_event(work.journal, EVENT_TARGET_MANOEUVRED, age_s)
    burn.detected_ns, burn.detections = now_ns, min(burn.detections + 1, <int>MOST_DETECTIONS)
    if burn.detections == MOST_DETECTIONS:
        return
    drop_bank(work)
    # The bearings fused since the burn have biased the range, so its change since then counts as error.
    widen_range(work, sqrt(square(filter.detector.quiet_sigma)
                           + square(filter.detector.quiet_range / distance - 1)))
    add_unknown_impulse(&work.view, 2 * max(across, along), age_s, &filter.estimate)
    filter.monitor.net_rejected_s = filter.chi_square = filter.components = 0


cdef inline void note_quiet(Workspace* work) noexcept nogil:
    """Save the range and its sigma while no burn shows, to fall back on after a detection."""
    cdef CameraFilter* filter = work.filter
    cdef double gradient[CAMERA_STATES]
    scale_gradient(&work.view, filter.estimate.state, gradient)
    filter.detector.quiet_range = norm(load(work.view.relative))
    filter.detector.quiet_sigma = filter.bank.bounds.sigma if filter.bank.open else sqrt(
        variance_along(&filter.estimate.factors, gradient))


cdef inline bint is_mature(const CameraFilter* filter) noexcept nogil:
    """Innovations are biased as by a burn while a filter is new, and in a bank after a chaser burn."""
    cdef int64_t since_ns = max(filter.epoch_ns, filter.burn_ns) if filter.bank.open else filter.epoch_ns
    cdef double age_rad = seconds(filter.estimate.time_ns - since_ns) * filter.epoch_rate
    return is_settled(&filter.monitor) and age_rad > (YOUNG_BANK_RAD if filter.bank.open else YOUNG_RAD)


cdef inline void detect_target_burn(Workspace* work, const Innovation* innovation,
                                    double shared) noexcept nogil:
    """Run the detector on the bearing that has just been tested, and allow for any burn that it finds.
    `shared` is the further variance in that bearing's weight."""
    cdef CameraFilter* filter = work.filter
    cdef int64_t now_ns = filter.estimate.time_ns
    if not work.model.needs_mean_elements or innovation.count < 2:
        return
    cdef double rate = turn_rate(&work.ref), offset_rad = 0
    if is_mature(filter):
        offset_rad = burn_offset(&filter.detector, innovation, shared, now_ns, rate)
    else:
        reset_detector(&filter.detector, now_ns)
    if offset_rad > 0 and filter.detector.quiet_range > 0:
        allow_for_target_burn(work, offset_rad, rate)
        reset_detector(&filter.detector, now_ns)
    if filter.detector.quiet_ns == now_ns or filter.detector.quiet_range == 0:
        note_quiet(work)


cdef inline void drop_scale(const double* state, double* change) noexcept nogil:
    """Remove from `change` its component along the state, which is a change of scale."""
    accumulate(change, -inner(state, change, 6) / inner(state, state, 6), state, 6)


cdef inline double fit_impulse(const Station* at, double age_s, const double* old, const double* change,
                               Vec* impulse) noexcept nogil:
    """Fit an impulse `age_s` ago to `change`, with the scale free. Return the sum of squares explained."""
    cdef double effects[3][6]
    cdef double normal[3][3]
    cdef double right[3]
    cdef int i, j
    for i in range(3):
        clear(effects[i], 6)
        add_impulse_effect(at, basis(i), age_s, effects[i])
        drop_scale(old, effects[i])
        right[i] = inner(effects[i], change, 6)
        for j in range(i + 1):
            normal[i][j] = normal[j][i] = inner(effects[i], effects[j], 6)
    cdef Axes m = Axes(load(normal[0]), load(normal[1]), load(normal[2]))
    cdef Vec b = load(right)
    impulse[0] = scale(1 / dot(cross(m.x, m.y), m.z),
                       Vec(dot(cross(m.y, m.z), b), dot(cross(m.z, m.x), b), dot(cross(m.x, m.y), b)))
    return dot(impulse[0], b)


cdef inline void report_target_burn(Workspace* work) noexcept nogil:
    """Fit an impulse at each trial time, and report the best one's size in m/s and its age in seconds."""
    cdef const TargetBurn* burn = &work.filter.target_burn
    cdef int64_t now_ns = work.ref.chaser.time_ns
    cdef double spacing_s = seconds(burn.latest_ns - burn.earliest_ns) / TRIED_TIMES
    cdef double change[6]
    cdef double best = 0, size = 0, best_age_s = 0, age_s, explained
    cdef Station at
    cdef Vec impulse
    cdef int k
    copy(work.filter.estimate.state, change, 6)
    accumulate(change, -1, burn.old_state, 6)
    for k in range(TRIED_TIMES):
        age_s = seconds(now_ns - burn.latest_ns) + (k + 0.5) * spacing_s
        at = station_at(&work.ref.chaser.mean, work.ref.theory.sense, -work.ref.epoch_rate * age_s)
        explained = fit_impulse(&at, age_s, burn.old_state, change, &impulse)
        if explained > best:
            best, size, best_age_s = explained, norm(impulse), age_s
    note_event(work.journal, EVENT_TARGET_BURN_SIZE, size)
    note_event(work.journal, EVENT_TARGET_BURN_AGE, best_age_s)


cdef inline void follow_target_burn(Workspace* work) noexcept nogil:
    """Propagate the pre-burn orbit in each major cycle, and report the burn once the filter converges."""
    cdef CameraFilter* filter = work.filter
    cdef TargetBurn* burn = &filter.target_burn
    cdef ReferenceOrbit earlier = work.ref
    cdef int64_t now_ns = filter.chaser.time_ns
    if burn.detected_ns == 0:
        return
    set_reference(&earlier, &burn.chaser)
    work.model.advance(&earlier, seconds(now_ns - burn.chaser.time_ns), burn.old_state, NULL)
    burn.chaser = filter.chaser
    if seconds(filter.monitor.fused_ns - burn.detected_ns) * filter.epoch_rate < SETTLING_RAD:
        return
    if filter.components >= SETTLING_ANGLES:
        if burn.earliest_ns and burn.detections < MOST_DETECTIONS:
            report_target_burn(work)
        burn.detected_ns = burn.detections = 0
