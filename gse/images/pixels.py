"""Image files, as the 8- or 16-bit arrays that vision takes."""

import math
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from fsw.errors import InputError
from fsw.vision.camera import LEAST_SIDE, MOST_SIDE
from gse.formats.fields import quote
from gse.images import fits_file
from gse.images.keywords import Header

_FITS = tuple(base + packed for base in (".fits", ".fit", ".fts") for packed in ("", ".gz", ".fz"))
_SUFFIXES = (".png", ".tif", ".tiff", ".jpg", ".jpeg", ".jpe", ".jfif", ".bmp", ".dib", ".pgm", *_FITS)
FORMATS = "PNG, TIFF, FITS, JPEG, BMP or PGM"
_LUMA = 0.299, 0.587, 0.114  # Of red, green and blue, as in JPEG.
_LEAST_BLANK_SHARE = 0.005  # Fewer pixels with no data are flaws, and not a border.
MOST_FRAMES = 20_000
_MOST_NAMED, _MOST_KINDS = 3, 10
_STORAGE_TAGS = 273, 279, 324, 325, 34665, 34675  # Offsets, byte counts and the colour profile.
# Pillow turns a TIFF for display, by its Orientation tag. A camera's model needs the sensor's own rows.
_TURNED_BACK = {
    2: "FLIP_LEFT_RIGHT",
    3: "ROTATE_180",
    4: "FLIP_TOP_BOTTOM",
    5: "TRANSPOSE",
    6: "ROTATE_90",
    7: "TRANSVERSE",
    8: "ROTATE_270",
}


@dataclass(frozen=True, eq=False)
class Picture:
    pixels: NDArray[Any]  # In the file's own order of rows.
    header: Header = field(default_factory=Header)

    @cached_property
    def full_scale(self) -> int:
        """A 12-bit camera writes 16-bit files, so it is taken from the brightest pixel."""
        return (1 << max(int(self.pixels.max()).bit_length(), 8)) - 1


def _is_frame(path: Path) -> bool:
    return path.name.lower().endswith(_SUFFIXES) and not path.name.startswith(".") and not path.is_dir()


def list_others(folder: Path) -> list[Path]:
    """The files that are not frames, and the folders that hold frames."""
    return sorted(
        path for path in folder.iterdir() if (_holds_frames(path) if path.is_dir() else not _is_frame(path))
    )


def _holds_frames(folder: Path) -> bool:
    try:
        return any(map(_is_frame, folder.iterdir()))
    except OSError:  # It may.
        return True


def listing(paths: list[Path]) -> str:
    """The first few with each suffix, and a count of the rest."""
    kinds: dict[str, list[Path]] = {}
    for path in paths:
        kinds.setdefault(path.suffix.lower(), []).append(path)
    named = [
        ", ".join(quote(path.name) for path in alike[:_MOST_NAMED])
        + f" and {len(alike) - _MOST_NAMED:,} more like them" * (len(alike) > _MOST_NAMED)
        for alike in kinds.values()
    ]
    return ", ".join(named[:_MOST_KINDS]) + ", and other kinds" * (len(named) > _MOST_KINDS)


