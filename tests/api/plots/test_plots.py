import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

import gwbayes as gw
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import from_groups


def marked(ax, label):
    handles, labels = ax.get_legend_handles_labels()
    (found,) = [handle for handle, text in zip(handles, labels, strict=True) if text.startswith(label)]
    return found


def area(steps, above=-np.inf):
    heights, edges, _ = steps.get_data()
    return (heights * np.diff(edges))[edges[:-1] >= above].sum()


def test_every_estimator_and_kind_of_data_has_a_labelled_overview(any_fit):
    axes = Figure().subplots(2, 2)
    assert gw.plots.overview(any_fit, axes) is axes
    for ax in axes.flat:
        assert ax.get_xlabel()
        assert ax.get_ylabel()
        assert np.isfinite([ax.get_xlim(), ax.get_ylim()]).all()


def test_imputed_rows_add_up_to_a_whole_generation_or_there_is_a_refusal(any_fit, ax):
    if Posterior.of(any_fit).record.data.sufficient.complete:
        with pytest.raises(gw.InputError, match="nothing is imputed"):
            gw.plots.imputed(any_fit, ax)
    else:
        assert set(gw.plots.imputed(any_fit, ax).images[0].get_array().sum(axis=1).round(9)) <= {0, 1}


def test_the_dark_area_of_m_is_the_interval_and_the_line_is_at_one(wave_2_fit, ax):
    assert gw.plots.m(wave_2_fit, ax, interval=0.8) is ax
    assert area(marked(ax, "80%")) == pytest.approx(0.8, abs=0.002)
    assert list(ax.lines[0].get_xdata()) == [1, 1]


def test_the_prior_of_m_is_the_lognormal_on_the_same_scale(negative_binomial_fit, ax):
    prior = marked(gw.plots.m(negative_binomial_fit, ax), "Prior")
    expected = stats.lognorm(1).cdf(prior.get_data().edges[-1]) - 0.5
    assert area(prior, above=1) == pytest.approx(expected, abs=4 * 0.5 / 100)


def test_the_stem_of_q_is_the_chance_that_m_is_at_most_one(ebola_fit, ax):
    gw.plots.q(ebola_fit, ax)
    (stem,) = marked(ax, "$P(q = 1)$").get_ydata()
    assert stem == pytest.approx((ebola_fit.posterior["m"].values <= 1).mean())
    assert stem + sum(bar.get_height() for bar in ax.patches) == pytest.approx(1)


def test_the_offspring_plot_has_the_frequencies_the_base_and_the_conjugate_mean(ebola_fit, ax):
    gw.plots.offspring(ebola_fit, ax, largest=3)
    counts, base = np.array([109, 16, 9, 18]), stats.poisson(0.6954)
    base = np.append(base.pmf(range(3)), base.sf(2))
    assert [bar.get_height() for bar in ax.patches] == pytest.approx(counts / 152)
    assert marked(ax, "Prior").get_ydata() == pytest.approx(base)
    assert marked(ax, "Posterior").get_ydata() == pytest.approx((counts + base) / 153, abs=4 * 0.037 / 55)
    assert ax.get_xticklabels()[-1].get_text() == "3+"


def test_the_support_sizes_are_those_of_the_fit(wave_2_fit, ax):
    bars = gw.plots.support_size(wave_2_fit, ax).patches
    mean = sum(bar.get_center()[0] * bar.get_height() for bar in bars)
    assert mean == pytest.approx(float(wave_2_fit.posterior["support_size"].mean()))


def test_counts_imputed_for_the_plot_are_binomial_under_a_poisson_law(quick_fit, ax):
    shares = gw.plots.imputed(quick_fit([4, 4], gw.priors.Poisson(), 300), ax).images[0].get_array()[0]
    assert shares[:3].tolist() == pytest.approx(stats.binom(4, 1 / 4).pmf(range(3)), abs=4 * 0.3 / 17)


