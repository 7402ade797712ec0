"""Generation totals of a process that is not the plain one, so that they are no sums of independent offspring."""

from collections.abc import Iterable
from typing import cast

import numpy as np
import pymc as pm

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.data.totals import GenerationTotals
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.observation.observation_model import Terms
from gwbayes.models.observation.replicates import Replicated
from gwbayes.models.observation.series_model import SeriesModel
from gwbayes.models.processes.branching import Branching
from gwbayes.models.processes.of_data import process_of
from gwbayes.models.split import Split


class Generations(SeriesModel):
    """Each total is one step of the data's own process from the total before it."""

    sees = GenerationTotals

    @property
    def process(self) -> Branching:
        """The process that the data have registered."""
        return cast(Branching, process_of(self.parts[0]))

    @property
    def cases(self) -> Ints:
        """The size of each parent generation."""
        return np.concatenate([sizes[:-1] for sizes in self.parts[0].outbreaks])

    @property
    def children(self) -> Ints:
        """The local cases of the generation after each."""
        data = self.parts[0]
        local = [sizes - imports for sizes, imports in zip(data.outbreaks, data.imports, strict=True)]
        return np.concatenate([sizes[1:] for sizes in local])

    def periods(self, split: Split) -> Ints:
        return split.of_hidden

    def observe(self, law: ModelLaw, store_counts: bool | None) -> None:
        pm.modelcontext(None).add_coord("generation", range(len(self.cases)))
        self.process.observe(law, self.cases, self.children, self.variables, store_counts=False)

    def terms(self, laws: Ensemble) -> Terms:
        raise InputError(
            "This needs the plain Galton-Watson process, and these totals have one of their own."
        )

    def pointwise(self, laws: Iterable[Ensemble]) -> Floats:
        columns = []
        for law, cases, children in zip(laws, self.cases, self.children, strict=True):
            columns.append(
                self.process.log_likelihood(law, np.full(len(law), cases), children, self.variables)
            )
        return np.column_stack(columns)

    def series_replicates(self, rng: np.random.Generator, laws: Iterable[Ensemble]) -> dict[str, Replicated]:
        steps = zip(laws, self.cases, strict=True)
        columns = [self.process.draw_children(rng, law, cases, self.variables) for law, cases in steps]
        return {"children": Replicated(self.children, np.column_stack(columns))}
