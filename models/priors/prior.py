"""What the rest of gwbayes asks of a prior."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats
from gwbayes.data.errors import InputError
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.distributions.parameter_priors import ParameterPrior
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.families import Law, law_from_dict

Draws = Mapping[str, Floats]  # Posterior variables, with all chains' draws on the first axis.
Variables = dict[str, tuple[tuple[str, ...], NDArray]]  # Name -> (dimensions after the draws, values).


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
        if "build" in cls.__dict__:
            raise TypeError(f"{cls.__name__} defines build, which nothing calls. Add its variables in law.")
        if "label" in cls.__dict__:
            Prior.classes[cls.label] = cls

    @abstractmethod
    def law(self) -> ModelLaw:
        """Add the prior's variables to the current `pm.Model`, and return the law that they make."""

    @abstractmethod
    def laws(self, posterior: Draws) -> Ensemble:
        """Return the offspring law of each draw."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, draws: int) -> Ensemble | None:
        """Draw offspring laws from the prior, or return None if it is improper."""

    def draw_parameters(self, rng: np.random.Generator, draws: int) -> dict[str, Floats]:
        """Draw the prior's variables, as `laws` reads them. The result is empty if `implied` gives them all."""
        return {}

    @property
    def can_change(self) -> bool:
        """Whether this prior takes a `varying`. An improper one does not."""
        return True

    @property
    def period_mean_prior(self) -> ParameterPrior | None:
        """The prior of each m where periods or groups are unrelated; None if its law is tilted and not scaled."""
        return None

    def resolve(self, data: Data) -> Self:
        """Settle what was left to the data, such as k, and refuse data that this prior cannot explain."""
        return self

    def with_k(self, k: int | None) -> Self:
        """Return this prior with the given k, if it has a k and leaves it open."""
        arguments = self._arguments()
        if "k" in arguments and arguments["k"] is None:
            return replace(self, k=k)  # type: ignore[call-arg]
        return self

    def p_supercritical(self) -> float | None:
        """Return the prior P(m > 1), or None if the prior is improper."""
        laws = self.draw(np.random.default_rng(0), 20_000)
        if laws is None:
            return None
        return float(np.mean(laws.mean > 1))

    def posterior_mean(self, data: Data) -> float | None:
        """Return E[m | data], or None if it has no closed form."""
        return None

    def weight(self, sufficient: SufficientStatistics, posterior: Ensemble) -> float:
        """Return the prior's share in the estimate of m: by default, what is left of its variance of log m."""
        laws = self.draw(np.random.default_rng(0), 2_000)
        if laws is None:
            return 0.0
        return variance_left(laws.mean, posterior.mean)

    def cut_warning(self, sufficient: SufficientStatistics, posterior: Draws) -> str | None:
        """Say why a truncation may have changed the answer, or return None if it has not."""
        return None

    def implied(self, laws: Ensemble) -> dict[str, Floats]:
        """Return the variables of the model that follow from the law of each draw."""
        return {"m": laws.mean, "offspring_var": laws.variance, "q": laws.extinction()}

    def derived(
        self, sufficient: SufficientStatistics, posterior: Draws, rng: np.random.Generator
    ) -> Variables:
        """Return the variables that `fit` adds to those of the model."""
        return {}

    def left_out(self, sufficient: SufficientStatistics, posterior: Draws) -> Floats | None:
        """Return the log predictive of a traced case with j offspring given the other data, with pi integrated out.

        It has a column for each j, and one row if it is exact or else one for each draw of the prior's own
        parameters. It is None if there is no such formula.
        """
        return None

    def base_pmf(self, k: int) -> Floats | None:
        """Return the prior mean of the probabilities of 0, ..., k, or None if the prior is improper."""
        laws = self.draw(np.random.default_rng(0), 2_000)
        if laws is None:
            return None
        log_pi = laws.log_pmf(np.arange(k + 1))
        return np.exp(log_pi).mean(axis=0)

    @classmethod
    def makers(cls) -> dict[str, Callable[..., "Prior"]]:
        """Return the prior's names on the command line, each with the function that makes it from keywords."""
        return {cls.label: cls}

    def to_dict(self) -> dict[str, object]:
        """Return this prior as a dict that JSON can hold."""
        record: dict[str, object] = {"prior": self.label}
        for name, value in self._arguments().items():
            record[name] = value.to_dict() if isinstance(value, Law) else value
        return record

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> Self:
        """Make the prior from what `to_dict` returned, less the label."""
        values = {}
        for name, value in arguments.items():
            values[name] = law_from_dict(value) if isinstance(value, dict) else value
        return cls(**values)

    def _arguments(self) -> dict[str, object]:
        """Return the value of each field."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _set(self, **attributes: object) -> None:
        """Keep checked values in the fields, which are frozen."""
        self.__dict__.update(attributes)


def variance_left(prior_m: Floats, posterior_m: Floats) -> float:
    """Return the posterior variance of log m over its prior variance, up to 1, from draws of each."""
    before = np.var(np.log(prior_m + 1e-9))
    after = np.var(np.log(posterior_m + 1e-9))
    return min(1.0, float(after / before))


def prior_from_dict(record: dict[str, Any]) -> Prior:
    """Make a prior from what its `to_dict` returned."""
    arguments = dict(record)
    label = arguments.pop("prior")
    if label not in Prior.classes:
        raise InputError(f"The prior {label!r} is unknown. Import the code that defines it, or upgrade.")
    return Prior.classes[label].from_arguments(arguments)
