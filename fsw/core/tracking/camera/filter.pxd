# Runs one target's camera filter: propagates the EKF, gates and fuses bearings, applies chaser impulses and
# acts on divergence. While the Gaussian-sum bank is open, it also queues the same data for the bank, and
# replaces the EKF's estimate with the merged hypotheses whenever they have caught up.

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t

from fsw.core.health.divergence cimport CARRY_ON, START_AFRESH, WIDEN, Advice, check_divergence, is_settled
from fsw.core.health.journal cimport note_event, note_sample, note_test
from fsw.core.math cimport ACCEPTED, Factors, Innovation, Measurement, Vec, accumulate, add_scaled
from fsw.core.math cimport add_variance, clear, copy, copy_factors, inner, load, nanoseconds, seconds, square
from fsw.core.math cimport store
from fsw.core.orbit.earth cimport MAX_COAST_S
from fsw.core.tracking.camera.ambiguity cimport can_close_bank, drop_bank, open_bank_if_uncertain
from fsw.core.tracking.camera.bank cimport NEAREST_PRIOR_M, Bank, bounds_of, has_diffused, has_work
from fsw.core.tracking.camera.bank cimport work_on_bank
from fsw.core.tracking.camera.body_offset cimport part_variance
from fsw.core.tracking.camera.correction cimport LINEAR, correct, in_ratios, jump, keep_range
from fsw.core.tracking.camera.correction cimport keep_range_positive, scale_of
from fsw.core.tracking.camera.description cimport describe
from fsw.core.tracking.camera.estimate cimport LONGEST_STEP_S, Estimate, View, advance_estimate, is_healthy
from fsw.core.tracking.camera.estimate cimport measure, view_state, widen
from fsw.core.tracking.camera.merge cimport merge
from fsw.core.tracking.camera.normal_points cimport COMMANDED_IMPULSE, IMPULSE, QUEUED_POINTS, Point
from fsw.core.tracking.camera.normal_points cimport bearing_of, close_window, keep_bearing, normal_point
from fsw.core.tracking.camera.normal_points cimport pass_time, push_event
from fsw.core.tracking.camera.posterior cimport Posterior, weigh
from fsw.core.tracking.camera.priors cimport adapt_swing, has_forces
from fsw.core.tracking.camera.start cimport start_from_bearing
from fsw.core.tracking.camera.target_burn cimport detect_target_burn, follow_target_burn
from fsw.core.tracking.camera.workspace cimport CameraFilter, Workspace, follow_chaser, give_up, in_own_axes
from fsw.core.tracking.camera.workspace cimport is_refused, is_running, note_divergence, set_chaser
from fsw.core.tracking.model cimport CAMERA_STATES, turn_rate
from fsw.core.tracking.observations cimport Bearing, Impulse
from fsw.core.tracking.solution cimport Solution
from fsw.core.tracking.target_size cimport body_variance, fuse_correlated, harmful_rate, has_size
from fsw.core.tracking.target_size cimport samples_alike
from relnav_codec cimport EVENT_COVARIANCE_RESET, EVENT_FILTER_REFITTED, OUTCOME_UNUSABLE, Settings

cdef extern from *:
    # After a divergence these sigmas, as fractions of the range, are added so that new bearings dominate.
    const double DIVERGED_LATERAL_SIGMA "0.1"
    const double DIVERGED_RANGE_SIGMA "0.5"
    const double CHI_SQUARE_MEMORY "256.0"  # The running χ² fades over this many bearings: 6 % accuracy.


cdef inline void move_to(Workspace* work, int64_t time_ns) noexcept nogil:
    """Propagate forwards or backwards. An interval that is crossed again adds no process noise again."""
    cdef CameraFilter* filter = work.filter
    cdef Estimate* estimate = &filter.estimate
    cdef int64_t longest = nanoseconds(LONGEST_STEP_S), goal
    cdef bint noisy
    if fabs(seconds(time_ns - estimate.time_ns)) > MAX_COAST_S:
        give_up(work)
        return
    while estimate.time_ns != time_ns:
        goal = min(max(time_ns, estimate.time_ns - longest), estimate.time_ns + longest)
        if estimate.time_ns < filter.noise_until_ns:
            goal = min(goal, filter.noise_until_ns)
        noisy = goal > filter.noise_until_ns
        advance_estimate(&work.model, &work.ref, seconds(goal - estimate.time_ns), noisy, estimate)
        filter.noise_until_ns = max(filter.noise_until_ns, goal)
        follow_chaser(work, goal)
        if filter.bank.open:
            pass_time(&filter.bank.points, &work.model, &work.ref, work.orbit)


cdef inline void constrain(Workspace* work, double* correction) noexcept nogil:
    """Adjust a correction for what is known besides the bearing: the force priors, and a positive range."""
    cdef CameraFilter* filter = work.filter
    cdef const Settings* settings = work.ref.settings
    if filter.bank.open:  # Only the bank may change the range then.
        keep_range(&work.view, &filter.estimate, correction)
        return
    if has_forces(&work.model, settings):
        filter.swing_share = adapt_swing(&filter.estimate, settings, filter.swing_share, correction)
    if in_ratios(&work.model, &work.ref) and scale_of(settings) == LINEAR:
        keep_range_positive(&work.view, &filter.estimate, correction)


