"""The tracks and the camera's view, in a run's report."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fsw import packets
from fsw.packets.uplink import MAX_SPOTS
from fsw.wire import Packets
from gse.astro.arrays import Floats
from gse.recording.reader import Recording, pieces
from gse.report.page import INK, PALETTE, Chart, Page
from gse.report.spot_charts import spot_charts
from gse.report.track_digest import TrackDigest
from gse.report.words import duration, length

_MOST_CHARTED = 12


def camera_view(recording: Recording, tracks: TrackDigest) -> Floats | None:
    """A row for each spot of the images that the digest has kept: time, two angles, and its track or 0."""
    if not tracks.images:
        return None
    kept, rows = tracks.assignments, [np.empty((0, 4))]
    for piece in pieces(recording.uplink):
        images = Packets(piece)[packets.SPOTS]
        _, here, there = np.intersect1d(images["time_ns"] / 1e9, kept["tag_s"], return_indices=True)
        numbers = np.zeros((len(here), 1 + MAX_SPOTS))
        np.put_along_axis(numbers, kept["spots"][there].astype(int), kept["tracks"][there], axis=1)
        image, spot = np.nonzero(np.arange(MAX_SPOTS) < images["count"][here, None])
        angles = (images[name][here[image], spot] for name in ("azimuths_rad", "elevations_rad"))
        rows.append(np.column_stack([kept["time_s"][there[image]], *angles, numbers[image, spot + 1]]))
    return np.concatenate(rows)


def _colour(number: int) -> str:
    return PALETTE[(number - 1) % (len(PALETTE) - 1)]  # The last is the truth's.


def _table_row(track: dict[str, Any]) -> list[str]:
    end = track["health"] if track["followed"] else f"dropped at {duration(track['last_s'])}"
    truth = "" if "target" not in track else f"target {track['target']}" if track["target"] else "clutter"
    return [
        f"{track['track']}" + " (chosen)" * (track["chosen"] and track["followed"]),
        duration(track["confirmed_s"]),
        f"{track['spots']:,}",
        end,
        f"{length(track['range_low_m'])} to {length(track['range_high_m'])}",
        truth + (f", {length(track['true_range_m'])}" if "true_range_m" in track else ""),
    ]


def show_tracks(
    page: Page,
    tracks: TrackDigest,
    summary: dict[str, Any],
    view: Floats,
    against_time: Callable[..., Chart],
    per_second: float,
) -> None:
    page.section("Tracks", "" if summary["each"] else "No track was confirmed.")
    charted = sorted(
        sorted(summary["each"], key=lambda track: -track["spots"])[:_MOST_CHARTED], key=lambda t: t["track"]
    )
    if charted:
        header = "track", "confirmed", "spots", "at the end", "last range (99.7 %)", "truth"
        page.table(map(_table_row, summary["each"]), header)
        chart = against_time("range and its 99.7 % interval (m)", log=True, height=430)
        for track in charted:
            series, colour = tracks.ranges[track["track"]], _colour(track["track"])
            time = series["time_s"] * per_second
            chart.band(time, np.maximum(series["low"], 1e-4 * series["range"]), series["high"], "", colour)
            chart.line(time, series["range"], f"track {track['track']}", colour)
            chart.line(time, series["true_range"], "truth" * (track is charted[-1]), INK, "dot")
        ranges_m = np.concatenate([tracks.ranges[track["track"]]["range"] for track in charted])
        page.charts(chart.zoom(ranges_m.min() / 3, 3 * ranges_m.max()))
    page.section(
        "The camera's view",
        "In the camera's own axes, where hot pixels stand still and stars draw lines. "
        "Of many spots, a sample is drawn.",
    )
    named = [(track["track"], f"track {track['track']}", _colour(track["track"])) for track in charted]
    spot_charts(page, view[:, 0] / 3600, view[:, 1:3], view[:, 3].astype(int), named)
