"""What the steps share: a chain that starts anew for each of PyMC's chains, and follows its tuning."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
import pymc as pm
from pymc.blocking import PointType, StatsType

from gwbayes.data.checks import positive
from gwbayes.data.errors import InputError
from gwbayes.inference.sampling.samplers.sampler import TUNE, Sampler
from gwbayes.models.compat import RestartingStep
from gwbayes.models.distributions.operations import Tensor


class SamplerStep(RestartingStep):
    """A step that advances a `Sampler` and writes its state into PyMC's point."""

    default_tune_steps = TUNE
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = {"sweeps": (int, []), "n_distinct": (int, [])}

    def __init__(self, model: pm.Model, variables: list[Tensor], effort: float, rng: Any) -> None:
        self.vars = [model.rvs_to_values[rv] for rv in variables]
        self.var_names = [value.name for value in self.vars]
        self.effort, self.rng, self.tune = positive("effort", effort), np.random.default_rng(rng), True
        self.sampler: Any = None
        self.model, self.terms = model, term_names(model)

    def __reduce_ex__(self, protocol: Any) -> Any:
        """Unpickle without `__new__`, which chooses among steps and may return another."""
        return object.__new__, (type(self),), self.__dict__

    @abstractmethod
    def start(self, point: PointType) -> Sampler:
        """Make the chain, from the data that the model holds now."""

    @abstractmethod
    def write(self, point: PointType) -> None:
        """Put the chain's state into `point`."""

    def follow(self, point: PointType) -> None:
        """Take in what other steps have changed."""

    def restart(self) -> None:
        self.sampler, self.tune = None, True

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        if self.sampler is None:
            if term_names(self.model) != self.terms:
                raise InputError("The model gained a term after this step was made. Make the step last.")
            self.sampler = self.start(point)
        else:
            self.follow(point)
        if not self.tune:
            self.sampler.stop_tuning()
        self.sampler.advance()
        point = dict(point)
        self.write(point)
        return point, [self.sampler.statistics()]


def as_random_variables(model: pm.Model, variables: Any) -> list[Tensor]:
    """The random variables behind `variables`, which may be those or their values."""
    listed = variables if isinstance(variables, list | tuple) else [variables]
    return [model.values_to_rvs.get(variable, variable) for variable in listed]


def term_names(model: pm.Model) -> list[str]:
    """The names of the terms of the model's density."""
    return sorted(term.name for term in model.basic_RVs + model.potentials)
