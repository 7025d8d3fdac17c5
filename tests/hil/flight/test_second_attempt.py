"""A second `rendezvous`, after a fault has ended the first."""

from tests.acceptance.safety import commanded_again, drawn, outcome


def test_an_estimate_that_a_biased_lidar_left_behind_does_not_end_it():
    """The camera comes out of an eclipse, and has been refused for ten minutes when the command arrives."""
    bias = {"kind": "bias", "sensor": "lidar", "size": 0.031285604490321986, "within_m": 105}
    scenario = drawn(192, faults=[bias | {"start_s": 3993.4, "duration_s": 536.6}])
    least_m, began, aborted, holds, _ = outcome(commanded_again(scenario))
    assert (least_m > 50, began, aborted, holds) == (True, True, True, True)
