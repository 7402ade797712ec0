"""What the rest of gwbayes asks of a `varying`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.observation.daily.daily_model import daily_model
from gwbayes.models.observation.missed.hidden_totals import HiddenTotals
from gwbayes.models.observation.missed.shares import share_variables
from gwbayes.models.observation.observation_model import observation_models
from gwbayes.models.observation.summed import Summed
from gwbayes.models.priors.prior import Draws, Prior
from gwbayes.models.varying.predictor import Predictor
from gwbayes.models.varying.split import Split, in_time

REFERENCE = "reference"  # The name of the nested model that holds the prior's own variables.


@dataclass(frozen=True)
class Varying(ABC):
    """How the offspring law differs between times or groups. A subclass is found by being defined.

    The prior describes one *reference* law, and each period has that law moved by a *shift*: its rates are
    scaled by exp(shift), or if it has none, its pi_j by exp(j shift).

    Attributes
    ----------
    label
        Its name in storage.
    dimension
        What the laws differ by: "time", "group", "case" or "type". It is empty if there is one law.
    needs
        The variables of a posterior from which, with the reference law, all laws follow.
    judged
        Arrays of its own, each entry of which is checked for convergence.
    """

    label: ClassVar[str]
    dimension: ClassVar[str] = "time"
    needs: ClassVar[tuple[str, ...]] = ("shift",)
    judged: ClassVar[tuple[str, ...]] = ()
    classes: ClassVar[dict[str, type["Varying"]]] = {}

    def __init_subclass__(cls) -> None:
        if "label" in cls.__dict__:
            Varying.classes[cls.label] = cls

    @abstractmethod
    def shifts(self, prior: Prior, reference: ModelLaw, periods: int) -> Tensor:
        """Add its variables to the current `pm.Model`, and return the shift of each period."""

    def predictor(self, periods: int) -> Predictor:
        """The matrices that our engines take, which only a `Linear` change has."""
        raise NotImplementedError

    def resolve(self, data: Data) -> Self:
        """Settle what was left to the data, such as dates, and refuse data that it does not fit."""
        self.split(data)
        return self

    def split(self, data: Data) -> Split:
        """The data of each period."""
        return in_time(data)

    def period_of(self, data: Data) -> Ints:
        """The period of each entry of `dimension`."""
        return np.arange(len(self.split(data).periods))

    def labels(self, data: Data) -> list[Any]:
        """The coordinates of `dimension`."""
        return list(range(len(self.period_of(data))))

    def coords(self, data: Data) -> dict[str, list[Any]]:
        """The coordinates of each dimension of its variables."""
        return {self.dimension: self.labels(data)}

    def dims(self, prior: Prior) -> dict[str, tuple[str, ...]]:
        """The dimensions of those variables that it adds, or whose dimensions are not the prior's."""
        return dict.fromkeys(["shift", "m_t"], (self.dimension,))

    @property
    def over_time(self) -> bool:
        """Whether m may change over time."""
        return self.dimension == "time"

    @property
    def goes_on(self) -> str | None:
        """How chance goes on moving m after the data, in words that follow "m goes on"; None if it does not."""
        return None

    @property
    def parameters(self) -> tuple[str, ...]:
        """Scalar variables of its own, which the summary reports and checks for convergence."""
        return ()

    def draw(self, rng: np.random.Generator, prior: Prior, reference: Ensemble, periods: int) -> Draws | None:
        """`shift`, with shape (draws, periods), and its `parameters`, from the prior; None if that is unknown."""
        return None

    def spread(self, drawn: Draws, data: Data) -> dict[str, Floats]:
        """Draws as a posterior holds them: with a shift for each entry of `dimension`, and not for each period."""
        return {name: x[:, self.period_of(data)] if name == "shift" else x for name, x in drawn.items()}

    def prior_draws(
        self, rng: np.random.Generator, prior: Prior, reference: Ensemble, data: Data
    ) -> Draws | None:
        """`draw` for these data, as a posterior would hold it."""
        drawn = self.draw(rng, prior, reference, len(self.split(data).periods))
        return None if drawn is None else self.spread(drawn, data)

    def shift_at(self, draws: Draws, position: Any) -> Floats:
        """The shift of each draw at an entry of `dimension`, or at a slice of them."""
        return draws["shift"].reshape(len(draws["shift"]), -1)[:, position]

    def laws_at(self, reference: Ensemble, draws: Draws, position: int) -> Ensemble:
        """The law of each draw at an entry of `dimension`."""
        return reference.shifted(self.shift_at(draws, position))

    def period_laws(self, reference: Ensemble, draws: Draws, data: Data) -> Sequence[Ensemble]:
        """The law of each draw in each period of `split`."""
        firsts = np.unique(self.period_of(data), return_index=True)[1]
        return _OnDemand(partial(self.laws_at, reference, draws), firsts)

    def present(self, reference: Ensemble, draws: Draws) -> Ensemble:
        """The law of each draw that `m`, `q` and `pi` describe."""
        return self.laws_at(reference, draws, -1)

    def present_traced(self, data: Data) -> Ints:
        """The traced cases with each number of offspring, as far as they had the present law."""
        return self.split(data).periods[-1].traced

    def present_m(self, reference: Ensemble, draws: Draws) -> Floats:
        """The factor by which each draw's cases grow in a generation."""
        return self.present(reference, draws).mean

    def case_scales(self, draws: Draws) -> dict[str, Floats]:
        """What `LinkedDays` needs to know of each draw, if its cases differ in m."""
        return {}

    def explained(self, draws: Draws) -> Floats:
        """The part of each shift that is no step of a walk."""
        return np.zeros(draws["shift"].shape)

    def ahead(self, draws: Draws, steps: int) -> Floats | None:
        """What is known to be added to the last shift seen, now and in so many more periods; None if nothing is.

        It has the shape (1 + steps, draws).
        """
        return None

    def step_sd(self, reference: Ensemble, posterior: Draws) -> Floats | None:
        """The sd of the shift from one future generation to the next; None if the present law stays."""
        return None

    def onward(
        self, rng: np.random.Generator, reference: Ensemble, draws: Draws, which: Ints
    ) -> Iterator[Floats]:
        """Yield how far chance has moved the shift by each period to come, on a path for each of the draws `which`."""
        sd = self.step_sd(reference, draws)
        moved = np.zeros(len(which))
        while True:
            if sd is not None:
                moved = moved + sd[which] * rng.standard_normal(len(which))
            yield moved

    def build(self, prior: Prior, data: Data, store_counts: bool | None) -> None:
        """Add all the variables to the current `pm.Model`."""
        reference = self.reference_law(prior, data)
        shift = pt.as_tensor(self.shifts(prior, reference, len(self.split(data).periods)))
        shift_t = pm.Deterministic("shift", shift[self.period_of(data)], dims=self.dimension)
        self.observe(data, reference, shift, store_counts)
        self.describe(reference, shift_t)

    def reference_law(self, prior: Prior, data: Data) -> ModelLaw:
        """Add the coordinates and the prior's variables to the current `pm.Model`."""
        pm.modelcontext(None).add_coords(self.coords(data))
        with pm.Model(REFERENCE) as own:
            reference = prior.law()
        for name in prior.parameters:
            pm.Deterministic(name, own[name])
        return reference

    def observe(self, data: Data, reference: ModelLaw, shift: Tensor, store_counts: bool | None) -> None:
        """Add the likelihood, given the shift of each period."""
        split = self.split(data)
        shares = share_variables(data.sufficient)
        store_counts = False if data.sufficient.missed else store_counts
        for observation, periods in (
            (Summed(data.sufficient), split.of_pair),
            (HiddenTotals(data.sufficient, shares), split.of_hidden),
            (daily_model(data.sufficient, shares), split.of_day),
        ):
            if observation and observation.applies:
                observation.observe(reference.shifted(shift[periods]), store_counts)
        for period, sufficient in enumerate(split.periods):
            for part in observation_models(sufficient, shares):
                if not (isinstance(part, Summed) or part.whole):
                    with pm.Model(f"{self.dimension}_{period}"):
                        part.observe(reference.shifted(shift[period]), store_counts)

    def describe(self, reference: ModelLaw, shift: Tensor) -> None:
        """Add the path, and what describes the present law."""
        pm.Deterministic("m_t", reference.shifted(shift).moments()[0], dims=self.dimension)
        reference.shifted(shift[-1]).describe()

    def implied(self, prior: Prior, reference: Ensemble, draws: Draws) -> dict[str, Floats]:
        """The draws of what `describe` adds."""
        path = np.column_stack([reference.shifted(column).mean for column in draws["shift"].T])
        return {"m_t": path} | prior.implied(self.present(reference, draws))

    def to_dict(self) -> dict[str, Any]:
        """It in plain JSON types."""
        return {"varying": self.label} | asdict(self)


@dataclass(frozen=True)
class _OnDemand(Sequence[Ensemble]):
    """Laws that are made when they are asked for, since those of thousands of cases would not fit in memory."""

    laws_at: Callable[[int], Ensemble]
    positions: Ints

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, period: Any) -> Any:
        return self.laws_at(int(self.positions[period]))


def varying_from_dict(record: dict[str, Any]) -> Varying:
    """The inverse of `Varying.to_dict`."""
    if record["varying"] not in Varying.classes:
        raise InputError(f"The varying {record['varying']!r} is unknown. Import its class, or upgrade.")
    return Varying.classes[record["varying"]](**{k: v for k, v in record.items() if k != "varying"})


def reference_draws(posterior: Draws) -> dict[str, Floats]:
    """The variables of the reference law, under the names that its prior gave them."""
    prefix = f"{REFERENCE}::"
    return {name.removeprefix(prefix): x for name, x in posterior.items() if name.startswith(prefix)}
