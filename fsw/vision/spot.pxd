# What is known of one spot. Each stage fills in its own group of fields.

from fsw.core.math.vector cimport Vec

cdef enum:
    MOST_SPOTS = 1024

cdef enum Kind:
    FAINT  # No star, and too weak to be sure of.
    STAR
    HOT  # Sharper than the optics allow: a hot pixel or column, or a particle's hit.
    UNKNOWN
    CLUTTER  # One of a crowd of glints.

cdef enum Promise:  # How likely a spot is to be a star, before the attitude is known.
    LIKELY
    NARROW  # It may be a hot pixel that demosaicing or compression has spread.
    SINGLE  # It is one pixel.
    CROWDED
    PROMISES


cdef struct Offset:  # In pixels.
    float x
    float y


cdef struct Spot:
    # From the pixels. Variances are of each angle, in rad².
    int blob
    double x
    double y
    double flux
    float snr
    float size_rad  # The rms radius along one axis.
    float window_rad
    float wings  # The light in the eight pixels around the brightest, over the light in that.
    float wings_noise
    float breadth  # The variance of its core, in pixels², the narrowest way. Only smoothed images have it.
    Promise promise
    Offset streak  # From one end to the other, or zero for a point.
    float along_variance  # What a streak has along itself, beyond the others.
    float sky_variance
    float shot_variance  # At one electron to a count.
    float cut_variance  # Where the image's edge takes a part, or a neighbour adds one.
    # From the camera's model.
    Vec ray  # In the camera's axes, with aberration taken out.
    float model_variance
    # From the catalogue.
    int star  # The one that gives the most light here, or -1.
    double star_flux  # Of all that are near, with 1 for magnitude 0.
    Vec star_centre  # Their centre of light,
    float star_spread  # and their mean square distance from it.
    bint fitted
    # From the solution.
    Vec direction
    float variance  # A streak's is that along it.
    float across_variance
    float magnitude
    Kind kind


cdef struct Spots:
    Spot at[MOST_SPOTS]  # Roughly, the brightest first; then those cut from blends and trails.
    int count


cdef inline bint is_streak(const Spot* spot) noexcept nogil:
    return spot.streak.x != 0 or spot.streak.y != 0
