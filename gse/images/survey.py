"""A folder of frames, solved. A first pass calibrates the cameras, and a second measures with them."""

import itertools
import math
import re
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import erfa
import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from fsw.errors import InputError
from fsw.vision import Camera, Finding, Kind, Sight, Status
from fsw.vision.vision import CONFIDENT_SNR, SPOT
from gse.astro.arrays import Floats, Indices
from gse.images.calibration import Matches, calibrate, share_out
from gse.images.camera_file import read_cameras
from gse.images.guesses import Guesses
from gse.images.hot_pixels import allow_for_hot_pixels, learn_hot_pixels, mark_hot_pixels
from gse.images.lost import LEAST_SPOTS, effort_after
from gse.images.options import Options
from gse.images.pixels import (
    FORMATS,
    MOST_FRAMES,
    Picture,
    list_frames,
    list_others,
    list_units,
    listing,
    read_picture,
)
from gse.images.solver import Exposure
from gse.images.time_table import find_time_table, read_time_table
from gse.images.times import date_frame, may_be_cut_short, time_of

_MOST_CALIBRATED = 300  # Frames, spread evenly. Any that their cameras do not solve are added.
_MOST_NOTES = 10
_MOST_HABITS = 30
_FINDINGS = {
    Finding.MOSAIC: "a colour mosaic is taken out",
    Finding.STRIPES: "stripes along columns or rows are taken out",
    Finding.BORDER: "pixels of 0 are taken to have no data",
    Finding.COVER: "something lit covers a part of the field, and no spot is taken from there",
    Finding.TRAILS: "the stars are trails, and the middle of each is taken as its place at mid-exposure",
}
Size = tuple[int, int]


@dataclass(eq=False)
class Frame:
    path: Path
    time_ns: int | None = None
    status: str = "unreadable"  # Or "no-camera", or one of vision's.
    problem: str = ""
    size: Size = (0, 0)
    camera: str = ""
    centre: Floats | None = None  # Astrometric, in ICRS.
    up_rad: float = math.nan  # The position angle of the first row's side.
    rms_rad: float = math.nan
    faint: int = 0
    spots: NDArray[Any] = field(default_factory=lambda: np.zeros(0, SPOT))  # Stars, hot and unknown ones.
    numbers: Indices = field(default_factory=lambda: np.zeros(0, np.intp))  # Their HIP numbers, or 0.
    unit: int | None = None  # The extension's number, in a FITS file of several frames.
    is_first: bool = True  # The time in a file's name, or listed under it, is that of its first frame.
    notes: dict[str, str] = field(default_factory=dict)  # By their subject.

    @property
    def name(self) -> str:
        return self.path.name if self.unit is None else f"{self.path.name}[{self.unit}]"

    @property
    def solved(self) -> bool:
        return self.centre is not None

    def of_kind(self, kind: Kind) -> NDArray[Any]:
        return np.asarray(self.spots[self.spots["kind"] == kind])


