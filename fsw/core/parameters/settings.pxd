# The parameters: their defaults, their limits, and the checks that a set of them must pass as a whole.

from fsw.core.health.journal cimport Answer, answer
from fsw.core.math cimport nearest_whole
from relnav_codec cimport *

cdef enum:
    SLOWEST_CONTROL_CYCLE_S = 5


cdef inline double* values_of(Settings* settings) noexcept nogil:
    """The generated struct is nothing but doubles, in the order of the parameters' numbers."""
    return <double*>settings


cdef inline void set_defaults(Settings* settings) noexcept nogil:
    cdef int index
    for index in range(PARAMETER_COUNT):
        values_of(settings)[index] = LIMITS[index].initial


cdef inline bint is_allowed(int index, double value) noexcept nogil:
    return LIMITS[index].low <= value <= LIMITS[index].high and (
        not LIMITS[index].whole or value == nearest_whole(value))


cdef inline bint can_rendezvous(const Settings* settings) noexcept nogil:
    return <int>settings.filter == FILTER_ROE and settings.minor_period_s <= SLOWEST_CONTROL_CYCLE_S


cdef inline bint may_be_flown(const Settings* settings) noexcept nogil:
    """True if a single command could start closed-loop control with these parameters."""
    return can_rendezvous(settings) or (
        <int>settings.filter == FILTER_LIDAR and settings.minor_period_s <= SLOWEST_CONTROL_CYCLE_S)


cdef inline int find_conflict(Settings* settings, bint flown) noexcept nogil:
    """Returns the number of a parameter that conflicts with the others, or 0.

    If the control loops run (`flown`), their natural frequencies must be low enough for the cycle."""
    cdef double* conflict = NULL
    cdef double fastest = 0.5 / settings.minor_period_s if flown or settings.pointing else 1e9
    if settings.minor_period_s * settings.major_cycles > 60:
        conflict = &settings.major_cycles
    elif settings.attitude_frequency_radps > fastest:
        conflict = &settings.attitude_frequency_radps
    elif settings.position_frequency_radps > fastest:
        conflict = &settings.position_frequency_radps
    elif settings.hold_frequency_radps > fastest:
        conflict = &settings.hold_frequency_radps
    elif settings.hold_range_m <= settings.keep_out_m:
        conflict = &settings.hold_range_m
    elif settings.safe_offset_m < 4 * settings.keep_out_m:
        conflict = &settings.safe_offset_m
    elif settings.keep_out_m < settings.target_size_m:
        conflict = &settings.target_size_m
    return 0 if conflict == NULL else <int>(conflict - values_of(settings)) + 1


cdef inline bint are_valid(Settings* settings) noexcept nogil:
    cdef int index
    for index in range(PARAMETER_COUNT):
        if not is_allowed(index, values_of(settings)[index]):
            return False
    return find_conflict(settings, False) == 0


cdef inline Answer apply_changes(Settings* settings, const ParametersPacket* changes,
                                 bint flying) noexcept nogil:
    """The caller passes a copy, and keeps it only if all the changes are accepted."""
    cdef int i, number
    if changes.count > MAX_CHANGES:
        return answer(VERDICT_OUT_OF_RANGE)
    for i in range(changes.count):
        number = changes.numbers[i]
        if not 1 <= number <= PARAMETER_COUNT:
            return Answer(VERDICT_UNKNOWN, number)
        if not is_allowed(number - 1, changes.values[i]):
            return Answer(VERDICT_OUT_OF_RANGE, number)
        values_of(settings)[number - 1] = changes.values[i]
    number = find_conflict(settings, flying or may_be_flown(settings))
    return Answer(VERDICT_INCONSISTENT if number else VERDICT_ACCEPTED, number)


cdef inline bint changes_filter_states(const Settings* old, const Settings* wanted) noexcept nogil:
    """True if the filters' states would change in meaning or in number."""
    return (wanted.filter != old.filter or wanted.pole != old.pole or wanted.gravity != old.gravity
            or wanted.camera_bias_rad != old.camera_bias_rad or wanted.clock_sigma_s != old.clock_sigma_s
            or wanted.drag_sigma_mps2 != old.drag_sigma_mps2 or wanted.orbit_sigma_m != old.orbit_sigma_m
            or wanted.target_size_m != old.target_size_m)
