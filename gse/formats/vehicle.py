"""The vehicle file: the chaser's mass, its actuators and where its sensors sit."""

import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from fsw.errors import InputError
from fsw.packets.limits import MAX_STAR_TRACKERS, MAX_THRUSTERS, MAX_WHEELS
from gse.astro.arrays import Floats
from gse.formats.text import read_text

FORMAT = 1
BUILT_IN = files("gse.formats") / "vehicles"
_LEAST_ANGLE_RAD = 0.01  # Between a sensor's boresight and its up.
_SIGNED_AXES = [
    (f"{sign}{name}", factor * axis)
    for name, axis in zip("xyz", np.eye(3), strict=True)
    for sign, factor in (("+", 1), ("-", -1))
]


def _has_direction(vector: list[float]) -> list[float]:
    if not np.linalg.norm(vector) > 1e-9:
        raise ValueError("a direction cannot be zero")
    return vector


_Three = Field(min_length=3, max_length=3)
Position = Annotated[list[Annotated[float, Field(ge=-100, le=100)]], _Three]
Direction = Annotated[list[Annotated[float, Field(ge=-1e6, le=1e6)]], _Three, AfterValidator(_has_direction)]


def unit(vector: list[float] | Floats) -> Floats:
    return np.asarray(np.array(vector) / np.linalg.norm(vector))


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


class Thruster(_Table):
    position_m: Position
    direction: Direction  # Of the force on the vehicle.
    force_n: float = Field(ge=1e-6, le=1e5)
    min_on_s: float = Field(ge=0, le=5)
    isp_s: float = Field(ge=1, le=1e5)


class Wheel(_Table):
    axis: Direction
    max_torque_nm: float = Field(ge=1e-6, le=1e4)
    max_momentum_nms: float = Field(ge=1e-6, le=1e5)


class Magnetorquers(_Table):
    max_dipole_am2: float = Field(ge=0, le=1e4)


class Mount(_Table):
    position_m: Position = [0.0, 0.0, 0.0]
    boresight: Direction = [0.0, 1.0, 0.0]  # The sensor's +y.
    up: Direction = [1.0, 0.0, 0.0]  # Its +x, as far as that is across the boresight.

    @model_validator(mode="after")
    def _has_axes(self) -> Self:
        if np.linalg.norm(np.cross(unit(self.boresight), unit(self.up))) < _LEAST_ANGLE_RAD:
            raise ValueError(f"up, {self.up}, lies along the boresight; give one across it")
        return self

    @property
    def axes(self) -> Floats:
        """The rows are the sensor's x, y and z in body axes, so it turns body vectors into the sensor's."""
        y = unit(self.boresight)
        z = unit(np.cross(self.up, y))
        return np.array([np.cross(y, z), y, z])


class Gnss(_Table):
    frame: Literal["inertial", "earth-fixed"] = "inertial"


