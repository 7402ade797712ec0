"""What the rest of gwbayes asks of a prior."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats
from gwbayes.data.errors import InputError
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.distributions.parameter_priors import ParameterPrior
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.families import Law, law_from_dict
from gwbayes.models.observation.missed.shares import share_variables
from gwbayes.models.observation.observation_model import observation_models

Draws = Mapping[str, Floats]  # Posterior variables, with all chains' draws on the first axis.
Variables = dict[str, tuple[tuple[str, ...], Any]]  # Name -> (dimensions after the draws, values).


@dataclass(frozen=True)
class Prior(ABC):
    """A prior on the offspring law. Subclassing it is all that a new estimator needs.

    Attributes
    ----------
    label
        Its name on the command line.
    parameters
        Scalar variables of its own, which the summary reports and checks for convergence.
    counts_note
        What the summary says when a fit to incomplete data has `pi` but no `Z`.
    dims
        The dimensions of its variables that have any.
    free_dispersion
        Whether its laws can have any variance at a given m.
    """

    label: ClassVar[str]
    parameters: ClassVar[tuple[str, ...]] = ()
    counts_note: ClassVar[str] = "The imputed counts Z are not stored. Pass store_counts=True to keep them."
    dims: ClassVar[dict[str, tuple[str, ...]]] = {"pi": ("offspring",), "Z": ("generation", "offspring")}
    free_dispersion: ClassVar[bool] = True
    classes: ClassVar[dict[str, type["Prior"]]] = {}

    def __init_subclass__(cls) -> None:
        if "label" in cls.__dict__:
            Prior.classes[cls.label] = cls

    def law(self) -> ModelLaw:
        """Add the prior's variables to the current `pm.Model`, and return the law that they make."""
        raise NotImplementedError(f"{type(self).__name__} must define law or build.")

    def build(self, sufficient: SufficientStatistics, store_counts: bool | None) -> None:
        """Add the variables to the current `pm.Model`, among them `m`, `offspring_var` and `q`."""
        law = self.law()
        for observation in observation_models(sufficient, share_variables(sufficient)):
            observation.observe(law, False if sufficient.missed else store_counts)
        law.describe()

    @abstractmethod
    def laws(self, posterior: Draws) -> Ensemble:
        """The offspring law of each draw."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, draws: int) -> Ensemble | None:
        """Offspring laws from the prior; None if it is improper."""

    def draw_parameters(self, rng: np.random.Generator, draws: int) -> dict[str, Floats]:
        """Draws of the prior's variables, as `laws` reads them; none if `implied` gives them all."""
        return {}

    @property
    def can_change(self) -> bool:
        """Whether it takes a `varying`: it must hand over its law, and be proper."""
        owner = next(cls for cls in type(self).__mro__ if {"law", "build"} & set(vars(cls)))
        return owner is not Prior and "law" in vars(owner)

    @property
    def period_mean_prior(self) -> ParameterPrior | None:
        """The prior of each m where periods or groups are unrelated; None if its law is tilted and not scaled."""
        return None

    def resolve(self, data: Data) -> Self:
        """Settle what was left to the data, such as k, and refuse data that this prior cannot explain."""
        return self

    def with_k(self, k: int | None) -> Self:
        """This prior with that k, if it has a k and leaves it open."""
        is_open = any(field.name == "k" and getattr(self, field.name) is None for field in fields(self))
        return replace(self, k=k) if is_open else self  # type: ignore[call-arg]

    def p_supercritical(self) -> float | None:
        """The prior P(m > 1); None if the prior is improper."""
        laws = self.draw(np.random.default_rng(0), 20_000)
        return None if laws is None else float(np.mean(laws.mean > 1))

    def posterior_mean(self, data: Data) -> float | None:
        """E[m | data], if it has a closed form."""
        return None

    def weight(self, sufficient: SufficientStatistics, posterior: Ensemble) -> float:
        """The prior's share in the estimate of m: by default, the share of its variance of log m that is left."""
        laws = self.draw(np.random.default_rng(0), 2_000)
        return 0.0 if laws is None else variance_left(laws.mean, posterior.mean)

    def cut_warning(self, sufficient: SufficientStatistics, posterior: Draws) -> str | None:
        """Why a truncation may have changed the answer, if it may have."""
        return None

    def implied(self, laws: Ensemble) -> dict[str, Floats]:
        """The variables of the model that follow from the law of each draw."""
        return {"m": laws.mean, "offspring_var": laws.variance, "q": laws.extinction()}

    def derived(
        self, sufficient: SufficientStatistics, posterior: Draws, rng: np.random.Generator
    ) -> Variables:
        """Variables that `fit` adds to those of the model."""
        return {}

    def left_out(self, sufficient: SufficientStatistics, posterior: Draws) -> Floats | None:
        """The log predictive of a traced case with j offspring given the other data, with pi integrated out.

        It has a column for each j, and one row if it is exact or else one for each draw of the prior's own
        parameters. None if there is no such formula.
        """
        return None

    def base_pmf(self, k: int) -> Floats | None:
        """The prior mean of the probabilities of 0, ..., k."""
        laws = self.draw(np.random.default_rng(0), 2_000)
        return None if laws is None else np.exp(laws.log_pmf(np.arange(k + 1))).mean(axis=0)

    @classmethod
    def makers(cls) -> dict[str, Callable[..., "Prior"]]:
        """The prior's names on the command line, each with the function that makes it from keywords."""
        return {cls.label: cls}

    def to_dict(self) -> dict[str, Any]:
        """The prior in plain JSON types."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {"prior": self.label} | {
            k: v.to_dict() if isinstance(v, Law) else v for k, v in values.items()
        }

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> Self:
        """The inverse of `to_dict`, less its label."""
        return cls(**{k: law_from_dict(v) if isinstance(v, dict) else v for k, v in arguments.items()})

    def _set(self, **attributes: Any) -> None:
        self.__dict__.update(attributes)


def variance_left(prior: Floats, posterior: Floats) -> float:
    """From draws of m: the posterior variance of log m over its prior variance, up to 1."""
    return min(1.0, float(np.var(np.log(posterior + 1e-9)) / np.var(np.log(prior + 1e-9))))


def prior_from_dict(record: dict[str, Any]) -> Prior:
    """The inverse of `Prior.to_dict`."""
    if record["prior"] not in Prior.classes:
        raise InputError(
            f"The prior {record['prior']!r} is unknown. Import the code that defines it, or upgrade."
        )
    return Prior.classes[record["prior"]].from_arguments({k: v for k, v in record.items() if k != "prior"})
