# One image's way: pixels, blobs, spots, an attitude, labels, packets.

from libc.math cimport fabs
from libc.string cimport memset

from fsw.core.math.elementary cimport log, square
from fsw.core.math.quaternion cimport Quaternion, inverse, load_quaternion, multiply, normalise, rotate
from fsw.core.math.vector cimport Vec, add, dot, load, norm, scale, subtract, unit
from fsw.vision.background cimport Plane, is_blinded, sky_at, tile_under
from fsw.vision.blobs cimport Blob, extent_of
from fsw.vision.catalogue cimport Star, Table, place_of, stars_of
from fsw.vision.cover cimport is_lit
from fsw.vision.finder cimport Finder, find_spots, measure_point, split_spot
from fsw.vision.fit cimport Fit, fit_stars, miss_squared, own_variance, rms_miss
from fsw.vision.interface cimport BAD_INPUT, BLINDED, COVER, EMPTY, MISFIT, NO_MATCH, SOLVED, TRAILS
from fsw.vision.interface cimport Image, Result, Setup
from fsw.vision.labels cimport GATE, Typical, is_star, label, look_up, typical_star
from fsw.vision.optics cimport Field, is_rotation, model_variance, ray_of, stretch_at, unaberrated
from fsw.vision.packets cimport write_attitude, write_spots
from fsw.vision.pixels cimport Frame
from fsw.vision.search cimport LEAST_STARS, MOST_GUIDES, Search, distance_squared, find_attitude
from fsw.vision.search cimport nearest_spots
from fsw.vision.spot cimport CLUTTER, CROWDED, LIKELY, MOST_SPOTS, STAR, UNKNOWN, Spot, Spots, is_streak
from fsw.vision.streak cimport LEAST_SLICES
from fsw.vision.trails cimport Ridge, Trails, blob_of_point, do_stars_trail, nearest_trail, ridge_of
from fsw.vision.trails cimport trail_share, trailed_flux
from relnav_codec cimport MAX_SPOTS, SEQUENCE_MODULUS

cdef enum:
    LIGHT_MPS = 299792458
    MOST_BLENDS = 48  # That are tried in an image.
    CROWD_SAMPLES = 24
    LEAST_GLINTS = 6
    TRAIL_EXCESS = 3  # A spot with more than this times the light of the trails through it is not theirs.


cdef struct State:
    Setup setup
    Field field
    const Table* table
    int sequence
    # All below is work space.
    Finder finder
    Spots spots
    Search search
    Fit fit


cdef inline bint is_valid_image(const Image* image, const Setup* setup) noexcept nogil:
    cdef Vec velocity = load(image.velocity_mps)
    return (image.pixels != NULL and 1 <= image.bytes_per_pixel <= 2 and image.stride >= setup.width
            and image.full_scale > 0 and is_rotation(image.attitude) and dot(velocity, velocity) < 1e12)


cdef inline Vec ray_at(const State* state, double x, double y) noexcept nogil:
    """Of a place in the frame."""
    cdef const Frame* frame = &state.finder.frame
    return ray_of(&state.setup, state.field.projection, frame.left + x, frame.top + y)


cdef inline void aim_spot(const State* state, Spot* spot, Vec beta) noexcept nogil:
    """`beta` is v/c in the camera's axes."""
    cdef const Frame* frame = &state.finder.frame
    spot.ray = unaberrated(ray_at(state, spot.x, spot.y), beta)
    spot.model_variance = model_variance(&state.setup, frame.left + spot.x, frame.top + spot.y)
    cdef double stretch = stretch_at(state.field.projection, spot.ray)
    spot.sky_variance *= stretch
    spot.along_variance *= stretch


cdef inline Vec streak_in_sky(const State* state, const Spot* spot) noexcept nogil:
    """From one end to the other."""
    cdef double x = spot.streak.x / 2, y = spot.streak.y / 2
    return rotate(state.fit.attitude,
                  subtract(ray_at(state, spot.x + x, spot.y + y), ray_at(state, spot.x - x, spot.y - y)))


cdef inline bint fit_guides(State* state, Quaternion rough, Quaternion turn) noexcept nogil:
    """Twice, since a guess from two near stars finds only their neighbours."""
    cdef double misses[MOST_GUIDES]
    cdef int nearest[MOST_GUIDES]
    cdef const Star* star
    cdef Spot* spot
    cdef int _, i
    state.fit.attitude, state.fit.counts_per_electron = multiply(rough, turn), 0
    state.fit.model_factor = max(square(state.field.tolerance / 4 / state.setup.corner_sigma_rad), 1.)
    for _ in range(2):
        nearest_spots(&state.search, &state.spots, multiply(inverse(rough), state.fit.attitude), misses,
                      nearest)
        for i in range(state.search.guide_count):
            if misses[i] < square(state.field.tolerance):
                spot, star = &state.spots.at[nearest[i]], &stars_of(state.table)[state.search.guide_stars[i]]
                spot.star_centre, spot.fitted = unit(place_of(star)), True
        if not fit_stars(&state.fit, &state.spots, 1):
            return False
    return True


