# The track table. Every target has a track of the same kind, and `chosen` is the index of the one that the
# chaser navigates to. Until the first image of unlabelled spots opens the table, only index 0 is in use.

from libc.stdint cimport int64_t
from libc.string cimport memset

from fsw.core.health.journal cimport Journal, note_event
from fsw.core.math cimport column_start, norm, square
from fsw.core.own.attitude cimport Attitude
from fsw.core.own.ledger cimport Ledger, Total
from fsw.core.tracking.association.assignment cimport TRACKLETS
from fsw.core.tracking.association.tracklet cimport Tracklet
from fsw.core.tracking.camera.ambiguity cimport drop_bank
from fsw.core.tracking.camera.filter cimport allow_for_new_terms
from fsw.core.tracking.camera.posterior cimport count_alive
from fsw.core.tracking.camera.workspace cimport Workspace, end_probation, is_running, prepare, stop
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.handover cimport hand_to_camera
from fsw.core.tracking.lidar.filter cimport apply_entries, stop_lidar
from fsw.core.tracking.range_check cimport RangeCheck
from fsw.core.tracking.solution cimport NO_TRACK, Solution, TrackStatus, add_spread, chosen_first, range_of
from fsw.core.tracking.track cimport Track, lidar_leads, offer_first_state, restart_track, status_of
from fsw.core.tracking.track cimport excuse_silence, trust_lidar
from relnav_codec cimport *

cdef extern from *:
    # A factor on a range interval, for the motion since the last major cycle.
    const double RETURN_SLACK "1.25"
    const double KNOWN_SPAN "4.0"  # A range is known if the ends of its interval are within this ratio.


cdef struct Association:
    # What the images need besides the tracks.
    int last_number
    int turn  # The index that is first in line to work on its Gaussian-sum bank.
    bint commanded  # The ground has chosen a target.
    bint full  # A target has been refused for lack of room, and the ground has been told.
    double field_rad  # How far from the boresight spots have been seen.
    int64_t imaged_ns  # The time tag of the last image.
    Tracklet tracklets[TRACKLETS]  # Those of the tracks, by their indices, and then the candidates.


cdef struct Tracking:
    int chosen
    bint table_open
    unsigned int lidar_entries_read  # Of the ledger.
    Total feedback_read  # The mark up to which the camera filters have had the ledger's feedback.
    RangeCheck range_check  # Of the chosen track.
    Track tracks[MAX_TRACKS]
    Association association


cdef inline void open_table(Tracking* tracking) noexcept nogil:
    """It is cleared first, since no checksum has covered it so far."""
    memset(&tracking.tracks[1], 0, (MAX_TRACKS - 1) * sizeof(Track))
    memset(&tracking.association, 0, sizeof(Association))
    tracking.table_open = True


cdef inline int count_tracks(const Tracking* tracking) noexcept nogil:
    """How many indices are in use, whether or not each has a target."""
    return MAX_TRACKS if tracking.table_open else 1


cdef inline Track* chosen_track(Tracking* tracking) noexcept nogil:
    return &tracking.tracks[tracking.chosen]


cdef inline TrackStatus track_status(const Tracking* tracking, int index, const Attitude* attitude,
                                     const Context* context) noexcept nogil:
    return status_of(&tracking.tracks[index], index == tracking.chosen, attitude, context.settings,
                     context.now_ns)


cdef inline void look_away(Tracking* tracking, int64_t until_ns) noexcept nogil:
    """The vehicle has turned to burn, so no target is to be expected in view before then."""
    cdef int i
    for i in range(count_tracks(tracking)):
        excuse_silence(&tracking.tracks[i], until_ns)


cdef inline int free_index(const Tracking* tracking) noexcept nogil:
    """Returns NO_TRACK if it is full. Once the ground has chosen a target, only a command chooses another."""
    cdef const Track* chosen = &tracking.tracks[tracking.chosen]
    cdef int rank
    if not (chosen.number or tracking.association.commanded or chosen.solution.valid or chosen.first.waiting
            or is_running(&chosen.camera)):
        return tracking.chosen
    for rank in range(1, MAX_TRACKS):
        if tracking.tracks[chosen_first(tracking.chosen, rank)].number == 0:
            return chosen_first(tracking.chosen, rank)
    return NO_TRACK


