"""When each fault acts."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from gse.astro.time import NS
from hil.scenario.schema import BoardFault, Fault, Scenario
from hil.scenario.seeds import generator


@dataclass(frozen=True)
class Scheduled:
    """A fault acts in the cycles from `first` up to, but not in, `end`."""

    fault: Fault
    first: int
    end: int
    random: np.random.Generator


def schedule(scenario: Scenario, period_ns: int, cycles: int) -> list[Scheduled]:
    scheduled = []
    for index, fault in enumerate(scenario.faults):
        first = -(-round(fault.start_s * NS) // period_ns)
        if fault.duration_s is not None:
            end = first + max(round(fault.duration_s * NS / period_ns), 1)
        else:
            end = first + 1 if fault.kind in get_args(BoardFault) else cycles
        scheduled.append(Scheduled(fault, first, end, generator(scenario.seed, f"fault {index}")))
    return scheduled
