"""The decision to retreat, against what docs/rendezvous.md promises."""

from itertools import combinations

import pytest

from fsw.packets import Cause, Mode

NOTHING = {
    "failure": Cause.NONE,
    "target_closing": False,
    "range_biased": False,
    "threatened": False,
    "threat_located": False,
    "no_safe_abort": False,
    "unsafe_thrust": False,
    "lidar_lost": False,
    "stale": False,
    "may_abort_again": False,
}
ACTIVE = [mode for mode in Mode if mode != Mode.RETREAT]
CLOSED_LOOP = [Mode.FINAL_APPROACH, Mode.HOLD]
LOOKING = [Mode.SEARCH, Mode.FAR_RANGE]
NOT_LOOKING = [mode for mode in ACTIVE if mode not in LOOKING]
CLOSING_IN = [mode for mode in NOT_LOOKING if mode != Mode.IDLE]

# For each thing that the core sees: the findings, the cause, and the modes in which the manual promises a
# retreat.
DANGERS = {
    "threat": ({"threatened": True, "threat_located": True}, Cause.KEEP_OUT, ACTIVE),
    "unlocated-threat": ({"threatened": True}, Cause.KEEP_OUT, NOT_LOOKING),
    "unsafe-thrust": ({"unsafe_thrust": True}, Cause.KEEP_OUT, ACTIVE),
    "target-closing": ({"target_closing": True}, Cause.KEEP_OUT, ACTIVE),
    "no-safe-abort": ({"no_safe_abort": True}, Cause.NO_WAY_OUT, CLOSED_LOOP),
    "range-biased": ({"range_biased": True}, Cause.DISPUTED, CLOSED_LOOP),  # It is measured only on a leg.
    "sensor-step": ({"failure": Cause.DISPUTED}, Cause.DISPUTED, CLOSING_IN),
    "own-state": ({"failure": Cause.OWN_STATE_FAILING}, Cause.OWN_STATE_FAILING, CLOSING_IN),
    "off-course": ({"failure": Cause.OFF_COURSE}, Cause.OFF_COURSE, CLOSING_IN),
}
LOSSES = {
    "lidar-lost": ({"lidar_lost": True}, Cause.LIDAR_LOST, CLOSED_LOOP),
    "stale": ({"stale": True}, Cause.STALE, [Mode.APPROACH, Mode.HANDOVER]),
}
SEEN = DANGERS | LOSSES
REQUEST = Mode.FAR_RANGE, Cause.LIDAR_LOST


def findings(*names, **more):
    return NOTHING | {key: value for name in names for key, value in SEEN[name][0].items()} | more


def retreat(name):
    return Mode.RETREAT, SEEN[name][1]


@pytest.mark.parametrize("name", SEEN)
def test_a_finding_gives_the_retreat_and_the_cause_that_the_manual_promises(stages, name):
    decided = {mode: stages.decision(mode, findings(name)) for mode in ACTIVE}
    assert decided == {mode: (retreat(name) if mode in SEEN[name][2] else None, False) for mode in ACTIVE}


@pytest.mark.parametrize("mode", Mode)
def test_with_no_finding_nothing_retreats_and_the_request_of_guidance_stands(stages, mode):
    for request in (None, REQUEST):
        for thrust_enabled in (False, True):
            decided = stages.decision(mode, findings(may_abort_again=True), request, thrust_enabled)
            assert decided == (request, False)


@pytest.mark.parametrize(
    ("mode", "ranking"),
    [
        (
            Mode.HOLD,
            ["threat", "no-safe-abort", "range-biased", "target-closing", "off-course", "lidar-lost"],
        ),
        (Mode.FINAL_APPROACH, ["unsafe-thrust", "no-safe-abort", "own-state", "lidar-lost"]),
        (Mode.APPROACH, ["threat", "sensor-step", "stale"]),
    ],
)
def test_a_collision_is_named_before_a_failure_and_that_before_a_loss_of_navigation(stages, mode, ranking):
    """The manual states no priority. This is the order of the rows of its table, and then its diagram."""
    for first, second in combinations(ranking, 2):
        assert stages.decision(mode, findings(first, second))[0] == retreat(first), (first, second)


@pytest.mark.parametrize("name", DANGERS)
def test_a_danger_overrules_guidance(stages, name):
    assert stages.decision(Mode.FINAL_APPROACH, findings(name), REQUEST)[0] == retreat(name)


def test_a_lidar_lost_out_of_reach_leads_to_far_range_and_not_to_a_retreat(stages):
    assert stages.decision(Mode.FINAL_APPROACH, findings("lidar-lost"), REQUEST)[0] == REQUEST


@pytest.mark.parametrize("mode", ACTIVE)
def test_with_thrust_disabled_no_danger_starts_a_retreat(stages, mode):
    """The monitor "can only send `keep-out-alarm`"."""
    for names in [*([name] for name in DANGERS), DANGERS]:
        found = findings(*names, may_abort_again=True)
        assert stages.decision(mode, found, thrust_enabled=False) == (None, False), names


@pytest.mark.parametrize(("mode", "name"), [(Mode.HOLD, "lidar-lost"), (Mode.APPROACH, "stale")])
def test_a_loss_of_navigation_ends_the_mode_even_with_thrust_disabled(stages, mode, name):
    """Invariant 3: if the core is not in control, the mode changes."""
    assert stages.decision(mode, findings(name), thrust_enabled=False)[0] == retreat(name)


@pytest.mark.parametrize("name", SEEN)
def test_a_retreat_never_ends_and_burns_again_only_for_a_located_threat_after_its_pause(stages, name):
    assert stages.decision(Mode.RETREAT, findings(name)) == (None, False)
    assert stages.decision(Mode.RETREAT, findings(name, may_abort_again=True)) == (None, name == "threat")


@pytest.mark.parametrize("mode", ACTIVE)
def test_only_a_retreat_aborts_again(stages, mode):
    assert stages.decision(mode, findings(*SEEN, may_abort_again=True)) == (retreat("threat"), False)
