"""Opens association, guidance, control, allocation and the decision to retreat. Times are in seconds."""

from fsw.packets.parameters import PARAMETER_TABLE

from libc.stdint cimport int8_t
from libc.string cimport memset

from fsw.core.actuation.allocation cimport Demand, Duties, allocate
from fsw.core.control.attitude cimport control_torque
from fsw.core.control.translation cimport control_thrust
from fsw.core.guidance.glideslope cimport Glideslope, Leg, initialise_leg, next_reference, time_to_cover
from fsw.core.guidance.goals cimport usual_time
from fsw.core.guidance.mission cimport Mission, Place
from fsw.core.guidance.modes cimport Guidance, request_mode
from fsw.core.guidance.observability cimport plan_observability_burn
from fsw.core.guidance.passive_safety cimport Horizon, horizon_of, time_clear
from fsw.core.guidance.planner cimport RESTING, Aim, Planner, advance_planner, begin_planning, orbits_ns
from fsw.core.guidance.relative_orbit cimport Motion, RelativeOrbit, add_chaser_impulse, motion_of, station_of
from fsw.core.guidance.relative_orbit cimport Scene, coast_orbit, set_drag, transition_over
from fsw.core.guidance.requests cimport SAME_MODE, Firing, ReferenceState, Setpoint, Transition
from fsw.core.guidance.schedule cimport Schedule
from fsw.core.guidance.sequencer cimport aim_of, has_arrived
from fsw.core.guidance.steering cimport fire
from fsw.core.guidance.transfer cimport BurnWindow, Transfer, advance_transfer, begin_transfer
from fsw.core.guidance.transfer cimport is_within_thrust, schedule_transfer
from fsw.core.math.elementary cimport nanoseconds, seconds
from fsw.core.math.matrix cimport Matrix, clear, transform
from fsw.core.math.quaternion cimport from_rotvec
from fsw.core.math.ud cimport column_start
from fsw.core.math.vector cimport Vec, basis, norm
from fsw.core.orbit.earth cimport State
from fsw.core.orbit.frames cimport frame_of
from fsw.core.orbit.gauss cimport Station
from fsw.core.parameters.settings cimport set_defaults, values_of
from fsw.core.safety.decision cimport NO_RULE, Decision, decide
from fsw.core.tracking.association.assignment cimport NO_SPOT, TRACKLETS, assign_spots
from fsw.core.tracking.association.expectation cimport Expectation, expect
from fsw.core.tracking.association.identity cimport NEW_TARGET, UNDECIDED, identify
from fsw.core.tracking.association.image cimport Image, Spot, update_field_radius
from fsw.core.tracking.association.reassociation cimport Reassociation, reassociate
from fsw.core.tracking.association.tracklet cimport DirectionEstimate, Tracklet, forecast, is_target
from fsw.core.tracking.solution cimport Geometry, LidarStatus, Solution, TrackStatus
from fsw.core.vehicle.description cimport Thruster, Vehicle
from relnav_codec cimport CAUSE_NONE, MAX_TRACKS, Settings


cdef Vec vec(values):
    return Vec(values[0], values[1], values[2])


cdef tuple triple(Vec vector):
    return vector.x, vector.y, vector.z


cdef Settings settings_with(dict changes):
    cdef Settings settings
    set_defaults(&settings)
    for name, value in changes.items():
        values_of(&settings)[<int>list(PARAMETER_TABLE).index(name)] = value
    return settings


cdef Solution solution_of(state, sigmas):
    cdef Solution solution
    cdef int i
    memset(&solution, 0, sizeof(Solution))
    solution.valid = True
    for i in range(6):
        solution.state[i], solution.covariance[column_start(i) + i] = state[i], sigmas[i] ** 2
    return solution


cdef object change_of(Transition transition):
    return None if transition.mode == SAME_MODE else (transition.mode, transition.cause)


cdef list burns_of(const Schedule* schedule):
    """In the order in which they would be flown."""
    cdef int i
    return [(seconds(schedule.burns[i].time_ns), triple(schedule.burns[i].delta_v))
            for i in range(schedule.count - 1, -1, -1)]


