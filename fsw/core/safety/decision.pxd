# The decision to retreat. It depends only on the mode and on which rules are broken, and it changes nothing.
# docs/safety.md explains each rule.

from fsw.core.guidance.requests cimport SAME_MODE, Transition
from relnav_codec cimport *

cdef enum:
    NO_RULE = -1

cdef enum RuleSet:  # Each has a bit for each of its rules.
    THREATS = 1 << RULE_UNSAFE_THRUST | 1 << RULE_KEEP_OUT
    FAILURES = (1 << RULE_POSSIBLE_KEEP_OUT | 1 << RULE_THRUST_ERROR | 1 << RULE_OWN_STATE
                | 1 << RULE_SENSOR_STEP)
    LAST_LEG = (1 << RULE_NO_ABORT | 1 << RULE_RANGE_BIASED | 1 << RULE_RANGE_UNCHECKED | 1 << RULE_CORRIDOR
                | 1 << RULE_CLOSING_SPEED)
    BUDGETS = 1 << RULE_MODE_BUDGET | 1 << RULE_FLIGHT_BUDGET
    LOSSES = 1 << RULE_LIDAR_LOST | 1 << RULE_STALE


cdef struct Findings:
    unsigned int broken  # A bit for each rule.
    float values[RULE_COUNT]
    float thresholds[RULE_COUNT]


cdef struct Decision:
    Transition transition  # The mode to go to, and why.
    int rule  # The one that causes an abort, or NO_RULE.


cdef inline unsigned int rules_for(int mode) noexcept nogil:
    """The rules that cause an abort in this mode. In any mode a spent budget stops all other thrust."""
    if mode == MODE_IDLE:
        return THREATS | 1 << RULE_POSSIBLE_KEEP_OUT
    if mode == MODE_SEARCH or mode == MODE_FAR_RANGE:
        return THREATS
    if mode in (MODE_APPROACH, MODE_HANDOVER, MODE_WAIT_FOR_GO, MODE_INSPECT):
        return THREATS | FAILURES | 1 << RULE_RANGE_BIASED | 1 << RULE_STALE
    if mode == MODE_FINAL_APPROACH or mode == MODE_HOLD:
        return THREATS | FAILURES | LAST_LEG | BUDGETS | 1 << RULE_LIDAR_LOST
    if mode == MODE_FREE_DRIFT or mode == MODE_DEPART:
        return THREATS | FAILURES
    return THREATS  # Retreat.


cdef inline int cause_of(int rule) noexcept nogil:
    return (CAUSE_KEEP_OUT if rule in (RULE_UNSAFE_THRUST, RULE_KEEP_OUT, RULE_POSSIBLE_KEEP_OUT) else
            CAUSE_OFF_COURSE if rule == RULE_THRUST_ERROR else
            CAUSE_DISPUTED if rule in (RULE_RANGE_BIASED, RULE_SENSOR_STEP) else
            CAUSE_NO_WAY_OUT if rule == RULE_NO_ABORT else
            CAUSE_RANGE_UNCHECKED if rule == RULE_RANGE_UNCHECKED else
            CAUSE_OWN_STATE_FAILING if rule == RULE_OWN_STATE else
            CAUSE_OUT_OF_LIMITS if rule in (RULE_CORRIDOR, RULE_CLOSING_SPEED) else
            CAUSE_LIDAR_LOST if rule == RULE_LIDAR_LOST else
            CAUSE_STALE if rule == RULE_STALE else CAUSE_BUDGET_SPENT)


cdef inline void judge(Findings* found, int rule, bint broken, double value, double threshold) noexcept nogil:
    if broken:
        found.broken |= 1 << rule
        found.values[rule], found.thresholds[rule] = min(value, 1e38), min(threshold, 1e38)


cdef inline Decision decide(unsigned int broken, int mode, Transition request, bint can_abort) noexcept nogil:
    """`request` is the change of mode that guidance asks for, which stands unless a rule causes an abort.

    A danger overrules it, provided that an abort can be flown: thrust is enabled and, in a retreat, there is
    new evidence. A loss of navigation ends the mode in any case, unless guidance has another to fall back on.
    """
    cdef unsigned int dangers = ~<unsigned int>LOSSES if can_abort else 0
    cdef unsigned int losses = <unsigned int>LOSSES if request.mode == SAME_MODE else 0
    cdef unsigned int counted = broken & rules_for(mode) & (dangers | losses)
    cdef int rule
    for rule in range(RULE_COUNT):
        if counted >> rule & 1:
            return Decision(request if mode == MODE_RETREAT else Transition(MODE_RETREAT, cause_of(rule)),
                            rule)
    return Decision(request, NO_RULE)