cdef inline int index_of(const Tracking* tracking, unsigned int number) noexcept nogil:
    """Returns NO_TRACK if no track has this number. Zero stands for the nearest target."""
    cdef const Track* track
    cdef double least = 1e300
    cdef int nearest = NO_TRACK, i
    for i in range(count_tracks(tracking)):
        track = &tracking.tracks[i]
        if number and <unsigned int>track.number == number:
            return i
        if number == 0 and track.number and track.solution.valid and range_of(&track.solution) < least:
            nearest, least = i, range_of(&track.solution)
    return nearest


cdef inline void confirm_track(Tracking* tracking, int index, Journal* journal) noexcept nogil:
    """Give it the next number. The ground's first guess of the range is for the chosen target alone."""
    cdef Track* track = &tracking.tracks[index]
    track.camera.ignores_range_prior |= index != tracking.chosen
    tracking.association.last_number = tracking.association.last_number % 65535 + 1
    track.number, track.missed_s = tracking.association.last_number, 0
    note_event(journal, EVENT_TRACK_CONFIRMED, track.number)
    if index == tracking.chosen:
        note_event(journal, EVENT_TRACK_CHOSEN, track.number)


cdef inline void drop_track(Tracking* tracking, int index, Attitude* attitude,
                            const Context* context) noexcept nogil:
    cdef Track* track = &tracking.tracks[index]
    note_event(context.journal, EVENT_TRACK_DROPPED, track.number)
    track.number = tracking.association.tracklets[index].hits = 0
    end_probation(&track.camera)
    if index == tracking.chosen:
        restart_track(track, attitude, context.settings)
    else:
        stop(&track.camera)
        track.solution.valid, track.first.waiting, track.waiting.count = False, False, 0


cdef inline void update_lidar(Tracking* tracking, Attitude* attitude, const Context* context) noexcept nogil:
    if tracking.lidar_entries_read != context.ledger.count:
        apply_entries(&chosen_track(tracking).lidar, attitude, context, tracking.lidar_entries_read)
        tracking.lidar_entries_read = context.ledger.count


cdef inline bint has_unshared_thrust(const Tracking* tracking, const Ledger* ledger) noexcept nogil:
    """True if the LIDAR filter has thrust that the camera filters are still to get. If it handed over now,
    its track would get that twice."""
    cdef const Track* chosen = &tracking.tracks[tracking.chosen]
    return (ledger.feedback.spent > tracking.feedback_read.spent or chosen.handed_over
            and chosen.entries_read != ledger.count)


cdef inline void choose_track(Tracking* tracking, int index, Attitude* attitude,
                              const Context* context) noexcept nogil:
    """The track that was chosen until now goes on with its camera filter."""
    cdef int before = tracking.chosen
    cdef Track* former = &tracking.tracks[before]
    tracking.association.commanded = True
    if index == before:
        return
    if former.handed_over:
        hand_to_camera(former, attitude, context)
    stop_lidar(attitude, context.settings)
    trust_lidar(&former.lidar)
    tracking.tracks[index].entries_read = former.entries_read
    tracking.chosen, former.waiting.count, former.camera.ignores_range_prior = index, 0, True
    note_event(context.journal, EVENT_TRACK_CHOSEN, tracking.tracks[index].number)
    if former.number == 0 and former.solution.valid:  # It has only had labelled bearings.
        confirm_track(tracking, before, context.journal)
    elif former.number == 0:
        stop(&former.camera)
        former.first.waiting = False


cdef inline void change_filter(Tracking* tracking, int filter, Attitude* attitude,
                               const Context* context) noexcept nogil:
    """Let each track's next filter start from its last solution. The LIDAR filter alone can keep only one."""
    cdef Track* track
    cdef int i
    for i in range(count_tracks(tracking)):
        track = &tracking.tracks[i]
        if filter == FILTER_LIDAR and i != tracking.chosen and track.number:
            drop_track(tracking, i, attitude, context)
        if track.solution.valid:
            offer_first_state(track, track.solution.time_ns, track.solution.state, track.solution.covariance)
        restart_track(track, attitude, context.settings)


