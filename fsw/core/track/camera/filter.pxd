# The life of a camera filter: its start, its way through time, its bearings and manoeuvres, its refits.

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t

from fsw.core.health.divergence cimport START_AFRESH, WIDEN, Advice, Monitor, new_monitor, watch
from fsw.core.health.journal cimport Journal, note_event, note_sample, note_test
from fsw.core.math.elementary cimport nanoseconds, seconds, square
from fsw.core.math.matrix cimport accumulate, clear, copy, inner, inverted
from fsw.core.math.ud cimport ACCEPTED, Factors, Innovation, Measurement, Step, add_noise, append_state
from fsw.core.math.ud cimport begin_step, change_basis, copy_factors, factorise, fuse, map_covariance, predict
from fsw.core.math.ud cimport variance_along
from fsw.core.math.vector cimport Vec, add_scaled, basis, cross, dot, into, load, norm, scale, store
from fsw.core.orbit.earth cimport MAX_COAST_S, mean_motion
from fsw.core.orbit.elements cimport semi_major_axis
from fsw.core.orbit.frames cimport ALONG, Frame, frame_of
from fsw.core.orbit.kaula cimport Series
from fsw.core.orbit.mean cimport Theory
from fsw.core.own.orbit cimport GravityTerms, OwnOrbit, frame_variance, oblateness, own_state
from fsw.core.track.camera.buffer cimport append, close_window, close_window_if_due, keep_bearing
from fsw.core.track.camera.correction cimport correct, in_ratios, scale_gradient
from fsw.core.track.camera.estimate cimport LONGEST_STEP_S, Estimate, View, fill_burn, fill_step, is_healthy
from fsw.core.track.camera.estimate cimport measure, view_state, widen
from fsw.core.track.camera.fit cimport Fit, begin_buffering, work_on_fit
from fsw.core.track.camera.margins cimport add_range_margin, add_unmapped
from fsw.core.track.camera.rival cimport absorb_rival, cover_rival
from fsw.core.track.catalogue cimport model_for
from fsw.core.track.context cimport Context
from fsw.core.track.model cimport AZIMUTH_BIAS, CAMERA_STATES, DRAG, ELEVATION_BIAS, NO_OBJECTION, Chaser
from fsw.core.track.model cimport Model, ReferenceOrbit, locate, place
from fsw.core.track.observations cimport Bearing
from fsw.core.track.solution cimport Solution, validate
from relnav_codec cimport EVENT_COVARIANCE_RESET, EVENT_FILTER_REFITTED, EVENT_FILTER_RESTARTED
from relnav_codec cimport EVENT_FILTER_STARTED, OUTCOME_UNUSABLE, Settings

cdef extern from *:
    # The prior of a range that nobody has guessed: far along the track, but not far off it. It is linear
    # in range, so it reaches down to zero.
    const double UNKNOWN_RANGE_M "40e3"
    const double UNKNOWN_OFF_TRACK_M "2e3"
    const double UNKNOWN_RANGE_SIGMA "4.0"
    # These priors, as shares of the range, are only wide enough to leave the next samples in charge.
    const double FIRST_ECHO_SIGMA "0.1"
    const double FIRST_LATERAL_SIGMA "0.02"
    const double DIVERGED_LATERAL_SIGMA "0.1"
    const double DIVERGED_RANGE_SIGMA "0.5"


cdef struct CameraFilter:
    Estimate estimate  # No states until the filter has started.
    Chaser chaser  # At the estimate's time.
    int64_t settled_ns  # Process noise has been added up to here.
    int64_t epoch_ns
    double epoch_rate
    Monitor monitor
    bint distrusts_guess  # After a divergence the first guess of the range is out of date.
    int64_t burn_ns
    Vec burn
    Fit fit


cdef struct Workspace:
    # A filter with all that it works with during one call.
    CameraFilter* filter
    Model model
    ReferenceOrbit ref
    const OwnOrbit* orbit
    Journal* journal
    bint viewed  # `view` is of the present time, and of a state that is near enough to share its Jacobian.
    View view


