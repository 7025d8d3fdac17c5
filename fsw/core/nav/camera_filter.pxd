# The life of a camera filter: its start, its way through time, its sightings and manoeuvres, its refits.

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t

from fsw.core.link.downlink cimport Downlink, raise_event, report, report_untested, single
from fsw.core.math.elementary cimport nanoseconds, seconds, square
from fsw.core.math.matrix cimport accumulate, clear, copy, inner, inverted
from fsw.core.math.ud cimport Factors, Innovation, Measurement, Step, add_noise, append_state, begin_step
from fsw.core.math.ud cimport change_basis, copy_factors, factorise, fuse, map_covariance
from fsw.core.math.ud cimport predict, variance_along
from fsw.core.math.vector cimport Vec, add_scaled, basis, cross, dot, into, load, norm, scale, store
from fsw.core.nav.buffer cimport append, close_window, close_window_if_due, keep_sighting
from fsw.core.nav.catalogue cimport model_for
from fsw.core.nav.correction cimport correct, in_ratios, scale_gradient
from fsw.core.nav.estimate cimport *
from fsw.core.nav.fit cimport Fit, begin_buffering, work_on_fit
from fsw.core.nav.margins cimport add_range_margin, add_unmapped
from fsw.core.nav.model cimport *
from fsw.core.nav.monitor cimport START_AFRESH, WIDEN, Advice, Monitor, new_monitor, watch
from fsw.core.nav.own_orbit cimport OwnOrbit, frame_variance, own_state
from fsw.core.nav.rival cimport absorb_rival, cover_rival
from fsw.core.nav.solution cimport Solution, validate
from fsw.core.orbit.earth cimport MAX_COAST_S, mean_motion, oblateness
from fsw.core.orbit.elements cimport semi_major_axis
from fsw.core.orbit.frames cimport ALONG, Frame, frame_of
from fsw.core.orbit.kaula cimport Series, Term
from fsw.core.orbit.mean cimport Theory
from relnav_codec cimport *

cdef enum:
    MAX_TERMS = 112

cdef extern from *:
    # The prior of a range that nobody has guessed: far along the track, but not far off it. It is linear
    # in range, so it reaches down to zero.
    const double UNKNOWN_RANGE_M "40e3"
    const double UNKNOWN_OFF_TRACK_M "2e3"
    const double UNKNOWN_RANGE_SIGMA "4.0"


cdef struct CameraFilter:
    Estimate estimate  # No states until the filter has started.
    Chaser chaser  # At the estimate's time.
    int64_t settled_ns  # Process noise has been added up to here.
    int64_t epoch_ns
    double first_rate
    Monitor monitor
    bint distrusts_guess  # After a divergence the first guess of the range is out of date.
    int64_t burn_ns
    Vec burn
    Fit fit
    int64_t terms_epoch_ns
    int term_count
    Term terms[MAX_TERMS]


cdef struct Run:
    # A filter with all that it works with during one call.
    CameraFilter* filter
    Model model
    Scene scene
    const OwnOrbit* orbit
    Downlink* out
    bint viewed  # `view` is of the present time, and of a state that is near enough to share its Jacobian.
    View view


cdef inline Run prepare(CameraFilter* filter, const Settings* settings, const OwnOrbit* orbit,
                        Downlink* out) noexcept nogil:
    cdef double j2 = oblateness(settings)
    cdef Theory theory = Theory(j2, True, j2 != 0, Series(&filter.terms[0], filter.term_count, 0))
    cdef Scene scene = Scene(
        settings, filter.chaser, theory, filter.epoch_ns, filter.first_rate, filter.terms_epoch_ns)
    place(&scene, &filter.chaser)
    cdef Run run
    run.filter, run.model, run.scene = filter, model_for(<int>settings.filter), scene
    run.orbit, run.out, run.viewed = orbit, out, False
    return run


cdef inline bint is_running(const CameraFilter* filter) noexcept nogil:
    return filter.estimate.factors.size > 0


cdef inline void stop(CameraFilter* filter) noexcept nogil:
    filter.estimate.factors.size = 0
    filter.fit.buffer.open = False


cdef inline void give_up(Run* run) noexcept nogil:
    stop(run.filter)
    raise_event(run.out, EVENT_FILTER_RESTARTED, 0)


cdef inline void follow_chaser(Run* run, int64_t time_ns) noexcept nogil:
    locate(&run.model, &run.scene, time_ns, own_state(run.orbit, run.scene.settings, time_ns))
    run.filter.chaser = run.scene.chaser
    run.filter.estimate.time_ns = time_ns
    run.viewed = False


