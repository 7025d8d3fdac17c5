"""The signs of a fault in a recording, each in a sentence, with the part that it points to."""

import math
from collections.abc import Iterator
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from fsw.packets import Event, Outcome, Sensor
from gse.astro.arrays import Floats, Indices
from gse.recording.reader import Recording
from gse.recording.vehicle import VehicleFields
from gse.report.episodes import Rejection, Silence
from gse.report.history import SENSORS, History, TimedEvent
from gse.report.thruster_faults import surplus_nms
from gse.report.words import listed, moment, quantity

LINK, BOARD, THRUST, TARGET = "link", "board", "thrust", "target"
# A fault of one of these shows in those after it too, but seldom in those before.
SOURCES = (BOARD, LINK, *(s.label for s in SENSORS[:3]), THRUST, TARGET, *(s.label for s in SENSORS[3:]))
NAMES = dict(zip(SENSORS, ("gyro", "star tracker", "GNSS receiver", "LIDAR", "camera"), strict=True))
_ANGLES = (("azimuth", "rad", ""), ("elevation", "rad", ""))
_COMPONENTS = {  # What each is, its unit, and the parameter that gives its noise.
    Sensor.STAR_TRACKER: tuple((f"angle about {axis}", "rad", "tracker_noise_rad") for axis in "xyz"),
    Sensor.GNSS: (("position", "m", ""),) * 3,
    Sensor.LIDAR: (*((*a[:2], "lidar_noise_rad") for a in _ANGLES), ("range", "m", "lidar_noise_m")),
    Sensor.CAMERA: tuple((*a[:2], "camera_noise_rad") for a in _ANGLES),
}
_REASONS: dict[int, tuple[str, str]] = {
    Outcome.INVALID: ("as not finite or out of range", "invalid readings"),
    Outcome.LATE: ("as too old", "late samples or wrong time tags"),
    Outcome.EARLY: ("as tagged in the future", "wrong time tags"),
    Outcome.STUCK: ("as repeats of one reading", "a stuck reading"),
    Outcome.FAILED: ("as giving no finite update", "unusable readings"),
}
_MEDIAN_CHANGE = 0.954  # In sigmas, between two samples of white noise: 0.6745 √2.
_CHECKPOINT_AGE_S = 600  # Ten of the default periods.
_MOST_ISOLATIONS = 3  # Each costs a pass over the recording.


class Symptom(NamedTuple):
    start_s: float
    end_s: float
    source: str
    text: str
    suspect: str  # It completes "The telemetry points to".
    routine: bool = False  # A sound flight may have it too, as when the target is in shadow.
    weight: float = 0  # Of the symptoms of one source, the weightiest says most.


def symptoms_of(history: History, recording: Recording, vehicle: VehicleFields | None) -> list[Symptom]:
    """In the order of their starts."""
    found = [*_outages(history), *_thrust(history), *_isolations(history, recording, vehicle)]
    outages = history.link.all()
    for sensor in SENSORS:
        silences = (s for s in history.silences[sensor].all() if not any(_covers(o, s) for o in outages))
        found += [_silence(sensor, each) for each in silences]
        found += [_rejection(sensor, each) for each in history.rejections[sensor].all()]
    found += filter(None, map(_reported, history.events))
    return sorted(found, key=lambda symptom: (symptom.start_s, SOURCES.index(symptom.source)))


def _covers(outage: Silence, silence: Silence) -> bool:
    return outage.start_s - 60 <= silence.start_s and silence.end_s <= outage.end_s + 60


def _span(silence: Silence) -> str:
    until = f"until {moment(silence.end_s)}" if silence.ended else "for the rest of the recording"
    return f"after {moment(silence.start_s)}, {until}"


