"""What the rest of gwbayes asks of a view."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from inspect import isabstract
from typing import ClassVar

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.data.evidence import Evidence
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.laws.ensembles import Ensemble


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
class View(ABC):
    """One way of seeing the process: its likelihood in a PyMC model, and the same for draws.

    A subclass is found by being defined. Data that reduce to no field of `Evidence` put themselves into its
    `other`, and their view takes them from there as `parts`.

    Attributes
    ----------
    sees
        The class of those data.
    by_day
        Whether it sees the law of every day at once, and not that of one period.
    parameters
        Scalar variables of its own, which the summary reports and checks for convergence.
    """

    by_day: ClassVar[bool] = False
    parameters: ClassVar[tuple[str, ...]] = ()
    sees: ClassVar[type | tuple[type, ...]] = ()
    classes: ClassVar[dict[str, type["View"]]] = {}
    evidence: Evidence

    def __init_subclass__(cls) -> None:
        View.classes[f"{cls.__module__}.{cls.__qualname__}"] = cls

    @property
    def parts(self) -> list:
        """The data of the class that it `sees`."""
        return [data for data in self.evidence.other if isinstance(data, self.sees)]

    @property
    def applies(self) -> bool:
        """Whether the evidence holds anything for this view."""
        return bool(self.parts)

    @abstractmethod
    def observe(self, law: ModelLaw, store_counts: bool | None) -> None:
        """Add the likelihood to the current `pm.Model`."""

    @abstractmethod
    def terms(self, laws: Ensemble) -> Terms:
        """The log-likelihood under each of `laws`."""


def views_of(evidence: Evidence) -> list[View]:
    """The views whose likelihoods multiply to that of `evidence`."""
    views = [view for cls in View.classes.values() if not isabstract(cls) and (view := cls(evidence)).applies]
    for data in evidence.other:
        if not any(isinstance(data, view.sees) for view in views):
            raise InputError(f"{type(data).__name__} has no likelihood. Define a View that sees it.")
    return views


def log_likelihood_terms(laws: Ensemble, evidence: Evidence) -> Terms:
    """The terms of every view, side by side, but for those by day."""
    parts = [view.terms(laws) for view in views_of(evidence) if not view.by_day]
    values = np.hstack([np.zeros((len(laws), 0)), *(part.values for part in parts)])
    return Terms(values, np.concatenate([np.zeros(0, np.int64), *(part.repeats for part in parts)]))
