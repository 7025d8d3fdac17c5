# The released `saved_tracks` packet, to and from the flight state. It has the camera filters of the tracks
# that are not chosen. Their tracklets and hazards are left out, and are found again within a few images.

from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from fsw.core.guidance.requests cimport is_guided
from fsw.core.math cimport Vec, copy, load, nanoseconds, square, store
from fsw.core.orbit.earth cimport MAX_COAST_S
from fsw.core.own.ledger cimport UNCERTAIN, LedgerEntry, Total, add_thrust, record_feedback, record_impulse
from fsw.core.own.ledger cimport thrust_since
from fsw.core.safety.hazard cimport MONITOR_SIGMAS, thrust_slack
from fsw.core.storage.released.camera cimport SavedCamera, load_camera, save_camera
from fsw.core.storage.released.flight cimport age_of_total, unread_thrust
from fsw.core.storage.state cimport FlightState
from fsw.core.tracking.camera.hypothesis cimport CAMERA_FACTORS
from fsw.core.tracking.camera.workspace cimport is_running
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.model cimport CAMERA_STATES
from fsw.core.tracking.solution cimport chosen_first
from fsw.core.tracking.table cimport Association, open_table
from fsw.core.tracking.track cimport Track
from relnav_codec cimport MAX_NEIGHBOURS, MAX_TRACKS, SAVED_TRACKS_VERSION, SavedTracksPacket


cdef inline Total untold_thrust(const FlightState* state) noexcept nogil:
    """The feedback that the other filters lack, with the unread impulses unless `checkpoint` has those."""
    cdef const Total* feedback = &state.own.ledger.feedback
    cdef LedgerEntry batch = thrust_since(feedback, &state.tracking.feedback_read)
    cdef Total untold = unread_thrust(state)
    if is_running(&state.tracking.tracks[state.tracking.chosen].camera):
        memset(&untold, 0, sizeof(Total))
    add_thrust(&untold, batch.time_ns, 0, batch.delta_v, Vec(0, 0, 0))
    return untold


cdef inline void save_tracks(const FlightState* state, int64_t now_ns,
                             SavedTracksPacket* saved) noexcept nogil:
    cdef const Association* association = &state.tracking.association
    cdef Total untold = untold_thrust(state)
    cdef SavedCamera camera
    cdef const Track* tracks = &state.tracking.tracks[0]
    cdef int chosen = state.tracking.chosen, i
    memset(saved, 0, sizeof(SavedTracksPacket))
    saved.version, saved.last_number = SAVED_TRACKS_VERSION, association.last_number
    saved.commanded, saved.field_rad = association.commanded, association.field_rad
    store(untold.delta_v, saved.untold_mps)
    saved.untold_age_s = age_of_total(&untold, now_ns)
    if is_guided(state.guidance.mode):  # Feedback may spend more before the next checkpoint.
        saved.untold_variance = square(thrust_slack(&tracks[chosen].solution,
                                                    &state.settings) / MONITOR_SIGMAS)
    for i in range(MAX_TRACKS):
        saved.numbers[i] = tracks[chosen_first(chosen, i)].number
        saved.missed_s[i] = tracks[chosen_first(chosen, i)].missed_s
    for i in range(MAX_NEIGHBOURS):
        save_camera(&tracks[chosen_first(chosen, i + 1)].camera, &camera)
        saved.sizes[i], saved.rates_radps[i] = camera.size, camera.rate
        saved.flags[3 * i], saved.flags[3 * i + 1] = camera.equinoctial, camera.elliptic
        saved.flags[3 * i + 2] = camera.target_burnt
        saved.range_sigmas[i], saved.swing_shares[i] = camera.range_sigma, camera.swing_share
        memcpy(&saved.times_ns[3 * i], camera.times_ns, sizeof(camera.times_ns))
        copy(camera.state, &saved.states[CAMERA_STATES * i], CAMERA_STATES)
        copy(camera.factors, &saved.factors[CAMERA_FACTORS * i], CAMERA_FACTORS)


cdef inline bint are_loadable_tracks(const SavedTracksPacket* saved, int64_t time_ns) noexcept nogil:
    cdef int i
    for i in range(MAX_NEIGHBOURS):
        if saved.sizes[i] and not (6 <= saved.sizes[i] <= CAMERA_STATES and saved.numbers[i + 1]):
            return False
    for i in range(3 * MAX_NEIGHBOURS):
        if not 0 <= saved.times_ns[i] <= time_ns:
            return False
    return saved.version == SAVED_TRACKS_VERSION and fabs(saved.untold_age_s) < MAX_COAST_S


cdef inline void load_tracks(const SavedTracksPacket* saved, int64_t time_ns, bint had_terms,
                             const Context* context, FlightState* state) noexcept nogil:
    cdef Association* association = &state.tracking.association
    cdef SavedCamera camera
    cdef Track* tracks = &state.tracking.tracks[0]
    cdef int i
    open_table(&state.tracking)
    association.last_number, association.commanded = saved.last_number, saved.commanded != 0
    association.field_rad = saved.field_rad
    state.tracking.feedback_read.time_ns = time_ns - nanoseconds(max(saved.untold_age_s, 0.0))
    record_feedback(&state.own.ledger, time_ns - nanoseconds(saved.untold_age_s), load(saved.untold_mps))
    record_impulse(&state.own.ledger, LedgerEntry(time_ns, Vec(0, 0, 0), saved.untold_variance, UNCERTAIN))
    for i in range(MAX_TRACKS):
        tracks[i].number, tracks[i].missed_s = saved.numbers[i], saved.missed_s[i]
    for i in range(MAX_NEIGHBOURS):
        camera.size, camera.rate = saved.sizes[i], saved.rates_radps[i]
        camera.equinoctial, camera.elliptic = saved.flags[3 * i] != 0, saved.flags[3 * i + 1] != 0
        camera.target_burnt = saved.flags[3 * i + 2] != 0
        camera.range_sigma, camera.swing_share = saved.range_sigmas[i], saved.swing_shares[i]
        memcpy(camera.times_ns, &saved.times_ns[3 * i], sizeof(camera.times_ns))
        copy(&saved.states[CAMERA_STATES * i], camera.state, CAMERA_STATES)
        copy(&saved.factors[CAMERA_FACTORS * i], camera.factors, CAMERA_FACTORS)
        load_camera(&camera, had_terms, context, &tracks[i + 1].camera)
        tracks[i + 1].camera.ignores_range_prior = True
