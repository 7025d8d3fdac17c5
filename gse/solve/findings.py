"""What the smoother found wrong, in words, with the flag that fixes it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fsw import packets
from fsw.packets.parameters import ARCSECOND
from gse.astro.arrays import Times
from gse.astro.frames import rtn_axes
from gse.astro.time import NS, format_utc
from gse.formats.burns import Burn
from gse.recording.reader import Recording
from gse.recording.solution import DISAGREEMENT
from gse.solve.smoother.blunders import Blunder
from gse.solve.smoother.diagnosis import Cause, Finding
from gse.solve.smoother.fit import LinearModel
from gse.solve.smoother.posterior import Posterior
from gse.solve.smoother.smooth import Smoothed

_NOISE_TOLERANCE = 1.2
_SLOWEST_CLOCK_S = 5.0  # An offset beyond this is more likely a time scale's.
_LONGEST_CYCLE_NS = 60 * NS


def diagnoses(smoothed: Smoothed) -> list[dict[str, Any]]:
    """One for each cause: its name, a sentence, and the flag to use, if there is one."""
    posterior, burns = smoothed.posterior, target_burns(smoothed.posterior)
    strongest: dict[Cause, Finding] = {}
    for finding in sorted(smoothed.findings, key=lambda finding: -finding.gain):
        strongest.setdefault(finding.alternative.cause, finding)
    found = [
        (cause.value, f"{text} (odds of {_odds(finding.gain)})", flag)
        for cause, finding in strongest.items()
        for text, flag in _explain(cause, posterior, burns)
    ]
    found = [*_blunder(smoothed.blunder), *found, *_noise(smoothed)]
    found += [
        ("observer-burn", f"the observer's orbit shows {_burn(burn)} that is not listed", "--burns FILE")
        for burn in posterior.problem.observer.unlisted
    ]
    return [{"cause": cause, "text": text, "flag": flag} for cause, text, flag in found]


def disagreements(smoothed: Smoothed, recording: Recording, times_ns: Times) -> list[dict[str, Any]]:
    """A diagnosis, if the intervals of filter and smoother are apart at the filter's last fresh estimate."""
    intervals = np.concatenate([received[packets.RANGE_INTERVAL] for received in recording.last_run()])
    until_ns = smoothed.posterior.problem.knots.sightings.times_ns[-1] + _LONGEST_CYCLE_NS
    intervals = intervals[np.isin(intervals["time_ns"], times_ns[times_ns <= until_ns])]
    if not len(intervals):
        return []
    time_ns, *filtered = intervals[["time_ns", "low_m", "high_m"]][-1].tolist()
    low_m, high_m = smoothed.interval(time_ns)
    if filtered[0] <= high_m and low_m <= filtered[1]:
        return []
    text = (
        f"the flight filter's range, {filtered[0]:,.1f} to {filtered[1]:,.1f} m, and the smoother's, "
        f"{low_m:,.1f} to {high_m:,.1f} m, disagree: at least one of them is wrong"
    )
    return [{"cause": DISAGREEMENT, "text": text, "flag": None}]


def target_burns(posterior: Posterior) -> list[Burn]:
    """Each is the jump of the solution at its knot. The jump in position tells how long before."""
    problem, burns = posterior.problem, []
    jumps, knots_s = -LinearModel(problem, posterior.profile.best).defects, problem.knots.times_s
    for knot in sorted(problem.assumptions.target_burns):
        shift, delta_v = jumps[knot - 1, :3], jumps[knot - 1, 3:6]
        time_s = float(np.clip(knots_s[knot] - shift @ delta_v / (delta_v @ delta_v), 0, knots_s[-1]))
        local = rtn_axes(problem.observer.at(np.array([time_s])))[0] @ delta_v
        burns.append(Burn(problem.observer.start_ns + round(time_s * NS), tuple(local.tolist()), "RTN"))
    return burns


