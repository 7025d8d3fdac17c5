# The manoeuvre planner. It tries routes in the order of their cost, solves each for the least Δv, and takes
# the first that is passively safe before, during and after every burn. Each major cycle does a bounded part.

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t

from fsw.core.guidance.goals cimport drift_offset, drifting_orbit, is_near, is_too_wide, orbit_towards
from fsw.core.guidance.mission cimport Place
from fsw.core.guidance.passive_safety cimport Horizon, at_range_limit, horizon_of, THROUGHOUT
from fsw.core.guidance.passive_safety cimport SAFE_S, time_clear, time_clear_at_any_range, widest_side
from fsw.core.guidance.relative_orbit cimport Motion, RelativeOrbit, add_chaser_impulse, coast_orbit
from fsw.core.guidance.relative_orbit cimport Scene, period_of, station_of
from fsw.core.guidance.schedule cimport Burn, Schedule
from fsw.core.guidance.transfer cimport MOST_ORBITS, Transfer, BurnWindow, advance_transfer, begin_transfer
from fsw.core.guidance.transfer cimport is_within_thrust, schedule_transfer
from fsw.core.math cimport nanoseconds, norm, scale, seconds, square
from fsw.core.orbit.elements cimport DELTA_A
from fsw.core.orbit.gauss cimport Station

cdef enum:
    DIRECT_VARIANTS = 3
    DIRECT_ROUTES = 3 * DIRECT_VARIANTS  # To the place, and to two wider ellipses about it.
    VARIANTS = 5  # For each of six ellipses.
    ROUTES = DIRECT_ROUTES + 6 * VARIANTS
    WORK_PER_CYCLE = 2400  # In slots, of about 350 instructions.
    PLANNING_CYCLES = 36  # The longest window is solved and checked in so many major cycles.

cdef enum Phase:
    RESTING, CHOOSING, SOLVING, CHECKING

cdef enum Verdict:
    UNDECIDED, PLANNED, BEST_EFFORT, NONE_SAFE

cdef extern from *:
    const double SHORT_WINDOW "1.5"  # In orbits. Any change of the elements can be made at its least cost.
    const double RADIAL_BURNS "0.3"  # An `along_share` at which they are the cheaper.
    const double THRUST_SHARE "0.9"  # The rest is for the burns' rounding to whole cycles.


cdef struct Route:
    bint direct  # To the place itself. The others lead to a drift towards it.
    double widening  # Of that drift's ellipse, or the share of its excess length that a direct one keeps.
    bint prepares  # It only builds that ellipse, and stops the drift.
    double along_share  # See BurnWindow. Radial burns cost twice as much, but start no drift.
    double delay_orbits  # Half an orbit reverses the order of the burns.


cdef struct Aim:
    Place place
    int64_t arrival_ns
    bint departs


cdef struct Safeness:
    # For how many seconds free drift stays clear: from the worst moment of a plan, and from its end.
    double least_s
    double final_s


cdef struct Planner:
    # It is work in progress and no part of the flight state. After a restart the plan is begun again.
    Phase phase
    int route
    int checked  # How many targets the trial has been checked against.
    Schedule trial
    Safeness trial_is
    Schedule best  # Of the trials that were not safe.
    Safeness best_is
    Transfer transfer


cdef inline Route route_of(int number) noexcept nogil:
    """Where the errors of large burns make a narrow ellipse unsafe, a direct route shrinks it in stages. Then
    come the drifts on each ellipse, from the narrowest. Where a drift is safe but the way into it is not, the
    ellipse is built first."""
    cdef int width = number // DIRECT_VARIANTS, variant = number % DIRECT_VARIANTS
    if number < DIRECT_ROUTES:
        return Route(True, 0.3 * width, False, RADIAL_BURNS if variant == 2 else 1, 0.5 * (variant == 1))
    width, variant = (number - DIRECT_ROUTES) // VARIANTS, (number - DIRECT_ROUTES) % VARIANTS
    return Route(False, 1 + 0.15 * width * (width + 1), variant >= 2, RADIAL_BURNS if variant == 4 else 1,
                 0.5 * (variant % 2))


cdef inline int64_t orbits_ns(const Motion* motion, double orbits) noexcept nogil:
    return nanoseconds(orbits * period_of(motion))


cdef inline void begin_planning(Planner* planner) noexcept nogil:
    planner.phase, planner.route, planner.best.count, planner.best_is = CHOOSING, 0, 0, Safeness(-1, -1)


