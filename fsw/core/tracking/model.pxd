# What a camera filter has to provide: its dynamics, and its way to and from relative position and
# velocity. Measurements, manoeuvres, start-up and the algebra are shared.

from libc.stdint cimport int64_t

from fsw.core.math.elementary cimport seconds
from fsw.core.math.matrix cimport Matrix
from fsw.core.math.ud cimport Step
from fsw.core.orbit.earth cimport EARTH_RATE, State
from fsw.core.orbit.elements cimport Elements
from fsw.core.orbit.frames cimport frame_of
from fsw.core.orbit.mean cimport Theory, state_to_mean
from relnav_codec cimport Settings

cdef enum:  # The states that may follow a model's own six.
    DRAG = 6
    AZIMUTH_BIAS = 7
    ELEVATION_BIAS = 8
    SWING_COS = 9  # The along-track force's swing, once in each orbit. On an ellipse, the sunlight.
    SWING_SIN = 10
    CLOCK_OFFSET = 11  # By how much the bearings' tags are late.
    THRUST_ERROR = 12  # The share by which all of the core's own burns are too large.
    CAMERA_STATES = 13

cdef enum:
    NO_OBJECTION = -1


cdef struct Chaser:
    int64_t time_ns
    State state
    Elements mean  # Only for a model that asks for them.


cdef struct ReferenceOrbit:
    # All that a model may depend on, at one instant.
    const Settings* settings
    Chaser chaser
    Theory theory
    int64_t epoch_ns  # When the filter started.
    double epoch_rate  # The mean motion then.
    int64_t series_epoch_ns
    bint elliptic  # The orbit was high or eccentric then.


cdef struct Model:
    # Advance the state by dt and, unless `step` is NULL, fill in its transition.
    void (*advance)(const ReferenceOrbit* ref, double dt, double* state, Step* step) noexcept nogil
    # The relative position and velocity and, unless NULL, their Jacobian.
    void (*to_relative)(const ReferenceOrbit* ref, const double* state, double* relative,
                        Matrix* jacobian) noexcept nogil
    void (*from_relative)(const ReferenceOrbit* ref, const double* relative, double* state) noexcept nogil
    # Optional: process noise, in place of white acceleration.
    void (*disturb)(const ReferenceOrbit* ref, double dt, const double* state, Step* step) noexcept nogil
    # Optional: the event by which the model refuses the chaser's orbit, with its value, or NO_OBJECTION.
    int (*objection)(const ReferenceOrbit* ref, double* value) noexcept nogil
    # Optional: the sigmas of what to_relative leaves out, as shares of the range.
    void (*unmapped)(const ReferenceOrbit* ref, double* sigmas) noexcept nogil
    bint proportional  # The states grow in proportion to the range.
    bint nonlinear  # The dynamics depend on the range, so that bearings can find it.
    bint needs_mean_elements
    bint has_drag  # `advance` applies the drag and its swing.
    bint takes_range


cdef inline bint scales_with_range(int state) noexcept nogil:
    """Of a proportional model: the states that grow together, if the bearings are to stay the same."""
    return state <= DRAG or state == SWING_COS or state == SWING_SIN


cdef inline int force_state(int force) noexcept nogil:
    """The drag, then the two components of its swing."""
    return DRAG if force == 0 else SWING_COS + force - 1


cdef inline double age_of(const ReferenceOrbit* ref) noexcept nogil:
    return seconds(ref.chaser.time_ns - ref.epoch_ns)


cdef inline double turn_rate(const ReferenceOrbit* ref) noexcept nogil:
    """The pace of the relative motion: the mean motion, or more about the perigee of an ellipse."""
    return max(frame_of(ref.chaser.state).rate, ref.epoch_rate) if ref.elliptic else ref.epoch_rate


cdef inline void set_reference(ReferenceOrbit* ref, const Chaser* chaser) noexcept nogil:
    ref.chaser = chaser[0]
    ref.theory.series.earth_turn = EARTH_RATE * seconds(chaser.time_ns - ref.series_epoch_ns)


cdef inline void locate(const Model* model, ReferenceOrbit* ref, int64_t time_ns, State state) noexcept nogil:
    """Move the reference orbit to where the chaser is at another time."""
    cdef Chaser chaser = Chaser(time_ns, state, Elements(0, 0, 0, 0, 0, 0))
    set_reference(ref, &chaser)
    if model.needs_mean_elements:
        ref.chaser.mean = state_to_mean(&ref.theory, state)
