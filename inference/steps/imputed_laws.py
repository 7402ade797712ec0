"""The state of an `ImputationStep`, which the steps that run after it read and renew."""

import numpy as np
import pymc as pm
from pymc.blocking import PointType
from pytensor.tensor import TensorVariable

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.count_table import CountTable
from gwbayes.inference.imputation.sampler import ImputationSampler
from gwbayes.inference.steps.model_graph import point_function, point_name
from gwbayes.inference.steps.prior_reader import PriorReader, law_shape
from gwbayes.inference.steps.structure import Pairs
from gwbayes.inference.steps.structure_reader import read_structure
from gwbayes.inference.steps.weights_priors import WeightsPrior


class ImputedLaws:
    """The offspring laws in one variable of weights or sticks, each with its prior, its data and its chain.

    Attributes
    ----------
    priors, tables, samplers
        The prior of each law, its data, and its chain, which holds its imputed counts.
    rng
        The generator of those chains.
    """

    def __init__(self, model: pm.Model, pi: TensorVariable) -> None:
        self.model = model
        self.structure = read_structure(model, pi)
        self.reader = PriorReader(model, pi)
        self.priors: list[WeightsPrior] = []
        self.pairs = Pairs.none()
        self.tables: list[CountTable] = []
        self.samplers: list[ImputationSampler] = []
        self.rng = np.random.default_rng()
        self._name = point_name(model, pi)
        if self.structure.latent:
            self._latent_at = point_function(model, self.structure.latent_variables)

    @property
    def counts(self) -> Ints:
        """For each law, the number of parents, known or imputed, with each number of offspring."""
        return np.array([sampler.counts for sampler in self.samplers])

    @property
    def Z(self) -> Ints:
        """The imputed counts, with a row for each of `pairs`."""
        Z = np.empty((len(self.pairs), self.reader.shape[-1]), dtype=np.int64)
        for law, sampler in enumerate(self.samplers):
            Z[self.pairs.law == law] = sampler.Z
        return Z

    def read_afresh(self, point: PointType) -> None:
        """Read the model again, since `pm.set_data` may have changed its priors, its data or their shapes."""
        pi = self.structure.pi
        self.structure = read_structure(self.model, pi)
        self.reader.shape = law_shape(pi)
        self.read_priors(point)
        self.read_data(point)

    def read_priors(self, point: PointType) -> None:
        """Take the priors' parameters at their values in `point`."""
        self.priors = self.reader.at(point)

    def read_data(self, point: PointType) -> None:
        """Take latent parents and children at their values in `point`, and make the table of each law."""
        self.pairs = self._pairs_at(point)
        self.tables = [
            self.structure.table(self.pairs, law, prior.log_alpha) for law, prior in enumerate(self.priors)
        ]

    def data_have_moved(self, point: PointType) -> bool:
        """Return whether `point` holds other latent parents or children than were last read."""
        if not self.structure.latent:
            return False
        return not self._pairs_at(point).has_counts_of(self.pairs)

    def log_pi_at(self, point: PointType) -> list[Floats]:
        """Return the log weights of each law in `point`."""
        values = np.array(point[self._name], dtype=float, order="C").reshape(len(self.priors), -1)
        return [prior.log_weights(value) for prior, value in zip(self.priors, values, strict=True)]

    def write(self, point: PointType) -> None:
        """Put the weights of the chains into `point`, and their counts if the model stores them."""
        values = [prior.value_of(sampler) for prior, sampler in zip(self.priors, self.samplers, strict=True)]
        self._write_weights(point, values)
        if self.structure.stored:
            self.write_counts(point, self.Z)

    def redraw_weights(self, point: PointType, priors: list[WeightsPrior], counts: Ints) -> None:
        """Put weights into `point` that are drawn afresh, after another step has moved their priors or counts."""
        self.priors = priors
        values = [prior.draw(self.rng, row) for prior, row in zip(priors, counts, strict=True)]
        self._write_weights(point, values)

    def write_counts(self, point: PointType, Z: Ints) -> None:
        """Put the rows of Z into the `ImputedCounts` of `point`."""
        for variable, places in self.structure.stored.items():
            point[point_name(self.model, variable)] = Z[places].astype(np.int32)

    def _write_weights(self, point: PointType, values: list[Floats]) -> None:
        batch = self.reader.shape[:-1]
        point[self._name] = np.reshape(values, (*batch, -1))

    def _pairs_at(self, point: PointType) -> Pairs:
        if not self.structure.latent:
            return self.structure.pairs
        return self.structure.pairs_given(self._latent_at(point))