cdef inline bint is_refused(Run* run) noexcept nogil:
    cdef double value = 0
    cdef int event = NO_OBJECTION if run.model.objection == NULL else run.model.objection(&run.scene, &value)
    if event != NO_OBJECTION:
        raise_event(run.out, event, value)
    return event != NO_OBJECTION


cdef inline bint begin(Run* run, int64_t time_ns) noexcept nogil:
    """Set the epoch of a new estimate. False if the model refuses the orbit."""
    cdef CameraFilter* filter = run.filter
    stop(filter)
    follow_chaser(run, time_ns)
    filter.epoch_ns = filter.settled_ns = run.scene.epoch_ns = time_ns
    filter.first_rate = run.scene.first_rate = mean_motion(semi_major_axis(filter.chaser.state))
    filter.monitor = new_monitor(time_ns, False)
    filter.burn_ns, filter.fit.rival.credit = 0, 0
    clear(filter.estimate.state, CAMERA_STATES)
    return not is_refused(run)


cdef inline void buffer_from_here(Run* run) noexcept nogil:
    if run.model.nonlinear and run.scene.settings.fit_window_s > 0:
        begin_buffering(&run.filter.fit, &run.scene, &run.filter.estimate)


cdef inline void launch(Run* run, const View* view) noexcept nogil:
    """Add the optional states to six that are ready."""
    cdef const Settings* settings = run.scene.settings
    cdef Factors* factors = &run.filter.estimate.factors
    cdef double drag = settings.drag_sigma_mps2 if run.model.has_drag else 0
    if drag > 0 or settings.camera_bias_rad > 0:
        append_state(factors, square(drag))
        append_state(factors, square(settings.camera_bias_rad))
        append_state(factors, square(settings.camera_bias_rad))
    buffer_from_here(run)
    raise_event(run.out, EVENT_FILTER_STARTED, norm(load(view.relative)))


cdef inline void start_from_state(Run* run, int64_t time_ns, const FirstStatePacket* first) noexcept nogil:
    cdef Estimate* estimate = &run.filter.estimate
    cdef View view
    if not begin(run, time_ns):
        return
    factorise(first.covariance, 6, &estimate.factors)
    run.model.from_relative(&run.scene, first.state, estimate.state)
    view_state(&run.model, &run.scene, estimate.state, &view)
    view.jacobian = inverted(&view.jacobian)
    change_basis(&estimate.factors, 0, &view.jacobian)
    launch(run, &view)


cdef inline Sighting in_own_axes(const Run* run, const Sighting* inertial) noexcept nogil:
    """A bearing with no camera axes gets those of a camera that is level with the orbit."""
    cdef Frame frame = frame_of(run.scene.chaser.state)
    cdef Vec direction = into(&frame.axes, inertial.direction)
    cdef bint has_axes = dot(inertial.up, inertial.up) > 0
    cdef Vec up = into(&frame.axes, inertial.up) if has_axes else cross(direction, basis(2))
    cdef double variance = inertial.variance + frame_variance(run.orbit, run.scene.chaser.time_ns)
    return Sighting(direction, up, variance, inertial.range)


cdef inline void start_from_sighting(Run* run, int64_t time_ns, const Sighting* inertial) noexcept nogil:
    cdef const Settings* settings = run.scene.settings
    cdef Estimate* estimate = &run.filter.estimate
    cdef View view
    cdef int _
    if not begin(run, time_ns):
        return
    cdef Sighting sighting = in_own_axes(run, inertial)
    cdef double off_track = norm(cross(sighting.direction, basis(ALONG)))
    cdef double distance = 1 / max(1 / UNKNOWN_RANGE_M, off_track / UNKNOWN_OFF_TRACK_M)
    cdef double sigma = UNKNOWN_RANGE_SIGMA
    if inertial.range > 0:
        distance, sigma = inertial.range, 0.1
    elif settings.range_guess_m > 0 and not run.filter.distrusts_guess:
        distance, sigma = settings.range_guess_m, settings.range_guess_sigma
    clear(view.relative, 6)
    store(scale(distance, sighting.direction), view.relative)
    run.model.from_relative(&run.scene, view.relative, estimate.state)
    view_state(&run.model, &run.scene, estimate.state, &view)
    for _ in range(6):
        append_state(&estimate.factors, 0)
    widen(&view, run.scene.first_rate, 0.02 + 5 * sqrt(sighting.variance), sigma, &estimate.factors)
    launch(run, &view)