cdef inline bint is_fit_to_fit(const State* state, const Spot* spot) noexcept nogil:
    """One star, whole, and near its place."""
    return (spot.star >= 0 and spot.cut_variance == 0 and spot.star_spread < square(spot.size_rad / 2) + 1e-14
            and miss_squared(&state.fit, spot) < square(state.field.tolerance))


cdef inline void set_glints_aside(State* state) noexcept nogil:
    """A crowd is one of glints if few of its brightest spots are stars."""
    cdef Spots* spots = &state.spots
    cdef int seen = 0, stars = 0, i
    for i in range(spots.count):
        if spots.at[i].promise == CROWDED and seen < CROWD_SAMPLES:
            seen += 1
            stars += spots.at[i].fitted
    if seen < CROWD_SAMPLES or 4 * stars > seen:
        return
    state.finder.findings |= COVER
    for i in range(spots.count):
        if spots.at[i].promise == CROWDED:
            spots.at[i].kind, spots.at[i].fitted, spots.at[i].star = CLUTTER, False, -1


cdef inline void set_fragments_aside(Spots* spots) noexcept nogil:
    """Among trails a point is a piece of one, and may lie anywhere along it."""
    cdef Trails trails
    cdef int i
    if do_stars_trail(&trails, spots) and trails.count >= 2 * LEAST_STARS:
        for i in range(spots.count):
            spots.at[i].fitted &= is_streak(&spots.at[i])


cdef inline bint fit_all(State* state) noexcept nogil:
    """The model's error and shot noise start with equal shares of the guides' misses."""
    cdef Fit* fit = &state.fit
    cdef double model = 0, shot = 0
    cdef Spot* spot
    cdef int i
    for i in range(state.spots.count):
        spot = &state.spots.at[i]
        look_up(spot, state.table, rotate(fit.attitude, spot.ray), state.field.tolerance)
        spot.fitted = is_fit_to_fit(state, spot)
    set_glints_aside(state)
    set_fragments_aside(&state.spots)
    for i in range(state.spots.count):
        spot = &state.spots.at[i]
        if spot.fitted:
            model += fit.model_factor * spot.model_variance
            shot += spot.shot_variance
    fit.counts_per_electron = model / shot if shot > 0 else 0
    if not fit_stars(fit, &state.spots, 4):
        return False
    cdef Typical typical = typical_star(&state.spots)
    for i in range(state.spots.count):
        spot = &state.spots.at[i]
        spot.fitted = (spot.fitted and is_star(spot, fit, typical)
                       and miss_squared(fit, spot) < 2 * GATE * own_variance(fit, spot))
    return fit_stars(fit, &state.spots, 3)


cdef inline bint may_be_displaced(const State* state, const Spot* spot) noexcept nogil:
    """Whether nothing but the camera's model could have moved it from its star."""
    return (spot.cut_variance == 0 and spot.promise == LIKELY
            and spot.along_variance < square(state.field.tolerance / 4)
            and (is_streak(spot) or not state.finder.findings & TRAILS))


cdef inline bint is_misfit(const State* state, Quaternion rough, Typical typical) noexcept nogil:
    """A wrong focal length or distortion fits a part of the field. Elsewhere it leaves each bright star
    with an unknown spot of its own brightness near by, and that must not pass for a target."""
    cdef double misses[MOST_GUIDES]
    cdef int nearest[MOST_GUIDES]
    cdef const Spot* spot
    cdef double due
    cdef int found = 0, displaced = 0, i
    nearest_spots(&state.search, &state.spots, multiply(inverse(rough), state.fit.attitude), misses, nearest)
    for i in range(state.search.guide_count):
        if misses[i] < square(10 * state.field.tolerance):
            spot = &state.spots.at[nearest[i]]
            due = typical.counts * stars_of(state.table)[state.search.guide_stars[i]].flux
            if spot.kind == STAR and misses[i] < square(state.field.tolerance):
                found += 1
            elif may_be_displaced(state, spot) and fabs(log(spot.flux / due)) < 1:
                displaced += 1
    return displaced >= 3 and 5 * displaced > found


cdef inline void add_label(State* state, Spot* spot, Vec beta, Typical typical) noexcept nogil:
    """To a spot that is found after the fit."""
    aim_spot(state, spot, beta)
    look_up(spot, state.table, rotate(state.fit.attitude, spot.ray), state.field.tolerance)
    label(spot, &state.fit, typical, state.setup.confident_snr)


