# The translation control law: proportional and derivative about a reference trajectory, with the relative
# gravity fed forward (Okasha and Newman, Eq. 52 and 53). Thrust is an acceleration in the chaser's RTN axes.

from fsw.core.guidance.requests cimport ReferenceState
from fsw.core.math cimport Vec, add, add_scaled, load, norm, scale, subtract
from fsw.core.orbit.relative cimport free_acceleration
from fsw.core.tracking.solution cimport Geometry
from relnav_codec cimport Settings


cdef inline Vec within_limit(Vec thrust, const Settings* settings) noexcept nogil:
    return scale(1 / max(1.0, norm(thrust) / settings.max_thrust_mps2), thrust)


cdef inline Vec control_thrust(const Settings* settings, const Geometry* now,
                               const ReferenceState* reference) noexcept nogil:
    """The relative state is the target's less the chaser's, so thrust moves it the opposite way."""
    cdef double w = settings.hold_frequency_radps if reference.holding else settings.position_frequency_radps
    cdef Vec feedback = add_scaled(scale(w * w, subtract(reference.position, load(now.relative))),
                                   2 * settings.damping * w, subtract(reference.velocity,
                                                                      load(&now.relative[3])))
    cdef Vec gravity = free_acceleration(now.chaser, now.frame.rate, reference.position, reference.velocity)
    return within_limit(subtract(gravity, add(reference.acceleration, feedback)), settings)
