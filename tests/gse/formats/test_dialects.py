"""The example orbit, laid out as STK, GMAT, Starlink and Horizons write theirs."""

from datetime import datetime, timedelta

import brahe
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from fsw.errors import InputError
from gse.astro.time import NS
from gse.formats import read_orbit
from gse.formats.tables import holds_bearings, read_orbit_table
from tests.gse.formats.examples import CLOCK, EARTH_FIXED, STATES, TIMES_NS
from tests.support import SHARED, needs_shared

J2000 = (STATES.reshape(-1, 3) @ brahe.rotation_gcrf_to_eme2000().T).reshape(-1, 6)
ECLIPTIC = Rotation.from_euler("x", -23.4392911111, degrees=True).apply(STATES.reshape(-1, 3)).reshape(-1, 6)
GREGORIAN = [f"{time:%d %b %Y %H:%M:%S}.000" for time in CLOCK]
TDB = [time + timedelta(seconds=69.184 + 0.00112) for time in CLOCK]  # TDB - TT = 1.657 ms sin(mean anomaly)
SECONDS = [f"{30.0 * index:.14e}" for index in range(len(CLOCK))]


def table(times, states, gap="    ", end=""):
    cells = ([time, *(f"{x:.15E}" for x in state)] for time, state in zip(times, states, strict=True))
    return "".join(gap.join(row) + f"{end}\n" for row in cells)


def stk(keywords="CoordinateSystem ICRF", states=STATES, section="EphemerisTimePosVel", times=SECONDS):
    return (
        "stk.v.12.0\n\n# WrittenBy    STK_v12.2.0\nBEGIN Ephemeris\n"
        "  ScenarioEpoch\t\t 16 Feb 2024 12:00:00.000\n"
        f"# Epoch in JDate format: 2460357.0\n  {keywords}\n\n  {section}\t\n\n{table(times, states)}\n"
        "CovarianceTimePos\n0.0 1 0 0 1 0 1\n\nEND Ephemeris\n"
    )


def stk_report(name="Chaser", frame="J2000", states=J2000):
    return (
        f"{'':80}17 Feb 2024 03:30:16\nSatellite-{name}:  {frame} Position & Velocity\n\n\n"
        "    Time (UTCG)      x (km)     y (km)    z (km)    vx (km/sec)    vy (km/sec)    vz (km/sec)\n"
        f"{'------    ' * 7}\n{table(GREGORIAN, states / 1e3)}\n"
    )


def gmat(frame="EarthMJ2000Eq.", states=J2000, clock="UTCGregorian", times=GREGORIAN, owners=("Sat",)):
    names = [f"{owner}.{frame}{axis}" for owner in owners for axis in ("X", "Y", "Z", "VX", "VY", "VZ")]
    return "   ".join([f"Sat.{clock}", *names]) + "   \n" + table(times, states / 1e3)


def gmat_days(ahead_of_utc_s):
    return [f"{30357 + (30 * index + ahead_of_utc_s) / 86400:.11f}" for index in range(len(CLOCK))]


def starlink():
    covariance = ("\n" + " ".join(["-4.6153540932e-07"] * 7)) * 3
    return (
        "created:2024-02-16 12:14:18 UTC\nephemeris_start:2024-02-16 12:00:00 UTC "
        "ephemeris_stop:2024-02-16 12:11:30 UTC step_size:30\nephemeris_source:blend\nUVW\n"
        + table([f"{time:%Y%j%H%M%S}.000" for time in CLOCK], J2000 / 1e3, " ", covariance)
    )


