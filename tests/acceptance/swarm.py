"""Several targets among unlabelled spots: their tracks, and approaches to one of them."""

import math
from typing import NamedTuple

import numpy as np

from fsw import packets
from fsw.api import Core, frame, unframe
from fsw.packets import Event, Mode
from fsw.wire import Packets, split_frames, type_of
from gse.astro.field import MU
from hil.flight.in_memory import MemoryRecorder, fly_in_memory
from hil.papers.rows import rms
from hil.scenario.load import load_scenario
from tests.acceptance import rows
from tests.acceptance.runs import DAY, HOUR, count_of, over_scenarios

TARGETS = 3
CHOICE_S = 4 * HOUR  # By this time the ground knows all three tracks.


def with_perfect_labels(uplink, labels):
    """For each target, the same uplink with its own spot of each image as a camera packet, and no other."""
    spot_numbers = {row[0]: row[1:] for row in labels.tolist()}
    uplinks = [bytearray() for _ in labels[0, 1:]]
    for framed in split_frames(uplink):
        if len(framed) < packets.SPOTS.size or type_of(unframe(framed)) is not packets.SPOTS:
            for each in uplinks:
                each += framed
            continue
        image = Packets(framed)[packets.SPOTS][0]
        for each, number in zip(uplinks, spot_numbers[int(image["time_ns"])], strict=True):
            if number:
                angles = image["azimuths_rad"][number - 1], image["elevations_rad"][number - 1]
                each += frame(packets.CAMERA.pack(int(image["time_ns"]), 0, *map(float, angles)))
    return map(bytes, uplinks)


def last_of_each_target(flown):
    """The last packet of the track that follows each target at the end, or None."""
    tracks = flown.records[packets.TRACK]
    last = tracks[flown.seconds(tracks) == flown.time_s[-1]]
    by_target = {flown.identities.target_of(packet["number"]): packet for packet in last}
    return [by_target.get(target) for target in range(TARGETS)]


class Tracking(NamedTuple):
    orbits_to_find_all: float
    right_spots: int
    assigned_spots: int
    target_spots: int
    # The rest have one entry for each target, at the end. Errors are shares of the range.
    errors: np.ndarray
    labelled_errors: np.ndarray  # These come from the same spots, perfectly labelled.
    intervals_hold: np.ndarray


def orbits_to_find_all(flown, scenario):
    events = flown.records[packets.EVENT]
    confirmed = events[events["event"] == Event.TRACK_CONFIRMED][::-1]  # So a target's first track counts.
    targets = [flown.identities.target_of(int(number)) for number in confirmed["value"]]
    found_s = dict(zip(targets, flown.seconds(confirmed), strict=True))
    orbit_s = math.tau * math.sqrt(scenario.chaser.semi_major_axis_m**3 / MU)
    return max(found_s.get(target, math.inf) for target in range(TARGETS)) / orbit_s


def tracking(scenario):
    recorder = MemoryRecorder()
    flown = fly_in_memory(scenario, recorder=recorder)
    true_m = np.linalg.norm(flown.truths_at(flown.time_s[-1:])[:, 0, :3], axis=1)
    labelled = with_perfect_labels(recorder.uplink, flown.labels)
    errors, labelled_errors, intervals_hold = [], [], []
    for track, uplink, truth in zip(last_of_each_target(flown), labelled, true_m, strict=True):
        perfect = Packets(Core().feed(uplink))[packets.NAVIGATION][-1]
        errors.append(1 if track is None else np.linalg.norm(track["state"][:3]) / truth - 1)
        labelled_errors.append(np.linalg.norm(perfect["state"][:3]) / truth - 1)
        intervals_hold.append(track is not None and track["low_m"] <= truth <= track["high_m"])
    identities = flown.identities
    sources = [(identities.target_of(number), spots) for number, spots in identities.sources.items()]
    return Tracking(
        orbits_to_find_all=orbits_to_find_all(flown, scenario),
        right_spots=sum(spots[target] for target, spots in sources if target >= 0),
        assigned_spots=sum(spots.total() for _, spots in sources),
        target_spots=np.count_nonzero(flown.labels[:, 1:]),
        errors=np.array(errors),
        labelled_errors=np.array(labelled_errors),
        intervals_hold=np.array(intervals_hold),
    )


