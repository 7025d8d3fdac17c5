"""Basilisk's atmosphere, and its drag on each spacecraft."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import cache
from typing import Any

import brahe
from Basilisk.architecture import messaging
from Basilisk.simulation import dragDynamicEffector, exponentialAtmosphere, msisAtmosphere, zeroWindModel

from gse.astro.field import RADIUS
from gse.astro.time import utc_mjd

_MJD_ZERO = datetime(1858, 11, 17)
_AP_INPUTS = 21  # The daily index, then twenty of three hours each. The module reads the first alone.


@cache
def _space_weather() -> Any:
    """Basilisk would download its own table."""
    return brahe.FileSpaceWeatherProvider.from_default_file()


class Atmosphere:
    """NRLMSISE-00, turning with the Earth, for the model `full`; an exponential one at rest for `j2`.

    `modules` are to be updated in their order, after the spacecraft.
    """

    def __init__(self, model: str, start_ns: int, earth: Any) -> None:
        self._start_ns, self._indices, self._wind = start_ns, [], None
        if model == "full":
            self._indices = [messaging.SwDataMsg() for _ in range(_AP_INPUTS + 2)]
            self._density, self._wind = self._nrlmsise(), zeroWindModel.ZeroWindModel()
        else:
            self._density = exponentialAtmosphere.ExponentialAtmosphere()
            self._density.planetRadius, self._density.envMinReach = RADIUS + 350e3, -RADIUS
            self._density.baseDensity, self._density.scaleHeight = 9.518e-12, 53.3e3
        self.modules = [module for module in (self._density, self._wind) if module]
        for module in self.modules:
            module.planetPosInMsg.subscribeTo(earth)
        self.read_space_weather(0)

    def _nrlmsise(self) -> Any:
        utc = _MJD_ZERO + timedelta(days=utc_mjd(self._start_ns))
        epoch = messaging.EpochMsgPayload()
        epoch.year, epoch.month, epoch.day, epoch.hours, epoch.minutes, epoch.seconds = utc.timetuple()[:6]
        self._epoch = messaging.EpochMsg().write(epoch)
        module = msisAtmosphere.MsisAtmosphere()
        module.epochInMsg.subscribeTo(self._epoch)
        for index, message in enumerate(self._indices):
            module.swDataInMsgs[index].subscribeTo(message)
        return module

    def read_space_weather(self, time_ns: int) -> None:
        """The model takes the 81-day mean of the observed flux, and that of the day before."""
        if not self._indices:
            return
        table, mjd = _space_weather(), utc_mjd(self._start_ns + time_ns)
        fluxes = table.get_f107_obs_avg81(mjd), table.get_f107_observed(mjd - 1)
        for message, value in zip(
            self._indices, (*[table.get_ap_daily(mjd)] * _AP_INPUTS, *fluxes), strict=True
        ):
            payload = messaging.SwDataMsgPayload()
            payload.dataValue = value
            message.write(payload)

    def drag(self, spacecraft: Any, area_m2: float, pressure_centre_m: Sequence[float]) -> None:
        """`area_m2` includes the drag coefficient."""
        effector = dragDynamicEffector.DragDynamicEffector()
        effector.coreParams.projectedArea, effector.coreParams.dragCoeff = area_m2, 1.0
        effector.coreParams.comOffset = list(pressure_centre_m)
        for module, reader in (self._density, effector.atmoDensInMsg), (self._wind, effector.windVelInMsg):
            if module:
                module.addSpacecraftToModel(spacecraft.scStateOutMsg)
                reader.subscribeTo(module.envOutMsgs[len(module.envOutMsgs) - 1])
        spacecraft.addDynamicEffector(effector)
        self.modules.append(effector)