def horizons(layout, states=STATES / 1e3, units="KM-S", frame="ICRF", clock=TDB, scale="TDB"):
    records = []
    for time, (x, y, z, u, v, w) in zip(clock, states, strict=True):
        day = f"{2460357 + (time - datetime(2024, 2, 16, 12)) / timedelta(1):.9f}"
        date = f"A.D. {time:%Y-%b-%d %H:%M:%S.%f}"[:-2]
        values = [f"{value:22.15E}" for value in (x, y, z, u, v, w, 0.02, 7e3, -0.1)]
        labelled = " X ={} Y ={} Z ={}\n VX={} VY={} VZ={}\n LT={} RG={} RR={}"
        body = (labelled if layout == "labels" else "\n".join([" {} {} {}"] * 3)).format(*values)
        as_text = f"{day} = {date} {scale} \n{body}"
        records.append(", ".join([day, date, *values]) + "," if layout == "csv" else as_text)
    header = f"JD{scale}\n   X     Y     Z\n   VX    VY    VZ\n   LT    RG    RR"
    if layout == "csv":
        header = (
            f"    JD{scale},    Calendar Date ({scale}),   X,   Y,   Z,   VX,   VY,   VZ,   LT,   RG,   RR,"
        )
    parts = [
        " Revised: May 17, 2019\n  Launched : 2018-Apr-18 22:51 UTC\n  X= 1.0E+00  Y=-2.3E+00  Z=-1.3E+00",
        "Target body name: Chaser (spacecraft) (-5)   {source: x}\n"
        "Center body name: Earth (399)                {source: DE441}\nCenter-site name: BODY CENTER",
        f"Output units    : {units}\nOutput type     : GEOMETRIC cartesian states\nReference frame : {frame}",
        header,
        "\n".join(["$$SOE", *records, "$$EOE"]),
        "    JDTDB    Julian Day Number\n      X      X-component of position vector (km)\n",
    ]
    return f"\n{'*' * 79}\n".join(parts)


OLD_ECLIPTIC = "ICRF/J2000.0\nCoordinate systm: Ecliptic and Mean Equinox of Reference Epoch"
OLD_EQUATOR = "ICRF/J2000.0\nCoordinate systm: Earth Mean Equator and Equinox of Reference Epoch  "
PER_DAY = np.repeat([1, 86400], 3)
ALIKE = {
    "STK ephemeris": stk(),
    "STK ephemeris, km": stk("CoordinateSystem J2000\nDistanceUnit Kilometers", J2000 / 1e3),
    "STK ephemeris, fixed by default": stk("CentralBody Earth", EARTH_FIXED),
    "STK ephemeris, positions": stk(states=STATES[:, :3], section="EphemerisTimePos"),
    "STK ephemeris, accelerations": stk(
        states=np.pad(STATES, ((0, 0), (0, 3))), section="EphemerisTimePosVelAcc"
    ),
    "STK ephemeris, dates": stk("CoordinateSystem Inertial\nTimeFormat UTCG", times=GREGORIAN),
    "STK report": stk_report(),
    "STK report, fixed": stk_report(frame="Fixed", states=EARTH_FIXED),
    "STK report, CSV": '"Time (UTCG)","x (km)","y (km)","z (km)"\n'
    + table(GREGORIAN, STATES[:, :3] / 1e3, ","),
    "GMAT report": gmat(),
    "GMAT report, no frame": gmat(""),
    "GMAT report, fixed": gmat("EarthFixed.", EARTH_FIXED),
    "GMAT report, UTC days": gmat(clock="UTCModJulian", times=gmat_days(0)),
    "GMAT report, TAI days": gmat(clock="TAIModJulian", times=gmat_days(37)),
    "GMAT report, A1 days": gmat(clock="A1ModJulian", times=gmat_days(37.0343817)),
    "Starlink ephemeris": starlink(),
    "Horizons vectors, CSV": horizons("csv"),
    "Horizons vectors, labels": horizons("labels", frame=OLD_EQUATOR),
    "Horizons vectors, no labels": horizons("bare", STATES / 1e3 * PER_DAY, "KM-D"),
    "Horizons vectors, AU": horizons("csv", ECLIPTIC / 149597870700 * PER_DAY, "AU-D", "Ecliptic of J2000.0"),
    "Horizons vectors, old ecliptic": horizons("labels", ECLIPTIC / 1e3, frame=OLD_ECLIPTIC),
    "Horizons vectors, UT": horizons("labels", clock=CLOCK, scale="UT"),
    "Horizons vectors, UT, CSV": horizons("csv", clock=CLOCK, scale="UT"),
}


