"""Restarts at random cycles of a flight, each beside the core that flew on without one."""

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
        (p.lost_bank, not p.decide_alike, not p.steer_alike, p.sigmas_apart, p.delta_v_apart_mps)
        for p in pairs
    ]


def restarts(bench):
    """A restart is exact unless its checkpoint had no room for a Gaussian-sum bank."""
    for name, runs in zip(SCENARIOS, bench.each(compared, SCENARIOS), strict=True):
        lost_bank, unlike, steers_otherwise, sigmas, delta_v = runs.T
        exact = lost_bank == 0
        yield rows.requirement(f"{name}: a mode or a burn changes", steers_otherwise.sum(), most=0)
        yield rows.requirement(f"{name}: most change of the Δv (m/s)", delta_v.max(), most=ROUNDING)
        yield rows.figure(f"{name}: restarts with every bank", exact.sum())
        yield rows.requirement(f"{name}, of those: another event changes", unlike[exact].sum(), most=0)
        yield rows.requirement(f"{name}, of those: most shift (σ)", sigmas[exact].max(), most=ROUNDING)
        yield rows.figure(f"{name}, the others: another event changes", unlike[~exact].sum())
        yield rows.figure(f"{name}, the others: most shift (σ)", sigmas[~exact].max(initial=0))
