"""The file that `gse images` saves and `--camera` reads: a table for each camera, with `Camera`'s fields."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import tomli_w
from pydantic import TypeAdapter, ValidationError

from fsw.errors import InputError
from fsw.vision import Camera, Vision
from fsw.vision.camera import LEAST_SIDE, MOST_SIDE, POWERS
from gse.formats.fields import at, quote
from gse.images.stars import NO_STARS
from gse.recording.folder import read_toml, write_whole

CAMERA_FILE = "camera.toml"
_FORMAT = 1


def write_cameras(path: Path, cameras: Mapping[str, Camera]) -> None:
    tables = {name: asdict(camera) for name, camera in cameras.items()}
    write_whole(path, tomli_w.dumps({"format": _FORMAT, "cameras": tables}))


def read_cameras(path: Path) -> dict[str, Camera]:
    content = read_toml(path)
    with at(path):
        if content.get("format") != _FORMAT or not content.get("cameras"):
            raise InputError(f"is not a camera file of format {_FORMAT}, such as gse images saves")
        try:
            cameras = TypeAdapter(dict[str, Camera]).validate_python(content["cameras"])
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(f"{quote('.'.join(map(str, first['loc'])))}: {first['msg'].lower()}") from None
        for name, camera in cameras.items():
            with at(quote(name)):
                if unknown := set(content["cameras"][name]) - set(asdict(camera)):
                    raise InputError(f"there is no key {quote(min(unknown))}")
                _check(camera)
        return cameras


def _check(camera: Camera) -> None:
    """Names the key, where vision itself would only refuse."""
    width, height = camera.width, camera.height
    for key, value, low, high in (
        ("width", width, LEAST_SIDE, MOST_SIDE),
        ("height", height, LEAST_SIDE, MOST_SIDE),
        ("focal_x_px", camera.focal_x_px, width / 3, 1e7),
        ("focal_y_px", abs(camera.focal_y_px), height / 3, 1e7),
        ("centre_x_px", camera.centre_x_px, 0, width),
        ("centre_y_px", camera.centre_y_px, 0, height),
        ("centre_sigma_rad", camera.centre_sigma_rad, 1e-9, 0.1),
        ("corner_sigma_rad", camera.corner_sigma_rad, 1e-9, 0.1),
    ):
        if not low <= value <= high:
            raise InputError(f"{key} is {value:g}, and may be {low:g} to {high:g}")
    for key, terms in ("distortion_u", camera.distortion_u), ("distortion_v", camera.distortion_v):
        if len(terms) != len(POWERS):
            raise InputError(f"{key} has {len(terms)} terms, and needs {len(POWERS)}")
    Vision(camera, NO_STARS)