cdef inline void move_to(Run* run, int64_t time_ns) noexcept nogil:
    """Forwards or backwards. Time that is crossed again adds no noise again."""
    cdef CameraFilter* filter = run.filter
    cdef Estimate* estimate = &filter.estimate
    cdef int64_t longest = nanoseconds(LONGEST_STEP_S), goal
    cdef bint noisy
    cdef Step step
    if fabs(seconds(time_ns - estimate.time_ns)) > MAX_COAST_S:
        give_up(run)
        return
    while estimate.time_ns != time_ns:
        goal = min(max(time_ns, estimate.time_ns - longest), estimate.time_ns + longest)
        if estimate.time_ns < filter.settled_ns:
            goal = min(goal, filter.settled_ns)
        noisy = goal > filter.settled_ns
        fill_step(&run.model, &run.scene, seconds(goal - estimate.time_ns), noisy, estimate, &step)
        predict(&estimate.factors, &step)
        filter.settled_ns = max(filter.settled_ns, goal)
        follow_chaser(run, goal)


cdef inline void update_with(Run* run, const Sighting* sighting, double gate_sigmas,
                             Innovation* innovation) noexcept nogil:
    """The first update may be linearised again about its own result, since its prior can be far off."""
    cdef Estimate* estimate = &run.filter.estimate
    cdef int passes = 1 if run.filter.monitor.fused else <int>run.scene.settings.first_update_passes
    cdef double before_burn_s = min(seconds(estimate.time_ns - run.filter.burn_ns), 0.0)
    cdef View* view = &run.view
    cdef double about[CAMERA_STATES]
    cdef double correction[CAMERA_STATES]
    cdef Factors prior
    cdef Measurement measurement
    cdef int attempt
    copy(estimate.state, about, CAMERA_STATES)
    copy_factors(&estimate.factors, &prior)
    for attempt in range(passes):
        view_state(&run.model, &run.scene, about, view)
        if before_burn_s < 0:  # The state has come back through the last burn as if it had coasted.
            store(add_scaled(load(view.relative), before_burn_s, run.filter.burn), view.relative)
        measure(view, about, sighting, run.scene.settings, &measurement)
        copy(estimate.state, correction, CAMERA_STATES)
        accumulate(correction, -1, about, CAMERA_STATES)
        if attempt:
            copy_factors(&prior, &estimate.factors)
        if fuse(&estimate.factors, &measurement, gate_sigmas, correction, innovation) != OUTCOME_FUSED:
            return
        if attempt < passes - 1:
            accumulate(about, 1, correction, CAMERA_STATES)
    copy(about, estimate.state, CAMERA_STATES)
    correct(&run.model, &run.scene, view, correction, estimate)
    cdef double size_squared = inner(about, about, 6)
    run.filter.fit.growth_squared *= inner(estimate.state, estimate.state, 6) / size_squared
    run.viewed = run.model.proportional and inner(correction, correction, 6) < 1e-4 * size_squared


cdef inline void heed(Run* run, Advice advice) noexcept nogil:
    if advice == WIDEN:
        widen(&run.view, run.scene.first_rate, 0.1, 0.5, &run.filter.estimate.factors)
        buffer_from_here(run)
        raise_event(run.out, EVENT_COVARIANCE_RESET, 0)
    elif advice == START_AFRESH:
        run.filter.distrusts_guess |= run.filter.monitor.widened
        give_up(run)


cdef inline void apply_sighting(Run* run, int sensor, int64_t time_ns, const Sighting* inertial,
                                double gate_sigmas) noexcept nogil:
    cdef CameraFilter* filter = run.filter
    cdef Innovation innovation
    if is_running(filter):
        move_to(run, time_ns)
    if not is_running(filter):
        start_from_sighting(run, time_ns, inertial)
    if not is_running(filter):
        report_untested(run.out, sensor, time_ns, OUTCOME_UNUSABLE)
        return
    cdef Sighting sighting = in_own_axes(run, inertial)
    update_with(run, &sighting, gate_sigmas, &innovation)
    report(run.out, sensor, time_ns, &innovation)
    cdef bint fused = innovation.outcome == OUTCOME_FUSED
    close_window_if_due(&filter.fit.buffer, &run.model, &run.scene, run.orbit)
    if fused and filter.fit.buffer.open and time_ns >= filter.burn_ns:
        keep_sighting(&filter.fit.buffer, &run.model, &run.scene, &run.view, &filter.estimate, &sighting)
    heed(run, watch(&filter.monitor, run.scene.settings, time_ns, fused))