cdef inline void offer_widened(Track* track, double turn_rad, double radius_m) noexcept nogil:
    """A turn of the line of sight also changes the range that the orbit's curvature gave, by 2 r times it."""
    cdef Solution widened = track.solution
    cdef double range_m = range_of(&widened)
    cdef int axis
    add_spread(widened.covariance, square(min(2 * radius_m * turn_rad / range_m, 0.3)), widened.state)
    for axis in range(3):
        widened.covariance[column_start(axis) + axis] += square(turn_rad * range_m)
    offer_first_state(track, widened.time_ns, widened.state, widened.covariance)


cdef inline bint restart_cameras(Tracking* tracking, const Context* context) noexcept nogil:
    """For a new sigma of the camera's alignment. Returns True if a filter was running. A track of spots
    starts from its old estimate, or it would lose its target."""
    cdef bint any = False
    cdef Track* track
    cdef int i
    for i in range(count_tracks(tracking)):
        track = &tracking.tracks[i]
        if is_running(&track.camera):
            stop(&track.camera)
            if track.number and track.solution.valid:
                offer_widened(track, context.settings.camera_bias_rad, norm(context.orbit.state.position))
            any, track.solution.valid = True, False
    return any


cdef inline void adopt_new_terms(Tracking* tracking, const Context* context) noexcept nogil:
    cdef Workspace work
    cdef int i
    for i in range(count_tracks(tracking)):
        prepare(&work, &tracking.tracks[i].camera, context)
        allow_for_new_terms(&work)


cdef inline void end_candidates(Tracking* tracking) noexcept nogil:
    cdef int i
    for i in range(MAX_TRACKS, TRACKLETS):
        tracking.association.tracklets[i].hits = 0


cdef inline void drop_empty_banks(Tracking* tracking, const Context* context) noexcept nogil:
    """If a checkpoint had no room for a bank's hypotheses, its filter takes over the bank's uncertainty."""
    cdef Workspace work
    cdef int i
    for i in range(count_tracks(tracking)):
        if count_alive(tracking.tracks[i].camera.bank.hypotheses) == 0:
            prepare(&work, &tracking.tracks[i].camera, context)
            drop_bank(&work)


cdef inline void restart_open_banks(Tracking* tracking, bint with_chosen, Journal* journal) noexcept nogil:
    """After a burn has failed, since a bank would take the range from a Δv that was never delivered."""
    cdef int rank, i
    for rank in range(not with_chosen, count_tracks(tracking)):
        i = chosen_first(tracking.chosen, rank)
        if tracking.tracks[i].camera.bank.open:
            stop(&tracking.tracks[i].camera)
            note_event(journal, EVENT_TRACK_RESTARTED if rank else EVENT_FILTER_RESTARTED,
                       tracking.tracks[i].number if rank else 0)


cdef inline bint may_be_at(const Solution* solution, double range_m) noexcept nogil:
    return (solution.valid
            and solution.range_low / RETURN_SLACK <= range_m < solution.range_high * RETURN_SLACK)


cdef inline bint is_return_of_another(const Tracking* tracking, const Settings* settings,
                                      double range_m) noexcept nogil:
    """True if a LIDAR's range belongs to a target that is not chosen, and so must not start a handover. If it
    fits both, it goes to the other target only if that one's range is known, and known better."""
    cdef const Solution* chosen = &tracking.tracks[tracking.chosen].solution
    cdef const Solution* other
    cdef bint better
    cdef int i
    if lidar_leads(&tracking.tracks[tracking.chosen], settings):
        return False
    for i in range(count_tracks(tracking)):
        other = &tracking.tracks[i].solution
        better = other.range_high < KNOWN_SPAN * other.range_low and (
            other.range_high * chosen.range_low < chosen.range_high * other.range_low)
        if i != tracking.chosen and may_be_at(other, range_m) and (better or not may_be_at(chosen, range_m)):
            return True
    return False
