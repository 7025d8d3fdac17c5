"""What a number of runs proves. Nothing here assumes the shape of a distribution."""

import math
from collections.abc import Iterable

import numpy as np
from scipy.special import betaincinv

CONFIDENCE = 0.95
PERCENTILES = (50, 95, 99)


def upper_bound(count: int, runs: int) -> float:
    """On the probability of what happened in `count` of the runs: Clopper and Pearson's, one-sided."""
    return float(betaincinv(count + 1, runs - count, CONFIDENCE)) if count < runs else 1.0


def runs_needed(bound: float) -> int:
    """The fewest runs, with no such event in any, that bound its probability by this."""
    return math.ceil(math.log(1 - CONFIDENCE) / math.log1p(-bound))


def probability(count: int, runs: int) -> dict[str, float]:
    """For a summary."""
    return {"count": count, "runs": runs, "upper_bound": upper_bound(count, runs), "confidence": CONFIDENCE}


def percentiles(values: Iterable[float], levels: Iterable[int] = PERCENTILES) -> dict[str, float]:
    """Each is the value of a run, never one between two. They are keyed as p50, and so on."""
    known = [value for value in values if math.isfinite(value)]
    return {f"p{p}": float(np.percentile(known, p, method="inverted_cdf")) for p in levels} if known else {}


def bound_text(bound: float) -> str:
    """In per cent, and rounded up, so that it is still a bound."""
    scale = 10 ** (2 - math.floor(math.log10(bound)))
    return f"{100 * math.ceil(bound * scale - 1e-9) / scale:.3g} %"


def needed_runs_text() -> str:
    needed = [f"{runs_needed(bound):,} for {bound_text(bound)}" for bound in (1e-2, 1e-3, 1e-4)]
    return f"A bound needs this many runs with no entry: {needed[0]}, {needed[1]} and {needed[2]}."


def percentile_caveat(runs: int) -> str:
    return (
        f"These are the percentiles of {runs:,} runs. The worst run bounds the true 95th percentile with "
        f"{CONFIDENCE:.0%} confidence only from {runs_needed(0.05)} runs on, and the 99th from "
        f"{runs_needed(0.01)}."
    ).replace("%", " %")