cdef inline void jump(Run* run, Vec delta_v, double variance) noexcept nogil:
    cdef Estimate* estimate = &run.filter.estimate
    cdef double change[6]
    cdef double gradient[CAMERA_STATES]
    cdef View view
    cdef Step step
    copy(estimate.state, change, 6)
    fill_burn(&run.model, &run.scene, delta_v, variance, estimate, &step)
    if in_ratios(&run.model, &run.scene):
        # In ratios the jump goes as 1 / range. Its second-order term is noise while the range is vague.
        accumulate(change, -1, estimate.state, 6)
        view_state(&run.model, &run.scene, estimate.state, &view)
        scale_gradient(&view, estimate.state, gradient)
        copy(change, add_noise(&step, 3 * square(variance_along(&estimate.factors, gradient))), 6)
    predict(&estimate.factors, &step)


cdef inline void apply_manoeuvre(Run* run, int64_t time_ns, Vec delta_v, double variance) noexcept nogil:
    cdef CameraFilter* filter = run.filter
    if is_running(filter):
        move_to(run, time_ns)
    if not is_running(filter):
        return
    follow_chaser(run, time_ns)  # The own orbit holds the impulse by now.
    if filter.fit.buffer.open:
        close_window(&filter.fit.buffer, &run.model, &run.scene, run.orbit)
        append(&filter.fit.buffer, &filter.chaser, delta_v, Vec(0, 0, 0), variance, True)
    jump(run, delta_v, variance)
    filter.burn_ns, filter.burn = time_ns, delta_v


cdef inline void change_terms(Run* run) noexcept nogil:
    """Another table of periodic terms gives the mean elements another meaning, by about a part in 10,000."""
    cdef Estimate* estimate = &run.filter.estimate
    cdef Step step
    cdef int i
    if not (is_running(run.filter) and run.model.needs_mean_elements):
        return
    follow_chaser(run, estimate.time_ns)
    begin_step(&step, estimate.factors.size)
    for i in range(6):
        add_noise(&step, square(1e-4) * inner(estimate.state, estimate.state, 6))[i] = 1
    predict(&estimate.factors, &step)
    buffer_from_here(run)


cdef inline bint refit(Run* run) noexcept nogil:
    """Give the fit its share of this cycle, and take over its result if it has one."""
    cdef CameraFilter* filter = run.filter
    cdef Estimate result
    close_window_if_due(&filter.fit.buffer, &run.model, &run.scene, run.orbit)
    if not work_on_fit(&filter.fit, &run.model, &run.scene, run.orbit, &filter.estimate, &result):
        return False
    if seconds(filter.estimate.time_ns - result.time_ns) > MAX_COAST_S:
        return False
    filter.estimate = result
    filter.settled_ns = result.time_ns
    filter.chaser = filter.fit.chaser
    place(&run.scene, &filter.chaser)
    run.viewed = False
    return True


cdef inline void describe(Run* run, Solution* solution) noexcept nogil:
    cdef const Estimate* estimate = &run.filter.estimate
    cdef NavigationPacket* fields = &solution.fields
    run.model.to_relative(&run.scene, estimate.state, fields.state,
                          NULL if run.viewed else &run.view.jacobian)
    map_covariance(&estimate.factors, 0, &run.view.jacobian, fields.covariance)
    add_unmapped(&run.model, &run.scene, fields)
    if run.model.needs_mean_elements:
        add_range_margin(fields)
    cover_rival(&run.filter.fit.rival, &run.model, &run.scene, estimate.state, fields)
    fields.filter = <int>run.scene.settings.filter
    fields.age_s = seconds(estimate.time_ns - run.filter.monitor.fused_ns)
    fields.camera_bias_rad[0] = single(estimate.state[AZIMUTH_BIAS])
    fields.camera_bias_rad[1] = single(estimate.state[ELEVATION_BIAS])
    fields.drag_mps2 = single(estimate.state[DRAG])
    solution.time_ns = estimate.time_ns
    validate(solution)


cdef inline void conclude(Run* run, int64_t now_ns, Solution* solution) noexcept nogil:
    """End a major cycle: bring the estimate to the present and describe it."""
    cdef Fit* fit = &run.filter.fit
    solution.valid = False
    if is_running(run.filter):
        move_to(run, now_ns)
    if not is_running(run.filter):
        return
    cdef bint refitted = refit(run)
    move_to(run, now_ns)
    if not fit.buffer.open and absorb_rival(&fit.rival, &run.model, &run.scene, &run.filter.estimate):
        buffer_from_here(run)
    describe(run, solution)
    if not (solution.valid and is_healthy(&run.filter.estimate)) or is_refused(run):
        solution.valid = False
        give_up(run)
    elif refitted:
        raise_event(run.out, EVENT_FILTER_REFITTED, norm(load(solution.fields.state)))