cdef class Tracklets:
    """The table of tracklets, with the last image that it saw."""

    cdef Tracklet table[TRACKLETS]
    cdef Image image

    def __init__(self, double orbit_rate, double sigma_rad):
        self.image.orbit_rate, self.image.variance = orbit_rate, sigma_rad * sigma_rad

    def see(self, double time_s, spots):
        """A spot is its direction in RTN, inertial and camera axes, and its magnitude. Returns the index of
        the spot of each tracklet that got one."""
        cdef DirectionEstimate predictions[MAX_TRACKS]
        cdef int8_t taken[TRACKLETS]
        cdef int i
        self.image.time_ns, self.image.count = nanoseconds(time_s), len(spots)
        for i in range(self.image.count):
            spot = spots[i]
            self.image.spots[i] = Spot(vec(spot[0]), vec(spot[1]), vec(spot[2]), self.image.variance, spot[3])
        update_field_radius(&self.image, 0)
        for i in range(MAX_TRACKS):
            if self.table[i].hits:
                predictions[i] = forecast(&self.table[i], &self.image)
        assign_spots(self.table, predictions, &self.image, taken)
        return {i: taken[i] for i in range(TRACKLETS) if taken[i] != NO_SPOT}

    def hits(self, int index):
        return self.table[index].hits

    def estimate(self, int index):
        cdef DirectionEstimate found = self.table[index].estimate
        covariance = (found.variance, found.covariance), (found.covariance, found.rate_variance)
        return triple(found.direction), triple(found.rate), covariance

    def has_target(self):
        cdef int i
        for i in range(TRACKLETS):
            if self.table[i].hits and is_target(&self.table[i], self.image.orbit_rate):
                return True
        return False

    def give_to_track(self, int candidate, int track):
        self.table[track] = self.table[candidate]
        self.table[candidate].hits = 0

    def identify(self, int candidate, states, sigmas):
        """The index of the candidate's track, "new" or None, given the tracks' present relative states."""
        cdef Settings settings = settings_with({})
        cdef Expectation expected[MAX_TRACKS]
        cdef Reassociation pairings
        cdef Solution solution
        cdef int i
        memset(expected, 0, sizeof(expected))
        for i in range(len(states)):
            solution = solution_of(states[i], sigmas)
            solution.time_ns = self.image.time_ns
            expected[i] = expect(&solution, solution.covariance, &settings, &self.image)
        reassociate(&pairings, self.table, expected, &self.image)
        i = identify(candidate, &pairings, self.table, expected, &self.image)
        return None if i == UNDECIDED else "new" if i == NEW_TARGET else i


cdef Motion motion_about(chaser, int gravity=0):
    cdef Settings settings = settings_with({"gravity": gravity})
    return motion_of(State(vec(chaser[:3]), vec(chaser[3:])), &settings, 0)


def transfer(chaser, change, double window_s, double max_thrust_mps2):
    """For a chaser's inertial state: the Δv of the least transfer, and the first burns of its schedule."""
    cdef Motion motion = motion_about(chaser)
    cdef BurnWindow window = BurnWindow(0, nanoseconds(window_s), max_thrust_mps2, 1, False)
    cdef Solution elements = solution_of(change, [0] * 6)
    cdef Transfer solver
    cdef Schedule schedule
    begin_transfer(&solver, &motion, &window, elements.state)
    advance_transfer(&solver, 1_000_000)
    schedule_transfer(&solver, &schedule)
    return solver.cost_mps if is_within_thrust(&solver) else float("inf"), burns_of(&schedule)


def impulse_effects(chaser, double time_s, double end_s):
    """Of a unit Δv along each axis at this time, on the elements at the end: one row for each axis."""
    cdef Motion motion = motion_about(chaser)
    cdef Station station = station_of(&motion, nanoseconds(time_s))
    cdef Matrix to_end = transition_over(&motion, end_s - time_s)
    cdef double at_once[6]
    cdef double at_end[6]
    cdef int axis, i
    rows = []
    for axis in range(3):
        clear(at_once, 6)
        add_chaser_impulse(&station, basis(axis), at_once)
        transform(&to_end, at_once, at_end)
        rows.append([at_end[i] for i in range(6)])
    return rows


