"""A run's summary in a few lines, for the terminal and the page."""

import math
from collections.abc import Sequence
from typing import Any

from fsw.packets import Outcome, Step
from gse.recording.solution import DISAGREEMENT
from gse.report.expectations import misses, verdict_text

_MOST_ABORTS = 3
_NEAREST_M = 1.5  # The core's interval ends at about 1 m where it has no lower limit.


def length(metres: float) -> str:
    if abs(metres) >= 10_000:
        return f"{metres / 1000:,.2f} km"
    return f"{metres:,.1f} m" if abs(metres) >= 10 else f"{metres:.3f} m"


def mass(kilograms: float) -> str:
    return f"{kilograms:,.3f} kg" if kilograms >= 1 else f"{1000 * kilograms:.1f} g"


def valves_text(closed: list[int]) -> str:
    return f"valve{'s' * (len(closed) > 1)} {', '.join(map(str, closed))} closed"


def duration(seconds: float) -> str:
    return f"{seconds / 3600:.2f} h" if seconds >= 7200 else f"{seconds:.0f} s"


def moment(seconds: float) -> str:
    """A time in a run, as the table of events gives it."""
    return f"{seconds:,.0f} s"


def quantity(value: float, unit: str, digits: int = 3) -> str:
    """To so many significant digits, or to the last whole one."""
    if unit == "rad" and abs(value) < 0.1:
        value, unit = 1000 * value, "mrad"
    is_large = math.isfinite(value) and abs(value) >= 10 ** (digits - 1)
    return f"{value:{',.0f' if is_large else f'.{digits}g'}} {unit}".rstrip()


def listed(items: Sequence[object], last: str) -> str:
    """As "1, 2 and 3"."""
    *others, final = map(str, items)
    return f"{', '.join(others)} {last} {final}" if others else final


def range_text(figures: dict[str, Any]) -> str:
    range_m, sigma_m = figures["range_m"], figures["range_sigma_m"]
    return f"{length(range_m)} ± {length(sigma_m)} (1σ, {sigma_m / range_m:.2%})"


def _interval(figures: dict[str, Any]) -> str:
    low_m, high = figures["range_low_m"], length(figures["range_high_m"])
    if low_m <= _NEAREST_M and figures["range_sigma_m"] > _NEAREST_M:
        return f"up to {high} (99.7 %): the bearings set no lower limit"
    return f"{length(low_m)} to {high} (99.7 %)"


def alarm_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """What must not be overlooked."""
    rows = [("MISSED", verdict_text(verdict)) for verdict in misses(summary)]
    if summary.get("unfinished"):
        rows.append(("UNFINISHED", "this run was stopped before its end"))
    if summary["keep_out_entered"]:
        radius = length(summary["keep_out_m"])
        rows.insert(
            0, ("KEEP-OUT", f"SPHERE ENTERED: {_least_range(summary)}, inside its radius of {radius}")
        )
    return rows


def diagnosis_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """What the smoother found wrong with the input."""
    found = summary.get("diagnoses", [])
    rows = [("DIAGNOSIS", each["text"] + (f"; use {each['flag']}" if each["flag"] else "")) for each in found]
    if any(each["cause"] not in ("noise", "observer-burn", DISAGREEMENT) for each in found):
        rows.append(
            ("", "target.oem and the smoothed range allow for that; the flight filter's range does not")
        )
    return rows


def _solution_rows(solution: dict[str, Any]) -> list[tuple[str, str]]:
    range_m = solution["range_m"]
    clock, bias = solution["range_per_tenth_second_m"], solution["range_per_10_arcsec_m"]
    fit = f"{solution['residual_rms_arcsec']:.1f}″ rms over {solution['bearings_used']:,} bearings"
    return [
        ("smoothed", f"{range_text(solution)} at the last bearing"),
        *([("", _interval(solution))] if "range_high_m" in solution else []),
        (
            "sensitivity",
            f"0.1 s of clock would move that by {length(clock)} ({clock / range_m:.2%}), "
            f"and 10″ of bias by {length(bias)} ({bias / range_m:.2%})",
        ),
        ("residuals", f"{fit}, and {solution['bearings_rejected']:,} left out"),
        ("forces", solution["forces"]),
    ]


