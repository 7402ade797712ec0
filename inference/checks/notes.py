"""What the reader of a fit should know, although it does not put the answer in doubt."""

import math
from collections.abc import Iterator

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats
from gwbayes.data.daily.interval import NO_DELAY
from gwbayes.data.detection import Share
from gwbayes.data.tables.phrases import listed
from gwbayes.inference.checks.data_shapes import daily_series_in, has_several_outbreaks
from gwbayes.inference.checks.remarks import Note, NoteKind
from gwbayes.inference.checks.reporting_change import reporting_change
from gwbayes.inference.checks.structure import covariates_ahead, given_text
from gwbayes.inference.log_likelihood import is_small_enough
from gwbayes.inference.posterior import Posterior
from gwbayes.models.axes import GROUP, TYPE
from gwbayes.models.record import Record
from gwbayes.models.varying import Crowding, Independent
from gwbayes.models.varying.base import Varying
from gwbayes.models.varying.period_regression import PeriodRegression
from gwbayes.models.varying.regression import BoundRegression
from gwbayes.models.varying.shared_path import SharedPath
from gwbayes.models.varying.types import Types

_STEPS_AHEAD = 7
# The data have not moved a share if this much of its sd is left, and its mean has shifted by less than this.
# Both are in sds of the prior.
_UNMOVED_SD = 0.8
_UNMOVED_SHIFT = 0.4


def notes(posterior: Posterior) -> list[Note]:
    """Return the data's own notes, what the answers stand for, and what the fit left out."""
    record = posterior.built
    if record is None:
        return []
    if record.altered:
        text = f"After the model was built, {record.altered}. So this summary rests on the draws alone."
        return [Note(NoteKind.ALTERED_MODEL, text)]
    return [
        *_on_population(record),
        *_on_source(record.data),
        *_on_shared_path(record),
        *_on_missed_cases(posterior, record),
        *_on_covariates_and_types(posterior, record),
        *_on_reporting_of_groups(record.data),
        *_on_reports(posterior),
        *_on_what_is_not_stored(posterior, record),
    ]


def population_limits(varying: Varying) -> str:
    """Say what a model of a population leaves out."""
    left_out = ["Catastrophes unlike any in the counts", "lasting changes of the habitat"]
    if not varying.part(Independent):
        left_out = ["Good and bad times that strike all alike"]
    text = f"{' and '.join(left_out)} are not modelled, so the chance of extinction may be too low."
    if not varying.part(Crowding):
        text += " Growth has no ceiling."
    return f"{text} Errors of counting are taken for true ups and downs."


def _on_population(record: Record) -> Iterator[Note]:
    if not record.data.source.census:
        return
    yield Note(NoteKind.POPULATION, population_limits(record.varying))
    yield Note(
        NoteKind.POPULATION,
        "The counts were taken as a population's size; if they are cases, use population=False (--no-population). "
        "An individual that survives counts among its own offspring, and totals cannot tell survival from births.",
    )


def _on_source(data: Data) -> Iterator[Note]:
    for text in data.source.notes:
        if text not in data.cautions:
            yield Note(NoteKind.SOURCE, text)


def _on_shared_path(record: Record) -> Iterator[Note]:
    shared = record.varying.part(SharedPath)
    if shared and shared.panel.total_group:
        text = f"The group {shared.panel.total_group!r} is taken as the total, so sums of the groups leave it out."
        yield Note(NoteKind.SHARED_PATH, text)
    if record.varying.over_time and has_several_outbreaks(record.data):
        text = "The outbreaks share one path of m, by the number of the generation and not by its date."
        yield Note(NoteKind.SHARED_PATH, text)


def _on_missed_cases(posterior: Posterior, record: Record) -> Iterator[Note]:
    if not posterior.misses:
        return
    sufficient = record.data.sufficient
    completeness = [shares for part in sufficient.missed for shares in part.completeness]
    if any((shares < 1).any() for shares in completeness):
        yield Note(
            NoteKind.INCOMPLETE_GENERATIONS,
            "The true size of each generation that is incomplete or was not counted is estimated with the rest, as "
            "true_cases. Any completeness is taken as known, so doubt about it is not in the intervals.",
        )
    if not all(part.share.whole for part in (*sufficient.missed, *sufficient.other)):
        yield Note(
            NoteKind.MISSED_CASES,
            "The answers are about the true process, unseen cases included. Each case is taken to be seen "
            "independently, with the same chance at all times. gw.detection_sensitivity shows how much that chance "
            "matters.",
        )
    for share, draws in posterior.model.shares.items():
        yield Note(NoteKind.SHARE_SEEN, _what_the_data_say_of(share, draws))