def list_frames(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise InputError(f"{folder}: {'is not a folder' if folder.exists() else 'there is no such folder'}")
    paths = sorted(filter(_is_frame, folder.iterdir()))
    if not paths:
        others = listing(list_others(folder))
        cause = f"holds no {FORMATS} file" + f", only {others}" * bool(others)
        raise InputError(f"{folder}: {cause} (folders inside it are not searched)")
    if len(paths) > MOST_FRAMES:
        raise InputError(f"{folder}: holds {len(paths):,} frames, and {MOST_FRAMES:,} is the most")
    return paths


def list_units(path: Path) -> tuple[list[int | None], list[str]]:
    """The `unit` of each of a file's frames, and the names of its images that are not frames."""
    frames: list[int] = []
    others: list[str] = []
    if path.name.lower().endswith(_FITS) and path.is_file():
        # A damaged file is reported when its pixels are read.
        with (
            suppress(Exception),
            warnings.catch_warnings(action="ignore"),
            fits_file.open_units(path) as units,
        ):
            frames, others = fits_file.frames_in(units)
    return [*frames] if len(frames) > 1 else [None], others


def read_picture(path: Path, unit: int | None = None) -> Picture:
    """`unit` numbers the extension, in a FITS file of several frames."""
    if not path.is_file():
        raise InputError("is not a regular file")
    try:
        with warnings.catch_warnings(action="ignore"):
            values, header = (
                _read_fits(path, unit) if path.name.lower().endswith(_FITS) else _read_plain(path)
            )
            return Picture(_as_counts(values), header)
    except InputError:
        raise
    except Exception as error:  # The decoders raise many kinds on a damaged file.
        cause = getattr(error, "strerror", None) or "it is damaged, or not what its name says"
        raise InputError(f"cannot be read: {cause}") from None


def _check_size(width: int, height: int) -> None:
    if not (min(width, height) >= LEAST_SIDE and max(width, height) <= MOST_SIDE):
        raise InputError(f"is {width} by {height} pixels, and a side may have {LEAST_SIDE} to {MOST_SIDE}")


def _read_plain(path: Path) -> tuple[NDArray[Any], Header]:
    from gse.images import tiff

    with path.open("rb") as file:
        if pages := tiff.directories(file):
            _check_pages([tiff.size_of(tags) for tags in pages])
            if tiff.is_deep(pages[0]):
                return _grey(tiff.read_deep(file, pages[0])), _remarks(tiff.exif_of(file), {})
        return _read_with_pillow(file)


def _check_pages(sizes: list[tuple[int, int]]) -> None:
    _check_size(*sizes[0])
    if sizes.count(sizes[0]) > 1:  # A smaller second one is a preview.
        raise InputError("holds several images; give each a file")


def _read_with_pillow(file: IO[bytes]) -> tuple[NDArray[Any], Header]:
    """Given a path instead, Pillow maps a turned TIFF into memory with its width and height exchanged."""
    from PIL import ExifTags, Image, ImageSequence

    from gse.images import png

    try:
        image = Image.open(file, formats=["PNG", "TIFF", "JPEG", "BMP", "DIB", "PPM"])
    except Image.DecompressionBombError:
        raise InputError(f"is too large: a side may have {MOST_SIDE} pixels") from None
    with image:
        _check_size(*image.size)
        planes = png.read_deep(file, image) if png.is_deep(image) else None
        _check_pages([page.size for page in islice(ImageSequence.Iterator(image), 2)])
        image.seek(0)
        header = _remarks(image.getexif(), _texts_of(image))
        if planes:
            return _grey(planes), header
        orientation = image.getexif().get(ExifTags.Base.Orientation, 1) if image.format == "TIFF" else 1
        grey = image if image.mode[0] in "IF" else image.convert("L")
        if orientation in _TURNED_BACK:
            grey = grey.transpose(Image.Transpose[_TURNED_BACK[orientation]])
        return np.asarray(grey), header


def _grey(planes: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Whole numbers stay whole, in the step that they were padded to."""
    if len(planes) == 1:
        return planes[0]
    step = math.gcd(*map(_step_of, planes))
    luma = np.asarray(
        sum(np.float32(weight / step) * plane for weight, plane in zip(_LUMA, planes, strict=True))
    )
    return luma if planes[0].dtype.kind == "f" else np.rint(luma).astype(planes[0].dtype)


def _texts_of(image: Any) -> dict[str, str]:
    comment = image.info.get("comment", b"") if image.format == "JPEG" else b""
    return dict(getattr(image, "text", {})) | ({"Comment": comment.decode("latin-1")} if comment else {})


def _remarks(exif: Any, texts: dict[str, str]) -> Header:
    """A PNG's, TIFF's or JPEG's tags and text. No standard ties their times to the exposure: none is used."""
    from PIL import ExifTags

    tags = dict(texts)
    with suppress(Exception):  # Damaged tags do not spoil the pixels.
        for number, value in chain(exif.items(), exif.get_ifd(ExifTags.IFD.Exif).items()):
            if number not in _STORAGE_TAGS:
                tags[ExifTags.TAGS.get(number, str(number))] = value
    return Header({f"{name} (tag)": value for name, value in tags.items()})


def _read_fits(path: Path, number: int | None) -> tuple[NDArray[Any], Header]:
    with fits_file.open_units(path) as units:
        chosen = next(fits_file.images_in(units), None) if number is None else number
        if chosen is None:
            raise InputError("holds no image")
        unit = units[chosen]
        *planes, height, width = unit.shape
        _check_size(width, height)
        if np.prod(planes) not in (1, 3):
            raise InputError(f"holds a cube of {np.prod(planes)} images; give each a file")
        header = fits_file.header_of(units, chosen, is_one_of_several=number is not None)
        values = unit.data.reshape(-1, height, width)
        return values[0] if len(values) == 1 else values.mean(axis=0, dtype=np.float32), header


def _as_counts(values: NDArray[Any]) -> NDArray[Any]:
    is_narrow = values.dtype.kind == "u" and values.itemsize <= 2
    counts = values.astype(f"=u{values.itemsize}") if is_narrow else _in_16_bits(values)
    return counts // step if (step := _step_of(counts)) > 1 else counts


def _step_of(counts: NDArray[Any]) -> int:
    """By which they were multiplied to fill 16 bits. It would hide their full scale."""
    if counts.dtype.kind != "u" or counts.itemsize != 2:
        return 1
    step = int(np.gcd.reduce(np.flatnonzero(np.bincount(counts.ravel()))))
    return step if 1 < step <= 257 else 1


def _in_16_bits(values: NDArray[Any]) -> NDArray[Any]:
    """Whole numbers keep their steps if 16 bits can hold them. Others are spread over that range.
    A border with no data becomes 0, as vision expects it, and a stray pixel with none becomes sky."""
    known = np.isfinite(values)
    is_whole = not (values[known] % 1).any()
    if not is_whole and _is_zero_blank(values):
        known &= values != 0
    if not known.any():
        return np.zeros(values.shape, np.uint8)
    low, middle, high = np.percentile(values[known].astype(float), [0, 50, 100])
    low = max(low, middle - 2 * (high - middle))  # A flag such as -1e30 must not use up the range.
    above = np.maximum(np.where(known, values, middle) - low, 0)
    keeps_steps = (is_whole and high - low < 65536) or high == low
    counts = np.rint(above if keeps_steps else above * (65535 / (high - low))).astype(np.uint16)
    has_border = known.mean() <= 1 - _LEAST_BLANK_SHARE
    return np.asarray(np.maximum(counts, 1) * known if has_border else counts)


def _is_zero_blank(values: NDArray[Any]) -> bool:
    """A border's zeros lie in long runs. Those of a sky that was clipped at zero do not."""
    filled = values != 0
    return bool(20 * np.count_nonzero(filled[:, 1:] < filled[:, :-1]) < filled.sum() > filled.size / 5)
