"""How often each sensor samples, given that the bench goes by whole cycles."""

from collections.abc import Iterator
from dataclasses import dataclass

from fsw.errors import InputError
from gse.astro.time import NS
from hil.scenario.parameters import parameter_value
from hil.scenario.schema import Scenario

MOST_SAMPLES = 100  # Of the gyro in one cycle.
_SENSORS = ("gyro", "star_tracker", "gnss", "camera", "lidar", "pose", "tachometers")
_ONCE_A_MAJOR_CYCLE = ("gnss", "camera")
_REFUSED_SHARE, _NOTED_SHARE = 0.25, 0.01  # By which the period that is flown may differ.


@dataclass(frozen=True)
class Sampling:
    """So many samples in every so many cycles. One of the two numbers is 1."""

    samples: int
    every: int


def sampling(scenario: Scenario, sensor: str) -> Sampling:
    period_s, cycle_ns = getattr(scenario, sensor).period_s, round(_cycle_s(scenario) * NS)
    if not period_s:
        usual = parameter_value(scenario, "major_cycles") if sensor in _ONCE_A_MAJOR_CYCLE else 1
        return Sampling(1, int(usual))
    if sensor == "gyro" and period_s * NS < cycle_ns:
        return Sampling(min(round(cycle_ns / (period_s * NS)), MOST_SAMPLES), 1)
    return Sampling(1, max(round(period_s * NS / cycle_ns), 1))


def check_periods(scenario: Scenario) -> None:
    for complaint in _rounded(scenario, _REFUSED_SHARE):
        raise InputError(f"{complaint}; change it, or minor_period_s")


def period_notes(scenario: Scenario) -> list[str]:
    """On the periods that are flown a little longer or shorter than they are given."""
    return list(_rounded(scenario, _NOTED_SHARE))


def _cycle_s(scenario: Scenario) -> float:
    return parameter_value(scenario, "minor_period_s")


def _rounded(scenario: Scenario, share: float) -> Iterator[str]:
    for sensor in _SENSORS:
        settings, flown, cycle_s = getattr(scenario, sensor), sampling(scenario, sensor), _cycle_s(scenario)
        flown_s = cycle_s * flown.every / flown.samples
        if settings.enabled and settings.period_s and abs(flown_s / settings.period_s - 1) > share:
            yield (
                f"{sensor}.period_s is {settings.period_s:g}, "
                f"and the nearest that cycles of {cycle_s:g} s allow is {flown_s:g}"
            )
