"""Observation models that see a whole series at once, since each of its steps rests on those before."""

from abc import abstractmethod
from collections.abc import Iterable

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.observation.observation_model import ObservationModel
from gwbayes.models.observation.replicates import Replicated
from gwbayes.models.split import Split


class SeriesModel(ObservationModel):
    """`observe` takes a law for each step, and the other methods take `laws`: those of every draw, for each step.

    Its own hidden variables are read from `variables`.
    """

    whole = True

    @abstractmethod
    def periods(self, split: Split) -> Ints:
        """Return the period of each of its steps."""

    def draw_hidden(self, rng: np.random.Generator, laws: Iterable[Ensemble]) -> dict[str, Floats]:
        """Draw its own variables from their prior."""
        return {}

    @abstractmethod
    def pointwise(self, laws: Iterable[Ensemble]) -> Floats:
        """Return the log-likelihood of each observation, given each draw of the laws and the hidden variables."""

    @abstractmethod
    def series_replicates(self, rng: np.random.Generator, laws: Iterable[Ensemble]) -> dict[str, Replicated]:
        """Draw new data, by the name that they have in `observed_data`."""
