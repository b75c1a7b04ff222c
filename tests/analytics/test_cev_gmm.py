from datetime import date
from functools import partial

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.stats import chi2

from analytics import cev_gmm
from analytics.cev import MODEL_NAMES, Parameters, free_parameters, moment_conditions
from analytics.cev_gmm import CONVERGED, Fit
from analytics.regression import InsufficientData
from tests.analytics import cev_oracle as oracle

# The tests of the search use the centred weights, whose J has no cap. Those of the default say so.
Window = partial(cev_gmm.Window, weights="centred")
fit_windows = partial(cev_gmm.fit_windows, weights="centred")
JUMPY = oracle.simulate(oracle.CEVJ._replace(jump_intensity=6), 1500, seed=1)[0]


def second_weights(closes, model, lags):
    return oracle.weights_at(closes, Window(closes, steps=1).fit(model).parameters, lags)


@pytest.mark.parametrize("model", MODEL_NAMES)
@pytest.mark.parametrize("lags", [0, 6, "third"])
def test_j_equals_the_plain_calculation(model, lags):
    window = Window(JUMPY[:504], lags)
    fit = window.fit(model)
    plain = oracle.j_statistic(JUMPY[:504], fit.parameters, second_weights(JUMPY[:504], model, window.lags))
    assert fit.convergence == CONVERGED
    assert fit.j_statistic == pytest.approx(plain, rel=1e-6)


@pytest.mark.parametrize("model", ["CEV", "CIR"])
def test_minimum_is_that_of_a_search_without_derivatives(model):
    closes, window = JUMPY[:504], Window(JUMPY[:504], 6)
    start, weights = window.parameters(window.start), second_weights(closes, model, 6)
    parameters, j = oracle.minimise_without_jumps(closes, start, weights, free_gamma=model == "CEV")
    assert window.fit(model).j_statistic <= j + 1e-5
    assert window.fit(model).parameters == pytest.approx(parameters, rel=0.01)


@pytest.mark.slow
def test_objective_is_no_worse_than_statsmodels():
    from benchmarks.peers.gmm_statsmodels import fit_with_statsmodels, prepare

    ours = np.array([fit.j_statistic for fit in fit_windows([JUMPY[:504]])[0]])
    peer = np.array(fit_with_statsmodels(prepare(JUMPY[:504])))
    assert (ours <= peer + 1e-4).all()
    assert ours[1] == pytest.approx(peer[1], abs=0.01)


@pytest.mark.parametrize("model", MODEL_NAMES)
def test_standard_errors_equal_those_from_numerical_derivatives(model):
    window, names = Window(JUMPY, 6), free_parameters(model)
    fit = window.fit(model)

    def slope(name):
        value = getattr(fit.parameters, name)
        up, down = (fit.parameters._replace(**{name: value * (1 + step)}) for step in (1e-6, -1e-6))
        return (moment_conditions(JUMPY, up) - moment_conditions(JUMPY, down)).mean(axis=0) / 2e-6

    jacobian = np.column_stack([slope(name) for name in names])
    shares = np.linalg.inv(jacobian.T @ second_weights(JUMPY, model, 6) @ jacobian).diagonal() / window.n_obs
    plain = {
        name: abs(getattr(fit.parameters, name)) * share**0.5
        for name, share in zip(names, shares, strict=True)
    }
    assert window.std_errors(model) == pytest.approx(plain, rel=0.01)


@pytest.mark.parametrize("model", ["CEV", "CIR"])
def test_planted_diffusions_are_recovered_and_errors_match_their_spread(model):
    truth, names = getattr(oracle, model), free_parameters(model)
    windows = [Window(path, "cube_root") for path in oracle.simulate(truth, 8000, seed=2, paths=60)]
    estimates = np.array([window.fit(model).parameters[: len(names)] for window in windows])
    errors = np.array([list(window.std_errors(model).values()) for window in windows])
    assert (np.abs(np.median(estimates, axis=0) - truth[: len(names)]) < estimates.std(axis=0)).all()
    np.testing.assert_allclose(np.median(errors, axis=0), estimates.std(axis=0), rtol=0.35)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "gamma"), [("CEVJ", 1.25), ("CIRJ", 0.5)])
def test_planted_jump_processes_are_recovered_except_that_efficient_weights_shrink_the_jumps(model, gamma):
    """At daily steps a jump leaks into the products. Weights that ignore correlations are not misled."""
    truth = Parameters(120, 6, 20 / 20 ** (2 * gamma), gamma, jump_size=4, jump_intensity=0.25)
    closes = oracle.simulate(truth, 300_000, seed=1)[0]
    window = Window(closes, 6)
    found = window.fit(model).parameters
    assert (found.beta, found.gamma) == pytest.approx((6, gamma), rel=0.1)
    assert found.long_run_mean == pytest.approx(truth.long_run_mean, rel=0.02)
    assert found.sigma_squared * 20 ** (2 * found.gamma) == pytest.approx(20, rel=0.05)
    assert found.jump_size**2 * found.jump_intensity < 0.6 * 4**2 * 0.25

    rows = moment_conditions(closes, truth)
    t_statistics = rows.mean(axis=0) / rows.std(axis=0) * np.sqrt(len(rows))
    assert np.abs(t_statistics[:3]).max() < 3 < t_statistics[3:6].min()
    daily = np.hstack([rows[:, :6], rows[:, :6] * (closes[3:-1, None] / closes.mean() - 1)])
    units = closes.mean() ** np.array([1, 2, 3, 2, 4, 4] * 2)
    uncorrelated = np.diag(units / daily.std(axis=0)) * np.sqrt(len(rows))
    unshrunk = window.parameters(window._search(model, window.starts(model), uncorrelated).theta)
    assert unshrunk.jump_size**2 * unshrunk.jump_intensity == pytest.approx(4**2 * 0.25, rel=0.2)