cdef inline void part_blends(State* state, Vec beta, Typical typical) noexcept nogil:
    """A spot with two peaks becomes two if one is a star. Otherwise it may be a target's own shape."""
    cdef Spots* spots = &state.spots
    cdef Spot parts[2]
    cdef int count = spots.count, tries = 0, stars, side, i
    for i in range(count):
        if (spots.at[i].fitted or spots.at[i].star < 0 or spots.at[i].snr < state.setup.confident_snr
                or is_streak(&spots.at[i])):
            continue
        tries += 1
        if tries > MOST_BLENDS or spots.count == MOST_SPOTS:
            return
        if not split_spot(&state.finder, &state.setup, &spots.at[i], parts):
            continue
        stars = 0
        for side in range(2):
            parts[side].cut_variance += square(parts[side].size_rad / 4)  # Each holds the other's wing.
            add_label(state, &parts[side], beta, typical)
            stars += parts[side].kind == STAR
        if stars == 1 or stars == 2 and parts[0].star != parts[1].star:
            spots.at[i], spots.at[spots.count] = parts[0], parts[1]
            spots.count += 1


cdef inline void allow_for_stars_at_ends(const State* state, Spot* spot, Typical typical) noexcept nogil:
    """A star that outshines an unknown streak's last pixels may have lengthened it by its own width."""
    if spot.kind != UNKNOWN or not is_streak(spot):
        return
    cdef Vec streak = streak_in_sky(state, spot)
    cdef Spot end = spot[0]
    cdef int side
    for side in range(-1, 2, 2):
        look_up(&end, state.table, unit(add(spot.direction, scale(side / 2., streak))), state.field.tolerance)
        if typical.counts * end.star_flux > spot.flux * spot.size_rad / norm(streak):
            spot.variance += square(spot.window_rad / 2)


cdef inline void label_among_trails(const State* state, Spot* spot, const Trails* trails,
                                    Typical typical) noexcept nogil:
    """An unknown spot is starlight if the trails that pass through it are bright enough."""
    if spot.kind != UNKNOWN:
        return
    cdef double length = max(norm(streak_in_sky(state, spot)), 2. * spot.window_rad)
    cdef Vec trail = streak_in_sky(state, nearest_trail(trails, spot.x, spot.y))
    if spot.flux < TRAIL_EXCESS * typical.counts * trailed_flux(spot, state.table, trail, length):
        spot.kind = STAR


cdef inline void add_point(State* state, const Spot* point, Spot* host) noexcept nogil:
    """It takes the place of the spot of its blob if that is the same light, and is dropped if another is."""
    cdef Spots* spots = &state.spots
    cdef int i
    if not is_streak(host) and distance_squared(host.ray, point.ray) < square(host.window_rad):
        if host.window_rad > 1.5 * point.window_rad or host.kind != point.kind:
            host[0] = point[0]
        return
    for i in range(spots.count):
        if (not is_streak(&spots.at[i])
                and distance_squared(spots.at[i].ray, point.ray) < square(point.window_rad)):
            return
    if spots.count < MOST_SPOTS:
        spots.at[spots.count] = point[0]
        spots.count += 1


cdef inline void lift_points(State* state, Spot* host, const Trails* trails, Vec beta,
                             Typical typical) noexcept nogil:
    """Finds the points in the box of a spot's blob, and measures each with the trails taken away."""
    cdef Blob box = state.finder.blobs.finished[host.blob], blob
    cdef Ridge ridge = ridge_of(nearest_trail(trails, host.x, host.y), state.setup.focal_x_px)
    cdef Plane plane = sky_at(&state.finder.background, host.x, host.y)
    cdef double share
    cdef Spot point
    cdef int x, y
    for y in range(box.top, box.bottom + 1):
        for x in range(box.left, box.right + 1):
            share = trail_share(&state.finder.frame, x, y, plane.sky, &ridge)
            if share == 1:
                continue
            blob = blob_of_point(&state.finder.frame, x, y, plane.sky, ridge.width)
            if measure_point(&state.finder, &state.setup, plane, &blob, ridge.way, &point):
                point.cut_variance += square(share * point.window_rad / 3)  # The trail may end under it.
                aim_spot(state, &point, beta)
                label(&point, &state.fit, typical, state.setup.confident_snr)
                add_point(state, &point, host)


