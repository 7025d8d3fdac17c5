# From pixels to spots.

from libc.stdint cimport uint16_t

from fsw.core.math.elementary cimport square
from fsw.vision.background cimport BLANK, COVERED, Background, Plane, extend_sky, join_tiles, lay_tiles
from fsw.vision.background cimport sky_at
from fsw.vision.blends cimport Relief, read_relief, split_blob
from fsw.vision.blobs cimport MOST_BLOBS, Blob, Blobs, cell_of
from fsw.vision.centroid cimport Patch, measure_breadth, measure_spot
from fsw.vision.counts cimport frame_of
from fsw.vision.cover cimport find_cover, is_of_cover
from fsw.vision.crowding cimport find_crowds, start_crowding
from fsw.vision.interface cimport BORDER, COVER, MOSAIC, STRIPES, Image, Setup
from fsw.vision.noise cimport allow_for_correlation
from fsw.vision.order cimport order_roughly
from fsw.vision.patterns cimport has_mosaic, has_stripes, remove_mosaic, remove_stripes
from fsw.vision.pixels cimport Frame
from fsw.vision.scan cimport Scan, find_blobs, may_reach, sigmas_for
from fsw.vision.spot cimport CROWDED, LIKELY, Offset, Spot, Spots, is_streak
from fsw.vision.streak cimport NO_STREAK, STREAK, Streak, Verdict, lies_on, may_be_streak, measure_streak

cdef extern from *:
    """
    /* On x86-64 the same code is compiled once more, for vectors twice as wide. It gives the same bits. */
    #if defined(__x86_64__) && defined(__GNUC__) && defined(__OPTIMIZE__)
    static void relnav_find_with_avx2(void *, const void *, const void *, void *)
        __attribute__((target("avx2"), flatten));
    #define RELNAV_HAS_AVX2 __builtin_cpu_supports("avx2")
    #else
    #define RELNAV_HAS_AVX2 0
    #endif
    """
    bint HAS_AVX2 "RELNAV_HAS_AVX2"

cdef enum:
    ALWAYS_MEASURED = 64
    MOST_STREAKS = 256
    ENOUGH_TRAILS = 32
    TRAIL_SIGMAS = 4


cdef union Work:  # For one blob at a time.
    Patch patch
    Streak streak


cdef struct Finder:
    uint16_t* copy  # The caller's room for an image, or NULL.
    Frame frame  # The caller's image, or that copy.
    int findings
    Background background
    Scan scan
    Blobs blobs
    Work work
    Relief relief
    int streaks[MOST_STREAKS]  # Those of the spots that are.
    int streak_count


cdef inline void measure_sky(Background* background, const Frame* frame) noexcept nogil:
    lay_tiles(background, frame)
    allow_for_correlation(background, frame)
    if background.blank_tiles:
        extend_sky(background, BLANK, frame.full_scale)
    find_cover(background, frame)
    if background.covered_tiles:
        extend_sky(background, COVERED, frame.full_scale)
    join_tiles(background)


cdef inline void prepare(Finder* finder) noexcept nogil:
    """Takes out the fixed patterns, and measures the sky again after each."""
    cdef Background* background = &finder.background
    cdef int step
    finder.findings = MOSAIC * has_mosaic(&finder.frame)
    if finder.findings and finder.copy:
        remove_mosaic(&finder.frame, finder.copy)
    cdef bint is_stale = True
    for step in range(3):  # Columns, rows, and the result.
        if is_stale:
            measure_sky(background, &finder.frame)
        is_stale = step < 2 and has_stripes(&finder.frame, background.dark.noise / background.correlation,
                                            step)
        finder.findings |= STRIPES * is_stale
        if is_stale and finder.copy:
            remove_stripes(&finder.frame, finder.copy, background, step)
    finder.findings |= COVER * (background.covered_tiles > 0)


cdef inline void gather_blobs(Finder* finder, float sigmas) noexcept nogil:
    """Again, if a crowd has taken the room of others."""
    cdef Blobs* blobs = &finder.blobs
    cdef int attempt
    start_crowding(&blobs.crowding, finder.frame.width, finder.frame.height)
    for attempt in range(2):
        find_blobs(&finder.scan, &finder.frame, sigmas, &finder.background, blobs)
        if attempt == 0:
            find_crowds(&blobs.crowding)
        if blobs.count < MOST_BLOBS or blobs.crowding.blobs == 0:
            return


cdef inline bint is_of_streak(const Finder* finder, const Spots* spots, double x, double y) noexcept nogil:
    """A faint streak falls into several blobs, and the first of them has found all of it."""
    cdef int i
    for i in range(finder.streak_count):
        if lies_on(&spots.at[finder.streaks[i]], x, y, 1.5):
            return True
    return False