class Vehicle(_Table):
    format: int = Field(FORMAT, ge=1, le=FORMAT)
    mass_kg: float = Field(ge=0.1, le=1e6)
    propellant_kg: float = Field(ge=0)
    inertia_kgm2: Annotated[list[Annotated[float, Field(ge=1e-3, le=1e9)]], _Three]
    thrusters: list[Thruster] = Field(max_length=MAX_THRUSTERS)
    wheels: list[Wheel] = Field([], max_length=MAX_WHEELS)
    magnetorquers: Magnetorquers | None = None
    camera: Mount = Mount()
    lidar: Mount = Mount()
    gyro: Mount = Mount()
    star_trackers: list[Mount] = Field([Mount()], min_length=1, max_length=MAX_STAR_TRACKERS)
    gnss: Gnss = Gnss()

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        if self.propellant_kg >= self.mass_kg:
            raise ValueError("propellant_kg must be less than mass_kg, which includes it")
        if 2 * max(self.inertia_kgm2) > sum(self.inertia_kgm2) * (1 + 1e-9):
            raise ValueError("inertia_kgm2 is impossible: no moment can exceed the sum of the other two")
        effects = self._effects()
        for name, axis in _SIGNED_AXES:
            if not _can_give(effects, np.append(np.zeros(3), axis)):
                raise ValueError(f"nothing gives torque about {name}: no wheel, and no couple of thrusters")
        if not self.thrusters:
            raise ValueError("thrusters is empty, and a vehicle needs at least one")
        can_turn = len(self.wheels) >= 3 and np.linalg.matrix_rank([each.axis for each in self.wheels]) == 3
        for name, axis in _SIGNED_AXES:
            if not (can_turn or _can_give(effects, np.append(axis, np.zeros(3)))):
                raise ValueError(
                    f"the thrusters give no force along {name}, and to turn for each burn the vehicle"
                    " needs wheels about all three axes"
                )
        return self

    @property
    def turns_to_burn(self) -> bool:
        """True if its thrusters do not push in every direction."""
        return not all(_can_give(self._effects(), np.append(axis, np.zeros(3))) for _, axis in _SIGNED_AXES)

    def _effects(self) -> Floats:
        """A column for each thruster and each sense of each wheel: its direction of force, and its torque."""
        forces = [unit(each.direction) for each in self.thrusters]
        arms = [np.cross(each.position_m, force) for each, force in zip(self.thrusters, forces, strict=True)]
        turns = [np.append(np.zeros(3), sign * unit(each.axis)) for each in self.wheels for sign in (1, -1)]
        return np.array([np.zeros(6), *map(np.append, forces, arms), *turns]).T

    def packet_fields(self) -> dict[str, Any]:
        """Of the `vehicle` packet."""
        thrusters, wheels = self.thrusters, self.wheels
        trackers = [*self.star_trackers, *MAX_STAR_TRACKERS * self.star_trackers[:1]][:MAX_STAR_TRACKERS]
        mounts = [mount.axes for mount in (self.camera, self.lidar, self.gyro, *trackers)]
        return {
            "mass_kg": self.mass_kg,
            "propellant_kg": self.propellant_kg,
            "inertia_kgm2": self.inertia_kgm2,
            "thrusters": len(thrusters),
            "positions_m": np.ravel([each.position_m for each in thrusters]),
            "directions": np.ravel([unit(each.direction) for each in thrusters]),
            "forces_n": [each.force_n for each in thrusters],
            "min_on_s": [each.min_on_s for each in thrusters],
            "isp_s": [each.isp_s for each in thrusters],
            "wheels": len(wheels),
            "axes": np.ravel([unit(each.axis) for each in wheels]),
            "max_torques_nm": [each.max_torque_nm for each in wheels],
            "max_momenta_nms": [each.max_momentum_nms for each in wheels],
            "max_dipole_am2": self.magnetorquers.max_dipole_am2 if self.magnetorquers else 0.0,
            "camera_m": self.camera.position_m,
            "lidar_m": self.lidar.position_m,
            "boresights": np.ravel([axes[1] for axes in mounts]),
            "ups": np.ravel([axes[0] for axes in mounts]),
            "earth_fixed": int(self.gnss.frame == "earth-fixed"),
        }


def _can_give(effects: Floats, wanted: Floats) -> bool:
    """With no actuator run backwards, and no sum of efforts beyond a thousand times the effect."""
    from scipy.optimize import nnls  # It is slow to import, and most scenarios have no vehicle.

    efforts, miss = nnls(effects, wanted)
    return bool(miss < 1e-6 and efforts.sum() < 1e3)


def built_in_vehicles() -> list[str]:
    return sorted(
        each.name.removesuffix(".toml") for each in BUILT_IN.iterdir() if each.name.endswith(".toml")
    )


def vehicle_text(name_or_path: str | Path) -> str:
    """A built-in name goes before a file of that name."""
    if name_or_path in built_in_vehicles():
        return (BUILT_IN / f"{name_or_path}.toml").read_text("utf-8")
    path = Path(name_or_path)
    if not path.suffix and not path.is_file():
        names = ", ".join(built_in_vehicles())
        raise InputError(f"{name_or_path}: there is no such vehicle or file; the built-in ones are {names}")
    return read_text(path)


def read_vehicle(name_or_path: str | Path) -> Vehicle:
    text = vehicle_text(name_or_path)
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name_or_path}: this is not valid TOML: {error}") from None
    if isinstance(version := table.get("format"), int) and version > FORMAT:
        raise InputError(f"{name_or_path}: this is format {version}, and this release reads up to {FORMAT}")
    try:
        return Vehicle.model_validate(table)
    except ValidationError as error:
        raise InputError(f"{name_or_path}: {_explain(error)}") from None


def _explain(error: ValidationError) -> str:
    """A misspelt key goes first, since it also makes another one missing."""
    first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    place = ".".join(map(str, first["loc"]))
    if first["type"] == "extra_forbidden":
        return f"{place!r:.60} is not a key of a vehicle"
    if first["type"] == "missing":
        return f"{place} is missing"
    if first["type"] == "value_error":
        return f"{place}: {first['ctx']['error']}".removeprefix(": ")
    found = "" if first["type"] in ("too_short", "too_long") else f", not {first['input']!r:.60}"
    return f"{place}: {first['msg'][0].lower()}{first['msg'][1:]}{found}"
