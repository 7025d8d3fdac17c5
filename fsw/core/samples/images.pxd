# Spots packets between their arrival and their major cycle. They are too large for the inbox, which holds a
# stand-in with the same tag.

from libc.stdint cimport int64_t, uint8_t

from fsw.core.math.elementary cimport seconds
from fsw.core.math.quaternion cimport Quaternion
from relnav_codec cimport SpotsPacket, unpack_spots

cdef enum:
    WAITING_IMAGES = 6
    LONGEST_WAIT_S = 180

cdef enum ImageStage:
    NO_IMAGE, ARRIVED, ORIENTED


cdef struct WaitingImage:
    int stage
    int64_t time_ns
    Quaternion to_inertial  # Once it is oriented, with the variance that this adds to each angle.
    double attitude_variance
    SpotsPacket packet


cdef struct Images:
    WaitingImage waiting[WAITING_IMAGES]


cdef inline bint is_abandoned(const WaitingImage* image, int64_t time_ns) noexcept nogil:
    """Its stand-in was dropped, or was tagged by a clock that has jumped."""
    return not -LONGEST_WAIT_S < seconds(time_ns) - seconds(image.time_ns) < LONGEST_WAIT_S


cdef inline bint keep_image(Images* images, const uint8_t* packet, int64_t time_ns) noexcept nogil:
    """False if there is no room."""
    cdef WaitingImage* image
    cdef int i
    for i in range(WAITING_IMAGES):
        image = &images.waiting[i]
        if image.stage == NO_IMAGE or is_abandoned(image, time_ns):
            image.stage, image.time_ns = ARRIVED, time_ns
            unpack_spots(packet, &image.packet)
            return True
    return False


cdef inline WaitingImage* image_tagged(Images* images, int64_t time_ns) noexcept nogil:
    """Or NULL."""
    cdef int i
    for i in range(WAITING_IMAGES):
        if images.waiting[i].stage == ARRIVED and images.waiting[i].time_ns == time_ns:
            return &images.waiting[i]
    return NULL


cdef inline WaitingImage* oldest_oriented(Images* images) noexcept nogil:
    """Or NULL."""
    cdef WaitingImage* oldest = NULL
    cdef int i
    for i in range(WAITING_IMAGES):
        if images.waiting[i].stage == ORIENTED and (
                oldest == NULL or images.waiting[i].time_ns < oldest.time_ns):
            oldest = &images.waiting[i]
    return oldest