def _least_range(summary: dict[str, Any]) -> str:
    if summary["least_range_m"] is None:
        return "unknown: there is no truth, and no estimate that bounds it"
    text = f"{length(summary['least_range_m'])} at {duration(summary['least_range_time_s'])}"
    return f"{text}, as estimated" if summary["least_range_source"] == "estimate" else text


def summary_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    rows = _solution_rows(summary["solution"]) if "solution" in summary else []
    rows.append(("run", f"{summary['cycles']:,} cycles over {duration(summary['duration_s'])}"))
    rows += _track_rows(summary["tracks"]) if "tracks" in summary else []
    rows += _estimate_rows(summary["estimate"])
    rows += _target_rows(summary["target"]) if "target" in summary else []
    rows.append(("least range", _least_range(summary)))
    rejected = [
        f"{count:,} {sensor} {outcome}"
        for sensor, outcomes in summary["rejected"].items()
        for outcome, count in outcomes.items()
        if outcome != Outcome.STANDBY.label  # Those were not needed, and nothing was wrong with them.
    ]
    link = summary["link"]
    rows += [
        ("fused", ", ".join(f"{count:,} {sensor}" for sensor, count in summary["fused"].items()) or "none"),
        ("rejected", ", ".join(rejected) or "none"),
        (
            "link",
            f"{link['bad_frames']:,} bad frames and {link['sequence_gaps']:,} gaps up, "
            f"{link['damaged_downlink_frames']:,} bad frames down, "
            f"{link['commands_refused']} commands refused",
        ),
    ]
    if control := summary.get("control"):
        tracking = control["tracking_rms_m"]
        text = f"mode {control['mode']}, Δv {control['delta_v_mps']:.2f} m/s"
        text += f", pointing error {control['pointing_error_deg']:.3f}°"
        rows.append(
            ("control", text + (f", tracking {length(tracking)} rms" if tracking is not None else ""))
        )
    for abort in summary.get("aborts", [])[:_MOST_ABORTS]:
        rows.append(("abort", f"{abort['rule']} at {moment(abort['time_s'])}; suspect {abort['suspect']}"))
    rows += _mission_rows(summary["mission"]) if "mission" in summary else []
    rows += _vehicle_rows(summary["vehicle"]) if "vehicle" in summary else []
    if timing := summary.get("timing"):
        for name in ("cycle_time", "wake_up_jitter", "latency"):
            spans = timing[f"{name}_us"]
            text = "median {median:,.0f} µs, 99th percentile {p99:,.0f} µs, worst {worst:,.0f} µs"
            rows.append((name.replace("wake_up", "wake-up").replace("_", " "), text.format(**spans)))
        rows.append(("overruns", f"{timing['overruns']}, with {timing['dropped_bytes']} bytes dropped"))
    if verdicts := summary.get("expectations"):
        rows.append(("expectations", f"{len(verdicts) - len(misses(summary))} of {len(verdicts)} met"))
    return rows


def _target_rows(target: dict[str, Any]) -> list[tuple[str, str]]:
    unknown, rate, axis = target["unknown_spin_axes"], "unknown", "unknown"
    if target["rate_degps"] is not None:
        rate = "{rate_degps:.3f} ± {rate_sigma_degps:.3f} °/s".format_map(target)
        rate += f" at {duration(target['time_s'])}"
    if unknown:
        rate += f"; the spin about the model's {listed(unknown, 'and')} is unknown, by its symmetry"
    if target["axis_sigma_deg"] is not None:
        axis = (
            "right ascension {axis_right_ascension_deg:.1f}°, declination {axis_declination_deg:.1f}°, "
            "± {axis_sigma_deg:.2f}°"
        ).format_map(target)
    places = zip(target["centre_in_model_m"], target["centre_in_model_sigmas_m"], strict=True)
    centre = ", ".join(f"{place:.3f} ± {sigma:.3f}" for place, sigma in places)
    return [("target's rate", rate), ("spin axis", axis), ("centre of mass", f"{centre} m in the model")]


