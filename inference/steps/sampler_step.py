"""What the steps share: a chain that starts anew for each of PyMC's chains, and follows its tuning."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
import pymc as pm
from pymc.blocking import PointType, StatsType
from pytensor.tensor import TensorVariable

from gwbayes.data.checks import positive
from gwbayes.data.errors import InputError
from gwbayes.inference.mcmc.sampler import TUNE, Sampler
from gwbayes.inference.steps.model_graph import term_names
from gwbayes.models.compat import RestartingStep

Variables = (
    TensorVariable | Sequence[TensorVariable] | None
)  # Free variables or their values. None means all.
Seed = int | np.random.Generator | None


class SamplerStep(RestartingStep):
    """A step that advances a `Sampler` for each of its laws, and writes their state into PyMC's point."""

    default_tune_steps = TUNE
    stats_dtypes_shapes: ClassVar[dict[str, tuple[type, list[int]]]] = {
        "sweeps": (int, []),
        "n_distinct": (int, []),
    }

    def __init__(self, model: pm.Model, variables: list[TensorVariable], effort: float, rng: Seed) -> None:
        self.model = model
        self.vars = [model.rvs_to_values[rv] for rv in variables]
        self.var_names = [value.name for value in self.vars]
        self.effort = positive("effort", effort)
        self.rng = np.random.default_rng(rng)
        self._term_names = term_names(model)
        self.restart()

    def __reduce_ex__(self, protocol: object) -> tuple[object, ...]:
        """Unpickle without `__new__`, which chooses among steps and may return another."""
        return object.__new__, (type(self),), self.__dict__

    @abstractmethod
    def _start(self, point: PointType) -> Sequence[Sampler]:
        """Make the chain of each law, from the data that the model holds now."""

    def _follow(self, point: PointType) -> None:
        """Take in what other steps have changed."""

    @abstractmethod
    def _write(self, point: PointType) -> None:
        """Put the state of the chains into `point`."""

    def restart(self) -> None:
        self._samplers: Sequence[Sampler] = []
        self.tune = True

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        if self._samplers:
            self._follow(point)
        elif term_names(self.model) == self._term_names:
            self._samplers = self._start(point)
        else:
            raise InputError("The model gained a term after this step was made. Make the step last.")

        for sampler in self._samplers:
            if not self.tune:
                sampler.stop_tuning()
            sampler.advance()

        point = dict(point)
        self._write(point)
        return point, [self._statistics()]

    def _statistics(self) -> dict[str, int]:
        """Return the largest value of each statistic among the laws."""
        by_law = [sampler.statistics() for sampler in self._samplers]
        largest = {}
        for name in by_law[0]:
            largest[name] = max(statistics[name] for statistics in by_law)
        return largest
