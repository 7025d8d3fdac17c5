# The buffer in which `spots` packets (images) wait from their arrival until the next major cycle. They are
# too large for the queue of samples, which holds a placeholder with the same time tag.

from libc.stdint cimport int64_t, uint8_t

from fsw.core.math cimport Quaternion, seconds
from relnav_codec cimport SpotsPacket, unpack_spots

cdef enum:
    WAITING_IMAGES = 6
    LONGEST_WAIT_S = 180

cdef enum ImageStage:
    NO_IMAGE, ARRIVED, ORIENTED  # An image is oriented once the attitude at its time tag is attached.


cdef struct WaitingImage:
    int stage
    int64_t time_ns
    Quaternion to_inertial  # The camera's attitude.
    double attitude_variance  # What the error of that attitude adds to each angle.
    SpotsPacket packet


cdef struct Images:
    WaitingImage waiting[WAITING_IMAGES]


cdef inline bint is_abandoned(const WaitingImage* image, int64_t time_ns) noexcept nogil:
    """True if it has waited too long, because its placeholder was dropped or the clock has jumped."""
    return not -LONGEST_WAIT_S < seconds(time_ns) - seconds(image.time_ns) < LONGEST_WAIT_S


cdef inline bint keep_image(Images* images, const uint8_t* packet, int64_t time_ns) noexcept nogil:
    """Returns False if there is no room."""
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
    """Returns the newly arrived image with this time tag, or NULL."""
    cdef int i
    for i in range(WAITING_IMAGES):
        if images.waiting[i].stage == ARRIVED and images.waiting[i].time_ns == time_ns:
            return &images.waiting[i]
    return NULL


cdef inline WaitingImage* oldest_oriented(Images* images) noexcept nogil:
    """Returns NULL if no image is oriented."""
    cdef WaitingImage* oldest = NULL
    cdef int i
    for i in range(WAITING_IMAGES):
        if images.waiting[i].stage == ORIENTED and (
                oldest == NULL or images.waiting[i].time_ns < oldest.time_ns):
            oldest = &images.waiting[i]
    return oldest
