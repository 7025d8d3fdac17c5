"""A receiver's messages for given Earth-fixed states, written without the code under test."""

from datetime import datetime, timedelta
from functools import reduce

import brahe
import numpy as np

from gse.astro.time import NS, epoch, format_utc

SEPARATION_M = -21.4


def earth_fixed(times_ns, states):
    return np.array([brahe.state_gcrf_to_itrf(epoch(t), s) for t, s in zip(times_ns, states, strict=True)])


def geodetic(position):
    """Latitude and longitude in degrees, and the height above the ellipsoid."""
    longitude, latitude, height_m = brahe.position_ecef_to_geodetic(position[:3], brahe.AngleFormat.DEGREES)
    return latitude, longitude, height_m


def sentence(body):
    return f"${body}*{reduce(int.__xor__, body.encode()):02X}"


def place(position):
    """The four fields of latitude and longitude."""

    def angle(degrees, digits, sides):
        whole, minutes = divmod(round(abs(degrees) * 60, 6), 60)
        return f"{whole:0{digits}.0f}{minutes:09.6f},{sides[int(degrees < 0)]}"

    latitude, longitude, _ = geodetic(position)
    return f"{angle(latitude, 2, 'NS')},{angle(longitude, 3, 'EW')}"


def time_of_day(time_ns):
    return format_utc(np.array([time_ns]))[0][11:22].replace(":", "")


def utc_date(time_ns):
    return datetime.fromisoformat(format_utc(np.array([time_ns]))[0][:10])


def gga(time_ns, position, talker="GP", quality=1, satellites=12):
    heights = f"{geodetic(position)[2] - SEPARATION_M:.2f},M,{SEPARATION_M},M"
    return sentence(
        f"{talker}GGA,{time_of_day(time_ns)},{place(position)},{quality},{satellites:02},0.8,{heights},,"
    )


def rmc(time_ns, position, talker="GP", status="A", weeks_early=0):
    day = utc_date(time_ns) - timedelta(weeks=weeks_early)
    return sentence(f"{talker}RMC,{time_of_day(time_ns)},{status},{place(position)},,,{day:%d%m%y},,,A")


def zda(time_ns):
    return sentence(f"GNZDA,{time_of_day(time_ns)},{utc_date(time_ns):%d,%m,%Y},00,00")


def week_and_seconds(time_ns):
    week, rest_ns = divmod(int(time_ns), 604_800 * NS)
    return week, rest_ns / NS


def novatel(name, time_ns, body, clock="FINESTEERING"):
    week, seconds = week_and_seconds(time_ns)
    return with_crc(f"{name}A,COM1,0,70.0,{clock},{week},{seconds:.3f},02000000,44cf,16000;{body}")


def with_crc(text):
    """As the manual computes it, bit by bit."""
    crc = 0
    for byte in text.encode():
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ (0xEDB88320 * (crc & 1))
    return f"#{text}*{crc:08x}"


def bestxyz(time_ns, state, status="SOL_COMPUTED,SINGLE", latency_s=0.0, **options):
    position, velocity = (",".join(f"{value:.4f}" for value in part) for part in (state[:3], state[3:]))
    rest = f'0.2,0.2,0.2,"",{latency_s:.3f},0.000,0.000,14,12,12,0,0,02,00,01'
    body = f"{status},{position},2.0,2.0,2.0,SOL_COMPUTED,DOPPLER_VELOCITY,{velocity},{rest}"
    return novatel("BESTXYZ", time_ns, body, **options)


def bestpos(time_ns, state, datum="WGS84"):
    latitude, longitude, height_m = geodetic(state)
    values = f"{latitude:.11f},{longitude:.11f},{height_m - SEPARATION_M:.4f},{SEPARATION_M},{datum}"
    rest = '2.0,2.0,4.0,"",0.000,0.000,14,12,12,0,00,02,00,01'
    return novatel("BESTPOS", time_ns, f"SOL_COMPUTED,SINGLE,{values},{rest}")


def spoilt(times_ns, positions, seed, noise_m=5.0):
    """A poor receiver's fixes: 1 % are wild by 100 m to 1000 km, and ten minutes in a hundred are lost."""
    random = np.random.default_rng(seed)
    positions = positions + noise_m * random.standard_normal(positions.shape)
    wild = random.random(len(positions)) < 0.01
    offsets = random.standard_normal((wild.sum(), 3))
    positions[wild] += (
        offsets / np.linalg.norm(offsets, axis=1)[:, None] * 10 ** random.uniform(2, 6, (wild.sum(), 1))
    )
    times_s = (times_ns - times_ns[0]) / NS
    starts_s = np.arange(0, times_s[-1] - 1200, 6000)
    starts_s = starts_s + random.uniform(300, np.minimum(5100, times_s[-1] - 900 - starts_s))
    kept = ~((times_s[:, None] > starts_s) & (times_s[:, None] < starts_s + 600)).any(axis=1)
    return times_ns[kept], positions[kept], wild[kept]


def nmea_log(times_ns, positions):
    return "".join(f"{gga(*fix)}\r\n{rmc(*fix)}\r\n" for fix in zip(times_ns, positions, strict=True))
