"""A law for each group in each generation or day."""

from dataclasses import dataclass

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.axes import GROUP, TIME
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.layouts.by_group import ByGroup
from gwbayes.models.layouts.layout import Dims, mean_by_entry
from gwbayes.models.priors.prior import Draws, Prior
from gwbayes.models.varying.shared_path import SharedPath

M_RATIO = "m_ratio"


@dataclass(frozen=True, eq=False)
class ByGroupAndTime(ByGroup):
    """`m_t` is each group's path, over the times that any group covers. Its present law is that of its own last time.

    `m_ratio` is each group's m over that of the first, at the last time of all.
    """

    varying: SharedPath

    @property
    def coords(self) -> dict[str, list[int] | list[str]]:
        return super().coords | {TIME: list(range(self.varying.panel.times))}

    def dims(self, prior: Prior) -> Dims:
        return super().dims(prior) | {"shift": (GROUP, TIME), "m_t": (GROUP, TIME), M_RATIO: (GROUP,)}

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self.varying.shown), self.varying.panel.times

    @property
    def _last_periods(self) -> Ints:
        groups, times = self._shape
        return times * np.arange(groups) + self.varying.panel.stops[list(self.varying.shown)] - 1

    def describe(self, reference: ModelLaw, shift: TensorVariable) -> None:
        pm.Deterministic("shift", shift.reshape(self._shape), dims=(GROUP, TIME))
        means, _ = reference.shifted(shift).moments()
        paths = pm.Deterministic("m_t", means.reshape(self._shape), dims=(GROUP, TIME))
        pm.Deterministic(M_RATIO, paths[:, -1] / paths[0, -1], dims=GROUP)
        reference.shifted(shift[self._last_periods]).describe(GROUP)

    def implied(self, prior: Prior, reference: Ensemble, draws: Draws) -> dict[str, Floats]:
        shifts = self.shifts(draws)
        paths = mean_by_entry(reference, shifts).reshape(-1, *self._shape)
        with np.errstate(divide="ignore", invalid="ignore"):  # A DP may put all its weight on 0.
            ratios = paths[:, :, -1] / paths[:, :1, -1]
        present = super().implied(prior, reference, {"shift": shifts[:, self._last_periods]})
        return present | {"m_t": paths, M_RATIO: ratios}

    def by_entry(self, drawn: Draws) -> dict[str, Floats]:
        return dict(drawn) | {"shift": drawn["shift"].reshape(-1, *self._shape)}
