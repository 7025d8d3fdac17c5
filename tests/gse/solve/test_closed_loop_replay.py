"""`gse replay --set` on recordings in which the core steered."""

import numpy as np
import pytest

from fsw import packets
from fsw.api import InputError, frame
from fsw.core._core import Core
from fsw.wire import Packets, is_frame_of, split_frames, tick_frame
from tests.gse.flights import CLOSE, CUBESAT, fault, record, replayed, summary_of
from tests.hil.flights import START

TIMES = ("estimates_differ_from_s", "commands_differ_from_s", "decisions_differ_from_s")


def downlink(folder, kind):
    return Packets((folder / "downlink.bin").read_bytes())[kind]


@pytest.fixture(scope="module")
def mistuned(tmp_path_factory):
    return record(tmp_path_factory.mktemp("mistuned"), CLOSE | {"core.lidar_noise_m": 0.1})


def test_unchanged_values_give_the_flown_estimates_through_a_restart_and_an_abort(tmp_path):
    faults = [{"kind": "kill", "start_s": 200, "duration_s": 30}, *fault("stuck-on", thruster=3)["faults"]]
    flown = record(tmp_path / "flown", CUBESAT | {"faults": faults})
    replay = replayed(flown, tmp_path / "new", lidar_noise_m=0.5)["replay"]
    assert (tmp_path / "new/estimates.csv").read_bytes() == (flown / "estimates.csv").read_bytes()
    assert ([replay[key] for key in TIMES], len(replay["retuned_aborts_s"]) > 0) == ([None] * 3, True)

    changed = replayed(flown, tmp_path / "changed", lidar_noise_m=1)
    sigmas = [downlink(run, packets.NAVIGATION)["covariance"][22, 2] for run in (flown, tmp_path / "changed")]
    assert sigmas[1] > 1.5 * sigmas[0]  # Just after the restart: it has not taken the recorded covariance.
    used = [each["vehicle"]["propellant_used_kg"] for each in (changed, summary_of(flown))]
    assert used[0] == pytest.approx(used[1], rel=1e-5)


def test_with_the_right_noise_the_abort_would_not_have_happened(mistuned, tmp_path):
    flown, new = summary_of(mistuned), replayed(mistuned, tmp_path / "new", lidar_noise_m=0.5)
    assert "lidar_noise_m" in flown["aborts"][0]["suspect"]
    assert (new["aborts"], "would not have happened" in new["what_happened"][1]) == ([], True)
    # The flown abort is in the new core's ledger, and so its estimate follows the truth through that burn.
    spent = [downlink(run, packets.GUIDANCE)["delta_v_mps"][-1] for run in (mistuned, tmp_path / "new")]
    assert spent[1] == pytest.approx(spent[0], rel=1e-6)
    assert new["estimate"]["mean_nees"] < 12 < flown["estimate"]["mean_nees"]
    with pytest.raises(InputError, match="itself the replay"):
        replayed(tmp_path / "new", tmp_path / "again", gate_sigmas=5)


def test_an_abort_that_is_only_put_off_still_shows(tmp_path):
    flown = record(tmp_path / "flown", CLOSE | fault("off", sensor="lidar"))
    replay = replayed(flown, tmp_path / "new", lidar_stale_s=60)["replay"]
    assert (replay["recorded_aborts_s"], replay["retuned_aborts_s"]) == ([620], [660])
    assert replay["decisions_differ_from_s"] == 620


def test_a_new_value_prevails_over_one_that_the_recording_sets_later(tmp_path):
    commands = [*START, {"at_s": 600, "set": {"lidar_noise_m": 0.02}}]
    flown = record(tmp_path / "flown", CLOSE | {"commands": commands})
    new = replayed(flown, tmp_path / "new", lidar_noise_m=0.5)
    assert (len(summary_of(flown)["aborts"]) > 0, new["aborts"]) == (True, [])
    assert new["replay"]["estimates_differ_from_s"] == 600
    assert "sets lidar_noise_m to 0.02" in " ".join(new["what_happened"])


def test_cycles_that_the_downlink_has_lost_are_reported(mistuned, tmp_path):
    frames = list(split_frames((mistuned / "downlink.bin").read_bytes()))
    ends = [index for index, framed in enumerate(frames) if is_frame_of(framed, packets.CYCLE_END)]
    (tmp_path / "downlink.bin").write_bytes(b"".join(frames[: ends[50] + 1] + frames[ends[53] + 1 :]))
    (tmp_path / "uplink.bin").write_bytes((mistuned / "uplink.bin").read_bytes())
    sentences = replayed(tmp_path, tmp_path / "new", lidar_noise_m=0.5)["what_happened"]
    assert "no whole record of 3 cycles" in " ".join(sentences)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"lidar_noise": 1}, "nearest is 'lidar_noise_m'"),
        ({"lidar_noise_m": -1}, "must be a number from"),
        ({"keep_out_m": 120}, "hold_range_m"),
        ({"minor_period_s": 1}, "must stay 5"),
    ],
)
def test_bad_values_are_refused_and_leave_no_folder(mistuned, tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        replayed(mistuned, tmp_path / "new", **changes)
    assert not (tmp_path / "new").exists()


def test_a_flown_packet_commands_no_thrust():
    flown = frame(packets.FLOWN.build(1, commanded=1, thrust_mps2=[1, 1, 1], on_times_s=np.ones(16)))
    received = Packets(Core().feed(flown + tick_frame(1)))
    assert (packets.ACTUATION in received, received[packets.CYCLE_END]["bad_frames"].tolist()) == (False, [0])