cdef inline void prepare(Workspace* work, CameraFilter* filter, const Context* context) noexcept nogil:
    cdef const GravityTerms* gravity = context.gravity
    cdef double j2 = oblateness(context.settings)
    cdef Theory theory = Theory(j2, True, j2 != 0, Series(&gravity.terms[0], gravity.count, 0))
    work.ref = ReferenceOrbit(
        context.settings, filter.chaser, theory, filter.epoch_ns, filter.epoch_rate, gravity.epoch_ns)
    place(&work.ref, &filter.chaser)
    work.filter, work.model = filter, model_for(<int>context.settings.filter)
    work.orbit, work.journal, work.viewed = context.orbit, context.journal, False


cdef inline bint is_running(const CameraFilter* filter) noexcept nogil:
    return filter.estimate.factors.size > 0


cdef inline void stop(CameraFilter* filter) noexcept nogil:
    filter.estimate.factors.size = 0
    filter.fit.buffer.open = False


cdef inline void give_up(Workspace* work) noexcept nogil:
    stop(work.filter)
    note_event(work.journal, EVENT_FILTER_RESTARTED, 0)


cdef inline void follow_chaser(Workspace* work, int64_t time_ns) noexcept nogil:
    locate(&work.model, &work.ref, time_ns, own_state(work.orbit, work.ref.settings, time_ns))
    work.filter.chaser = work.ref.chaser
    work.filter.estimate.time_ns = time_ns
    work.viewed = False


cdef inline bint is_refused(Workspace* work) noexcept nogil:
    cdef double value = 0
    cdef int event = NO_OBJECTION if work.model.objection == NULL else work.model.objection(&work.ref, &value)
    if event != NO_OBJECTION:
        note_event(work.journal, event, value)
    return event != NO_OBJECTION


cdef inline bint begin(Workspace* work, int64_t time_ns) noexcept nogil:
    """Set the epoch of a new estimate. False if the model refuses the orbit."""
    cdef CameraFilter* filter = work.filter
    stop(filter)
    follow_chaser(work, time_ns)
    filter.epoch_ns = filter.settled_ns = work.ref.epoch_ns = time_ns
    filter.epoch_rate = work.ref.epoch_rate = mean_motion(semi_major_axis(filter.chaser.state))
    filter.monitor = new_monitor(time_ns, False)
    filter.burn_ns, filter.fit.rival.credit = 0, 0
    clear(filter.estimate.state, CAMERA_STATES)
    return not is_refused(work)


cdef inline void buffer_from_here(Workspace* work) noexcept nogil:
    if work.model.nonlinear and work.ref.settings.fit_window_s > 0:
        begin_buffering(&work.filter.fit, &work.ref, &work.filter.estimate)


cdef inline void launch(Workspace* work, const View* view) noexcept nogil:
    """Add the optional states to six that are ready."""
    cdef const Settings* settings = work.ref.settings
    cdef Factors* factors = &work.filter.estimate.factors
    cdef double drag = settings.drag_sigma_mps2 if work.model.has_drag else 0
    if drag > 0 or settings.camera_bias_rad > 0:
        append_state(factors, square(drag))
        append_state(factors, square(settings.camera_bias_rad))
        append_state(factors, square(settings.camera_bias_rad))
    buffer_from_here(work)
    note_event(work.journal, EVENT_FILTER_STARTED, norm(load(view.relative)))


cdef inline void start_from_state(Workspace* work, int64_t time_ns, const double* relative,
                                  const double* covariance) noexcept nogil:
    cdef Estimate* estimate = &work.filter.estimate
    cdef View view
    if not begin(work, time_ns):
        return
    factorise(covariance, 6, &estimate.factors)
    work.model.from_relative(&work.ref, relative, estimate.state)
    view_state(&work.model, &work.ref, estimate.state, &view)
    view.jacobian = inverted(&view.jacobian)
    change_basis(&estimate.factors, 0, &view.jacobian)
    launch(work, &view)