def _mission_rows(mission: dict[str, Any]) -> list[tuple[str, str]]:
    when = f" at {duration(mission['completed_s'])}" if mission["completed"] else ", not completed"
    rows = [("mission", mission["stage"].replace("-", " ") + when)]
    for step in mission["steps"]:
        parts = [f"{step['do']} from {duration(step['start_s'])} to {duration(step['end_s'])}"]
        if step["arrival_s"] is not None:
            parts.append(f"arrived at {duration(step['arrival_s'])}")
        if step["do"] == Step.INSPECT.label:
            parts.append(f"radius {length(step['radius_m'])}")
        rows.append((f"step {step['number']}", ", ".join([*parts, f"Δv {step['delta_v_mps']:.3f} m/s"])))
    return rows


def _vehicle_rows(vehicle: dict[str, Any]) -> list[tuple[str, str]]:
    used, left = mass(vehicle["propellant_used_kg"]), mass(vehicle["propellant_left_kg"])
    parts = [f"{used} of propellant used and {left} left", f"{vehicle['pulses']:,} pulses"]
    if (percent := vehicle["peak_wheel_momentum_percent"]) is not None:
        parts.append(f"wheels up to {percent:.0f} %")
    parts.append(f"thrust scale {vehicle['thrust_scale']:.3f}")
    parts.append(f"thrust limited to {vehicle['max_thrust_mps2']:.2g} m/s²")
    if vehicle["closed_valves"]:
        parts.append(valves_text(vehicle["closed_valve_numbers"]))
    rows = [("vehicle", ", ".join(parts))]
    if vehicle["undelivered_mps"] or vehicle["undelivered_nms"]:
        text = "{undelivered_mps:.3g} m/s of Δv, {undelivered_nms:.3g} N m s of angular impulse"
        rows.append(("undelivered", text.format_map(vehicle)))
    return rows


def _track_rows(tracks: dict[str, Any]) -> list[tuple[str, str]]:
    text = "{images:,} images, {confirmed} tracks confirmed, {followed} left at the end".format_map(tracks)
    rows = [("spots", text)]
    if tracks.get("right_percent") is not None:
        shares = "{assigned_percent:.1f} % of the targets' spots, {right_percent:.2f} % rightly".format_map(
            tracks
        )
        rows.append(("assigned", shares))
    for each in tracks["each"]:
        if each["followed"]:
            text = f"{length(each['range_m'])} ± {length(each['range_sigma_m'])}, {each['health']}"
            if "range_error_m" in each:
                text += f"; target {each['target']}, {each['range_error_sigmas']:.1f}σ off"
            rows.append((f"track {each['track']}" + " (chosen)" * each["chosen"], text))
    return rows


def _estimate_rows(estimate: dict[str, Any] | None) -> list[tuple[str, str]]:
    if estimate is None:
        return [("range", "no estimate: the filter never started")]
    rows = [("range", f"{range_text(estimate)}, filter {estimate['filter']}")]
    if "range_high_m" in estimate:
        rows.append(("interval", _interval(estimate)))
    if abs(estimate.get("clock_offset_s", 0)) >= 1e-3:
        rows.append(("clock", f"the bearings' tags are {estimate['clock_offset_s']:+.3f} s from the orbit's"))
    if "range_error_m" in estimate:
        error = estimate["range_error_m"]
        sigmas = estimate["range_error_sigmas"]
        rows += [
            ("range error", f"{length(error)} ({estimate['range_error_percent']:+.2f} %, {sigmas:.1f}σ)"),
            (
                "consistency",
                f"mean NEES {estimate['mean_nees']:.1f} (ideal 6), "
                f"range error at worst {estimate['worst_range_error_sigmas']:.1f}σ",
            ),
        ]
    return rows
