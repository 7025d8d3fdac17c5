"""What happened in a run, in a few sentences, from its recording alone."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from fsw.packets import Cause, Event, Mode, Rule, Sensor
from gse.report.history import Alarm, History, TimedEvent
from gse.report.rule_words import finding_text, has_size, wording_of
from gse.report.symptoms import BOARD, LINK, SOURCES, THRUST, Symptom
from gse.report.words import length, moment, quantity

_RECENT_S = 660  # A symptom that ended longer ago than an outage is not held against a decision.
_TOGETHER_S = 30  # Symptoms that begin within a few major cycles have no order in time.
_MOST_INCIDENTS = 6
_MOST_SYMPTOMS = 3
_OWN_SOURCES = (BOARD, LINK, Sensor.GYRO.label, Sensor.STAR_TRACKER.label, Sensor.GNSS.label)
_NAMING_THEIR_CAUSE = (Rule.RANGE_BIASED, Rule.FLIGHT_BUDGET, Rule.MODE_BUDGET, Rule.NO_ABORT)


class Paragraph(NamedTuple):
    time_s: float | None
    text: str


class Narrative:
    def __init__(self, history: History, symptoms: list[Symptom], summary: dict[str, Any]) -> None:
        self._history, self._symptoms, self._summary = history, symptoms, summary
        self._aborts = history.aborts()

    def paragraphs(self) -> list[Paragraph]:
        incidents = [Paragraph(abort.time_s, self._abort_text(abort)) for abort in self._aborts]
        incidents += self._other_incidents()
        incidents.sort(key=lambda incident: incident.time_s or 0)
        found = incidents[:_MOST_INCIDENTS]
        if more := len(incidents) - len(found):
            found.append(Paragraph(None, f"{more:,} more such incidents follow: see the events."))
        if not any(event.mode == Mode.RETREAT for event in self._history.events) and not self._aborts:
            steered = "control" in self._summary
            found.insert(0, Paragraph(None, "There was no abort." if steered else "The core only navigated."))
        return [*found, *self._unexplained(incidents), Paragraph(None, self._ending())]

    def aborts(self) -> list[dict[str, Any]]:
        """For the summary. A finding with no size has no value."""
        return [
            {
                "time_s": abort.time_s,
                "rule": Rule.label_of(abort.rule),
                "mode": Mode.label_of(abort.mode),
                "value": abort.value if has_size(abort) else None,
                "threshold": abort.threshold if has_size(abort) else None,
                "unit": wording_of(abort).unit,
                "suspect": self._suspect(abort),
            }
            for abort in self._aborts
        ]

    def _abort_text(self, abort: Alarm) -> str:
        again = abort.mode == Mode.RETREAT
        what = "ordered a further abort" if again else f"aborted in the mode {Mode.label_of(abort.mode)}"
        text = f"At {moment(abort.time_s)} the safety monitor {what}, by the rule {Rule.label_of(abort.rule)}"
        evidence = self._evidence(abort.time_s, abort.rule)
        sentences = [f"{text}: {finding_text(abort)}."]
        if again and not set(evidence) - set(self._evidence_before(abort)):
            return " ".join([*sentences, self._burn_text(abort.time_s)])
        sentences += [symptom.text for symptom in evidence]
        if not evidence and abort.rule != Rule.RANGE_BIASED:
            sentences.append("No sensor had fallen silent or been rejected, and no thruster was suspected.")
        sentences += [f"The telemetry points to {self._suspect(abort)}.", self._burn_text(abort.time_s)]
        return " ".join(sentences)

    def _evidence_before(self, abort: Alarm) -> list[Symptom]:
        earlier = self._aborts[: self._aborts.index(abort)][-_MOST_INCIDENTS:]
        return [symptom for each in earlier for symptom in self._evidence(each.time_s, each.rule)]

    def _suspect(self, abort: Alarm) -> str:
        evidence = self._evidence(abort.time_s, abort.rule)
        if evidence and abort.rule not in _NAMING_THEIR_CAUSE:
            return evidence[0].suspect
        return wording_of(abort).fallback

    def _evidence(self, time_s: float, rule: int | None) -> list[Symptom]:
        """The symptoms that may have led to a decision, the likeliest cause first: that which came first."""
        found = [each for each in self._symptoms if _bears_on(each, time_s, rule)]
        together_s = min((each.start_s for each in found), default=0.0) + _TOGETHER_S
        starts_s = {each.source: max(each.start_s, together_s) for each in reversed(found)}
        if THRUST in starts_s:  # GNSS shows it late, and no sensor of the target can cause it.
            starts_s[THRUST] = min(starts_s.get(each, math.inf) for each in SOURCES[SOURCES.index(THRUST) :])
        found.sort(key=lambda each: (starts_s[each.source], SOURCES.index(each.source), -each.weight))
        return _distinct(found)[:_MOST_SYMPTOMS]

    def _burn_text(self, time_s: float) -> str:
        """An abort that fails is ordered again, which ends its burn."""
        changes_s = [event.time_s for event in self._history.of(Event.MODE_CHANGED)]
        changes_s += [abort.time_s for abort in self._aborts]
        until_s = min((each for each in changes_s if each > time_s), default=math.inf)
        for burn in self._history.of(Event.BURN_EXECUTED):
            if time_s < burn.time_s <= until_s and burn.mode == Mode.RETREAT:
                return f"The abort's burn of {quantity(burn.value, 'm/s')} ended at {moment(burn.time_s)}."
        inhibited = (e for e in self._history.of(Event.THRUST_INHIBITED) if time_s <= e.time_s < until_s)
        reason = next((f": thrust was inhibited ({Cause.label_of(int(e.value))})" for e in inhibited), "")
        return f"The recording shows no burn for it{reason}."

    def _other_incidents(self) -> Iterator[Paragraph]:
        """Those that are no abort by the monitor, and are not followed at once by one."""
        alarms = [alarm for alarm in self._history.alarms if alarm.mode != Mode.RETREAT]
        unanswered = {a.rule: a for a in reversed(alarms) if not self._is_near_abort(a.time_s)}
        for alarm in unanswered.values():
            text = f"At {moment(alarm.time_s)} the rule {Rule.label_of(alarm.rule)} raised an alarm, and no"
            yield Paragraph(alarm.time_s, f"{text} abort: {finding_text(alarm)}.")
        for event in self._history.events:
            if (text := _incident_text(event)) and not self._is_near_abort(event.time_s):
                is_ordered = event.event == Event.MODE_CHANGED and event.value in _ORDERED
                evidence = [] if is_ordered else self._evidence(event.time_s, None)
                sentences = [f"At {moment(event.time_s)} {text}.", *(each.text for each in evidence)]
                sentences += [f"The telemetry points to {each.suspect}." for each in evidence[:1]]
                yield Paragraph(event.time_s, " ".join(sentences))

    def _is_near_abort(self, time_s: float) -> bool:
        return any(0 <= abort.time_s - time_s <= 2 * _TOGETHER_S for abort in self._aborts)

    def _unexplained(self, incidents: list[Paragraph]) -> Iterator[Paragraph]:
        """Symptoms that led to no decision. After an abort most are its effects, so those are left out."""
        told = " ".join(incident.text for incident in incidents)
        until_s = self._aborts[0].time_s if self._aborts else math.inf
        found = [s for s in self._symptoms if not s.routine and s.start_s < until_s and s.text not in told]
        known = {symptom.suspect for symptom in self._symptoms if symptom.text in told}
        causes = [symptom for symptom in self._symptoms if not symptom.routine]
        found = [s for s in found if s.suspect not in known and not any(_explains(c, s) for c in causes)]
        for symptom in _distinct(found)[:_MOST_SYMPTOMS]:
            count = sum(other.suspect == symptom.suspect for other in found)
            text = f"{symptom.text} That points to {symptom.suspect}."
            text += f" It happened {count:,} times in all." * (count > 1)
            yield Paragraph(symptom.start_s if moment(symptom.start_s) in text else symptom.end_s, text)

    def _ending(self) -> str:
        summary = self._summary
        text = f"The recording ends at {moment(summary['duration_s'])}"
        if "control" in summary:
            text += f", in the mode {summary['control']['mode']}"
        if "mission" in summary:
            text += f", with the mission {summary['mission']['stage'].replace('-', ' ')}"
        if summary["least_range_m"] is None:
            return f"{text}."
        kind = "true" if summary["least_range_source"] == "truth" else "estimated"
        side = "inside" if summary["keep_out_entered"] else "outside"
        least = f"{length(summary['least_range_m'])} at {moment(summary['least_range_time_s'])}"
        sphere = f"the keep-out sphere of {quantity(summary['keep_out_m'], 'm')}"
        return f"{text}. The least {kind} range was {least}, {side} {sphere}."


_ORDERED = (Cause.COMMANDED, Cause.AS_FLOWN, Cause.THRUST_DISABLED)


def _incident_text(event: TimedEvent) -> str:
    if event.event == Event.MISSION_CALLED_OFF:
        return f"the mission was called off ({Cause.label_of(int(event.value))}), and the chaser departed"
    if event.event == Event.PLAN_REFUSED:
        return f"the core dropped the plan, as its leg {event.value:g} was not safe"
    if event.event != Event.MODE_CHANGED:
        return ""
    cause = Cause.label_of(int(event.value))
    if event.mode == Mode.FREE_DRIFT:
        return f"the core stopped thrusting, and went into free drift ({cause})"
    if event.mode != Mode.RETREAT:
        return ""
    if event.value == Cause.AS_FLOWN:
        return "the replay put the core into the retreat that was flown"
    if event.value == Cause.COMMANDED:
        return "the ground commanded a retreat"
    return f"the core aborted ({cause}), and the recording has no alarm packet to say by which rule"


def _bears_on(symptom: Symptom, time_s: float, rule: int | None) -> bool:
    if symptom.start_s > time_s or (rule == Rule.OWN_STATE and symptom.source not in _OWN_SOURCES):
        return False
    if not symptom.routine:
        return symptom.end_s >= time_s - _RECENT_S
    is_new = symptom.start_s >= time_s - _RECENT_S
    if symptom.source == Sensor.CAMERA.label:
        matters = rule in (Rule.STALE, Rule.POSSIBLE_KEEP_OUT)
    elif symptom.source == Sensor.LIDAR.label:
        matters = is_new or rule == Rule.POSSIBLE_KEEP_OUT
    else:
        matters = rule in (Rule.OWN_STATE, None)
    return matters and symptom.end_s >= time_s


def _explains(cause: Symptom, effect: Symptom) -> bool:
    is_upstream = SOURCES.index(cause.source) < SOURCES.index(effect.source)
    return is_upstream and cause.start_s - _TOGETHER_S <= effect.start_s <= cause.end_s + _RECENT_S


def _distinct(symptoms: list[Symptom]) -> list[Symptom]:
    """The first of each kind."""
    first: dict[str, Symptom] = {}
    for symptom in symptoms:
        first.setdefault(symptom.suspect, symptom)
    return list(first.values())
