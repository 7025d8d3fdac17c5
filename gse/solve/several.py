"""`gse navigate --targets`: shares out the spots, and makes a normal run of each target's in a sub-folder."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fsw import packets
from fsw.errors import InputError
from gse.astro.arrays import Floats, Indices, Times
from gse.astro.orbit import Orbit
from gse.astro.time import utc_text
from gse.formats import Bearings, Burn, OemVersion, Spots, check_pair
from gse.formats.fields import at, quote
from gse.formats.identity import listing
from gse.recording.folder import drafted
from gse.recording.solution import TARGET_ORBIT
from gse.solve.association.assign import Association, associate
from gse.solve.association.view import Images
from gse.solve.navigate import Navigation, check_span
from gse.solve.smoother.smooth import setting

ASSIGNMENTS = "assignments.csv"
MOST_TARGETS = 4
_MOST_IN_AN_IMAGE = 500  # The search for tracks goes as the square of this, and more.


@dataclass(frozen=True, eq=False)
class Followed:
    number: int
    label: str | None
    folder: Path
    orbit: Path
    times_ns: Times  # Of its spots.
    origin_ns: int  # The zero of `time_s` in its folder's tables.


@dataclass(frozen=True, eq=False)
class Outcome:
    description: str
    wanted: int
    targets: list[Followed]
    notes: tuple[str, ...]
    rows: Indices  # Each row's target: from 1, or 0 for none.
    # Of the spots at times that the observer's orbit covers:
    times_ns: Times
    angles_rad: Floats  # Azimuth and elevation from the velocity, or from its opposite for a spot behind.
    numbers: Indices


def check_count(count: int, chosen: str | None) -> None:
    if not 1 <= count <= MOST_TARGETS:
        raise InputError(f"--targets {count}: it may be 1 to {MOST_TARGETS}")
    if chosen is not None:
        raise InputError("--target follows one label and --targets all of them; give one or the other")


class SeveralTargets:
    """Whatever can be refused is refused here, before any long work."""

    def __init__(
        self, observer: Orbit, spots: Spots, source: Path, wanted: int, parameters: Mapping[str, float | str]
    ) -> None:
        self._observer, self._spots, self._source = observer, spots, source
        self._wanted, self._parameters = wanted, parameters
        packets.parameter_fields(parameters)
        check_pair(observer, spots.bearings(np.ones(len(spots.times_ns), bool)), source)
        self._covered = observer.covers(spots.times_ns)
        self.left_out = int(np.count_nonzero(~self._covered))
        check_span(spots.times_ns[self._covered], source)
        with at(source):
            self._check_labels() if spots.labels else self._check_crowding()

    def _check_labels(self) -> None:
        labels = self._spots.labels
        if len(labels) > self._wanted:
            raise InputError(
                f"holds {len(labels)} labels ({listing(map(quote, labels))}), "
                f"and --targets is {self._wanted}; raise it (to {MOST_TARGETS} at most), "
                "choose one with --target, or remove the column"
            )
        for number, label in enumerate(labels, 1):
            if number not in self._spots.label_of[self._covered]:
                raise InputError(f"the observer's orbit is known at none of the times of {quote(label)}")

    def _check_crowding(self) -> None:
        times_ns, counts = np.unique(self._spots.times_ns, return_counts=True)
        if counts.max() > _MOST_IN_AN_IMAGE:
            raise InputError(
                f"the image of {utc_text(times_ns[counts.argmax()])} has {counts.max():,} spots, and "
                f"{_MOST_IN_AN_IMAGE} is the most; remove the catalogued stars or the faintest spots"
            )

    def solve(
        self,
        folder: Path,
        burns: Sequence[Burn],
        predict_h: float,
        done: Callable[[float], None],
        oem_version: OemVersion = "2.0",
    ) -> Outcome:
        """`done` is told the share of the targets that are finished."""
        spots, covered = self._spots, self._covered
        association = Association(spots.label_of) if spots.labels else self._associate()
        numbers, targets = association.targets, []
        count = int(numbers.max())
        _write_assignments(folder / ASSIGNMENTS, spots.by_row(numbers))
        for number in range(1, count + 1):
            label, name = spots.labels[number - 1] if spots.labels else None, f"target-{number}"
            bearings = spots.bearings(numbers == number, label or name.upper())
            navigation = Navigation(self._observer, bearings, self._source, burns, predict_h, oem_version)
            run = navigation.solve(self._parameters, folder / name, lambda _: None)
            orbit = folder / f"{name}.oem"
            with drafted(orbit) as draft:
                shutil.copyfile(run / TARGET_ORBIT, draft)
            targets.append(
                Followed(number, label, run, orbit, bearings.times_ns, int(navigation.epochs_ns[0]))
            )
            done(number / count)
        times_ns, image_of = np.unique(spots.times_ns[covered], return_inverse=True)
        tangents, _ = Images.of(self._observer, times_ns).angles(image_of, spots.directions[covered])
        return Outcome(
            description=f"Spots from {self._source.name}, seen from {self._observer.name}.",
            wanted=self._wanted,
            targets=targets,
            notes=association.notes,
            rows=spots.by_row(numbers),
            times_ns=spots.times_ns[covered],
            angles_rad=np.arctan(tangents),
            numbers=numbers[covered],
        )

    def only_target(self) -> Bearings:
        """Of spots with no labels. Where no track is found, a spot that is alone in its image is taken,
        if that is so in most images."""
        association = self._associate()
        chosen, notes = association.targets == 1, association.notes
        if not chosen.any():
            _, image_of, counts = np.unique(self._spots.times_ns, return_inverse=True, return_counts=True)
            chosen = counts[image_of] == 1
            cause = notes[0] if notes else "no spot is found to move as a target does"
            if 2 * chosen.sum() <= len(counts):
                raise InputError(
                    f"{self._source}: {cause}; choose its rows of images/bearings.csv for --bearings"
                )
            notes = (
                f"{cause}, so the {chosen.sum():,} spots that are alone in their frames are taken for it",
            )
        return replace(self._spots.bearings(chosen), notes=notes)

    def _associate(self) -> Association:
        known = self._spots.bearings(self._covered)
        sigmas_rad = known.sigmas_rad
        if sigmas_rad is None:
            sigmas_rad = np.full(len(known.times_ns), setting(self._parameters, "camera_noise_rad"))
        bias_rad = setting(self._parameters, "camera_bias_rad")
        found = associate(
            self._observer, known.times_ns, known.directions, sigmas_rad, self._wanted, bias_rad
        )
        numbers = np.zeros(len(self._covered), np.intp)
        numbers[self._covered] = found.targets
        return Association(numbers, found.notes)


def _write_assignments(path: Path, numbers: Indices) -> None:
    with drafted(path) as draft, draft.open("w", encoding="utf-8") as file:
        file.write("row,target\n")
        file.writelines(f"{row},{number or ''}\n" for row, number in enumerate(numbers.tolist(), 1))
