# The flight state: all that the checksums protect and that a checkpoint brings back. It has no pointers.

from libc.stdint cimport int64_t, uint32_t
from libc.string cimport memset

from fsw.core.actuation.actuators cimport Actuators
from fsw.core.guidance.modes cimport Guidance
from fsw.core.health.journal cimport Journal
from fsw.core.math cimport Vec
from fsw.core.own.orbit cimport GravityTerms
from fsw.core.own.own cimport Own
from fsw.core.parameters.defaults cimport Chosen
from fsw.core.parameters.settings cimport set_defaults
from fsw.core.safety.state cimport Safety
from fsw.core.tracking.body.estimator cimport Body
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.table cimport Tracking
from fsw.core.vehicle.description cimport Vehicle
from relnav_codec cimport RECENT_COMMANDS, Settings


cdef struct Timetable:
    int64_t major_due_ns  # Zero before the first major cycle.
    int64_t checkpoint_due_ns
    bint checkpoint_wanted
    # The time of a checkpoint that has been loaded, until the next cycle. Otherwise zero.
    int64_t restored_ns
    Vec saved_delta_v  # The ledger's total at the last checkpoint.


cdef struct FlightState:
    Settings settings
    Chosen chosen
    Timetable timetable
    uint32_t recent_commands[RECENT_COMMANDS]  # Their digests, the newest first.
    Own own
    Guidance guidance
    Safety safety
    Tracking tracking  # All before it is checked in every cycle, and so comes first.
    GravityTerms gravity
    Body body  # It is checked in every cycle, once it runs.
    Vehicle vehicle  # This and the next are checked in every cycle too, once a vehicle is loaded.
    Actuators actuators


cdef inline void wipe_state(FlightState* state) noexcept nogil:
    memset(state, 0, sizeof(FlightState))
    set_defaults(&state.settings)


cdef inline Context context_of(const FlightState* state, int64_t now_ns, Journal* journal) noexcept nogil:
    return Context(&state.settings, now_ns, &state.own.orbit, &state.gravity, &state.own.ledger,
                   &state.vehicle, journal)
