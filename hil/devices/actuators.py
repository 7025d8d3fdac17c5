"""Wheels and thrusters (Okasha and Newman, Eq. 8 and 9)."""

import numpy as np

from gse.astro.arrays import Floats
from hil.devices.errors import distortion
from hil.scenario import schema


class Actuator:
    def __init__(self, settings: schema.Actuator, random: np.random.Generator) -> None:
        self._distortion = distortion(settings.scale_error, settings.misalignment_arcsec, random)
        self._bias = settings.bias * random.standard_normal(3)
        self._noise, self._random = settings.noise, random

    def deliver(self, command: Floats) -> Floats:
        """An actuator that is told nothing does nothing."""
        if not command.any():
            return command
        return command @ self._distortion + self._bias + self._noise * self._random.standard_normal(3)
