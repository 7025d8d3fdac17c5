"""The work of `gse navigate`, once its options are checked: one target or several, in bearings or images."""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fsw.packets import parameter_fields
from gse.astro.orbit import Orbit
from gse.cli.images import save_survey, solve_survey
from gse.formats import Bearings, Burn
from gse.formats.oem_writer import OemVersion
from gse.formats.spots import Spots
from gse.recording.folder import Output, keep_notes
from gse.recording.solution import TARGET_ORBIT
from gse.report.build import build_report
from gse.report.several import build_joint_report, joint_rows
from gse.solve.navigate import Navigation
from gse.solve.several import SeveralTargets
from gse.terminal.output import print_outcome, print_summary, progress

if TYPE_CHECKING:
    from gse.images.survey import Survey

Result = tuple[dict[str, Any], Callable[[], None]]  # The summary, and the function that prints it.


@dataclass
class Following:
    orbit: Orbit
    parameters: Mapping[str, float | str]
    burns: Sequence[Burn]
    predict_h: float
    oem_version: OemVersion
    output: Output
    as_json: bool
    notes: list[str] = field(default_factory=list)

    def tell(self, notes: Sequence[str]) -> None:
        """Prints them before the long work begins, and keeps them with its result."""
        for note in notes:
            print(f"gse: {note}", file=sys.stderr)
        self.notes += notes

    def in_bearings(self, bearings: Bearings, source: Path) -> Result:
        self._settle_directions(source, bearings.astrometric)
        navigation = self._navigation(bearings, source)
        self._tell_of_input(source, bearings.notes, navigation.left_out)
        return self._one(navigation)

    def in_spots(self, spots: Spots, source: Path, targets: int) -> Result:
        self._settle_directions(source, spots.astrometric)
        several = SeveralTargets(self.orbit, spots, source, targets, self.parameters)
        self._tell_of_input(source, spots.notes, several.left_out)
        return self._several(several)

    def in_images(self, survey: "Survey", targets: int | None) -> Result:
        """What the frames show is saved even if no orbit comes of it."""
        from gse.images.bearings import as_spots

        parameter_fields(self.parameters)
        survey.require_times()
        solve_survey(survey)
        save_survey(survey, self.output.path / "images")
        self.output.keep()
        several = SeveralTargets(self.orbit, as_spots(survey), survey.folder, targets or 1, self.parameters)
        only = None if targets else several.only_target()
        self.notes += [f"{survey.folder}: {note}" for note in survey.notes]
        self._tell_of_input(survey.folder, only.notes if only else (), several.left_out)
        return self._one(self._navigation(only, survey.folder)) if only else self._several(several)

    def _settle_directions(self, source: Path, are_astrometric: bool) -> None:
        """The user's word holds over the format's."""
        if are_astrometric and "directions" not in self.parameters:
            advice = "if they are not, pass --directions geometric"
            self.tell(
                [f"{source}: the directions are taken as astrometric, as the format defines them; {advice}"]
            )
        self.parameters = {"directions": "astrometric" if are_astrometric else "geometric", **self.parameters}

    def _navigation(self, bearings: Bearings, source: Path) -> Navigation:
        return Navigation(self.orbit, bearings, source, self.burns, self.predict_h, self.oem_version)

    def _tell_of_input(self, source: Path, of_source: Sequence[str], left_out: int) -> None:
        self.tell([f"{self.orbit.source}: {note}" for note in self.orbit.notes])
        self.tell([f"{source}: {note}" for note in of_source])
        if left_out:
            self.tell([f"{left_out:,} bearings are left out: {self.orbit.source} does not cover their times"])

    def _one(self, navigation: Navigation) -> Result:
        with progress("navigate", navigation.cycle_count) as done:
            folder = navigation.solve(self.parameters, self.output.path, done)
        keep_notes(folder, self.notes)
        summary, orbit = build_report(folder), ("orbit", str(folder / TARGET_ORBIT))
        return summary, partial(print_summary, folder, summary, self.as_json, [orbit])

    def _several(self, several: SeveralTargets) -> Result:
        folder = self.output.path
        with progress("navigate", 1) as done:
            outcome = several.solve(folder, self.burns, self.predict_h, done, self.oem_version)
        summary = build_joint_report(folder, outcome, self.notes)
        return summary, partial(print_outcome, folder, summary, self.as_json, joint_rows(summary, self.notes))
