import numpy as np
import pytest

from analytics.surface.trading_clock import Spans
from analytics.surface.variance_curve import VarianceCurve

NOW = np.array(["2024-05-02T16:00"], "datetime64[m]")
#: Every day's open and close for a year.
OPENS = NOW.astype("datetime64[D]") + np.arange(1, 366) + np.timedelta64(570, "m")
CLOSES = OPENS + np.timedelta64(390, "m")
_WEEKDAYS = np.flatnonzero(np.is_busday(OPENS.astype("datetime64[D]")))
MONTHLY = np.arange(14, 365, 28)
EXPIRIES = np.unique(np.concatenate([CLOSES[_WEEKDAYS[:20]], OPENS[MONTHLY]]))


def reverting(times, night=0.45, closed=0.1):
    spans = Spans.between(NOW, times)
    years = ((1 - night) * spans.sessions + night * spans.nights + closed * spans.closed_days) / (
        252 + 113 * closed
    )
    return 0.06 * years + 0.04 * np.expm1(-5 * years) / 5


def fitted(totals, expiries=EXPIRIES):
    return VarianceCurve(Spans.between(NOW, expiries), totals, 0.01 * totals, 0.005 * totals)


def misses(curve, truth):
    """Of the 30-day windows within the expiries: the relative errors, and the errors over their claims."""
    found, error = (values[:315] for values in curve.windows(Spans.between(NOW, OPENS), 30))
    wanted = (truth[30:] - truth[:-30])[:315]
    return found / wanted - 1, (found - wanted) / error


def test_the_curve_and_its_clock_come_back():
    curve = fitted(reverting(EXPIRIES, night=0.33, closed=0.22))
    assert np.abs(misses(curve, reverting(OPENS, night=0.33, closed=0.22))[0]).max() < 0.01
    found = curve.parameters
    # The weights start at 0.45 and 0.1, and one day's expiries move them only part of the way.
    assert 0.33 < found["night_weight"] < 0.4 and 0.17 < found["closed_day_weight"] < 0.22
    assert (found["short_volatility"], found["long_volatility"]) == pytest.approx((14.1, 24.5), abs=0.7)


@pytest.mark.parametrize("size", [0.08, 0.16, 0.32])
def test_errors_are_honest_whatever_the_size_of_the_days_events(size):
    rng, scores, found = np.random.default_rng(0), [], []
    times = np.sort(np.concatenate([OPENS, CLOSES]))
    steps, days = np.diff(reverting(times), prepend=0), np.diff(Spans.between(NOW, times).days, prepend=0)
    for _ in range(40):
        path = np.cumsum(steps * (1 + size * rng.normal(size=len(steps)) / np.sqrt(days)))
        curve = fitted(path[np.searchsorted(times, EXPIRIES)])
        scores.append(misses(curve, path[::2])[1])
        found.append(curve.parameters["event_size"])
    # The sizes are estimated, and the errors leave out that doubt, so the scores spread a little over 1.
    assert 0.75 < np.std(scores) < 1.2
    assert 0.9 < (np.abs(scores) < 2).mean() < 0.99
    assert np.median(found) == pytest.approx(size, rel=0.25)


def test_a_few_expiries_keep_the_errors_of_a_usual_day():
    expiries = OPENS[MONTHLY[:2]]
    assert fitted(reverting(expiries), expiries).parameters["event_size"] == pytest.approx(0.16, rel=0.3)


def test_perfectly_smooth_prices_still_have_an_error():
    spans = Spans.between(NOW, EXPIRIES)
    totals = 1.5e-4 * spans.days
    curve = VarianceCurve(spans, totals, 0 * totals, 0 * totals)
    assert curve.parameters["event_size"] == pytest.approx(0.16 / 20, rel=0.05)


def test_a_large_event_stays_on_its_day():
    def with_election(times):
        return reverting(times) + 5e-4 * (times > CLOSES[11])

    curve = fitted(with_election(EXPIRIES))
    assert (curve.parameters["large_events"], curve.is_outlier.any()) == (1, False)
    assert np.abs(np.delete(misses(curve, with_election(OPENS))[0], 12)).max() < 0.01


def test_one_wrong_expiry_is_passed_over():
    totals = reverting(EXPIRIES)
    totals[-10] *= 1.1
    curve = fitted(totals)
    assert np.flatnonzero(curve.is_outlier).tolist() == [len(totals) - 10]
    assert np.abs(misses(curve, reverting(OPENS))[0]).max() < 0.01


def test_fewer_expiries_give_wider_errors():
    dense, sparse = (
        fitted(reverting(expiries), expiries).windows(Spans.between(NOW, OPENS), 30)[1][:250]
        for expiries in (EXPIRIES, OPENS[MONTHLY[::3]])
    )
    assert (sparse > dense).all()
