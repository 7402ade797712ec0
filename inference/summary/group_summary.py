"""The summary of a fit in which each group has its own m."""

from dataclasses import asdict, dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from gwbayes.data.mixed import GroupedData
from gwbayes.inference.checks.cautions import HEAVY_PRIOR, Caution, further_cautions, notes, urgent_cautions
from gwbayes.inference.checks.dispersion import dispersion_p_value
from gwbayes.inference.checks.prior_weight import prior_m
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.summary import summary_text
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.inference.summary.findings import GroupFindings, Ratio
from gwbayes.models.priors.prior import variance_left

_POOL = " With Groups(pooled=True) (--varying pooled), they borrow from the other groups."
_MOST_PAIRED = 50  # With more groups, each is set against the first alone.


@dataclass(frozen=True, repr=False)
class GroupSummary(GroupFindings):
    """What a fit with `Groups` says of them all. ``summarize(fit, group=name)`` gives the whole `Summary` of one.

    Attributes
    ----------
    m, q, offspring_var, p_supercritical, parents
        Each a dict by the name of the group.
    ratios
        For each two groups: `group`, `other`, the `Estimate` `ratio` of their m, and `p_exceeds`, the chance that
        the first is the larger. With over 50 groups, only the pairs that hold the first.
    parameters
        Those that the groups share, such as `dispersion` and `group_sd`.

    The other attributes are those of `Summary`.
    """

    def to_frame(self) -> pd.DataFrame:
        """A row for each group, with the columns of `fit_many` that apply."""
        rows = [
            {"group": group, "prior": f"{self.prior}, {self.varying}", "parents": self.parents[group]}
            | {
                f"{name}_{statistic}": value
                for name in ("m", "q", "offspring_var")
                for statistic, value in asdict(getattr(self, name)[group]).items()
            }
            | {
                "p_supercritical": self.p_supercritical[group],
                "converged": self.converged,
                "interval": self.interval,
            }
            for group in self.m
        ]
        return pd.DataFrame(rows)

    def to_dict(self) -> dict[str, Any]:
        """Everything, in plain JSON types. The shared parameters stand beside `m` and `q`."""
        plain = asdict(self)
        parameters = plain.pop("parameters")
        return plain | parameters

    def __repr__(self) -> str:
        return summary_text.as_text(summary_text.group_blocks(self))

    def _repr_html_(self) -> str:
        return summary_text.as_html(summary_text.group_blocks(self))


def summarize_groups(posterior: Posterior, interval: float, common: dict[str, Any]) -> GroupSummary:
    """`common` holds the fields that every summary has."""
    record, each = posterior.built, {name: posterior.of_group(name) for name in posterior.group_names}
    assert record is not None
    assert isinstance(record.data, GroupedData)
    m = {name: one.laws.mean for name, one in each.items()}
    cautions, dispersion_p = list(urgent_cautions(posterior)), None
    if not record.altered:
        dispersion_p, before = dispersion_p_value(posterior, record), prior_m(record, 2_000)
        cautions += further_cautions(posterior, None, dispersion_p)
        if before is not None and (
            weak := [name for name in each if variance_left(before, m[name]) > HEAVY_PRIOR]
        ):
            text = f"The answer is dominated by the prior for {', '.join(weak)}."
            text += " Only more data can settle it." if record.varying.parameters else _POOL
            cautions.append(
                Caution(text, f"There is little data on {', '.join(weak)}, so much there was assumed.")
            )
    pairs = list(combinations(m, 2))[: None if len(m) <= _MOST_PAIRED else len(m) - 1]
    return GroupSummary(
        m={name: Estimate.of(values, interval) for name, values in m.items()},
        q={name: Estimate.of(one.q, interval) for name, one in each.items()},
        offspring_var={name: Estimate.of(one.laws.variance, interval) for name, one in each.items()},
        p_supercritical={name: float(np.mean(one.laws.supercritical)) for name, one in each.items()},
        ratios=[
            Ratio(a, b, Estimate.of(m[a] / np.maximum(m[b], 1e-100), interval), float(np.mean(m[a] > m[b])))
            for a, b in pairs
        ],
        warnings=[caution.text for caution in cautions],
        doubts=list(dict.fromkeys(caution.plain for caution in cautions)),
        notes=notes(posterior),
        prior=repr(record.prior),
        varying=repr(record.varying),
        source=record.data.source.name or None,
        data=record.data.describe(),
        parents={name: record.data[name].parents for name in each},
        dispersion_p_value=dispersion_p,
        **common,
    )
