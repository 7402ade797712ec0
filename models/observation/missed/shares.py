"""The share of cases that were seen, in a model and in draws."""

from collections.abc import Mapping

import pymc as pm

from gwbayes.data.checks import Floats
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.observation.observation_model import Shares


def share_variables(sufficient: SufficientStatistics) -> Shares:
    """Add a variable for each uncertain share to the current `pm.Model`."""
    return {share: pm.Beta(name, *share.beta) for share, name in sufficient.shares.items()}


def share_draws(sufficient: SufficientStatistics, draws: Mapping[str, Floats]) -> Shares:
    """Return the draws of each uncertain share, as far as they were kept."""
    return {share: draws[name] for share, name in sufficient.shares.items() if name in draws}
