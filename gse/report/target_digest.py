"""How the target turns, from the `target_state` packets of a downlink."""

from typing import Any

import numpy as np
import scipy  # Its packages are slow to load, so each is loaded when it is first used.

from fsw.wire import Records
from gse.astro.arrays import Floats
from gse.report.series import Thinned

MODEL_AXES = "xyz"
_TELLING_SIGMAS = 3  # A slower spin has no axis worth giving.


def _spin(states: Records) -> dict[str, Floats]:
    """The axis is that of the rate at each moment, in the on-board inertial frame."""
    rates, sigmas = (np.degrees(states[name].astype(float)) for name in ("rate_radps", "rate_sigma_radps"))
    size, spread = np.linalg.norm(rates, axis=1), np.linalg.norm(sigmas, axis=1)
    lengths = np.where(size > _TELLING_SIGMAS * spread, size, np.nan)
    along = np.where(np.isnan(lengths), spread, np.linalg.norm(rates * sigmas, axis=1) / lengths)
    attitudes = scipy.spatial.transform.Rotation.from_quat(states["quaternion"].astype(float))
    x, y, z = attitudes.apply(rates).T / lengths
    return {
        "rates_degps": rates,
        "rate_sigmas_degps": sigmas,
        "rate_degps": size,
        "rate_sigma_degps": along,
        "axis_right_ascension_deg": np.degrees(np.arctan2(y, x)) % 360,
        "axis_declination_deg": np.degrees(np.arctan2(z, np.hypot(x, y))),
        "axis_sigma_deg": np.degrees(np.sqrt(np.maximum(spread**2 - along**2, 0)) / lengths),
    }


class TargetDigest:
    def __init__(self) -> None:
        self.series = Thinned()
        self._last: Records | None = None
        self._last_s = 0.0

    def take(self, time_s: Floats, states: Records) -> None:
        self._last, self._last_s = states[-1:].copy(), float(time_s[-1])
        places = {name: states[name] for name in ("in_model_m", "in_model_sigma_m")}
        self.series.add(time_s=time_s, **_spin(states), **places)

    @property
    def unknown_axes(self) -> list[str]:
        bits = 0 if self._last is None else int(self._last["unknown_axes"][0])
        return [name for index, name in enumerate(MODEL_AXES) if bits >> index & 1]

    def summary(self) -> dict[str, Any] | None:
        """At the last pose. What is unknown is None."""
        if self._last is None:
            return None
        figures: dict[str, Any] = {"time_s": self._last_s, "unknown_spin_axes": self.unknown_axes}
        for name, (values,) in _spin(self._last).items():
            if values.ndim:
                pairs = zip(MODEL_AXES, values.tolist(), strict=True)
                figures[name] = [None if axis in self.unknown_axes else value for axis, value in pairs]
            else:
                is_known = np.isfinite(values) and len(self.unknown_axes) < len(MODEL_AXES)
                figures[name] = float(values) if is_known else None
        last = self._last[0]
        return figures | {
            "centre_in_model_m": last["in_model_m"].tolist(),
            "centre_in_model_sigmas_m": last["in_model_sigma_m"].tolist(),
            "centre_sigma_m": float(np.linalg.norm(last["centre_sigma_m"])),
        }
