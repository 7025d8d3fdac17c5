# The check of the LIDAR's range: a second filter, which has only the LIDAR's bearings and the Δv ledger.
#
# Bearings give the relative motion but for its scale, and known thrust gives the scale. As in a modified
# polar filter, the scale is kept out of the other states. They are rescaled in each step until their range is
# the LIDAR's, and one further state, the gain, is the factor by which thrust moves them. So the gain is the
# LIDAR's range over the true one, and no fault of that range can change the estimate of the true one.

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from fsw.core.math cimport MAX_STATES, Axes, Factors, Innovation, Matrix, Measurement, Step, Vec, accumulate
from fsw.core.math cimport add, add_noise, add_scaled, all_finite, append_state, atan2
from fsw.core.math cimport axes_around, basis, begin_step, clear, copy, copy_factors, dot, fuse, inner, into
from fsw.core.math cimport is_sound, load, map_covariance, nanoseconds, norm, predict, scale, seconds
from fsw.core.math cimport set_block, set_identity, square, store, unit, variance_of
from fsw.core.orbit.earth cimport Atmosphere, State, drag
from fsw.core.orbit.frames cimport ALONG, ALONG_RATE, RADIAL_RATE, Frame, frame_of
from fsw.core.orbit.relative cimport integrate, linear_equations
from fsw.core.own.ledger cimport FLOWN, THRUST_MEMORY_S, LedgerEntry, Total, entry_at, first_unread, mark_of
from fsw.core.own.ledger cimport thrust_since
from fsw.core.own.orbit cimport own_state
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.lidar.model cimport along_density
from fsw.core.tracking.solution cimport RangeStatus, Solution, range_of, set_normal_interval, validate
from fsw.core.tracking.solution cimport velocity_sigma
from fsw.core.tracking.target_size cimport body_variance, harmful_rate, has_size, samples_alike
from relnav_codec cimport Settings

cdef enum:  # After position and velocity in RTN axes. All before the angles share one scale.
    GAIN = 6
    EXTRA_GAIN = 7  # Of radial and of along-track thrust, over that of cross-track thrust.
    CHECK_DRAG = 9
    SIGHT_BIAS = 10  # Two angles.
    CHECK_STATES = 12

cdef enum:
    LONGEST_CHECK_STEP_S = 900

cdef extern from *:
    const double FIRST_GAIN_SIGMA "0.5"
    const double UNLIKE_M2PKG "0.1"  # The sigma of the difference in drag, with room for the solar cycle.
    const double FIRST_RANGE_RATE_MPS "0.02"  # What a ramp may have put into the first velocity.
    const double GRADIENT_ERROR "4e-3"  # J2's share of the gravity gradient.
    const double SIGHT_BIAS_TIME_S "1e6"  # A misalignment changes by its sigma in this time.
    # Feedback answers the bearings' noise, and that biases a gain which is learnt in closed loop. It was seen
    # to grow by up to this much while a glideslope shortened the range by a factor of e.
    const double GAIN_DRIFT "0.12"
    const double LEAST_GAIN "0.2"


cdef struct Echoes:
    # Sums over those that were fused since the last major cycle.
    int count
    int64_t first_ns
    double time_s  # From the first.
    Vec offset  # In inertial axes.


cdef struct RangeCheck:
    Echoes echoes
    Solution solution  # In true metres.
    int64_t started_ns  # Zero while it is not running.
    int64_t time_ns
    Total thrust_read  # The ledger's mark.
    unsigned int entries_read
    Vec recent  # The Δv of late, in RTN axes.
    double state[CHECK_STATES]
    Factors factors


cdef inline void add_echo(Echoes* echoes, int64_t time_ns, Vec offset) noexcept nogil:
    if echoes.count == 0:
        echoes[0] = Echoes(0, time_ns, 0, Vec(0, 0, 0))
    echoes.count = min(echoes.count + 1, 1_000_000)
    echoes.time_s, echoes.offset = echoes.time_s + seconds(time_ns - echoes.first_ns), add(echoes.offset,
                                                                                           offset)


cdef inline double sight_bias_variance(const Settings* settings) noexcept nogil:
    return square(settings.lidar_misalignment_rad) + square(settings.tracker_misalignment_rad)