cdef inline Bearing in_own_axes(const Workspace* work, const Bearing* inertial) noexcept nogil:
    """A bearing with no camera axes gets those of a camera that is level with the orbit."""
    cdef Frame frame = frame_of(work.ref.chaser.state)
    cdef Vec direction = into(&frame.axes, inertial.direction)
    cdef bint has_axes = dot(inertial.up, inertial.up) > 0
    cdef Vec up = into(&frame.axes, inertial.up) if has_axes else cross(direction, basis(2))
    cdef double variance = inertial.variance + frame_variance(work.orbit, work.ref.chaser.time_ns)
    return Bearing(direction, up, variance, inertial.range)


cdef inline void start_from_bearing(Workspace* work, int64_t time_ns, const Bearing* inertial) noexcept nogil:
    cdef const Settings* settings = work.ref.settings
    cdef Estimate* estimate = &work.filter.estimate
    cdef View view
    cdef int _
    if not begin(work, time_ns):
        return
    cdef Bearing bearing = in_own_axes(work, inertial)
    cdef double off_track = norm(cross(bearing.direction, basis(ALONG)))
    cdef double distance = 1 / max(1 / UNKNOWN_RANGE_M, off_track / UNKNOWN_OFF_TRACK_M)
    cdef double sigma = UNKNOWN_RANGE_SIGMA
    if inertial.range > 0:
        distance, sigma = inertial.range, FIRST_ECHO_SIGMA
    elif settings.range_guess_m > 0 and not work.filter.distrusts_guess:
        distance, sigma = settings.range_guess_m, settings.range_guess_sigma
    clear(view.relative, 6)
    store(scale(distance, bearing.direction), view.relative)
    work.model.from_relative(&work.ref, view.relative, estimate.state)
    view_state(&work.model, &work.ref, estimate.state, &view)
    for _ in range(6):
        append_state(&estimate.factors, 0)
    widen(&view, work.ref.epoch_rate, FIRST_LATERAL_SIGMA + 5 * sqrt(bearing.variance), sigma,
          &estimate.factors)
    launch(work, &view)


cdef inline void move_to(Workspace* work, int64_t time_ns) noexcept nogil:
    """Forwards or backwards. Time that is crossed again adds no noise again."""
    cdef CameraFilter* filter = work.filter
    cdef Estimate* estimate = &filter.estimate
    cdef int64_t longest = nanoseconds(LONGEST_STEP_S), goal
    cdef bint noisy
    cdef Step step
    if fabs(seconds(time_ns - estimate.time_ns)) > MAX_COAST_S:
        give_up(work)
        return
    while estimate.time_ns != time_ns:
        goal = min(max(time_ns, estimate.time_ns - longest), estimate.time_ns + longest)
        if estimate.time_ns < filter.settled_ns:
            goal = min(goal, filter.settled_ns)
        noisy = goal > filter.settled_ns
        fill_step(&work.model, &work.ref, seconds(goal - estimate.time_ns), noisy, estimate, &step)
        predict(&estimate.factors, &step)
        filter.settled_ns = max(filter.settled_ns, goal)
        follow_chaser(work, goal)


