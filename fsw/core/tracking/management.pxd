# Track management, for each image of unlabelled spots: the spots are assigned to tracklets, each track's spot
# is queued as a bearing, and tracks are confirmed and dropped. docs/targets.md describes the method.

from libc.stdint cimport int8_t, int64_t

from fsw.core.health.journal cimport note_event, note_sample
from fsw.core.math cimport Vec, add, basis, into, out_of, rotate, seconds, square, unit
from fsw.core.orbit.earth cimport State, mean_motion
from fsw.core.orbit.elements cimport semi_major_axis
from fsw.core.orbit.frames cimport Frame, frame_of
from fsw.core.orbit.sun cimport aberration
from fsw.core.own.attitude cimport Attitude
from fsw.core.own.orbit cimport own_state
from fsw.core.samples.images cimport NO_IMAGE, WaitingImage, is_abandoned
from fsw.core.samples.readings cimport direction_of
from fsw.core.tracking.association.assignment cimport NO_SPOT, TRACKLETS, assign_spots
from fsw.core.tracking.association.expectation cimport ANGLES, Expectation, expect, variance_bound
from fsw.core.tracking.association.identity cimport NEW_TARGET, UNDECIDED, has_timed_out, identify
from fsw.core.tracking.association.identity cimport is_in_wide_gate
from fsw.core.tracking.association.image cimport Image, Spot, angle_between, separation_squared
from fsw.core.tracking.association.image cimport update_field_radius
from fsw.core.tracking.association.prediction cimport could_swap, is_precise, predict_directions
from fsw.core.tracking.association.reassociation cimport Reassociation, reassociate
from fsw.core.tracking.association.tracklet cimport LONGEST_COAST_S, DirectionEstimate, Tracklet, is_steady
from fsw.core.tracking.association.tracklet cimport CONFIRMATION_S, is_target
from fsw.core.tracking.camera.workspace cimport CameraFilter, is_running
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.impulses cimport Impulses, has_news, is_lagging
from fsw.core.tracking.observations cimport Bearing, queue_bearing
from fsw.core.tracking.solution cimport NO_TRACK
from fsw.core.tracking.table cimport Association, Tracking, confirm_track, drop_track, free_index
from fsw.core.tracking.target_size cimport has_size
from fsw.core.tracking.track cimport Track
from relnav_codec cimport *

cdef enum:
    IMAGES_PER_CYCLE = 2
    DOUBTED_MISSES = 2  # After so many rejected bearings in a row, a filter is not used to predict the spot.

cdef extern from *:
    # Times as angles of the orbit. A track that is in view and unseen for the first is dropped. One with an
    # arc shorter than the second is cheaper to start again than to risk giving it the wrong target.
    const double MOST_MISSED_RAD "9.4"
    const double VALUED_ARC_RAD "1.5"
    const double LOST_SIGMA_RAD "0.2"  # A predicted direction with this sigma cannot find its target again.


cdef struct ImageReport:
    # What became of one image, for the ground.
    bint taken  # Otherwise there is nothing to report.
    bint confirmed  # It has confirmed a new track.
    int64_t time_ns
    int8_t spots[MAX_TRACKS]  # The spot that each track got, or NO_SPOT.
    int candidates