@pytest.mark.parametrize("variant", ALIKE)
def test_each_producers_layout_gives_the_same_orbit(save, variant):
    assert_allclose(read_orbit(save(ALIKE[variant])).states(TIMES_NS), STATES, rtol=0, atol=0.01)
    assert read_orbit_table(ALIKE[variant], None, None, None).format == variant.split(",")[0]
    assert not holds_bearings(ALIKE[variant])


@pytest.mark.parametrize("text", [stk(), stk_report(), gmat(), starlink(), horizons("labels")])
def test_the_options_do_not_override_a_producer(save, text):
    orbit = read_orbit(save(text), time_scale="GPS", frame="TEME")
    assert_allclose(orbit.states(TIMES_NS), STATES, rtol=0, atol=0.01)


@pytest.mark.parametrize(
    "text",
    [
        stk_report() + stk_report("B", states=-J2000),
        gmat(states=np.hstack([J2000, -J2000]), owners=("Sat", "B")),
    ],
)
def test_a_report_of_two_satellites_needs_a_choice(save, text):
    assert_allclose(read_orbit(save(text), satellite="B").states(TIMES_NS), -STATES, rtol=0, atol=0.01)
    with pytest.raises(InputError, match=r"holds 2 satellites .*'B'"):
        read_orbit(save(text))


def test_an_impulse_is_not_interpolated_across(save):
    after = STATES[11:] + np.array([[30 * index, 0, 0, 1, 0, 0] for index in range(13)])
    orbit = read_orbit(save(stk(states=np.vstack([STATES[:12], after]), times=SECONDS[:12] + SECONDS[11:])))
    before, at = orbit.states(TIMES_NS[11] - np.array([1, 0]))
    assert_allclose(at - before, [0, 0, 0, 1, 0, 0], atol=1e-4)


REFUSED = {
    "line 7: the orbit is centred on 'Moon'": stk("CentralBody Moon"),
    "line 7: the frame 'TrueOfEpoch' is not supported": stk("CoordinateSystem TrueOfEpoch"),
    "line 7: the unit 'Furlongs' is not known": stk("DistanceUnit Furlongs"),
    "line 9: 'EphemerisLLATimePos' is not read": stk(section="EphemerisLLATimePos"),
    "line 12: '3x' is not a number": stk().replace(f"{STATES[1, 0]:.15E}", "3x"),
    "line 7: .* an epoch that the file does not give": stk_report()
    .replace("UTCG", "EpSec")
    .split("16 Feb")[0]
    + table(SECONDS, STATES / 1e3),
    "line 1: the frame 'LunaFixed' is not supported": gmat("LunaFixed."),
    "line 9: has 6 fields": starlink().replace(f" {J2000[1, 0] / 1e3:.15E}", ""),
    "line 6: the orbit is centred on 'Sun .10.'": horizons("csv").replace("Earth (399)", "Sun (10)"),
    "line 7: the origin is the site 'Goldstone'": horizons("csv").replace("BODY CENTER", "Goldstone"),
    "line 10: 'ASTROMETRIC' states lag": horizons("csv").replace("GEOMETRIC", "ASTROMETRIC"),
    "line 11: the frame 'FK4/B1950.0' is not": horizons(
        "csv", frame=OLD_EQUATOR.replace("ICRF/J2000", "FK4/B1950")
    ),
    "holds 'osculating elements'": horizons("csv").replace("cartesian states", "osculating elements"),
    "line 23: 'x' is not a number": horizons("labels").replace(f"{STATES[1, 4] / 1e3:22.15E}", " x"),
    "cut short": horizons("labels")[:3000],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_honoured_is_refused_with_line_and_cause(save, cause):
    with pytest.raises(InputError, match=cause):
        read_orbit(save(REFUSED[cause]))


@needs_shared
def test_gmats_stk_ephemeris_agrees_with_its_oem():
    ours, theirs = (read_orbit(SHARED / "formats" / name) for name in ("gmat_stk.e", "gmat_leo.oem"))
    times_ns = np.arange(ours.start_ns, ours.stop_ns - NS, 97 * NS)
    assert_allclose(ours.states(times_ns), theirs.states(times_ns), rtol=0, atol=0.02)
