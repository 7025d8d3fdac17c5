from collections.abc import Sequence

import numpy as np

from hil.scenario import schema

class Actuator:
    def __init__(self, settings: schema.Actuator, random: np.random.Generator) -> None: ...
    def weaken(self, shares: Sequence[float]) -> None: ...
