# The roster in its own packet beside a checkpoint. The tracklets are left out: each track knows its spot again
# as it does after an eclipse, and the supervisor lays the neighbours' paths anew.

from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from fsw.core.executive.camera_checkpoint cimport SavedCamera, load_camera, save_camera
from fsw.core.executive.feedback cimport Feedback, note_feedback, time_of_lump
from fsw.core.executive.roster cimport open_roster
from fsw.core.executive.state cimport Guarded, Roster
from fsw.core.guidance.modes cimport Firing, middle_of
from fsw.core.guidance.requests cimport is_guided
from fsw.core.math.elementary cimport nanoseconds, seconds, square
from fsw.core.math.matrix cimport copy
from fsw.core.math.vector cimport load, norm, store
from fsw.core.orbit.earth cimport MAX_COAST_S
from fsw.core.safety.monitor cimport MONITOR_SIGMAS
from fsw.core.safety.pending cimport thrust_slack
from fsw.core.tracking.camera.hypothesis cimport CAMERA_FACTORS
from fsw.core.tracking.camera.workspace cimport is_running
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.model cimport CAMERA_STATES
from fsw.core.tracking.observations cimport Observation
from relnav_codec cimport MAX_NEIGHBOURS, MAX_TRACKS, SAVED_TRACKS_VERSION, SENSOR_MANOEUVRE
from relnav_codec cimport SavedTracksPacket


cdef inline Feedback untold_thrust(const Guarded* state) noexcept nogil:
    """With the burns under way or waiting, unless the checkpoint has them for the chosen camera filter."""
    cdef Feedback untold = state.feedback
    cdef const Firing* firing = &state.guidance.firing
    cdef const Observation* waiting
    cdef int i
    if is_running(&state.track.camera):
        return untold
    if firing.active:
        note_feedback(&untold, middle_of(firing), firing.flown, 0)
    for i in range(state.track.waiting.count):
        waiting = &state.track.waiting.entries[i]
        if waiting.sensor == SENSOR_MANOEUVRE:
            note_feedback(&untold, waiting.time_ns, waiting.content.impulse.delta_v, 0)
    return untold


cdef inline void save_roster(const Guarded* state, int64_t now_ns, SavedTracksPacket* saved) noexcept nogil:
    cdef const Roster* roster = &state.roster
    cdef Feedback untold = untold_thrust(state)
    cdef SavedCamera camera
    cdef int i
    memset(saved, 0, sizeof(SavedTracksPacket))
    saved.version, saved.last_number = SAVED_TRACKS_VERSION, roster.last_number
    saved.commanded, saved.field_rad = roster.commanded, roster.field_rad
    if untold.pending:
        store(untold.delta_v, saved.untold_mps)
        saved.untold_age_s, saved.untold_variance = seconds(now_ns - time_of_lump(&untold)), untold.variance
    if is_guided(state.guidance.mode):  # Feedback may spend more before the next checkpoint.
        saved.untold_variance += square(thrust_slack(&state.track.solution, &state.settings) / MONITOR_SIGMAS)
    for i in range(MAX_TRACKS):
        saved.numbers[i], saved.missed_s[i] = roster.numbers[i], roster.missed_s[i]
    for i in range(MAX_NEIGHBOURS):
        save_camera(&roster.neighbours[i].camera, &camera)
        saved.sizes[i], saved.rates_radps[i] = camera.size, camera.rate
        saved.flags[3 * i], saved.flags[3 * i + 1] = camera.equinoctial, camera.elliptic
        saved.flags[3 * i + 2] = camera.target_burnt
        saved.range_sigmas[i], saved.swing_shares[i] = camera.range_sigma, camera.swing_share
        memcpy(&saved.times_ns[3 * i], camera.times_ns, sizeof(camera.times_ns))
        copy(camera.state, &saved.states[CAMERA_STATES * i], CAMERA_STATES)
        copy(camera.factors, &saved.factors[CAMERA_FACTORS * i], CAMERA_FACTORS)


cdef inline bint is_loadable_roster(const SavedTracksPacket* saved, int64_t time_ns) noexcept nogil:
    cdef int i
    for i in range(MAX_NEIGHBOURS):
        if saved.sizes[i] and not (6 <= saved.sizes[i] <= CAMERA_STATES and saved.numbers[i + 1]):
            return False
    for i in range(3 * MAX_NEIGHBOURS):
        if not 0 <= saved.times_ns[i] <= time_ns:
            return False
    return saved.version == SAVED_TRACKS_VERSION and fabs(saved.untold_age_s) < MAX_COAST_S


cdef inline void load_roster(const SavedTracksPacket* saved, int64_t time_ns, bint had_terms,
                             const Context* context, Guarded* state) noexcept nogil:
    cdef Roster* roster = &state.roster
    cdef SavedCamera camera
    cdef int i
    open_roster(state)
    roster.last_number, roster.commanded = saved.last_number, saved.commanded != 0
    roster.field_rad = saved.field_rad
    if saved.untold_variance > 0 or norm(load(saved.untold_mps)) > 0:
        note_feedback(&state.feedback, time_ns - nanoseconds(saved.untold_age_s), load(saved.untold_mps),
                      max(saved.untold_variance, 0.0))
    for i in range(MAX_TRACKS):
        roster.numbers[i], roster.missed_s[i] = saved.numbers[i], saved.missed_s[i]
    for i in range(MAX_NEIGHBOURS):
        camera.size, camera.rate = saved.sizes[i], saved.rates_radps[i]
        camera.equinoctial, camera.elliptic = saved.flags[3 * i] != 0, saved.flags[3 * i + 1] != 0
        camera.target_burnt = saved.flags[3 * i + 2] != 0
        camera.range_sigma, camera.swing_share = saved.range_sigmas[i], saved.swing_shares[i]
        memcpy(camera.times_ns, &saved.times_ns[3 * i], sizeof(camera.times_ns))
        copy(&saved.states[CAMERA_STATES * i], camera.state, CAMERA_STATES)
        copy(&saved.factors[CAMERA_FACTORS * i], camera.factors, CAMERA_FACTORS)
        load_camera(&camera, had_terms, context, &roster.neighbours[i].camera)
        roster.neighbours[i].camera.ignores_range_prior = True
