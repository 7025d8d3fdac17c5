"""`FlightComputer.step` in the process, on the readings of a recorded flight, as numpy arrays."""

from itertools import islice

from tests.steps import computer_for, flown_steps

STEPS = 30  # Three major cycles, which take about as long as one of filterpy's jobs.
_WARM_STEPS = 3000  # The filters have started by then.
_CLOSE_IN = {"vehicle": "cubesat-12u", "target.state": [0, 1500, 0, 400, 0, 400], "drag_sigma_mps2": 1e-7}
_LONG = {"duration_s": 7000, "stop_after_hold_s": 7000}
# Each with the number of states of filterpy's filter.
COMPUTER_FLIGHTS = (("far-range", _LONG, 6), ("rendezvous", _LONG | _CLOSE_IN, 6))


def stepping_job(scenario, calls):
    steps, _ = flown_steps(scenario)
    assert len(steps) > _WARM_STEPS + (calls + 1) * STEPS
    computer, remaining = computer_for(scenario, steps[0][0]), iter(steps)

    def job(count=STEPS):
        for time_ns, readings in islice(remaining, count):
            computer.step(time_ns, **readings)

    job(_WARM_STEPS)
    return job
