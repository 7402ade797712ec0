"""Draws of a whole model, from its posterior or its prior, and the data that they would make."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.data.importation import IMPORT_RATE
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.support import support_size
from gwbayes.models.layouts.law_draws import LawDraws, LazyLaws
from gwbayes.models.layouts.layout import REFERENCE
from gwbayes.models.limits import MAX_GENERATION_SIZE
from gwbayes.models.observation.daily.daily_model import DailyLaws, DailyModel, daily_model
from gwbayes.models.observation.missed.hidden_totals import HiddenTotals
from gwbayes.models.observation.missed.shares import share_draws
from gwbayes.models.observation.observation_model import Shares, models_of_one_law
from gwbayes.models.observation.replicates import Replicated
from gwbayes.models.observation.series_model import SeriesModel
from gwbayes.models.observation.typed import typed_model
from gwbayes.models.placing import series_models
from gwbayes.models.priors.prior import Draws
from gwbayes.models.processes.branching import PLAIN
from gwbayes.models.processes.import_path import RATE_PATH
from gwbayes.models.processes.process import taken
from gwbayes.models.record import Record
from gwbayes.models.varying.crowding import CROWDING, BoundCrowding


@dataclass(frozen=True, eq=False)
class ModelDraws:
    """A record, and draws of all its laws and other variables. Each array has the draws on its first axis."""

    record: Record
    laws: LawDraws

    @property
    def variables(self) -> dict[str, Floats]:
        """The draws of every variable."""
        return dict(self.laws.draws)

    @property
    def shares(self) -> Shares:
        """The draws of each share of seen cases that is uncertain."""
        return share_draws(self.record.data.sufficient, self.laws.draws)

    @property
    def process_variables(self) -> dict[str, Floats]:
        """The draws of the numbers that the process learns."""
        return {name: self.kept(name, "to run the process") for name in self.record.process.priors}

    def kept(self, name: str, purpose: str) -> Floats:
        """Return the draws of a variable that a user may have left out of the posterior."""
        if name not in self.laws.draws:
            raise InputError(f"The posterior has no variable {name!r}. Keep it, {purpose}.")
        return self.laws.draws[name]

    @property
    def true_cases(self) -> Floats:
        """The hidden sizes of each draw, with a column for each generation or day."""
        return self.kept("true_cases", "where cases are missed")

    @cached_property
    def present_cases(self) -> Ints | None:
        """The true cases who have yet to reproduce, in each draw; None if the data do not say."""
        seen = self.record.data.present
        if seen is None:
            return None
        hidden = HiddenTotals(self.record.data.sufficient)
        if not hidden.applies:
            return np.full(len(self.laws.reference), seen)
        unseen = self.true_cases[:, hidden.lasts].astype(np.int64) - hidden.seen[hidden.lasts]
        return seen + unseen.sum(axis=1)

    def daily(self, chosen: Ints | slice = slice(None)) -> tuple[DailyModel, DailyLaws]:
        """Return the observation model of the cases by day, and the laws of those days, at these draws."""
        sufficient = self.record.data.sufficient
        variables = taken(self._series_variables, chosen)
        observation = daily_model(sufficient, share_draws(sufficient, variables), variables)
        assert observation is not None
        m, dispersion = self._daily_laws
        return observation, DailyLaws(m[chosen], dispersion[chosen])

    @cached_property
    def _daily_laws(self) -> DailyLaws:
        return DailyLaws.of(self.laws.of_periods(self.record.layout.split.of_day))

    @cached_property
    def _series_variables(self) -> dict[str, Floats]:
        """The draws that the `series` models read, once it is clear that the posterior has kept them."""
        sufficient = self.record.data.sufficient
        names = [*sufficient.shares.values(), "unseen_imports"]
        variables = {name: self.laws.draws[name] for name in names if name in self.laws.draws}
        if sufficient.series:
            variables["true_cases"] = self.true_cases
        if sufficient.with_imports:
            variables[IMPORT_RATE] = self.kept(IMPORT_RATE, "where cases are imported")
        if observation := daily_model(sufficient):
            for name in *observation.dims, *observation.parameters:
                if name not in observation.optional_dims:
                    variables[name] = self.kept(name, "for cases by day")
            if observation.imports.any_unknown:
                self.kept(RATE_PATH, "where cases are imported")
            for name in observation.optional_dims.keys() & self.laws.draws.keys():
                variables[name] = self.laws.draws[name]
        return variables | self.process_variables | self.record.layout.scales_draws(self.laws.draws)

    @property
    def series(self) -> list[tuple[SeriesModel, LazyLaws]]:
        """Each observation model that sees a whole series, with the laws of its steps."""
        observations = series_models(self.record.data.sufficient, self.shares, self._series_variables)
        return [(one, self.laws.of_periods(one.periods(self.record.layout.split))) for one in observations]

    def replicates(self, rng: np.random.Generator) -> list[dict[str, Replicated]]:
        """Draw new data for each period, and last for the observation models that see all periods at once."""
        by_period = []
        for sufficient, laws in zip(self.record.layout.split.periods, self.laws.of_periods(), strict=True):
            observations = models_of_one_law(sufficient, self.shares)
            by_period.append(
                Replicated.joined([observation.replicates(rng, laws) for observation in observations])
            )
        of_all: dict[str, Replicated] = {}
        for series, steps in self.series:
            of_all |= series.series_replicates(rng, steps)
        types = typed_model(self.record.data, self.laws.draws)
        if types and self.laws.multitype:
            of_all |= types.replicates(rng, self.laws.multitype)
        return [*by_period, of_all]


def prior_laws(record: Record, rng: np.random.Generator, reference: Ensemble) -> LawDraws | None:
    """Draw the shifts and the process for draws of the reference law. Return None if the predictor cannot be drawn."""
    layout = record.layout
    of_process = record.process.draw_variables(rng, len(reference))
    drawn = record.varying.draw(rng, record.prior, reference, len(layout.split.periods))
    if drawn is None:
        return None
    variables = layout.by_entry(drawn) if record.varying.axes else {}
    return LawDraws(layout, reference, variables | of_process)


def prior_draws(
    record: Record, rng: np.random.Generator, draws: int, support_sample: int
) -> ModelDraws | None:
    """Draw every variable of a model from its prior.

    Return None if the prior is improper, or a part of it is a function that a fit does not keep.
    """
    prior = record.prior
    own = prior.draw_parameters(rng, draws)
    reference = prior.laws(own) if own else prior.draw(rng, draws)
    laws = None if reference is None else prior_laws(record, rng, reference)
    if laws is None:
        return None
    sufficient = record.data.sufficient
    variables: dict[str, np.ndarray] = dict(laws.draws)
    variables |= {name: rng.beta(*share.beta, draws) for share, name in sufficient.shares.items()}
    for series in series_models(sufficient, share_draws(sufficient, variables), variables):
        variables |= series.draw_hidden(rng, laws.of_periods(series.periods(record.layout.split)))
    if sufficient.series and (crowding := record.varying.part(BoundCrowding)):
        variables["true_cases"] = _crowded_sizes(rng, laws, crowding, variables)
        variables = record.layout.fed_back(variables)
    variables = _of_the_laws(record, LawDraws(record.layout, laws.reference, variables), own)
    if "pi" in variables:
        variables["support_size"] = support_size(variables["pi"], support_sample)
    return ModelDraws(record, LawDraws(record.layout, laws.reference, variables))


def _crowded_sizes(
    rng: np.random.Generator, laws: LawDraws, crowding: BoundCrowding, variables: Draws
) -> Floats:
    """Draw the hidden sizes again from the same first ones, with each acting on the law of its own offspring."""
    imports = HiddenTotals(laws.layout.data.sufficient).imports + variables["unseen_imports"]
    true = variables["true_cases"].copy()
    for period, at_guess in enumerate(laws.of_periods()):
        law = at_guess.shifted(crowding.correction(variables[CROWDING], true)[:, period])
        children = PLAIN.draw_children(rng, law, true[:, period].astype(np.int64), {})
        true[:, period + 1] = imports[:, period + 1] + np.minimum(children, MAX_GENERATION_SIZE)
    return true


def _of_the_laws(record: Record, laws: LawDraws, own: dict[str, Floats]) -> dict[str, np.ndarray]:
    """Return the prior's `own` variables and all that describes `laws`, under the names that a posterior has."""
    prior = record.prior
    own = own | prior.implied(laws.reference)
    if not record.varying.axes:
        return own | dict(laws.draws)
    variables = {f"{REFERENCE}::{name}": values for name, values in own.items()}
    variables |= {name: own[name] for name in prior.parameters if name in own}
    return variables | dict(laws.draws) | record.layout.implied(prior, laws.reference, laws.draws)
