"""The Dirichlet prior of Mendoza and Gutierrez-Pena (2000)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, is_sequence, positive, whole
from gwbayes.data.errors import InputError
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.distributions.weights import DirichletWeights
from gwbayes.models.limits import MAX_K
from gwbayes.models.priors.prior import Draws, Prior
from gwbayes.models.priors.tabulated import ConjugatePrior, check_support

ABOUT_ZERO = 1e-4
INCOMPLETE_K = 10

# For each rule: the least k, and alpha as a function of k.
_RULES: dict[str, tuple[int, Callable[[int], list[float]]]] = {
    "flat": (1, lambda k: [1.0] * (k + 1)),
    "agnostic": (2, lambda k: [1.0, *[ABOUT_ZERO] * (k - 1), math.log(2) / math.log(k)]),
    "agnostic-2": (2, lambda k: [math.log(2) / math.log(k / (k - 1)), *[ABOUT_ZERO] * (k - 1), 1.0]),
}


@dataclass(frozen=True, repr=False)
class Dirichlet(ConjugatePrior):
    """pi ~ Dirichlet(alpha_0, ..., alpha_k): no case has more than k offspring.

    Parameters
    ----------
    alpha
        Positive numbers, one for each of 0, ..., k. `flat` and `agnostic` make the usual choices.
    """

    label: ClassVar[str] = "dirichlet"
    alpha: tuple[float, ...] | None = None
    rule: str | None = None

    def __post_init__(self) -> None:
        if self.rule is not None and self.rule not in _RULES:
            raise InputError(f"rule must be one of {', '.join(_RULES)}, but is {self.rule!r}.")
        if self.alpha is None and self.rule is not None:
            return
        if self.alpha is None or not (is_sequence(self.alpha) and 2 <= len(self.alpha) <= MAX_K + 1):
            raise InputError(
                f"alpha must list one number for each of 0, ..., k offspring, with k from 1 to {MAX_K:,}, but is "
                f"{self.alpha!r:.60}. Try Dirichlet([1, 1, 1, 1]) or Dirichlet.flat(k)."
            )
        self._set(alpha=tuple(positive(f"alpha[{j}]", value) for j, value in enumerate(self.alpha)))

    @classmethod
    def flat(cls, k: int | None = None) -> Self:
        """Every alpha_j is 1. It is not neutral about m, whose prior mean is k / 2.

        Without `k`, it is the sample maximum for complete data, and 10 otherwise.
        """
        return cls(rule="flat").with_k(k)

    @classmethod
    def agnostic(cls, k: int | None = None, variant: int = 1) -> Self:
        """A prior with P(m > 1) = 1/2, whose mass is on 0 and k; the other alpha_j are 1e-4.

        Parameters
        ----------
        k
            At least 2. By default the sample maximum for complete data, and 10 otherwise.
        variant
            1: alpha_0 = 1 and alpha_k = log 2 / log k. 2: alpha_0 = log 2 / log(k / (k - 1)) and alpha_k = 1.
        """
        return cls(rule=("agnostic", "agnostic-2")[whole("variant", variant, 1, 2) - 1]).with_k(k)

    def with_k(self, k: int | None) -> Self:
        if k is None or self.rule is None or self.alpha is not None:
            return self
        least, alpha = _RULES[self.rule]
        return replace(self, alpha=tuple(alpha(whole("k", k, least, MAX_K))))

    @property
    def k(self) -> int | None:
        """The largest number of offspring; None if it is left to the data."""
        return None if self.alpha is None else len(self.alpha) - 1

    def resolve(self, data: Data) -> Self:
        resolved, sufficient = self, data.sufficient
        if self.alpha is None and self.rule is not None:
            least = _RULES[self.rule][0] if sufficient.complete else INCOMPLETE_K
            resolved = self.with_k(min(max(least, len(sufficient.traced) - 1), MAX_K))
        check_support(data, np.ones_like(resolved.log_alpha()))
        return resolved

    def log_alpha(self) -> Floats:
        if self.alpha is None:
            raise InputError(f"{self!r} leaves k to the data. Give k to use it without data.")
        return np.log(self.alpha)

    def weights(self) -> Tensor:
        return DirichletWeights("pi", self.log_alpha(), dims="offspring")

    def cut_warning(self, sufficient: SufficientStatistics, posterior: Draws) -> str | None:
        k = posterior["pi"].shape[1] - 1
        if k > 1 and (sufficient.children > np.maximum(sufficient.parents * k * 0.9, k)).any():
            return f"The totals come close to the most that k={k} allows, so the cut at k shapes the answer. Raise k."
        return None

    @classmethod
    def makers(cls) -> dict[str, Callable[..., Prior]]:
        def dirichlet(alpha: Any = None, k: int | None = None) -> Prior:
            if alpha is not None and k not in (None, len(alpha) - 1):
                raise InputError(f"alpha has {len(alpha)} entries, so k is {len(alpha) - 1}. Leave k out.")
            return cls.flat(k) if alpha is None else cls(alpha)

        return {"dirichlet": dirichlet, "flat": cls.flat, "agnostic": cls.agnostic}

    def __repr__(self) -> str:
        if self.rule is None:
            return f"Dirichlet([{', '.join(f'{value:.6g}' for value in self.alpha or ())}])"
        arguments = [f"k={self.k}"] * (self.k is not None) + ["variant=2"] * (self.rule == "agnostic-2")
        return f"Dirichlet.{self.rule.removesuffix('-2')}({', '.join(arguments)})"
