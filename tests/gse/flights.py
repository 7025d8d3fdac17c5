"""Short closed-loop runs, flown and replayed in this process."""

import json

from gse.link.channel import Channel
from gse.link.links import LoopLink
from gse.recording.folder import output_folder
from gse.recording.reader import Recording
from gse.report.build import build_report
from gse.report.comparison import Comparison
from gse.solve.retune import retune
from hil.api import fly
from tests.hil.flights import NEAR

CLOSE = NEAR | {"minor_period_s": 5, "major_cycles": 2, "duration_s": 1500}
CUBESAT = CLOSE | {"vehicle": "cubesat-12u", "minor_period_s": 2, "major_cycles": 5, "duration_s": 900}


def fault(kind, **more):
    return {"faults": [{"kind": kind, "start_s": 600, **more}]}


def record(folder, changes, scenario="rendezvous"):
    fly(scenario, changes, out=folder)
    return folder


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def replayed(folder, out, **changes):
    """Returns the summary."""
    with output_folder(out, "retuned", reads=[folder]) as output:
        notes = retune(Recording.open(folder), changes, Channel(LoopLink()), output)
        Comparison(folder, out, changes, notes).write()
        return build_report(out)
