# Images in a major cycle: their spots go to the tracks as bearings, and tracks are confirmed and dropped.

from libc.stdint cimport int8_t

from fsw.core.executive.feedback cimport is_lagging
from fsw.core.executive.roster cimport drop_track, enrol, free_place, track_at
from fsw.core.executive.state cimport CHOSEN, Core, Guarded, Roster, open_context
from fsw.core.executive.telemetry cimport publish, send_assignments, send_event
from fsw.core.health.journal cimport Journal, note_sample
from fsw.core.math.elementary cimport seconds, square
from fsw.core.math.quaternion cimport rotate
from fsw.core.math.vector cimport Vec, add, basis, into, out_of, unit
from fsw.core.orbit.earth cimport State, mean_motion
from fsw.core.orbit.elements cimport semi_major_axis
from fsw.core.orbit.frames cimport Frame, frame_of
from fsw.core.orbit.sun cimport aberration
from fsw.core.own.orbit cimport own_state
from fsw.core.samples.images cimport NO_IMAGE, WaitingImage, is_abandoned, oldest_oriented
from fsw.core.samples.readings cimport direction_of
from fsw.core.tracking.association.assignment cimport NO_SPOT, TRACKLETS, assign_spots
from fsw.core.tracking.association.expectation cimport ANGLES, Expectation, expect, spread_of
from fsw.core.tracking.association.identity cimport NEW_TARGET, UNDECIDED, identify, is_stalemate, may_be
from fsw.core.tracking.association.image cimport Image, Spot, angle_between, take_in_field
from fsw.core.tracking.association.prediction cimport could_swap, is_precise, predict_directions
from fsw.core.tracking.association.reassociation cimport Reassociation, reassociate
from fsw.core.tracking.association.tracklet cimport LONGEST_COAST_S, DirectionEstimate, Tracklet, is_steady
from fsw.core.tracking.association.tracklet cimport is_target
from fsw.core.tracking.camera.workspace cimport CameraFilter, is_running
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.observations cimport Bearing, has_impulse, queue_bearing
from fsw.core.tracking.track cimport Track
from relnav_codec cimport *

cdef enum:
    IMAGES_PER_CYCLE = 2
    DOUBTED_MISSES = 2  # A filter that has refused so many bearings in a row does not say where to look.

cdef extern from *:
    # In radians of the orbit: for so long a track may be in view and unseen, and a filter with a shorter arc
    # is not worth the risk of a swap.
    const double MOST_MISSED_RAD "9.4"
    const double VALUED_ARC_RAD "1.5"
    const double LOST_SIGMA_RAD "0.2"  # A direction as vague as this is no help in finding a target again.


cdef inline void develop(const WaitingImage* waiting, const Settings* settings, const Frame* frame,
                         State chaser, Image* image) noexcept nogil:
    cdef const SpotsPacket* packet = &waiting.packet
    cdef Vec shift = Vec(0, 0, 0)
    cdef Spot* spot
    cdef int i
    if <int>settings.directions == DIRECTIONS_ASTROMETRIC:
        shift = aberration(chaser.velocity, waiting.time_ns)
    image.time_ns, image.count = waiting.time_ns, min(packet.count, <int>MAX_SPOTS)
    image.orbit_rate = max(frame.rate, mean_motion(semi_major_axis(chaser)))
    image.boresight = into(&frame.axes, rotate(waiting.to_inertial, basis(1)))
    image.variance = 0
    for i in range(image.count):
        spot = &image.spots[i]
        spot.in_camera = direction_of(packet.azimuths_rad[i], packet.elevations_rad[i])
        spot.inertial = rotate(waiting.to_inertial, spot.in_camera)
        spot.direction = into(&frame.axes, unit(add(spot.inertial, shift)))
        spot.variance = waiting.attitude_variance + square(
            packet.sigmas_rad[i] if packet.sigmas_rad[i] > 0 else settings.camera_noise_rad)
        spot.magnitude = packet.magnitudes[i]
        image.variance += spot.variance / image.count


