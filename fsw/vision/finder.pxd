# From pixels to spots.

from fsw.core.math.elementary cimport square
from fsw.vision.background cimport Background, Plane, measure_background, sky_at
from fsw.vision.blends cimport Relief, read_relief, split_blob
from fsw.vision.blobs cimport MOST_BLOBS, Blob, Blobs
from fsw.vision.centroid cimport Patch, measure_spot
from fsw.vision.interface cimport Image, Setup
from fsw.vision.order cimport order_roughly
from fsw.vision.scan cimport Scan, find_blobs, may_reach
from fsw.vision.spot cimport Spot, Spots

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


cdef struct Finder:
    Background background
    Scan scan
    Blobs blobs
    Patch patch
    Relief relief


cdef inline void find_plainly(Finder* finder, const Setup* setup, const Image* image,
                              Spots* spots) noexcept nogil:
    """Measures each blob that may be confident, and as many of the others as an attitude can use."""
    cdef Blobs* blobs = &finder.blobs
    cdef const Blob* blob
    cdef Spot* spot
    cdef Plane plane
    cdef int order[MOST_BLOBS]
    cdef int i
    measure_background(&finder.background, image, setup.width, setup.height)
    find_blobs(&finder.scan, image, setup.width, setup.height, setup.confident_snr, &finder.background, blobs)
    order_roughly(blobs.ranks, blobs.count, order)
    spots.count = 0
    for i in range(blobs.count):
        blob, spot = &blobs.finished[order[i]], &spots.at[spots.count]
        plane = sky_at(&finder.background, blob.x / blob.mass, blob.y / blob.mass)
        if i < ALWAYS_MEASURED or may_reach(&finder.scan, blob, plane.sky, setup.confident_snr):
            spots.count += measure_spot(&finder.patch, image, setup, plane, blob, spot)
            spot.blob = order[i]


cdef inline void find_with_avx2 "relnav_find_with_avx2"(void* finder, const void* setup, const void* image,
                                                        void* spots) noexcept nogil:
    find_plainly(<Finder*>finder, <const Setup*>setup, <const Image*>image, <Spots*>spots)


cdef inline void find_spots(Finder* finder, const Setup* setup, const Image* image,
                            Spots* spots) noexcept nogil:
    if HAS_AVX2:
        find_with_avx2(finder, setup, image, spots)
    else:
        find_plainly(finder, setup, image, spots)


cdef inline bint split_spot(Finder* finder, const Setup* setup, const Image* image, const Spot* spot,
                            Spot* parts) noexcept nogil:
    """Into two, if it has two peaks."""
    cdef const Blob* blob = &finder.blobs.finished[spot.blob]
    cdef Plane plane = sky_at(&finder.background, spot.x, spot.y)
    cdef Blob halves[2]
    return (read_relief(&finder.relief, image, setup, blob, plane.sky)
            and split_blob(&finder.relief, blob, plane.sky, finder.scan.sigmas, halves)
            and measure_spot(&finder.patch, image, setup, plane, &halves[0], &parts[0])
            and measure_spot(&finder.patch, image, setup, plane, &halves[1], &parts[1])
            and square(parts[0].x - parts[1].x) + square(parts[0].y - parts[1].y) > 4)
