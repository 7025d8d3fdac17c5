# The interface of a camera filter's model: its dynamics, and its mapping to and from relative position and
# velocity in the chaser's RTN axes. Measurements, manoeuvres, start-up and the UD algebra are shared.

from libc.stdint cimport int64_t

from fsw.core.math cimport Matrix, Step, Vec, seconds, square
from fsw.core.orbit.earth cimport EARTH_RATE, MU, State
from fsw.core.orbit.elements cimport Elements, semi_major_axis
from fsw.core.orbit.frames cimport frame_of
from fsw.core.orbit.mean cimport Theory, state_to_mean
from relnav_codec cimport Settings

cdef enum:  # These optional states may follow a model's own six.
    DRAG = 6  # The target's along-track acceleration less the chaser's, in m/s².
    AZIMUTH_BIAS = 7  # The camera's biases, in radians.
    ELEVATION_BIAS = 8
    SWING_COS = 9  # The once-per-orbit variation of DRAG, in m/s². On an ellipse, the solar pressure.
    SWING_SIN = 10
    CLOCK_OFFSET = 11  # The bearings' tags are late, or the chaser's orbit is early, by this many seconds.
    THRUST_ERROR = 12  # All burns that the core commands are too large by this fraction.
    CAMERA_STATES = 13

cdef enum:
    NO_OBJECTION = -1


cdef struct Chaser:
    int64_t time_ns
    State state
    Elements mean  # These are set only if the model has needs_mean_elements.


cdef struct ReferenceOrbit:
    # Everything that a model may depend on, at one instant.
    const Settings* settings
    Chaser chaser
    Theory theory
    int64_t epoch_ns  # The filter started at this time.
    double epoch_rate  # This was the chaser's mean motion then, in rad/s.
    int64_t series_epoch_ns  # The phases of Kaula's terms refer to this time.
    bint elliptic  # The orbit was high or eccentric when the filter started.
    Vec camera_position  # From the centre of mass, in the camera's own axes.


cdef struct Model:
    # Advance the state by dt and, unless `step` is NULL, fill in its transition.
    void (*advance)(const ReferenceOrbit* ref, double dt, double* state, Step* step) noexcept nogil
    # Map the state to relative position and velocity and, unless `jacobian` is NULL, fill that in.
    void (*to_relative)(const ReferenceOrbit* ref, const double* state, double* relative,
                        Matrix* jacobian) noexcept nogil
    void (*from_relative)(const ReferenceOrbit* ref, const double* relative, double* state) noexcept nogil
    # If not NULL, this adds the model's own process noise, which replaces the default white acceleration.
    void (*disturb)(const ReferenceOrbit* ref, double dt, const double* state, Step* step) noexcept nogil
    # If not NULL, this returns NO_OBJECTION, or the event (with `value`) that rejects the chaser's orbit.
    int (*objection)(const ReferenceOrbit* ref, double* value) noexcept nogil
    # If not NULL, this gives the six sigmas of what to_relative neglects, per metre of range.
    void (*unmapped)(const ReferenceOrbit* ref, double* sigmas) noexcept nogil
    bint proportional  # The states grow in proportion to the range.
    bint nonlinear  # The dynamics are nonlinear, which makes the range observable from bearings.
    bint needs_mean_elements
    bint has_drag  # `advance` applies the drag and its swing.
    bint takes_range  # The filter can fuse a measured range.


cdef inline bint scales_with_range(int state) noexcept nogil:
    """True for the states of a proportional model that can be scaled together with no change of bearing."""
    return state <= DRAG or state == SWING_COS or state == SWING_SIN


cdef inline int force_state(int force) noexcept nogil:
    """Return the state index of force 0 (the drag), 1 or 2 (the cosine and sine of its swing)."""
    return DRAG if force == 0 else SWING_COS + force - 1


cdef inline double age_of(const ReferenceOrbit* ref) noexcept nogil:
    return seconds(ref.chaser.time_ns - ref.epoch_ns)


cdef inline double turn_rate(const ReferenceOrbit* ref) noexcept nogil:
    """Return the orbit rate in rad/s: the mean motion, or on an ellipse the frame's rate if that is more."""
    return max(frame_of(ref.chaser.state).rate, ref.epoch_rate) if ref.elliptic else ref.epoch_rate


cdef inline double orbit_timing_variance(const ReferenceOrbit* ref) noexcept nogil:
    """Return the error of the chaser's orbit along its track, in s². It acts on a bearing as a clock does."""
    cdef double sigma_m = ref.settings.orbit_sigma_m
    return square(sigma_m) * semi_major_axis(ref.chaser.state) / MU if sigma_m > 0 else 0


cdef inline void set_reference(ReferenceOrbit* ref, const Chaser* chaser) noexcept nogil:
    ref.chaser = chaser[0]
    ref.theory.series.earth_turn = EARTH_RATE * seconds(chaser.time_ns - ref.series_epoch_ns)


cdef inline void locate(const Model* model, ReferenceOrbit* ref, int64_t time_ns, State state) noexcept nogil:
    """Set the reference orbit to the chaser's inertial state at another time."""
    cdef Chaser chaser = Chaser(time_ns, state, Elements(0, 0, 0, 0, 0, 0))
    set_reference(ref, &chaser)
    if model.needs_mean_elements:
        ref.chaser.mean = state_to_mean(&ref.theory, state)