def _what_the_data_say_of(share: Share, draws: Floats) -> str:
    """Say whether the data had a say in an uncertain share of cases seen."""
    a, b = share.beta
    prior_sd = np.sqrt(a * b / (a + b + 1)) / (a + b)
    as_wide = draws.std() > _UNMOVED_SD * prior_sd
    in_place = abs(draws.mean() - share.typical) < _UNMOVED_SHIFT * prior_sd
    if as_wide and in_place:
        return f"The data say next to nothing about the share of cases seen: its estimate is the prior's, {share}."
    low, high = np.quantile(draws, [0.05, 0.95])
    return (
        f"The data moved the share of cases seen to {low:.0%} to {high:.0%} (prior: {share}). They can tell it "
        "only from the shape of the law and the noise in the counts, so that is no measurement."
    )


def _on_covariates_and_types(posterior: Posterior, record: Record) -> Iterator[Note]:
    """Yield what the main numbers stand for, or else that covariates went unused."""
    varying = posterior.varying
    if isinstance(varying, Types):
        if varying.given:
            whose = f"the type {varying.given}"
        else:
            whose = "a type picked at random from the parents that were seen"
        text = f"q, the offspring variance and the answers on one case are for a case of {whose}."
        yield Note(NoteKind.KIND_OF_CASE, text)
    elif varying.part(PeriodRegression):
        text = f"{covariates_ahead(posterior, _STEPS_AHEAD)} For other values, give given= to gw.forecast."
        yield Note(NoteKind.COVARIATES_AHEAD, text)
    elif varying.part(BoundRegression):
        stated = given_text(posterior)
        how = f"as if all had {stated}" if stated else "as they were"
        text = f"m, q and the answers are for the mixture of the cases seen, {how}, in every generation."
        yield Note(NoteKind.KIND_OF_CASE, text)
    elif record.data.covariates is not None:
        unused = listed(list(record.data.covariates.columns))
        text = f"The covariates {unused} are not used. Give gw.varying.Regression (--formula)."
        yield Note(NoteKind.UNUSED_COVARIATES, text)


def _on_reporting_of_groups(data: Data) -> Iterator[Note]:
    """Yield the changes of reporting in named groups. That of a single series is among its findings."""
    for group, series in daily_series_in(data):
        change = reporting_change(series)
        if group and change is not None:
            yield Note(NoteKind.REPORTING_CHANGED, change.describe(group))


def _on_reports(posterior: Posterior) -> Iterator[Note]:
    if posterior.daily and any(series.delay == NO_DELAY for series in posterior.daily.parts):
        text = (
            "Reports lag infections, so m on a day is that of infections which happened earlier, by the delay from "
            "infection to the date in the data. A change since then does not show yet."
        )
        if posterior.only_reports:
            text += " To date m by infection, give delay= (--delay)."
        yield Note(NoteKind.REPORTING_LAG, text)
    if posterior.only_reports:
        yield Note(
            NoteKind.ONLY_REPORTS,
            "Surveillance counts cannot tell superspreading from reporting noise, so nothing is claimed about it, "
            "and q is not to be relied on.",
        )


def _on_what_is_not_stored(posterior: Posterior, record: Record) -> Iterator[Note]:
    sufficient = record.data.sufficient
    has_totals = bool(len(sufficient.parents) or sufficient.series or sufficient.with_imports)
    has_one_table = "pi" in posterior.draws and record.layout.axis not in (GROUP, TYPE)
    if has_totals and has_one_table and "Z" not in posterior.draws:
        yield Note(NoteKind.NOT_STORED, record.prior.counts_note)
    if not is_small_enough(record.data, math.prod(posterior.shape)):
        text = "The log_likelihood group would be huge, so it is left out. gw.compare does not need it."
        yield Note(NoteKind.NOT_STORED, text)
