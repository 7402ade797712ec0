"""A program or a file from an earlier release finds in a fit all that it found then."""

import numpy as np
import pymc as pm
import pytest
from released import KINDS, fit_of, stored

import gwbayes as gw
from gwbayes.models.compat import groups_of

_COMPILING = {"custom", "streams", "marked_days", "marked_days_with_rate", "unknown_imports_days"}
_OF_NUTS = {"lp", "diverging"}
_LAW = {"m": (), "q": (), "offspring_var": ()}
_TABLE = _LAW | {"pi": ("offspring",), "support_size": (), "n_distinct": ()}
_IMPUTED = _TABLE | {"Z": ("generation", "offspring")}
_MIXTURE = {
    "weights": ("group",),
    "rates": ("group",),
    "sticks": ("stick",),
    "rate_density": ("rate",),
    "n_groups": (),
}

# The posterior and the sampler's statistics of the first release, some of which a later stored fit lacks.
FIRST_RELEASE = {
    "dp": (_IMPUTED, {"sweeps", "n_distinct"}),
    "dirichlet": (_IMPUTED, {"sweeps", "n_distinct"}),
    "accept_reject": (_IMPUTED, {"sweeps", "n_distinct", "exhausted"}),
    "learned_dp": (
        _IMPUTED | dict.fromkeys(["a", "base_mean", "base_dispersion", "rate_cv"], ()),
        {"sweeps"},
    ),
    "dp_mixture": (_TABLE | _MIXTURE, {"sweeps"}),
    "poisson": (_LAW, _OF_NUTS),
    "geometric": (_LAW, _OF_NUTS),
    "heyde": (_LAW, _OF_NUTS),
    "negative_binomial": (_LAW | {"dispersion": (), "rate_cv": ()}, _OF_NUTS),
    "traced_nb": (_LAW | {"dispersion": (), "rate_cv": ()}, _OF_NUTS),
    "selected_chains_nb": (_LAW | {"dispersion": (), "rate_cv": ()}, _OF_NUTS),
}


def shape(array):
    """How many factors a learned completeness has is a part of its estimate."""
    return tuple(size for dim, size in array.sizes.items() if dim != "completeness_factor")


def contents(fit, skipped=()):
    return {
        (group, name, array.dims, shape(array))
        for group, dataset in groups_of(fit).items()
        if group not in skipped
        for name, array in dataset.variables.items()
    }


@pytest.mark.parametrize(
    "kind", [pytest.param(x, marks=[pytest.mark.slow] * (x in _COMPILING)) for x in KINDS]
)
@pytest.mark.slow
def test_a_fit_has_every_group_variable_and_dimension_that_its_release_had(kind):
    by_pymc = ["sample_stats"] * (kind == "custom")  # These are NUTS's own, and differ between versions.
    missing = contents(stored(kind), by_pymc) - contents(fit_of(kind))
    assert {(group, name) for group, name, *_ in missing} <= {("sample_stats", "energy")}


@pytest.mark.parametrize("kind", FIRST_RELEASE)
def test_a_fit_has_the_variables_of_the_first_release(kind):
    (variables, statistics), fit = FIRST_RELEASE[kind], fit_of(kind)
    assert {name: fit.posterior[name].dims[2:] for name in variables} == variables
    assert {fit.sample_stats[name].dims for name in statistics} == {("chain", "draw")}


@pytest.mark.parametrize("kind", KINDS)
def test_a_stored_fit_opens_and_is_summarised(kind):
    fit = stored(kind)
    group = "north" if "group" in fit.posterior["m"].dims else None
    m = fit.posterior["m"].sel(group=group) if group else fit.posterior["m"]
    assert gw.summarize(fit, group=group).m.mean == pytest.approx(float(m.mean()))


@pytest.mark.parametrize("kind", ["poisson", "heyde", "negative_binomial", "selected_chains_nb"])
def test_a_direct_draw_has_the_models_log_density_and_no_energy(kind):
    fit, model = fit_of(kind), gw.build_model(*KINDS[kind][:2])
    logp = pm.pytensorf.compile(model.value_vars, model.logp(), mode="FAST_COMPILE")
    logs = np.log([fit.posterior[variable.name].values[0] for variable in model.free_RVs])
    constant = fit.sample_stats["lp"].values[0] - [logp(*point) for point in logs.T]
    assert np.ptp(constant) < 1e-6 < np.ptp(fit.sample_stats["lp"].values)
    assert "energy" not in fit.sample_stats
