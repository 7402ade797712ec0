"""Rewrite the table of what works with what, from `route_of`: python docs/methods/routes.py"""

import re
from pathlib import Path
from typing import Any

import gwbayes as gw
from gwbayes.inference.route import route_of
from gwbayes.models.builder import as_varying
from gwbayes.models.varying.binding import bound

PAGE = Path(__file__).with_name("sampler.md")
_TABLE = re.compile(r"(?<=<!-- routes -->\n\n)(\|.*\n)*")

PRIORS = {
    "Dirichlet, DP": gw.priors.DirichletProcess(),
    "Learned DP": gw.priors.LearnedDP(),
    "DP mixture": gw.priors.DPMixture(),
    "Poisson, geometric, negative binomial": gw.priors.NegativeBinomial(),
    "Heyde": gw.priors.Heyde(),
}
_TRACED, _TOTALS = gw.OffspringCounts.from_individuals([0, 2, 1]), gw.GenerationTotals([1, 2, 3, 5])
_DAYS, _CONSTANT = gw.Incidence([3] * 14, [0.5, 0.5]), gw.varying.Constant()
_CUSTOM = gw.varying.Custom(lambda periods: [0.0] * periods)
_X, _REGRESSION = {"x": [0, 1, 1]}, gw.varying.Regression("x")
MODELS: dict[str, tuple[Any, Any]] = {
    "Traced cases": (_TRACED, _CONSTANT),
    "Small totals, or finished chains": (_TOTALS, _CONSTANT),
    "The same, with most parents in totals of over 40": (gw.GenerationTotals([50, 60, 70]), _CONSTANT),
    "Mostly unfinished chains": (gw.ChainSizes([3, 5], finished=False), _CONSTANT),
    "Any of those, with missed cases": (_TOTALS.with_detection(0.5), _CONSTANT),
    "With `Walk`, `Steps` or `Groups`": (_TOTALS, gw.varying.Walk()),
    "Generations with `Regression`": (gw.GenerationTotals([1, 2, 3, 5], covariates=_X), _REGRESSION),
    "Traced cases with `Regression`": (
        gw.OffspringCounts.from_individuals([0, 2, 1], covariates=_X),
        _REGRESSION,
    ),
    "Typed cases or totals": (gw.TypedTotals([[2, 1], [1, 3]]), None),
    "With `Custom`": (_TOTALS, _CUSTOM),
    "Cases by day, also with `Regression`": (_DAYS, gw.varying.Walk()),
    "Reports with a delay, a completeness or ranges": (
        gw.Incidence([3] * 14, "2..3,1", delay="3,2"),
        _CONSTANT,
    ),
    "Exact days with any of those": (gw.Incidence([3] * 14, "2..3,1", exact=True), _CONSTANT),
    "Days with other data, and a constant m": (gw.MixedData(_DAYS, _TRACED), _CONSTANT),
    "Days with `Custom`": (_DAYS, _CUSTOM),
}


def route(data: Any, prior: gw.priors.Prior, varying: Any) -> str:
    """The name of the route, or a dash for a refusal."""
    try:
        return route_of(data, prior, bound(as_varying(varying, data), data)).value
    except gw.InputError:
        return "-"


def updated() -> str:
    """The text of the page, with the present table."""
    rows = [["", *PRIORS], ["---"] * (1 + len(PRIORS))]
    for name, (data, varying) in MODELS.items():
        rows.append([name, *(route(data, prior, varying) for prior in PRIORS.values())])
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    return _TABLE.sub(table, PAGE.read_text(encoding="utf-8"))


if __name__ == "__main__":
    PAGE.write_text(updated(), encoding="utf-8")
