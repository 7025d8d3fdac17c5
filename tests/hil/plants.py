"""Plants as users might write them, sound and not."""

from dataclasses import replace

import numpy as np

from gse.astro.field import MU
from hil.api import PlantState


class Kepler:
    """Two orbits by velocity Verlet, and a body that never turns. It keeps the inputs of its last flight."""

    def __init__(self, start):
        self.state, Kepler.start, Kepler.inputs = start.state, start, []

    def advance(self, inputs):
        Kepler.inputs.append(inputs)
        pairs = (self.state.chaser, inputs.chaser_push_mps2), (self.state.target, inputs.target_push_mps2)
        chaser, target = (coasted(*pair, inputs.span_s) for pair in pairs)
        self.state = replace(self.state, chaser=chaser, target=target, delta_v_mps=len(Kepler.inputs))
        return self.spoilt(self.state)

    def spoilt(self, state):
        return state


def coasted(state, push, span_s):
    def pull(position):
        return -MU * position / np.linalg.norm(position) ** 3 + push

    halfway = state[3:] + span_s / 2 * pull(state[:3])
    position = state[:3] + span_s * halfway
    return np.append(position, halfway + span_s / 2 * pull(position))


def spoiling(spoil):
    return type("Spoilt", (Kepler,), {"spoilt": staticmethod(spoil)})


Silent = spoiling(lambda state: None)
Kilometres = spoiling(lambda state: replace(state, target=state.target / 1000))
Frozen = spoiling(lambda state: Kepler.start.state)
NotFinite = spoiling(lambda state: replace(state, chaser=state.chaser * np.nan))
Rodrigues = spoiling(lambda state: replace(state, attitude=[0, 0, 0]))
NotUnit = spoiling(lambda state: replace(state, attitude=[0, 0, 1, 1]))
NoTank = spoiling(lambda state: PlantState(state.chaser, state.target, state.attitude, [0, 0, 0]))
Raising = spoiling(lambda state: 1 / 0)
