"""The tables of `make accuracy` that fly the `swarm`: several targets among unlabelled spots."""

import math

import numpy as np

from fsw import packets
from fsw.api import Core, frame, unframe
from fsw.packets import Event, Mode
from fsw.wire import Packets, split_frames, type_of
from gse.astro.field import MU
from hil.flight.in_memory import MemoryRecorder, fly_in_memory
from hil.papers.rows import Row, rms
from hil.scenario.load import load_scenario

DAY = 86_400
TARGETS = 3
CHOICE_S = 4 * 3600  # The ground then knows all three.


def with_perfect_labels(uplink, labels):
    """For each target, the same uplink with its own spot of each image as a camera packet, and no other."""
    places = {row[0]: row[1:] for row in labels.tolist()}
    uplinks = [bytearray() for _ in labels[0, 1:]]
    for framed in split_frames(uplink):
        if len(framed) < packets.SPOTS.size or type_of(unframe(framed)) is not packets.SPOTS:
            for each in uplinks:
                each += framed
            continue
        image = Packets(framed)[packets.SPOTS][0]
        for each, place in zip(uplinks, places[int(image["time_ns"])], strict=True):
            if place:
                angles = image["azimuths_rad"][place - 1], image["elevations_rad"][place - 1]
                each += frame(packets.CAMERA.pack(int(image["time_ns"]), 0, *map(float, angles)))
    return map(bytes, uplinks)


def last_of_each_target(flown):
    """The last packet of the track that follows each target at the end, or None."""
    tracks = flown.records[packets.TRACK]
    last = tracks[flown.seconds(tracks) == flown.time_s[-1]]
    by_target = {flown.identities.target_of(packet["number"]): packet for packet in last}
    return [by_target.get(target) for target in range(TARGETS)]


def tracking(scenario):
    """When all were found, in orbits; the spots that were right, assigned and seen; and for each target the
    last range error, that with perfect labels, and whether the interval holds the truth."""
    recorder = MemoryRecorder()
    flown = fly_in_memory(scenario, recorder=recorder)
    identities, events = flown.identities, flown.records[packets.EVENT]
    confirmed = events[events["event"] == Event.TRACK_CONFIRMED][::-1]
    targets = [identities.target_of(int(number)) for number in confirmed["value"]]
    found_s = dict(zip(targets, flown.seconds(confirmed), strict=True))
    orbit_s = math.tau * math.sqrt(scenario.chaser.semi_major_axis_m**3 / MU)
    sources = [(identities.target_of(number), spots) for number, spots in identities.sources.items()]
    figures = [
        max(found_s.get(target, math.inf) for target in range(TARGETS)) / orbit_s,
        sum(spots[target] for target, spots in sources if target >= 0),
        sum(spots.total() for _, spots in sources),
        np.count_nonzero(flown.labels[:, 1:]),
    ]
    true_m = np.linalg.norm(flown.truths_at(flown.time_s[-1:])[:, 0, :3], axis=1)
    labelled = with_perfect_labels(recorder.uplink, flown.labels)
    for track, uplink, truth in zip(last_of_each_target(flown), labelled, true_m, strict=True):
        perfect = Packets(Core().feed(uplink))[packets.NAVIGATION][-1]
        error = 1 if track is None else np.linalg.norm(track["state"][:3]) / truth - 1
        holds = track is not None and track["low_m"] <= truth <= track["high_m"]
        figures += [error, np.linalg.norm(perfect["state"][:3]) / truth - 1, holds]
    return figures


def swarm(bench):
    runs = bench.each(tracking, (load_scenario("swarm", {"seed": seed}) for seed in range(1, 101)))
    orbits, right, assigned, seen = runs[:, :4].T
    yield Row("runs of 100 with all three found within two orbits", "", np.sum(orbits <= 2), least=98)
    yield Row("orbits until then, median", "", np.median(orbits))
    yield Row("assigned spots that are wrong (%)", "", 100 - 100 * right.sum() / assigned.sum(), 0.5)
    yield Row("the same in the worst run (%)", "", 100 - 100 * np.min(right / assigned))
    yield Row("the targets' spots that are assigned (%)", "", 100 * right.sum() / seen.sum(), least=90)
    yield Row("the same in the worst run (%)", "", 100 * np.min(right / seen))
    error, perfect, holds = runs[:, 4:].reshape(-1, TARGETS, 3).T
    for name, ours, theirs in zip(("nearest", "middle", "farthest"), error, perfect, strict=True):
        yield Row(f"{name}: range error at 12 h, rms (%)", "", 100 * rms(ours))
        yield Row(f"{name}: over that with perfect labels", "", rms(ours) / rms(theirs), 1.3)
    yield Row("intervals of 300 that miss the truth (99.7 % allows 3)", "", np.sum(1 - holds), 3)


def confirmed_tracks(scenario):
    return np.count_nonzero(fly_in_memory(scenario).records[packets.EVENT]["event"] == Event.TRACK_CONFIRMED)


def no_target(bench):
    unseen = {"further_targets": [], "dispersions": {}, "target.size_m": 0, "duration_s": 10 * DAY}
    skies = [drawn_like(seed, unseen) for seed in range(1, 7)]
    yield Row("tracks confirmed in six runs of ten days", "", bench.each(confirmed_tracks, skies).sum(), 0)


