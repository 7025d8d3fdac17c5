# The verification of an abort: how far the velocity that follows differs from the one that was planned.

from fsw.core.math cimport Axes, Vec, add, add_scaled, into, norm, subtract, unit
from fsw.core.safety.hazard cimport LEAST_SLACK_MPS


cdef struct Verification:
    Vec planned  # The Δv of the last abort, in RTN axes.
    Vec lacking  # The part of it that the LIDAR or GNSS has not seen.
    Vec missing  # The body axis along which thrust has failed, or zero.


cdef inline void note_lack(Verification* verification, Vec delta_v) noexcept nogil:
    verification.lacking = add(verification.lacking, delta_v)


cdef inline double most_lacking(const Verification* verification) noexcept nogil:
    return max(0.25 * norm(verification.planned), LEAST_SLACK_MPS)


cdef inline bint has_failed(const Verification* verification, Vec left) noexcept nogil:
    """True if a quarter of the abort is lacking. A dead axis takes the projection of what has been flown on
    itself, which lies on the sphere with that as diameter. Anything far outside is no failure of thrust."""
    cdef Vec flown = subtract(verification.planned, left)
    return (norm(verification.planned) > 0 and norm(verification.lacking) > most_lacking(verification)
            and norm(add_scaled(verification.lacking, -0.5, flown)) < 0.7 * norm(flown))


cdef inline void note_missing_axis(Verification* verification, const Axes* body) noexcept nogil:
    """`body` has the body's axes in RTN."""
    verification.missing = into(body, unit(verification.lacking))
    verification.planned = verification.lacking = Vec(0, 0, 0)
