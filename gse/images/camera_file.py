"""The file that `gse images` saves and `--camera` reads: a table for each camera, with `Camera`'s fields."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import tomli_w
from pydantic import TypeAdapter, ValidationError

from fsw.errors import InputError
from fsw.vision import Camera, Vision
from gse.formats.fields import at, quote
from gse.images.stars import NO_STARS
from gse.recording.folder import read_toml

CAMERA_FILE = "camera.toml"
_FORMAT = 1


def write_cameras(path: Path, cameras: Mapping[str, Camera]) -> None:
    tables = {name: asdict(camera) for name, camera in cameras.items()}
    path.write_text(tomli_w.dumps({"format": _FORMAT, "cameras": tables}), "utf-8", errors="replace")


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
                Vision(camera, NO_STARS)
        return cameras
