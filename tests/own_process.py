"""Two processes that gwbayes does not have, as a user would write them."""

from typing import ClassVar

import numpy as np

import gwbayes as gw
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.distributions.parameter_priors import LogNormal
from gwbayes.models.processes.branching import Branching, Brood
from gwbayes.models.processes.of_data import process_of
from gwbayes.models.processes.renewal import Renewal

TERRITORIES = 300


class Territorial(Branching):
    """Only those who hold a territory breed, and the more others there are, the less."""

    priors: ClassVar = {"strife": LogNormal(median=0.001, width=1.0)}

    def brood(self, law, cases, variables):
        return Brood(law.shifted(-variables["strife"] * cases), np.minimum(cases, TERRITORIES))


class Saturating(Renewal):
    """However high the pressure, a day has under m times `room` cases."""

    priors: ClassVar = {"room": LogNormal(median=300.0, width=1.0)}

    def mean(self, m, pressure, variables):
        return m * pressure / (1 + pressure / variables["room"])


class Colony(gw.GenerationTotals):
    kind = "colony"

    @property
    def sufficient(self):
        return SufficientStatistics(other=(self,))


class Ward(gw.Incidence):
    kind = "ward"


process_of.register(Colony, lambda data: Territorial())
process_of.register(Ward, lambda data: Saturating())
