"""One orbit and a few bearings, written out in each format without the code under test."""

from datetime import datetime, timedelta

import brahe
import numpy as np

from gse.astro.time import epoch
from tests.gse.astro import kepler

TIMES_NS = kepler.times(30, 24)
STATES = kepler.states(TIMES_NS)
CLOCK = [datetime(2024, 2, 16, 12) + timedelta(seconds=30 * index) for index in range(24)]  # UTC
EARTH_FIXED = np.array([brahe.state_gcrf_to_itrf(epoch(t), s) for t, s in zip(TIMES_NS, STATES, strict=True)])

ANGLES_DEG = [(0.0, 0.0), (90.0, 30.0), (225.0, -45.0)]
DIRECTIONS = [(1, 0, 0), (0, 0.75**0.5, 0.5), (-0.5, -0.5, -(0.5**0.5))]

# The first verification case of Vallado et al., "Revisiting Spacetrack Report #3".
TLE = """\
1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753
2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667
"""


def rows(values, delimiter, clock=CLOCK):
    cells = ([time.isoformat(), *(f"{x:.9f}" for x in row)] for time, row in zip(clock, values, strict=False))
    return "".join(delimiter.join(row) + "\n" for row in cells)


def orbit_csv(header="time,x_m,y_m,z_m,vx_mps,vy_mps,vz_mps", values=STATES):
    return f"{header}\n{rows(values, ',')}"


def bearings_csv():
    return "time,ra_deg,dec_deg\n" + rows(ANGLES_DEG, ",")


def oem_segment(states=STATES, clock=CLOCK, **changes):
    metadata = {"OBJECT_NAME": "SAT", "CENTER_NAME": "EARTH", "REF_FRAME": "GCRF", "TIME_SYSTEM": "UTC"}
    return _kvn_metadata(metadata | changes) + rows(states / 1e3, " ", clock)


def oem(*segments):
    return "CCSDS_OEM_VERS = 2.0\n" + "".join(segments or [oem_segment()])


def oem_xml():
    names = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
    states = (dict(zip(names, row.split(), strict=True)) for row in rows(STATES / 1e3, " ").splitlines())
    metadata = {"OBJECT_NAME": "SAT", "CENTER_NAME": "EARTH", "REF_FRAME": "GCRF", "TIME_SYSTEM": "UTC"}
    return _xml("oem", metadata, (_element("stateVector", state) for state in states))


def tdm(**changes):
    metadata = {"TIME_SYSTEM": "UTC", "ANGLE_TYPE": "RADEC", "REFERENCE_FRAME": "ICRF"} | changes
    data = "".join(f"{keyword} = {time} {value}\n" for keyword, time, value in _observations())
    return f"CCSDS_TDM_VERS = 2.0\n{_kvn_metadata(metadata)}DATA_START\n{data}DATA_STOP\n"


def tdm_xml():
    metadata = {"TIME_SYSTEM": "UTC", "ANGLE_TYPE": "RADEC", "REFERENCE_FRAME": "ICRF"}
    data = (_element("observation", {"EPOCH": time, key: value}) for key, time, value in _observations())
    return _xml("tdm", metadata, data)


def sp3(satellites=None, scale="UTC", velocity_unit_mps=0.1):
    """`satellites` maps each name to its Earth-fixed states, with None for an epoch that it misses."""
    lines = ["#dV2024  2 16 12  0  0.00000000      24 ORBIT IGS20 FIT TEST", f"%c L  cc {scale} ccc"]
    for index, time in enumerate(CLOCK):
        lines.append(f"*  2024  2 16 12 {time.minute:2} {time.second:11.8f}")
        for name, states in (satellites or {"L01": EARTH_FIXED}).items():
            if (state := states[index]) is not None:
                for kind, vector in ("P", state[:3] / 1e3), ("V", state[3:] / velocity_unit_mps):
                    lines.append(kind + name + "".join(f"{x:14.6f}" for x in [*vector, 999999.999999]))
    return "\n".join([*lines, "EOF\n"])


def _observations():
    for time, angles in zip(CLOCK, ANGLES_DEG, strict=False):
        for number, angle in enumerate(angles, 1):
            yield f"ANGLE_{number}", time.isoformat(), angle


def _kvn_metadata(metadata):
    return "META_START\n" + "".join(f"{key} = {value}\n" for key, value in metadata.items()) + "META_STOP\n"


def _element(tag, children):
    return f"<{tag}>" + "".join(f"<{key}>{value}</{key}>" for key, value in children.items()) + f"</{tag}>\n"


def _xml(kind, metadata, data):
    segment = f"<segment>{_element('metadata', metadata)}<data>{''.join(data)}</data></segment>"
    return f'<?xml version="1.0"?>\n<ndm><{kind}><body>{segment}</body></{kind}></ndm>\n'
