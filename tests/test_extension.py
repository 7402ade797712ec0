"""A law and an observation model that are defined outside the package go through all of it, with no list to edit."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from exact import assert_mean
from scipy import integrate, stats

import gwbayes as gw
from gwbayes.cli.priors import prior_from_options
from gwbayes.data.base import Data
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.distributions.model_laws import WeightsLaw
from gwbayes.models.laws.ensembles import Tabulated
from gwbayes.models.observation.observation_model import ObservationModel, Terms

pytestmark = pytest.mark.filterwarnings("ignore:Not converged")
BRIEF = {"draws": 150, "tune": 100, "chains": 2, "cores": 1, "random_seed": 1, "progressbar": False}


@dataclass(frozen=True)
class Splitting(gw.priors.Prior):
    """A case has two offspring with a chance that is Beta(strength, strength), and else none."""

    label: ClassVar[str] = "splitting"
    strength: float = 1.0

    def law(self):
        p = pm.Beta("p", self.strength, self.strength)
        pm.modelcontext(None).add_coord("offspring", range(3))
        return WeightsLaw(pm.Deterministic("pi", pt.stack([1 - p, 0, p]), dims="offspring"), k=2)

    def laws(self, posterior):
        p = posterior["p"]
        return Tabulated(np.column_stack([1 - p, 0 * p, p]))

    def draw(self, rng, draws):
        return self.laws({"p": rng.beta(self.strength, self.strength, draws)})


class DeadEnds(Data):
    """Of `cases`, `dead_ends` infected no one. How many the others infected is not known."""

    kind = "dead ends"

    def __init__(self, cases, dead_ends):
        self._set(cases=cases, dead_ends=dead_ends)

    @property
    def sufficient(self):
        return SufficientStatistics(other=(self,))

    def arguments(self):
        return {"cases": self.cases, "dead_ends": self.dead_ends}

    @classmethod
    def from_arguments(cls, arguments):
        return cls(arguments["cases"], arguments["dead_ends"])

    def describe(self):
        return f"{self.dead_ends} dead ends among {self.cases} cases"


class DeadEndModel(ObservationModel):
    sees = DeadEnds

    @property
    def counts(self):
        return np.sum([[part.dead_ends, part.cases - part.dead_ends] for part in self.parts], axis=0)

    def observe(self, law, store_counts):
        pm.Binomial("dead_ends", self.counts.sum(), law.pmf(np.array([0]))[0], observed=self.counts[0])

    def terms(self, laws):
        log_none = laws.log_pmf(np.array([0]))
        return Terms(np.hstack([log_none, np.log(-np.expm1(log_none))]), self.counts)


del gw.priors.Prior.classes["splitting"]  # Other tests go through every estimator that is known.


@pytest.fixture(autouse=True)
def known_and_uncompiled(monkeypatch):
    monkeypatch.setitem(gw.priors.Prior.classes, "splitting", Splitting)
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


def stored_and_reported(fit, folder):
    gw.save(fit, folder / "fit.nc")
    gw.report(loaded := gw.load(folder / "fit.nc"), folder / "report.html")
    return gw.summarize(loaded), (folder / "report.html").read_text()


def test_a_toy_law_is_fitted_summarised_forecast_stored_and_reported(tmp_path):
    fit = gw.fit(
        [2, 4, 6, 8], prior_from_options({"prior": "splitting", "settings": ["strength=2"]}), **BRIEF
    )
    assert_mean(fit.posterior["m"].values, 2 * (2 + 9) / (4 + 12))
    summary, page = stored_and_reported(fit, tmp_path)
    assert (summary.prior, summary.parents) == ("Splitting(strength=2)", 12)
    assert "Splitting(strength=2)" in page
    cases = gw.forecast(fit, 1, random_seed=1)["cases"].sel(generation=1).values
    assert (cases % 2 == 0).all()
    assert 8 < np.median(cases) < 14


def test_a_toy_observation_is_fitted_summarised_forecast_stored_and_reported(tmp_path):
    fit = gw.fit(DeadEnds(40, 25), gw.priors.Poisson(), random_seed=1)

    def moment(power):
        density = lambda m: stats.lognorm.pdf(m, 1) * stats.binom.pmf(25, 40, np.exp(-m))  # noqa: E731
        return integrate.quad(lambda m: m**power * density(m), 0, 5)[0]

    assert_mean(fit.posterior["m"].values, mean := moment(1) / moment(0))
    summary, page = stored_and_reported(fit, tmp_path)
    assert (summary.data, summary.warnings) == ("25 dead ends among 40 cases", [])
    assert summary.data in page
    expected = gw.forecast(fit, 1, present=100)["expected"].sel(generation=1, statistic="mean")
    assert expected == pytest.approx(100 * mean, rel=0.03)


@pytest.mark.parametrize(
    ("prior", "none"),
    [(Splitting(), (1 + 25 + 1) / (2 + 41)), (gw.priors.Dirichlet.flat(2), (1 + 25 + 1) / (3 + 41))],
)
@pytest.mark.slow
def test_a_toy_observation_mixes_with_other_data_under_any_law(prior, none):
    fit = gw.fit([DeadEnds(40, 25), gw.GenerationTotals([1, 0])], prior, **BRIEF)
    assert_mean(fit.posterior["pi"].values[..., 0], none)


def test_a_closed_form_refuses_an_observation_that_it_does_not_know():
    with pytest.raises(gw.InputError, match="no closed form"):
        gw.mle([DeadEnds(40, 25), gw.GenerationTotals([1, 2])])


def test_a_subclass_that_writes_its_own_law_is_not_drawn_as_its_parent():
    class Firm(gw.priors.Poisson):
        def law(self):
            law = super().law()
            pm.Potential("firm", -0.5 * ((law.m - 3) / 0.05) ** 2)
            return law

    assert float(gw.fit([2, 1], Firm(), **BRIEF).posterior["m"].mean()) == pytest.approx(3, abs=0.05)


@pytest.mark.slow
def test_a_toy_law_and_a_toy_observation_can_differ_between_groups():
    data = {"few": DeadEnds(200, 150), "many": DeadEnds(200, 60)}
    fit = gw.fit(data, Splitting(), varying=gw.varying.Groups(), **BRIEF | {"draws": 40, "tune": 60})
    assert [m.mean for m in gw.summarize(fit).m.values()] == pytest.approx([0.5, 1.4], abs=0.06)
