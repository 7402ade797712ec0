"""What the rest of gwbayes asks of an observation model."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from inspect import isabstract
from typing import Any, ClassVar

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.detection import Share
from gwbayes.data.errors import InputError
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.observation.replicates import Replicated


@dataclass(frozen=True, eq=False)
class Terms:
    """The log-likelihood of each distinct observation.

    Attributes
    ----------
    values
        Shape (draws, distinct observations).
    repeats
        How often each was observed.
    order
        The column of each observation, in the data's order. None if equal observations stand together.
    """

    values: Floats
    repeats: Ints
    order: Ints | None = None

    @property
    def columns(self) -> Ints:
        """The column of each observation."""
        return np.repeat(np.arange(len(self.repeats)), self.repeats) if self.order is None else self.order

    @property
    def total(self) -> Floats:
        """The log-likelihood of each draw."""
        return self.values @ self.repeats


@dataclass(frozen=True)
class ObservationModel(ABC):
    """One way of seeing the process: its likelihood in a PyMC model, and the same for draws.

    A subclass is found by being defined. Data that reduce to no field of `SufficientStatistics` put themselves into its
    `other`, and their observation model takes them from there as `parts`.

    Attributes
    ----------
    sees
        The class of those data.
    whole
        Whether it sees the law of every period at once, and has variables of its own.
    shares
        The variable, or the draws, of each share of seen cases that is uncertain.
    """

    whole: ClassVar[bool] = False
    sees: ClassVar[type | tuple[type, ...]] = ()
    classes: ClassVar[dict[str, type["ObservationModel"]]] = {}
    sufficient: SufficientStatistics
    shares: Mapping[Share, Any] = field(default_factory=dict)

    def __init_subclass__(cls) -> None:
        ObservationModel.classes[f"{cls.__module__}.{cls.__qualname__}"] = cls

    @property
    def parts(self) -> list:
        """The data of the class that it `sees`."""
        return [data for data in self.sufficient.other if isinstance(data, self.sees)]

    @property
    def parameters(self) -> tuple[str, ...]:
        """Scalar variables of its own, which the summary reports and checks for convergence."""
        return ()

    @property
    def dims(self) -> dict[str, tuple[str, ...]]:
        """The variables that it may have besides the scalar `parameters`, with their dimensions."""
        return {}

    @property
    def applies(self) -> bool:
        """Whether the data hold anything for this observation model."""
        return bool(self.parts)

    def share(self, share: Share) -> Any:
        """The value of a known share, or else its variable or its draws."""
        if not (share.known or share in self.shares):
            raise InputError("The posterior has no variable 'detection'. Keep it.")
        return share.low if share.known else self.shares[share]

    @abstractmethod
    def observe(self, law: ModelLaw, store_counts: bool | None) -> None:
        """Add the likelihood to the current `pm.Model`."""

    @abstractmethod
    def terms(self, laws: Ensemble) -> Terms:
        """The log-likelihood under each of `laws`."""

    def replicates(self, rng: np.random.Generator, laws: Ensemble) -> dict[str, Replicated]:
        """New data under each of `laws`, by the name that they have in `observed_data`."""
        raise InputError(f"{type(self).__name__} cannot simulate its data. Define its replicates.")


def observation_models(
    sufficient: SufficientStatistics, shares: Mapping[Share, Any] | None = None
) -> list[ObservationModel]:
    """The observation models whose likelihoods multiply to that of `sufficient`."""
    observations = [
        observation
        for cls in ObservationModel.classes.values()
        if not isabstract(cls) and (observation := cls(sufficient, shares or {})).applies
    ]
    for data in sufficient.other:
        if not any(isinstance(data, observation.sees) for observation in observations):
            raise InputError(f"{type(data).__name__} has no likelihood. Define a View that sees it.")
    return observations


def log_likelihood_terms(
    laws: Ensemble, sufficient: SufficientStatistics, shares: Mapping[Share, Any] | None = None
) -> Terms:
    """The terms of every observation model, side by side, but for those that see the `whole`."""
    parts = [
        observation.terms(laws)
        for observation in observation_models(sufficient, shares)
        if not observation.whole
    ]
    values = np.hstack([np.zeros((len(laws), 0)), *(part.values for part in parts)])
    return Terms(values, np.concatenate([np.zeros(0, np.int64), *(part.repeats for part in parts)]))
