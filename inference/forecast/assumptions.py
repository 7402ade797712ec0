"""What a forecast takes m to do in the time to come."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gwbayes.data.checks import whole
from gwbayes.data.errors import InputError
from gwbayes.inference.checks.structure import covariates_ahead, first_changes, step_in_words
from gwbayes.inference.forecast.limits import MOST_SUSCEPTIBLES
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.models.varying import Crowding, Independent
from gwbayes.models.varying.period_regression import PeriodRegression

_IMPORTS_GO_ON = "Imports go on, and for as long as they do there is no end."


def as_hold(hold: object) -> bool:
    """Return a user's `hold`, once it is checked."""
    if not isinstance(hold, bool | np.bool_):
        raise InputError(f"hold must be True or False, but is {hold!r}.")
    return bool(hold)


def as_susceptible(susceptible: object, posterior: Posterior | None) -> int | None:
    """Return a user's `susceptible`, once it is checked."""
    if susceptible is None:
        return None
    if posterior and posterior.multitype:
        raise InputError(
            "Each type has susceptibles of its own, so one number cannot stand for them. Leave susceptible out, or "
            "fit the cases without their types."
        )
    return whole("susceptible", susceptible, 0, MOST_SUSCEPTIBLES)


def depletion_in_words(susceptible: int) -> str:
    """Say what becomes of so many susceptibles."""
    return (
        f"Only {susceptible:,} more can be infected, and m falls with the share of them that is left. "
        "All mix evenly, and nobody becomes susceptible again."
    )


def assumed_ahead(posterior: Posterior, hold: bool, steps: int) -> list[str]:
    """Return the sentences that say what m, any covariates and any imports do in so many steps to come."""
    sentences = [_course_of_m(posterior, hold), *_of_habitat(posterior), covariates_ahead(posterior, steps)]
    if posterior.import_rate is not None:
        sentences.append(_IMPORTS_GO_ON)
    return [sentence for sentence in sentences if sentence]


def _of_habitat(posterior: Posterior) -> Iterator[str]:
    """Say what shifts the law on each path."""
    if posterior.varying.part(Independent):
        yield f"Good and bad {posterior.source.census or 'generation'}s go on as they have so far."
    if posterior.varying.part(Crowding):
        yield "Growth slows as the numbers rise, and quickens as they fall."


def _course_of_m(posterior: Posterior, hold: bool) -> str | None:
    """Say whether m goes on changing or is held. Return None if the model has one m from now on anyway."""
    goes_on = posterior.varying.goes_on
    if goes_on is None:
        return None
    subject = "The growth factor" if posterior.source.census else "Transmission"
    if hold:
        return f"{subject} is held as it is now, and does not turn by itself."
    return f"{subject} goes on {goes_on}."


@dataclass(frozen=True)
class ChangeAhead:
    """What the later rows of the covariates will do to m.

    Attributes
    ----------
    what
        Which covariates change, how and when, in words.
    when
        When they have moved m the most, in words.
    m, p_supercritical
        m at that time, if nothing else moves it; and the chance that it is above 1.
    """

    what: str
    when: str
    m: Estimate
    p_supercritical: float


def change_ahead(posterior: Posterior, steps: int, interval: float) -> ChangeAhead | None:
    """Return what is known to change within so many days or generations; None if nothing is."""
    varying = posterior.varying.part(PeriodRegression)
    if varying is None:
        return None
    changes = first_changes(posterior, varying.coming(steps))
    if not changes:
        return None
    shifts = varying.ahead(posterior.draws, steps)
    shifts = shifts[1:] - shifts[0]
    furthest = int(np.abs(shifts.mean(axis=1)).argmax())
    m = posterior.laws.shifted(shifts[furthest]).mean
    return ChangeAhead(
        what=", and ".join(f"{name} {change}" for name, change in changes.items()),
        when=step_in_words(posterior, furthest + 1),
        m=Estimate.of(m, interval),
        p_supercritical=float(np.mean(m > 1)),
    )