def _explain(cause: Cause, posterior: Posterior, burns: list[Burn]) -> Iterator[tuple[str, str | None]]:
    (*biases, late_s), (*bias_sigmas, sigma_s) = posterior.camera, posterior.camera_sigmas
    if cause is Cause.CLOCK:
        text = (
            f"the bearings' times are {abs(late_s):.2f} ± {sigma_s:.2f} s {'late' if late_s > 0 else 'early'}"
        )
        if abs(late_s) > _SLOWEST_CLOCK_S:
            yield f"{text}, as if in another time scale", "--bearings-time-scale SCALE"
        else:
            yield f"{text}: a clock offset", f"--clock-sigma-s {_round_up(max(abs(late_s), 1))}"
    elif cause is Cause.BIAS:
        azimuth, elevation = (
            f"{bias / ARCSECOND:+.0f} ± {sigma / ARCSECOND:.0f}″"
            for bias, sigma in zip(biases, bias_sigmas, strict=True)
        )
        size = min(_round_up(math.hypot(*biases, bias_sigmas[1]) / ARCSECOND), 2000)
        yield (
            f"the camera is biased by {azimuth} across the orbit's plane and {elevation} in it",
            f"--bias-arcsec {size}",
        )
    elif cause is Cause.ABERRATION and posterior.problem.assumptions.astrometric:
        yield "the bearings carry the aberration of the stars", "--directions astrometric"
    elif cause is Cause.ABERRATION:
        yield "the bearings carry no aberration", "--directions geometric"
    elif cause is Cause.TARGET_BURN:
        yield from ((f"the target made {_burn(burn)}", None) for burn in burns)
    else:
        yield "the target moves more freely than gravity, drag and sunlight explain", None


def _blunder(blunder: Blunder | None) -> Iterator[tuple[str, str, str | None]]:
    if blunder is None:
        return
    odds, hours = f"(odds of {_odds(blunder.gain)})", abs(blunder.late_h)
    if not hours:
        yield (
            "reversed",
            f"the directions are reversed: they point from the target to the observer {odds}",
            None,
        )
        return
    span = "an hour" if hours == 1 else f"{hours:g} hours"
    zone = f"{'+' if blunder.late_h > 0 else '-'}{int(hours):02}:{round(60 * (hours % 1)):02}"
    text = f"the bearings' times are {span} off, as if in the time zone {zone} {odds}"
    yield "time-zone", f"{text}; write the zone after each time", None


def _noise(smoothed: Smoothed) -> Iterator[tuple[str, str, str | None]]:
    sigmas = smoothed.posterior.problem.knots.sightings.sigmas_rad / ARCSECOND
    factor, stated = smoothed.residuals.noise_factor, float(np.median(sigmas))
    is_uniform = np.ptp(sigmas) == 0
    # A bearing's own sigma also holds errors that change slowly, such as a lens's, and those add no scatter.
    if factor >= _NOISE_TOLERANCE or (is_uniform and factor <= 1 / _NOISE_TOLERANCE):
        flag = f"--noise-arcsec {max(float(f'{factor * stated:.2g}'), 0.01):g}" if is_uniform else None
        yield "noise", f"the bearings scatter by {factor * stated:.3g}″, not {stated:.3g}″", flag


def _burn(burn: Burn) -> str:
    radial, along, cross = burn.delta_v
    middle = format_utc(np.array([burn.time_ns + round(burn.duration_s * NS / 2)]))[0][:19]
    parts = f"{radial:+.3f} radial, {along:+.3f} along, {cross:+.3f} across"
    return f"a burn of {math.hypot(*burn.delta_v):.3f} m/s ({parts}) at about {middle}Z"


def _odds(gain: float) -> str:
    return f"{math.exp(gain / 2):,.0f} to 1" if gain < 2 * math.log(1e6) else "over a million to 1"


def _round_up(value: float) -> int:
    """To 1, 2 or 5 times a power of ten."""
    return min(size for power in range(9) for step in (1, 2, 5) if (size := int(step * 10**power)) >= value)
