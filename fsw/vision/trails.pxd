# An image whose stars are streaks, as when the camera follows a target. Trails overlap and are cut by the
# image's edge, so a spot's middle need not be a star's place; and a point may lie on a trail.

from libc.math cimport fabs, sqrt

from fsw.core.math.elementary cimport clamp, square
from fsw.core.math.vector cimport Vec, dot, norm, subtract
from fsw.vision.background cimport Sky
from fsw.vision.blobs cimport Blob
from fsw.vision.catalogue cimport Cone, Star, Table, cone_around, next_stretch, place_of, stars_of
from fsw.vision.pixels cimport Frame, has_data, pixel_at, rounded
from fsw.vision.scan cimport NOISE_GAIN
from fsw.vision.spot cimport Offset, Spot, Spots, is_streak

cdef enum:
    MOST_TRAILS = 24
    PEAK_SIGMAS = 6


cdef struct Trails:
    const Spot* at[MOST_TRAILS]  # The brightest that the attitude rests on.
    int count


cdef struct Ridge:
    # How a point is told from a trail: by the light a step before it and a step beyond.
    Offset way  # A unit vector.
    int step_x
    int step_y
    double width  # The trails' sigma, in pixels.


cdef inline bint do_stars_trail(Trails* trails, const Spots* spots) noexcept nogil:
    """Whether most of the brightest do."""
    cdef int seen = 0, i
    trails.count = 0
    for i in range(spots.count):
        if spots.at[i].fitted and seen < MOST_TRAILS:
            seen += 1
            trails.at[trails.count] = &spots.at[i]
            trails.count += is_streak(&spots.at[i])
    return 2 * trails.count > seen


cdef inline const Spot* nearest_trail(const Trails* trails, double x, double y) noexcept nogil:
    """A turn about the boresight, or a wide lens, gives each part of the image trails of its own."""
    cdef const Spot* best = trails.at[0]
    cdef int i
    for i in range(1, trails.count):
        if square(trails.at[i].x - x) + square(trails.at[i].y - y) < square(best.x - x) + square(best.y - y):
            best = trails.at[i]
    return best


cdef inline double trailed_flux(Spot* spot, const Table* table, Vec trail, double length) noexcept nogil:
    """The flux that the stars' trails lay on a spot of this length, with 1 for magnitude 0. `trail` runs
    from end to end in the sky. The spot takes the star that gives the most."""
    cdef double span = norm(trail) + 1e-12, reach = spot.window_rad + spot.size_rad, total = 0, most = 0
    cdef double along, overlap
    cdef Cone cone = cone_around(spot.direction, min((span + length) / 2 + reach, 0.2))
    cdef const Star* stars = stars_of(table)
    cdef Vec offset
    cdef int i
    while next_stretch(table, &cone):
        for i in range(cone.start, cone.stop):
            offset = subtract(place_of(&stars[i]), spot.direction)
            along = dot(offset, trail) / span
            overlap = clamp((span + length) / 2 - fabs(along), 0, min(span, length)) / span
            if dot(offset, offset) - square(along) < square(reach) and overlap > 0:
                total += overlap * stars[i].flux
                if overlap * stars[i].flux > most:
                    spot.star, spot.star_centre, most = i, place_of(&stars[i]), overlap * stars[i].flux
    return total


cdef inline Ridge ridge_of(const Spot* trail, double focal_px) noexcept nogil:
    cdef double length = sqrt(square(trail.streak.x) + square(trail.streak.y))
    cdef double width = trail.size_rad * focal_px
    cdef double step = min(3 * width + 2, length / 2.5)
    cdef Offset way = Offset(trail.streak.x / length, trail.streak.y / length)
    return Ridge(way, rounded(step * way.x), rounded(step * way.y), width)


cdef inline float smoothed(const Frame* frame, int x, int y, Sky sky) noexcept nogil:
    """As in the scan, above the sky."""
    cdef float total = 0
    cdef int across, down
    for down in range(-1, 2):
        for across in range(-1, 2):
            if has_data(frame, x + across, y + down):
                total += ((pixel_at(frame, x + across, y + down) - sky.level)
                          * (2 - across * across) * (2 - down * down))
    return total


cdef inline bint is_peak(const Frame* frame, int x, int y, Sky sky) noexcept nogil:
    cdef float light = smoothed(frame, x, y, sky)
    cdef int i
    for i in range(9):
        if smoothed(frame, x + i % 3 - 1, y + i // 3 - 1, sky) > light:
            return False
    return True


cdef inline double trail_share(const Frame* frame, int x, int y, Sky sky, const Ridge* ridge) noexcept nogil:
    """The share of the light here that a trail may give. It is 1 unless there is a point, which must be over
    twice as bright as either side: the ends of two trails that overlap are no brighter than that."""
    if not (has_data(frame, x, y) and pixel_at(frame, x, y) > sky.level + PEAK_SIGMAS * sky.noise / 2):
        return 1
    if not (has_data(frame, x - ridge.step_x, y - ridge.step_y)
            and has_data(frame, x + ridge.step_x, y + ridge.step_y)):
        return 1
    cdef float light = smoothed(frame, x, y, sky)
    cdef float side = max(smoothed(frame, x - ridge.step_x, y - ridge.step_y, sky),
                          smoothed(frame, x + ridge.step_x, y + ridge.step_y, sky), 0)
    if light > 2 * side + PEAK_SIGMAS * NOISE_GAIN * sky.noise and is_peak(frame, x, y, sky):
        return side / light
    return 1


cdef inline Blob blob_of_point(const Frame* frame, int x, int y, Sky sky, double width) noexcept nogil:
    """A Gaussian of this width, which has the light of that pixel."""
    cdef double mass = 6.283 * square(width) * smoothed(frame, x, y, sky)
    return Blob(mass, mass * x, mass * y, mass * (x * x + square(width)), mass * (y * y + square(width)), 1,
                x, x, y, y, y, y, x, x)