cdef inline void foresee(Guarded* state, const Image* image, Expectation* expected,
                         DirectionEstimate* predictions) noexcept nogil:
    cdef bint trusted[MAX_TRACKS]
    cdef const Track* track
    cdef const double* covariance
    cdef int i
    for i in range(MAX_TRACKS):
        track = track_at(state, i)
        covariance = &track.camera.covariance[0]
        if track.solution.filter == FILTER_LIDAR:
            covariance = &track.solution.covariance[0]
        expected[i].valid = False
        if track.solution.valid:
            expected[i] = expect(&track.solution, covariance, &state.settings, image)
        trusted[i] = (state.roster.numbers[i] and track.solution.valid and not has_impulse(&track.waiting)
                      and track.camera.monitor.misses < DOUBTED_MISSES)
    predict_directions(state.roster.tracklets, expected, trusted, image, predictions)


cdef inline bint is_awaited(const Track* track) noexcept nogil:
    """Its estimate will be there at the end of this cycle, as after a restart."""
    return track.first.waiting or is_running(&track.camera) and not track.solution.valid


cdef inline bint is_valued(const Track* track, double orbit_rate) noexcept nogil:
    cdef const CameraFilter* camera = &track.camera
    return track.handed_over or seconds(camera.monitor.fused_ns - camera.epoch_ns) * orbit_rate > VALUED_ARC_RAD


cdef inline bint drop_doubtful_tracks(Core* core, const Tracklet* proved, bint stalemate,
                                      Expectation* expected, const Image* image) noexcept nogil:
    """Those that this target may be, if they are too young to risk a swap for, or if they are vague and
    cannot be told apart. They are begun again. True if there was any."""
    cdef Roster* roster = &core.state.roster
    cdef bint dropped = False, vague
    cdef int i
    for i in range(MAX_TRACKS):
        if not (roster.numbers[i] and roster.tracklets[i].hits == 0 and may_be(proved, &expected[i])):
            continue
        vague = stalemate and not is_precise(&expected[i], image)
        if vague or not is_valued(track_at(&core.state, i), image.orbit_rate):
            drop_track(core, i)
            expected[i].valid, dropped = False, True
    return dropped


cdef inline int place_for(Core* core, int index, const Reassociation* reassociation, Expectation* expected,
                          const Image* image) noexcept nogil:
    """Of the track that is to have this candidate's tracklet, or UNDECIDED."""
    cdef Roster* roster = &core.state.roster
    cdef const Tracklet* candidate = &roster.tracklets[index]
    cdef int place = identify(index, reassociation, roster.tracklets, expected, image)
    if place >= 0 and not expected[place].valid:  # It has been dropped since the contest.
        return UNDECIDED
    if place != NEW_TARGET and is_target(candidate, image.orbit_rate) and drop_doubtful_tracks(
            core, candidate, place == UNDECIDED and is_stalemate(candidate), expected, image):
        return UNDECIDED
    if place != NEW_TARGET:
        return place
    place = free_place(&core.state)
    if place == UNDECIDED and not roster.full:
        send_event(core, EVENT_TRACKS_FULL, 0)
    roster.full = place == UNDECIDED
    return place


cdef inline bint adopt_candidates(Core* core, const Image* image, Expectation* expected,
                                  int8_t* taken) noexcept nogil:
    """True if a track was confirmed. Starting its filter is so much work that any other has to wait."""
    cdef Roster* roster = &core.state.roster
    cdef Reassociation reassociation
    cdef int place, i
    reassociate(&reassociation, roster.tracklets, expected, image)
    for i in range(MAX_TRACKS, TRACKLETS):
        if taken[i] == NO_SPOT:
            continue
        place = place_for(core, i, &reassociation, expected, image)
        if place == UNDECIDED or could_swap(roster.tracklets, i, &expected[place], image):
            continue
        roster.tracklets[place], taken[place] = roster.tracklets[i], taken[i]
        roster.tracklets[i].hits = 0
        if roster.numbers[place] == 0:
            enrol(core, place)
            return True
    return False