cdef inline void update_with(Workspace* work, const Bearing* bearing, double gate_sigmas,
                             Innovation* innovation) noexcept nogil:
    """The first update may be linearised again about its own result, since its prior can be far off."""
    cdef Estimate* estimate = &work.filter.estimate
    cdef int passes = 1 if work.filter.monitor.fused else <int>work.ref.settings.first_update_passes
    cdef double before_burn_s = min(seconds(estimate.time_ns - work.filter.burn_ns), 0.0)
    cdef View* view = &work.view
    cdef double about[CAMERA_STATES]
    cdef double correction[CAMERA_STATES]
    cdef Factors prior
    cdef Measurement measurement
    cdef int attempt
    copy(estimate.state, about, CAMERA_STATES)
    copy_factors(&estimate.factors, &prior)
    for attempt in range(passes):
        view_state(&work.model, &work.ref, about, view)
        if before_burn_s < 0:  # The state has come back through the last burn as if it had coasted.
            store(add_scaled(load(view.relative), before_burn_s, work.filter.burn), view.relative)
        measure(view, about, bearing, work.ref.settings, &measurement)
        copy(estimate.state, correction, CAMERA_STATES)
        accumulate(correction, -1, about, CAMERA_STATES)
        if attempt:
            copy_factors(&prior, &estimate.factors)
        if not fuse(&estimate.factors, &measurement, gate_sigmas, correction, innovation):
            return
        if attempt < passes - 1:
            accumulate(about, 1, correction, CAMERA_STATES)
    copy(about, estimate.state, CAMERA_STATES)
    correct(&work.model, &work.ref, view, correction, estimate)
    cdef double size_squared = inner(about, about, 6)
    work.filter.fit.growth_squared *= inner(estimate.state, estimate.state, 6) / size_squared
    work.viewed = work.model.proportional and inner(correction, correction, 6) < 1e-4 * size_squared


cdef inline void act_on_advice(Workspace* work, Advice advice) noexcept nogil:
    if advice == WIDEN:
        widen(&work.view, work.ref.epoch_rate, DIVERGED_LATERAL_SIGMA, DIVERGED_RANGE_SIGMA,
              &work.filter.estimate.factors)
        buffer_from_here(work)
        note_event(work.journal, EVENT_COVARIANCE_RESET, 0)
    elif advice == START_AFRESH:
        work.filter.distrusts_guess |= work.filter.monitor.widened
        give_up(work)


cdef inline void apply_bearing(Workspace* work, int sensor, int64_t time_ns, const Bearing* inertial,
                               double gate_sigmas) noexcept nogil:
    cdef CameraFilter* filter = work.filter
    cdef Innovation innovation
    if is_running(filter):
        move_to(work, time_ns)
    if not is_running(filter):
        start_from_bearing(work, time_ns, inertial)
    if not is_running(filter):
        note_sample(work.journal, sensor, time_ns, OUTCOME_UNUSABLE)
        return
    cdef Bearing bearing = in_own_axes(work, inertial)
    update_with(work, &bearing, gate_sigmas, &innovation)
    note_test(work.journal, sensor, time_ns, &innovation)
    cdef bint fused = innovation.result == ACCEPTED
    close_window_if_due(&filter.fit.buffer, &work.model, &work.ref, work.orbit)
    if fused and filter.fit.buffer.open and time_ns >= filter.burn_ns:
        keep_bearing(&filter.fit.buffer, &work.model, &work.ref, &work.view, &filter.estimate, &bearing)
    act_on_advice(work, watch(&filter.monitor, work.ref.settings, time_ns, fused))


cdef inline void jump(Workspace* work, Vec delta_v, double variance) noexcept nogil:
    cdef Estimate* estimate = &work.filter.estimate
    cdef double change[6]
    cdef double gradient[CAMERA_STATES]
    cdef View view
    cdef Step step
    copy(estimate.state, change, 6)
    fill_burn(&work.model, &work.ref, delta_v, variance, estimate, &step)
    if in_ratios(&work.model, &work.ref):
        # In ratios the jump goes as 1 / range. Its second-order term is noise while the range is vague.
        accumulate(change, -1, estimate.state, 6)
        view_state(&work.model, &work.ref, estimate.state, &view)
        scale_gradient(&view, estimate.state, gradient)
        copy(change, add_noise(&step, 3 * square(variance_along(&estimate.factors, gradient))), 6)
    predict(&estimate.factors, &step)


