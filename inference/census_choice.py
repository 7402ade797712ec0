"""How m changes in a population whose user has not said: its years differ, and the counts may show more."""

import math

from gwbayes.data.base import Data
from gwbayes.inference.checks.census_evidence import crowding_p_value, log_crowding_factor, log_drift_factor
from gwbayes.inference.checks.change import LEAST_BAYES_FACTOR, odds_in_words
from gwbayes.inference.route import goes_together
from gwbayes.models.priors import Prior
from gwbayes.models.record import Choice
from gwbayes.models.varying import Crowding, Independent, Walk
from gwbayes.models.varying.base import Varying

_LEVEL = 0.05
_STRONG = math.log(20)  # A random walk so seldom has such a Bayes factor that no test is needed beside it.
_CROWDED = "varying=gw.varying.Independent() + gw.varying.Crowding() (--varying independent --crowding)"
_ONLY_YEARS = "varying=gw.varying.Independent() (--varying independent)"


def choose_for_census(data: Data, prior: Prior) -> tuple[Varying, Choice]:
    """Take good and bad years. Add crowding or a drift if the counts clearly show one; then the one they prefer."""
    years = Independent()
    why = "good and bad years strike a whole population alike"
    crowding = log_crowding_factor(data)
    drift = log_drift_factor(data)
    if crowding is None or drift is None or not goes_together(data, prior, years + Crowding()):
        return years, Choice(
            "varying", repr(years), why, "varying=gw.varying.Constant() (--varying constant)"
        )
    least = math.log(LEAST_BAYES_FACTOR)
    odds = odds_in_words(crowding)
    doubt = f"where that needs {LEAST_BAYES_FACTOR:g}"
    if least < crowding < _STRONG and (p_value := crowding_p_value(data)) > _LEVEL:
        doubt = f"but {p_value:.0%} of populations without one would seem to slow as much"
        crowding = -math.inf
    if max(crowding, drift) <= least:
        why += f", and the counts show no clear ceiling (Bayes factor {odds}, {doubt})"
        return years, Choice("varying", repr(years), why, _CROWDED)
    if crowding >= drift:
        varying = years + Crowding()
        why = f"growth is slower when the population is larger (Bayes factor {odds})"
    else:
        varying = years + Walk()
        why = f"growth has drifted, beyond good and bad years (Bayes factor {odds_in_words(drift)})"
    return varying, Choice("varying", repr(varying), why, _ONLY_YEARS)