cdef inline double time_clear_now(const Scene* scene) noexcept nogil:
    cdef Horizon horizon = horizon_of(&scene.motion, scene.settings.keep_out_m)
    cdef double least_s = THROUGHOUT
    cdef int i
    for i in range(scene.count):
        least_s = min(least_s, time_clear_at_any_range(&horizon, &scene.orbits[i]))
    return least_s


cdef inline void add_burn_error(RelativeOrbit* orbit, const Scene* scene, const Burn* burn) noexcept nogil:
    """An error of scale lies along the burn, and only its along-track part changes δa."""
    cdef double per_mps = 1 / scene.motion.rate, scale_error = scene.settings.thrust_scale_error
    cdef double aside = square(scene.settings.thrust_pointing_error_rad * norm(burn.delta_v))
    cdef double along = square(2 * per_mps) * (square(scale_error * burn.delta_v.y) + aside)
    cdef double across = square(per_mps * scale_error) * max(square(burn.delta_v.x), square(burn.delta_v.z))
    orbit.offset_sigma_m = sqrt(square(orbit.offset_sigma_m) + along)
    orbit.vector_sigma_m = sqrt(square(orbit.vector_sigma_m) + along + across)


cdef inline void check_burns(const Scene* scene, int target, const Schedule* schedule, int most,
                             Safeness* found) noexcept nogil:
    """Lower `found` to what the next `most` burns leave, if thrust stops half-way through one or after it."""
    cdef Horizon horizon = horizon_of(&scene.motion, scene.settings.keep_out_m)
    cdef const Burn* burn
    cdef RelativeOrbit orbit
    cdef Station station
    cdef int64_t time_ns, middle_ns
    cdef double clear_s
    cdef int side, k, _
    for side in range(-widest_side(&scene.orbits[target]), widest_side(&scene.orbits[target]) + 1):
        orbit, time_ns = at_range_limit(&scene.orbits[target], side), scene.motion.epoch_ns
        clear_s = time_clear(&horizon, &orbit)
        for k in range(min(schedule.count, most)):
            burn = &schedule.burns[schedule.count - 1 - k]
            middle_ns = burn.time_ns + nanoseconds(0.5 * norm(burn.delta_v) / scene.settings.max_thrust_mps2)
            coast_orbit(&scene.motion, seconds(middle_ns - time_ns), &orbit)
            station, time_ns = station_of(&scene.motion, middle_ns), middle_ns
            add_burn_error(&orbit, scene, burn)
            for _ in range(2):
                add_chaser_impulse(&station, scale(0.5, burn.delta_v), orbit.elements)
                clear_s = time_clear(&horizon, &orbit)
                found.least_s = min(found.least_s, clear_s)
        found.final_s = min(found.final_s, clear_s)


cdef inline bint begin_route(Planner* planner, const Scene* scene, const Aim* aim) noexcept nogil:
    """Returns False if the route does not apply: a departure has no place to stop at, a long way is beyond
    the solver, other direct routes than the cheapest are worth a trial only near the end, and an ellipse that
    is ready already leads nowhere."""
    cdef const Motion* motion = &scene.motion
    cdef Route route = route_of(planner.route)
    cdef double left_s = seconds(aim.arrival_ns - motion.epoch_ns), orbits = left_s / period_of(motion)
    if route.direct and (aim.departs or orbits > (MOST_ORBITS if planner.route == 0 else 3 * SHORT_WINDOW)):
        return False
    cdef double lead_s = PLANNING_CYCLES * scene.settings.minor_period_s * scene.settings.major_cycles
    cdef BurnWindow window = BurnWindow(motion.epoch_ns + nanoseconds(lead_s + scene.turn_s), 0,
                                        THRUST_SHARE * scene.settings.max_thrust_mps2, route.along_share,
                                        not route.direct)
    window.start_ns += orbits_ns(motion, route.delay_orbits)
    window.end_ns = max(window.start_ns + orbits_ns(motion, SHORT_WINDOW), route.direct * aim.arrival_ns)
    cdef Horizon horizon = horizon_of(motion, scene.settings.keep_out_m)
    cdef RelativeOrbit coasting = scene.orbits[0], goal
    cdef double change[6]
    cdef int i
    coast_orbit(motion, seconds(window.end_ns - motion.epoch_ns), &coasting)
    if route.direct:
        if route.widening > 0 and not is_too_wide(&aim.place, &coasting):
            return False
        goal = orbit_towards(&aim.place, motion, &coasting, route.widening)
    else:
        goal = drifting_orbit(&horizon, &scene.orbits[0], route.widening, route.prepares,
                              drift_offset(&aim.place, motion, &scene.orbits[0], left_s, aim.departs),
                              aim.place.radius_m)
        goal.elements[DELTA_A] *= not route.prepares
        if route.prepares and is_near(&goal, &scene.orbits[0]):
            return False
    for i in range(6):
        change[i] = goal.elements[i] - coasting.elements[i]
    begin_transfer(&planner.transfer, motion, &window, change)
    return True


