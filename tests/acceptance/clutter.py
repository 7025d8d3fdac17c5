"""Several targets among clutter: a generator of spots, and the figures of docs/navigate.md.

python -m tests.acceptance.clutter [--runs 20] [--first 1] [--orbit low] [--ranges] [--empty] [--hours 12]
"""

import argparse
import time
from dataclasses import dataclass

import erfa
import numpy as np

from fsw.packets.parameters import ARCSECOND
from gse.astro.time import NS
from gse.formats import Bearings
from gse.solve.association.assign import associate
from tests.gse.solve.pairs import Pair, unit

NOISE_RAD, MISSED, HALF_FIELD = 40 * ARCSECOND, 0.15, np.tan(np.radians(10))
RANDOM_SPOTS, HOT_PIXELS, STARS_IN_THE_SKY, STREAKS_AN_HOUR = 12, 6, 600, 12  # A field holds 6 of the stars.
EARTH_RADIUS_M, GPS_EPOCH_JD = 6378137, 2444244.5
POINTINGS = ("horizon", "dither", "target")
ORBITS = {  # The semi-major axis and the eccentricity.
    "low": ((6.85e6, 7.2e6), (0, 0.004)),
    "eccentric": ((9.5e6, 12e6), (0.1, 0.28)),
    "transfer": ((27e6, 30e6), (0.5, 0.72)),
    "geostationary": ((42.164e6, 42.165e6), (0, 0.0005)),
}


@dataclass
class Sky:
    """Spots in time order, and the target of each: from 1, or 0 for clutter."""

    pairs: list[Pair]
    times_ns: np.ndarray
    directions: np.ndarray
    truth: np.ndarray

    def associate(self, most=3):
        sigmas_rad = np.full(len(self.truth), NOISE_RAD)
        return associate(self.pairs[0].observer, self.times_ns, self.directions, sigmas_rad, most).targets

    def bearings(self, chosen):
        return Bearings(self.times_ns[chosen], self.directions[chosen])

    def matches(self, numbers):
        """The true target of most of each track's spots."""
        return [np.bincount(self.truth[numbers == n]).argmax() for n in range(1, numbers.max() + 1)]

    def score(self, numbers):
        """How many targets are found, and how many spots are right, assigned, and the targets' own."""
        matches = self.matches(numbers)
        right = (np.array([0, *matches])[numbers] == self.truth) & (self.truth > 0)
        return len(set(matches) - {0}), right.sum(), (numbers > 0).sum(), (self.truth > 0).sum()


def dispersed_pairs(rng, hours, orbit="low", count=3, swing=0.05, **more):
    """One observer, and targets on one side that start and end 15 to 60 km away, up to 4° from the track."""
    axis_m, eccentricity = (rng.uniform(*limits) for limits in ORBITS[orbit])
    perigee, side = rng.uniform(0, 2 * np.pi), rng.choice([-1, 1])
    changes = {
        "duration_s": hours * 3600,
        "start_utc": f"2024-{rng.integers(1, 13):02}-{rng.integers(1, 29):02}T00:00:00",
        "truth.gravity_degree": 8,
        "camera.period_s": 600,  # The flight's own camera is not used.
        "chaser.semi_major_axis_m": axis_m,
        "chaser.ex": eccentricity * np.cos(perigee),
        "chaser.ey": eccentricity * np.sin(perigee),
        "chaser.inclination_deg": rng.uniform(0, 10) if orbit == "geostationary" else rng.uniform(30, 100),
        "chaser.node_deg": rng.uniform(0, 360),
        "chaser.latitude_deg": rng.uniform(0, 360),
    }
    swept = max(hours * 3600 * np.sqrt(3.986e14 / axis_m**3), 30)  # A short flight drifts no faster.
    pairs = []
    for _ in range(count):
        start_m, end_m = side * rng.uniform(15e3, 60e3, 2)
        swings_m = rng.uniform(-1, 1, 4) * rng.uniform(swing / 10, swing) * min(abs(start_m), abs(end_m))
        state = [(start_m - end_m) / (1.5 * swept), start_m, *swings_m]
        target = {"target.state": list(map(float, state)), "target.drag_m2pkg": rng.uniform(0.009, 0.011)}
        pairs.append(Pair.flown("far-range", **changes | target | more))
    return pairs


def sunlit(times_ns, positions):
    sun = -unit(erfa.epv00(GPS_EPOCH_JD, times_ns / NS / erfa.DAYSEC)[0]["p"])
    return (np.vecdot(positions, sun) > 0) | (
        np.linalg.norm(np.cross(positions, sun), axis=1) > EARTH_RADIUS_M
    )


def camera_axes(rng, times_s, own, sight, pointing):
    """Rows: right, up and the boresight. It keeps to the horizon, the velocity or a target, or dithers."""
    normal = unit(np.cross(own[:, :3], own[:, 3:]))
    ahead = np.cross(normal, unit(own[:, :3]))
    boresight = sight if pointing == "target" else ahead * np.sign(ahead[0] @ sight[0])
    if pointing == "velocity":
        boresight = unit(own[:, 3:]) * np.sign(own[0, 3:] @ sight[0])
    if pointing == "dither":
        turns = 2 * np.pi * times_s[:, None] / rng.uniform(600, 6000)
        boresight = unit(boresight + 0.005 * (np.cos(turns) * normal + np.sin(turns) * unit(own[:, :3])))
    up = unit(np.cross(boresight, normal))
    return np.stack([np.cross(up, boresight), up, boresight], axis=1)


