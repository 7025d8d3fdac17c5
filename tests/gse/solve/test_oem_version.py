import pytest

from gse.cli.navigate import navigate
from tests.gse.solve.test_navigate import simulated_files
from tests.support import command

FIRST_LINE = "CCSDS_OEM_VERS = 1.0\n"


@pytest.mark.parametrize(
    ("targets", "name"), [(None, "target.oem"), pytest.param(1, "target-1.oem", marks=pytest.mark.system)]
)
def test_navigate_writes_the_version_that_is_asked_for(targets, name, tmp_path, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)  # The command ends by ignoring SIGINT.
    (_, observer, _, bearings), _ = simulated_files(tmp_path, duration_s=3600 if targets else 600)
    navigate([observer], [bearings], targets=targets, out=tmp_path / "out", oem_version="1.0")
    assert (tmp_path / "out" / name).read_text().startswith(FIRST_LINE)


def test_smooth_writes_the_version_that_is_asked_for(short_run, tmp_path):
    done = command("gse", "smooth", short_run, "--oem-version", "1.0", "--out", tmp_path)
    assert (tmp_path / "target.oem").read_text().startswith(FIRST_LINE), done.stderr
