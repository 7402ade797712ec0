"""The experiment on groups that share a path."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

import gwbayes as gw
from gwbayes.data.checks import Floats
from gwbayes.inference.model_draws import prior_draws
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.route import checked_record
from gwbayes.models.varying.base import Varying
from sbc.ranks import Repetition

_GROUPS = 3
_DAYS = 28
_INTERVAL = [0.1, 0.2, 0.3, 0.2, 0.2]
_GENERATIONS = 5
_FIRST_CASES = 30
_LARGEST_COUNT = 100_000


@dataclass(frozen=True)
class SharedPaths:
    """Rank the ratio of two groups, the first and the last m of a group, the predictor's parameters and the noises."""

    tune: ClassVar[int] = 130
    thinning: ClassVar[int] = 5

    prior: gw.priors.Prior
    varying: Varying
    by_day: bool

    def simulate(self, rng: np.random.Generator) -> Repetition:
        blank = gw.Incidence([1] * _DAYS, _INTERVAL) if self.by_day else [1] * (_GENERATIONS + 1)
        record = checked_record(dict.fromkeys(range(_GROUPS), blank), self.prior, self.varying)
        model = prior_draws(record, rng, 1, 1)
        if self.by_day:
            reports = model.replicates(rng)[-1]["reports"].values.reshape(_GROUPS, _DAYS)
            _check_usable(reports, reports[:, :7].sum(axis=1))
            groups = [gw.Incidence(counts, _INTERVAL) for counts in reports]
        else:
            totals = np.full((_GROUPS, _GENERATIONS + 1), _FIRST_CASES)
            for (group, generation), law in zip(
                np.ndindex(_GROUPS, _GENERATIONS), model.laws.of_periods(), strict=True
            ):
                totals[group, generation + 1] = law.draw_children(
                    rng, totals[group, generation, None, None]
                ).item()
                _check_usable(totals, totals[:, generation + 1])
            groups = [gw.GenerationTotals(sizes) for sizes in totals]
        truth = _quantities(model.variables, record.varying)
        return Repetition(dict(enumerate(groups)), self.varying, truth)

    def drawn(
        self, repetition: Repetition, posterior: Posterior, kept: slice, rng: np.random.Generator
    ) -> dict[str, Floats]:
        return {
            name: values[kept] for name, values in _quantities(posterior.draws, posterior.varying).items()
        }


def _check_usable(counts: Floats, early: Floats) -> None:
    if counts.max() > _LARGEST_COUNT or not early.all():
        raise gw.InputError("A group has exploded, or has no cases.")


def _quantities(draws: dict[str, Floats], varying: Varying) -> dict[str, Floats]:
    paths = draws["m_t"]
    quantities = {"ratio": draws["m_ratio"][:, 1], "first m": paths[:, 0, 0], "last m": paths[:, -1, -1]}
    if "noise_factor" in draws:
        quantities |= {name: draws[name] for name in ("daily_noise", "report_noise", "chance_factor")}
        quantities["noise_factor"] = draws["noise_factor"][:, 0]
    return quantities | {name: draws[name] for name in varying.parameters}
