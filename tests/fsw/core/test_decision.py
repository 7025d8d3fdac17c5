"""The decision to retreat, against what docs/safety.md promises."""

from itertools import combinations

import pytest

from fsw.packets import Cause, Mode, Rule

ACTIVE = [mode for mode in Mode if mode != Mode.RETREAT]
CLOSED_LOOP = [Mode.FINAL_APPROACH, Mode.HOLD]
NOT_LOOKING = [mode for mode in ACTIVE if mode not in (Mode.SEARCH, Mode.FAR_RANGE)]
CLOSING_IN = [mode for mode in NOT_LOOKING if mode != Mode.IDLE]
NEAR_ON_BURNS = [Mode.APPROACH, Mode.HANDOVER, Mode.WAIT_FOR_GO, Mode.INSPECT]
# For each rule: its cause, and the modes in which the manual promises a retreat.
DANGERS = {
    Rule.UNSAFE_THRUST: (Cause.KEEP_OUT, ACTIVE),
    Rule.THRUST_ERROR: (Cause.OFF_COURSE, CLOSING_IN),
    Rule.KEEP_OUT: (Cause.KEEP_OUT, ACTIVE),
    Rule.POSSIBLE_KEEP_OUT: (Cause.KEEP_OUT, NOT_LOOKING),
    Rule.NO_ABORT: (Cause.NO_WAY_OUT, CLOSED_LOOP),
    Rule.RANGE_BIASED: (Cause.DISPUTED, [*CLOSED_LOOP, *NEAR_ON_BURNS]),
    Rule.RANGE_UNCHECKED: (Cause.RANGE_UNCHECKED, CLOSED_LOOP),
    Rule.OWN_STATE: (Cause.OWN_STATE_FAILING, CLOSING_IN),
    Rule.SENSOR_STEP: (Cause.DISPUTED, CLOSING_IN),
    Rule.CORRIDOR: (Cause.OUT_OF_LIMITS, CLOSED_LOOP),
    Rule.CLOSING_SPEED: (Cause.OUT_OF_LIMITS, CLOSED_LOOP),
    Rule.MODE_BUDGET: (Cause.BUDGET_SPENT, CLOSED_LOOP),
    Rule.FLIGHT_BUDGET: (Cause.BUDGET_SPENT, CLOSED_LOOP),
}
LOSSES = {
    Rule.LIDAR_LOST: (Cause.LIDAR_LOST, CLOSED_LOOP),
    Rule.STALE: (Cause.STALE, NEAR_ON_BURNS),
}
PROMISED = DANGERS | LOSSES
REQUEST = Mode.FAR_RANGE, Cause.LIDAR_LOST


def retreat(rule):
    return (Mode.RETREAT, PROMISED[rule][0]), rule


@pytest.mark.parametrize("rule", Rule, ids=lambda rule: rule.label)
def test_a_rule_gives_the_retreat_and_the_cause_that_the_manual_promises(stages, rule):
    decided = {mode: stages.decision(mode, [rule]) for mode in ACTIVE}
    assert decided == {mode: retreat(rule) if mode in PROMISED[rule][1] else (None, None) for mode in ACTIVE}


@pytest.mark.parametrize("mode", Mode)
def test_with_no_rule_broken_the_request_of_guidance_stands(stages, mode):
    for request in (None, REQUEST):
        for can_abort in (False, True):
            assert stages.decision(mode, [], request, can_abort) == (request, None)


def test_the_most_urgent_rule_is_named(stages):
    for first, second in combinations([rule for rule in Rule if Mode.HOLD in PROMISED[rule][1]], 2):
        assert stages.decision(Mode.HOLD, [first, second]) == retreat(first)


def test_a_danger_overrules_guidance(stages):
    assert all(stages.decision(Mode.FINAL_APPROACH, [rule], REQUEST) == retreat(rule) for rule in DANGERS)


def test_a_lidar_lost_out_of_reach_leads_to_far_range_and_not_to_a_retreat(stages):
    assert stages.decision(Mode.FINAL_APPROACH, [Rule.LIDAR_LOST], REQUEST) == (REQUEST, None)


@pytest.mark.parametrize("mode", Mode)
def test_no_danger_causes_an_abort_that_may_not_be_flown(stages, mode):
    assert stages.decision(mode, DANGERS, can_abort=False) == (None, None)


@pytest.mark.parametrize(("mode", "rule"), [(Mode.HOLD, Rule.LIDAR_LOST), (Mode.APPROACH, Rule.STALE)])
def test_a_loss_of_navigation_ends_the_mode_even_with_thrust_disabled(stages, mode, rule):
    assert stages.decision(mode, [rule], can_abort=False) == retreat(rule)


def test_a_retreat_never_ends_and_burns_again_only_for_a_threat_of_known_direction(stages):
    decided = {rule: stages.decision(Mode.RETREAT, [rule]) for rule in Rule}
    assert decided == {
        rule: (None, rule if rule in (Rule.UNSAFE_THRUST, Rule.KEEP_OUT) else None) for rule in Rule
    }
