"""The observation: what reached the file, and its likelihood under the offspring law."""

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
from gwbayes.models.processes.process import Array, Variables

Shares = Mapping[Share, Array]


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
        if self.order is None:
            return np.repeat(np.arange(len(self.repeats)), self.repeats)
        return self.order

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
        Whether it is a `SeriesModel`, which sees the law of every period at once.
    shares
        The variable, or the draws, of each share of seen cases that is uncertain.
    variables
        The variables, or the draws, of the process and of any scales of single cases.
    """

    whole: ClassVar[bool] = False
    sees: ClassVar[type | tuple[type, ...]] = ()
    classes: ClassVar[dict[str, type["ObservationModel"]]] = {}
    sufficient: SufficientStatistics
    shares: Shares = field(default_factory=dict)
    variables: Variables = field(default_factory=dict)

    def __init_subclass__(cls) -> None:
        ObservationModel.classes[f"{cls.__module__}.{cls.__qualname__}"] = cls

    @property
    def parts(self) -> list[Any]:
        """The data of the class that it `sees`."""
        return [data for data in self.sufficient.other if isinstance(data, self.sees)]

    @property
    def applies(self) -> bool:
        """Whether the data hold anything for this observation model."""
        return bool(self.parts)

    @property
    def parameters(self) -> tuple[str, ...]:
        """Its own scalar variables, which the summary reports and checks for convergence."""
        return ()

    @property
    def dims(self) -> dict[str, tuple[str, ...]]:
        """The variables that it may have besides the scalar `parameters`, with their dimensions."""
        return {}

    @property
    def optional_dims(self) -> dict[str, tuple[str, ...]]:
        """Further variables with their dimensions, which a fit of an earlier release may lack."""
        return {}

    def share(self, share: Share) -> Array | float:
        """Return the value of a known share, or else its variable or its draws."""
        if share.known:
            return share.low
        if share not in self.shares:
            raise InputError("The posterior has no variable 'detection'. Keep it.")
        return self.shares[share]

    @abstractmethod
    def observe(self, law: ModelLaw, store_counts: bool | None) -> None:
        """Add the likelihood to the current `pm.Model`."""

    @abstractmethod
    def terms(self, laws: Ensemble) -> Terms:
        """Return the log-likelihood under each of `laws`."""

    def replicates(self, rng: np.random.Generator, laws: Ensemble) -> dict[str, Replicated]:
        """Draw new data under each of `laws`, by the name that they have in `observed_data`."""
        raise InputError(f"{type(self).__name__} cannot simulate its data. Define its replicates.")


def observation_models(
    sufficient: SufficientStatistics, shares: Shares | None = None, variables: Variables | None = None
) -> list[ObservationModel]:
    """Return the observation models whose likelihoods multiply to that of `sufficient`."""
    classes = [cls for cls in ObservationModel.classes.values() if not isabstract(cls)]
    known = [cls(sufficient, shares or {}, variables or {}) for cls in classes]
    observations = [observation for observation in known if observation.applies]
    for data in sufficient.other:
        if not any(isinstance(data, observation.sees) for observation in observations):
            raise InputError(
                f"{type(data).__name__} has no likelihood. Define an ObservationModel that sees it."
            )
    return observations


def models_of_one_law(
    sufficient: SufficientStatistics, shares: Shares | None = None
) -> list[ObservationModel]:
    """Return those of `observation_models` whose observations are independent, given one law."""
    return [observation for observation in observation_models(sufficient, shares) if not observation.whole]


def log_likelihood_terms(
    laws: Ensemble, sufficient: SufficientStatistics, shares: Shares | None = None
) -> Terms:
    """Return the terms of all `models_of_one_law`, side by side."""
    parts = [observation.terms(laws) for observation in models_of_one_law(sufficient, shares)]
    values = np.hstack([np.zeros((len(laws), 0)), *(part.values for part in parts)])
    repeats = np.concatenate([np.zeros(0, np.int64), *(part.repeats for part in parts)])
    return Terms(values, repeats)
