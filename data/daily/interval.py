"""The days from a case to the cases that it causes, and from an infection to its date in the data."""

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats
from gwbayes.data.daily.lags import Lags, Variables


class GenerationInterval(Lags):
    """The law of the days between a case and each case that it infects.

    Parameters
    ----------
    probabilities
        The chances of a lag of 1, 2, ... days; or a dict or a Series with the lags as its keys. They must add up to
        1, but for rounding. EpiEstim's vectors begin at lag 0, so give them as ``dict(enumerate(vector))``. Or a
        result of `fit_delay`, whose doubt is kept.
    mean, sd
        In days, of a gamma law, instead. A lag between two whole days is shared between them in proportion, and
        one under a day counts as 1, as in Hart et al. (2024). EpiEstim's ``discr_si`` differs a little: its gamma
        starts at day 1. Either may be a 90% range such as ``(4, 5.5)``, which becomes a log-normal prior. The fit then
        has `interval_mean` or `interval_sd`, and their doubt reaches every answer.
    family
        "gamma", "lognormal" or "weibull".
    correlation
        Between the logs of a mean and an sd that are both ranges.

    Attributes
    ----------
    probabilities
        From lag 1; with ranges, those at their centres.
    mean, sd
        The moments of `probabilities`, in days.
    cautions
        What may have been misunderstood.

    Examples
    --------
    >>> round(GenerationInterval(mean=4.7, sd=2.9).mean, 1)
    4.7
    >>> GenerationInterval([0.25, 0.5, 0.25]).mean
    2.0
    """

    first_lag = 1
    noun = "generation interval"
    prefix = "interval"

    def pressure(self, parents: Floats, ahead: int = 0, draws: Variables | None = None) -> Floats:
        """Return the sum over earlier days of parents times the chance of that lag, with days on the last axis.

        It runs `ahead` days past the last. With a fit's `draws`, each row of parents has its own draw of the interval.

        :meta private:
        """
        days = parents.shape[-1]
        length = days + ahead
        total = np.zeros((*parents.shape[:-1], length))
        chances_by_lag = self._drawn(draws).T
        for lag, chance in enumerate(chances_by_lag[: length - 1], 1):
            total[..., lag : lag + days] += chance[..., None] * parents[..., : length - lag]
        return total

    def growth_rate(self, m: Floats, draws: Variables | None = None) -> Floats:
        """Return the daily rate r at which cases grow under each steady m: the root of m E[exp(-r lag)] = 1.

        With a fit's `draws`, each m has its own draw of the interval.
        """
        with np.errstate(divide="ignore"):
            log_chances = np.log(self._drawn(draws))
        log_m = np.log(np.maximum(m, 1e-300))
        rate = np.zeros(len(m))
        for _ in range(100):  # Newton's method, on a function that is convex and falling.
            log_terms = log_chances - rate[:, None] * self.lags
            residual = log_m + special.logsumexp(log_terms, axis=1)
            mean_lag = special.softmax(log_terms, axis=1) @ self.lags
            step = residual / mean_lag
            rate += step
            if np.abs(step).max() < 1e-10:
                break
        return rate

    def _drawn(self, draws: Variables | None) -> Floats:
        return self.probabilities if draws is None else self.chances(draws)[..., 1:]


class Delay(Lags):
    """The law of the days from an infection to its date in the data, such as that of onset or of the test.

    Parameters
    ----------
    probabilities
        The chances of 0, 1, 2, ... days; or a dict or a Series with the days as its keys; or a result of `fit_delay`,
        whose doubt is kept.
    mean, sd
        In days, of a gamma law, instead. A delay between two whole days is shared between them in proportion. Either
        may be a 90% range such as ``(4, 6)``, which becomes a log-normal prior. The fit then has `delay_mean` or
        `delay_sd`.
    family
        "gamma", "lognormal" or "weibull".
    correlation
        Between the logs of a mean and an sd that are both ranges.

    Attributes
    ----------
    probabilities
        From lag 0; with ranges, those at their centres.
    mean, sd
        The moments of `probabilities`, in days.

    Examples
    --------
    >>> round(Delay(mean=5.2, sd=2.8).mean, 1)
    5.2
    >>> Delay([0.25, 0.5, 0.25]).mean
    1.0
    """

    first_lag = 0
    noun = "delay"
    prefix = "delay"


NO_DELAY = Delay([1.0])