cdef inline void apply_impulse(Workspace* work, int64_t time_ns, Vec delta_v, double variance) noexcept nogil:
    cdef CameraFilter* filter = work.filter
    if is_running(filter):
        move_to(work, time_ns)
    if not is_running(filter):
        return
    follow_chaser(work, time_ns)  # The own orbit holds the impulse by now.
    if filter.fit.buffer.open:
        close_window(&filter.fit.buffer, &work.model, &work.ref, work.orbit)
        append(&filter.fit.buffer, &filter.chaser, delta_v, Vec(0, 0, 0), variance, True)
    jump(work, delta_v, variance)
    filter.burn_ns, filter.burn = time_ns, delta_v


cdef inline void change_terms(Workspace* work) noexcept nogil:
    """Another table of periodic terms gives the mean elements another meaning, by about a part in 10,000."""
    cdef Estimate* estimate = &work.filter.estimate
    cdef Step step
    cdef int i
    if not (is_running(work.filter) and work.model.needs_mean_elements):
        return
    follow_chaser(work, estimate.time_ns)
    begin_step(&step, estimate.factors.size)
    for i in range(6):
        add_noise(&step, square(1e-4) * inner(estimate.state, estimate.state, 6))[i] = 1
    predict(&estimate.factors, &step)
    buffer_from_here(work)


cdef inline bint refit(Workspace* work) noexcept nogil:
    """Give the fit its share of this cycle, and take over its result if it has one."""
    cdef CameraFilter* filter = work.filter
    cdef Estimate result
    close_window_if_due(&filter.fit.buffer, &work.model, &work.ref, work.orbit)
    if not work_on_fit(&filter.fit, &work.model, &work.ref, work.orbit, &filter.estimate, &result):
        return False
    if seconds(filter.estimate.time_ns - result.time_ns) > MAX_COAST_S:
        return False
    filter.estimate = result
    filter.settled_ns = result.time_ns
    filter.chaser = filter.fit.chaser
    place(&work.ref, &filter.chaser)
    work.viewed = False
    return True


cdef inline void describe(Workspace* work, Solution* solution) noexcept nogil:
    cdef const Estimate* estimate = &work.filter.estimate
    work.model.to_relative(&work.ref, estimate.state, solution.state,
                           NULL if work.viewed else &work.view.jacobian)
    map_covariance(&estimate.factors, 0, &work.view.jacobian, solution.covariance)
    add_unmapped(&work.model, &work.ref, solution)
    if work.model.needs_mean_elements:
        add_range_margin(solution)
        copy(estimate.state, solution.elements, 6)
        solution.chaser_mean = work.filter.chaser.mean
    cover_rival(&work.filter.fit.rival, &work.model, &work.ref, estimate.state, solution)
    solution.filter = <int>work.ref.settings.filter
    solution.age_s = seconds(estimate.time_ns - work.filter.monitor.fused_ns)
    solution.camera_bias_rad[0] = estimate.state[AZIMUTH_BIAS]
    solution.camera_bias_rad[1] = estimate.state[ELEVATION_BIAS]
    solution.drag_mps2 = estimate.state[DRAG]
    solution.time_ns = estimate.time_ns
    validate(solution)


cdef inline void conclude(Workspace* work, int64_t now_ns, Solution* solution) noexcept nogil:
    """End a major cycle: bring the estimate to the present and describe it."""
    cdef Fit* fit = &work.filter.fit
    solution.valid = False
    if is_running(work.filter):
        move_to(work, now_ns)
    if not is_running(work.filter):
        return
    cdef bint refitted = refit(work)
    move_to(work, now_ns)
    if not fit.buffer.open and absorb_rival(&fit.rival, &work.model, &work.ref, &work.filter.estimate):
        buffer_from_here(work)
    describe(work, solution)
    if not (solution.valid and is_healthy(&work.filter.estimate)) or is_refused(work):
        solution.valid = False
        give_up(work)
    elif refitted:
        note_event(work.journal, EVENT_FILTER_REFITTED, norm(load(solution.state)))
