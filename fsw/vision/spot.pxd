# What is known of one spot. Each stage fills in its own group of fields.

from fsw.core.math.vector cimport Vec

cdef enum:
    MOST_SPOTS = 1024

cdef enum Kind:
    FAINT  # No star, and too weak to be sure of.
    STAR
    HOT  # Sharper than the optics allow: a hot pixel or column, or a particle's hit.
    UNKNOWN


cdef struct Spot:
    # From the pixels. Variances are of each angle, in rad².
    int blob
    double x
    double y
    double flux
    double snr
    double size_rad  # The rms radius along one axis.
    double window_rad
    double wings  # The light in the eight pixels around the brightest, over the light in that.
    double wings_noise
    double sky_variance
    double shot_variance  # At one electron to a count.
    double cut_variance  # Where the image's edge takes a part, or a neighbour adds one.
    # From the camera's model.
    Vec ray  # In the camera's axes, with aberration taken out.
    double model_variance
    # From the catalogue.
    int star  # The one that gives the most light here, or -1.
    double star_flux  # Of all that are near, with 1 for magnitude 0.
    Vec star_centre  # Their centre of light,
    double star_spread  # and their mean square distance from it.
    bint fitted
    # From the solution.
    Vec direction
    double variance
    double magnitude
    Kind kind


cdef struct Spots:
    Spot at[MOST_SPOTS]  # Roughly, the brightest first; then those cut from blends.
    int count
