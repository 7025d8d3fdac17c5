# The relative orbits that the planner aims at: the place of a step, and the drift that leads there.
#
# All of them use e/i-vector separation. With the two vectors parallel, the radial separation is largest where
# the cross-track one vanishes. The chaser then circles the target's track, and stays clear of it whatever the
# along-track error, provided that δa, which sets the rate of drift, is smaller than those vectors.

from libc.math cimport fabs, sqrt

from fsw.core.guidance.mission cimport MissionStep, Place
from fsw.core.guidance.passive_safety cimport PLANNING_SIGMAS, SAFE_S, Horizon, e_vector, THROUGHOUT, i_vector
from fsw.core.guidance.passive_safety cimport horizon_of, time_clear_at_any_range
from fsw.core.guidance.relative_orbit cimport Motion, RelativeOrbit, Scene, coast_orbit, period_of
from fsw.core.math cimport PI, Vec, add_scaled, clamp, dot, norm, square, subtract, unit
from fsw.core.orbit.earth cimport LOW_ORBIT_RATE
from fsw.core.orbit.elements cimport DELTA_A, DELTA_EX, DELTA_EY, DELTA_IX, DELTA_IY, DELTA_LAMBDA
from relnav_codec cimport *

cdef enum:
    SIZE_REVIEWS = 12  # The memory of the size that a place needs, which is nearly an orbit.

cdef extern from *:
    const double PARKING_SHARE "0.15"  # Of its range: the largest ellipse on which an approach ends,
    const double PARKING_RADII "2.4"  # and the smallest, in keep-out radii.
    # The tolerances of a place: of δλ, as shares of the ellipse and of the separation, and of the vectors.
    const double CENTRE_TOLERANCE "0.3"
    const double RANGE_TOLERANCE "0.08"
    const double VECTOR_TOLERANCE "0.06"
    const double SIZE_MARGIN "1.1"  # Over the smallest safe ellipse, so that the next estimate finds it safe.
    const double LAG_ORBITS "1.25"  # From a plan until its change of δa has taken effect, on average.
    const double FASTEST_DRIFT_MPS "1.5"  # The most Δv for starting and stopping a drift.


cdef inline double usual_time(const Motion* motion, double distance_m) noexcept nogil:
    """For a transfer: two orbits, and in low orbit 2.2 more times the root of the kilometres. So
    the drift's δa and its time both grow with the root of the distance."""
    return period_of(motion) * (2 + 2.2 * sqrt(1e-3 * distance_m * motion.rate / LOW_ORBIT_RATE))


cdef inline int side_of(const RelativeOrbit* orbit) noexcept nogil:
    return -1 if orbit.elements[DELTA_LAMBDA] < 0 else 1


cdef inline bint is_about_target(const RelativeOrbit* orbit) noexcept nogil:
    return fabs(orbit.elements[DELTA_LAMBDA]) <= 2 * norm(e_vector(orbit.elements))


cdef inline int side_to_leave(const RelativeOrbit* orbit) noexcept nogil:
    """From an ellipse about the target, it is the side to which the drag leads."""
    if not is_about_target(orbit):
        return side_of(orbit)
    return -1 if orbit.drag_mps2 > 0 else 1


cdef inline Place place_for(const MissionStep* step, const RelativeOrbit* orbit,
                            const Settings* settings) noexcept nogil:
    """The way to a hold leads over an ellipse beyond its point."""
    cdef double separation = orbit.elements[DELTA_LAMBDA], least = PARKING_RADII * settings.keep_out_m
    cdef double size = min(norm(e_vector(orbit.elements)), norm(i_vector(orbit.elements)))
    if step.kind == STEP_INSPECT:
        return Place(True, 0, step.size_m, 0, step.size_m)
    if step.kind == STEP_HOLD:
        return Place(True, step.point.y + 3 * least * unit(step.point).y, least, 0, least)
    if step.kind == STEP_APPROACH:
        separation = side_of(orbit) * step.size_m
    if step.kind == STEP_DEPART:
        separation = side_to_leave(orbit) * step.size_m
    size = max(min(size, PARKING_SHARE * fabs(separation)), least)
    return Place(True, separation, size, 0, size)


cdef inline RelativeOrbit aligned(const RelativeOrbit* orbit, double offset_m, double separation_m,
                                  double e_m, double i_m) noexcept nogil:
    """With vectors of these lengths, on the line that costs least: the i vector is twice as dear to turn.
    Vectors that point apart are made antiparallel, which is as safe. Small ones take the direction that J2
    leaves alone."""
    cdef Vec e = e_vector(orbit.elements), i = i_vector(orbit.elements)
    cdef double sense = -1 if dot(e, i) < -0.05 * e_m * i_m else 1
    cdef Vec line = add_scaled(i, 0.5 * sense, e)
    line = unit(add_scaled(line, 0.02 * i_m if line.y >= 0 else -0.02 * i_m, Vec(0, 1, 0)))
    cdef RelativeOrbit goal = orbit[0]
    goal.elements[DELTA_A], goal.elements[DELTA_LAMBDA] = offset_m, separation_m
    goal.elements[DELTA_EX], goal.elements[DELTA_EY] = sense * e_m * line.x, sense * e_m * line.y
    goal.elements[DELTA_IX], goal.elements[DELTA_IY] = i_m * line.x, i_m * line.y
    return goal


