"""Code that several commands share advises only what the running command can do."""

import pytest

from fsw.errors import InputError
from gse.astro.time import parse_time
from gse.formats import read_bearings, read_burns
from gse.link.channel import Channel
from gse.link.links import LoopLink
from tests.support import command, refusal


@pytest.mark.parametrize(
    ("read", "table"),
    [
        (read_bearings, "time,ra_deg,dec_deg\n{},1,2\n"),
        (read_burns, "time,dv_x_mps,dv_y_mps,dv_z_mps\n{},1,2,3\n"),
    ],
)
def test_the_flag_for_an_orbits_frame_is_not_advised_for_other_files(read, table, tmp_path):
    (tmp_path / "a.csv").write_text("# frame: XYZZY\n" + table.format("2024-03-01T00:00:00"))
    with pytest.raises(InputError, match="is not known") as refused:
        read(tmp_path / "a.csv")
    assert "--frame" not in str(refused.value)


def test_a_time_in_another_scale_is_refused_with_no_flag():
    """The console, `--at` and a scenario's `start_utc` take UTC alone."""
    with pytest.raises(InputError, match="GPS") as refused:
        parse_time("2024-03-01T00:00:00 GPS")
    assert "--" not in str(refused.value)


def test_a_silent_board_is_reported_with_a_flag_of_fsw_alone():
    assert "both ends have --realtime" not in str(Channel(LoopLink()).silence("an answer"))


@pytest.mark.system
def test_the_console_does_not_name_the_flag_for_settings():
    done = command("gse", "console", "--link", "pty", input="set filter\n")
    assert "KEY=VALUE" in done.stdout + done.stderr
    assert "--set" not in done.stdout + done.stderr


@pytest.mark.system
def test_observability_has_the_flags_that_its_flight_advises(tmp_path):
    options = ["--orbits", tmp_path / "a.oem", tmp_path / "b.oem", "--time-scale", "GPS", "--frame", "XYZZY"]
    assert "XYZZY" in refusal("gse", "observability", "orbits", *options, "--out", tmp_path / "run")
