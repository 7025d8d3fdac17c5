"""Verdicts as JUnit XML, which CI services read."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from gse.recording.folder import drafted
from gse.report.expectations import verdict_text

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Case(NamedTuple):
    name: str
    result: Literal["passed", "failure", "error", "skipped"] = "passed"
    message: str = ""
    detail: str = ""


def run_cases(summary: Mapping[str, Any]) -> list[Case]:
    """One for each expectation. With none, it is enough that the run flew."""
    return [
        Case(verdict["figure"], "passed" if verdict["met"] else "failure", verdict_text(verdict))
        for verdict in summary.get("expectations", ())
    ] or [Case("flight")]


def write_junit(path: Path, suite: str, cases: Callable[[], Iterable[Case]], time_s: float = 0.0) -> None:
    """The cases are gone through twice, to count and to write, so that their number costs no memory.

    They share the wall time equally, since CI services add up their times.
    """
    counts = Counter(case.result for case in cases())
    totals = {"tests": counts.total(), "failures": counts["failure"], "errors": counts["error"]}
    head = Element("testsuite", {"name": suite} | {name: str(count) for name, count in totals.items()})
    if counts["skipped"]:
        head.set("skipped", str(counts["skipped"]))
    head.set("time", f"{time_s:.3f}")
    share = f"{time_s / max(counts.total(), 1):.6f}"
    with drafted(path) as draft, draft.open("w", encoding="utf-8") as file:
        print('<?xml version="1.0" encoding="utf-8"?>\n<testsuites>', file=file)
        print(_text(head).removesuffix("</testsuite>"), file=file)
        for case in cases():
            element = Element("testcase", classname=suite, name=case.name, time=share)
            if case.result != "passed":
                SubElement(element, case.result, message=case.message).text = case.detail or case.message
            print(_text(element), file=file)
        print("</testsuite>\n</testsuites>", file=file)


def _text(element: Element) -> str:
    return _NOT_IN_XML.sub("\ufffd", tostring(element, "unicode", short_empty_elements=False))
