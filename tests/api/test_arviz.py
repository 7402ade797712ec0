"""ArviZ's own plots and tables, under either of its generations."""

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from exact import EXACT, assert_mean
from released import KINDS, stored

import gwbayes as gw
from gwbayes.models.compat import PYMC_6, groups_of

# Their names in ArviZ 0.23, and in ArviZ 1.
PLOTS = {
    "posterior": ("plot_posterior", "plot_dist"),
    "trace": ("plot_trace", "plot_trace_dist"),
    "forest": ("plot_forest", "plot_forest"),
    "pair": ("plot_pair", "plot_pair"),
    "rank": ("plot_rank", "plot_rank"),
    "ess": ("plot_ess", "plot_ess"),
}

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def drawn(plot, fit, **options):
    """The texts of the figure."""
    getattr(az, PLOTS[plot][PYMC_6])(fit, **options)
    plt.gcf().canvas.draw()
    return " ".join(text.get_text() for text in plt.gcf().findobj(plt.Text)).split()


def headline(fit):
    return [name for name in ("m", "q", "support_size") if name in fit.posterior]


def test_the_posterior_plot_of_the_readmes_fit_has_all_three_quantities(wave_2_fit):
    assert {"m", "q", "support_size"} <= set(
        drawn("posterior", wave_2_fit, var_names=["m", "q", "support_size"])
    )


@pytest.mark.parametrize("plot", ["posterior", "rank"])
def test_a_support_size_that_never_changes_is_plotted(plot):
    fit = gw.fit(gw.OffspringCounts.from_frequencies([300, 300, 300]), gw.priors.Dirichlet.flat(2), draws=100)
    assert (fit.posterior["support_size"] == 3).all()
    assert "support_size" in drawn(plot, fit)


@pytest.mark.parametrize("kind", KINDS)
def test_m_comes_first_in_the_summary_and_loo_has_each_observation(kind):
    fit = stored(kind)
    assert list(fit.posterior)[:2] == ["m", "q"]
    assert az.summary(fit, var_names=list(fit.posterior)[:4]).index[0].split("[")[0] == "m"
    if kind.startswith("typed_totals"):  # A generation's likelihood sums over every table of transmissions.
        assert "log_likelihood" not in groups_of(fit)
    else:
        assert az.loo(fit, pointwise=True).pareto_k.size == fit.log_likelihood["children"].shape[-1]


def test_m_comes_first_in_a_new_fit(wave_2_fit, negative_binomial_fit):
    assert list(wave_2_fit.posterior)[:3] == ["m", "q", "support_size"]
    assert az.summary(negative_binomial_fit).index[0] == "m"


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_every_common_plot_draws_for_every_kind_of_fit(kind):
    fit = gw.with_predictive(stored(kind), random_seed=1)
    for plot in PLOTS:
        assert any(text.startswith("m") for text in drawn(plot, fit, var_names=headline(fit))), plot
    (az.plot_ppc_dist if PYMC_6 else az.plot_ppc)(fit)
    plt.gcf().canvas.draw()
    assert len(plt.gcf().axes) >= len(fit.observed_data.data_vars)


@pytest.mark.slow
def test_a_bare_sample_has_the_support_size_of_the_reference():
    case = EXACT["sardinia-1-dp"]
    options = {"random_seed": 1, "progressbar": False, "compute_convergence_checks": False, "cores": 1}
    model = gw.build_model(case["totals"], gw.priors.DirichletProcess())
    sizes = pm.sample(1000, tune=200, chains=2, model=model, **options).posterior["support_size"]
    assert sizes.dtype.kind == "i"
    assert_mean(sizes.values, case["support_size_mean"], slack=0.01)


@pytest.mark.slow
def test_a_label_with_dollar_signs_stays_text_in_every_plot():
    label, short = r"$5 to $\10^", {"draws": 50, "chains": 2, "random_seed": 1, "progressbar": False}
    groups, prior = {label: [2, 3, 5], "rest": [3, 2, 2]}, gw.priors.Poisson()
    fit = gw.fit(groups, prior, varying=gw.varying.Groups(), **short)
    traced = {name: gw.OffspringCounts.from_individuals([0, 1, 2]) for name in groups}
    shares = gw.detection_sensitivity(traced, prior, varying=gw.varying.Groups(), shares=[1], **short)
    for axes in (
        gw.plots.trace(fit),
        gw.plots.rank(fit),
        gw.plots.forest(fit),
        gw.plots.forest(pd.concat([gw.fit_many(groups, prior, **short).assign(prior=x) for x in groups])),
        gw.plots.early_detection(gw.early_detection([1, 2, 4], {label: "mle"}, progressbar=False)),
        gw.plots.detection_sensitivity(shares),
    ):
        figure = np.ravel(axes)[0].figure
        figure.canvas.draw()  # As mathematics, the label would raise an error.
        assert any(r"\$5 to \$" in text.get_text() for text in figure.findobj(plt.Text))
