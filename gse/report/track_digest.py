"""What the summary and the report need of the tracks that the core has found in spots."""

from collections import defaultdict
from typing import Any

import numpy as np

from fsw.packets import Health
from fsw.wire import Records
from gse.astro.arrays import Floats, Indices
from gse.recording.estimates import Estimates
from gse.recording.identities import CLUTTER, Identities
from gse.report.series import Thinned

_LONGEST_MAJOR_S = 60


class TrackDigest:
    def __init__(self, labels: Indices | None) -> None:
        self.identities = Identities(labels)
        self.images = 0
        self.assignments = Thinned()
        self.ranges: dict[int, Thinned] = defaultdict(Thinned)
        self._first_s: dict[int, float] = {}
        self._last: dict[int, Estimates] = {}

    def take(
        self, images: Records, images_s: Floats, tracks: Records, tracks_s: Floats, truths: Floats
    ) -> None:
        """The assignments and track packets of a stretch, and the truths by target at the latter's times.

        `identities` must have taken the stretch first.
        """
        self.images += len(images)
        self.assignments.add(
            time_s=images_s, tag_s=images["time_ns"] / 1e9, tracks=images["tracks"], spots=images["spots"]
        )
        numbers = tracks["number"].astype(np.int64)
        truth = self.identities.pick(numbers, tracks["time_ns"], truths)
        for number in np.unique(numbers).tolist():
            own = np.flatnonzero(numbers == number)
            estimates = Estimates(tracks_s[own], tracks[own], truth[own])
            self._first_s.setdefault(number, float(tracks_s[own[0]]))
            self._last[number] = Estimates(tracks_s[own[-1:]], tracks[own[-1:]], truth[own[-1:]])
            self.ranges[number].add(
                **{name: getattr(estimates, name) for name in ("time_s", "range", "true_range")},
                low=tracks["low_m"][own],
                high=tracks["high_m"][own],
            )

    def summary(self, end_s: float) -> dict[str, Any]:
        each = [self._of_track(number, end_s) for number in self._last]
        followed = [track for track in each if track["followed"]]
        figures = {"images": self.images, "confirmed": len(each), "followed": len(followed)}
        return figures | self._against_labels(each, followed) | {"each": each}

    def _of_track(self, number: int, end_s: float) -> dict[str, Any]:
        last = self._last[number]
        packet, target = last.navigation[0], self.identities.target_of(number)
        figures = {
            "track": number,
            "confirmed_s": self._first_s[number],
            "last_s": float(last.time_s[0]),
            "followed": bool(end_s - last.time_s[0] <= _LONGEST_MAJOR_S),
            "chosen": bool(packet["chosen"]),
            "health": Health.label_of(int(packet["health"])),
            "spots": self.identities.sources[number].total(),
            "range_m": float(last.range[0]),
            "range_sigma_m": float(last.range_sigma[0]),
            "range_low_m": float(packet["low_m"]),
            "range_high_m": float(packet["high_m"]),
        }
        if self.identities.labels is None:
            return figures
        figures["target"] = None if target == CLUTTER else target + 1
        if np.isfinite(last.true_range[0]):
            figures |= {
                "true_range_m": float(last.true_range[0]),
                "range_error_m": float(last.range_error[0]),
                "range_error_sigmas": float(abs(last.range_error[0]) / last.range_sigma[0]),
                "interval_holds_truth": bool(packet["low_m"] <= last.true_range[0] <= packet["high_m"]),
            }
        return figures

    def _against_labels(self, each: list[dict[str, Any]], followed: list[dict[str, Any]]) -> dict[str, Any]:
        identities = self.identities
        if identities.labels is None:
            return {}
        found_s = {track["target"]: track["confirmed_s"] for track in reversed(each) if track["target"]}
        assigned = sum(track["spots"] for track in each)
        right = sum(identities.right_spots(track["track"]) for track in each)
        sightings = np.count_nonzero(identities.labels[:, 1:])
        judged = [track for track in followed if "true_range_m" in track]
        return {
            "false_tracks": sum(track["target"] is None for track in each),
            "targets_found": len(found_s),
            "all_found_s": max(found_s.values()) if len(found_s) == identities.targets else None,
            "right_percent": 100 * right / assigned if assigned else None,
            "assigned_percent": 100 * right / int(sightings) if sightings else None,
            "worst_final_sigmas": max((track["range_error_sigmas"] for track in judged), default=None),
            "intervals_hold_truth": all(track["interval_holds_truth"] for track in judged)
            if judged
            else None,
        }
