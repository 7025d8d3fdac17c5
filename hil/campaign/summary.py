"""The summary that `hil run` would give, of a flight that is kept in memory and writes no files."""

from typing import Any

from gse.recording.facts import with_true_delta_v
from gse.report.digest import Digest, LeastRange
from hil.flight.in_memory import FlightLog, fly_in_memory
from hil.scenario.parameters import parameter_value
from hil.scenario.schema import Scenario


def fly_and_summarise(scenario: Scenario) -> tuple[FlightLog, dict[str, Any]]:
    flown = fly_in_memory(scenario)
    digest = Digest(
        labels=flown.labels, vehicle=scenario.vehicle.packet_fields() if scenario.vehicle else None
    )
    digest.take(flown.received, flown.truths_at)
    least = LeastRange(flown.least_range_m, flown.least_range_time_s)
    summary = digest.summary(least, parameter_value(scenario, "keep_out_m"))
    return flown, with_true_delta_v(summary, flown.vehicle)
