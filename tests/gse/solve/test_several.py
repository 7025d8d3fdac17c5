"""`gse navigate --targets`, on simulated spots whose true targets are known."""

import csv
import json

import numpy as np
import pytest

from fsw.errors import InputError
from gse.astro.time import NS, format_utc
from gse.formats import read_orbit, read_spots
from gse.solve.several import SeveralTargets, check_count
from tests.acceptance.clutter import Sky, dispersed_pairs, observe
from tests.gse.solve.pairs import unit
from tests.gse.solve.test_navigate import write_orbit
from tests.support import command

HOSTILE = "=1+1 </script><img src=x>"


@pytest.fixture(scope="module")
def pairs():
    return dispersed_pairs(np.random.default_rng(1), hours=4)


def seen(pairs, **options):
    return observe(np.random.default_rng(2), pairs, 60, **options)


def only(sky, chosen):
    return Sky(sky.pairs, sky.times_ns[chosen], sky.directions[chosen], sky.truth[chosen])


def assert_followed(sky, numbers, count):
    found, right, assigned, own = sky.score(numbers)
    assert found == numbers.max() == count
    assert right >= max(0.995 * assigned, 0.9 * own)


def write_files(folder, sky, labels=None):
    """Returns the options that name them."""
    observer = sky.pairs[0].observer
    times_ns = np.arange(observer.start_ns, observer.stop_ns + 1, 20 * NS)
    write_orbit(folder / "observer.csv", times_ns, observer.states(times_ns))
    with (folder / "spots.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["time", "ux", "uy", "uz"] + ["label"] * bool(labels))
        for utc, direction, true in zip(format_utc(sky.times_ns), sky.directions, sky.truth, strict=True):
            table.writerow([utc, *direction, *([labels[true]] if labels else [])])
    return [
        "--observer",
        folder / "observer.csv",
        "--bearings",
        folder / "spots.csv",
        "--out",
        folder / "out",
    ]


def assignments(folder):
    header, *rows = csv.reader((folder / "assignments.csv").read_text().splitlines())
    assert header == ["row", "target"]
    assert [row for row, _ in rows] == [str(number + 1) for number in range(len(rows))]
    assert "0" not in {target for _, target in rows}
    return np.array([int(target or 0) for _, target in rows])


@pytest.mark.parametrize("pointing", ["horizon", "dither", "target"])
def test_three_targets_are_told_from_clutter_however_the_camera_points(pairs, pointing):
    sky = seen(pairs, pointing=pointing)
    numbers = sky.associate(4)
    assert_followed(sky, numbers, 3)
    assert np.all(np.diff([sky.times_ns[numbers == number][0] for number in (1, 2, 3)]) >= 0)


def test_hot_pixels_that_move_with_an_unseen_target_are_not_targets(pairs):
    assert not seen(pairs, pointing="target", shown=0).associate().any()


def test_a_spot_on_the_track_that_shines_through_eclipses_is_a_hot_pixel(pairs):
    times_ns = np.unique(seen(pairs).times_ns)
    velocities = pairs[0].observer.states(times_ns)[:, 3:]
    ahead = velocities / np.linalg.norm(velocities, axis=1, keepdims=True)
    assert not Sky(pairs, times_ns, ahead, np.zeros(len(times_ns), int)).associate().any()


def test_a_spot_that_swings_beside_the_plane_is_no_target_though_no_eclipse_betrays_it():
    pair = dispersed_pairs(np.random.default_rng(5), hours=6, count=1)[0]  # Always in sunlight.
    bearings = pair.bearings(period_s=60)
    own = pair.observer.states(bearings.times_ns)
    beside = unit(bearings.directions + np.radians(0.1) * unit(np.cross(own[:, :3], own[:, 3:])))
    for directions, count in (bearings.directions, 1), (beside, 0):
        assert Sky([pair], bearings.times_ns, directions, np.ones(len(own))).associate().max() == count


def test_a_target_is_followed_through_an_image_every_second(pairs):
    bearings = pairs[0].bearings(period_s=1, hours=1)
    sky = Sky(pairs, bearings.times_ns, bearings.directions, np.ones(len(bearings.times_ns), int))
    assert_followed(sky, sky.associate(), 1)


def test_a_spot_is_left_unassigned_where_another_fits_as_well(pairs):
    sky = seen(pairs, shown=1)
    doubled = np.flatnonzero(sky.truth == 1)[20]
    sky = only(sky, np.insert(np.arange(len(sky.truth)), doubled, doubled))
    numbers = sky.associate()
    assert_followed(sky, numbers, 1)
    assert not numbers[doubled : doubled + 2].any()


def test_unlabelled_rows_in_any_order_give_assignments_and_an_orbit_for_each_target(pairs, tmp_path):
    sky = seen(pairs, shown=2)
    sky = only(sky, np.random.default_rng(3).permutation(len(sky.truth)))
    done = command("gse", "navigate", *write_files(tmp_path, sky), "--targets", 3, "--json")
    summary, out = json.loads(done.stdout), tmp_path / "out"
    numbers = assignments(out)
    assert_followed(sky, numbers, 2)
    assert summary["notes"] == ["only 2 of 3 targets found"]
    assert summary == json.loads((out / "summary.json").read_text()) | {"folder": str(out)}
    assert sorted(path.name for path in out.glob("*.oem")) == ["target-1.oem", "target-2.oem"]
    for each, true in zip(summary["targets"], sky.matches(numbers), strict=True):
        last_ns = sky.times_ns[numbers == each["target"]].max(keepdims=True)
        error = read_orbit(out / each["orbit"]).states(last_ns) - pairs[true - 1].target.states(last_ns)
        assert np.linalg.norm(error[0, :3]) < 4 * each["solution"]["range_sigma_m"]


def test_labels_are_followed_in_their_order_and_stay_text(pairs, tmp_path):
    sky = seen(pairs, shown=2)
    sky = only(sky, sky.times_ns < sky.times_ns[0] + 7200 * NS)
    options = write_files(tmp_path, sky, ["", "SV2", HOSTILE])
    options[1].write_text("# <img> GNSS clock\n" + options[1].read_text())
    done = command("gse", "navigate", *options, "--targets", 2)
    assert "GNSS clock" not in done.stdout
    for folder in tmp_path / "out", tmp_path / "out/target-2":
        (note,) = json.loads((folder / "summary.json").read_text())["notes"]
        assert done.stderr == f"gse: {note}\n"
        assert "&lt;img&gt; GNSS clock" in (folder / "report.html").read_text("utf-8")
    assert "target 2  'SV2'" in done.stdout
    assert np.array_equal(assignments(tmp_path / "out"), np.array([0, 2, 1])[sky.truth])
    page = (tmp_path / "out/report.html").read_text("utf-8").split("</head>")[-1]
    assert "&lt;img src=x&gt;" in page
    assert "<img" not in page


def test_clutter_alone_gives_no_orbit_and_says_so(pairs, tmp_path):
    done = command("gse", "navigate", *write_files(tmp_path, seen(pairs, shown=0)), "--targets", 2)
    assert (done.returncode, done.stdout.splitlines()[0].split(maxsplit=1)) == (
        0,
        ["NOTE", "no target was found"],
    )
    assert not assignments(tmp_path / "out").any()
    assert not list(tmp_path.glob("out/target*"))


@pytest.mark.parametrize(
    ("count", "chosen", "cause"), [(0, None, "1 to 4"), (5, None, "1 to 4"), (2, "A", "one or")]
)
def test_a_count_out_of_range_or_beside_a_chosen_target_is_refused(count, chosen, cause):
    with pytest.raises(InputError, match=cause):
        check_count(count, chosen)


@pytest.mark.parametrize(
    ("labels", "cause"),
    [(["A", "B", "C"], "holds 3 labels .* --targets is 2"), ([""] * 501, "has 501 spots")],
)
def test_too_many_labels_or_spots_are_refused(pairs, tmp_path, labels, cause):
    observer, path = pairs[0].observer, tmp_path / "spots.csv"
    utc = format_utc(np.array([observer.start_ns]))[0]
    rows = [f"{utc},{index / 10},0,{label}" for index, label in enumerate(labels)]
    path.write_text("\n".join(["time,ra_deg,dec_deg,target", *rows]))
    with pytest.raises(InputError, match=cause):
        SeveralTargets(observer, read_spots(path, 2), path, 2, {})
