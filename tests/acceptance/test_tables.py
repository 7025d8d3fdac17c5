"""A table passes a correct filter, fails a wrong one, and sets the exit status of `make accuracy`."""

import math

import numpy as np
import pytest

from tests.acceptance import __main__ as accuracy
from tests.acceptance import rows
from tests.acceptance.limits import total_variation


def fails(*table):
    return [row.missed for row in rows.with_limits(table)]


def share_of_tables_that_fail(scale):
    """Each has eight sets of 30 runs, whose errors are `scale` times the filter's sigmas."""
    errors = scale * np.random.default_rng(1).standard_normal((4000, 8, 30))
    most = [row.most for row in rows.with_limits(rows.rms_sigmas("", each) for each in errors[0])]
    return np.mean((np.sqrt(np.mean(errors**2, axis=2)) > most).any(axis=1))


def test_a_correct_filter_fails_one_table_in_a_hundred():
    assert share_of_tables_that_fail(1) == pytest.approx(0.01, abs=0.004)


def test_sigmas_understated_by_30_percent_fail_nearly_every_table():
    assert share_of_tables_that_fail(1 / 0.7) > 0.99


@pytest.mark.parametrize(("scale", "wrong"), [(1, False), (1 / 0.7, True)])
def test_each_row_on_sigmas_catches_that_in_500_runs(scale, wrong):
    noise = scale * np.random.default_rng(1).standard_normal((500, 200))
    sigmas = np.abs(noise.cumsum(axis=1)) / np.sqrt(np.arange(1, 201))  # A filter that estimates a constant.
    table = (
        rows.rms_sigmas("", sigmas[:, -1]),
        rows.median_sigmas("", sigmas[:, -1]),
        rows.mean_nees("", np.sum(noise[:, :6] ** 2, axis=1)),
        rows.worst_run("", np.linalg.norm(noise[:, :3], axis=1), dimensions=3),
        rows.worst_epoch("", sigmas.max(axis=1), [total_variation(run) for run in sigmas]),
        rows.failed_runs("", sigmas[:, -1] > 3, rows.INTERVAL_MISS_RATE),
    )
    assert fails(*table) == [wrong] * len(table)


@pytest.mark.parametrize(("scale", "wrong"), [(1, False), (2, True)])
def test_each_row_on_a_required_figure_passes_that_figure_and_fails_twice_as_much(scale, wrong):
    random = np.random.default_rng(1)
    errors, others = random.standard_normal((2, 100))
    table = (
        rows.rms_error("", 1.3 * scale * errors, 1.3),
        rows.rms_ratio("", 1.3 * scale * errors, others, 1.3),
        rows.percent_of("", random.binomial(1000, 0.005 * scale, 100), np.full(100, 1000), 0.5),
        rows.events("", 20 * scale, expected=20),
    )
    assert fails(*table) == [wrong] * len(table)


def test_sigmas_that_are_far_too_wide_fail_a_floor():
    nees, sigmas = np.full(100, 1.0), np.full(100, 0.3)
    assert fails(rows.mean_nees("", nees, floor=2), rows.rms_sigmas("", sigmas, floor=0.5)) == [True, True]


def test_one_wild_epoch_does_not_widen_its_own_limit_enough_to_pass():
    assert fails(rows.worst_epoch("", [1000], [total_variation([1, 1000, 1])])) == [True]


@pytest.mark.parametrize("value", [math.nan, math.inf])
def test_a_run_that_has_diverged_fails(value):
    assert fails(rows.rms_error("", [0, value], 1), rows.worst_epoch("", [value], [value])) == [True, True]


def test_a_requirement_has_no_allowance_for_chance():
    assert fails(rows.keeps_out("", [100] * 999 + [49.9]), rows.keeps_out("", [50])) == [True, False]


def test_the_exit_status_tells_of_a_failing_row(monkeypatch, capsys):
    tables = {
        "near": lambda _: [rows.keeps_out("range", [49])],
        "far": lambda _: [rows.keeps_out("range", [51])],
    }
    monkeypatch.setattr(accuracy, "TABLES", tables)
    assert (accuracy.main(["far"]), accuracy.main(["nowhere"]), accuracy.main([])) == (0, 2, 1)
    printed = capsys.readouterr()
    assert (printed.out.count("far took 0 s."), printed.out.splitlines()[-1]) == (2, "Failed: near.")
    assert "choose from near, far" in printed.err
