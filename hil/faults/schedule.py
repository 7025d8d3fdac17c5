"""When each fault acts."""

from dataclasses import dataclass
from functools import cached_property
from typing import get_args

import numpy as np

from gse.astro.arrays import Floats
from gse.astro.time import NS
from hil.scenario.schema import BoardFault, Fault, Scenario
from hil.scenario.seeds import generator

NEVER = 2**62


def cycle_at(time_s: float, period_ns: int) -> int:
    """The first that is not before this time."""
    return -(-round(time_s * NS) // period_ns)


@dataclass
class Scheduled:
    """A fault acts in the cycles from `first` up to, but not in, `end`. Both are NEVER until it is armed."""

    fault: Fault
    random: np.random.Generator
    downlink_random: np.random.Generator
    first: int = NEVER
    end: int = NEVER

    def arm(self, cycle: int, period_ns: int) -> None:
        self.first = cycle + cycle_at(self.fault.start_s, period_ns)
        if self.fault.duration_s is not None:
            self.end = self.first + max(round(self.fault.duration_s * NS / period_ns), 1)
        elif self.fault.kind in (*get_args(BoardFault), "command"):
            self.end = self.first + 1

    @cached_property
    def any_direction(self) -> Floats:
        drawn = self.random.standard_normal(3)
        return np.asarray(drawn / np.linalg.norm(drawn))

    def acts_in(self, cycle: int) -> bool:
        return self.first <= cycle < self.end


class Schedule:
    def __init__(self, scenario: Scenario, period_ns: int) -> None:
        self._period_ns, seed = period_ns, scenario.seed
        self.faults = [
            Scheduled(fault, generator(seed, f"fault {index}"), generator(seed, f"fault {index} down"))
            for index, fault in enumerate(scenario.faults)
        ]
        self.arming_range_m = 0.0  # The next fault is armed below this.
        self.arm(0, np.inf)

    def arm(self, cycle: int, range_m: float) -> None:
        """Start the count of each fault that waits for no less than this range."""
        self.arming_range_m = 0.0
        for scheduled in self.faults:
            if scheduled.first != NEVER or scheduled.fault.step:
                continue
            within_m = scheduled.fault.within_m
            if within_m is None or range_m < within_m:
                scheduled.arm(cycle, self._period_ns)
            else:
                self.arming_range_m = max(self.arming_range_m, within_m)

    def arm_step(self, cycle: int, step: int) -> None:
        """Start the count of each fault that waits for this step of the mission."""
        for scheduled in self.faults:
            if scheduled.fault.step == step:
                scheduled.arm(cycle, self._period_ns)

    def next_change(self, cycle: int) -> int:
        """The first cycle after this one in which an armed fault begins or ends."""
        return min((edge for f in self.faults for edge in (f.first, f.end) if edge > cycle), default=NEVER)

    def starts_s(self, cycle: int) -> list[float | None]:
        """When each fault began, or None if it has not by this cycle."""
        return [f.first * self._period_ns / NS if f.first <= cycle else None for f in self.faults]
