"""The Earth, the Sun and the Moon as Basilisk's gravity bodies, with no file of Basilisk's.

Basilisk would download its field and its ephemerides. It is given EGM2008's coefficients, and ERFA's places.
"""

import math
from typing import Any

import brahe
import erfa
import numpy as np
from Basilisk.architecture import messaging
from Basilisk.simulation import gravityEffector, sphericalHarmonicsGravityModel

from gse.astro import field, orientation
from gse.astro.frames import board_from_gcrf
from gse.astro.time import NS
from hil.scenario.schema import Truth

_TT_AT_GPS_EPOCH_JD = 2_444_244.5 + 51.184 / erfa.DAYSEC
_THIRD_BODIES = {"sun": brahe.GM_SUN, "moon": brahe.GM_MOON}


def _harmonics(truth: Truth) -> Any:
    degree, order = (truth.gravity_degree,) * 2 if truth.model == "full" else (2, 0)
    cosines, sines = np.zeros((2, degree + 1, degree + 1))
    cosines[0, 0] = 1
    for n in range(2, degree + 1):
        for m in range(min(n, order) + 1):
            cosines[n, m], sines[n, m] = field.coefficients(n, m)
    model = sphericalHarmonicsGravityModel.SphericalHarmonicsGravityModel()
    model.muBody, model.radEquator, model.maxDeg = field.MU, field.RADIUS, degree
    model.cBar, model.sBar = cosines.tolist(), sines.tolist()
    return model


class Bodies:
    """Times are nanoseconds since the start. Basilisk extrapolates each body linearly from its message."""

    def __init__(self, truth: Truth, start_ns: int) -> None:
        self._start_ns, self._board = start_ns, board_from_gcrf(start_ns)
        self._first_angle = float(orientation.earth_angle(np.array([start_ns]))[0])
        self._mus = {"earth": field.MU} | (
            _THIRD_BODIES if truth.model == "full" and truth.sun_and_moon else {}
        )
        self._messages = {name: messaging.SpicePlanetStateMsg() for name in ("earth", *_THIRD_BODIES)}
        self._truth, self.earth = truth, self._messages["earth"]
        self._orientation, self._write_earth = messaging.SpicePlanetStateMsgPayload(), self.earth.addAuthor()
        self.turn_earth(0)
        self.move_sun_and_moon(0)

    def attract(self, spacecraft: Any) -> None:
        for name, mu in self._mus.items():
            body = gravityEffector.GravBodyData()
            body.planetName, body.mu, body.isCentralBody = name, mu, name == "earth"
            body.planetBodyInMsg.subscribeTo(self._messages[name])
            if name == "earth" and self._truth.model != "two-body":
                body.radEquator, body.gravityModel = field.RADIUS, _harmonics(self._truth)
            spacecraft.gravField.addGravBody(body)

    def turn_earth(self, time_ns: int) -> None:
        spin, payload = brahe.OMEGA_EARTH, self._orientation
        angle = self._first_angle + spin * time_ns / NS
        cosine, sine = math.cos(angle), math.sin(angle)
        payload.J20002Pfix = [[cosine, sine, 0.0], [-sine, cosine, 0.0], [0.0, 0.0, 1.0]]
        payload.J20002Pfix_dot = [
            [-spin * sine, spin * cosine, 0.0],
            [-spin * cosine, -spin * sine, 0.0],
            [0.0] * 3,
        ]
        self._write_earth(payload, 0, time_ns)

    def move_sun_and_moon(self, time_ns: int) -> None:
        date = _TT_AT_GPS_EPOCH_JD, (self._start_ns + time_ns) / NS / erfa.DAYSEC
        for name, sign, place in ("sun", -1, erfa.epv00(*date)[0]), ("moon", 1, erfa.moon98(*date)):
            payload = messaging.SpicePlanetStateMsgPayload()
            payload.PositionVector = (sign * erfa.DAU * self._board @ place["p"]).tolist()
            payload.VelocityVector = (sign * erfa.DAU / erfa.DAYSEC * self._board @ place["v"]).tolist()
            self._messages[name].write(payload, time_ns)
