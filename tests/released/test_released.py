"""What earlier releases stored and offered. The folders beside this file are never changed."""

import json
import lzma
import shutil
from pathlib import Path

import pytest

import fsw.api
import gse.api
from fsw import packets
from fsw.wire import Packets
from gse.dictionary import EXPORTS
from tests.support import command, fly

RELEASES = sorted(Path(__file__).parent.glob("format-*"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def test_the_present_format_has_a_sample():
    assert RELEASES[-1].name == f"format-{packets.PROTOCOL_VERSION}"


def test_a_recording_opens_whole_and_replays(stored):
    assert command("gse", "report", stored / "run").returncode == 0
    assert (stored / "run/estimates.csv").read_text() == (stored / "estimates.csv").read_text()
    verdict = command("gse", "replay", stored / "run").stdout
    assert verdict.startswith(("identical", "recorded by core version"))


def test_a_scenario_flies(stored):
    assert fly(stored / "again", stored / "run/scenario.toml")["cycles"] == 31


def test_a_checkpoint_resumes(stored):
    downlink = command("fsw", "--port", "-", "--store", stored, input=b"", text=False).stdout
    assert Packets(downlink)[packets.CHECKPOINT][["restored", "camera_size"]].tolist() == [(1, 9)]


def without_prose(entry):
    if isinstance(entry, list):
        return [without_prose(item) for item in entry]
    if isinstance(entry, dict):
        return {key: without_prose(value) for key, value in entry.items() if key != "description"}
    return entry


def test_packets_choices_and_parameters_have_only_been_added_to(stored):
    old = without_prose(json.loads(lzma.decompress((stored / "dictionary.json.xz").read_bytes())))
    new = without_prose(json.loads(EXPORTS["json"]()))
    assert all(packet in new["packets"] for packet in old["packets"])
    assert all(new["choices"][name][: len(values)] == values for name, values in old["choices"].items())
    for was, now in zip(old["parameters"], new["parameters"], strict=False):
        assert (now["name"], now["low"] <= was["low"], now["high"] >= was["high"]) == (
            was["name"],
            True,
            True,
        )


def test_the_python_names_are_still_there():
    assert {"Core", "Estimate", "InputError", "LineOfSight", "Navigator", "frame", "unframe"} <= {
        *fsw.api.__all__
    }
    assert {"LinkError", "Message", "Remote", "board_from_gcrf", "connect", "periodic_terms"} <= {
        *gse.api.__all__
    }


def test_a_checkpoint_with_tracks_resumes(tmp_path):
    stored = shutil.copytree(Path(__file__).parent / "saved-tracks-1", tmp_path / "stored")
    received = Packets(command("fsw", "--port", "-", "--store", stored, input=b"", text=False).stdout)
    assert received[packets.CHECKPOINT]["restored"].tolist() == [1]
    assert received[packets.SAVED_TRACKS]["numbers"].tolist() == [[2, 1, 3, 0]]
