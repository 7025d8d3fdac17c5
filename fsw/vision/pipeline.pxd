# One image's way: pixels, blobs, spots, an attitude, labels, packets.

from libc.math cimport fabs
from libc.string cimport memset

from fsw.core.math.elementary cimport log, square
from fsw.core.math.quaternion cimport Quaternion, inverse, load_quaternion, multiply, normalise, rotate
from fsw.core.math.vector cimport Vec, add, dot, load, scale, subtract, unit
from fsw.vision.background cimport is_blinded
from fsw.vision.catalogue cimport Star, Table, place_of, stars_of
from fsw.vision.finder cimport Finder, find_spots, split_spot
from fsw.vision.fit cimport Fit, fit_stars, miss_squared, own_variance, rms_miss
from fsw.vision.interface cimport BAD_INPUT, BLINDED, EMPTY, MISFIT, NO_MATCH, SOLVED, Image, Result, Setup
from fsw.vision.labels cimport GATE, Typical, is_star, label, look_up, typical_star
from fsw.vision.optics cimport Field, is_rotation, model_variance, ray_of, unaberrated
from fsw.vision.packets cimport write_attitude, write_spots
from fsw.vision.search cimport LEAST_STARS, MOST_GUIDES, Search, find_attitude, nearest_spots
from fsw.vision.spot cimport MOST_SPOTS, STAR, UNKNOWN, Spot, Spots
from relnav_codec cimport MAX_SPOTS, SEQUENCE_MODULUS

cdef enum:
    LIGHT_MPS = 299792458
    MOST_BLENDS = 48  # That are tried in an image.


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


cdef inline void aim_spot(Spot* spot, const Setup* setup, Vec beta) noexcept nogil:
    """`beta` is v/c in the camera's axes."""
    spot.ray = unaberrated(ray_of(setup, spot.x, spot.y), beta)
    spot.model_variance = model_variance(setup, spot.x, spot.y)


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
            elif spot.cut_variance == 0 and fabs(log(spot.flux / due)) < 1:
                displaced += 1
    return displaced >= 3 and 5 * displaced > found


cdef inline void part_blends(State* state, const Image* image, Vec beta, Typical typical) noexcept nogil:
    """A spot with two peaks becomes two if one is a star. Otherwise it may be a target's own shape."""
    cdef Spots* spots = &state.spots
    cdef Spot parts[2]
    cdef int count = spots.count, tries = 0, stars, side, i
    for i in range(count):
        if spots.at[i].fitted or spots.at[i].star < 0 or spots.at[i].snr < state.setup.confident_snr:
            continue
        tries += 1
        if tries > MOST_BLENDS or spots.count == MOST_SPOTS:
            return
        if not split_spot(&state.finder, &state.setup, image, &spots.at[i], parts):
            continue
        stars = 0
        for side in range(2):
            parts[side].cut_variance += square(parts[side].size_rad / 4)  # Each holds the other's wing.
            aim_spot(&parts[side], &state.setup, beta)
            look_up(&parts[side], state.table, rotate(state.fit.attitude, parts[side].ray),
                    state.field.tolerance)
            label(&parts[side], &state.fit, typical, state.setup.confident_snr)
            stars += parts[side].kind == STAR
        if stars == 1 or stars == 2 and parts[0].star != parts[1].star:
            spots.at[i], spots.at[spots.count] = parts[0], parts[1]
            spots.count += 1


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
        aim_spot(&state.spots.at[i], &state.setup, rough_beta)
    if not (find_attitude(&state.search, &state.spots, state.table, &state.field, state.setup.search_rad,
                          rough, &turn) and fit_guides(state, rough, turn)):
        return NO_MATCH
    beta = rotate(inverse(state.fit.attitude), beta)
    for i in range(state.spots.count):  # What the rough attitude has left of the aberration.
        state.spots.at[i].ray = unaberrated(state.spots.at[i].ray, subtract(beta, rough_beta))
    if not fit_all(state):
        return NO_MATCH
    cdef Typical typical = typical_star(&state.spots)
    for i in range(state.spots.count):
        label(&state.spots.at[i], &state.fit, typical, state.setup.confident_snr)
    if is_misfit(state, rough, typical):
        return MISFIT
    part_blends(state, image, beta, typical)
    return SOLVED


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
    state.spots.count = 0
    if not is_valid_image(image, &state.setup):
        result.status = BAD_INPUT
        return result.status
    result.status = solve(state, image, multiply(normalise(load_quaternion(image.attitude)), mounting))
    if result.status == SOLVED:
        report(state, image, mounting, result)
    elif is_blinded(&state.finder.background, image.full_scale):
        result.status = BLINDED
    return result.status
