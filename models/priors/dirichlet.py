"""The Dirichlet prior of Mendoza and Gutierrez-Pena (2000), as in section 2 of Cannas, Guindani and Piras.

    pi = (pi_0, ..., pi_k) ~ Dirichlet(alpha_0, ..., alpha_k)

Given complete data, pi is Dirichlet again, with the parameters alpha_j + sum_i Z_ij.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np
from pytensor.tensor import TensorVariable

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, is_sequence, positive, whole
from gwbayes.data.errors import InputError
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.distributions.weights import DirichletWeights
from gwbayes.models.limits import MAX_K
from gwbayes.models.priors.prior import Draws, Prior
from gwbayes.models.priors.support_check import check_k
from gwbayes.models.priors.tabulated import ConjugatePrior

_ABOUT_ZERO = 1e-4
_K_FOR_INCOMPLETE_DATA = 10


def _flat(k: int) -> list[float]:
    return [1.0] * (k + 1)


def _agnostic(k: int) -> list[float]:
    alpha = [_ABOUT_ZERO] * (k + 1)
    alpha[0] = 1.0
    alpha[k] = math.log(2) / math.log(k)
    return alpha


def _second_agnostic(k: int) -> list[float]:
    alpha = [_ABOUT_ZERO] * (k + 1)
    alpha[0] = math.log(2) / math.log(k / (k - 1))
    alpha[k] = 1.0
    return alpha


class _Rule(NamedTuple):
    """A way to choose alpha, for any k from `least_k` on."""

    alpha: Callable[[int], list[float]]
    least_k: int


_RULES = {
    "flat": _Rule(_flat, least_k=1),
    "agnostic": _Rule(_agnostic, least_k=2),
    "agnostic-2": _Rule(_second_agnostic, least_k=2),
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
        alpha = [positive(f"alpha[{j}]", value) for j, value in enumerate(self.alpha)]
        self._set(alpha=tuple(alpha))

    def _add_pi(self) -> TensorVariable:
        return DirichletWeights("pi", self.log_alpha(), dims="offspring")

    @classmethod
    def flat(cls, k: int | None = None) -> Self:
        """Return the prior in which every alpha_j is 1. It is not neutral about m, whose prior mean is k / 2.

        Without `k`, it is the sample maximum for complete data, and 10 otherwise.
        """
        return cls(rule="flat").with_k(k)

    @classmethod
    def agnostic(cls, k: int | None = None, variant: int = 1) -> Self:
        """Return a prior with P(m > 1) = 1/2, whose mass is on 0 and k; the other alpha_j are 1e-4.

        Parameters
        ----------
        k
            At least 2. By default the sample maximum for complete data, and 10 otherwise.
        variant
            1: alpha_0 = 1 and alpha_k = log 2 / log k. 2: alpha_0 = log 2 / log(k / (k - 1)) and alpha_k = 1.
        """
        variant = whole("variant", variant, 1, 2)
        rule = "agnostic" if variant == 1 else "agnostic-2"
        return cls(rule=rule).with_k(k)

    def with_k(self, k: int | None) -> Self:
        if k is None or self.rule is None or self.alpha is not None:
            return self
        rule = _RULES[self.rule]
        k = whole("k", k, rule.least_k, MAX_K)
        return replace(self, alpha=tuple(rule.alpha(k)))

    @property
    def k(self) -> int | None:
        """The largest number of offspring; None if it is left to the data."""
        return None if self.alpha is None else len(self.alpha) - 1

    def resolve(self, data: Data) -> Self:
        resolved = self
        if self.alpha is None and self.rule is not None:
            sufficient = data.sufficient
            least_k = _RULES[self.rule].least_k if sufficient.complete else _K_FOR_INCOMPLETE_DATA
            sample_maximum = len(sufficient.traced) - 1
            k = max(least_k, sample_maximum)
            resolved = self.with_k(min(k, MAX_K))
        check_k(data, len(resolved.log_alpha()) - 1)
        return resolved

    def log_alpha(self) -> Floats:
        if self.alpha is None:
            raise InputError(f"{self!r} leaves k to the data. Give k to use it without data.")
        return np.log(self.alpha)

    def cut_warning(self, sufficient: SufficientStatistics, posterior: Draws) -> str | None:
        k = posterior["pi"].shape[1] - 1
        nearly_the_most = np.maximum(sufficient.parents * k * 0.9, k)
        if k > 1 and (sufficient.children > nearly_the_most).any():
            return f"The totals come close to the most that k={k} allows, so the cut at k shapes the answer. Raise k."
        return None

    @classmethod
    def makers(cls) -> dict[str, Callable[..., Prior]]:
        def dirichlet(alpha: tuple[float, ...] | None = None, k: int | None = None) -> Prior:
            if alpha is None:
                return cls.flat(k)
            if k not in (None, len(alpha) - 1):
                raise InputError(f"alpha has {len(alpha)} entries, so k is {len(alpha) - 1}. Leave k out.")
            return cls(alpha)

        return {"dirichlet": dirichlet, "flat": cls.flat, "agnostic": cls.agnostic}

    def __repr__(self) -> str:
        if self.rule is None:
            alpha = ", ".join(f"{value:.6g}" for value in self.alpha or ())
            return f"Dirichlet([{alpha}])"
        method = "flat" if self.rule == "flat" else "agnostic"
        arguments = []
        if self.k is not None:
            arguments.append(f"k={self.k}")
        if self.rule == "agnostic-2":
            arguments.append("variant=2")
        return f"Dirichlet.{method}({', '.join(arguments)})"