def _outages(history: History) -> Iterator[Symptom]:
    for each in history.link.all():
        text = f"No packet from any sensor reached the core {_span(each)}, although its cycles went on."
        yield Symptom(each.start_s, each.end_s, LINK, text, "an outage of the link that brings all sensors")
    stops = dict.fromkeys(history.stops, "")
    for time_s in history.restarts_s:  # Each has the time of its checkpoint, which is before the stop.
        text = f"The core restarted from its checkpoint of {moment(time_s)}."
        stop = next((each for each in stops if 0 <= each.start_s - time_s <= _CHECKPOINT_AGE_S), None)
        if stop:
            stops[stop] = text
        else:
            yield Symptom(time_s, time_s, BOARD, text, "a restart of the board")
    for each, restart in stops.items():
        suspect = (
            "a board that stopped and restarted" if restart else "a board that stalled, or a lost downlink"
        )
        text = f"The downlink has no cycle {_span(each)}. {restart}".rstrip()
        yield Symptom(each.start_s, each.end_s, BOARD, text, suspect)


def _silence(sensor: Sensor, silence: Silence) -> Symptom:
    name, sees_target = NAMES[sensor], sensor in (Sensor.LIDAR, Sensor.CAMERA)
    suspect = f"the {name}, which fell silent" + " (it is off, or does not see the target)" * sees_target
    text = f"The {name} sent no sample {_span(silence)}."
    routine = sees_target or sensor == Sensor.STAR_TRACKER
    return Symptom(silence.start_s, silence.end_s, sensor.label, text, suspect, routine, math.inf)


def _rejection(sensor: Sensor, episode: Rejection) -> Symptom:
    name, (outcome, _) = NAMES[sensor], episode.outcomes.most_common(1)[0]
    text = f"From {moment(episode.start_s)} to {moment(episode.end_s)} the core rejected "
    text += f"{episode.outcomes.total():,} samples of the {name}"
    if outcome in _REASONS:
        text, kind = f"{text} {_REASONS[outcome][0]}.", f"the {name}: {_REASONS[outcome][1]}"
    elif (pattern := _pattern(sensor, episode)) is None:
        text, kind = f"{text} at the gate.", f"the {name}, whose readings disagree with the estimate"
    else:
        text, kind = f"{text} at the gate: {pattern[0]}.", f"the {name}: {pattern[1]}"
    return Symptom(episode.start_s, episode.end_s, sensor.label, text, kind, False, episode.outcomes.total())


def _pattern(sensor: Sensor, episode: Rejection) -> tuple[str, str] | None:
    """What the first innovations look like, and the kind of fault that gives such."""
    if sensor not in _COMPONENTS or len(episode.first) < 3:
        return None
    samples, count = np.array(episode.first), len(_COMPONENTS[sensor])
    errors, sigmas = (samples[key][:, :count].astype(float) for key in ("innovation", "sigma"))
    gated = np.flatnonzero(samples["outcome"] == Outcome.GATED)[:5]
    if not (len(gated) and np.isfinite(errors).all() and (sigmas[gated] > 0).all()):
        return None
    worst = int(np.argmax(np.abs(errors[gated] / sigmas[gated]).mean(axis=0)))
    sigma = float(np.median(sigmas[gated, worst]))
    finding, kind = _kind_of_error(errors[:, worst], gated, sigma, *_COMPONENTS[sensor][worst])
    return f"{finding}, where {quantity(sigma, _COMPONENTS[sensor][worst][1])} (1σ) was expected", kind


def _kind_of_error(
    errors: Floats, gated: Indices, sigma: float, what: str, unit: str, noise: str
) -> tuple[str, str]:
    """Noise shows in the change from each sample to the next. A step, a drift or a few spikes do not."""
    changes = np.diff(errors)
    scatter = float(np.median(np.abs(changes - np.median(changes)))) / _MEDIAN_CHANGE
    first = errors[gated[0] : gated[0] + 4]
    is_one_sided = bool((first / first[0] > 0.5).all()) if first[0] else False
    offset = abs(float(first.mean()))
    if scatter > 2 * sigma and not (is_one_sided and offset > 5 * scatter):
        text = f"its {what} scattered by {quantity(scatter, unit, 2)} from sample to sample"
        return text, "more noise than the core was told" + f" in {noise}" * bool(noise)
    if is_one_sided:
        kind = "step" if abs(first[0]) > 8 * sigma else "drift or a small step"
        return f"its {what} was off by {quantity(offset, unit)} to one side", f"a {kind} in its {what}"
    size = quantity(float(np.median(np.abs(errors[gated]))), unit)
    if (np.sign(errors[gated]) * np.median(errors[gated[0] :]) > sigma).all():  # Spikes do not move it.
        return f"its {what} was off by about {size} to one side", f"a drift in its {what}"
    return f"single readings of its {what} were off by about {size}", f"spikes in its {what}"


