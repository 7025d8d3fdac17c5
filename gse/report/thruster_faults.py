"""Whether thrusters that the core has isolated were dead or stuck on, which their event does not say."""

from pathlib import Path

import numpy as np

from fsw import packets
from fsw.packets import PacketType
from fsw.wire import Packets, Records
from gse.astro.arrays import Floats
from gse.astro.time import NS
from gse.recording.reader import Recording, pieces
from gse.recording.vehicle import VehicleFields

_SPAN_S = 30  # The core's own sum of unexplained torque fades over 20 s.
_GYRO_MOUNT = 2


def surplus_nms(recording: Recording, vehicle: VehicleFields, thruster: int, time_ns: int) -> float | None:
    """The angular impulse before this time that no command explains, along the torque of this thruster.

    It is positive for one that is stuck on, and negative for a dead one. None if the gyro cannot tell."""
    first_ns = time_ns - _SPAN_S * NS
    gyro, flown = _within(recording.uplink, first_ns, time_ns, packets.GYRO, packets.FLOWN)
    commands = flown if len(flown) else _within(recording.downlink, first_ns, time_ns, packets.ACTUATION)[0]
    if len(gyro) < 2 or len(commands) < 2:
        return None
    rates = gyro["rate_radps"][[0, -1]].astype(float) @ _gyro_axes(vehicle)
    # A sample is the mean rate since the one before, and a command holds until the next.
    ends_s = (gyro["time_ns"][[0, -1]] - time_ns - np.median(np.diff(gyro["time_ns"])) / 2) / NS
    starts_s = (commands["time_ns"] - time_ns) / NS
    period_s = np.median(np.diff(starts_s))
    overlaps_s = (np.minimum(starts_s + period_s, ends_s[1]) - np.maximum(starts_s, ends_s[0])).clip(0)
    surplus = np.multiply(vehicle["inertia_kgm2"], rates[1] - rates[0]) - overlaps_s @ commands["torque_nm"]
    torque = np.cross(_row(vehicle, "positions_m", thruster - 1), _row(vehicle, "directions", thruster - 1))
    along = float(surplus @ torque / np.linalg.norm(torque)) if torque.any() else np.nan
    return along if np.isfinite(along) else None


def _row(vehicle: VehicleFields, name: str, index: int) -> Floats:
    return np.array(vehicle[name][3 * index : 3 * index + 3], float)


def _gyro_axes(vehicle: VehicleFields) -> Floats:
    """Its x, y and z in the body's axes, as rows."""
    y = _row(vehicle, "boresights", _GYRO_MOUNT)
    z = np.cross(_row(vehicle, "ups", _GYRO_MOUNT), y)
    axes = np.array([np.cross(y, z), y, z])
    return np.asarray(axes / np.linalg.norm(axes, axis=1, keepdims=True)) if z.any() else np.eye(3)


def _within(path: Path, first_ns: int, last_ns: int, *kinds: PacketType) -> list[Records]:
    """The packets of each kind whose times lie in this span."""
    kept: list[list[bytes]] = [[] for _ in kinds]
    for received in map(Packets, pieces(path)):
        for parts, records in zip(kept, (received[kind] for kind in kinds), strict=True):
            parts.append(
                records[(first_ns <= records["time_ns"]) & (records["time_ns"] <= last_ns)].tobytes()
            )
    return [np.frombuffer(b"".join(parts), kind.dtype) for parts, kind in zip(kept, kinds, strict=True)]