cdef inline void unpack_image(const WaitingImage* waiting, const Settings* settings, const Frame* frame,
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


cdef inline void predict_spots(const Tracking* tracking, Tracklet* tracklets, const Settings* settings,
                               const Impulses* impulses, const Image* image, Expectation* expected,
                               DirectionEstimate* predictions) noexcept nogil:
    """A solution that lacks one of this cycle's impulses does not guide its tracklet."""
    cdef bint trusted[MAX_TRACKS]
    cdef const Track* track
    cdef const double* covariance
    cdef int i
    for i in range(MAX_TRACKS):
        track = &tracking.tracks[i]
        covariance = &track.camera.covariance[0]
        if track.solution.filter == FILTER_LIDAR:
            covariance = &track.solution.covariance[0]
        expected[i].valid = False
        if track.solution.valid:
            expected[i] = expect(&track.solution, covariance, settings, image)
        trusted[i] = (track.number and track.solution.valid and not has_news(impulses, i == tracking.chosen)
                      and track.camera.monitor.misses < DOUBTED_MISSES)
    predict_directions(tracklets, expected, trusted, image, predictions)


cdef inline void widen_spots(const Expectation* expected, const Settings* settings,
                             Image* image) noexcept nogil:
    """A spot within the gate of a track's prediction may be that target's wandering centre of light."""
    cdef Spot* spot
    cdef double widest
    cdef int i, j
    for j in range(image.count if has_size(settings) else 0):
        spot, widest = &image.spots[j], 0
        for i in range(MAX_TRACKS):
            if expected[i].valid and separation_squared(spot.direction, expected[i].axes.y) < square(
                    settings.gate_sigmas) * (variance_bound(&expected[i], ANGLES) + spot.variance):
                widest = max(widest, expected[i].body_variance)
        spot.variance += widest


cdef inline bint is_awaited(const Track* track) noexcept nogil:
    """True if its solution will exist by the end of this cycle, as after a restart."""
    return track.first.waiting or is_running(&track.camera) and not track.solution.valid


cdef inline bint is_established(const Track* track, double orbit_rate) noexcept nogil:
    cdef const CameraFilter* camera = &track.camera
    return (track.handed_over
            or seconds(camera.monitor.fused_ns - camera.epoch_ns) * orbit_rate > VALUED_ARC_RAD)


cdef inline bint drop_ambiguous_tracks(Tracking* tracking, const Tracklet* target, bint unresolved,
                                       Expectation* expected, const Image* image, Attitude* attitude,
                                       const Context* context) noexcept nogil:
    """Drop each lost track that this target could belong to, if it is not established, or if it is imprecise
    and re-association has stayed `unresolved`. The target then gets a new track. Returns True if any was."""
    cdef bint dropped = False
    cdef int i
    for i in range(MAX_TRACKS):
        if not (tracking.tracks[i].number and tracking.association.tracklets[i].hits == 0
                and is_in_wide_gate(target, &expected[i])):
            continue
        if unresolved and not is_precise(&expected[i], image) or not is_established(&tracking.tracks[i],
                                                                                    image.orbit_rate):
            drop_track(tracking, i, attitude, context)
            expected[i].valid, dropped = False, True
    return dropped


cdef inline int track_for(Tracking* tracking, int which, const Reassociation* pairings, Expectation* expected,
                          const Image* image, Attitude* attitude, const Context* context) noexcept nogil:
    """Returns the index of the track that is to take over this candidate tracklet, or NO_TRACK."""
    cdef Association* association = &tracking.association
    cdef const Tracklet* candidate = &association.tracklets[which]
    cdef int index = identify(which, pairings, association.tracklets, expected, image)
    cdef bint unresolved = index == UNDECIDED and has_timed_out(candidate)
    if index >= 0 and not expected[index].valid:  # It has been dropped since the pairings were weighed.
        return NO_TRACK
    if index != NEW_TARGET and is_target(candidate, image.orbit_rate) and drop_ambiguous_tracks(
            tracking, candidate, unresolved, expected, image, attitude, context):
        return NO_TRACK
    if index != NEW_TARGET:
        return NO_TRACK if index == UNDECIDED else index
    index = free_index(tracking)
    if index == NO_TRACK and not association.full:
        note_event(context.journal, EVENT_TRACKS_FULL, 0)
    association.full = index == NO_TRACK
    return index


cdef inline bint adopt_candidates(Tracking* tracking, const Image* image, Expectation* expected,
                                  int8_t* taken, Attitude* attitude, const Context* context) noexcept nogil:
    """Returns True if a track was confirmed. Starting its filter is so dear that any other waits."""
    cdef Tracklet* tracklets = &tracking.association.tracklets[0]
    cdef Reassociation pairings
    cdef int index, i
    reassociate(&pairings, tracklets, expected, image)
    for i in range(MAX_TRACKS, TRACKLETS):
        if taken[i] == NO_SPOT:
            continue
        index = track_for(tracking, i, &pairings, expected, image, attitude, context)
        if index == NO_TRACK or could_swap(tracklets, i, &expected[index], image):
            continue
        tracklets[index], taken[index] = tracklets[i], taken[i]
        tracklets[i].hits = 0
        if tracking.tracks[index].number == 0:
            confirm_track(tracking, index, context.journal)
            return True
    return False


cdef inline void count_miss(Tracking* tracking, int index, const Image* image, const Expectation* expected,
                            Attitude* attitude, const Context* context) noexcept nogil:
    """Count the time for which a track has had no spot, and drop it after too long. Time out of view does not
    count against an established track, for as long as its prediction is of any use. After a turn to burn, a
    new tracklet has twice its time of confirmation in which to take the track up."""
    cdef const Association* association = &tracking.association
    cdef Track* track = &tracking.tracks[index]
    cdef bint has_turned = seconds(image.time_ns - track.facing_ns) < 2 * CONFIRMATION_S
    if track.number == 0 or track.handed_over or is_awaited(track) or has_turned:
        return
    cdef bint lost = not expected.valid or variance_bound(expected, ANGLES) > square(LOST_SIGMA_RAD)
    if not lost and (angle_between(expected.axes.y, image.boresight) < association.field_rad
                     or not is_established(track, image.orbit_rate)):
        track.missed_s += min(seconds(image.time_ns - association.imaged_ns), <double>LONGEST_COAST_S)
    if (association.tracklets[index].hits == 0
            and (lost or track.missed_s * track.camera.epoch_rate > MOST_MISSED_RAD)):
        drop_track(tracking, index, attitude, context)


cdef inline ImageReport take_image(Tracking* tracking, WaitingImage* waiting, const Impulses* impulses,
                                   Attitude* attitude, const Context* context) noexcept nogil:
    cdef Association* association = &tracking.association
    cdef ImageReport report
    report.taken = report.confirmed = False
    report.time_ns, report.candidates, waiting.stage = waiting.time_ns, 0, NO_IMAGE
    if is_abandoned(waiting, context.now_ns) or waiting.time_ns <= association.imaged_ns:
        note_sample(context.journal, SENSOR_CAMERA, waiting.time_ns, OUTCOME_LATE)
        return report
    cdef State chaser = own_state(context.orbit, context.settings, waiting.time_ns)
    cdef Frame frame = frame_of(chaser)
    cdef Expectation expected[MAX_TRACKS]
    cdef DirectionEstimate predictions[MAX_TRACKS]
    cdef int8_t taken[TRACKLETS]
    cdef const Spot* spot
    cdef Image image
    cdef int i
    unpack_image(waiting, context.settings, &frame, chaser, &image)
    association.field_rad = update_field_radius(&image, association.field_rad)
    predict_spots(tracking, association.tracklets, context.settings, impulses, &image, expected, predictions)
    widen_spots(expected, context.settings, &image)
    assign_spots(association.tracklets, predictions, &image, taken)
    report.taken, report.confirmed = True, adopt_candidates(tracking, &image, expected, taken, attitude,
                                                            context)
    for i in range(MAX_TRACKS):
        report.spots[i] = taken[i]
        if taken[i] == NO_SPOT:
            count_miss(tracking, i, &image, &expected[i], attitude, context)
            continue
        spot, tracking.tracks[i].missed_s = &image.spots[taken[i]], 0
        if i == tracking.chosen or not is_lagging(&tracking.feedback_read, context.ledger, image.time_ns):
            queue_bearing(&tracking.tracks[i].waiting, SENSOR_CAMERA, image.time_ns, Bearing(
                out_of(&frame.axes, spot.direction), rotate(waiting.to_inertial, basis(0)), spot.variance, 0),
                context.journal)
    association.imaged_ns = image.time_ns
    for i in range(MAX_TRACKS, TRACKLETS):
        report.candidates += is_steady(&association.tracklets[i])
    return report