cdef inline double i_length(double e_m, double enough_m) noexcept nogil:
    """δa and the drag reduce the radial separation alone, so the dearer i vector may be shorter."""
    return clamp(enough_m, 0.3 * e_m, e_m)


cdef inline double least_safe_size(const Horizon* horizon, const RelativeOrbit* orbit, double offset_m,
                                   double separation_m, double least_m, double enough_i_m) noexcept nogil:
    """Of both vectors, by bisection between `least_m` and sixteen times that."""
    cdef double size = least_m, safe = 16 * least_m, unsafe = least_m
    cdef RelativeOrbit trial
    cdef int _
    for _ in range(8):
        trial = aligned(orbit, offset_m, separation_m, size, i_length(size, enough_i_m))
        if time_clear_at_any_range(horizon, &trial) < THROUGHOUT:
            unsafe = size
        elif size == least_m:
            return size
        else:
            safe = size
        size = sqrt(safe * unsafe)
    return safe


cdef inline double steady_offset(const Motion* motion, const RelativeOrbit* orbit) noexcept nogil:
    """The δa with which the drag brings δλ back to where it was after an orbit."""
    return -orbit.drag_mps2 * period_of(motion) / motion.rate


cdef inline bint clears_others(const Horizon* horizon, const Scene* scene,
                               const RelativeOrbit* goal) noexcept nogil:
    """True if the chaser would be safe from the other targets, on that orbit about the chosen one."""
    cdef RelativeOrbit other
    cdef int target, i
    for target in range(1, scene.count):
        other = scene.orbits[target]
        for i in range(6):
            other.elements[i] += goal.elements[i] - scene.orbits[0].elements[i]
        if time_clear_at_any_range(horizon, &other) < THROUGHOUT:
            return False
    return True


cdef inline double size_needed(const Place* place, const Scene* scene) noexcept nogil:
    """Errors of navigation shrink with the range, so those at the place are expected to be smaller. If no
    ellipse clears the other targets, they are left to the routes."""
    cdef Horizon horizon = horizon_of(&scene.motion, scene.settings.keep_out_m)
    cdef RelativeOrbit there = scene.orbits[0], goal
    cdef double share = min((fabs(place.separation_m) + 2 * place.radius_m)
                            / (fabs(there.elements[DELTA_LAMBDA]) + 1), 1.0)
    there.scale_sigma, there.offset_sigma_m = share * there.scale_sigma, share * there.offset_sigma_m
    there.vector_sigma_m *= share
    cdef double offset = steady_offset(&scene.motion, &there), least = 0.75 * place.asked_m
    cdef double needed = least_safe_size(&horizon, &there, offset, place.separation_m, least, 16 * least)
    cdef double size = max(needed, place.asked_m)
    cdef int step
    for step in range(8):
        goal = aligned(&there, offset, place.separation_m, size, size)
        if clears_others(&horizon, scene, &goal):
            return size if step else needed
        size *= 1.25
    return needed


cdef inline void size_place(Place* place, const Scene* scene) noexcept nogil:
    cdef double needed = size_needed(place, scene)
    place.needed_m += (needed - place.needed_m) / (SIZE_REVIEWS if place.needed_m > 0 else 1)
    if not 0.86 * place.radius_m < place.needed_m < (1 - VECTOR_TOLERANCE) * place.radius_m:
        place.radius_m = max(SIZE_MARGIN * place.needed_m, place.asked_m)


cdef inline RelativeOrbit orbit_towards(const Place* place, const Motion* motion, const RelativeOrbit* orbit,
                                        double share) noexcept nogil:
    """At the place, with vectors that keep this share of their length beyond its radius."""
    cdef double radius = place.radius_m
    return aligned(orbit, steady_offset(motion, orbit), place.separation_m,
                   radius + share * max(norm(e_vector(orbit.elements)) - radius, 0.0),
                   radius + share * max(norm(i_vector(orbit.elements)) - radius, 0.0))


cdef inline bint is_too_wide(const Place* place, const RelativeOrbit* orbit) noexcept nogil:
    return max(norm(e_vector(orbit.elements)), norm(i_vector(orbit.elements))) > (
        1 + VECTOR_TOLERANCE) * place.radius_m


cdef inline double vector_error(const RelativeOrbit* goal, const RelativeOrbit* orbit) noexcept nogil:
    return max(norm(subtract(e_vector(goal.elements), e_vector(orbit.elements))),
               norm(subtract(i_vector(goal.elements), i_vector(orbit.elements))))