def false_spots(rng, times_s, axes):
    """Yields batches of image numbers, each with the position of a false spot in that image."""
    images = np.arange(len(times_s))
    scattered = np.repeat(images, rng.poisson(RANDOM_SPOTS, len(images)))
    yield scattered, rng.uniform(-HALF_FIELD, HALF_FIELD, (len(scattered), 2))
    for reach in np.resize([HALF_FIELD, 0.05], HOT_PIXELS):  # Half of them lie among the targets.
        yield images, np.tile(rng.uniform(-reach, reach, 2), (len(images), 1))
    for star in unit(rng.standard_normal((STARS_IN_THE_SKY, 3))):
        yield in_front(images, axes @ star)
    for middle_s in rng.uniform(0, times_s[-1], rng.poisson(STREAKS_AN_HOUR * times_s[-1] / 3600)):
        rate = unit(rng.standard_normal((1, 2))) * np.radians(rng.uniform(0.03, 1))
        yield images, rng.uniform(-HALF_FIELD, HALF_FIELD, 2) + (times_s - middle_s)[:, None] * rate


def in_front(images, vectors):
    seen = vectors[:, 2] > 0.5
    return images[seen], vectors[seen, :2] / vectors[seen, 2:]


def observe(rng, pairs, period_s=30, pointing="horizon", shown=3):
    """The first `shown` of the pairs' targets, among the clutter."""
    observer = pairs[0].observer
    times_ns = np.arange(observer.start_ns, observer.stop_ns + 1, period_s * NS)
    times_s, own = (times_ns - times_ns[0]) / NS, observer.states(times_ns)
    positions = [pair.target.states(times_ns)[:, :3] for pair in pairs]
    axes = camera_axes(rng, times_s, own, unit(positions[0] - own[:, :3]), pointing)
    batches = [(0, *batch) for batch in false_spots(rng, times_s, axes)]
    for number, position in enumerate(positions[:shown], 1):
        seen = np.flatnonzero(sunlit(times_ns, position) & (rng.random(len(position)) > MISSED))
        batches.append(
            (number, *in_front(seen, np.einsum("nij,nj->ni", axes, unit(position - own[:, :3]))[seen]))
        )
    columns = []
    for number, images, spots in batches:
        inside = np.abs(spots).max(axis=1, initial=0) < HALF_FIELD
        columns.append((np.full(inside.sum(), number), images[inside], spots[inside]))
    truth, images, spots = map(np.concatenate, zip(*columns, strict=True))
    directions = unit(np.einsum("nij,ni->nj", axes[images], np.column_stack([spots, np.ones(len(spots))])))
    directions = unit(directions + NOISE_RAD * rng.standard_normal(directions.shape))
    order = np.lexsort([rng.random(len(images)), images])
    return Sky(pairs, times_ns[images[order]], directions[order], truth[order])


def range_errors(sky, numbers):
    """For each target found, its last range's error as a share: as assigned, and with true labels."""
    for number, true in enumerate(sky.matches(numbers), 1):
        if true:
            solutions = (
                sky.pairs[true - 1].solve(sky.bearings(c)) for c in (numbers == number, sky.truth == true)
            )
            yield [each.sigmas_off[-1] * each.range_sigmas[-1] / each.true_ranges[-1] for each in solutions]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in ("--runs", 20), ("--first", 1), ("--hours", 12):
        parser.add_argument(name, type=int, default=default)
    parser.add_argument("--orbit", choices=ORBITS, default="low")
    parser.add_argument(
        "--swing", type=float, default=0.05, help="the most, in radians; less is more crowded"
    )
    parser.add_argument("--pointing", choices=[*POINTINGS, "velocity"], help="by default, drawn for each run")
    parser.add_argument("--ranges", action="store_true", help="solve for each orbit too, which is slow")
    parser.add_argument("--empty", action="store_true", help="clutter alone")
    options = parser.parse_args()
    scores, errors, wanted = [], [], 0 if options.empty else 3
    for seed in range(options.first, options.first + options.runs):
        rng = np.random.default_rng(seed)
        pairs = dispersed_pairs(rng, options.hours, options.orbit, max(wanted, 1), options.swing)
        period_s, pointing = int(rng.choice([10, 30, 60])), options.pointing or rng.choice(POINTINGS)
        sky, start = observe(rng, pairs, period_s, pointing, wanted), time.process_time()
        numbers = sky.associate()
        scores.append((numbers.max(), *sky.score(numbers)))
        seconds = time.process_time() - start
        print(f"seed {seed}, {period_s} s, {pointing}:", *scores[-1], f"in {seconds:.1f} s", flush=True)
        errors += range_errors(sky, numbers) if options.ranges else []
    tracks, found, right, assigned, own = np.array(scores).T
    print(f"{np.sum(found == wanted)} of {len(found)} runs found all; {np.sum(tracks - found)} false targets")
    if assigned.any() and own.any():
        print(f"{right.sum() / assigned.sum():.3%} right; {right.sum() / own.sum():.2%} assigned")
    if errors:
        mine, perfect = np.sqrt(np.mean(np.square(errors), axis=0))
        print(f"last range, rms: {mine:.3%}, and {perfect:.3%} with true labels: {mine / perfect:.3f} times")


if __name__ == "__main__":
    main()
