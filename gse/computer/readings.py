"""A user's readings, checked and framed. A step that is refused changes nothing here."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsw import packets
from fsw.core._core import frame
from fsw.errors import InputError
from fsw.packets import PacketType
from fsw.packets.limits import MAX_WHEELS
from fsw.packets.uplink import MAX_SPOTS
from gse.astro.time import NS
from gse.computer import limits
from gse.formats.vehicle import Vehicle

Reading = Sequence[Any] | NDArray[Any] | None
"""A sample's numbers; the pair of a time tag and those; or a list of either."""

_LATEST_NS, _EARLIEST_NS = 120 * NS, 30 * NS  # The core drops a sample that is further from its cycle.
_MOST_SAMPLES = 100
_SEQUENCES, _NESTED = (list, tuple), (list, tuple, np.ndarray)
_TRACKERS = packets.STAR_TRACKER, packets.SECOND_STAR_TRACKER, packets.THIRD_STAR_TRACKER


def nanoseconds(name: str, value: Any) -> int:
    """A float cannot hold today's time to better than 256 ns."""
    if isinstance(value, int | np.integer):
        return int(value)
    raise InputError(f"{name} must be an integer of nanoseconds, not {value!r:.60}")


def _checked(values: Any, count: int, layout: str, check: Callable[[limits.Values], str]) -> limits.Values:
    numbers: limits.Values = values.tolist() if isinstance(values, np.ndarray) else values
    try:
        if not (isinstance(numbers, _NESTED) and len(numbers) == count):
            raise TypeError
        is_finite = all(map(math.isfinite, numbers))
    except (TypeError, OverflowError):
        raise InputError(f"expected {count} numbers ({layout}), not {numbers!r:.80}") from None
    if flaw := check(numbers) if is_finite else f"a value is not finite: {numbers!r:.120}":
        raise InputError(flaw)
    return numbers


@dataclass
class _Source:
    kind: PacketType
    count: int
    layout: str
    check: Callable[[limits.Values], str]
    padding: tuple[float, ...] = ()
    last: tuple[int, int] = (-1, 0)  # The sequence count and the tag of the last sample that was sent.

    def add_frames(self, frames: list[bytes], reading: Any, time_ns: int, step_ns: int) -> tuple[int, int]:
        """Returns what `last` will be once they are sent. One sound sample with no tag goes a short way."""
        sequence, last_ns = self.last
        values: Any = reading.tolist() if type(reading) is np.ndarray else reading
        try:
            is_plain = type(values) in _SEQUENCES and len(values) == self.count
            is_plain = is_plain and not isinstance(values[-1], _NESTED) and math.isfinite(math.hypot(*values))
        except (TypeError, OverflowError):
            is_plain = False
        if is_plain and time_ns > last_ns and self.kind is not packets.SPOTS and not self.check(values):
            frames.append(frame(self.kind.pack(time_ns, sequence + 1, *values, *self.padding)))
            return sequence + 1, time_ns
        try:
            return self._add_samples(frames, self.samples(values, time_ns, step_ns), time_ns)
        except InputError as error:
            raise InputError(f"{self.kind.name}: {error}") from None

    def _add_samples(
        self, frames: list[bytes], samples: list[tuple[int, Any]], time_ns: int
    ) -> tuple[int, int]:
        sequence, last_ns = self.last
        for tag_ns, values in samples:
            payload = self.payload(values)
            _check_tag(tag_ns, last_ns, time_ns)
            sequence, last_ns = sequence + 1, tag_ns
            frames.append(frame(self.kind.pack(tag_ns, sequence, *payload, *self.padding)))
        return sequence, last_ns

    def samples(self, reading: Any, time_ns: int, step_ns: int) -> list[tuple[int, Any]]:
        """Each with its tag. Several of the gyro's with no tags divide the step evenly."""
        if not isinstance(reading, _NESTED) or not len(reading) or not isinstance(reading[0], _NESTED):
            return [_tagged(reading, time_ns)]
        if len(reading) > _MOST_SAMPLES:
            raise InputError(f"a step takes {_MOST_SAMPLES} samples at most, not {len(reading)}")
        part_ns = step_ns // len(reading) if self.kind is packets.GYRO else 0
        return [_tagged(each, time_ns - left * part_ns) for left, each in enumerate(reading[::-1])][::-1]

    def payload(self, values: Any) -> limits.Values:
        return _checked(values, self.count, self.layout, self.check)