cdef inline bint is_at(const Place* place, const Motion* motion, const RelativeOrbit* orbit,
                       double slack) noexcept nogil:
    """True if the chaser is within `slack` tolerances of the place, now and half an orbit later."""
    cdef RelativeOrbit goal = orbit_towards(place, motion, orbit, 0), later = orbit[0]
    cdef double along = max(CENTRE_TOLERANCE * place.radius_m, RANGE_TOLERANCE * fabs(place.separation_m))
    cdef double across = VECTOR_TOLERANCE * place.radius_m + 0.25 * RANGE_TOLERANCE * fabs(place.separation_m)
    coast_orbit(motion, 0.5 * period_of(motion), &later)
    return (fabs(orbit.elements[DELTA_LAMBDA] - place.separation_m) < slack * along
            and fabs(later.elements[DELTA_LAMBDA] - place.separation_m) < slack * along
            and vector_error(&goal, orbit) < slack * across + orbit.vector_sigma_m)


cdef inline bint has_left(const Place* place, const RelativeOrbit* orbit) noexcept nogil:
    """True if the range stays beyond the place's all around the orbit, and grows."""
    cdef double separation = orbit.elements[DELTA_LAMBDA]
    return (fabs(separation) - 2 * norm(e_vector(orbit.elements)) > fabs(place.separation_m)
            and separation * orbit.elements[DELTA_A] < 0)


cdef inline double drift_offset(const Place* place, const Motion* motion, const RelativeOrbit* orbit,
                                double left_s, bint departs) noexcept nogil:
    """The δa that covers the distance in this time, with room to stop. Until it has taken effect, the drift
    goes on at the old rate. A departure has to outlast a day's drag too."""
    cdef double n = motion.rate, away = -1 if place.separation_m > 0 else 1, most = FASTEST_DRIFT_MPS / n
    cdef double distance = orbit.elements[DELTA_LAMBDA] - place.separation_m
    distance += departs * away * 2 * norm(e_vector(orbit.elements))
    cdef double orbits = max(left_s / period_of(motion) - LAG_ORBITS - 0.75, 1.75)
    cdef double offset = (distance / (3 * PI) - LAG_ORBITS * orbit.elements[DELTA_A]) / orbits
    offset = clamp(offset, -most, most)
    cdef double against = PLANNING_SIGMAS * orbit.drag_sigma_mps2 - away * orbit.drag_mps2
    if departs:
        offset = max(away * offset, away * orbit.elements[DELTA_A])  # A faster drift need not be slowed.
        return away * max(offset, min(2 * against * SAFE_S / n, most), 0.2 * place.radius_m)
    cdef double least = min(fabs(distance) / (3 * PI * 2), 0.5 * place.radius_m)  # Or it would never arrive.
    offset = max(offset, least) if distance > 0 else min(offset, -least)
    return offset + 2 * steady_offset(motion, orbit)


cdef inline RelativeOrbit drifting_orbit(const Horizon* horizon, const RelativeOrbit* orbit, double widening,
                                         bint prepares, double offset_m, double radius_m) noexcept nogil:
    """An orbit with this δa that is safe now, and after four orbits of its drift.

    One that may pass the target keeps δa inside its e vector, since a change of δa could not cross that
    safely. The vector shrinks by as much as the change of δa does for nothing. Very long vectors
    shrink with the distance, towards the place's `radius_m`."""
    cdef double separation = orbit.elements[DELTA_LAMBDA], least = 2 * horizon.radius_m
    cdef double per_orbit = 3 * PI * max(side_of(orbit) * offset_m, 0.0)
    cdef double later = max(fabs(separation) - 4 * per_orbit, 0.0)
    cdef double longest = max(0.05 * later, 1.5 * radius_m, 6 * least)
    cdef double i_m = min(norm(i_vector(orbit.elements)), longest)
    cdef double enough_i_m = max(i_m, least * (1 + 8 * orbit.scale_sigma))
    if later - per_orbit * SAFE_S / period_of(horizon.motion) < 2 * (least + fabs(offset_m)):
        least = max(least, fabs(offset_m) + horizon.radius_m)
    cdef double size = least_safe_size(horizon, orbit, offset_m, separation, least, enough_i_m)
    size = least_safe_size(horizon, orbit, offset_m, side_of(orbit) * later, size, enough_i_m)
    size *= widening * SIZE_MARGIN
    cdef double free_m = fabs(offset_m - orbit.elements[DELTA_A]) * (not prepares)
    cdef double e_m = max(size, min(norm(e_vector(orbit.elements)) - free_m, longest))
    return aligned(orbit, offset_m, separation, e_m, max(i_length(size, square(widening) * enough_i_m), i_m))


cdef inline bint is_near(const RelativeOrbit* goal, const RelativeOrbit* orbit) noexcept nogil:
    """True if the drift and both vectors differ from the goal's by under a fifth of its e vector."""
    cdef double offset = fabs(goal.elements[DELTA_A] - orbit.elements[DELTA_A])
    return max(offset, vector_error(goal, orbit)) < 0.2 * norm(e_vector(goal.elements))
