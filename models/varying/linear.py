"""A predictor that is a sum of Gaussian terms: in a PyMC model, in draws of its prior or an engine, and going on."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.priors.prior import Draws, Prior
from gwbayes.models.varying.base import Varying
from gwbayes.models.varying.predictor import Predictor, Term

INNOVATIONS = "innovations"
PERIOD_M = "period_m"


@dataclass(frozen=True)
class Linear(Varying):
    """A subclass gives its `terms`, and so has a PyMC model, draws from its prior, our engines and a future.

    The model's free variables are what its terms learn, the standard normal `innovations`, and a `period_m` for each
    m that has its own prior.

    Attributes
    ----------
    place
        Parts of a sum are sorted by this, as the engines take effects first and a walk last.
    keeps_shifts
        Whether a posterior holds the shift of each period.
    """

    place: ClassVar[int] = 1
    keeps_shifts: ClassVar[bool] = True

    @abstractmethod
    def terms(self, periods: int) -> list[Term]:
        """Return the terms whose sum is the shift of each of so many periods.

        A forecast asks for more periods than were fitted. Any further coefficients must come after the others.
        """

    def predictor(self, periods: int) -> Predictor:
        """Return the terms with their matrices stacked, as the engines take them."""
        return Predictor(periods, tuple(self.terms(periods)))

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(name for term in self.terms(2) for name in term.learned)

    def shifts(self, prior: Prior, reference: ModelLaw, periods: int) -> TensorVariable:
        terms = self.terms(periods)
        mean_prior = prior.period_mean_prior
        learned = {name: variable for term in terms for name, variable in term.variables().items()}
        of_noise, of_means = _columns(terms, mean_prior is not None)
        noise = pt.zeros(0)
        if noises := _width(of_noise):
            noise = pm.Normal(INNOVATIONS, size=noises)
        if mean_prior and (means := _width(of_means)):
            own_log_m = pt.log(mean_prior.variable(PERIOD_M, (means,)))
        log_m = pt.log(reference.moments()[0])
        shift = pt.zeros(periods)
        for term, noise_columns, mean_columns in zip(terms, of_noise, of_means, strict=True):
            if len(mean_columns):
                shift += term.shift_graph(own_log_m[mean_columns] - log_m)
            elif term.size:
                sd = learned[term.name] if term.name else term.sd
                unit = reference.shift_unit() if term.relative else 1
                shift += term.shift_graph(
                    term.coefficient_graph(noise[noise_columns] * sd * unit, log_m, learned)
                )
        return shift

    def draw(self, rng: np.random.Generator, prior: Prior, reference: Ensemble, periods: int) -> Draws:
        terms = self.terms(periods)
        mean_prior = prior.period_mean_prior
        draws = len(reference)
        learned = {name: x for term in terms for name, x in term.draw_variables(rng, draws).items()}
        of_noise, of_means = _columns(terms, mean_prior is not None)
        noise = rng.standard_normal((draws, _width(of_noise)))
        if mean_prior and (means := _width(of_means)):
            own_log_m = np.log(mean_prior.draw(rng, draws * means)).reshape(draws, means)
        log_m = _log_m(reference)
        coefficients = []
        for term, noise_columns, mean_columns in zip(terms, of_noise, of_means, strict=True):
            if len(mean_columns):
                coefficients.append(own_log_m[:, mean_columns] - log_m[:, None])
            else:
                scaled = noise[:, noise_columns] * _sd_draws(term, reference, learned)[:, None]
                coefficients.append(term.coefficient_draws(scaled, log_m, learned))
        return learned | self._shown(terms, coefficients, (draws, periods))

    def model_values(
        self, prior: Prior, reference: Ensemble, drawn: Draws, periods: int
    ) -> dict[str, Floats]:
        """Return the draws of all that `shifts` adds, and of the shifts.

        They follow from an engine's `coefficients`, its `sds`, which have the law's unit in them, and by name whatever
        else the terms learn.
        """
        predictor = self.predictor(periods)
        learned = {name: drawn[name] for name in predictor.learned if name in drawn}
        log_m = _log_m(reference)
        coefficients = []
        free: dict[str, list[Floats]] = {INNOVATIONS: [], PERIOD_M: []}
        for i, term in enumerate(predictor.terms):
            values = drawn["coefficients"][:, predictor.term_of == i]
            if term.name:
                unit = reference.shift_unit if term.relative else 1
                learned[term.name] = drawn["sds"][:, i] / unit
            if term.own_means and prior.period_mean_prior:
                free[PERIOD_M].append(np.exp(values))
                coefficients.append(values - log_m[:, None])
            else:
                noise = term.white_noise(values, log_m, learned)
                free[INNOVATIONS].append(noise / _sd_draws(term, reference, learned)[:, None])
                coefficients.append(values)
        found = self._shown(predictor.terms, coefficients, (len(reference), periods)) | learned
        return found | {
            name: np.hstack(blocks) for name, blocks in free.items() if any(x.size for x in blocks)
        }

    def _shown(
        self, terms: Sequence[Term], coefficients: list[Floats], shape: tuple[int, int]
    ) -> dict[str, Floats]:
        """Return the draws of `shift`, and of the coefficients that have a name."""
        each = list(zip(terms, coefficients, strict=True))
        shown = {}
        if self.keeps_shifts:
            shown["shift"] = sum((term.shift_draws(values) for term, values in each), np.zeros(shape))
        for term, values in each:
            shown |= term.named(values)
        return shown

    @property
    def goes_on(self) -> str | None:
        if self.over_time and not all(term.own_means for term in self.terms(2)):
            return f"changing as {self!r} has it"
        return None

    def onward(
        self, rng: np.random.Generator, reference: Ensemble, draws: Draws, which: Ints, steps: int
    ) -> Iterator[Floats]:
        """The same terms run on, with the noise that was fitted and new noise after it. An m of its own stays."""
        if not self.goes_on:
            return super().onward(rng, reference, draws, which, steps)
        periods = draws["shift"].shape[1]
        noises = fitted_noises(self.terms(periods), draws)
        log_m = _log_m(reference)[which]
        shifts = np.zeros((len(which), 1 + steps))
        for term, noise in zip(self.terms(periods + steps), noises, strict=True):
            if term.own_means:
                continue
            if term.design.shape[0] != periods + steps:
                raise InputError(f"{self!r} has no terms for the time to come. Forecast with hold=True.")
            fresh = rng.standard_normal((len(which), term.size - noise.shape[1]))
            scaled = np.hstack([noise[which], fresh]) * _sd_draws(term, reference, draws)[which, None]
            learned = {name: draws[name][which] for name in term.learned}
            shifts += term.coefficient_draws(scaled, log_m, learned) @ term.design[periods - 1 :].T
        return iter(shifts.T[1:] - shifts.T[0])


def fitted_noises(terms: Sequence[Term], draws: Draws) -> list[Floats]:
    """Return each term's own columns of the `innovations` of a posterior."""
    if INNOVATIONS not in draws:
        raise InputError(
            f"The posterior has no variable {INNOVATIONS!r}. Keep it, to forecast an m that goes on."
        )
    of_noise, _ = _columns(terms, PERIOD_M in draws)
    return [draws[INNOVATIONS][:, columns] for columns in of_noise]


def _columns(terms: Sequence[Term], law_has_mean_prior: bool) -> tuple[list[Ints], list[Ints]]:
    """Return each term's columns of `innovations`, and those of `period_m`. It has columns of one of the two."""
    sizes = np.array([term.noises for term in terms], dtype=np.int64)
    has_means = np.array([term.own_means and law_has_mean_prior for term in terms], dtype=bool)
    return _consecutive(sizes * ~has_means), _consecutive(sizes * has_means)


def _consecutive(sizes: Ints) -> list[Ints]:
    return [np.arange(end - size, end) for size, end in zip(sizes, sizes.cumsum(), strict=True)]


def _width(columns: list[Ints]) -> int:
    return sum(map(len, columns))


def _sd_draws(term: Term, reference: Ensemble, learned: Draws) -> Floats:
    """Return the sd of a term's white noise in each draw."""
    sd = learned[term.name] if term.name else np.full(len(reference), term.sd)
    if term.relative:
        return sd * reference.shift_unit
    return sd


def _log_m(reference: Ensemble) -> Floats:
    with np.errstate(divide="ignore"):  # A DP may put all its weight on 0.
        return np.log(reference.mean)