cdef inline Vec allow_for_size(Workspace* work, Bearing* bearing) noexcept nogil:
    """Add the body offset's variance to a bearing's. Return the further variances by which to weigh its two
    angles and its range, since the bearings before it shared that offset.

    All hypotheses of a bank get the same weight, or the far ones would gain from their smaller variance
    alone. It has the mean of 1 / range² over a log-normal distribution."""
    cdef const CameraFilter* filter = work.filter
    cdef double relative[6]
    if not has_size(work.ref.settings):
        return Vec(0, 0, 0)
    work.model.to_relative(&work.ref, filter.estimate.state, relative, NULL)
    cdef double spread = 1 + square(filter.bank.bounds.sigma) if filter.bank.open else 1
    cdef double to_angle = spread * square(spread) / inner(relative, relative, 3)
    cdef double own = body_variance(work.ref.settings), further = 0
    cdef double interval_s = fabs(seconds(filter.estimate.time_ns - filter.monitor.fused_ns))
    if filter.monitor.fused:
        further = max(part_variance(&work.model, work.ref.settings)
                      * samples_alike(harmful_rate(turn_rate(&work.ref)), interval_s) - own, 0.0)
    bearing.variance += to_angle * own
    return Vec(to_angle * further, to_angle * further, further)


cdef inline void update_with(Workspace* work, const Bearing* bearing, Vec further, double gate_sigmas,
                             Innovation* innovation) noexcept nogil:
    """Gate and fuse a bearing, whose weight has the `further` variances. The first update may be iterated
    (an IEKF), since its prior can be far off."""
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
    if passes > 1:
        copy_factors(&estimate.factors, &prior)
    for attempt in range(passes):
        view_state(&work.model, &work.ref, about, view)
        if before_burn_s < 0:  # The bearing precedes the last burn, which propagating backwards did not undo.
            store(add_scaled(load(view.relative), before_burn_s, work.filter.burn), view.relative)
        measure(view, about, bearing, &work.ref, &measurement)
        copy(estimate.state, correction, CAMERA_STATES)
        accumulate(correction, -1, about, CAMERA_STATES)
        if attempt:
            copy_factors(&prior, &estimate.factors)
        if not fuse_correlated(&estimate.factors, &measurement, further, gate_sigmas, correction, innovation):
            return
        if attempt < passes - 1:
            accumulate(about, 1, correction, CAMERA_STATES)
    copy(about, estimate.state, CAMERA_STATES)
    constrain(work, correction)
    correct(&work.model, &work.ref, view, scale_of(work.ref.settings), correction, estimate)
    work.viewed = work.model.proportional and inner(correction, correction, 6) < 1e-4 * inner(about, about, 6)


cdef inline void act_on_advice(Workspace* work, Advice advice) noexcept nogil:
    """Widen the covariance or restart the filter, as the divergence monitor advises."""
    if advice != CARRY_ON and is_settled(&work.filter.monitor):
        note_divergence(work.filter)
    if advice == WIDEN:
        widen(&work.view, turn_rate(&work.ref), DIVERGED_LATERAL_SIGMA, DIVERGED_RANGE_SIGMA,
              &work.filter.estimate.factors)
        work.filter.bank.open = False
        note_event(work.journal, EVENT_COVARIANCE_RESET, 0)
    elif advice == START_AFRESH:
        work.filter.ignores_range_prior |= work.filter.monitor.widened
        give_up(work)


cdef inline bint is_lost_in_gap(const CameraFilter* filter, int64_t time_ns) noexcept nogil:
    """A short arc and a long gap leave a prior that is far from normal, and favours the near hypotheses."""
    return (filter.bank.open and seconds(time_ns - filter.monitor.fused_ns) > LONGEST_STEP_S
            and has_diffused(&filter.bank))


cdef inline void apply_bearing(Workspace* work, int sensor, int64_t time_ns, const Bearing* inertial,
                               double gate_sigmas) noexcept nogil:
    """Start or update the filter with an inertial bearing, then run the burn and divergence tests."""
    cdef CameraFilter* filter = work.filter
    cdef Innovation innovation
    if is_running(filter) and is_lost_in_gap(filter, time_ns):
        give_up(work)
    if is_running(filter):
        move_to(work, time_ns)
    if not is_running(filter):
        start_from_bearing(work, time_ns, inertial)
    if not is_running(filter):
        note_sample(work.journal, sensor, time_ns, OUTCOME_UNUSABLE)
        return
    cdef Bearing bearing = in_own_axes(work, inertial)
    cdef Vec further = allow_for_size(work, &bearing)
    update_with(work, &bearing, further, gate_sigmas, &innovation)
    bearing.variance += further.x
    note_test(work.journal, sensor, time_ns, &innovation)
    cdef bint fused = innovation.result == ACCEPTED
    if fused:
        filter.chi_square += innovation.chi_square - filter.chi_square / CHI_SQUARE_MEMORY
        filter.components += innovation.count - filter.components / CHI_SQUARE_MEMORY
    if fused and filter.bank.open and time_ns >= filter.burn_ns:
        keep_bearing(&filter.bank.points, &work.model, &work.ref, work.orbit, &work.view, &filter.estimate,
                     &bearing)
    detect_target_burn(work, &innovation, further.x)
    act_on_advice(work, check_divergence(&filter.monitor, work.ref.settings, time_ns, fused))


