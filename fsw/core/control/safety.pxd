# The keep-out check, and the burn that leaves.

from libc.math cimport fabs, sqrt

from fsw.core.math.elementary cimport clamp
from fsw.core.math.matrix cimport Matrix, accumulate, clear, inverted, product, set_identity, transform
from fsw.core.math.vector cimport Vec, add_scaled, dot, load, norm, subtract
from fsw.core.nav.models.lroe cimport solution_matrix
from fsw.core.nav.solution cimport Solution, relative_variance
from fsw.core.orbit.earth cimport State
from fsw.core.orbit.elements cimport semi_major_axis
from fsw.core.orbit.frames cimport ALONG, RADIAL, RADIAL_RATE, Frame, displaced, from_frame

cdef enum:
    KEEP_OUT_SIGMAS = 3
    RETREAT_OFFSET_M = 60  # Opens the range by 570 m in each orbit.


cdef inline double clearance(const Solution* solution, double rate, double horizon_s,
                             int chords) noexcept nogil:
    """The least distance of the free Clohessy-Wiltshire path, less three of its sigmas there."""
    cdef Matrix start = solution_matrix(rate, 0), hop = solution_matrix(rate, horizon_s / chords), transition
    cdef double state[6]
    cdef double partials[6]
    cdef Vec before = load(solution.fields.state), chord, nearest
    cdef double least = norm(before), distance, sigma
    cdef int _
    start = inverted(&start)
    hop = product(&hop, &start)
    set_identity(&transition)
    for _ in range(chords):
        transition = product(&hop, &transition)
        transform(&transition, solution.fields.state, state)
        chord = subtract(load(state), before)
        nearest = add_scaled(before, clamp(-dot(before, chord) / (dot(chord, chord) + 1e-12), 0, 1), chord)
        distance = norm(nearest) + 1e-9
        clear(partials, 6)
        accumulate(partials, nearest.x / distance, transition.at[0], 6)
        accumulate(partials, nearest.y / distance, transition.at[1], 6)
        accumulate(partials, nearest.z / distance, transition.at[2], 6)
        sigma = sqrt(relative_variance(solution.fields.covariance, partials))
        least = min(least, distance - KEEP_OUT_SIGMAS * sigma)
        before = load(state)
    return least


cdef inline Vec retreat_burn(State chaser, const Frame* frame, const double* relative) noexcept nogil:
    """One impulse after which the along-track separation only grows.

    Its along-track part sets a drift away, which at first carries the chaser the wrong way. Its radial part
    throws the chaser back by more than that.
    """
    cdef double away = -1 if relative[ALONG] > 0 else 1
    cdef double offset = RETREAT_OFFSET_M + 0.01 * fabs(relative[ALONG])  # The share outweighs J2's ripple.
    cdef State target = displaced(chaser, from_frame(frame, relative))
    cdef double present = semi_major_axis(target) - semi_major_axis(chaser)
    cdef double climb = away * frame.rate * (offset + fabs(relative[RADIAL]))
    return Vec(relative[RADIAL_RATE] - climb, 0.5 * frame.rate * (present - away * offset), 0)
