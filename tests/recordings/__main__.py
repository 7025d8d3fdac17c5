import hashlib
import lzma
import tempfile
from pathlib import Path

from fsw.packets import CORE_VERSION
from hil.flight.recorded import LinkSettings, record_run
from hil.scenario.load import load_scenario
from tests.recordings import RECORDINGS, uplink_path

for name, (scenario, changes) in RECORDINGS.items():
    with tempfile.TemporaryDirectory() as scratch:
        folder = record_run(load_scenario(scenario, changes), LinkSettings(), Path(scratch))
        digest = hashlib.sha256((folder / "downlink.bin").read_bytes()).hexdigest()
        uplink_path(name).write_bytes(lzma.compress((folder / "uplink.bin").read_bytes()))
    uplink_path(name).with_suffix(".toml").write_text(
        f'core_version = {CORE_VERSION}\ndownlink_sha256 = "{digest}"\n'
    )