cdef inline void review_track(Core* core, int place, const Image* image, const Expectation* expected,
                              double since_last_s) noexcept nogil:
    """Of one that got no spot. Out of view a valued one is kept for as long as it says where to look."""
    cdef Roster* roster = &core.state.roster
    cdef const Track* track = track_at(&core.state, place)
    if roster.numbers[place] == 0 or track.handed_over or is_awaited(track):
        return
    cdef bint lost = not expected.valid or spread_of(expected, ANGLES) > square(LOST_SIGMA_RAD)
    if not lost and (angle_between(expected.axes.y, image.boresight) < roster.field_rad
                     or not is_valued(track, image.orbit_rate)):
        roster.missed_s[place] += min(since_last_s, <double>LONGEST_COAST_S)
    if roster.tracklets[place].hits == 0 and (
            lost or roster.missed_s[place] * track.camera.epoch_rate > MOST_MISSED_RAD):
        drop_track(core, place)


cdef inline void report_image(Core* core, const Image* image, const int8_t* taken) noexcept nogil:
    cdef const Roster* roster = &core.state.roster
    cdef AssignmentsPacket fields
    cdef int i
    fields.candidates = 0
    for i in range(MAX_TRACKS):
        fields.tracks[i], fields.spots[i] = roster.numbers[i], taken[i] + 1
    for i in range(MAX_TRACKS, TRACKLETS):
        fields.candidates += is_steady(&roster.tracklets[i])
    send_assignments(core, &fields, image.time_ns)


cdef inline bint take_image(Core* core, const WaitingImage* waiting, const Context* context) noexcept nogil:
    """True if it has confirmed a track."""
    cdef Roster* roster = &core.state.roster
    cdef State chaser = own_state(context.orbit, context.settings, waiting.time_ns)
    cdef Frame frame = frame_of(chaser)
    cdef Expectation expected[MAX_TRACKS]
    cdef DirectionEstimate predictions[MAX_TRACKS]
    cdef int8_t taken[TRACKLETS]
    cdef const Spot* spot
    cdef Image image
    cdef int i
    develop(waiting, context.settings, &frame, chaser, &image)
    roster.field_rad = take_in_field(&image, roster.field_rad)
    foresee(&core.state, &image, expected, predictions)
    assign_spots(roster.tracklets, predictions, &image, taken)
    cdef bint confirmed = adopt_candidates(core, &image, expected, taken)
    for i in range(MAX_TRACKS):
        if taken[i] == NO_SPOT:
            review_track(core, i, &image, &expected[i], seconds(image.time_ns - roster.imaged_ns))
            continue
        spot, roster.missed_s[i] = &image.spots[taken[i]], 0
        if i != CHOSEN and is_lagging(&core.state.feedback, image.time_ns):
            continue
        queue_bearing(&track_at(&core.state, i).waiting, SENSOR_CAMERA, image.time_ns,
                      Bearing(out_of(&frame.axes, spot.direction), rotate(waiting.to_inertial, basis(0)),
                              spot.variance, 0), context.journal)
    roster.imaged_ns = image.time_ns
    report_image(core, &image, taken)
    return confirmed


cdef inline bint take_images(Core* core) noexcept nogil:
    """The oldest of those that are due. True if they have confirmed a track."""
    cdef Journal journal
    cdef Context context = open_context(core, &journal)
    cdef WaitingImage* waiting
    cdef bint confirmed = False
    cdef int _
    for _ in range(IMAGES_PER_CYCLE):
        waiting = oldest_oriented(&core.images)
        if waiting == NULL or confirmed:
            break
        waiting.stage = NO_IMAGE
        if is_abandoned(waiting, context.now_ns) or waiting.time_ns <= core.state.roster.imaged_ns:
            note_sample(&journal, SENSOR_CAMERA, waiting.time_ns, OUTCOME_LATE)
        else:
            confirmed = take_image(core, waiting, &context)
        publish(core, &journal)
    return confirmed