cdef inline void start_check(RangeCheck* check, const Solution* lidar, const Context* context) noexcept nogil:
    cdef const Settings* settings = context.settings
    cdef Vec most_drag = drag(context.orbit.state, UNLIKE_M2PKG,
                              Atmosphere(settings.density_kgpm3, settings.scale_height_m))
    cdef int i, _
    memset(check, 0, sizeof(RangeCheck))
    check.started_ns = check.time_ns = context.now_ns
    check.thrust_read = mark_of(&context.ledger.commanded, context.now_ns)
    check.entries_read, check.state[GAIN] = context.ledger.count, 1
    copy(lidar.state, check.state, 6)
    for i in range(6):
        append_state(&check.factors, square(0.01 * range_of(lidar)) if i < RADIAL_RATE else
                     square(velocity_sigma(lidar)) + square(FIRST_RANGE_RATE_MPS))
    append_state(&check.factors, square(FIRST_GAIN_SIGMA))
    for _ in range(2):
        append_state(&check.factors, 2 * square(settings.thrust_scale_error))
    append_state(&check.factors, dot(most_drag, most_drag) + square(settings.drag_sigma_mps2))
    for _ in range(2):
        append_state(&check.factors,
                     sight_bias_variance(settings) + body_variance(settings) / square(range_of(lidar)))


cdef inline void add_effect_of(Vec delta_v, double age_s, double rate, double* column) noexcept nogil:
    """That of an impulse of the chaser on the relative state, with the first order of the Coriolis force."""
    cdef Vec turned = scale(rate * age_s, Vec(delta_v.y, -delta_v.x, 0))
    store(add_scaled(load(column), -age_s, add(delta_v, turned)), column)
    store(add_scaled(load(&column[RADIAL_RATE]), -1, add_scaled(delta_v, 2, turned)), &column[RADIAL_RATE])


cdef inline void add_impulse(RangeCheck* check, double age_s, double rate, Vec delta_v,
                             Step* step) noexcept nogil:
    cdef const double* gains = &check.state[GAIN]
    add_effect_of(Vec((gains[0] + gains[1]) * delta_v.x, (gains[0] + gains[2]) * delta_v.y,
                      gains[0] * delta_v.z),
                  age_s, rate, check.state)
    add_effect_of(delta_v, age_s, rate, step.columns[GAIN])
    add_effect_of(Vec(delta_v.x, 0, 0), age_s, rate, step.columns[EXTRA_GAIN])
    add_effect_of(Vec(0, delta_v.y, 0), age_s, rate, step.columns[EXTRA_GAIN + 1])


cdef inline Vec execution_variance(RangeCheck* check, const Settings* settings, double dt,
                                   Vec delta_v) noexcept nogil:
    """A thruster errs the same way throughout, so the variance grows as the square of the recent Δv."""
    cdef Vec before = scale(THRUST_MEMORY_S / (THRUST_MEMORY_S + dt), check.recent)
    check.recent = add(before, delta_v)
    cdef double aside = square(settings.thrust_pointing_error_rad) * norm(delta_v) * (
        norm(before) + norm(check.recent))
    cdef double along = square(settings.thrust_scale_error)
    return Vec(aside + along * fabs(delta_v.x) * (fabs(before.x) + fabs(check.recent.x)),
               aside + along * fabs(delta_v.y) * (fabs(before.y) + fabs(check.recent.y)),
               aside + along * fabs(delta_v.z) * (fabs(before.z) + fabs(check.recent.z)))