def _thrust(history: History) -> Iterator[Symptom]:
    """A sum of GNSS residuals passes its threshold some time after the fault has begun."""
    for event in history.of(Event.THRUST_SHORT, Event.THRUST_UNCOMMANDED):
        text = f"At {moment(event.time_s)} GNSS showed "
        if event.event == Event.THRUST_SHORT:
            text += f"that only {max(event.value, 0):.0%} of the commanded Δv had been delivered."
            suspect = "a dead or weak thruster"
        else:
            text += f"{quantity(event.value, 'm/s')} of Δv that nobody had commanded."
            suspect = "an uncommanded push, such as a leak, a vent or a central thruster that is stuck on"
        yield Symptom(event.time_s - 30, event.time_s, THRUST, text, suspect)


def _isolations(history: History, recording: Recording, vehicle: VehicleFields | None) -> Iterator[Symptom]:
    by_gnss = {event.time_s for event in history.of(Event.THRUST_SHORT, Event.THRUST_UNCOMMANDED)}
    together = groupby(history.of(Event.THRUSTER_ISOLATED), lambda event: event.time_s)
    for time_s, events in islice(together, _MOST_ISOLATIONS):
        numbers = [int(event.value) for event in events]
        several = len(numbers) > 1
        closed = f"valve{'s' * several} of thruster{'s' * several} {listed(numbers, 'and')}"
        text, suspect = (
            f"At {moment(time_s)} the core closed the {closed}",
            f"thruster {listed(numbers, 'or')}",
        )
        if time_s in by_gnss:
            yield Symptom(time_s, time_s, THRUST, f"{text}, along that error.", suspect)
            continue
        surplus = vehicle and surplus_nms(recording, vehicle, numbers[0], history.isolations_ns[time_s])
        text += ", as the gyro showed an angular impulse that the commands did not explain"
        if isinstance(surplus, float):
            size = quantity(abs(surplus), "N m s")
            text += (
                f": {size} {'more' if surplus > 0 else 'less'} than {'they were' if several else 'it was'}"
            )
            text += " told to give"
            suspect += ", stuck on" if surplus > 0 else ", dead or weak"
        yield Symptom(time_s - 30, time_s, THRUST, f"{text}.", suspect)


def _reported(event: TimedEvent) -> Symptom | None:
    """The faults that the core names itself."""
    match event.event:
        case Event.GYRO_DROPPED:
            source, suspect = Sensor.GYRO.label, "the gyro"
            text = "the core dropped the gyro, which was silent or disagreed with the star tracker"
        case Event.OFF_COURSE:
            source, suspect = Sensor.LIDAR.label, "an error of thrust, or of the LIDAR, that GNSS did not see"
            text = f"the estimate was moved by {quantity(event.value, 'm')} to agree with the LIDAR"
        case Event.TARGET_MANOEUVRED:
            source, suspect = TARGET, "a burn of the target, or a small step in the camera's angles"
            text = "the bearings showed a burn of the target"
        case Event.STATE_CORRUPTED:
            source, suspect = BOARD, "a flipped bit in the board's memory"
            text = "the core's state failed its checksum, and was restored"
        case Event.VEHICLE_LOST:
            source, suspect = BOARD, "a restart of the board without its whole checkpoint"
            text = "the core had lost the description of its vehicle, and could fire nothing"
        case Event.WHEEL_SATURATED:
            source, suspect = THRUST, f"a torque that filled wheel {event.value:g}"
            text = f"wheel {event.value:g} reached its limit of momentum"
        case _:
            return None
    return Symptom(event.time_s, event.time_s, source, f"At {moment(event.time_s)} {text}.", suspect)
