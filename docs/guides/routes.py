"""Rewrite the table of what works with what, from `route_of`: python docs/guides/routes.py"""

import re
from pathlib import Path

import gwbayes as gw
from gwbayes.data.base import Data
from gwbayes.data.mixed import GroupedData
from gwbayes.inference.route import route_of
from gwbayes.models.builder import as_varying
from gwbayes.models.varying.base import Varying
from gwbayes.models.varying.binding import bound

PAGE = Path(__file__).with_name("what-works.md")
_TABLE = re.compile(r"(?<=<!-- routes -->\n\n)(\|.*\n)*")

PRIORS = {
    "Dirichlet, DP": gw.priors.DirichletProcess(),
    "Learned DP": gw.priors.LearnedDP(),
    "DP mixture": gw.priors.DPMixture(),
    "Poisson, geometric, negative binomial": gw.priors.NegativeBinomial(),
    "Heyde": gw.priors.Heyde(),
}
_TRACED = gw.OffspringCounts.from_individuals([0, 2, 1])
_TOTALS = gw.GenerationTotals([1, 2, 3, 5])
_DAYS = gw.Incidence([3] * 14, [0.5, 0.5])
_CONSTANT = gw.varying.Constant()
_CUSTOM = gw.varying.Custom(lambda periods: [0.0] * periods)
_X = {"x": [0, 1, 1]}
_REGRESSION = gw.varying.Regression("x")
# An example of each row of the table.
MODELS: dict[str, tuple[Data, Varying | None]] = {
    "Traced cases": (_TRACED, _CONSTANT),
    "Small totals, or finished chains": (_TOTALS, _CONSTANT),
    "The same, with most parents in totals of over 40": (
        gw.GenerationTotals([50, 60, 70]),
        _CONSTANT,
    ),
    "Mostly unfinished chains": (
        gw.ChainSizes([3, 5], finished=False),
        _CONSTANT,
    ),
    "Any of those, with missed cases": (_TOTALS.with_detection(0.5), _CONSTANT),
    "Totals with unknown imports": (
        gw.GenerationTotals([1, 2, 3, 5], imports="unknown"),
        _CONSTANT,
    ),
    "With `Walk`, `Steps` or `Groups`": (_TOTALS, gw.varying.Walk()),
    "With `Independent` or `Crowding`": (_TOTALS, gw.varying.Crowding()),
    "`Crowding` with missed cases": (
        _TOTALS.with_detection(0.5),
        gw.varying.Crowding(),
    ),
    "Generations with `Regression`": (
        gw.GenerationTotals([1, 2, 3, 5], covariates=_X),
        _REGRESSION,
    ),
    "Traced cases with `Regression`": (
        gw.OffspringCounts.from_individuals([0, 2, 1], covariates=_X),
        _REGRESSION,
    ),
    "Typed cases or totals": (gw.TypedTotals([[2, 1], [1, 3]]), None),
    "With `Custom`": (_TOTALS, _CUSTOM),
    "Cases by day, also with `Regression`": (_DAYS, gw.varying.Walk()),
    "Generations of groups that share a path": (
        GroupedData({"a": _TOTALS, "b": _TOTALS}),
        gw.varying.Walk(pooled=True),
    ),
    "Days of groups that share a path": (
        GroupedData({"a": _DAYS, "b": _DAYS}),
        gw.varying.Groups() + gw.varying.Waves(),
    ),
    "Reports with a delay, a completeness or ranges": (
        gw.Incidence([3] * 14, "2..3,1", delay="3,2"),
        _CONSTANT,
    ),
    "Exact days with any of those": (
        gw.Incidence([3] * 14, "2..3,1", exact=True),
        _CONSTANT,
    ),
    "Days with other data, and a constant m": (
        gw.MixedData(_DAYS, _TRACED),
        _CONSTANT,
    ),
    "Days with `Custom`": (_DAYS, _CUSTOM),
}


def route(data: Data, prior: gw.priors.Prior, varying: Varying | None) -> str:
    """Return the name of the route, or a dash for a refusal."""
    try:
        return route_of(
            data, prior, bound(as_varying(varying, data), data)
        ).value
    except gw.InputError:
        return "-"


def updated() -> str:
    """Return the text of the page, with the present table."""
    rows = [["", *PRIORS], ["---"] * (1 + len(PRIORS))]
    for name, (data, varying) in MODELS.items():
        routes = [route(data, prior, varying) for prior in PRIORS.values()]
        rows.append([name, *routes])
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    return _TABLE.sub(table, PAGE.read_text(encoding="utf-8"))


if __name__ == "__main__":
    PAGE.write_text(updated(), encoding="utf-8")
