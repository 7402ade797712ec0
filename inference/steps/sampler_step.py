"""What the steps share: a chain that starts anew for each of PyMC's chains, and follows its tuning."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
import pymc as pm
from pymc.blocking import PointType, StatsType

from gwbayes.data.checks import positive
from gwbayes.data.errors import InputError
from gwbayes.inference.mcmc.sampler import TUNE, Sampler
from gwbayes.models.compat import RestartingStep
from gwbayes.models.distributions.operations import Tensor


class SamplerStep(RestartingStep):
    """A step that advances a `Sampler` for each of its laws, and writes their state into PyMC's point."""

    default_tune_steps = TUNE
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = {"sweeps": (int, []), "n_distinct": (int, [])}

    def __init__(self, model: pm.Model, variables: list[Tensor], effort: float, rng: Any) -> None:
        self.vars = [model.rvs_to_values[rv] for rv in variables]
        self.var_names = [value.name for value in self.vars]
        self.effort, self.rng, self.tune = positive("effort", effort), np.random.default_rng(rng), True
        self.samplers: list[Any] = []
        self.model, self.terms = model, term_names(model)

    def __reduce_ex__(self, protocol: Any) -> Any:
        """Unpickle without `__new__`, which chooses among steps and may return another."""
        return object.__new__, (type(self),), self.__dict__

    @abstractmethod
    def start(self, point: PointType) -> list[Sampler]:
        """Make the chain of each law, from the data that the model holds now."""

    @abstractmethod
    def write(self, point: PointType) -> None:
        """Put the chain's state into `point`."""

    def follow(self, point: PointType) -> None:
        """Take in what other steps have changed."""

    def restart(self) -> None:
        self.samplers, self.tune = [], True

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        if not self.samplers:
            if term_names(self.model) != self.terms:
                raise InputError("The model gained a term after this step was made. Make the step last.")
            self.samplers = self.start(point)
        else:
            self.follow(point)
        for sampler in self.samplers:
            if not self.tune:
                sampler.stop_tuning()
            sampler.advance()
        point = dict(point)
        self.write(point)
        each = [sampler.statistics() for sampler in self.samplers]
        return point, [{name: max(one[name] for one in each) for name in each[0]}]


def as_random_variables(model: pm.Model, variables: Any) -> list[Tensor]:
    """The random variables behind `variables`, which may be those or their values."""
    listed = variables if isinstance(variables, list | tuple) else [variables]
    return [model.values_to_rvs.get(variable, variable) for variable in listed]


def term_names(model: pm.Model) -> list[str]:
    """The names of the terms of the model's density."""
    return sorted(term.name for term in model.basic_RVs + model.potentials)
