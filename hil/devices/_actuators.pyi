import numpy as np

from hil.scenario import schema

class Actuator:
    def __init__(self, settings: schema.Actuator, random: np.random.Generator) -> None: ...
    def suffer(self, faults: list[schema.Fault]) -> None: ...
