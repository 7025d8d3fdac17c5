"""An ordinary recording, rewritten as a vehicle with turned and displaced sensors would have made it."""

import shutil

import numpy as np
from scipy.spatial.transform import Rotation

from fsw import packets
from fsw.api import frame, unframe
from fsw.packets import Verdict
from fsw.wire import decode_frame, split_frames, type_of
from gse.formats.vehicle import Vehicle

VEHICLE_ID = 7000


def vehicle_with(**tables):
    """Six thrusters of 0.1 N through the centre of mass of 20 kg, and three wheels of unlike size."""
    axes = np.eye(3).tolist()
    thruster = {"position_m": [0, 0, 0], "force_n": 0.1, "min_on_s": 0.02, "isp_s": 60}
    return Vehicle.model_validate(
        {
            "mass_kg": 20,
            "propellant_kg": 2,
            "inertia_kgm2": [1, 1, 1],
            "thrusters": [thruster | {"direction": [s * x for x in axis]} for axis in axes for s in (1, -1)],
            "wheels": [
                {"axis": axis, "max_torque_nm": 0.01, "max_momentum_nms": limit}
                for axis, limit in zip(axes, (0.5, 0.1, 1), strict=True)
            ],
            **tables,
        }
    )


def mount(turn: Rotation, position_m=(0, 0, 0)):
    """Of a sensor whose axes are the body's, so turned."""
    x, y, _ = turn.as_matrix().T.tolist()
    return {"position_m": list(position_m), "boresight": y, "up": x}


def built(kind, fields, **changes):
    fields = fields | changes
    return frame(kind.build(fields.pop("time_ns"), fields.pop("sequence", 0), **fields))


def refit(source, folder, vehicles, uplink=None, downlink=None):
    """`vehicles` pairs each with the core's verdict. The tables give a packet's new frames."""
    shutil.copytree(source, folder)
    numbered = list(enumerate(vehicles, VEHICLE_ID))
    sent = [built(packets.VEHICLE, v.packet_fields(), time_ns=0, command_id=n) for n, (v, _) in numbered]
    answer = {"time_ns": 0}
    answers = [built(packets.ACKNOWLEDGEMENT, answer, command_id=n, verdict=v) for n, (_, v) in numbered]
    for name, added, rewriters in (("uplink.bin", sent, uplink), ("downlink.bin", answers, downlink)):
        first, *others = split_frames((source / name).read_bytes())
        frames = [_rewritten(framed, rewriters or {}) for framed in others]
        (folder / name).write_bytes(b"".join([first, *added, *frames]))
    return folder


def accepted(vehicle):
    return [(vehicle, Verdict.ACCEPTED)]


def _rewritten(framed, rewriters):
    kind = type_of(unframe(framed))
    return rewriters[kind](decode_frame(framed)[1]) if kind in rewriters else framed
