# The burn that leaves.

from libc.math cimport fabs

from fsw.core.math.vector cimport Vec
from fsw.core.orbit.earth cimport State
from fsw.core.orbit.elements cimport semi_major_axis
from fsw.core.orbit.frames cimport ALONG, RADIAL, RADIAL_RATE, Frame, displaced, from_frame

cdef enum:
    RETREAT_OFFSET_M = 60  # Opens the range by 570 m in each orbit.


cdef inline Vec retreat_burn(State chaser, const Frame* frame, const double* relative) noexcept nogil:
    """One impulse after which the along-track separation only grows.

    Its along-track part sets a drift away, which at first carries the chaser the wrong way. Its radial part
    throws the chaser back by more than that.
    """
    cdef double away = -1 if relative[ALONG] > 0 else 1
    cdef double offset = RETREAT_OFFSET_M + 0.01 * fabs(relative[ALONG])  # The share outweighs J2's ripple.
    cdef State target = displaced(chaser, from_frame(frame, relative))
    cdef double present = semi_major_axis(target) - semi_major_axis(chaser)
    cdef double climb = away * frame.rate * (offset + fabs(relative[RADIAL]))
    return Vec(relative[RADIAL_RATE] - climb, 0.5 * frame.rate * (present - away * offset), 0)
