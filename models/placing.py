"""The observation models of some data, each with the periods whose laws it sees."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from gwbayes.data.checks import Ints
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.layouts.by_case import ByCase
from gwbayes.models.layouts.layout import Layout
from gwbayes.models.observation.observation_model import Shares, models_of_one_law, observation_models
from gwbayes.models.observation.series_model import SeriesModel
from gwbayes.models.observation.summed import Summed
from gwbayes.models.observation.traced import EachCase
from gwbayes.models.observation.typed import typed_model
from gwbayes.models.processes.process import Variables


class Observes(Protocol):
    """Anything that adds a likelihood to the current `pm.Model`."""

    def observe(self, law: ModelLaw, store_counts: bool | None) -> None: ...


class Placed(NamedTuple):
    """An observation, and the period or periods whose law it sees.

    Attributes
    ----------
    scope
        The name of a nested model, which keeps the variables of one period apart from those of the others.
    """

    observation: Observes
    periods: Ints | int = 0
    scope: str = ""


def placed_observations(layout: Layout, shares: Shares, variables: Variables) -> Iterator[Placed]:
    """Yield the observations whose likelihoods multiply to that of the layout's data."""
    if not layout.axis:
        yield from map(Placed, observation_models(layout.data.sufficient, shares, variables))
    elif isinstance(layout, ByCase):
        yield Placed(EachCase(layout.varying.offspring), layout.period_of)
    else:
        yield from _by_period(layout, shares, variables)


def _by_period(layout: Layout, shares: Shares, variables: Variables) -> Iterator[Placed]:
    split = layout.split
    if len(split.of_pair):
        yield Placed(
            Summed(layout.data.sufficient), split.of_pair
        )  # One variable holds the pairs of all periods.
    for series in series_models(layout.data.sufficient, shares, variables):
        yield Placed(series, series.periods(split))
    for period, sufficient in enumerate(split.periods):
        for observation in models_of_one_law(sufficient, shares):
            if not isinstance(observation, Summed):
                yield Placed(observation, period, f"{layout.axis}_{period}")
    if types := typed_model(layout.data, variables):
        yield Placed(types, layout.period_of)


def series_models(
    sufficient: SufficientStatistics, shares: Shares, variables: Variables
) -> list[SeriesModel]:
    """Return the observation models that see the law of every period at once."""
    observations = observation_models(sufficient, shares, variables)
    return [observation for observation in observations if isinstance(observation, SeriesModel)]