cdef inline void add_check_noise(const RangeCheck* check, const Settings* settings, double dt, double rate,
                                 Vec variance, Step* step) noexcept nogil:
    cdef double gradient = square(GRADIENT_ERROR * square(rate) * norm(load(check.state))) / rate
    cdef double variances[3]
    cdef double* column
    cdef int axis
    store(add_scaled(variance, dt, Vec(gradient + square(settings.in_plane_noise),
                                       gradient + along_density(settings, check.state[CHECK_DRAG]),
                                       gradient + square(settings.cross_noise))), variances)
    for axis in range(3):
        column = add_noise(step, variances[axis])
        column[axis], column[RADIAL_RATE + axis] = 0.5 * dt, 1
    cdef Vec velocity = load(&check.state[RADIAL_RATE])
    if has_size(settings):  # A swing across the track changes the range too, but needs no feedback.
        velocity.z = 0
    cdef double travel = fabs(dot(load(check.state), velocity)) * dt / inner(check.state, check.state, 3)
    add_noise(step, square(GAIN_DRIFT * check.state[GAIN]) * travel)[GAIN] = 1
    # The drag changes by its own size in an orbit or so.
    add_noise(step, rate * dt * (square(check.state[CHECK_DRAG]) + square(settings.drag_sigma_mps2)) / 6)[
        CHECK_DRAG] = 1
    cdef double drift = sight_bias_variance(settings) * dt / SIGHT_BIAS_TIME_S
    # The angle of a steady body offset changes with the range.
    drift += 2 * travel * body_variance(settings) / inner(check.state, check.state, 3)
    for axis in range(2):
        add_noise(step, drift)[SIGHT_BIAS + axis] = 1


cdef inline void rescale_step(double* state, double range_m, Step* step) noexcept nogil:
    """Scale the states to this range, and take the direction of scale out of each column."""
    cdef double distance = norm(load(state)), growth = range_m / distance
    cdef Vec sight = unit(load(state))
    cdef int i, j
    for j in range(step.count):
        accumulate(step.columns[j], -dot(sight, load(step.columns[j])) / distance, state, SIGHT_BIAS)
        for i in range(SIGHT_BIAS):
            step.columns[j][i] *= growth
    for i in range(SIGHT_BIAS):
        state[i] *= growth


cdef inline double advance_check(RangeCheck* check, const Context* context, double range_m,
                                 bint observable) noexcept nogil:
    """Returns the size of the thrust in the step."""
    cdef State chaser = own_state(context.orbit, context.settings, check.time_ns)
    cdef double dt = seconds(context.now_ns - check.time_ns), rate = frame_of(chaser).rate
    cdef LedgerEntry thrust = thrust_since(&context.ledger.commanded, &check.thrust_read)
    cdef Vec variance = execution_variance(check, context.settings, dt, thrust.delta_v)
    cdef Matrix transition
    cdef unsigned int number
    cdef const LedgerEntry* entry
    cdef Step step
    integrate(linear_equations, chaser, dt, check.state, &transition)
    begin_step(&step, CHECK_STATES)
    set_block(&step, 0, &transition)
    step.columns[CHECK_DRAG][ALONG], step.columns[CHECK_DRAG][ALONG_RATE] = 0.5 * dt * dt, dt
    step.columns[CHECK_DRAG][RADIAL_RATE] = rate * dt * dt
    add_impulse(check, seconds(context.now_ns - thrust.time_ns), rate, thrust.delta_v, &step)
    if not observable:
        clear(step.columns[GAIN], 6)
    for number in range(first_unread(context.ledger, check.entries_read), context.ledger.count):
        entry = entry_at(context.ledger, number)
        if entry.kind != FLOWN:
            add_impulse(check, seconds(context.now_ns - entry.time_ns), rate, entry.delta_v, &step)
            variance = add_scaled(variance, entry.variance, Vec(1, 1, 1))
    accumulate(check.state, check.state[CHECK_DRAG], step.columns[CHECK_DRAG], 6)
    add_check_noise(check, context.settings, dt, rate, variance, &step)
    rescale_step(check.state, range_m, &step)
    predict(&check.factors, &step)
    check.time_ns, check.entries_read = context.now_ns, context.ledger.count
    check.thrust_read = mark_of(&context.ledger.commanded, context.now_ns)
    return norm(thrust.delta_v)


