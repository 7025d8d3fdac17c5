# The adapter for the first releases of the ground, which know only the `checkpoint` and `saved_tracks`
# packets.
#
# These are views of the state that the checkpoint's sections hold, with less in them. The core sends them
# with every checkpoint, and can restart from them alone. Nothing outside this folder knows their layout, and
# storage/checkpoint.pxd alone calls the functions below.

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from fsw.core.health.journal cimport Journal, note_event
from fsw.core.link.framing cimport encode_frame, is_valid_packet
from fsw.core.link.uplink cimport time_of
from fsw.core.math cimport fold
from fsw.core.own.clock cimport Clock
from fsw.core.storage.released.checkpoint_packet cimport is_loadable, load_state_from, save_state
from fsw.core.storage.released.supplement cimport load_clock
from fsw.core.storage.released.tracks_packet cimport are_loadable_tracks, load_tracks, save_tracks
from fsw.core.storage.state cimport FlightState, context_of
from fsw.core.telemetry.events cimport Telemetry, send
from fsw.core.tracking.context cimport Context
from relnav_codec cimport *

cdef enum:
    KEYED_FROM = HEADER_BYTES + 3  # The key leaves out `restored`, which the echo changes.


cdef struct Views:
    # The packets of the last checkpoint that was written or received.
    bint with_tracks  # `tracks` belongs to `packet`.
    bint tracks_offered  # `tracks` has just arrived, for the `checkpoint` packet that is to follow.
    uint8_t packet[CHECKPOINT_BYTES]
    uint8_t tracks[SAVED_TRACKS_BYTES]


cdef inline bint is_view(int identification) noexcept nogil:
    return identification == CHECKPOINT_ID or identification == SAVED_TRACKS_ID


cdef inline bint has_views(const Views* views) noexcept nogil:
    return is_valid_packet(views.packet, CHECKPOINT_BYTES)


cdef inline int64_t time_of_views(const Views* views) noexcept nogil:
    return time_of(views.packet)


cdef inline uint64_t key_of(const Views* views) noexcept nogil:
    """A digest by which sections are matched to these views."""
    return fold(&views.packet[KEYED_FROM], CHECKPOINT_BYTES - CRC_BYTES - KEYED_FROM) ^ time_of(views.packet)


cdef inline bint read_tracks(const Views* views, int64_t time_ns, SavedTracksPacket* tracks) noexcept nogil:
    """Returns False unless they are sound, and belong to the checkpoint of this time."""
    return (is_valid_packet(views.tracks, SAVED_TRACKS_BYTES) and time_of(views.tracks) == time_ns
            and unpack_saved_tracks(views.tracks, tracks) and are_loadable_tracks(tracks, time_ns))


cdef inline bint send_checkpoint(Views* views, const CheckpointPacket* saved, int64_t now_ns,
                                 Telemetry* telemetry) noexcept nogil:
    """It is kept even if the downlink is full, but not if it is not finite. Returns True if it is kept."""
    cdef uint8_t packet[CHECKPOINT_BYTES]
    cdef bint finite = pack_checkpoint(saved, packet)
    send(telemetry, packet, CHECKPOINT_ID, now_ns, finite)
    if finite:
        memcpy(views.packet, packet, CHECKPOINT_BYTES)
    return finite


cdef inline void send_tracks(Views* views, const FlightState* state, int64_t now_ns,
                             Telemetry* telemetry) noexcept nogil:
    cdef SavedTracksPacket tracks
    save_tracks(state, now_ns, &tracks)
    views.with_tracks = pack_saved_tracks(&tracks, views.tracks)
    send(telemetry, views.tracks, SAVED_TRACKS_ID, now_ns, views.with_tracks)


cdef inline bint write_views(Views* views, const FlightState* state, const Clock* clock,
                             Telemetry* telemetry) noexcept nogil:
    """Send them and keep them. Returns False if the state is not finite, and so is not worth keeping."""
    cdef CheckpointPacket saved
    views.with_tracks = views.tracks_offered = False
    if state.tracking.table_open:
        send_tracks(views, state, clock.now_ns, telemetry)
    save_state(state, clock, &saved)
    return send_checkpoint(views, &saved, clock.now_ns, telemetry)


cdef inline int frame_views(const Views* views, uint8_t* frames) noexcept nogil:
    """Returns the length. The `checkpoint` packet comes last, since it is the one that restarts the core."""
    cdef int length = encode_frame(views.tracks, SAVED_TRACKS_BYTES, frames) if views.with_tracks else 0
    return length + encode_frame(views.packet, CHECKPOINT_BYTES, &frames[length])


cdef inline bint offer_view(Views* views, const uint8_t* packet, Journal* journal) noexcept nogil:
    """Take in a packet from the uplink. Returns True if it completes views that can be loaded."""
    cdef CheckpointPacket saved
    if get_uint16(packet) == SAVED_TRACKS_ID:
        memcpy(views.tracks, packet, SAVED_TRACKS_BYTES)
        views.with_tracks, views.tracks_offered = False, True
        return False
    if not (unpack_checkpoint(packet, &saved) and is_loadable(&saved, time_of(packet))):
        note_event(journal, EVENT_CHECKPOINT_REFUSED, saved.version)
        return False
    memcpy(views.packet, packet, CHECKPOINT_BYTES)
    views.with_tracks, views.tracks_offered = views.tracks_offered, False
    return True


cdef inline bint load_views(Views* views, FlightState* state, Clock* clock, Journal* journal) noexcept nogil:
    """Into a wiped state, and into the clock unless that is NULL. Returns False if they are not sound."""
    cdef CheckpointPacket saved
    cdef SavedTracksPacket tracks
    cdef Context context = context_of(state, time_of(views.packet), journal)
    if not (has_views(views) and unpack_checkpoint(views.packet, &saved)
            and is_loadable(&saved, context.now_ns)):
        return False
    if clock != NULL:
        load_clock(&saved, context.now_ns, clock)
    load_state_from(&saved, &context, state)
    if views.with_tracks and read_tracks(views, context.now_ns, &tracks):
        load_tracks(&tracks, context.now_ns, saved.gravity_terms, &context, state)
    return True


cdef inline void echo_views(Views* views, Telemetry* telemetry) noexcept nogil:
    """After a restart, so that the ground knows what the core has resumed from."""
    cdef CheckpointPacket saved
    cdef SavedTracksPacket tracks
    cdef int64_t time_ns = time_of(views.packet)
    views.with_tracks = views.with_tracks and read_tracks(views, time_ns, &tracks)
    if views.with_tracks:
        send(telemetry, views.tracks, SAVED_TRACKS_ID, time_ns, True)
    unpack_checkpoint(views.packet, &saved)
    saved.restored = True
    send_checkpoint(views, &saved, time_ns, telemetry)
