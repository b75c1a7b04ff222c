import numpy as np
import pytest
from scipy.signal import lfilter

from analytics.inference.block_jackknife import MonthlyRegression, block_months, last_coefficient, months_of
from analytics.regression import InsufficientData, regress

WEEKS = np.datetime64("2006-01-04") + 7 * np.arange(318)


def noisy_line(seed=0):
    x, z, noise = np.random.default_rng(seed).normal(size=(3, len(WEEKS)))
    return 1 + 2 * x - z + noise, [z, x]


@pytest.mark.parametrize("is_weighted", [False, True])
def test_it_agrees_with_refitting_by_hand_in_any_order_of_rows(is_weighted):
    y, regressors = noisy_line()
    scale = np.exp(regressors[0]) if is_weighted else np.ones(len(y))
    design, months = np.column_stack([np.ones(len(y)), *regressors]), WEEKS.astype("datetime64[M]")

    def slope(kept):
        return np.linalg.lstsq((design / scale[:, None])[kept], (y / scale)[kept], rcond=None)[0][-1]

    whole = slope(months == months)
    moves = np.array(
        [slope((months < m) | (months > m + 5)) for m in np.arange(months[0] - 5, months[-1] + 1)]
    )
    order = np.random.default_rng(1).permutation(len(y))
    fit = MonthlyRegression.of(WEEKS[order], y[order], [x[order] for x in regressors], scale[order])
    found, share = fit.estimate(last_coefficient, 6), 6 / 74
    assert found.value == pytest.approx(whole)
    assert found.std_error**2 == pytest.approx(((moves - whole) ** 2).sum() * (1 - share) / 6)
    assert found.bias == pytest.approx((moves - whole).sum() * (1 - share) / 6, abs=1e-6)


def test_on_one_value_a_month_it_is_the_textbook_error_of_a_mean():
    values = np.random.default_rng(0).normal(size=60)
    found = MonthlyRegression.of(np.datetime64("2000-01") + np.arange(60), values).estimate(
        last_coefficient, 1
    )
    assert found.std_error == pytest.approx(values.std(ddof=1) / 60**0.5)
    assert found.bias == pytest.approx(0, abs=1e-9)


def test_r_squared_is_that_of_statsmodels():
    y, (z, x) = noisy_line()
    found = MonthlyRegression.of(WEEKS, y, [z, x]).value(lambda fits: fits.r_squared)
    assert found == pytest.approx(regress(y, {"z": z, "x": x}).r_squared)


def test_a_planted_episode_is_found_and_cannot_carry_a_result_alone():
    x, y = np.random.default_rng(0).normal(size=(2, len(WEEKS)))
    is_wild = (np.datetime64("2008-09-01") <= WEEKS) & (np.datetime64("2008-12-01") > WEEKS)
    x[is_wild] *= 40
    y[is_wild] += x[is_wild]
    fit = MonthlyRegression.of(WEEKS, y, [x])
    assert tuple(map(str, fit.most_influential(last_coefficient, 3))) == ("2008-09", "2008-11")
    assert regress(y, {"x": x}, 26).p_value("x") < 1e-6
    assert fit.estimate(last_coefficient, 12).p_value(0) > 0.05


def test_too_little_data_is_refused_by_name():
    y, (z, _) = noisy_line()
    with pytest.raises(InsufficientData, match="collinear"):
        MonthlyRegression.of(WEEKS, y, [z, 2 * z])
    with pytest.raises(InsufficientData, match="at least 90 are needed"):
        MonthlyRegression.of(WEEKS, y).estimate(last_coefficient, 30)


def fair_market(rng, tenor):
    """Equation 14's two sides, and VIX². Its log is an AR(1) with jumps, and futures are its expectation."""
    persistence, noise, chance, jump = 0.93, 0.17, 0.05, 0.35
    steps, n = [round(month * 52 / 12) for month in range(1, tenor)], len(WEEKS)
    size = 100 + n + steps[-1]
    shocks = rng.normal(0, noise, size) + (rng.random(size) < chance) * rng.exponential(jump, size)
    logs = lfilter([1], [1, -persistence], shocks)[100:]
    decay = persistence ** np.arange(steps[-1])
    drift = np.cumsum((noise * decay) ** 2 / 2 + np.log(1 - chance + chance / (1 - jump * decay)))
    variance = np.exp(logs)
    realized = sum(variance[j : j + n] - variance[:n] for j in steps) / tenor
    spread = sum(np.exp(persistence**j * logs[:n] + drift[j - 1]) - variance[:n] for j in steps) / tenor
    return realized, spread, variance[:n]


def rejections(tenor, samples=300):
    """By test, the shares of fair markets in which it finds the quantity below, and above, its true value."""
    rng, found = np.random.default_rng(tenor), {}
    for _ in range(samples):
        realized, spread, variance = fair_market(rng, tenor)
        fit = regress(realized, {"slope": spread}, round((tenor - 1) * 52 / 12))
        sides = {"Newey-West": np.sign(fit.estimate("slope") - 1) * (fit.wald({"slope": 1})[1] < 0.05)}
        for name, truth, regression in (
            ("slope", 1, MonthlyRegression.of(WEEKS, realized, [spread])),
            ("weighted slope", 1, MonthlyRegression.of(WEEKS, realized, [spread], variance)),
            ("premium", 0, MonthlyRegression.of(WEEKS, spread - realized)),
        ):
            estimate = regression.estimate(last_coefficient, block_months(tenor - 1))
            sides[name] = np.sign(estimate.t_statistic(truth)) * (estimate.p_value(truth) < 0.05)
        for name, side in sides.items():
            found.setdefault(name, []).append(side)
    return {name: (np.mean(np.array(s) < 0), np.mean(np.array(s) > 0)) for name, s in found.items()}


@pytest.mark.slow
@pytest.mark.parametrize("tenor", [2, 7])
def test_size_in_a_fair_market_with_jumps(tenor):
    """The figures of docs/conclusions.md."""
    rates = rejections(tenor)
    assert sum(rates["weighted slope"]) <= 0.06
    assert rates["slope"][0] <= 0.025
    assert rates["slope"][1] <= 0.15
    assert sum(rates["premium"]) <= 0.10
    assert sum(rates["Newey-West"]) > 0.30


def test_of_equally_influential_runs_the_first_is_named():
    months = np.arange("2008-01", "2011-06", dtype="datetime64[M]")
    for second in range(12, 38):
        response = np.ones(len(months))
        response[[5, 6, 7, second, second + 1, second + 2]] = 0
        assert MonthlyRegression.of(months, response).most_influential(last_coefficient, 3)[0] == months[5]


@pytest.mark.parametrize("first", ["1950-01-01", "2000-01-01", "2060-06-01"])
def test_months_are_those_of_numpy_inside_the_calendar_and_outside_it(first):
    days = np.datetime64(first) + np.arange(400)
    assert (months_of(days) == days.astype("datetime64[M]")).all()


def test_repeating_every_row_changes_no_estimate():
    y, regressors = noisy_line()
    once, often = (
        MonthlyRegression.of(WEEKS.repeat(n), y.repeat(n), [x.repeat(n) for x in regressors]) for n in (1, 40)
    )
    assert vars(often.estimate(last_coefficient, 6)) == pytest.approx(
        vars(once.estimate(last_coefficient, 6))
    )