cdef inline void apply_impulse(Workspace* work, int64_t time_ns, Impulse impulse) noexcept nogil:
    """Apply an impulse of the chaser to the EKF and to any pre-burn orbit, and queue it for the bank."""
    cdef CameraFilter* filter = work.filter
    if is_running(filter):
        move_to(work, time_ns)
    if not is_running(filter):
        return
    follow_chaser(work, time_ns)  # The chaser's own orbit already includes the impulse.
    if filter.bank.open:
        close_window(&filter.bank.points, &work.model, &work.ref, work.orbit)
        push_event(&filter.bank.points, COMMANDED_IMPULSE if impulse.commanded else IMPULSE,
                   &filter.chaser, impulse.delta_v, impulse.variance)
    # An interval with no lower limit would give the burn an effect with none.
    cdef double size = sqrt(inner(filter.estimate.state, filter.estimate.state, 6))
    cdef double least_share = min(NEAREST_PRIOR_M / size, 1.0)
    accumulate(filter.target_burn.old_state, -1, filter.estimate.state, 6)
    jump(&work.model, &work.ref, impulse, scale_of(work.ref.settings), False,
         max(filter.bank.bounds.low, least_share) if filter.bank.open else 1, &filter.estimate)
    accumulate(filter.target_burn.old_state, 1, filter.estimate.state, 6)
    filter.burn_ns, filter.burn = time_ns, impulse.delta_v


cdef inline void allow_for_new_terms(Workspace* work) noexcept nogil:
    """Widen P for a new table of Kaula's terms, which redefines the mean elements by about 1 in 10,000."""
    cdef Estimate* estimate = &work.filter.estimate
    cdef double direction[CAMERA_STATES]
    cdef int i
    if not (is_running(work.filter) and work.model.needs_mean_elements):
        return
    follow_chaser(work, estimate.time_ns)
    for i in range(6):
        clear(direction, CAMERA_STATES)
        direction[i] = 1
        add_variance(&estimate.factors, square(1e-4) * inner(estimate.state, estimate.state, 6), direction)
    drop_bank(work)


cdef inline void adopt_bank(Workspace* work) noexcept nogil:
    """Replace the estimate with the merged hypotheses, then fuse the bearings of the unfinished window."""
    cdef CameraFilter* filter = work.filter
    cdef Bank* bank = &filter.bank
    cdef Posterior posterior
    cdef Innovation innovation
    cdef Point latest
    cdef Bearing bearing
    bank.merge_due = False
    if not weigh(bank.hypotheses, bank.components, &posterior):
        give_up(work)
        return
    if bank.points.window.weight > 0:
        latest = normal_point(bank.points.window, &work.model, &work.ref, work.orbit)
    set_chaser(work, &bank.chaser)
    filter.noise_until_ns = bank.chaser.time_ns
    merge(&work.model, &work.ref, bank.hypotheses, &posterior, &filter.estimate)
    bank.bounds = bounds_of(bank.hypotheses, &posterior)
    if can_close_bank(bank.hypotheses, &posterior):
        bank.open = False
        note_event(work.journal, EVENT_FILTER_REFITTED, posterior.mean)
    if bank.points.window.weight > 0:
        filter.noise_until_ns = max(filter.noise_until_ns, latest.chaser.time_ns)
        advance_estimate(&work.model, &work.ref, seconds(latest.chaser.time_ns - filter.estimate.time_ns),
                         latest.chaser.time_ns > filter.estimate.time_ns, &filter.estimate)
        set_chaser(work, &latest.chaser)
        bearing = bearing_of(&latest)
        update_with(work, &bearing, Vec(0, 0, 0), 0, &innovation)


cdef inline void finish_cycle(Workspace* work, int64_t now_ns, Solution* solution) noexcept nogil:
    """End a major cycle: let the bank use its budget of work, and write the solution for `now_ns`."""
    cdef CameraFilter* filter = work.filter
    solution.valid = False
    if is_running(filter):
        move_to(work, now_ns)
    if filter.bank.points.count > QUEUED_POINTS:
        drop_bank(work)
    cdef int share = work.bank_budget
    if share and has_work(&filter.bank):
        work.bank_budget = 0
        if work_on_bank(&filter.bank, &work.model, &work.ref, share):
            adopt_bank(work)
    if is_running(filter):
        move_to(work, now_ns)
    if not is_running(filter):
        return
    follow_target_burn(work)
    describe(work, solution)
    if not (solution.valid and is_healthy(&filter.estimate)) or is_refused(work):
        solution.valid = False
        give_up(work)
    elif share and not filter.bank.open:
        open_bank_if_uncertain(work, &work.view)
        work.bank_budget *= not filter.bank.open