cdef inline bint is_on_its_way(const Scene* scene, const Aim* aim) noexcept nogil:
    """True if the drift is safe and near enough to the one wanted, with time left to correct it."""
    cdef const RelativeOrbit* orbit = &scene.orbits[0]
    cdef double left_s = seconds(aim.arrival_ns - scene.motion.epoch_ns)
    cdef double wanted = drift_offset(&aim.place, &scene.motion, orbit, left_s, aim.departs)
    cdef double share = orbit.elements[DELTA_A] / wanted
    return ((share > 0.7 if aim.departs else fabs(share - 1) < 0.25 and left_s > 3 * period_of(&scene.motion))
            and time_clear_now(scene) >= THROUGHOUT)


cdef inline void commit(const Planner* planner, const Scene* scene, Schedule* schedule) noexcept nogil:
    """Of a long transfer only the first orbit is flown. The rest is planned again from a better estimate."""
    cdef int64_t now_ns = scene.motion.epoch_ns, end_ns = planner.transfer.window.end_ns
    cdef int64_t until_ns = min(now_ns + orbits_ns(&scene.motion, 1),
                                end_ns - orbits_ns(&scene.motion, SHORT_WINDOW))
    cdef bint is_long = end_ns - now_ns > orbits_ns(&scene.motion, SHORT_WINDOW + 0.75)
    cdef int k
    schedule.count = 0
    for k in range(planner.trial.count):
        if not is_long or planner.trial.burns[k].time_ns < until_ns:
            schedule.burns[schedule.count] = planner.trial.burns[k]
            schedule.count += 1


cdef inline void note_unsafe_trial(Planner* planner, const Scene* scene) noexcept nogil:
    cdef const Safeness* trial = &planner.trial_is
    cdef const Safeness* best = &planner.best_is
    if trial.final_s > best.final_s or trial.final_s == best.final_s and trial.least_s > best.least_s:
        commit(planner, scene, &planner.best)
        planner.best_is = planner.trial_is
    cdef int variant = (planner.route - DIRECT_ROUTES) % VARIANTS
    cdef bint is_too_narrow = planner.route >= DIRECT_ROUTES and variant == 0 and trial.final_s < THROUGHOUT
    planner.phase, planner.route = CHOOSING, planner.route + (VARIANTS if is_too_narrow else 1)


cdef inline Verdict settle_for_best(Planner* planner, const Scene* scene, Schedule* schedule) noexcept nogil:
    """No route is safe all the way. From an orbit that is not safe either, the best is flown if it helps."""
    planner.phase = RESTING
    cdef double now_s = time_clear_now(scene)
    if not (planner.best_is.final_s > now_s and (now_s < SAFE_S or planner.best_is.least_s >= SAFE_S)):
        return NONE_SAFE
    schedule[0] = planner.best
    return BEST_EFFORT


cdef inline Verdict advance_planner(Planner* planner, const Scene* scene, const Aim* aim,
                                    Schedule* schedule) noexcept nogil:
    """One major cycle's part. The schedule is filled once there is a plan, which may have no burn."""
    if planner.phase == CHOOSING:
        if planner.route == ROUTES:
            return settle_for_best(planner, scene, schedule)
        if not route_of(planner.route).direct and is_on_its_way(scene, aim):
            planner.phase = RESTING
            return PLANNED
        planner.phase = SOLVING if begin_route(planner, scene, aim) else CHOOSING
        planner.route += planner.phase == CHOOSING
    elif planner.phase == SOLVING:
        if advance_transfer(&planner.transfer, WORK_PER_CYCLE):
            schedule_transfer(&planner.transfer, &planner.trial)
            planner.phase = CHECKING if is_within_thrust(&planner.transfer) else CHOOSING
            planner.route += planner.phase == CHOOSING
            planner.checked, planner.trial_is = 0, Safeness(THROUGHOUT, THROUGHOUT)
    elif planner.checked < scene.count:
        check_burns(scene, planner.checked, &planner.trial, planner.trial.count, &planner.trial_is)
        planner.checked += 1
    elif min(planner.trial_is.least_s, planner.trial_is.final_s) < THROUGHOUT:
        note_unsafe_trial(planner, scene)
    else:
        commit(planner, scene, schedule)
        planner.phase = RESTING
        return PLANNED
    return UNDECIDED