def swarm(bench):
    runs = over_scenarios(bench, tracking, (load_scenario("swarm", {"seed": seed}) for seed in range(1, 101)))
    late = runs.orbits_to_find_all > 2
    yield rows.failed_runs("runs of 100 that do not find all three within two orbits", late, 0.02)
    yield rows.figure("orbits until all are found, median", np.median(runs.orbits_to_find_all))
    for what, spots, required in (
        ("assigned spots that are wrong (%)", runs.assigned_spots, 0.5),
        ("the targets' spots that are not assigned (%)", runs.target_spots, 10),
    ):
        yield rows.percent_of(what, spots - runs.right_spots, spots, required)
        yield rows.figure("the same in the worst run (%)", 100 - 100 * np.min(runs.right_spots / spots))
    names = "nearest", "middle", "farthest"
    for name, errors, labelled in zip(names, runs.errors.T, runs.labelled_errors.T, strict=True):
        yield rows.figure(f"{name}: range error at 12 h, rms (%)", 100 * rms(errors))
        yield rows.rms_ratio(f"{name}: over that with perfect labels", errors, labelled, 1.3)
    yield rows.figure("last intervals of 300 that miss the truth", np.sum(~runs.intervals_hold))
    # The tracks of one run share the chaser's errors, so the limit counts runs.
    missed = ~runs.intervals_hold.all(axis=1)
    yield rows.failed_runs("runs in which any does", missed, TARGETS * rows.INTERVAL_MISS_RATE)


def confirmed_tracks(scenario):
    return count_of(Event.TRACK_CONFIRMED, fly_in_memory(scenario))


def no_target(bench):
    unseen = {"further_targets": [], "dispersions": {}, "target.size_m": 0, "duration_s": 10 * DAY}
    skies = [drawn_like(seed, unseen) for seed in range(1, 7)]
    confirmed = bench.each(confirmed_tracks, skies).sum()
    yield rows.requirement("tracks confirmed in six runs of ten days", confirmed, most=0)


def drawn_like(seed, changes):
    """That run of `swarm`, changed after its values have been drawn."""
    drawn = load_scenario("swarm", {"seed": seed}).model_dump(mode="json", exclude_none=True)
    return load_scenario("swarm", drawn | changes)


def of_rendezvous(*keys):
    chaser = load_scenario("rendezvous").model_dump(mode="json", exclude_none=True)
    return {key: chaser[key] for key in keys}


def among_three(seed):
    """The chaser of `rendezvous` in a swarm. The seeds choose tracks 1 to 3 in turn, so it often has to pass
    two other targets. If the chosen track has been dropped, the core's own choice stands."""
    commands = [
        {"name": "choose-target", "argument": 1 + seed % TARGETS, "at_s": CHOICE_S},
        {"name": "enable-thrust", "at_s": CHOICE_S},
        {"name": "rendezvous", "at_s": CHOICE_S},
    ]
    changes = of_rendezvous("core", "attitude", "thrusters", "lidar", "stop_after_hold_s")
    slow = {"minor_period_s": 5, "major_cycles": 2, "camera.period_s": 10, "pointing": "target"}
    return drawn_like(seed, changes | slow | {"dispersions": {}, "commands": commands, "duration_s": 3 * DAY})


class Approach(NamedTuple):
    holds: bool
    hours: float
    least_range_m: float
    least_range_of_others_m: float
    aborted_for_other_track: bool


