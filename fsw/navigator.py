"""A camera filter for a notebook: the flight core, driven through its packets."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fsw import packets
from fsw.core._core import Core, frame
from fsw.errors import InputError
from fsw.packets import Directions, Outcome, PacketType, Sensor
from fsw.packets.parameters import PARAMETER_TABLE
from fsw.requests import Requests, check_answer, check_orbit, reset_frame
from fsw.wire import Packets, covariances, tick_frame

_EPOCH_NS = 10**18  # Any would do: only astrometric directions depend on the date.
_LONGEST_STEP_S = 60.0
_LONGEST_GAP_S = 30 * 86_400.0


@dataclass(frozen=True)
class Estimate:
    """The target relative to the chaser, in the chaser's radial, along-track and cross-track axes."""

    time_s: float
    state: NDArray[np.float64]
    covariance: NDArray[np.float64]
    fused: bool
    """Whether this step's bearing was used."""

    @property
    def range_m(self) -> float:
        return float(np.linalg.norm(self.state[:3]))

    @property
    def range_sigma_m(self) -> float:
        sight = self.state[:3] / self.range_m
        return math.sqrt(sight @ self.covariance[:3, :3] @ sight)


class Navigator:
    """Keywords are the core's parameters, such as `filter="roe"` or `range_guess_m=20e3`.

    Inertial vectors have the true pole as z. Times are seconds from any origin, and must rise.
    """

    def __init__(self, **parameters: float | str) -> None:
        if parameters.get("filter") == packets.Filter.LIDAR.label:
            raise InputError("the lidar filter needs attitude sensors: drive fsw.api.Core with their packets")
        if PARAMETER_TABLE["directions"].number_for(parameters.get("directions", Directions.GEOMETRIC)):
            raise InputError("astrometric directions need true dates: use gse navigate, or fsw.api.Core")
        self._core, self._requests = Core(), Requests()
        self._time_s: float | None = None
        self._manoeuvres: list[tuple[float, bytes]] = []
        self._core.feed(reset_frame(0))
        cycle = {
            "minor_period_s": _LONGEST_STEP_S,
            "major_cycles": 1,
            "checkpoint_period_s": 0,
            "stuck_samples": 0,
        }
        self._ask(packets.PARAMETERS, self._requests.parameters(0, {**parameters, **cycle}))

    def start_from(self, time_s: float, state: ArrayLike, covariance: ArrayLike) -> None:
        """Start from this relative state, and not from the first bearing."""
        self._ask(packets.FIRST_STATE, self._requests.first_state(_tag(time_s), state, covariance))

    def manoeuvre(self, time_s: float, delta_v_mps: ArrayLike, sigma_mps: float = 0.0) -> None:
        """An impulse of the chaser in its own axes. The first step that is not earlier applies it."""
        self._manoeuvres.append(
            (time_s, _sample(packets.MANOEUVRE, time_s, np.append(delta_v_mps, sigma_mps)))
        )

    def step(self, time_s: float, chaser: ArrayLike, direction: ArrayLike | None = None) -> Estimate | None:
        """Take the chaser's inertial state and, if there is one, the inertial direction to the target.

        Returns None until the filter has started.
        """
        time_s = float(time_s)
        samples = _sample(packets.GNSS, time_s, chaser)
        if direction is not None:
            samples += _sample(
                packets.BEARING, time_s, np.divide(direction, np.linalg.norm(np.asarray(direction)) or 1)
            )
        received = self._advance(time_s, samples)
        if packets.NAVIGATION not in received:
            return None
        navigation, records = received[packets.NAVIGATION][-1], received[packets.INNOVATION]
        fused = np.any((records["sensor"] == Sensor.CAMERA) & (records["outcome"] == Outcome.FUSED))
        return Estimate(
            time_s, navigation["state"].astype(float), covariances(navigation["covariance"]), bool(fused)
        )

    def _advance(self, time_s: float, samples: bytes) -> Packets:
        """Tick through any gap, then at this time with these samples."""
        last_s = time_s - _LONGEST_STEP_S if self._time_s is None else self._time_s
        if not 1e-3 <= time_s - last_s <= _LONGEST_GAP_S:
            raise InputError(f"a step from {last_s} s to {time_s} s: steps must be from 1 ms to 30 days long")
        count = math.ceil((time_s - last_s) / _LONGEST_STEP_S)
        for tick_s in np.linspace(last_s, time_s, count + 1)[1:].tolist():
            due = b"".join(sample for burn_s, sample in self._manoeuvres if burn_s <= tick_s)
            self._manoeuvres = [burn for burn in self._manoeuvres if burn[0] > tick_s]
            received = Packets(self._core.feed(due + samples * (tick_s == time_s) + tick_frame(_tag(tick_s))))
            self._time_s = tick_s
            check_orbit(received, "this filter")
            for record in received[packets.INNOVATION]:
                if record["outcome"] in (Outcome.INVALID, Outcome.LATE):
                    reason = Outcome(record["outcome"]).description.lower().rstrip(".")
                    raise InputError(f"the {Sensor(record['sensor']).label} sample was refused: {reason}")
        return received

    def _ask(self, kind: PacketType, request: bytes) -> None:
        answer = Packets(self._core.feed(request))[packets.ACKNOWLEDGEMENT][0]
        check_answer(answer["verdict"], answer["detail"], kind)


def _tag(time_s: float) -> int:
    if not -1e8 < time_s < 3e9:
        raise InputError(f"a time must be from -1e8 to 3e9 s, not {time_s}")
    return _EPOCH_NS + round(time_s * 1e9)


def _sample(kind: PacketType, time_s: float, values: ArrayLike) -> bytes:
    flat, count = np.ravel(values), sum(field.count for field in kind.fields)
    if len(flat) != count:
        raise InputError(f"a {kind.name} sample has {count} values, not {len(flat)}")
    return frame(kind.pack(_tag(time_s), 0, *flat))
