"""Each type of case has its own law, and its own mix of types among its children."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.data.tables.cells import as_text
from gwbayes.data.tables.phrases import choose_from
from gwbayes.data.typed import Typed, TypedCases
from gwbayes.models.distributions.model_laws import ModelLaw, add_variables
from gwbayes.models.distributions.operations import SpectralRadius, Tensor, TypeExtinction
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.mixtures import mixture
from gwbayes.models.laws.multitype import Multitype
from gwbayes.models.observation import typed
from gwbayes.models.observation.typed import CHILD_TYPE, MIXING, TYPE
from gwbayes.models.priors.prior import Draws, Prior
from gwbayes.models.varying.groups import Groups
from gwbayes.models.varying.predictor import Term
from gwbayes.models.varying.split import Split


@dataclass(frozen=True, repr=False)
class Types(Groups):
    """What `Groups` becomes on typed data. Each row of `mixing` has a flat Dirichlet prior.

    Attributes
    ----------
    given
        The type of the case that questions are about. By default it is picked at random from the parents that were
        seen.
    """

    label: ClassVar[str] = "types"
    dimension: ClassVar[str] = TYPE
    needs: ClassVar[tuple[str, ...]] = ("shift", MIXING)
    judged: ClassVar[tuple[str, ...]] = ("m_matrix", "q_type")
    data: Any = field(default=None, compare=False)
    given: str | None = field(default=None, compare=False)

    def at(self, name: Any) -> Self:
        """With questions about a case of this type."""
        if (text := as_text(name)) not in self.data.names:
            raise InputError(f"No case was of the type {text!r}. {choose_from(text, self.data.names)}")
        return replace(self, given=text)

    @property
    def first(self) -> Floats:
        """The chance that the case that questions are about is of each type."""
        return (
            self.data.type_shares if self.given is None else 1.0 * (np.array(self.data.names) == self.given)
        )

    def terms(self, periods: int) -> list[Term]:
        return super().terms(periods) if periods > 1 else []

    def resolve(self, data: Data) -> Self:
        return self

    def split(self, data: Data) -> Split:
        assert isinstance(data, Typed)
        return Split.of_parts(data.by_type)

    def labels(self, data: Data) -> list[Any]:
        assert isinstance(data, Typed)
        return list(data.names)

    def coords(self, data: Data) -> dict[str, list[Any]]:
        return dict.fromkeys([TYPE, CHILD_TYPE], self.labels(data))

    def dims(self, prior: Prior) -> dict[str, tuple[str, ...]]:
        own = {"m": (), "q": (), "q_type": (TYPE,), "m_type": (TYPE,), "m_matrix": (TYPE, CHILD_TYPE)}
        return super().dims(prior) | own | typed.DIMS

    def draw(self, rng: np.random.Generator, prior: Prior, reference: Ensemble, periods: int) -> Draws:
        mixing = rng.dirichlet(np.ones(periods), (len(reference), periods))
        return {**super().draw(rng, prior, reference, periods), MIXING: mixing}

    def process(self, reference: Ensemble, draws: Draws) -> Multitype:
        """The process of each draw."""
        return Multitype(tuple(map(reference.shifted, draws["shift"].T)), draws[MIXING], self.first)

    def present(self, reference: Ensemble, draws: Draws) -> Ensemble:
        """The law of all the children of a case, whatever their types."""
        return mixture(reference, draws["shift"][:, self.first > 0], self.first[self.first > 0])

    def present_traced(self, data: Data) -> Ints:
        return (data.sufficient if self.given is None else self.data.by_type[self.first.argmax()]).traced

    def present_m(self, reference: Ensemble, draws: Draws) -> Floats:
        return self.process(reference, draws).m

    def observe(self, data: Data, reference: ModelLaw, shift: Tensor, store_counts: bool | None) -> None:
        mixing = typed.mixing_variable(len(self.first))
        if isinstance(data, TypedCases):
            super().observe(data, reference, shift, store_counts)
            typed.observe_child_types(data, mixing)
        else:
            typed.observe_totals(self.data, reference.shifted(shift), mixing)

    def describe(self, reference: ModelLaw, shift: Tensor) -> None:
        laws, mixing = reference.shifted(shift), pm.modelcontext(None)[MIXING]
        means, variances = laws.moments()
        pm.Deterministic("m_type", means, dims=TYPE)
        matrix = pm.Deterministic("m_matrix", means[:, None] * mixing, dims=(TYPE, CHILD_TYPE))
        pm.Deterministic("m", SpectralRadius.of(matrix))
        q = TypeExtinction.of(means, variances, pt.atleast_2d(laws.probabilities()), mixing)
        pm.Deterministic("q", (self.first * pm.Deterministic("q_type", q, dims=TYPE)).sum())
        add_variables(laws.variables(), TYPE)

    def implied(self, prior: Prior, reference: Ensemble, draws: Draws) -> dict[str, Floats]:
        each, process = super().implied(prior, reference, draws), self.process(reference, draws)
        q = process.extinction()
        whole = {"m": process.m, "m_matrix": process.matrix, "q": 1 - (1 - q) @ self.first, "q_type": q}
        return each | {"m_type": each["m"]} | whole

    def to_dict(self) -> dict[str, Any]:
        return {"varying": self.label, "pooled": self.pooled}

    def __repr__(self) -> str:
        return f"Groups(pooled={self.pooled})"