def approach(scenario):
    flown = fly_in_memory(scenario)
    ranges = np.linalg.norm(flown.truths_at(flown.time_s)[..., :3], axis=2)
    chosen = flown.identities.target_of(flown.identities.chosen_at(2**62))
    holds = flown.records[packets.GUIDANCE]["mode"][-1] == Mode.HOLD and abs(ranges[chosen, -1] - 100) < 5
    others_m = np.delete(ranges, chosen, axis=0).min()
    threatened = Event.TRACK_THREATENS in flown.records[packets.EVENT]["event"]
    return Approach(holds, flown.time_s[-1] / HOUR, flown.least_range_m, others_m, threatened and not holds)


def swarm_rendezvous(bench):
    runs = over_scenarios(bench, approach, map(among_three, range(1, 31)))
    yield rows.figure("runs of 30 that end in the hold", runs.holds.sum())
    yield rows.figure("hours until then, median", np.median(runs.hours[runs.holds]))
    yield rows.figure("runs that abort to avoid another track", runs.aborted_for_other_track.sum())
    yield rows.keeps_out("least range of any target (m)", runs.least_range_m)
    yield rows.keeps_out("least range of the other two (m)", runs.least_range_of_others_m)


def beside_a_hold(seed, duration_s=60_000):
    """The chaser closes on a target at 1.2 km and holds there. Another target is a few kilometres beyond."""
    random = np.random.default_rng(seed)
    far_m = random.uniform(2500, 6000)
    scene = of_rendezvous("core", "attitude", "thrusters", "lidar") | {
        "minor_period_s": 5,
        "major_cycles": 2,
        "pointing": "target",
        "camera.period_s": 10,
        "truth.gravity_degree": 8,
        "clutter": {},
        "camera_bias_rad": 0,  # As in the truth. A rendezvous would otherwise allow for 60″.
        "target.state": [0, far_m, *random.uniform(-0.03 * far_m, 0.03 * far_m, 4).tolist()],
        "target.drag_m2pkg": 0.01,
        "further_targets": [{"state": [0, 1200, 0, 200, 0, 200], "drag_m2pkg": random.uniform(0.009, 0.011)}],
        "burns": [{"start_s": 5000, "delta_v_mps": [0, 0, 0.05]}],
        "commands": [{"name": n, "at_s": 9000} for n in ("choose-target", "enable-thrust", "rendezvous")],
    }
    return drawn_like(seed, scene | {"duration_s": duration_s})


class OtherTrack(NamedTuple):
    holds: bool
    missed_share: float  # The other track's interval misses the truth for this share of the hold.
    last_width: float  # The width of that interval is a share of the range.


def other_track_in_hold(scenario):
    flown = fly_in_memory(scenario)
    tracks, guidance = flown.records[packets.TRACK], flown.records[packets.GUIDANCE]
    held_ns = guidance["time_ns"][np.argmax(guidance["mode"] == Mode.HOLD)]
    tracks = tracks[(tracks["chosen"] == 0) & (tracks["time_ns"] >= held_ns)]
    true_m = np.linalg.norm(flown.truths_at(flown.seconds(tracks))[0, :, :3], axis=1)
    low_m, high_m = tracks["low_m"], tracks["high_m"]
    missed = np.mean((true_m < low_m) | (high_m < true_m))
    return OtherTrack(guidance["mode"][-1] == Mode.HOLD, missed, (high_m[-1] - low_m[-1]) / true_m[-1])


def swarm_hold(bench):
    """This table gives figures and sets no limit."""
    runs = over_scenarios(bench, other_track_in_hold, map(beside_a_hold, range(101, 141)))
    yield rows.figure("runs of 40 that end in the hold", runs.holds.sum())
    yield rows.figure(
        "runs in which the other track's interval ever misses", np.count_nonzero(runs.missed_share)
    )
    yield rows.figure("share of the hold for which it does (%)", 100 * runs.missed_share.mean())
    yield rows.figure("its last width over the range, median (%)", 100 * np.median(runs.last_width))