cdef inline void part_trails(State* state, const Trails* trails, Vec beta, Typical typical) noexcept nogil:
    """The boxes that are searched add up to the image's area at most."""
    cdef int count = state.spots.count, room = state.setup.width * state.setup.height, area, i
    cdef const Blob* blob
    for i in range(count):
        label_among_trails(state, &state.spots.at[i], trails, typical)
    for i in range(count):
        blob = &state.finder.blobs.finished[state.spots.at[i].blob]
        area = (blob.right - blob.left + 1) * (blob.bottom - blob.top + 1)
        if extent_of(blob) >= LEAST_SLICES and area <= room and state.spots.at[i].kind != CLUTTER:
            room -= area
            lift_points(state, &state.spots.at[i], trails, beta, typical)


cdef inline bint is_on_light(const State* state, const Spot* spot) noexcept nogil:
    return is_lit(&state.finder.background, tile_under(&state.finder.background, spot.x, spot.y))


cdef inline void set_lit_spots_aside(State* state) noexcept nogil:
    """Stars shine through glare. Light that holds many unknown spots and few stars is something solid."""
    cdef Spots* spots = &state.spots
    cdef int unknown = 0, stars = 0, i
    for i in range(spots.count):
        if spots.at[i].kind in (STAR, UNKNOWN) and is_on_light(state, &spots.at[i]):
            unknown += spots.at[i].kind == UNKNOWN
            stars += spots.at[i].fitted
    if unknown < LEAST_GLINTS or 4 * stars > unknown:
        return
    state.finder.findings |= COVER
    for i in range(spots.count):
        if spots.at[i].kind == UNKNOWN and is_on_light(state, &spots.at[i]):
            spots.at[i].kind = CLUTTER


cdef inline int label_all(State* state, Quaternion rough, Vec beta) noexcept nogil:
    """Returns the status."""
    cdef Typical typical = typical_star(&state.spots)
    cdef Trails trails
    cdef int i
    for i in range(state.spots.count):
        label(&state.spots.at[i], &state.fit, typical, state.setup.confident_snr)
    state.finder.findings |= TRAILS * do_stars_trail(&trails, &state.spots)
    if is_misfit(state, rough, typical):
        return MISFIT
    if state.finder.findings & TRAILS:
        part_trails(state, &trails, beta, typical)
    else:
        part_blends(state, beta, typical)
        for i in range(state.spots.count):
            allow_for_stars_at_ends(state, &state.spots.at[i], typical)
    set_lit_spots_aside(state)
    return SOLVED


cdef inline int solve(State* state, const Image* image, Quaternion rough) noexcept nogil:
    """Returns the status."""
    cdef Vec beta = scale(1. / LIGHT_MPS, add(load(state.table.velocity_mps), load(image.velocity_mps)))
    cdef Quaternion turn
    cdef int i
    find_spots(&state.finder, &state.setup, image, &state.spots)
    if state.spots.count < LEAST_STARS:
        return EMPTY
    cdef Vec rough_beta = rotate(inverse(rough), beta)
    for i in range(state.spots.count):
        aim_spot(state, &state.spots.at[i], rough_beta)
    if not (find_attitude(&state.search, &state.spots, state.table, &state.field, state.setup.search_rad,
                          rough, &turn) and fit_guides(state, rough, turn)):
        return NO_MATCH
    beta = rotate(inverse(state.fit.attitude), beta)
    for i in range(state.spots.count):  # What the rough attitude has left of the aberration.
        state.spots.at[i].ray = unaberrated(state.spots.at[i].ray, subtract(beta, rough_beta))
    return label_all(state, rough, beta) if fit_all(state) else NO_MATCH


cdef inline void report(State* state, const Image* image, Quaternion mounting, Result* result) noexcept nogil:
    cdef Quaternion camera = state.fit.attitude
    cdef int i
    for i in range(state.spots.count):
        result.stars += state.spots.at[i].kind == STAR
        result.unknown += state.spots.at[i].kind == UNKNOWN
    result.left_out = max(result.unknown - <int>MAX_SPOTS, 0)
    result.rms_rad = rms_miss(&state.fit, &state.spots)
    result.length = write_attitude(multiply(camera, inverse(mounting)), state.sequence, image.time_ns,
                                   result.frames)
    result.length += write_spots(&state.spots, camera, state.sequence, image.time_ns,
                                 &result.frames[result.length])
    state.sequence = (state.sequence + 1) % SEQUENCE_MODULUS


cdef inline int process(State* state, const Image* image, Result* result) noexcept nogil:
    cdef Quaternion mounting = normalise(load_quaternion(state.setup.mounting))
    memset(result, 0, sizeof(Result))
    state.spots.count = state.finder.findings = 0
    if not is_valid_image(image, &state.setup):
        result.status = BAD_INPUT
        return result.status
    result.status = solve(state, image, multiply(normalise(load_quaternion(image.attitude)), mounting))
    if result.status == SOLVED:
        report(state, image, mounting, result)
    elif is_blinded(&state.finder.background, image.full_scale):
        result.status = BLINDED
    return result.status
