# From a rough attitude to one that is right to a pixel. Two stars and two spots at the same distance
# make a guess, and the other stars judge it.

from libc.math cimport fabs, sqrt

from fsw.core.math.elementary cimport PI, square
from fsw.core.math.quaternion cimport Quaternion, from_axes, inverse, multiply, rotate
from fsw.core.math.vector cimport Axes, Vec, add, axes_around, dot, subtract, unit
from fsw.vision.catalogue cimport Cone, Star, Table, cone_around, next_stretch, place_of, stars_of
from fsw.vision.optics cimport Field
from fsw.vision.order cimport Ranked, admit, sort_falling
from fsw.vision.spot cimport PROMISES, Spots

cdef enum:
    MOST_GUIDES = 64  # The brightest stars in and around the field.
    MOST_SEARCHED = 192  # The brightest spots.
    MOST_PAIRS = 1024
    MOST_GUESSES = 2000
    LEAST_STARS = 4
    RADII = 3  # A guess is judged at the tolerance, at half of it, and at a quarter.


cdef struct Pair:
    int spot
    int guide


cdef struct Search:
    Vec guides[MOST_GUIDES]  # In the camera's axes, by the rough attitude.
    int guide_stars[MOST_GUIDES]
    int guide_count
    Pair pairs[MOST_PAIRS]  # Each spot with each guide that it may be.
    int pair_count
    int spot_count


cdef inline double distance_squared(Vec a, Vec b) noexcept nogil:
    return dot(subtract(a, b), subtract(a, b))


cdef inline void choose_guides(Search* search, const Table* table, const Field* field, Quaternion rough,
                               double slack) noexcept nogil:
    """One star stands for a cluster, in which any guess would find matches."""
    cdef Vec centre = rotate(rough, field.centre), guide
    cdef Cone cone = cone_around(centre, field.radius + slack)
    cdef const Star* stars = stars_of(table)
    cdef Ranked best[MOST_GUIDES]
    cdef int chosen[MOST_GUIDES]
    cdef int count = 0, slot, i, k
    while next_stretch(table, &cone):
        for i in range(cone.start, cone.stop):
            if count == MOST_GUIDES and stars[i].flux <= best[0].key:
                continue
            if distance_squared(place_of(&stars[i]), centre) < square(field.radius + slack):
                slot = admit(best, &count, MOST_GUIDES, stars[i].flux)
                chosen[slot] = i
    sort_falling(best, count)
    search.guide_count = 0
    for i in range(count):
        guide = rotate(inverse(rough), place_of(&stars[chosen[best[i].index]]))
        for k in range(search.guide_count):
            if distance_squared(guide, search.guides[k]) < square(6 * field.tolerance):
                break
        else:
            search.guides[search.guide_count] = guide
            search.guide_stars[search.guide_count] = chosen[best[i].index]
            search.guide_count += 1


cdef inline void list_pairs(Search* search, const Spots* spots, double reach) noexcept nogil:
    """The likeliest first, lest glints or a sensor's defects crowd out the stars."""
    cdef int promise, spot, guide
    search.pair_count = search.spot_count = 0
    for promise in range(PROMISES):
        for spot in range(spots.count):
            if spots.at[spot].promise != promise:
                continue
            if search.spot_count == MOST_SEARCHED or search.pair_count > MOST_PAIRS - MOST_GUIDES:
                return
            search.spot_count += 1
            for guide in range(search.guide_count):
                if distance_squared(spots.at[spot].ray, search.guides[guide]) < square(reach):
                    search.pairs[search.pair_count] = Pair(spot, guide)
                    search.pair_count += 1


cdef inline Quaternion frame_of(Vec first, Vec second) noexcept nogil:
    cdef Axes axes = axes_around(unit(add(first, second)), subtract(first, second))
    return from_axes(&axes)


cdef inline void nearest_spots(const Search* search, const Spots* spots, Quaternion turn, double* misses,
                               int* nearest) noexcept nogil:
    """For each guide, the nearest spot and the square of its distance, once `turn` has moved the spots."""
    cdef Vec guides[MOST_GUIDES]
    cdef double miss
    cdef Pair pair
    cdef int i
    for i in range(search.guide_count):
        guides[i], misses[i], nearest[i] = rotate(inverse(turn), search.guides[i]), 4, -1
    for i in range(search.pair_count):
        pair = search.pairs[i]
        miss = distance_squared(spots.at[pair.spot].ray, guides[pair.guide])
        if miss < misses[pair.guide]:
            misses[pair.guide], nearest[pair.guide] = miss, pair.spot


cdef inline double chance_of(const Search* search, const Field* field, const double* misses) noexcept nogil:
    """That random spots match as well. Of events with a mean count m, k or more happen with a probability
    below m^k / k!. The two stars that made the guess prove nothing. The spots are taken to crowd into a
    quarter of the image, as they do when the Earth or glare hides the rest."""
    cdef double radius = field.tolerance, least = 1, mean, chance
    cdef int _, matched, i
    for _ in range(RADII):
        mean = search.guide_count * search.spot_count * PI * square(radius) / (field.area_sr / 4)
        matched, chance = 0, 1
        for i in range(search.guide_count):
            if misses[i] < square(radius):
                matched += 1
                if matched > 2:
                    chance *= mean / (matched - 2)
        if matched >= LEAST_STARS:
            least = min(least, chance)
        radius /= 2
    return RADII * least


cdef inline bint may_be_both(const Search* search, const Spots* spots, const Field* field, Pair first,
                             Pair second, double slack) noexcept nogil:
    """The spots are as far apart as the guides, and the line between them has turned by `slack` at most."""
    if first.spot == second.spot or first.guide == second.guide:
        return False
    cdef Vec seen = subtract(spots.at[first.spot].ray, spots.at[second.spot].ray)
    cdef Vec known = subtract(search.guides[first.guide], search.guides[second.guide])
    cdef double length = sqrt(dot(known, known))
    return (distance_squared(seen, known) < square(slack * length + field.tolerance)
            and fabs(sqrt(dot(seen, seen)) - length) < field.tolerance)


cdef inline bint find_attitude(Search* search, const Spots* spots, const Table* table, const Field* field,
                               double slack, Quaternion rough, Quaternion* turn) noexcept nogil:
    """The attitude is `rough` after `turn`. Guess n must have a chance below 1e-7 / n, so all together
    accept random spots less than once in a million images."""
    cdef double misses[MOST_GUIDES]
    cdef int nearest[MOST_GUIDES]
    cdef int guesses = 0, i, k
    cdef Pair first, second
    choose_guides(search, table, field, rough, slack)
    list_pairs(search, spots, slack + field.tolerance)
    for i in range(search.pair_count):
        for k in range(i):
            first, second = search.pairs[k], search.pairs[i]
            if not may_be_both(search, spots, field, first, second, slack):
                continue
            turn[0] = multiply(frame_of(search.guides[first.guide], search.guides[second.guide]),
                               inverse(frame_of(spots.at[first.spot].ray, spots.at[second.spot].ray)))
            nearest_spots(search, spots, turn[0], misses, nearest)
            guesses += 1
            if chance_of(search, field, misses) * guesses < 1e-7:
                return True
            if guesses == MOST_GUESSES:
                return False
    return False