cdef inline void fuse_echoes(RangeCheck* check, const Context* context, double thrust_mps,
                             double span_s) noexcept nogil:
    """Their mean direction, at their mean time. Thrust since then counts as noise, and so does the body
    offset, which they share with those of the steps of `span_s` before."""
    cdef const Settings* settings = context.settings
    cdef int64_t time_ns = check.echoes.first_ns + nanoseconds(check.echoes.time_s / check.echoes.count)
    cdef double lag_s = seconds(context.now_ns - time_ns)
    cdef Frame frame = frame_of(own_state(context.orbit, settings, time_ns))
    cdef double of_body = body_variance(settings) * samples_alike(harmful_rate(frame.rate), span_s)
    cdef Vec position = add_scaled(load(check.state), -lag_s, load(&check.state[RADIAL_RATE]))
    cdef double distance = norm(position)
    cdef Axes axes = axes_around(unit(position), add_scaled(Vec(position.y, -position.x, 0), 1e-9, basis(0)))
    cdef Vec seen = into(&axes, into(&frame.axes, check.echoes.offset)), across
    cdef double correction[MAX_STATES]
    cdef Measurement measurement
    cdef Innovation innovation
    cdef int i
    measurement.count = 2
    for i in range(2):
        across = scale(1 / distance, axes.z if i else axes.x)
        clear(measurement.partials[i], MAX_STATES)
        store(across, measurement.partials[i])
        store(scale(-lag_s, across), &measurement.partials[i][RADIAL_RATE])
        measurement.partials[i][SIGHT_BIAS + i] = 1
        measurement.residual[i] = atan2(seen.z if i else seen.x, seen.y) - check.state[SIGHT_BIAS + i]
        measurement.variance[i] = ((square(settings.lidar_noise_rad) + square(settings.tracker_noise_rad))
                                   / check.echoes.count + square(0.5 * thrust_mps * lag_s / distance)
                                   + of_body / square(distance))
    clear(correction, MAX_STATES)
    if fuse(&check.factors, &measurement, 0, correction, &innovation):
        accumulate(check.state, 1, correction, CHECK_STATES)
        check.state[GAIN] = max(check.state[GAIN], LEAST_GAIN)


cdef inline void describe_check(RangeCheck* check, const Settings* settings) noexcept nogil:
    """Divide by the gain. The thrust's common error of scale is the range's too."""
    cdef Solution* solution = &check.solution
    cdef double gain = check.state[GAIN]
    cdef Factors factors
    cdef Matrix identity
    cdef Step step
    cdef int i
    begin_step(&step, CHECK_STATES)
    cdef double* common = add_noise(&step, square(settings.thrust_scale_error))
    for i in range(6):
        solution.state[i] = common[i] = check.state[i] / gain
        step.columns[i][i], step.columns[GAIN][i] = 1 / gain, -solution.state[i] / gain
    copy_factors(&check.factors, &factors)
    predict(&factors, &step)
    set_identity(&identity)
    map_covariance(&factors, 0, &identity, solution.covariance)
    solution.time_ns, solution.drag_mps2 = check.time_ns, check.state[CHECK_DRAG] / gain
    set_normal_interval(solution)
    validate(solution)


cdef inline void check_range(RangeCheck* check, const Solution* lidar, bint observable,
                             const Context* context) noexcept nogil:
    """In each major cycle. `lidar` is the solution of a LIDAR filter that leads and has settled, or NULL.
    Unless the range is `observable`, thrust says nothing of the gain: feedback alone would drive it up."""
    cdef double thrust_mps, span_s = seconds(context.now_ns - check.time_ns)
    if lidar == NULL or not lidar.valid:
        check.started_ns = 0
    elif check.started_ns == 0 or span_s > LONGEST_CHECK_STEP_S:
        start_check(check, lidar, context)
    else:
        thrust_mps = advance_check(check, context, range_of(lidar), observable)
        if check.echoes.count:
            fuse_echoes(check, context, thrust_mps, span_s)
        if not (all_finite(check.state, CHECK_STATES) and is_sound(&check.factors)):
            check.started_ns = 0
    check.echoes.count, check.solution.valid = 0, False
    if check.started_ns:
        describe_check(check, context.settings)
        check.started_ns *= check.solution.valid


cdef inline RangeStatus range_status(const RangeCheck* check, int64_t now_ns) noexcept nogil:
    if check.started_ns == 0:
        return RangeStatus(NULL, 0, 1, 0)
    return RangeStatus(&check.solution, seconds(now_ns - check.started_ns), check.state[GAIN],
                       sqrt(variance_of(&check.factors, GAIN)))
