"""What earlier releases stored and offered. The folders beside this file are never changed."""

import json
import lzma
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fsw.api
import gse.api
from fsw import packets
from fsw.api import Core
from fsw.packets.downlink import SECTIONS_VERSION
from fsw.requests import Requests
from fsw.wire import Packets, covariances, tick_frame
from gse.dictionary import EXPORTS
from tests.recordings import uplink_of
from tests.support import command, fly

RELEASES = sorted(Path(__file__).parent.glob("format-*"))
FLIGHTS = sorted(Path(__file__).parent.glob("checkpoints-*/*"))
SIGMAS = 0.5


def assert_alike(then, now, sigmas, since_ns=-1):
    """The same tracks at the same times, with estimates within so many of the stored sigmas."""
    assert len(now[packets.NAVIGATION])
    for kind, names in ((packets.NAVIGATION, ["time_ns"]), (packets.TRACK, ["time_ns", "number", "chosen"])):
        old = then[kind][then[kind]["time_ns"] > since_ns]
        new = now[kind][np.isin(now[kind]["time_ns"], old["time_ns"])]  # A restart may add a major cycle.
        assert new[names].tolist() == old[names].tolist()
        sigma = np.sqrt(np.diagonal(covariances(old["covariance"]), axis1=-2, axis2=-1))
        assert (np.abs(new["state"] - old["state"]) <= sigmas * sigma).all()


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def test_the_present_format_has_a_sample():
    assert RELEASES[-1].name == f"format-{packets.PROTOCOL_VERSION}"


def test_a_recording_opens_whole_and_replays_to_the_same_estimates(stored):
    assert command("gse", "report", stored / "run").returncode == 0
    assert (stored / "run/estimates.csv").read_text() == (stored / "estimates.csv").read_text()
    replayed = Packets(Core().feed((stored / "run/uplink.bin").read_bytes()))
    assert_alike(Packets((stored / "run/downlink.bin").read_bytes()), replayed, SIGMAS)
    assert "recorded by core version 1" in command("gse", "replay", stored / "run").stdout


def test_a_scenario_flies(stored):
    assert fly(stored / "again", stored / "run/scenario.toml")["cycles"] == 31


def resumed(store, uplink):
    """The downlink of a board that starts with this store."""
    received = Packets(command("fsw", "--port", "-", "--store", store, input=uplink, text=False).stdout)
    assert received[packets.CHECKPOINT]["restored"][0] == 1
    return received


def after(time_ns, uplink):
    """What follows the tick of this time."""
    return uplink.partition(tick_frame(time_ns))[2]


def time_of_checkpoint(store):
    return int(Packets((store / "checkpoint.bin").read_bytes())[packets.CHECKPOINT]["time_ns"][0])


def test_the_first_checkpoint_flies_on(stored):
    time_ns = time_of_checkpoint(stored)
    received = resumed(stored, after(time_ns, (stored / "run/uplink.bin").read_bytes()))
    assert_alike(Packets((stored / "run/downlink.bin").read_bytes()), received, SIGMAS, time_ns)


@pytest.mark.parametrize("sample", FLIGHTS, ids=lambda folder: f"{folder.parent.name}-{folder.name}")
def test_a_checkpoint_flies_on_as_the_core_that_wrote_it_did(sample):
    """Each folder has a checkpoint, the uplink that followed, and what that release sent on resuming."""
    uplink, downlink = (
        lzma.decompress((sample / name).read_bytes()) for name in ("uplink.xz", "downlink.xz")
    )
    core, then = Core(), Packets(downlink)
    assert packets.EVENT not in Packets(core.feed((sample / "checkpoint.bin").read_bytes()))
    as_then = {"hold_deadband_m": 0, "excursion_m": 0}  # The uplink answers the old thrust.
    core.feed(Requests(10_000).parameters(0, as_then))
    now = Packets(core.feed(uplink))
    assert_alike(then, now, SIGMAS)
    ours, theirs = (received[packets.GUIDANCE][-1:] for received in (now, then))
    assert ours["mode"].tolist() == theirs["mode"].tolist()
    assert_allclose(ours["delta_v_mps"], theirs["delta_v_mps"], atol=0.01)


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


def test_the_first_checkpoint_with_tracks_flies_on_with_all_of_them(tmp_path):
    """It is from the flight of the recording `swarm`, just after another target was chosen."""
    stored = shutil.copytree(Path(__file__).parent / "saved-tracks-1", tmp_path / "stored")
    time_ns, uplink = time_of_checkpoint(stored), uplink_of("swarm")
    received = resumed(stored, after(time_ns + 10 * 10**9, uplink))
    assert received[packets.SAVED_TRACKS]["numbers"][0].tolist() == [2, 1, 3, 0]
    assert_alike(Packets(Core().feed(uplink)), received, SIGMAS, time_ns + 10 * 10**9)


def test_the_present_checkpoint_format_has_samples():
    assert FLIGHTS[-1].parent.name == f"checkpoints-{SECTIONS_VERSION}"
