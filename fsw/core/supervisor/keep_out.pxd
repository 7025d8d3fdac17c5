# The keep-out check.

from libc.math cimport sqrt

from fsw.core.guidance.requests cimport is_guided
from fsw.core.math.elementary cimport PI, clamp
from fsw.core.math.matrix cimport Matrix, accumulate, clear, product, set_identity, transform
from fsw.core.math.vector cimport Vec, add_scaled, dot, load, norm, subtract
from fsw.core.orbit.hill cimport hill_transition
from fsw.core.track.solution cimport Solution, TrackStatus, is_converged, knows_the_drift, relative_variance
from relnav_codec cimport MODE_APPROACH, Settings

cdef enum:
    KEEP_OUT_SIGMAS = 3
    GUIDED_HORIZON_S = 120  # Under feedback the path is free only for as long as it takes to break off.
    GUIDED_CHORDS = 4
    ORBIT_CHORDS = 48
    KEEP_OUT_SLACK = 2  # An estimate vaguer than this many times `converged_sigma` would always alarm.


cdef inline double clearance(const Solution* solution, double rate, double horizon_s,
                             int chords) noexcept nogil:
    """The least distance of the free Clohessy-Wiltshire path, less three of its sigmas there."""
    cdef Matrix hop = hill_transition(rate, horizon_s / chords), transition
    cdef double state[6]
    cdef double partials[6]
    cdef Vec before = load(solution.state), chord, nearest
    cdef double least = norm(before), distance, sigma
    cdef int _
    set_identity(&transition)
    for _ in range(chords):
        transition = product(&hop, &transition)
        transform(&transition, solution.state, state)
        chord = subtract(load(state), before)
        nearest = add_scaled(before, clamp(-dot(before, chord) / (dot(chord, chord) + 1e-12), 0, 1), chord)
        distance = norm(nearest) + 1e-9
        clear(partials, 6)
        accumulate(partials, nearest.x / distance, transition.at[0], 6)
        accumulate(partials, nearest.y / distance, transition.at[1], 6)
        accumulate(partials, nearest.z / distance, transition.at[2], 6)
        sigma = sqrt(relative_variance(solution.covariance, partials))
        least = min(least, distance - KEEP_OUT_SIGMAS * sigma)
        before = load(state)
    return least


cdef inline bint threatens_keep_out(const TrackStatus* track, const Settings* settings, double orbit_rate,
                                    int mode) noexcept nogil:
    if not is_converged(track, settings, KEEP_OUT_SLACK):
        return False
    if is_guided(mode):
        return clearance(track.solution, orbit_rate, GUIDED_HORIZON_S, GUIDED_CHORDS) < settings.keep_out_m
    if mode != MODE_APPROACH and not knows_the_drift(track.solution, settings, orbit_rate, KEEP_OUT_SLACK):
        return False
    return clearance(track.solution, orbit_rate, 2 * PI / orbit_rate, ORBIT_CHORDS) < settings.keep_out_m
