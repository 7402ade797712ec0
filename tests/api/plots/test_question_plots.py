import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import gwbayes as gw
from gwbayes.inference.sampling import posterior_of

pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning",
    "error::UserWarning:gwbayes.plots.ending",
    "error::UserWarning:gwbayes.plots.spread",
)
QUESTIONS = ["forecast", "final_size", "chain_length", "superspreading", "control"]


@pytest.fixture
def ax():
    return Figure().subplots()


def line(ax, label):
    (found,) = (line for line in ax.lines if line.get_label().startswith(label))
    return found


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("law", [None, gw.laws.Finite([1]), gw.laws.Finite([0, 1]), gw.laws.Poisson(900)])
def test_each_plot_draws_on_the_given_axes_and_labels_them(question, law, wave_2_fit, ax):
    assert getattr(gw.plots, question)(getattr(gw, question)(law or wave_2_fit), ax) is ax
    ax.figure.draw_without_rendering()
    assert all([ax.get_xlabel(), ax.get_ylabel(), ax.get_legend()])
    assert not ax.get_title("right")


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_fit_in_place_of_an_answer_is_refused_with_the_right_call(question, wave_2_fit):
    with pytest.raises(gw.InputError, match=rf"gw.{question}\(fit\)"):
        getattr(gw.plots, question)(wave_2_fit)


def test_the_fan_shows_the_data_the_median_and_each_band(wave_2_fit, ax):
    result = gw.forecast(wave_2_fit, 3, quantiles=[0.1, 0.5, 0.9, 0.99], random_seed=1)
    gw.plots.forecast(result, ax)
    assert line(ax, "Observed").get_xydata()[-1].tolist() == [0, 17]
    assert np.array_equal(line(ax, "Median").get_ydata(), result["cases"].sel(quantile=0.5))
    (band,) = ax.collections
    assert band.get_label() == "80% interval"
    assert band.get_paths()[0].vertices[:, 1].max() == result["cases"].sel(quantile=0.9).max()


def test_the_mass_at_infinity_is_drawn(ax):
    gw.plots.final_size(gw.final_size(gw.laws.Geometric(0.2)), ax)
    assert line(ax, "Never ends: 0.75").get_ydata()[0] == pytest.approx(0.75)


def test_the_share_that_was_asked_about_is_marked(ax):
    gw.plots.superspreading(gw.superspreading(gw.laws.NegativeBinomial(2, 0.5)), ax)
    assert line(ax, "26% of cases cause 80%").get_xydata()[0] == pytest.approx([0.2644, 0.8], abs=1e-4)


def test_each_measure_has_its_own_mark(ax):
    gw.plots.control(gw.control(gw.laws.NegativeBinomial(3, 0.5), 0.3), ax)
    assert line(ax, "Cases isolated").get_ydata() == pytest.approx([0.7349], abs=1e-4)
    assert line(ax, "Transmissions stopped").get_ydata() == pytest.approx([0.6213], abs=1e-4)


def test_a_plot_of_an_unconverged_fit_says_so(ax):
    gw.plots.control(
        gw.control(posterior_of([2, 3], gw.priors.Dirichlet.flat(3), draws=20, random_seed=1)), ax
    )
    assert "did not converge" in ax.get_title("right")


@pytest.fixture
def table():
    m = np.array([0.8, np.nan, 1.4])
    columns = {"group": ["low", "$lost_$", "high"], "prior": "A", "converged": [True, False, False]}
    return pd.DataFrame(columns | {"m_median": m, "m_lower": m - 0.1, "m_upper": m + 0.2, "interval": 0.9})


def test_the_forest_sorts_the_groups_and_marks_the_failed_and_the_unconverged(table, ax):
    gw.plots.forest(table, ax).figure.draw_without_rendering()
    assert [label.get_text() for label in ax.get_yticklabels()] == ["high", "low", r"\$lost_\$"]
    filled, hollow = ax.lines[:2]
    assert filled.get_xydata().tolist() == [[0.8, 1]]
    assert (hollow.get_markerfacecolor(), hollow.get_xydata()[-1].tolist()) == ("white", [1.4, 0])
    assert [(text.get_text(), text.get_position()[1]) for text in ax.texts] == [("failed", 2)]


def test_the_forest_sets_priors_side_by_side(table, ax):
    gw.plots.forest(pd.concat([table, table.assign(prior="B")]), ax, sort=False)
    assert -0.5 < line(ax, "A").get_ydata()[0] < 0 < line(ax, "B").get_ydata()[0] < 0.5


def test_the_forest_names_the_quantities_that_it_has(table):
    with pytest.raises(gw.InputError, match="Choose from m"):
        gw.plots.forest(table, quantity="dispersion")


def test_the_effort_plot_falls_from_p_supercritical_to_the_level_at_the_answer(wave_2_fit, ax):
    result = gw.control_effort(wave_2_fit)
    efforts, chances = gw.plots.control_effort(result, ax).lines[0].get_data()
    assert chances[0] == pytest.approx(result["p_supercritical_before"], abs=0.01)
    assert np.interp(result["effort"], efforts, chances) == pytest.approx(0.05, abs=0.01)
    with pytest.raises(gw.InputError, match=r"gw\.control_effort"):
        gw.plots.control_effort(gw.control(wave_2_fit), ax)
