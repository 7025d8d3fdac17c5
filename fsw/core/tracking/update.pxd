# The major cycle of the tracks: each filter takes in its bearings and the chaser's Δv, and gives a solution.

from fsw.core.health.journal cimport Journal, note_event
from fsw.core.math cimport norm, seconds
from fsw.core.own.attitude cimport Attitude
from fsw.core.own.ledger cimport mark_of
from fsw.core.tracking.association.tracklet cimport Tracklet, allow_for_impulse
from fsw.core.tracking.camera.bank cimport WORK_PER_CYCLE, has_work
from fsw.core.tracking.camera.workspace cimport ChaserCache, Workspace, prepare
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.impulses cimport Impulses, add_feedback_if_due, is_news, read_impulses
from fsw.core.tracking.solution cimport NEAREST_TARGET_M, NO_TRACK, Solution, chosen_first
from fsw.core.tracking.table cimport Tracking, chosen_track, count_tracks
from fsw.core.tracking.track cimport Track, apply_observations, solve, use_first_state
from relnav_codec cimport *

cdef enum:
    # The budget of a Gaussian-sum bank, if the cycle has images and other tracks too.
    WORK_BESIDE_IMAGES = 34


cdef inline void attribute_entries(Journal* journal, int number) noexcept nogil:
    """Innovations and most events carry no track number, so they are sent for the chosen track alone. Of
    another track's entries, keep the two events that have a numbered form."""
    cdef unsigned int count = journal.count, i
    journal.count = 0
    for i in range(count):
        if journal.entries[i].event == EVENT_FILTER_RESTARTED:
            note_event(journal, EVENT_TRACK_RESTARTED, number)
        elif journal.entries[i].event == EVENT_TARGET_MANOEUVRED:
            note_event(journal, EVENT_TRACK_MANOEUVRED, number)


cdef inline int update_track(Tracking* tracking, int index, const Impulses* impulses, int budget,
                             ChaserCache* cache, Attitude* attitude, const Context* context) noexcept nogil:
    """The journal must be empty. Returns what is left of the `budget` for work on Gaussian-sum banks."""
    cdef Track* track = &tracking.tracks[index]
    cdef Workspace work
    track.solution.valid = False
    prepare(&work, &track.camera, context)
    work.cache, work.bank_budget = cache, budget
    use_first_state(track, attitude, context, &work)
    apply_observations(track, index == tracking.chosen, impulses, &work)
    solve(track, attitude, context, &work)
    if index != tracking.chosen:
        attribute_entries(context.journal, track.number)
    return work.bank_budget


cdef inline bint are_other_banks_busy(const Tracking* tracking) noexcept nogil:
    cdef int i
    for i in range(count_tracks(tracking)):
        if i != tracking.chosen and has_work(&tracking.tracks[i].camera.bank):
            return True
    return False


cdef inline void gather_impulses(Tracking* tracking, Impulses* impulses, bint guided,
                                 const Context* context) noexcept nogil:
    """Read the ledger, and widen the tracklets, since an impulse changes each target's angular rate."""
    cdef const Solution* solution
    cdef Tracklet* tracklet
    cdef double nearest_m
    cdef int i, j
    read_impulses(impulses, context.ledger, chosen_track(tracking).entries_read)
    if not tracking.table_open:
        tracking.feedback_read = mark_of(&context.ledger.feedback, context.now_ns)
        return
    add_feedback_if_due(impulses, &tracking.feedback_read, context, guided, are_other_banks_busy(tracking))
    for i in range(MAX_TRACKS):
        solution, tracklet = &tracking.tracks[i].solution, &tracking.association.tracklets[i]
        nearest_m = max(solution.range_low, NEAREST_TARGET_M)
        for j in range(impulses.count if solution.valid else 0):
            if is_news(&impulses.entries[j], i == tracking.chosen):
                allow_for_impulse(tracklet, norm(impulses.entries[j].delta_v) / nearest_m,
                                  seconds(context.now_ns - tracklet.time_ns))


cdef inline int bank_budget(const Tracking* tracking, bint confirmed, bint thrusting) noexcept nogil:
    """The banks get no work in a cycle that starts a new filter, or that applies a burn to several tracks."""
    cdef int i
    if not tracking.table_open:
        return WORK_PER_CYCLE
    for i in range(MAX_TRACKS):
        if confirmed or thrusting and i != tracking.chosen and tracking.tracks[i].number:
            return 0
    return WORK_BESIDE_IMAGES


cdef inline int take_turn(Tracking* tracking, int rank, int budget) noexcept nogil:
    """Returns the index of the track to update at this rank, or NO_TRACK. The track after the one that gets
    the budget is first in the next cycle, so that the banks take turns."""
    cdef int index = chosen_first(tracking.chosen, rank)
    if index != tracking.chosen and tracking.tracks[index].number == 0:
        return NO_TRACK
    if budget and tracking.table_open:
        tracking.association.turn = (rank + 1) % MAX_TRACKS
    return index