def test_the_predictive_median_counts_the_imports_and_follows_heydes_closed_form(quick_fit, ax):
    data = gw.GenerationTotals([100, 250, 500], imports=[0, 50, 0])
    gw.plots.predictive(quick_fit(data, gw.priors.Heyde(), 500), ax)
    medians = [segment[0, 1] for segment in marked(ax, "Predictive median").get_segments()]
    expected = stats.nbinom(700, 350 / (350 + np.array([100, 250]))).median() + np.array([50, 0])
    assert medians == pytest.approx(expected, abs=4 * 1.25 * 30 / 31)
    assert marked(ax, "Observed").get_ydata().tolist() == [100, 250, 500]


def test_predicted_chains_are_conditioned_on_being_seen(quick_fit, ax):
    fit = quick_fit(gw.ChainSizes([2] * 500 + [3] * 250 + [6] * 250, min_size=2), gw.priors.Poisson())
    m = fit.posterior["m"].values
    first = marked(gw.plots.predictive(fit, ax), "Predictive median").get_segments()[0][0, 1]
    assert first == pytest.approx(1000 * np.mean(1 - m * np.exp(-2 * m) / (1 - np.exp(-m))), abs=6)


def test_the_density_of_rates_has_area_one(ax):
    fit = gw.fit([1, 2, 1], gw.priors.DPMixture(), draws=500, random_seed=1, progressbar=False, cores=1)
    heights, edges, _ = marked(gw.plots.rates(fit, ax), "Posterior").get_data()
    assert heights @ np.diff(np.log10(edges)) == pytest.approx(1)


def test_a_model_of_ones_own_is_drawn_without_data_or_prior():
    pi = np.random.default_rng(1).dirichlet([5, 3, 4], (2, 50))
    own = from_groups({"posterior": xr.Dataset({"pi": (("chain", "draw", "offspring"), pi)})})
    axes = gw.plots.overview(own)
    axes[0, 0].figure.savefig(io.BytesIO(), dpi=30)
    plt.close(axes[0, 0].figure)
    assert axes[1, 1].get_xlabel().startswith("Support size")
    with pytest.raises(gw.InputError, match="needs the data"):
        gw.plots.predictive(own)


@pytest.mark.parametrize(
    ("name", "keywords", "remedy"),
    [
        ("support_size", {}, "nonparametric"),
        ("rates", {}, "DPMixture"),
        ("overview", {}, "four axes"),
        ("predictive", {"part": 1}, "part"),
        ("m", {"interval": 90}, "between 0 and 1"),
        ("early_detection", {}, "sequence of generations"),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_why(negative_binomial_fit, ax, name, keywords, remedy):
    with pytest.raises(gw.InputError, match=remedy):
        getattr(gw.plots, name)(negative_binomial_fit, ax, **keywords)


def test_estimators_differ_in_more_than_colour_and_dollars_stay_text(ax):
    estimators = {r"$\oops$": "mle", "Heyde": gw.priors.Heyde()}
    table = gw.early_detection([1, 2, 4, 4], estimators, window=3, draws=20, random_seed=1)
    first, second = gw.plots.early_detection(table, ax).get_legend_handles_labels()[0]
    assert first.get_ydata().tolist() == pytest.approx([2, 8 / 6])
    assert first.get_marker() != second.get_marker()
    assert first.get_linestyle() != second.get_linestyle()
    assert "last 3" in ax.get_xlabel()
    ax.figure.savefig(io.BytesIO(), dpi=30)


@pytest.mark.parametrize("plot", [gw.plots.trace, gw.plots.rank])
def test_the_diagnostic_plots_take_a_default_fit(wave_2_fit, plot):
    titles = [ax.get_title() for ax in plot(wave_2_fit).flat]
    assert [title.split(":")[0] for title in titles[:4]] == ["m", "q", "offspring_var", "pi[0]"]
    assert len(titles) <= 12
    plt.close("all")


def test_the_rank_plot_shows_a_chain_that_stands_apart(quick_fit):
    fit = quick_fit([4, 6, 9], gw.priors.Poisson())
    fit.posterior["m"].values[1] += 100
    low, high = (patch.get_data() for patch in gw.plots.rank(fit, [Figure().subplots()])[0].patches)
    assert (low.values[10:] == low.baseline).all()
    assert (high.values[:10] == high.baseline).all()
