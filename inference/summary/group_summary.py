"""The summary of a fit in which each group has its own m."""

from dataclasses import asdict, dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from gwbayes.data.checks import Floats
from gwbayes.data.importation import GOING_ON
from gwbayes.inference.checks.cautions import further_cautions, group_cautions, urgent_cautions
from gwbayes.inference.checks.dispersion import dispersion_p_value
from gwbayes.inference.narrowing import of_group
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.summary.common import common_findings
from gwbayes.inference.summary.effects import effects_of
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.inference.summary.findings import GroupFindings, Ratio, as_plain
from gwbayes.inference.summary.summary_text import group_blocks
from gwbayes.inference.summary.text_blocks import as_html, as_text
from gwbayes.inference.summary.week_of_groups import week_of_groups
from gwbayes.models.varying.shared_path import SharedPath

_MOST_PAIRED = 50  # With more groups, each is set against the first alone.


@dataclass(frozen=True, repr=False, kw_only=True)
class GroupSummary(GroupFindings):
    """What a fit with `Groups` says of them all. ``summarize(fit, group=name)`` gives the whole `Summary` of one.

    Attributes
    ----------
    m, q, offspring_var, p_supercritical, parents
        Each a dict by the name of the group.
    ratios
        For each two groups: `group`, `other`, the `Estimate` `ratio` of their m, and `p_exceeds`, the chance that
        the first is the larger. With over 50 groups, only the pairs that hold the first. Under steady ratios on one
        path, the group with the advantage comes first in each pair.
    next_week
        For series by day that share a path: the `cases` and the `shares` of each in the 7 days after `last_day`, and
        their `total`. Otherwise None.
    effects
        Of a `Regression`, as in `Summary`.
    parameters
        Those that the groups share, such as `dispersion` and `group_sd`.

    `converged`, `diagnostics`, `dispersion_p_value`, `warnings`, `notes` and `chosen` are as in `Summary`.
    """

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each group, with the columns of `fit_many` that apply."""
        return pd.DataFrame([self._row(group) for group in self.m])

    def to_dict(self) -> dict[str, Any]:
        """Return everything in plain JSON types. The shared parameters stand beside `m` and `q`."""
        return as_plain(self)

    def _row(self, group: str) -> dict[str, object]:
        row: dict[str, object] = {
            "group": group,
            "prior": f"{self.prior}, {self.varying}",
            "parents": self.parents[group],
        }
        estimates = {"m": self.m[group], "q": self.q[group], "offspring_var": self.offspring_var[group]}
        if self.next_week:
            estimates["next_week"] = self.next_week.cases[group]
        for name, estimate in estimates.items():
            for statistic, value in asdict(estimate).items():
                row[f"{name}_{statistic}"] = value
        row["p_supercritical"] = self.p_supercritical[group]
        row["converged"] = self.converged
        row["interval"] = self.interval
        return row

    def __repr__(self) -> str:
        return as_text(group_blocks(self))

    def _repr_html_(self) -> str:
        return as_html(group_blocks(self))


def summarize_groups(posterior: Posterior, interval: float) -> GroupSummary:
    """Summarise a posterior that has a law for each group."""
    record = posterior.built
    assert record is not None
    groups = {name: of_group(posterior, name) for name in posterior.group_names}
    m = {name: group.laws.mean for name, group in groups.items()}
    cautions = list(urgent_cautions(posterior))
    dispersion_p = None
    if not record.altered:
        dispersion_p = dispersion_p_value(posterior, record)
        cautions += further_cautions(posterior, None, dispersion_p)
        cautions += group_cautions(record, m)
    shared = posterior.varying.part(SharedPath)
    steady = shared is not None and shared.departure is None
    return GroupSummary(
        **vars(common_findings(posterior, interval, cautions, dispersion_p)),
        m={name: Estimate.of(draws, interval) for name, draws in m.items()},
        q={name: Estimate.of(group.q, interval) for name, group in groups.items()},
        offspring_var={name: Estimate.of(group.laws.variance, interval) for name, group in groups.items()},
        p_supercritical={name: float(np.mean(group.laws.supercritical)) for name, group in groups.items()},
        ratios=_ratios(_at_one_time(posterior, m, steady), interval),
        shares_path=shared is not None,
        steady_ratios=steady,
        with_imports=any(data.importation in GOING_ON for data in record.data.groups.values()),
        next_week=week_of_groups(posterior, interval),
        effects=effects_of(posterior, interval),
        parents={name: data.parents for name, data in record.data.groups.items()},
    )


def _at_one_time(posterior: Posterior, m: dict[str, Floats], steady: bool) -> dict[str, Floats]:
    """Return the m to compare. On a path it is that of the last time of all, and under steady ratios largest first."""
    if not posterior.varying.over_time:
        return m
    m = {
        name: posterior.all_laws.at(period).mean
        for name, period in zip(m, _last_periods(posterior), strict=True)
    }
    return dict(sorted(m.items(), key=lambda item: -np.median(item[1]))) if steady else m


def _last_periods(posterior: Posterior) -> range:
    _, groups, times = posterior.draws["shift"].shape
    return range(times - 1, groups * times, times)


def _ratios(m: dict[str, Floats], interval: float) -> list[Ratio]:
    first, *others = m
    if len(m) <= _MOST_PAIRED:
        pairs = list(combinations(m, 2))
    else:
        pairs = [(first, other) for other in others]
    ratios = []
    for group, other in pairs:
        ratio = Estimate.of(m[group] / np.maximum(m[other], 1e-100), interval)
        ratios.append(Ratio(group, other, ratio, p_exceeds=float(np.mean(m[group] > m[other]))))
    return ratios