class _Spots(_Source):
    """One image in a step: a row for each spot."""

    def samples(self, reading: Any, time_ns: int, step_ns: int) -> list[tuple[int, Any]]:
        return [_tagged(reading, time_ns)]

    def payload(self, values: Any) -> limits.Values:
        if not isinstance(values, _NESTED) or len(values) > MAX_SPOTS:
            raise InputError(f"expected a row for each of up to {MAX_SPOTS} spots")
        columns = np.zeros((self.count, MAX_SPOTS))
        for index, row in enumerate(values):
            columns[:, index] = _checked(row, self.count, self.layout, self.check)
        return [0.0, 0.0, 0.0, 0.0, len(values), *columns.ravel().tolist()]


def _tagged(sample: Any, time_ns: int) -> tuple[int, Any]:
    is_pair = isinstance(sample, list | tuple) and len(sample) == 2
    if is_pair and isinstance(sample[1], _NESTED) and not isinstance(sample[0], _NESTED):
        return nanoseconds("a tag", sample[0]), sample[1]
    return time_ns, sample


def _sources(vehicle: Vehicle | None) -> list[_Source]:
    is_earth_fixed = bool(vehicle and vehicle.gnss.frame == "earth-fixed")
    trackers = _TRACKERS[: len(vehicle.star_trackers) if vehicle else 1]
    sources = [
        _Source(packets.GYRO, 3, "the rate in rad/s", limits.gyro),
        *(_Source(kind, 4, "a quaternion, scalar last", limits.unit_length) for kind in trackers),
        _Source(packets.GNSS, 6, "position in m, velocity in m/s", partial(limits.gnss, is_earth_fixed)),
        _Source(packets.LIDAR, 3, "azimuth and elevation in rad, range in m", limits.lidar),
        _Source(packets.CAMERA, 2, "azimuth and elevation in rad", limits.angles),
        _Source(packets.BEARING, 3, "an inertial unit vector", limits.unit_length),
        _Source(packets.MANOEUVRE, 4, "Δv and its sigma in m/s", limits.manoeuvre),
        _Source(packets.POSE, 16, "position, quaternion, their sigmas and the symmetry", limits.pose),
        _Spots(packets.SPOTS, 4, "azimuth, elevation, magnitude and sigma", limits.spot),
    ]
    if vehicle and vehicle.wheels:
        check, count = (
            partial(limits.wheels, [w.max_momentum_nms for w in vehicle.wheels]),
            len(vehicle.wheels),
        )
        sources.append(
            _Source(packets.WHEELS, count, "momenta in N m s", check, (0.0,) * (MAX_WHEELS - count))
        )
    return sources


def _check_tag(tag_ns: int, last_ns: int, time_ns: int) -> None:
    if not -_LATEST_NS <= tag_ns - time_ns <= _EARLIEST_NS:
        raise InputError(
            f"its tag is {(tag_ns - time_ns) / NS:+.9g} s from the step's time; "
            "a tag is in GPS nanoseconds, from 120 s before the step to 30 s after it"
        )
    if tag_ns <= last_ns:
        raise InputError(f"its tag, {tag_ns}, is not after that of the sample before, {last_ns}")


class Readings:
    def __init__(self, vehicle: Vehicle | None) -> None:
        self._sources = {source.kind.name: source for source in _sources(vehicle)}

    def frames(self, readings: Mapping[str, Reading], time_ns: int, step_ns: int) -> bytes:
        frames: list[bytes] = []
        sent = []
        for name, reading in readings.items():
            if reading is not None:
                if (source := self._sources.get(name)) is None:
                    raise InputError(f"{name}: this computer's vehicle has no such sensor")
                sent.append((source, source.add_frames(frames, reading, time_ns, step_ns)))
        for source, last in sent:
            source.last = last
        return b"".join(frames)
