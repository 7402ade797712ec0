import numpy as np
import pytest
from exact import assert_mean
from scipy import stats

import gwbayes as gw

pytestmark = pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")

NB, QUICK = gw.priors.NegativeBinomial(), {"chains": 2, "random_seed": 1, "progressbar": False}
# By enumeration of the hidden sizes: the mean and sd of log m, P(m > 1), and P(dispersion < 0.5).
REFERENCE = {
    "late reports": ([2, 3, 5, 7, 5, 2], [1, 1, 1, 0.9, 0.6, 0.25], 0.2449, 0.2377, 0.856, 0.0444),
    "missing years": ([6, 8, None, None, 7, 5, None, 3], None, -0.0716, 0.1918, 0.3446, 0.0803),
}


@pytest.mark.parametrize("name", REFERENCE)
def test_the_reference_posterior_is_matched(name):
    totals, shares, mean, sd, growing, uneven = REFERENCE[name]
    posterior = gw.fit(gw.GenerationTotals(totals, completeness=shares), NB, **QUICK).posterior
    log_m = np.log(posterior["m"].values)
    for values, expected in (
        (log_m, mean),
        (log_m > 0, growing),
        (posterior["dispersion"].values < 0.5, uneven),
    ):
        assert_mean(values, expected, slack=0.003)
    assert log_m.std() == pytest.approx(sd, rel=0.08)


def test_a_dirichlet_law_across_a_gap_is_that_of_enumeration():
    pi = np.random.default_rng(0).dirichlet(np.ones(3), 20_000)
    sums = [np.eye(17)[[0] * len(pi)]]
    for _ in range(8):
        sums.append(sum(pi[:, [j]] * np.roll(sums[-1], j, axis=1) for j in range(3)))
    last = sums[3] @ stats.binom.pmf(1, np.arange(17), 0.5)
    weights = sum(sums[2][:, hidden] * sums[hidden][:, 3] for hidden in range(5)) * last
    data = gw.GenerationTotals([2, None, 3, 1], completeness=[..., 0.5])
    posterior = gw.fit(data, gw.priors.Dirichlet([1, 1, 1]), draws=500, **QUICK).posterior
    for j, expected in enumerate(np.average(pi, axis=0, weights=weights)):
        assert_mean(posterior["pi"].values[..., j], expected, slack=0.004)
    assert (posterior["true_cases"].values[..., [0, 2]] == [2, 3]).all()


def test_a_total_that_misses_no_case_has_the_log_likelihood_of_its_parents():
    fit = gw.fit(gw.GenerationTotals([6, 8, None, 7]), gw.priors.Poisson(), draws=20, **QUICK)
    m, hidden = fit.posterior["m"].values, fit.posterior["true_cases"].values[..., 2]
    expected = np.stack([stats.poisson.logpmf(8, 6 * m), stats.poisson.logpmf(7, hidden * m)], axis=-1)
    np.testing.assert_allclose(fit.log_likelihood["children"], expected)


def test_a_forecast_starts_from_the_true_size_of_an_incomplete_generation():
    fit = gw.fit(gw.GenerationTotals([100, 100, 100, 25], completeness=[..., 0.25]), NB, draws=300, **QUICK)
    assert gw.forecast(fit, 1, random_seed=1)["cases"].sel(generation=1, quantile=0.5) == pytest.approx(
        100, abs=8
    )
    assert "25 seen, about" in str(gw.summarize(fit))


def test_the_whole_series_of_wild_dogs_fits(shared_data, tmp_path):
    data = gw.read(shared_data / "populations" / "wild_dogs_serengeti.csv")
    gw.report(fit := gw.fit(data, NB, **QUICK), tmp_path / "dogs.html")
    assert gw.summarize(fit).m.lower < (26 / 77) ** (1 / 21) < gw.summarize(fit).m.upper
    assert (tmp_path / "dogs.html").read_text().count("<td>not counted</td>") == 3
