import json
from dataclasses import asdict

import numpy as np
import pytest

import gwbayes as gw
from gwbayes.inference.questions.subject import Subject
from gwbayes.inference.summary.main_answers import main_answers
from gwbayes.models.laws.ensembles import GammaPoisson, Tabulated

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_the_summary_carries_the_answers_of_the_questions(wave_2_fit):
    answers = gw.summarize(wave_2_fit).to_dict()["answers"]
    ahead, spread = gw.forecast(wave_2_fit, 5, random_seed=1), gw.superspreading(wave_2_fit)
    expected = {
        "extinct_within": ahead["p_extinct"].sel(generation=5),
        "chain_outlasts": gw.chain_length(wave_2_fit)["p_above"].sel(length=5),
        "cases_behind": spread["cases_behind"],
        "infect_no_one": spread["infect_no_one"],
    }
    for name, values in expected.items():
        assert answers[name] == pytest.approx(values.to_series().to_dict())
    assert answers["control_effort"] == gw.control_effort(wave_2_fit)["effort"]
    following = [answers["next_generation"][name] for name in ("lower", "median", "upper")]
    assert following == pytest.approx(
        ahead["cases"].sel(generation=1, quantile=[0.05, 0.5, 0.95]).values, abs=1
    )


def test_the_text_and_the_html_forecast_only_from_a_last_generation(wave_2_fit, ebola_fit):
    for fit, forecasts in ((wave_2_fit, True), (ebola_fit, False)):
        summary = gw.summarize(fit)
        for text in (repr(summary), summary._repr_html_()):
            assert "cases behind 80% of transmission" in text
            assert ("cases in the next generation" in text) == forecasts


def test_every_estimator_gives_the_same_answers_twice(any_posterior):
    subject = Subject.of(any_posterior, 0.9)
    present = np.array([[4]])
    assert main_answers(subject, present) == main_answers(subject, present)


@pytest.mark.parametrize("present", [None, 0, 1, 10**15])
@pytest.mark.parametrize(
    "laws",
    [
        Tabulated(np.eye(3)),
        Tabulated(np.full((600, 2001), 1 / 2001)),
        GammaPoisson(np.array([1e-300, 1, 1e8, 5]), np.array([1, 1e-8, 1e12, 1e-4])),
    ],
)
def test_extreme_laws_give_valid_json(laws, present):
    cases = None if present is None else np.array([[present]])
    answers = asdict(main_answers(Subject(laws, None, 0.9), cases))
    assert json.loads(json.dumps(answers, allow_nan=False)) == answers
