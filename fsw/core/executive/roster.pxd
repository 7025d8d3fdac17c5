# The tracks by their places. The first place is the chosen track, which is all that there is until spots
# come. The others are its neighbours.

from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memset

from fsw.core.executive.state cimport CHOSEN, Core, Guarded, RangeSpan, Roster
from fsw.core.executive.telemetry cimport send_event
from fsw.core.safety.monitor cimport exchange_paths
from fsw.core.tracking.association.identity cimport UNDECIDED
from fsw.core.tracking.association.tracklet cimport Tracklet
from fsw.core.tracking.camera.bank cimport has_work
from fsw.core.tracking.camera.workspace cimport is_running, stop
from fsw.core.tracking.observations cimport copy_impulses
from fsw.core.tracking.solution cimport Solution, range_of
from fsw.core.tracking.track cimport Track, restart_track, trust_lidar
from relnav_codec cimport EVENT_TRACK_CHOSEN, EVENT_TRACK_CONFIRMED, EVENT_TRACK_DROPPED, MAX_NEIGHBOURS
from relnav_codec cimport MAX_TRACKS


cdef inline void open_roster(Guarded* state) noexcept nogil:
    """No checksum has covered it so far."""
    if not state.has_roster:
        memset(&state.roster, 0, sizeof(Roster))
        state.has_roster = True


cdef inline int count_places(const Guarded* state) noexcept nogil:
    return MAX_TRACKS if state.has_roster else 1


cdef inline Track* track_at(Guarded* state, int place) noexcept nogil:
    return &state.track if place == CHOSEN else &state.roster.neighbours[place - 1]


cdef inline bint has_neighbours(const Guarded* state) noexcept nogil:
    cdef int place
    for place in range(1, count_places(state)):
        if state.roster.numbers[place]:
            return True
    return False


cdef inline bint are_neighbours_busy(const Guarded* state) noexcept nogil:
    """With their Gaussian-sum banks."""
    cdef int i
    for i in range(MAX_NEIGHBOURS):
        if has_work(&state.roster.neighbours[i].camera.bank):
            return True
    return False


cdef inline void note_ranges(Guarded* state) noexcept nogil:
    cdef const Solution* solution
    cdef int i
    for i in range(MAX_NEIGHBOURS):
        solution, state.neighbour_ranges[i] = &state.roster.neighbours[i].solution, RangeSpan(0, 0)
        if state.roster.numbers[i + 1] and solution.valid:
            state.neighbour_ranges[i] = RangeSpan(solution.range_low, solution.range_high)


cdef inline int free_place(const Guarded* state) noexcept nogil:
    """Or UNDECIDED. Once the ground has chosen a target, no other takes its place unasked."""
    cdef const Roster* roster = &state.roster
    cdef const Track* chosen = &state.track
    cdef int place
    if not (roster.numbers[CHOSEN] or roster.commanded or chosen.solution.valid or chosen.first.waiting
            or is_running(&chosen.camera)):
        return CHOSEN
    for place in range(1, MAX_TRACKS):
        if roster.numbers[place] == 0:
            return place
    return UNDECIDED


cdef inline void enrol(Core* core, int place) noexcept nogil:
    """The guess of the range is for the first target alone."""
    cdef Roster* roster = &core.state.roster
    track_at(&core.state, place).camera.ignores_range_prior |= place != CHOSEN
    roster.last_number = roster.last_number % 65535 + 1
    roster.numbers[place], roster.missed_s[place] = roster.last_number, 0
    send_event(core, EVENT_TRACK_CONFIRMED, roster.last_number)
    if place == CHOSEN:
        send_event(core, EVENT_TRACK_CHOSEN, roster.last_number)


cdef inline void drop_track(Core* core, int place) noexcept nogil:
    cdef Guarded* state = &core.state
    cdef Track* track = track_at(state, place)
    send_event(core, EVENT_TRACK_DROPPED, state.roster.numbers[place])
    state.roster.numbers[place] = state.roster.tracklets[place].hits = 0
    if place == CHOSEN:
        restart_track(track, &state.own.attitude, &state.settings)
    else:
        stop(&track.camera)
        track.solution.valid, track.waiting.count = False, 0
        track.first.waiting = False


cdef inline void drop_neighbours(Core* core) noexcept nogil:
    cdef int place
    for place in range(1, count_places(&core.state)):
        if core.state.roster.numbers[place]:
            drop_track(core, place)


cdef inline int place_of(Guarded* state, unsigned int number) noexcept nogil:
    """Or UNDECIDED. Number zero stands for the nearest."""
    cdef const Track* track
    cdef double least = 1e300
    cdef int nearest = UNDECIDED, place
    for place in range(MAX_TRACKS if state.has_roster else 0):
        track = track_at(state, place)
        if number and <unsigned int>state.roster.numbers[place] == number:
            return place
        if number == 0 and state.roster.numbers[place] and track.solution.valid and (
                range_of(&track.solution) < least):
            nearest, least = place, range_of(&track.solution)
    return nearest


cdef inline void exchange(void* one, void* other, size_t size) noexcept nogil:
    """In pieces, since a track is larger than the stack."""
    cdef uint8_t piece[256]
    cdef size_t index, start, length
    for index in range((size + 255) // 256):
        start = 256 * index
        length = min(size - start, <size_t>256)
        memcpy(piece, <uint8_t*>one + start, length)
        memcpy(<uint8_t*>one + start, <uint8_t*>other + start, length)
        memcpy(<uint8_t*>other + start, piece, length)


cdef inline void choose_track(Core* core, int place) noexcept nogil:
    """The camera filter leads the chosen track. The burns that wait stay at the first place, from which each
    major cycle hands them to all."""
    cdef Guarded* state = &core.state
    cdef Roster* roster = &state.roster
    cdef Track* former = track_at(state, place)
    roster.commanded = True
    if place == CHOSEN:
        return
    exchange(&state.track, former, sizeof(Track))
    exchange(&roster.tracklets[CHOSEN], &roster.tracklets[place], sizeof(Tracklet))
    exchange(&roster.numbers[CHOSEN], &roster.numbers[place], sizeof(int))
    exchange(&roster.missed_s[CHOSEN], &roster.missed_s[place], sizeof(double))
    exchange_paths(&state.safety, place - 1, roster.numbers[place])
    copy_impulses(&former.waiting, &state.track.waiting)
    former.waiting.count, former.camera.ignores_range_prior = 0, True
    trust_lidar(&former.lidar)
    send_event(core, EVENT_TRACK_CHOSEN, roster.numbers[CHOSEN])
    if roster.numbers[place] == 0 and former.solution.valid:  # It has only had labelled bearings.
        enrol(core, place)
    elif roster.numbers[place] == 0:
        stop(&former.camera)
        former.first.waiting = False
    note_ranges(state)