cdef inline bint measure_point(Finder* finder, const Setup* setup, Plane plane, const Blob* blob,
                               Offset trail, Spot* spot) noexcept nogil:
    if not measure_spot(&finder.work.patch, &finder.frame, setup, plane, blob, trail, spot):
        return False
    if finder.background.correlation > 1 and spot.breadth == 0:
        measure_breadth(&finder.frame, plane.sky, spot)
    return True


cdef inline bint measure_blob(Finder* finder, const Setup* setup, const Blob* blob, bint is_wanted,
                              Spots* spots) noexcept nogil:
    """As the next spot. False if it gives none. One that is not wanted must be a streak or be confident."""
    cdef double x = blob.x / blob.mass, y = blob.y / blob.mass
    cdef Plane plane = sky_at(&finder.background, x, y)
    cdef Spot* spot = &spots.at[spots.count]
    cdef Verdict verdict = NO_STREAK
    if (finder.background.covered_tiles and is_of_cover(&finder.background, &finder.frame, blob, plane.sky)
            or is_of_streak(finder, spots, x, y)):
        return False
    if may_be_streak(setup, blob) and finder.streak_count < MOST_STREAKS:
        verdict = measure_streak(&finder.work.streak, &finder.frame, &finder.background, setup, blob, spot)
    if verdict == STREAK and not is_of_streak(finder, spots, spot.x, spot.y):
        finder.streaks[finder.streak_count] = spots.count
        finder.streak_count += 1
        return True
    return (verdict == NO_STREAK
            and (is_wanted or may_reach(&finder.scan, blob, plane.sky, setup.confident_snr))
            and measure_point(finder, setup, plane, blob, Offset(0, 0), spot))


cdef inline int measure_blobs(Finder* finder, const Setup* setup, Spots* spots) noexcept nogil:
    """Each that may be confident, and as many of the others as an attitude can use. Returns how many are
    likely to be stars."""
    cdef const Blobs* blobs = &finder.blobs
    cdef const Blob* blob
    cdef Spot* spot
    cdef int order[MOST_BLOBS]
    cdef int likely = 0, i
    order_roughly(blobs.ranks, blobs.count, order)
    spots.count = finder.streak_count = 0
    for i in range(blobs.count):
        blob, spot = &blobs.finished[order[i]], &spots.at[spots.count]
        if measure_blob(finder, setup, blob, likely < ALWAYS_MEASURED, spots):
            spot.blob = order[i]
            if blobs.crowding.crowded[cell_of(&blobs.crowding, blob)] and not is_streak(spot):
                spot.promise = CROWDED
            likely += spot.promise == LIKELY
            spots.count += 1
    return likely


cdef inline void find_plainly(Finder* finder, const Setup* setup, const Image* image,
                              Spots* spots) noexcept nogil:
    """Where there are a few streaks and little else, the stars may be faint trails, which a lower threshold
    joins up."""
    cdef int attempt, likely
    finder.frame = frame_of(image, setup)
    prepare(finder)
    if (finder.background.blank_tiles or finder.frame.width < setup.width - 2
            or finder.frame.height < setup.height - 2):  # One black line on each side is not worth a word.
        finder.findings |= BORDER
    for attempt in range(2):
        gather_blobs(finder, TRAIL_SIGMAS if attempt else sigmas_for(setup.confident_snr))
        likely = measure_blobs(finder, setup, spots)
        if not (3 <= finder.streak_count < ENOUGH_TRAILS and 8 * finder.streak_count > likely):
            return


cdef inline void find_with_avx2 "relnav_find_with_avx2"(void* finder, const void* setup, const void* image,
                                                        void* spots) noexcept nogil:
    find_plainly(<Finder*>finder, <const Setup*>setup, <const Image*>image, <Spots*>spots)


cdef inline void find_spots(Finder* finder, const Setup* setup, const Image* image,
                            Spots* spots) noexcept nogil:
    if HAS_AVX2:
        find_with_avx2(finder, setup, image, spots)
    else:
        find_plainly(finder, setup, image, spots)


cdef inline bint split_spot(Finder* finder, const Setup* setup, const Spot* spot, Spot* parts) noexcept nogil:
    """Into two, if it has two peaks."""
    cdef const Blob* blob = &finder.blobs.finished[spot.blob]
    cdef Plane plane = sky_at(&finder.background, spot.x, spot.y)
    cdef Blob halves[2]
    return (read_relief(&finder.relief, &finder.frame, blob, plane.sky)
            and split_blob(&finder.relief, blob, plane.sky, finder.scan.sigmas, halves)
            and measure_point(finder, setup, plane, &halves[0], Offset(0, 0), &parts[0])
            and measure_point(finder, setup, plane, &halves[1], Offset(0, 0), &parts[1])
            and square(parts[0].x - parts[1].x) + square(parts[0].y - parts[1].y) > 4)
