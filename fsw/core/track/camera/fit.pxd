# The fit of the buffered bearings, which undoes what a filter got wrong while its range was far off.
#
# It is Gauss-Newton with process noise. The best estimate so far is carried back to the start; then a
# Kalman filter, linearised about that path and not about its own early guesses, runs forward from the
# prior. Passes repeat until the end stays put. The work is cut into steps, so that a cycle can bound it.

from libc.math cimport fabs

from fsw.core.math.elementary cimport log, nanoseconds, seconds, square
from fsw.core.math.matrix cimport accumulate, clear, copy, inner
from fsw.core.math.ud cimport Innovation, Measurement, Step, apply_transition, fuse, predict, rescale_state
from fsw.core.math.vector cimport Vec
from fsw.core.orbit.earth cimport coast
from fsw.core.own.orbit cimport OwnOrbit, oblateness
from fsw.core.track.camera.buffer cimport BUFFER_POINTS, Buffer, NormalPoint, close_window, open_buffer
from fsw.core.track.camera.correction cimport carry_covariance, correct, in_ratios, scale_gradient
from fsw.core.track.camera.estimate cimport LONGEST_STEP_S, Estimate, View, before_burn, change_chaser
from fsw.core.track.camera.estimate cimport fill_burn, fill_step, is_healthy, measure, view_state
from fsw.core.track.camera.rival cimport LEAST_CREDIT, Rival, find_rival, rival_wins, scale_variance
from fsw.core.track.camera.rival cimport size_ratio
from fsw.core.track.model cimport CAMERA_STATES, DRAG, Chaser, Model, ReferenceOrbit, locate, place
from fsw.core.track.observations cimport Bearing

cdef enum Phase:
    WAITING, REWINDING, FILTERING

cdef enum:
    FIRST_FIT_POINTS = 12
    LAST_FIT_POINTS = BUFFER_POINTS - 12  # Leaves room for what arrives during the last fit.
    MAX_PASSES = 8
    WORK_PER_CYCLE = 136
    REWIND_WORK = 1
    POINT_WORK = 8


cdef struct Fit:
    Buffer buffer
    Estimate prior
    Chaser prior_chaser
    int due  # The count of points at which the next fit starts.
    int fitted  # The count at the end of the last.
    double growth_squared  # Of the estimate, by the updates since then.
    Phase phase
    int passes
    double stride  # The share of a step that is taken.
    double last_change  # Of the scale.
    bint converged  # The newest bearings are then taken in, however far they move the end.
    int cursor  # The next point to visit.
    Estimate path  # The reference path, with the linearised filter's covariance.
    Chaser chaser  # Where the path is.
    double deviation[CAMERA_STATES]  # The linearised filter's estimate, less the path.
    double chi_square
    Rival rival


cdef inline void begin_buffering(Fit* fit, const ReferenceOrbit* ref, const Estimate* prior) noexcept nogil:
    open_buffer(&fit.buffer, prior.time_ns)
    fit.prior = prior[0]
    fit.prior_chaser = ref.chaser
    fit.due = fit.fitted = FIRST_FIT_POINTS
    fit.growth_squared = 1
    fit.phase, fit.rival.on_trial = WAITING, False


cdef inline void rewind(Fit* fit) noexcept nogil:
    fit.cursor = fit.buffer.count - 1
    fit.phase, fit.converged = REWINDING, False


cdef inline void begin_fit(Fit* fit, const double* state) noexcept nogil:
    copy(state, fit.path.state, CAMERA_STATES)
    fit.passes = 0
    rewind(fit)


