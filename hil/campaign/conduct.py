"""A whole campaign in its folder, for `hil campaign` and for `hil.api`."""

import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager

from fsw.errors import InputError
from gse.recording.folder import Output
from gse.terminal.output import progress
from hil.campaign.run import Campaign
from hil.flight.simulator import Simulator
from hil.flight.workers import Workers
from hil.scenario.schema import Scenario
from hil.scenario.template import Template
from hil.truth.external import check_plant_can_fly
from hil.truth.protocol import PlantError


def _try_plant(scenario: Scenario) -> None:
    """A plant that cannot fly one cycle is bad input, and not a failure of each seed."""
    check_plant_can_fly(scenario)
    try:
        simulator = Simulator(scenario)
        simulator.world.advance(2)
        for _ in range(2):
            simulator.step()
            if simulator.world.controlled:
                simulator.actuate(b"")
    except InputError as error:
        if isinstance(error, PlantError):  # Any other refusal may be of this seed's draws alone.
            raise


def conduct(
    templates: Sequence[Template], runs: int, workers: AbstractContextManager[Workers], output: Output
) -> Campaign:
    if templates[0].example.truth.plant:
        _try_plant(templates[0].example)
    with workers as pool:
        flown = Campaign(templates, output)
        try:
            with progress(flown.scenario.name, runs) as done:
                flown.run(runs, pool, done)
        except KeyboardInterrupt:
            print(
                f"hil: interrupted; to resume, run the same command with --out {flown.folder}",
                file=sys.stderr,
            )
            raise
    return flown
