"""What the rest of gwbayes asks of a `varying`."""

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.estimators.prior import Draws, Prior
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.observation.daily.daily_model import daily_model
from gwbayes.models.observation.missed.hidden_totals import HiddenTotals
from gwbayes.models.observation.missed.shares import share_variables
from gwbayes.models.observation.observation_model import observation_models
from gwbayes.models.observation.summed import Summed
from gwbayes.models.predictors.predictor import Predictor
from gwbayes.models.predictors.split import Split, in_time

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
        That of the path `m_t`, or of every quantity if it is "group"; empty if there is one law.
    """

    label: ClassVar[str]
    dimension: ClassVar[str] = "time"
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

    @property
    def parameters(self) -> tuple[str, ...]:
        """Scalar variables of its own, which the summary reports and checks for convergence."""
        return ()

    def draw(self, rng: np.random.Generator, prior: Prior, reference: Ensemble, periods: int) -> Draws | None:
        """`shift`, with shape (draws, periods), and its `parameters`, from the prior; None if that is unknown."""
        return None

    def step_sd(self, reference: Ensemble, posterior: Draws) -> Floats | None:
        """The sd of the shift from one future generation to the next; None if the present law stays."""
        return None

    def drift(self, rng: np.random.Generator, reference: Ensemble, posterior: Draws) -> tuple[Floats, float]:
        """For a forecast by day: the sd of each day's step in log m, and the share of log m that lasts a generation."""
        sd = self.step_sd(reference, posterior)
        return np.zeros(len(reference)) if sd is None else sd, 1.0

    def build(self, prior: Prior, data: Data, store_counts: bool | None) -> None:
        """Add all the variables to the current `pm.Model`."""
        model, split, period_of = pm.modelcontext(None), self.split(data), self.period_of(data)
        model.add_coord(self.dimension, self.labels(data))
        with pm.Model(REFERENCE) as own:
            reference = prior.law()
        for name in prior.parameters:
            pm.Deterministic(name, own[name])
        shift = pt.as_tensor(self.shifts(prior, reference, len(split.periods)))
        shift_t = pm.Deterministic("shift", shift[period_of], dims=self.dimension)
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
        self.describe(reference, shift_t)

    def describe(self, reference: ModelLaw, shift: Tensor) -> None:
        """Add the path, and what describes the present law."""
        pm.Deterministic("m_t", reference.shifted(shift).moments()[0], dims=self.dimension)
        reference.shifted(shift[-1]).describe()

    def implied(self, prior: Prior, reference: Ensemble, shift: Floats) -> dict[str, Floats]:
        """The draws of what `describe` adds."""
        path = np.column_stack([reference.shifted(column).mean for column in shift.T])
        return {"m_t": path} | prior.implied(reference.shifted(shift[:, -1]))

    def to_dict(self) -> dict[str, Any]:
        """It in plain JSON types."""
        return {"varying": self.label} | asdict(self)


def varying_from_dict(record: dict[str, Any]) -> Varying:
    """The inverse of `Varying.to_dict`."""
    if record["varying"] not in Varying.classes:
        raise InputError(f"The varying {record['varying']!r} is unknown. Import its class, or upgrade.")
    return Varying.classes[record["varying"]](**{k: v for k, v in record.items() if k != "varying"})


def reference_draws(posterior: Draws) -> dict[str, Floats]:
    """The variables of the reference law, under the names that its prior gave them."""
    prefix = f"{REFERENCE}::"
    return {name.removeprefix(prefix): x for name, x in posterior.items() if name.startswith(prefix)}