def planned_flight(chaser, elements, double separation_m, double radius_m, double max_thrust_mps2):
    """Flies the planner to an ellipse, in its own model, with no drag and sigmas of 1 m. Returns the Δv, the
    time and the change of the elements by the burns, or None if it has not arrived after 40 orbits."""
    cdef Settings settings = settings_with({"max_thrust_mps2": max_thrust_mps2})
    cdef Scene scene
    cdef Mission mission
    cdef Planner planner
    cdef Schedule schedule
    cdef Station station
    cdef Aim aim
    cdef double spent_mps = 0
    cdef int i
    memset(&scene, 0, sizeof(Scene))
    memset(&mission, 0, sizeof(Mission))
    scene.settings, scene.motion, scene.count = &settings, motion_about(chaser), 1
    cdef Motion first = scene.motion
    cdef RelativeOrbit* orbit = &scene.orbits[0]
    for i in range(6):
        orbit.elements[i] = elements[i]
    orbit.offset_sigma_m = orbit.vector_sigma_m = 1
    set_drag(orbit, 0, &first, &settings)
    cdef RelativeOrbit coasting = orbit[0]
    mission.place = Place(True, separation_m, radius_m, 0, radius_m)
    mission.due_ns = nanoseconds(usual_time(&first, abs(elements[1] - separation_m)))
    while not has_arrived(&mission, &scene):
        if scene.motion.epoch_ns > orbits_ns(&first, 40):
            return None
        aim, schedule.count = aim_of(&mission, &scene), 0
        begin_planning(&planner)
        while planner.phase != RESTING:
            advance_planner(&planner, &scene, &aim, &schedule)
        for i in reversed(range(schedule.count)):
            coast_until(&scene, schedule.burns[i].time_ns + nanoseconds(
                0.5 * norm(schedule.burns[i].delta_v) / max_thrust_mps2))
            station = station_of(&scene.motion, scene.motion.epoch_ns)
            add_chaser_impulse(&station, schedule.burns[i].delta_v, orbit.elements)
            spent_mps += norm(schedule.burns[i].delta_v)
        coast_until(&scene, scene.motion.epoch_ns + orbits_ns(&first, 0.0625 if schedule.count else 0.5))
    coast_orbit(&first, seconds(scene.motion.epoch_ns), &coasting)
    change = [orbit.elements[i] - coasting.elements[i] for i in range(6)]
    return spent_mps, seconds(scene.motion.epoch_ns), change


cdef void coast_until(Scene* scene, long long time_ns):
    """The chaser's orbit is taken to be round, so that only its argument of latitude changes."""
    cdef double span_s = seconds(time_ns - scene.motion.epoch_ns)
    coast_orbit(&scene.motion, span_s, &scene.orbits[0])
    scene.motion.epoch_ns = time_ns
    scene.motion.chaser.u += scene.motion.rate * span_s


def time_clear_of(chaser, elements, double drag_mps2):
    """With no error of navigation or drag, from a sphere of 50 m, about a point mass."""
    cdef Motion motion = motion_about(chaser, 1)
    cdef Horizon horizon = horizon_of(&motion, 50)
    cdef RelativeOrbit orbit
    cdef int i
    memset(&orbit, 0, sizeof(RelativeOrbit))
    orbit.drag_mps2 = drag_mps2
    for i in range(6):
        orbit.elements[i] = elements[i]
    return time_clear(&horizon, &orbit)


def observability_burns(state, double orbit_rate):
    cdef Solution solution = solution_of(state, [0] * 6)
    cdef Settings settings = settings_with({})
    cdef Schedule schedule
    schedule.count = 0
    plan_observability_burn(&schedule, &solution, &settings, orbit_rate, 4, 0)
    return burns_of(&schedule)


