"""Restarts at random cycles of a flight, each beside the core that flew on without one."""

import numpy as np

from hil.flight.in_memory import MemoryRecorder, fly_in_memory
from hil.scenario.load import load_scenario
from tests.acceptance import rows
from tests.restarts import twins

RESTARTS = 200
COMPARED_CYCLES = 300
ROUNDING = 1e-6
SCENARIOS = "rendezvous", "swarm"


def compared(name):
    recorder = MemoryRecorder()
    fly_in_memory(load_scenario(name), recorder=recorder)
    pairs = twins(recorder.uplink, RESTARTS, COMPARED_CYCLES)
    return [
        (p.had_bank, not p.decide_alike, not p.steer_alike, p.sigmas_apart, p.delta_v_apart_mps)
        for p in pairs
    ]


def restarts(bench):
    """A Gaussian-sum bank is not saved, so only the restarts without one can be exact."""
    for name, runs in zip(SCENARIOS, bench.each(compared, SCENARIOS), strict=True):
        had_bank, unlike, steers_otherwise, sigmas, delta_v = runs.T
        exact, banked = had_bank == 0, had_bank == 1
        yield rows.requirement(
            f"{name}: restarts that change a mode or a burn", steers_otherwise.sum(), most=0
        )
        yield rows.requirement(f"{name}: most change of the Δv (m/s)", delta_v.max(), most=ROUNDING)
        yield rows.figure(f"{name}: restarts with no bank", exact.sum())
        yield rows.requirement(f"{name}, no bank: any other change", unlike[exact].sum(), most=0)
        yield rows.requirement(f"{name}, no bank: most shift (σ)", sigmas[exact].max(), most=ROUNDING)
        yield rows.figure(f"{name}, with a bank: another event changes", unlike[banked].sum())
        yield rows.figure(f"{name}, with a bank: median shift (σ)", np.median(sigmas[banked]))
        yield rows.figure(f"{name}, with a bank: most shift (σ)", sigmas[banked].max())