class Survey:
    """Whatever can be refused is refused on construction, before any long work."""

    def __init__(self, folder: Path, options: Options) -> None:
        self.folder, self._options = folder, options
        self.frames = [frame for path in list_frames(folder) for frame in _frames_in(path)]
        if len(self.frames) > MOST_FRAMES:
            raise InputError(f"{folder}: holds {len(self.frames):,} frames, and {MOST_FRAMES:,} is the most")
        self.cameras = read_cameras(options.camera) if options.camera else {}
        table, scale = options.times, options.time_scale
        self._listed = read_time_table(table, scale) if table else find_time_table(folder, scale)
        self.notes = self._listed.notes[:_MOST_NOTES] + self._left_unread()
        self._guesses: dict[Size, Guesses] = {}
        self._stars: dict[Frame, Matches] = {}
        self._tried: set[Frame] = set()
        self._misses = 0  # Frames in a row whose stars no calibrated camera has named.
        if not any(map(self._open, self.frames)):
            first = self.frames[0]
            others = "; nor can any other frame be used" * (len(self.frames) > 1)
            raise InputError(f"{first.path}: {first.problem}{others}")
        sizes = {(camera.width, camera.height) for camera in self.cameras.values()}
        if sizes and not any(self._open(frame) and frame.size in sizes for frame in self.frames):
            width, height = max(frame.size for frame in self.frames)
            raise InputError(f"{options.camera}: has no camera of the frames' {width} by {height} pixels")

    def solve(self, done: Callable[[float], None]) -> None:
        """`done` is told the share of the work that is finished."""
        if not self._options.camera:
            self._calibrate(
                self.frames[:: -(-len(self.frames) // _MOST_CALIBRATED)], lambda share: done(share / 2)
            )
        for count, frame in enumerate(self.frames, 1):
            self._measure(frame)
            done((1 + count / len(self.frames)) / 2)
        strange = [frame for frame in self.frames if not frame.solved and frame not in self._tried]
        if strange and not self._options.camera:
            self._calibrate(strange, lambda _: None)
            for frame in strange:
                self._measure(frame)
        self._learn_hot_pixels()
        used = {frame.camera for frame in self.frames}
        self.cameras = {name: camera for name, camera in self.cameras.items() if name in used}
        self._take_notes()

    def require_times(self) -> None:
        """Of one frame at least, before the long work."""
        if not any(self._open(frame) and frame.time_ns is not None for frame in self.frames):
            cause = "no frame has a time in its header or its name; list them with --times"
            raise InputError(
                "; ".join([f"{self.folder}: {cause}", *self.notes[:1], *itertools.islice(self._habits(), 1)])
            )

    def _left_unread(self) -> list[str]:
        read = {path.resolve() for path in (self._listed.path, self._options.camera) if path}
        others = listing([path for path in list_others(self.folder) if path.resolve() not in read])
        return [f"not read as frames, which are the folder's own {FORMATS} files: {others}"] * bool(others)

    def _learn_hot_pixels(self) -> None:
        for name, camera in self.cameras.items():
            if frames := [frame.spots for frame in self.frames if frame.solved and frame.camera == name]:
                places = learn_hot_pixels(frames, camera.focal_x_px)
                if marked := sum(mark_hot_pixels(spots, places) for spots in frames):
                    self.notes.append(
                        f"{marked:,} spots of {name!r} are called hot, as they keep their place "
                        "in the image while the stars move"
                    )
                for spots in frames:
                    allow_for_hot_pixels(spots, places, camera.focal_x_px)

    def _take_notes(self) -> None:
        problems = [f"{frame.name}: {frame.problem}" for frame in self.frames if frame.problem]
        self.notes += problems[:_MOST_NOTES]
        if len(problems) > _MOST_NOTES:
            self.notes.append(f"{len(problems) - _MOST_NOTES:,} more frames have such faults")
        if not self.cameras and any(frame.status == "no-match" for frame in self.frames):
            advice = "--camera" if self._options.camera else "--field-deg and --pixel-aspect"
            self.notes.append(f"no frame is solved; if they do show stars, check {advice}")
        self.notes += self._doubts_about_times()
        habits = list(self._habits())
        self.notes += habits[:_MOST_HABITS]
        if len(habits) > _MOST_HABITS:
            self.notes.append(f"the headers give cause for {len(habits) - _MOST_HABITS:,} more such notes")

    def _habits(self) -> Iterator[str]:
        """One note for all the frames that share its subject."""
        sharing: dict[str, list[Frame]] = defaultdict(list)
        for frame in self.frames:
            for subject in frame.notes:
                sharing[subject].append(frame)
        for subject, (first, *others) in sharing.items():
            yield f"{first.name}{f' and {len(others):,} more' * bool(others)}: {first.notes[subject]}"

    def _listed_time(self, frame: Frame) -> int | None:
        own = None if frame.unit is None else self._listed.time_named(frame.name)
        return self._listed.time_of(frame.path) if own is None and frame.is_first else own

    def _doubts_about_times(self) -> Iterator[str]:
        unlisted = [frame for frame in self.frames if self._listed_time(frame) is None]
        if self._listed.times_ns and unlisted:
            yield f"the table of times lacks {len(unlisted):,} of the frames, such as {unlisted[0].name}"
        if undated := sum(frame.solved and frame.time_ns is None for frame in self.frames):
            yield f"no time is known for {undated:,} of the solved frames, so 2020's stars are used"
        for frame in unlisted:
            if may_be_cut_short(frame.path) and frame.time_ns == time_of(
                frame.path, {}, self._options.time_scale
            ):
                yield (
                    f"times in names, such as {frame.path.name}, are read to the whole second; "
                    "if the digits after it are its fraction, list the times with --times"
                )
                break
        firsts: dict[tuple[str, int], Frame] = {}
        for frame in self.frames:
            if frame.time_ns is not None:
                first = firsts.setdefault((frame.camera or _label(frame.path), frame.time_ns), frame)
                if first is not frame:
                    yield f"{frame.name} has the time of {first.name}; are the times too coarse?"
                    break

    def _open(self, frame: Frame) -> Exposure | None:
        try:
            picture = read_picture(frame.path, frame.unit)
        except InputError as error:
            frame.problem = str(error)
            return None
        frame.size = picture.pixels.shape[1], picture.pixels.shape[0]
        return self._dated(frame, picture)

    def _dated(self, frame: Frame, picture: Picture) -> Exposure:
        options, velocity_mps = self._options, np.zeros(3)
        try:
            name = frame.path.name if frame.is_first else ""
            dating = date_frame(name, picture.header, options.time_scale, self._listed_time(frame))
            frame.time_ns = dating.time_ns
            frame.notes |= dating.notes
        except InputError as error:
            frame.problem = str(error)
        if (
            frame.time_ns is not None
            and options.observer
            and options.observer.covers(np.array([frame.time_ns]))[0]
        ):
            velocity_mps = options.observer.states(np.array([frame.time_ns]))[0, 3:]
        return Exposure(picture, frame.time_ns, velocity_mps, options.snr or CONFIDENT_SNR)

    def _calibrate(self, frames: Sequence[Frame], done: Callable[[float], None]) -> None:
        alike: dict[tuple[Size, bool], dict[Frame, Camera]] = defaultdict(dict)
        for count, frame in enumerate(frames, 1):
            self._tried.add(frame)
            exposure = self._open(frame)
            if exposure and (found := self._calibrate_alone(frame, exposure)):
                camera, self._stars[frame] = found
                alike[frame.size, camera.focal_y_px > 0][frame] = camera
            done(count / len(frames))
        for own in alike.values():
            members, cameras = list(own), list(own.values())
            labels = [_label(frame.path) for frame in members]
            for group in share_out([self._stars[frame] for frame in members], cameras, labels):
                name = self._new_name(statistics.mode(labels[index] for index in group))
                self.cameras[name] = calibrate([self._stars[members[i]] for i in group], cameras[group[0]])
                for index in group:
                    members[index].camera = name

    def _calibrate_alone(self, frame: Frame, exposure: Exposure) -> tuple[Camera, Matches] | None:
        if frame.size not in self._guesses:
            said = self._options.field_deg or 0.0, self._options.pixel_aspect
            self._guesses[frame.size] = Guesses(frame.size, *said)
        return self._guesses[frame.size].calibrate(exposure)

    def _new_name(self, label: str) -> str:
        names = itertools.chain([label], (f"{label}-{number}" for number in itertools.count(2)))
        return next(name for name in names if name not in self.cameras)

    def _measure(self, frame: Frame) -> None:
        exposure = self._open(frame)
        if exposure is None:
            return
        cameras = {name: c for name, c in self.cameras.items() if (c.width, c.height) == frame.size}
        if frame.camera in cameras:
            cameras = {frame.camera: cameras[frame.camera]}
        sights, stars = {}, self._stars.get(frame)
        for name, camera in cameras.items():
            stars = stars or exposure.identify(camera, effort_after(self._misses))
            if stars:
                sights[name] = exposure.look_at(camera, stars)
        self._misses = 0 if stars else self._misses + (len(exposure.spots) >= LEAST_SPOTS)
        if solved := {name: sight for name, sight in sights.items() if sight.attitude}:
            frame.camera = min(solved, key=lambda name: _typical_miss(solved[name]))
            _record(frame, exposure, cameras[frame.camera], solved[frame.camera])
            return
        blind = exposure.look(Camera.pinhole(*frame.size, 0.01), (0, 0, 0, 1)).status
        unmatched = max((sight.status for sight in sights.values()), default=Status.NO_MATCH)
        status = blind if blind in (Status.BLINDED, Status.EMPTY) else unmatched
        frame.camera, frame.status = "", status.name.lower().replace("_", "-")
        if self._options.camera and not cameras:
            frame.status, frame.problem = (
                "no-camera",
                "no camera in the file is {} by {} pixels".format(*frame.size),
            )


def _frames_in(path: Path) -> list[Frame]:
    units, others = list_units(path)
    frames = [Frame(path, unit=unit, is_first=unit == units[0]) for unit in units]
    if others:
        names = ", ".join(others[:3]) + ", ..." * (len(others) > 3)
        frames[0].notes["other images"] = f"extensions with no time of their own are not read: {names}"
    return frames


def _label(path: Path) -> str:
    """What a file's name begins with, short of any date or count."""
    return re.split(r"[-_ ]?(?:(?:19|20)\d\d|\d*\.)", path.name)[0] or "camera"


def _typical_miss(sight: Sight) -> float:
    """Over the spots that have a star near, so that a camera gains nothing by fitting few of them."""
    near = sight.spots[sight.spots["star"] >= 0]
    return float(np.mean(np.log(np.linalg.norm(near["direction"] - near["star_direction"], axis=1) + 1e-9)))


def _record(frame: Frame, exposure: Exposure, camera: Camera, sight: Sight) -> None:
    x, y = (camera.width - 1) / 2, (camera.height - 1) / 2
    seen = Rotation.from_quat(sight.attitude).apply(camera.rays([x, x], [y, y - 1])) - exposure.beta
    centre, above = seen / np.linalg.norm(seen, axis=1, keepdims=True)
    frame.status, frame.centre, frame.rms_rad = "solved", centre, sight.rms_rad
    frame.up_rad = float(erfa.pap(centre, above)) % math.tau
    frame.notes |= {_FINDINGS[finding]: _FINDINGS[finding] for finding in sight.findings}
    kept = sight.spots[~np.isin(sight.spots["kind"], (Kind.FAINT, Kind.CLUTTER))]
    frame.spots = kept[np.argsort(-kept["flux"], kind="stable")]
    frame.faint = int(np.count_nonzero(sight.spots["kind"] == Kind.FAINT))
    frame.numbers = np.where(frame.spots["kind"] == Kind.STAR, exposure.sky.numbers[frame.spots["star"]], 0)
