"""A safety study's page, which a reviewer can read with nothing else at hand."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gse.report.build import REPORT
from gse.report.page import BLUE, GREY, INK, ORANGE, RED, Chart, Page
from gse.report.words import length, mass
from hil.campaign.provenance import add_provenance
from hil.campaign.statistics import bound_text, needed_runs_text, percentile_caveat
from hil.safety.assumptions import NOT_SIMULATED, assumptions
from hil.safety.faults import FAULT_MODES
from hil.safety.matrix import matrix_html
from hil.safety.study import Study
from hil.safety.summary import FREE_DRIFT, NO_FAULT
from hil.safety.timeline import Timeline

_MOST_LINES = 40
Summary = dict[str, Any]


def findings(summary: Summary) -> list[tuple[str, str, str]]:
    """What fails the study: for each a word, a sentence, and the command that repeats it."""
    breaches = [
        ("BREACH", f"{each['fault']}, in {each['step']}: {length(each['least_range_m'])}", each["rerun"])
        for each in summary["breaches"]
    ]
    return breaches + [
        ("NOT FLOWN", f"{each['fault']}: {each['why']}", each["rerun"]) for each in summary["errors"]
    ]


def overview(summary: Summary) -> list[tuple[str, str]]:
    single, losses = (
        [row for row in summary["faults"] if row["is_loss_of_control"] == which] for which in (False, True)
    )
    nominal, cells = summary["nominal"], len(summary["faults"]) * len(summary["steps"])
    tested = sum(len(row["cells"]) for row in summary["faults"])
    rows = [
        ("verdict", "no breach was found" if summary["passed"] else "FAILED"),
        ("keep-out sphere", length(summary["keep_out_m"])),
        (NO_FAULT, f"{_count([nominal], 'entered')}, and {sum(nominal['abort_rules'].values()):,} abort"),
        ("one fault", _count(single, "entered")),
        ("loss of control, passively safe", _count(losses, "entered")),
        ("loss of control, elsewhere", _count(losses, "entered_with_no_claim")),
        ("cells tested", f"{tested:,} of {cells:,}"),
    ]
    return rows + [("missions completed", f"{nominal['completed']:,} with no fault")] * bool(
        nominal["completed"]
    )


def _count(rows: Sequence[Summary], key: str) -> str:
    count, runs = (sum(row[key][name] for row in rows) for name in ("count", "runs"))
    return f"{count:,} of {runs:,} runs enter" if runs else "no runs"


def write_page(study: Study, summary: Summary, had_faults: bool) -> None:
    scenario = study.template.example
    page = Page(f"relnav: safety study of {scenario.name}")
    page.text(scenario.description)
    for word, sentence, _ in findings(summary)[:_MOST_LINES]:
        page.alarm(f"{word} {sentence}")
    page.table(overview(summary))
    page.text(
        "The mission was simulated with no fault, then with one fault at a time in each of its steps, and "
        "then with all control lost for good. A breach is an entry of the sphere with no fault, with one, "
        "or after a loss of control where passive safety is claimed. A trajectory is passively safe if it "
        "stays outside the sphere for 24 h with no thrust."
    )
    _add_free_drift(page, study)
    _add_matrices(page, summary)
    _add_probabilities(page, summary)
    _add_budget(page, summary["budget"])
    _add_scope(page, study, had_faults)
    page.section("The worst cases", "Each command flies that run again, and writes its own report.")
    page.table(_worst_cases(summary), ("fault", "least range", "command"), scrolls=False)
    add_provenance(page, study.template, summary["provenance"])
    page.write(study.folder / REPORT)


def _add_free_drift(page: Page, study: Study) -> None:
    timelines = [each.timeline for each in study.nominals if each.timeline]
    if not timelines:
        return
    page.section(
        "Passive safety",
        "The least range in the 24 h after a loss of all control at each moment, in the flights with no "
        "fault. Passive safety is claimed from the end of the first burn, except in a hold, on the leg to "
        "it, and until the burn that leaves it has ended. The steps are those of the flight that is drawn "
        "in bold.",
    )
    worst = min(timelines, key=_least_claimed_m)
    chart = Chart("mission time (h)", "least range in free drift (m)", log=True, height=400)
    for index, line in enumerate(timelines[:_MOST_LINES]):
        chart.line(
            np.array(line.time_s) / 3600, line.free_drift_m, "other flights" * (not index), GREY, width=0.7
        )
    hours = np.array(worst.time_s) / 3600
    chart.line(hours, worst.free_drift_m, "the flight that comes nearest", BLUE, width=2.2)
    chart.line(hours, worst.range_m, "its range at the time", INK, "dot", 1)
    time_s, range_m, is_passive = (
        np.concatenate([getattr(line, name) for line in timelines])
        for name in ("time_s", "free_drift_m", "is_passive")
    )
    for claimed, name, colour in (
        (False, "not passively safe, and not claimed", ORANGE),
        (True, "breach", RED),
    ):
        unsafe = (range_m < study.radius_m) & (is_passive == claimed)
        chart.dots(time_s[unsafe] / 3600, range_m[unsafe], name, colour, 5)
    chart.line([0, time_s.max() / 3600], [study.radius_m] * 2, "keep-out sphere", RED, "dash", 1)
    for index, step in enumerate(step for step in dict.fromkeys(worst.step) if step):
        moments = worst.moments_of(step)
        end_s = worst.time_s[moments[-1]] + worst.spans_s[moments[-1]]
        chart.span(hours[moments[0]], end_s / 3600, (INK, BLUE)[index % 2], step, index % 3)
    page.charts(chart)


def _least_claimed_m(line: Timeline) -> float:
    return float(np.min(line.free_drift_m, where=np.array(line.is_passive), initial=np.inf))


def _add_matrices(page: Page, summary: Summary) -> None:
    page.section(
        "One fault in each step",
        "A cell gives the least range and the most commanded Δv in the 24 h after the fault, and its "
        "number of runs. It then gives the longest time to the first alarm or warning that the same seed "
        "does not raise with no fault, and the rules that caused an abort, each with its number of runs. A "
        "blue cell had an abort, and a red one a breach. A small fault may do no harm, and go undetected.",
    )
    page.drawing(matrix_html(summary, of_losses=False))
    page.section(
        "Loss of all control",
        "The first two rows are flown in closed loop. The last is the plot above, and counts a flight as "
        "entering if a loss at any of its moments would. An amber cell has an entry where no passive "
        "safety is claimed.",
    )
    page.drawing(matrix_html(summary, of_losses=True))


def _add_probabilities(page: Page, summary: Summary) -> None:
    page.section(
        "The probability of entering the sphere",
        "Each bound is exact (Clopper and Pearson), one-sided, at 95 % confidence. That of a fault is "
        "conditional on the fault, and averages over the steps with equal weights. To get a total risk, "
        f"multiply each by your own probability of that fault. {needed_runs_text()}",
    )
    named = [(NO_FAULT, summary["nominal"]["entered"])]
    for row in summary["faults"]:
        named.append((row["fault"] + ", where passively safe" * row["is_loss_of_control"], row["entered"]))
        if row["entered_with_no_claim"]["runs"]:
            named.append((f"{row['fault']}, elsewhere", row["entered_with_no_claim"]))
    page.table(
        (
            (name, f"{each['runs']:,}", f"{each['count']:,}", bound_text(each["upper_bound"]))
            if each["runs"]
            else (name, "0", "", "untested")
            for name, each in named
        ),
        ("given", "runs", "entered", "probability, at most"),
        scrolls=False,
    )


def _add_budget(page: Page, budget: Summary) -> None:
    if not budget["runs"]:
        return
    page.section(
        "Δv and propellant",
        f"Of the flights with no fault. {percentile_caveat(budget['runs'])} The reserve is the most that "
        "the aborts of any run with one fault commanded. The margin is what is available, less the reserve "
        "and the 99th percentile.",
    )
    rows = []
    for name, key, unit, words in (
        ("Δv", "delta_v_mps", "mps", "{:.2f} m/s".format),
        ("propellant", "propellant_kg", "kg", mass),
    ):
        if key in budget:
            reserve, available = budget[f"reserve_{unit}"], budget[f"available_{unit}"]
            last = (
                ("no limit", "")
                if available is None
                else map(words, (available, available - reserve - budget[key]["p99"]))
            )
            rows.append((name, *map(words, (*budget[key].values(), reserve)), *last))
    page.table(rows, ("", "50th percentile", "95th", "99th", "reserve", "available", "margin"))


def _add_scope(page: Page, study: Study, had_faults: bool) -> None:
    for heading, sentences in (
        ("Assumptions", assumptions(study, had_faults)),
        ("Not simulated", NOT_SIMULATED),
    ):
        page.section(heading)
        page.items(sentences)
    page.section(
        "The faults",
        "The runs of a fault take its variants in turn, so few runs leave some out. Sizes and rates are "
        "drawn log-uniformly. A sensor's ramp lasts for good, and its other faults do in half of the runs, "
        "and otherwise for 10 s to 2 h. A thrust of no stated size is none. A push lasts for 5 to 100 s.",
    )
    rows = ((mode.name, "; ".join(each.words for each in mode.variants)) for mode in FAULT_MODES)
    page.table(rows, ("fault", "variants"), scrolls=False)


def _worst_cases(summary: Summary) -> Iterator[tuple[str, str, str]]:
    named = [(f"BREACH: {each['fault']}, in {each['step']}", each) for each in summary["breaches"]]
    named += [
        (NO_FAULT, summary["nominal"]["worst"]),
        *((row["fault"], row["worst"]) for row in summary["faults"]),
    ]
    named += [(f"{FREE_DRIFT}, in {step}", cell["worst"]) for step, cell in summary["free_drift"].items()]
    yield from ((name, length(worst["least_range_m"]), worst["rerun"]) for name, worst in named if worst)
    yield from ((f"NOT FLOWN: {each['fault']}", "", each["rerun"]) for each in summary["errors"])
