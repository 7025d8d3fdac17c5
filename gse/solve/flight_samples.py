"""The packets of a recording that the smoother needs, and the core's verdicts on them."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from fsw import packets
from fsw.errors import InputError
from fsw.packets import Outcome, PacketType
from fsw.packets.parameters import ARCSECOND, PARAMETER_TABLE, parameter_name
from fsw.packets.uplink import SENSOR_OF
from fsw.wire import Packets, Records
from gse.astro.arrays import Times
from gse.recording.reader import Recording, pieces
from gse.recording.vehicle import uplinked_vehicle

STAR_TRACKERS = (packets.STAR_TRACKER, packets.SECOND_STAR_TRACKER, packets.THIRD_STAR_TRACKER)
SOUND = (Outcome.FUSED, Outcome.STANDBY)
WORTH_A_LOOK = (*SOUND, Outcome.GATED, Outcome.UNUSABLE)  # The smoother has a gate of its own.
_UP = (
    *(packets.PARAMETERS, packets.GNSS, *STAR_TRACKERS, packets.MANOEUVRE),
    *(packets.LIDAR, packets.CAMERA, packets.BEARING, packets.SPOTS, packets.FLOWN),
)
_DOWN = (
    *(packets.CYCLE_END, packets.INNOVATION, packets.NAVIGATION, packets.ATTITUDE),
    *(packets.ACTUATION, packets.ACTUATORS, packets.RESOURCES, packets.ASSIGNMENTS, packets.TRACK),
)
_VEHICLE_DEFAULTS = {"camera_bias_rad": 60 * ARCSECOND}  # As the core assumes of a real integration.


class FlightSamples:
    """Index it by a type of packet for all of that type."""

    def __init__(self, recording: Recording) -> None:
        uplink = map(Packets, pieces(recording.uplink))
        self._records = _gather(uplink, _UP) | _gather(recording.last_run(), _DOWN)
        if len(flown := self[packets.FLOWN]):  # In a replay, the core's own commands were not flown.
            self._records[packets.ACTUATION] = flown = flown[flown["commanded"] == 1]
            self._records[packets.ACTUATORS] = flown
        self.vehicle = uplinked_vehicle(recording)
        if self.vehicle is None and len(self[packets.RESOURCES]):
            raise InputError(
                f"{recording.folder}: the core flew a vehicle, and the recording holds no vehicle packet "
                "that it accepted, so the sensors' mounts are unknown"
            )
        self.parameters: dict[str, float | str] = dict(_VEHICLE_DEFAULTS if self.vehicle else {})
        self.parameters |= {
            parameter_name(number): value
            for change in self[packets.PARAMETERS]
            for number, value in zip(
                change["numbers"][: change["count"]].tolist(), change["values"].tolist(), strict=False
            )
            if _is_valid(parameter_name(number), value)
        }

    def __getitem__(self, kind: PacketType) -> Records:
        return self._records[kind]

    def judged(self, kind: PacketType, outcomes: tuple[Outcome, ...]) -> Records:
        """The samples at whose tags the core reported one of these outcomes, in the order of their tags."""
        verdicts, samples = self[packets.INNOVATION], self[kind]
        wanted = (verdicts["sensor"] == SENSOR_OF[kind]) & np.isin(verdicts["outcome"], outcomes)
        rows = np.intersect1d(samples["time_ns"], verdicts["time_ns"][wanted], return_indices=True)[1]
        return np.asarray(samples[rows])


def tags(records: Records) -> Times:
    return records["time_ns"].astype(np.int64)


def _gather(batches: Iterable[Packets], kinds: tuple[PacketType, ...]) -> dict[PacketType, Records]:
    kept = defaultdict(list)
    for received in batches:
        for kind in kinds:
            kept[kind].append(received[kind].tobytes())
    return {kind: np.frombuffer(b"".join(kept[kind]), Packets(b"")[kind].dtype) for kind in kinds}


def _is_valid(name: str, value: float) -> bool:
    """The uplink may hold changes that the core refused."""
    parameter = PARAMETER_TABLE.get(name)
    return (
        parameter is not None
        and parameter.low <= value <= parameter.high
        and not (parameter.whole and value % 1)
    )