def glide(start, point, double start_speed, double end_speed, int cycles):
    """From rest. Returns the leg's predicted duration, and each cycle's position, velocity, acceleration and
    whether it holds."""
    cdef Settings settings = settings_with({})
    cdef Solution solution = solution_of([*start, 0, 0, 0], [0] * 6)
    cdef Glideslope slope
    cdef ReferenceState now
    memset(&slope, 0, sizeof(Glideslope))
    slope.count, slope.legs[0] = 1, Leg(vec(point), start_speed, end_speed, 0)
    initialise_leg(&slope, solution.state)
    duration_s, rows = time_to_cover(&slope, slope.left), []
    for _ in range(cycles):
        now = next_reference(&slope, &settings, 0, 0, False)
        rows.append((triple(now.position), triple(now.velocity), triple(now.acceleration), now.holding))
    return duration_s, rows


def requested_mode(int mode, double orbit_rate, state, sigmas, flags):
    """`flags` names what is true. A leg of 500 m leads to a hold at 100 m."""
    cdef Settings settings = settings_with({})
    cdef Solution solution = solution_of(state, sigmas)
    cdef Guidance guidance
    cdef TrackStatus track
    memset(&guidance, 0, sizeof(Guidance))
    memset(&track, 0, sizeof(TrackStatus))
    guidance.mode, guidance.rendezvous, guidance.firing.active = mode, "plan" not in flags, "firing" in flags
    guidance.slope.legs[0].point, guidance.slope.length = Vec(0, 100, 0), 500
    solution.valid, solution.manoeuvring = "lost" not in flags, "manoeuvring" in flags
    track.solution, track.stale, track.on_lidar = &solution, "stale" in flags, "on_lidar" in flags
    track.lidar = LidarStatus("running" in flags, "settled" in flags, "refused" in flags)
    return change_of(request_mode(&guidance, &track, &settings, orbit_rate))


def burn_thrusts(delta_v, int cycles, **changes):
    cdef Settings settings = settings_with(changes)
    cdef Firing firing
    cdef int i
    memset(&firing, 0, sizeof(Firing))
    firing.active, firing.left = True, vec(delta_v)
    return [triple(fire(&firing, &settings, nanoseconds(i * settings.minor_period_s))) for i in range(cycles)]


def thrust(chaser, relative, reference, acceleration, bint holding, double deadband_m=0, **changes):
    cdef Settings settings = settings_with(changes)
    cdef ReferenceState goal = ReferenceState(vec(reference), vec(reference[3:]), vec(acceleration), holding,
                                              deadband_m)
    cdef Geometry now
    cdef int i
    now.chaser = State(vec(chaser), vec(chaser[3:]))
    now.frame, now.drag_mps2 = frame_of(now.chaser), 0
    for i in range(6):
        now.relative[i] = relative[i]
    return triple(control_thrust(&settings, &now, &goal, Vec(0, 0, 0)))


def torque(attitude, rate, wanted_attitude, wanted_rate, double roll_acceleration=0, **changes):
    """Attitudes are rotation vectors."""
    cdef Settings settings = settings_with(changes)
    cdef Setpoint setpoint = Setpoint(from_rotvec(vec(wanted_attitude)), vec(wanted_rate),
                                      Vec(0, roll_acceleration, 0))
    return triple(control_torque(&settings, from_rotvec(vec(attitude)), vec(rate), &setpoint))


def decision(int mode, rules, request=None, bint can_abort=True):
    """Returns the new mode with its cause, or None, and the rule that causes an abort, or None."""
    cdef Transition asked = Transition(SAME_MODE, CAUSE_NONE)
    if request is not None:
        asked.mode, asked.cause = request
    cdef Decision decided = decide(sum([1 << rule for rule in rules]), mode, asked, can_abort)
    return change_of(decided.transition), None if decided.rule == NO_RULE else decided.rule


def duties(effects, force, turning, double leeway, unsigned int closed_valves=0):
    """A thruster's effect is its force and then its torque. Returns each duty, and the share of the force."""
    cdef Demand demand = Demand(vec(force), vec(turning), leeway, False, closed_valves)
    cdef Vehicle vehicle
    cdef Duties found
    cdef int i
    vehicle.thruster_count = len(effects)
    for i in range(len(effects)):
        vehicle.thrusters[i] = Thruster(vec(effects[i]), vec(effects[i][3:]), 0, 1)
    allocate(&vehicle, &demand, &found)
    return [found.of_thruster[i] for i in range(len(effects))], found.share