cdef inline void finish(Fit* fit) noexcept nogil:
    cdef int count = fit.buffer.count
    fit.phase, fit.rival.on_trial = WAITING, False
    fit.buffer.open &= count < LAST_FIT_POINTS
    fit.fitted, fit.growth_squared = count, 1
    fit.due = min(count + count // (8 if fit.rival.credit > LEAST_CREDIT else 3), <int>LAST_FIT_POINTS)


cdef inline void carry_deviation(Fit* fit, Step* step) noexcept nogil:
    cdef double before[CAMERA_STATES]
    copy(fit.deviation, before, CAMERA_STATES)
    apply_transition(step, before, fit.deviation)
    predict(&fit.path.factors, step)


cdef inline bint travel(Fit* fit, const Model* model, ReferenceOrbit* ref, const Chaser* goal) noexcept nogil:
    """Move the path and the reference orbit one step towards a point. True on arrival."""
    cdef double dt = seconds(goal.time_ns - ref.chaser.time_ns)
    cdef bint arriving = fabs(dt) <= LONGEST_STEP_S
    cdef Step step
    if not arriving:
        dt = LONGEST_STEP_S if dt > 0 else -LONGEST_STEP_S
    if fit.phase == REWINDING:
        model.advance(ref, dt, fit.path.state, NULL)
    else:
        fill_step(model, ref, dt, dt > 0, &fit.path, &step)
        carry_deviation(fit, &step)
    if arriving:
        place(ref, goal)
    else:
        locate(model, ref, ref.chaser.time_ns + nanoseconds(dt),
               coast(ref.chaser.state, dt, oblateness(ref.settings)))
    return arriving


cdef inline void load_prior(Fit* fit, const Model* model, const ReferenceOrbit* ref) noexcept nogil:
    """Express the prior about the path. It is normal in (scale, state / scale), like the filter's own."""
    cdef const double* prior = fit.prior.state
    cdef const double* path = fit.path.state
    cdef double gradient[CAMERA_STATES]
    cdef double shape[CAMERA_STATES]
    cdef double growth
    cdef View view
    cdef int i
    fit.path.factors = fit.prior.factors
    for i in range(CAMERA_STATES):
        fit.deviation[i] = prior[i] - path[i]
    if in_ratios(model, ref):
        view_state(model, ref, prior, &view)
        scale_gradient(&view, prior, gradient)
        growth = inner(gradient, path, 6)
        # The drag keeps its sigma in m/s², but as a prior on its ratio to the scale. As a prior on the drag
        # itself, it would be met best by a target at no range at all.
        if fit.path.factors.size > DRAG:
            rescale_state(&fit.path.factors, DRAG, 1 / growth)
        for i in range(DRAG + 1):
            shape[i] = path[i] / growth
            fit.deviation[i] = (1 - growth) * shape[i] + growth * (prior[i] - shape[i])
        carry_covariance(&fit.path.factors, gradient, prior, shape, growth, 1)
    fit.phase, fit.cursor, fit.chi_square = FILTERING, 0, 0


cdef inline int rewind_step(Fit* fit, const Model* model, ReferenceOrbit* ref) noexcept nogil:
    """Returns the work that it took."""
    cdef const NormalPoint* point = &fit.buffer.points[max(fit.cursor, 0)]
    cdef double relative[6]
    cdef ReferenceOrbit before
    if not travel(fit, model, ref, &point.chaser if fit.cursor >= 0 else &fit.prior_chaser):
        return POINT_WORK
    if fit.cursor < 0:
        load_prior(fit, model, ref)
        return POINT_WORK
    fit.cursor -= 1
    if not point.is_manoeuvre:
        return REWIND_WORK
    before = before_burn(model, ref, point.vector)
    model.to_relative(ref, fit.path.state, relative, NULL)
    change_chaser(ref, &before, relative)
    model.from_relative(&before, relative, fit.path.state)
    ref[0] = before
    return 2 * POINT_WORK


cdef inline int filter_step(Fit* fit, const Model* model, ReferenceOrbit* ref) noexcept nogil:
    """Returns the work that it took."""
    cdef const NormalPoint* point = &fit.buffer.points[fit.cursor]
    if not travel(fit, model, ref, &point.chaser):
        return POINT_WORK
    fit.cursor += 1
    if point.is_manoeuvre:
        pass_manoeuvre(fit, model, ref, point)
        return 4 * POINT_WORK
    cdef Bearing bearing = Bearing(point.vector, Vec(point.up[0], point.up[1], point.up[2]),
                                   point.variance, 0)
    cdef View view
    cdef Measurement measurement
    cdef Innovation innovation
    view_state(model, ref, fit.path.state, &view)
    measure(&view, fit.path.state, &bearing, ref.settings, &measurement)
    if not fuse(&fit.path.factors, &measurement, 0, fit.deviation, &innovation):
        finish(fit)
    fit.chi_square += innovation.chi_square
    if fit.cursor <= fit.fitted:
        fit.rival.chi_square = fit.chi_square
    return POINT_WORK


cdef inline void pass_manoeuvre(Fit* fit, const Model* model, const ReferenceOrbit* ref,
                                const NormalPoint* point) noexcept nogil:
    cdef Step step
    fill_burn(model, ref, point.vector, point.variance, &fit.path, &step)
    carry_deviation(fit, &step)


cdef inline bint has_converged(const View* view, const double* path, const double* result) noexcept nogil:
    cdef double gradient[CAMERA_STATES]
    cdef double reshaped[6]
    scale_gradient(view, path, gradient)
    cdef double growth = inner(gradient, result, 6)
    clear(reshaped, 6)
    accumulate(reshaped, 1 / growth, result, 6)
    accumulate(reshaped, -1, path, 6)
    return fabs(growth - 1) < 0.03 and inner(reshaped, reshaped, 6) < square(0.003) * inner(path, path, 6)


cdef inline void go_round_again(Fit* fit, const Model* model, const ReferenceOrbit* ref, const View* view,
                                const double* proposed) noexcept nogil:
    """Where the range is vague, full steps swing about the answer. Each swing back halves them."""
    cdef double correction[CAMERA_STATES]
    cdef double change = size_ratio(proposed, fit.path.state) - 1
    if fit.passes == 1:
        fit.stride = 1
    elif change * fit.last_change < 0:
        fit.stride *= 0.5
    fit.last_change = change
    clear(correction, CAMERA_STATES)
    accumulate(correction, fit.stride, fit.deviation, CAMERA_STATES)
    correct(model, ref, view, correction, &fit.path)
    rewind(fit)


cdef inline bint hand_in(Fit* fit, const Model* model, const ReferenceOrbit* ref,
                         const Estimate* result) noexcept nogil:
    """End a fit that has converged, or go on to its rival. True if the result is to be believed."""
    cdef bint credible = fit.chi_square < 6 * fit.buffer.count + 30  # Thrice its mean.
    cdef double growth_squared = square(size_ratio(result.state, fit.path.state))
    cdef double start[CAMERA_STATES]
    if not fit.rival.on_trial and find_rival(&fit.rival, model, ref, result, start):
        fit.rival.on_trial, fit.rival.champion_chi_square = True, fit.chi_square
        fit.fitted = fit.buffer.count
        begin_fit(fit, start)
    else:
        finish(fit)
    fit.growth_squared = growth_squared
    return credible


cdef inline bint conclude_pass(Fit* fit, const Model* model, const ReferenceOrbit* ref, const OwnOrbit* orbit,
                               const Estimate* estimate, Estimate* result) noexcept nogil:
    """At the last point: go round again, take in the newest bearings, or give the result and True."""
    cdef double correction[CAMERA_STATES]
    cdef View view
    result[0] = fit.path
    result.time_ns = ref.chaser.time_ns
    copy(fit.deviation, correction, CAMERA_STATES)
    view_state(model, ref, fit.path.state, &view)
    correct(model, ref, &view, correction, result)
    fit.converged |= has_converged(&view, fit.path.state, result.state)
    fit.passes += not fit.converged
    if not is_healthy(result) or fit.passes == MAX_PASSES:
        if fit.rival.on_trial:
            fit.rival.credit = 0
        finish(fit)
    elif not fit.converged:
        go_round_again(fit, model, ref, &view, result.state)
    elif fit.rival.on_trial and not rival_wins(&fit.rival, result, estimate):
        finish(fit)
    elif fit.buffer.window.weight > 0:
        close_window(&fit.buffer, model, ref, orbit)
    else:
        return hand_in(fit, model, ref, result)
    return False


cdef inline bint has_strayed(const Fit* fit, const Estimate* estimate) noexcept nogil:
    """Straying by some share from the fitted size leaves an error of about that share's square."""
    cdef double error = square(0.5 * log(fit.growth_squared))
    return error > 0.06 or square(error) > 0.1 * scale_variance(estimate)


cdef inline bint is_due(const Fit* fit, const Estimate* estimate) noexcept nogil:
    return fit.buffer.count >= fit.due or fit.buffer.count > fit.fitted and has_strayed(fit, estimate)


cdef inline bint work_on_fit(Fit* fit, const Model* model, const ReferenceOrbit* present,
                             const OwnOrbit* orbit, const Estimate* estimate,
                             Estimate* result) noexcept nogil:
    """One cycle's share. True when `result` holds a finished fit, at the time of fit.chaser."""
    if fit.buffer.open and fit.phase == WAITING and is_due(fit, estimate):
        fit.chaser = present.chaser
        begin_fit(fit, estimate.state)
    cdef ReferenceOrbit ref = present[0]
    cdef bint done = False
    cdef int work = 0
    place(&ref, &fit.chaser)
    while fit.buffer.open and fit.phase != WAITING and work < WORK_PER_CYCLE and not done:
        if fit.phase == REWINDING:
            work += rewind_step(fit, model, &ref)
        elif fit.cursor < fit.buffer.count:
            work += filter_step(fit, model, &ref)
        else:
            done = conclude_pass(fit, model, &ref, orbit, estimate, result)
            work += 2 * POINT_WORK
    fit.chaser = ref.chaser
    return done
