"""Any predictors add up, or are refused with the cause."""

import itertools

import numpy as np
import pytest

import gwbayes as gw
from gwbayes.inference.model_draws import prior_laws
from gwbayes.inference.route import checked_record
from gwbayes.models.record import Record

V = gw.varying
NB = gw.priors.NegativeBinomial()
PREDICTORS = [
    V.Constant(),
    V.Custom(lambda: np.zeros(5)),
    V.Groups(),
    V.Regression("x"),
    V.Steps([2]),
    V.Walk(),
    V.Waves(),
]
X = {"x": [0, 1, 1, 0, 1, 0]}
DATA = {
    "totals": gw.GenerationTotals([4, 6, 9, 7, 8, 5], covariates=X),
    "days": gw.Incidence([4, 6, 9, 7, 8, 5] * 3, [0.5, 0.5], covariates={"x": X["x"] * 3}),
    "traced": gw.OffspringCounts.from_individuals([0, 1, 3, 0, 2, 0], covariates=X),
    "groups": {"north": [2, 3, 5], "south": [3, 2, 2]},
}


@pytest.mark.parametrize("data", DATA.values(), ids=DATA)
def test_every_pair_has_a_model_that_keeps_its_record_or_is_refused(data):
    built = 0
    for first, second in itertools.combinations_with_replacement(PREDICTORS, 2):
        try:
            model = gw.build_model(data, NB, varying=first + second)
        except gw.InputError:
            continue
        assert repr(Record.of(model).varying) == repr(second + first)
        built += 1
    assert built >= 2


def test_the_shift_of_a_sum_has_the_variance_of_its_parts_together():
    def variance(varying):
        rng = np.random.default_rng(0)
        record = checked_record(DATA["totals"], NB, varying)
        return prior_laws(record, rng, NB.draw(rng, 40_000)).shifts.var(axis=0)

    parts = V.Regression("x"), V.Steps([2]), V.Walk(sd=0.5)
    np.testing.assert_allclose(variance(parts[0] + parts[1] + parts[2]), sum(map(variance, parts)), rtol=0.04)


def test_a_constant_adds_nothing():
    assert V.Constant() + V.Walk() == V.Walk()
    assert V.Constant() + V.Constant() == V.Constant()


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        (V.Walk(), V.Waves(), "in the same way"),
        (V.Regression("x"), V.Regression("y"), "a formula can hold several terms"),
        (V.Walk(), PREDICTORS[1], "into its function"),
        (V.Walk(), 3, "one part is 3"),
        (V.Steps([1]), V.Walk(), "Say how the groups share"),
    ],
)
def test_a_sum_without_a_model_is_refused_with_the_cause(first, second, cause):
    with pytest.raises(gw.InputError, match=cause):
        gw.build_model(DATA["groups"], NB, varying=first + second)
