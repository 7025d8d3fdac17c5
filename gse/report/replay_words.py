"""What a replay with new values has shown, in a few sentences."""

from collections.abc import Iterator
from itertools import zip_longest

from fsw.packets import Event, Mode, Rule
from gse.report.departure import NOTABLE_MPS, Commands, Decision
from gse.report.history import Alarm, History
from gse.report.narrative import Paragraph
from gse.report.rule_words import finding_text
from gse.report.words import moment, quantity

_LONGEST_MAJOR_CYCLE_S = 60
_LEAD = "The first decision that differs is at"
_LIMITS = (
    "From there on the recorded chaser does not fly as the new core would have. Its corridor and closing "
    "speed are judged only while both follow one reference, and its budgets not during a flown retreat."
)


def first_different_decision(flown: list[Decision], replayed: list[Decision]) -> Paragraph | None:
    for old, new in zip_longest(flown, replayed):
        if old == new:
            continue
        if new is None or (old is not None and old.time_s < new.time_s):
            first, later = old, _repeat_of(old, replayed)
            other = f"would have done so at {moment(later.time_s)}" if later else "would not have"
            text = f"the flown core {old.text}, and the new one {other}"
        else:
            first, later = new, _repeat_of(new, flown)
            other = f"did so at {moment(later.time_s)}" if later else "did not"
            text = f"the new core would have {new.text}, and the flown one {other}"
        return Paragraph(first.time_s, f"{_LEAD} {moment(first.time_s)}: {text}. {_LIMITS}")
    return None


def _repeat_of(decision: Decision, others: list[Decision]) -> Decision | None:
    return next((each for each in others if each.text == decision.text and each > decision), None)


def commands_text(commands: Commands) -> Paragraph:
    if commands.first_s is None:
        return Paragraph(None, "The new core would have given the same commands in every cycle.")
    text = f"The new core would have acted differently from {moment(commands.first_s)}, when its commands"
    size = quantity(NOTABLE_MPS, "m/s")
    total = f"never add up to {size}"
    if commands.notable_s is not None:
        total = f"add up to {size} at {moment(commands.notable_s)}"
    return Paragraph(commands.first_s, f"{text} first differ. The differences of thrust {total}.")


def aborts_text(flown: History, replayed: History, end_s: float, outage_s: float) -> Iterator[Paragraph]:
    """Of the aborts that begin a retreat, up to the first that differs. Later ones depend on that."""
    olds, news = ([a for a in each.aborts() if a.mode != Mode.RETREAT] for each in (flown, replayed))
    if not (olds or news):
        yield Paragraph(None, "Neither core aborts.")
    for old, new in zip_longest(olds, news):
        if old and new and (old.time_s, old.rule) == (new.time_s, new.rule):
            yield Paragraph(old.time_s, f"The {_named(old)} would have happened all the same.")
            continue
        if new and (old is None or new.time_s < old.time_s):
            flight = (
                f"The flight went on until its {_named(old)}." if old else "The flight had no such abort."
            )
            yield Paragraph(new.time_s, f"The new core would have {_reason(new)} {flight}")
        elif new is None or new.time_s > old.time_s + outage_s + _LONGEST_MAJOR_CYCLE_S:
            watched = moment(min(outage_s, end_s - old.time_s))
            later = f"No fault of sensors or thrust makes the new core abort in the next {watched}."
            yield Paragraph(old.time_s, f"{_avoided(old, replayed)} {later}")
        elif new.rule in (Rule.LIDAR_LOST, Rule.STALE) and new.time_s - new.value > old.time_s:
            later = f"The replay has an {_named(new)}, but it lost the target only in the flown retreat."
            yield Paragraph(old.time_s, f"{_avoided(old, replayed)} {later}")
        else:
            text = f"In place of the {_named(old)}, the new core would have {_reason(new)}"
            yield Paragraph(old.time_s, text)
        return


def _avoided(old: Alarm, replayed: History) -> str:
    modes = [each.mode for each in replayed.of(Event.MODE_CHANGED) if each.time_s <= old.time_s]
    mode = modes[-1] if modes else Mode.IDLE
    text = f"The {_named(old)} would not have happened."
    if mode == old.mode:
        return text
    return f"{text} The new core was then in the mode {Mode.label_of(mode)}, not {Mode.label_of(old.mode)}."


def _named(abort: Alarm) -> str:
    return f"abort at {moment(abort.time_s)} ({Rule.label_of(abort.rule)})"


def _reason(abort: Alarm) -> str:
    rule = Rule.label_of(abort.rule)
    return f"aborted at {moment(abort.time_s)}, by the rule {rule}: {finding_text(abort)}."
