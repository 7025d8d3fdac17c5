# Parameters: their defaults, and the checks that a set passes as a whole.

from fsw.core.math.elementary cimport nearest_whole
from relnav_codec cimport FILTER_LIDAR, FILTER_ROE, LIMITS, PARAMETER_COUNT, Settings

cdef enum:
    SLOWEST_CONTROL_CYCLE_S = 5


cdef inline double* values_of(Settings* settings) noexcept nogil:
    """The generated struct is nothing but doubles, in the order of the parameters' numbers."""
    return <double*>settings


cdef inline void set_defaults(Settings* settings) noexcept nogil:
    cdef int index
    for index in range(PARAMETER_COUNT):
        values_of(settings)[index] = LIMITS[index].initial


cdef inline bint set_value(Settings* settings, int index, double value) noexcept nogil:
    """False if the value is out of range."""
    values_of(settings)[index] = value
    return LIMITS[index].low <= value <= LIMITS[index].high and (
        not LIMITS[index].whole or value == nearest_whole(value))


cdef inline bint can_rendezvous(const Settings* settings) noexcept nogil:
    return <int>settings.filter == FILTER_ROE and settings.minor_period_s <= SLOWEST_CONTROL_CYCLE_S


cdef inline bint may_be_flown(const Settings* settings) noexcept nogil:
    """Whether one command could close the loops. A plan on a slower cycle is checked when it comes."""
    return can_rendezvous(settings) or (
        <int>settings.filter == FILTER_LIDAR and settings.minor_period_s <= SLOWEST_CONTROL_CYCLE_S)


cdef inline int find_misfit(Settings* settings, bint flown) noexcept nogil:
    """The number of a parameter that does not fit with the others, or 0."""
    cdef double* misfit = NULL
    cdef double fastest = 0.5 / settings.minor_period_s if flown or settings.pointing else 1e9
    if settings.minor_period_s * settings.major_cycles > 60:
        misfit = &settings.major_cycles
    elif settings.attitude_frequency_radps > fastest:
        misfit = &settings.attitude_frequency_radps
    elif settings.position_frequency_radps > fastest:
        misfit = &settings.position_frequency_radps
    elif settings.hold_frequency_radps > fastest:
        misfit = &settings.hold_frequency_radps
    elif settings.hold_range_m <= settings.keep_out_m:
        misfit = &settings.hold_range_m
    elif settings.safe_offset_m < 4 * settings.keep_out_m:
        misfit = &settings.safe_offset_m
    return 0 if misfit == NULL else <int>(misfit - values_of(settings)) + 1