@pytest.mark.slow
def test_ordinary_jumps_are_undercounted_by_half():
    paths = oracle.simulate(oracle.CEVJ, 20_000, seed=1, paths=20)
    intensities = [Window(path, "cube_root").fit("CEVJ").parameters.jump_intensity for path in paths]
    assert 0.3 < np.median(intensities) / oracle.CEVJ.jump_intensity < 0.7


def rejection_rates(lags, weights="centred"):
    """The share of 200 samples of the paper's length that each test rejects at 5%."""
    jumpy = oracle.CEVJ._replace(jump_intensity=5)
    paths = (
        oracle.simulate(process, 1136, seed, 200)
        for seed, process in enumerate((oracle.CEV, oracle.CIR, jumpy), 1)
    )
    p_values = []
    for closes in zip(*paths, strict=True):
        cev, cir, cevj = (Window(path, lags, weights=weights, first_weights="covariance") for path in closes)
        true_models = {
            "J": cev.fit("CEV").p_value,
            "D, CEV": cev.d_test("CEV")[1],
            "D, CIR": cir.d_test("CIR")[1],
        }
        false_models = {"J power": cev.fit("CIR").p_value, "D power": cev.d_test("CIR")[1]}
        p_values.append(true_models | false_models | {"D jumps": cevj.d_test("CEV")[1]})
    return pl.DataFrame(p_values).select((pl.all() < 0.05).mean()).row(0, named=True)


@pytest.mark.slow
def test_j_and_d_keep_their_size_and_have_power_with_short_lags():
    rates = rejection_rates("cube_root")
    assert all(0.02 <= rates[test] <= 0.10 for test in ("J", "D, CEV", "D, CIR"))
    assert min(rates["J power"], rates["D power"]) > 0.8
    assert rates["D jumps"] > 2 * rates["D, CEV"]


@pytest.mark.slow
def test_uncentred_weights_with_short_lags_reject_no_more_than_they_should():
    rates = rejection_rates("cube_root", "uncentred")
    assert all(rates[test] <= 0.07 for test in ("J", "D, CEV", "D, CIR"))
    assert rates["D power"] > 0.8


@pytest.mark.parametrize("model", MODEL_NAMES)
@pytest.mark.parametrize("lags", [0, 6, "third"])
def test_the_default_j_is_the_plain_calculation_with_uncentred_weights_and_has_a_cap(model, lags):
    closes, window = JUMPY[:504], cev_gmm.Window(JUMPY[:504], lags)
    first = cev_gmm.Window(closes, steps=1).fit(model).parameters
    weights, fit = oracle.weights_at(closes, first, window.lags, centre=False), window.fit(model)
    assert fit.j_statistic == pytest.approx(oracle.j_statistic(closes, fit.parameters, weights), rel=1e-6)
    assert fit.j_statistic <= (window.n_obs + window.lags) / (window.lags + 1)


def test_the_default_first_step_weights_the_moments_of_the_index_in_decimals_alike():
    closes, window = JUMPY[:504] / 100, cev_gmm.Window(JUMPY[:504], steps=1)
    start = cev_gmm.Window(closes).parameters(window.start)
    plain, _ = oracle.minimise_without_jumps(closes, start, np.eye(12))
    found = window.fit("CEV").parameters
    assert (found.beta, found.gamma, found.long_run_mean) == pytest.approx(
        (plain.beta, plain.gamma, 100 * plain.long_run_mean), rel=0.01
    )


@pytest.mark.parametrize("model", ["CEVJ", "CIRJ"])
@pytest.mark.parametrize("seed", [0, 3, 8, 10, 11])
def test_the_first_step_gets_through_its_valley_on_calm_closes_without_jumps(seed, model):
    closes = 20 + lfilter([0.27], [1, -0.96], np.append(0, np.random.default_rng(seed).normal(size=503)))
    window = cev_gmm.Window(closes, steps=1)
    fit, simpler = window.fit(model), window.fit(model.removesuffix("J"))
    assert fit.convergence == CONVERGED
    assert fit.j_statistic < simpler.j_statistic
    # The mean change is the drift with the jumps, however the two share it.
    drift = fit.parameters.alpha + fit.parameters.jump_size * fit.parameters.jump_intensity
    assert (drift - fit.parameters.beta * closes[3:-1].mean()) / 252 == pytest.approx(
        np.diff(closes)[3:].mean(), abs=1e-5
    )


