"""One orbit and a few bearings, written out in each format without the code under test."""

import json
from datetime import datetime, timedelta

import brahe
import numpy as np
from sgp4.io import fix_checksum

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
# Its state six hours after its epoch, from the same paper: TEME, in km and km/s.
TLE_STATE_AT_6_H = [-7154.03120202, -3783.17682504, -3536.19412294, 4.741887409, -4.151817765, -2.093935425]
OMM = {
    "OBJECT_NAME": "VANGUARD 1",
    "OBJECT_ID": "1958-002B",
    "EPOCH": "2000-06-27T18:50:19.733568",
    "MEAN_MOTION": 10.82419157,
    "ECCENTRICITY": 0.1859667,
    "INCLINATION": 34.2682,
    "RA_OF_ASC_NODE": 348.7242,
    "ARG_OF_PERICENTER": 331.7664,
    "MEAN_ANOMALY": 19.3264,
    "EPHEMERIS_TYPE": 0,
    "NORAD_CAT_ID": 5,
    "BSTAR": 0.28098e-4,
}


def tle(*changes):
    """`TLE` with each (old, new) replaced, and its checksums made good."""
    text = TLE
    for old, new in changes:
        text = text.replace(old, new)
    return "".join(fix_checksum(line) + "\n" for line in text.splitlines())


def omm_kvn(*messages):
    return "".join("CCSDS_OMM_VERS = 2.0\n" + _keywords(OMM | changes) for changes in messages or [{}])


def omm_xml(*messages):
    def message(fields):
        keys = list(fields)
        blocks = {"metadata": keys[:2], "meanElements": keys[2:9], "tleParameters": keys[9:]}
        head, *data = (_element(tag, {key: fields[key] for key in own}) for tag, own in blocks.items())
        return f"<omm><body><segment>{head}<data>{''.join(data)}</data></segment></body></omm>"

    return f"<ndm>{''.join(message(OMM | changes) for changes in messages or [{}])}</ndm>"


def omm_json(*messages):
    return json.dumps([OMM | changes for changes in messages or [{}]], indent=1)


def omm_csv(*messages):
    records = [OMM | changes for changes in messages or [{}]]
    return "".join(",".join(map(str, row)) + "\n" for row in [records[0], *map(dict.values, records)])


def eof(states=EARTH_FIXED, frame="EARTH_FIXED"):
    def vector(time, state):
        parts = zip(("X", "Y", "Z", "VX", "VY", "VZ"), 3 * ["m"] + 3 * ["m/s"], state, strict=True)
        values = "".join(f'<{tag} unit="{unit}">{value:+.6f}</{tag}>' for tag, unit, value in parts)
        clocks = (
            f"<TAI>TAI={(time + timedelta(seconds=37)).isoformat()}</TAI><UTC>UTC={time.isoformat()}</UTC>"
        )
        return f"<OSV>{clocks}{values}<Quality>NOMINAL</Quality></OSV>\n"

    header = _element("Earth_Explorer_Header", {"Mission": "Sentinel-1A", "Ref_Frame": frame})
    data = f"<List_of_OSVs>\n{''.join(map(vector, CLOCK, states))}</List_of_OSVs>"
    return f"<Earth_Explorer_File>{header}<Data_Block>{data}</Data_Block></Earth_Explorer_File>\n"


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


def _keywords(fields):
    return "".join(f"{key} = {value}\n" for key, value in fields.items())


def _kvn_metadata(metadata):
    return f"META_START\n{_keywords(metadata)}META_STOP\n"


def _element(tag, children):
    return f"<{tag}>" + "".join(f"<{key}>{value}</{key}>" for key, value in children.items()) + f"</{tag}>\n"


def _xml(kind, metadata, data):
    segment = f"<segment>{_element('metadata', metadata)}<data>{''.join(data)}</data></segment>"
    return f'<?xml version="1.0"?>\n<ndm><{kind}><body>{segment}</body></{kind}></ndm>\n'