def drawn_like(seed, changes):
    """That run of `swarm`, changed after its values have been drawn."""
    drawn = load_scenario("swarm", {"seed": seed}).model_dump(mode="json", exclude_none=True)
    return load_scenario("swarm", drawn | changes)


def of_rendezvous(*keys):
    chaser = load_scenario("rendezvous").model_dump(mode="json", exclude_none=True)
    return {key: chaser[key] for key in keys}


def among_three(seed):
    """The chaser of `rendezvous` in a swarm. Tracks 1 to 3 are asked for in turn, so it often has to pass
    two. If that one has been dropped, the core's own choice stands."""
    commands = [
        {"name": "choose-target", "argument": 1 + seed % TARGETS, "at_s": CHOICE_S},
        {"name": "enable-thrust", "at_s": CHOICE_S},
        {"name": "rendezvous", "at_s": CHOICE_S},
    ]
    changes = of_rendezvous("core", "attitude", "thrusters", "lidar", "stop_after_hold_s")
    slow = {"minor_period_s": 5, "major_cycles": 2, "camera.period_s": 10, "pointing": "target"}
    return drawn_like(seed, changes | slow | {"dispersions": {}, "commands": commands, "duration_s": 3 * DAY})


def approach(scenario):
    """Whether it ends in the hold; the least range of any target and of those not chosen; the hours; and
    whether a neighbour ended the approach."""
    flown = fly_in_memory(scenario)
    ranges = np.linalg.norm(flown.truths_at(flown.time_s)[..., :3], axis=2)
    chosen = flown.identities.target_of(flown.identities.chosen_at(2**62))
    holds = flown.records[packets.GUIDANCE]["mode"][-1] == Mode.HOLD and abs(ranges[chosen, -1] - 100) < 5
    others_m = np.delete(ranges, chosen, axis=0).min()
    fled = Event.TRACK_THREATENS in flown.records[packets.EVENT]["event"]
    return holds, flown.least_range_m, others_m, flown.time_s[-1] / 3600, fled and not holds


def swarm_rendezvous(bench):
    holds, least, others, hours, fled = bench.each(approach, map(among_three, range(1, 31))).T
    yield Row("runs of 30 that end in the hold", "", holds.sum())
    yield Row("runs that retreat from a neighbour instead", "", fled.sum())
    yield Row("hours until then, median", "", np.median(hours[holds > 0]))
    yield Row("least range of any target (m)", "", least.min(), least=50)
    yield Row("least range of the other two (m)", "", others.min(), least=50)


def beside_a_hold(seed, duration_s=60_000):
    """The chaser closes on a target at 1.2 km and holds there. The neighbour is a few kilometres beyond."""
    random = np.random.default_rng(seed)
    far_m = random.uniform(2500, 6000)
    scene = of_rendezvous("core", "attitude", "thrusters", "lidar") | {
        "minor_period_s": 5,
        "major_cycles": 2,
        "pointing": "target",
        "camera.period_s": 10,
        "truth.gravity_degree": 8,
        "clutter": {},
        "target.state": [0, far_m, *random.uniform(-0.03 * far_m, 0.03 * far_m, 4).tolist()],
        "target.drag_m2pkg": 0.01,
        "further_targets": [{"state": [0, 1200, 0, 200, 0, 200], "drag_m2pkg": random.uniform(0.009, 0.011)}],
        "burns": [{"start_s": 5000, "delta_v_mps": [0, 0, 0.05]}],
        "commands": [{"name": n, "at_s": 9000} for n in ("choose-target", "enable-thrust", "rendezvous")],
    }
    return drawn_like(seed, scene | {"duration_s": duration_s})


def neighbour_in_hold(scenario):
    """Whether it ends in the hold, for what share of the hold the neighbour's interval misses the truth, and
    that interval's last width over the range."""
    flown = fly_in_memory(scenario)
    tracks, guidance = flown.records[packets.TRACK], flown.records[packets.GUIDANCE]
    held_ns = guidance["time_ns"][np.argmax(guidance["mode"] == Mode.HOLD)]
    tracks = tracks[(tracks["chosen"] == 0) & (tracks["time_ns"] >= held_ns)]
    true_m = np.linalg.norm(flown.truths_at(flown.seconds(tracks))[0, :, :3], axis=1)
    low_m, high_m = tracks["low_m"], tracks["high_m"]
    missed = np.mean((true_m < low_m) | (high_m < true_m))
    return guidance["mode"][-1] == Mode.HOLD, missed, (high_m[-1] - low_m[-1]) / true_m[-1]


def swarm_hold(bench):
    holds, missed, width = bench.each(neighbour_in_hold, map(beside_a_hold, range(101, 141))).T
    yield Row("runs of 40 that end in the hold", "", holds.sum())
    yield Row("runs in which the neighbour's interval ever misses", "", np.count_nonzero(missed))
    yield Row("share of the hold for which it does (%)", "", 100 * missed.mean())
    yield Row("its last width over the range, median (%)", "", 100 * np.median(width))
