import numpy as np
import pytest

from gse.report.series import Odometer, Spread, Thinned


def test_a_long_series_is_thinned_evenly_however_it_arrives():
    series = Thinned()
    for piece in np.array_split(np.arange(100_000.0), 37):
        series.add(value=piece)
    assert series["value"].tolist() == list(range(0, 100_000, 64))


def test_percentiles_are_good_to_one_percent():
    values, spread = np.random.default_rng(1).lognormal(10, 2, 50_000), Spread()
    spread.add(values)
    assert [spread.percentile(p) for p in (50, 99)] == pytest.approx(
        np.percentile(values, [50, 99]), rel=0.01
    )


def test_counts_add_up_across_a_restart():
    odometer = Odometer(1)
    odometer.add(np.array([[3.0], [8]]))
    assert odometer.add(np.array([[2.0], [5]])).ravel().tolist() == [10, 13]
