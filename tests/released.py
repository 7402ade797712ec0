"""One small fit of each kind that has been released. `tests/api/saved` holds what the release made of each."""

import warnings
from functools import cache
from pathlib import Path

import pymc as pm

import gwbayes as gw

SAVED = Path(__file__).parent / "api" / "saved"

_priors, _varying = gw.priors, gw.varying
_NB, _DP = _priors.NegativeBinomial(), _priors.DirichletProcess(k=6)
_TOTALS = [2, 3, 5, 4, 6]
_TRACED = gw.OffspringCounts.from_individuals([0, 0, 0, 1, 3, 0, 2, 0, 1])
_SIZES = [1, 1, 1, 2, 1, 3, 7, 1, 4]
_GROUPS = {"north": _TOTALS, "south": [3, 2, 2, 1]}
_DAYS, _INTERVAL = [1, 1, 0, 2, 5, 3, 3, 3, 6, 2, 5, 9, 13, 12, 13, 11, 12, 6, 6, 6, 3], [0.3, 0.5, 0.2]
_RANGES, _DELAY = (
    gw.GenerationInterval(mean=(2, 3), sd=1),
    gw.Delay(mean=(2, 4), sd=(1, 2), family="lognormal"),
)
_MARKS = [cases // 3 for cases in _DAYS]
_DATES = [day for day, cases in enumerate(_DAYS) for _ in range(cases)]
_REPORTED = [day + case % 3 for case, day in enumerate(_DATES)]
_SOME_DATES = [day if case % 5 != 4 else None for case, day in enumerate(_DATES)]
_DESCRIBED = gw.OffspringCounts.from_individuals(
    [0, 0, 0, 1, 3, 0, 2, 0, 1],
    covariates={"age": [8, 30, 41, 70, 25, 33, 60, 19, 52], "sex": list("fmmfmfmff")},
)
_TREE = [0, 1, 2, 3, 3, 5], [None, 0, 0, 1, 2, 3]
_TYPED = gw.TypedTotals({"ward": [2, 2, 3, 1], "home": [0, 1, 2, 3]})
_REGIONS = {
    "north": gw.Incidence(_DAYS[:10], _INTERVAL, start="2020-03-02"),
    "south": gw.Incidence(_DAYS[10:19], _INTERVAL, start="2020-03-04"),
}
_WALK = {"varying": _varying.Walk()}
_CLOSED = {"varying": _varying.Regression("closed") + _varying.Walk()}

# The data, the prior and the other arguments of gw.fit.
KINDS = {
    "dp": (_TOTALS, _DP, {}),
    "dirichlet": (_TOTALS, _priors.Dirichlet.flat(3), {}),
    "accept_reject": (_TOTALS, _priors.Dirichlet.flat(3), {"method": "accept-reject"}),
    "learned_dp": (_TOTALS, _priors.LearnedDP(k=8), {}),
    "dp_mixture": (_TOTALS, _priors.DPMixture(groups=4, k=8), {}),
    "poisson": (_TOTALS, _priors.Poisson(), {}),
    "geometric": (_TOTALS, _priors.Geometric(), {}),
    "negative_binomial": (_TOTALS, _NB, {}),
    "heyde": (_TOTALS, _priors.Heyde(), {}),
    "traced_dp": (_TRACED, _DP, {}),
    "traced_learned_dp": (_TRACED, _priors.LearnedDP(k=8), {}),
    "chains_learned_dp": (gw.ChainSizes(_SIZES), _priors.LearnedDP(k=8), {}),
    "traced_nb": (_TRACED, _NB, {}),
    "chains_dp": (gw.ChainSizes(_SIZES), _DP, {}),
    "selected_chains_nb": (gw.ChainSizes([2, 2, 3, 7, 4], finished=[1, 1, 1, 0, 1], min_size=2), _NB, {}),
    "mixed_dp": (gw.MixedData(_TRACED, gw.GenerationTotals(_TOTALS), gw.ChainSizes(_SIZES)), _DP, {}),
    "walk_nb": (_TOTALS, _NB, _WALK),
    "walk_dp": (_TOTALS, _DP, _WALK),
    "steps_nb": (_TOTALS, _NB, {"varying": _varying.Steps([2])}),
    "groups_dp": (_GROUPS, _DP, {"varying": _varying.Groups()}),
    "pooled_nb": (_GROUPS, _NB, {"varying": _varying.Groups(pooled=True)}),
    "custom": (_TOTALS, _NB, {"varying": _varying.Custom(lambda: pm.Normal("effect") * [0, 0, 1, 1])}),
    "reported_days": (gw.Incidence(_DAYS, _INTERVAL, start="2020-03-02"), None, _WALK),
    "weekly_reports": (gw.Incidence([12, 30, 55, 61, 40], _INTERVAL, period=7), None, _WALK),
    "exact_days": (gw.Incidence(_DAYS, _INTERVAL, exact=True), None, _WALK),
    "dated_cases": (gw.DatedCases([0, 1, 2, 3, 3, 5], [None, 0, 0, 1, 2, 3], _INTERVAL, end=8), None, {}),
    "missed_totals_nb": (gw.GenerationTotals(_TOTALS, detection=(0.4, 0.8)), _NB, {}),
    "missed_totals_dp": (gw.GenerationTotals(_TOTALS, detection=0.6), _DP, {}),
    "missed_chains_nb": (gw.ChainSizes(_SIZES, detection=0.6), _NB, {}),
    "missed_walk_nb": (gw.GenerationTotals(_TOTALS, detection=0.6), _NB, _WALK),
    "walk_dp_mixture": (_TOTALS, _priors.DPMixture(groups=4, k=8), _WALK),
    "walk_learned_dp": (_TOTALS, _priors.LearnedDP(k=8), _WALK),
    "incomplete_totals": (gw.GenerationTotals([2, 3, None, 4, 3], completeness=[..., 0.5]), _NB, {}),
    "delayed_days": (gw.Incidence(_DAYS, _RANGES, delay=_DELAY, completeness=[..., 0.8, 0.4]), None, _WALK),
    "learned_completeness": (gw.Incidence.from_reports(_DATES, _REPORTED, _INTERVAL, as_of=20), None, _WALK),
    "changing_delay": (
        gw.Incidence.from_reports(
            _SOME_DATES, _REPORTED, _INTERVAL, as_of=20, reporting_changed=14, holidays=[9]
        ),
        None,
        _WALK,
    ),
    "missed_days": (gw.Incidence(_DAYS, _INTERVAL, exact=True, detection=0.6), None, _WALK),
    "regression_nb": (_DESCRIBED, _NB, {"varying": _varying.Regression("sex + log(age)")}),
    "regression_dp": (_DESCRIBED, _DP, {"varying": _varying.Regression("sex + age", sd=0.5)}),
    "regression_totals": (gw.GenerationTotals(_TOTALS, covariates={"closed": [0, 0, 1, 1, 0]}), _NB, _CLOSED),
    "regression_days": (
        gw.Incidence(_DAYS, _INTERVAL, covariates={"closed": [0] * 14 + [1] * 7}),
        None,
        _CLOSED,
    ),
    "regression_dated": (
        gw.DatedCases(*_TREE, _INTERVAL, end=6, covariates={"closed": [0, 1, 0, 0, 1, 1]}),
        None,
        _CLOSED,
    ),
    "typed_cases": (gw.TypedCases(list("wwhwhh"), _TREE[1], infectious=[0] * 5 + [1]), _DP, {}),
    "waves": (gw.Incidence(_DAYS, _INTERVAL, start="2020-03-02"), None, {"varying": _varying.Waves()}),
    "streams": (
        gw.Incidence(_DAYS, _INTERVAL, streams={"deaths": gw.Stream([2, 5, 9], _DELAY, period=7)}),
        None,
        {},
    ),
    "chosen_walk": ([5, 34, 78, 222, 191, 215, 177, 169, 73, 72, 44, 33], None, {}),
    "independent": (gw.GenerationTotals(_TOTALS, population=True), _NB, {}),
    "crowding": ([2, 3, None, 4, 6], _NB, {"varying": _varying.Independent() + _varying.Crowding()}),
    "marked_days": (gw.Incidence(_DAYS, _INTERVAL, _MARKS), None, {}),
    "marked_days_with_rate": (gw.Incidence(_DAYS, _INTERVAL, _MARKS), None, {}),
    "unknown_imports_days": (gw.Incidence(_DAYS, _INTERVAL, "unknown"), None, {}),
    "unknown_infectors": (gw.DatedCases(_TREE[0], [None, 0, None, 1, None, 3], _INTERVAL, end=8), None, {}),
    "variants": (
        {"north": _TOTALS, "south": [0, 1, 2, 5, 9]},
        _NB,
        {"varying": _varying.Groups() + _varying.Walk()},
    ),
    "pooled_waves": (_REGIONS, None, {"varying": _varying.Waves(pooled=True)}),
    "pooled_with_own_noises": (_REGIONS, None, {"varying": _varying.Waves(pooled=True)}),
    "unknown_imports_nb": (gw.GenerationTotals([2, 3, 0, 4, 6], imports="unknown"), _NB, {}),
    "unknown_imports_dp": (gw.GenerationTotals([2, 3, 0, 4, 6], imports="unknown"), _DP, {}),
    "marked_totals": (gw.GenerationTotals(_TOTALS, imports=[0, 1, 2, 1, 3]), _NB, {}),
    "typed_totals": (_TYPED, _NB, {}),
    "typed_totals_dp": (_TYPED, _DP, {"varying": _varying.Groups(pooled=True)}),
}


@cache
def fit_of(kind):
    """Too short to trust. It is shared, so do not change it."""
    data, prior, options = KINDS[kind]
    short = {"draws": 25, "chains": 2, "tune": 20, "cores": 1, "random_seed": 1, "progressbar": False}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gw.ReliabilityWarning)
        return gw.fit(data, prior, **short, **options)


def stored(kind):
    """The release's own fit."""
    return gw.load(SAVED / f"version_1_{kind}.nc")