@pytest.mark.slow
def test_the_papers_long_lags_with_centred_weights_reject_true_models_most_of_the_time():
    rates = rejection_rates("third")
    assert rates["J"] > 0.75
    assert min(rates["D, CEV"], rates["D, CIR"]) > 0.35


def test_d_is_the_rise_in_j_under_the_general_models_weights():
    window, weights = Window(JUMPY, 6), second_weights(JUMPY, "CEVJ", 6)
    _, nested = oracle.minimise_without_jumps(JUMPY, window.fit("CEV").parameters, weights)
    rise = nested - window.fit("CEVJ").j_statistic
    assert window.d_test("CEV") == pytest.approx((rise, chi2.sf(rise, 2)), rel=1e-3)


@pytest.mark.parametrize(
    ("model", "j", "p"), [("CEVJ", 4.68, 0.5855), ("CEV", 14.16, 0.0777), ("CIRJ", 13.99, 0.0513)]
)
def test_degrees_of_freedom_give_the_papers_p_values(model, j, p):
    assert Fit(model, oracle.CEV, j, CONVERGED).p_value == pytest.approx(p, abs=1e-4)


def test_a_fit_depends_on_nothing_but_its_window():
    windows = [JUMPY[first : first + 504] for first in range(120)]
    together = fit_windows(windows)
    assert fit_windows(windows[::-7]) == together[::-7]
    alone = Window(windows[77].copy())
    assert tuple(alone.fit(model) for model in MODEL_NAMES[::-1]) == together[77][::-1]


@given(st.sampled_from(MODEL_NAMES), st.floats(0.01, 100), st.integers(0, 900))
def test_the_unit_of_the_index_does_not_matter(model, unit, first):
    closes = JUMPY[first : first + 504]
    plain, scaled = Window(closes).fit(model), Window(closes * unit).fit(model)
    assert scaled.j_statistic == pytest.approx(plain.j_statistic, rel=1e-3)
    assert scaled.parameters.long_run_mean == pytest.approx(
        unit * plain.parameters.long_run_mean, rel=1e-3, nan_ok=True
    )


def test_a_fit_without_jumps_names_the_bound_and_gives_them_no_error():
    windows = [Window(path, 6) for path in oracle.simulate(oracle.CEV, 504, seed=4, paths=12)]
    bound = [window for window in windows if window.fit("CEVJ").parameters.jump_intensity == 0]
    assert bound
    for window in bound:
        assert window.fit("CEVJ").on_bound == ("jump_intensity",)
        assert set(window.std_errors("CEVJ")) == set(free_parameters("CEV"))


@pytest.mark.parametrize("closes", [[20.0] * 200, [20.0, 21.0] * 100, [20.0] * 199 + [21.0]])
def test_closes_that_hardly_vary_fail_by_name(closes):
    assert CONVERGED not in {fit.convergence for fit in cev_gmm.fit_windows([closes])[0]}
    assert {fit.convergence for fit in fit_windows([closes])[0]} == {"singular weights"}
    with pytest.raises(InsufficientData, match="did not converge"):
        Window(closes).d_test("CIR")


def test_short_or_impossible_closes_are_refused():
    with pytest.raises(InsufficientData, match="99 closes"):
        Window(JUMPY[:99])
    with pytest.raises(ValueError, match="positive"):
        Window([*JUMPY, np.nan])


@pytest.mark.parametrize(("lags", "gamma", "within"), [(377, 1.67, 0.1), (6, 1.14, 0.02)])
def test_three_steps_from_equal_weights_give_the_reference_elasticity(real, lags, gamma, within):
    """The reference is a rough trial; with long lags γ moves with every detail of the steps."""
    in_sample = pl.col("trade_date").is_between(date(2002, 4, 1), date(2006, 9, 30))
    closes = real["staging.series"].filter(in_sample, series="VIX", is_options_day=True)["value"].to_numpy()
    window = Window(closes)
    parameters, weights = window.parameters(window.start), np.eye(12)
    for _ in range(3):
        parameters, _ = oracle.minimise_without_jumps(closes, parameters, weights)
        weights = oracle.weights_at(closes, parameters, lags)
    assert parameters.gamma == pytest.approx(gamma, abs=within)


@pytest.mark.parametrize("day", [date(2013, 1, 15), date(2017, 6, 27), date(2025, 8, 21)])
def test_the_last_bit_of_the_closes_does_not_decide_whether_a_day_has_a_fit(real, day):
    # On these days a step is cut at a bound and then rejected. The noise stands for other processors.
    vix = real["staging.series"].filter(pl.col("trade_date") < day, series="VIX", is_options_day=True)
    closes = vix.sort("trade_date")["value"].to_numpy()[-504:]
    noise = np.random.default_rng(0).normal(0, 1e-15, (20, 504))
    for fits in zip(*cev_gmm.fit_windows(list(closes * (1 + noise))), strict=True):
        assert {fit.convergence for fit in fits} == {CONVERGED}
        assert np.ptp([fit.parameters.long_run_mean for fit in fits]) < 0.001
