"""The reasons why a fit may mislead, and the notes that a reader of it needs."""

import math
from collections.abc import Iterator
from itertools import starmap
from typing import NamedTuple

from gwbayes.data.base import Data, Source, counted
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.interval import NO_DELAY
from gwbayes.data.mixed import GroupedData, MixedData
from gwbayes.data.tables.phrases import option
from gwbayes.data.totals import GenerationTotals
from gwbayes.inference.checks.change import find_change, odds_in_words
from gwbayes.inference.checks.convergence import diagnose
from gwbayes.inference.checks.identification import FACTOR, is_unidentified
from gwbayes.inference.checks.latest import doubtful_latest
from gwbayes.inference.checks.prior_range import prior_range
from gwbayes.inference.checks.shares import share_notes
from gwbayes.inference.checks.structure import structure_cautions, structure_notes
from gwbayes.inference.checks.tails import heavier_tail
from gwbayes.inference.derived import log_likelihood_fits
from gwbayes.inference.posterior import Posterior
from gwbayes.models.priors import LearnedDP, NegativeBinomial

HEAVY_PRIOR = 1 / 3
SURPRISING = 0.01
_SETTING = "A setting of the analysis affects the answer, so other settings should be tried too."
_LAG = (
    "Reports lag infections, so m on a day is that of infections which happened earlier, by the delay from "
    "infection to the date in the data. A change since then does not show yet."
)
_NO_SUPERSPREADING = (
    "Surveillance counts cannot tell superspreading from reporting noise, so nothing is claimed about it, and q "
    "is not to be relied on."
)
POPULATION_LIMITS = (
    "Individuals are taken to live and breed independently. Good and bad times that strike all alike, crowding and "
    "errors of counting are not modelled, so the chance of extinction may be too low, and growth has no ceiling."
)
_SURVIVORS = (
    "The counts were taken as a population's size; if they are cases, use population=False (--no-population). An "
    "individual that survives counts among its own offspring, and totals cannot tell survival from births."
)


class Caution(NamedTuple):
    """A reason for doubt: with its remedy for the analyst, and in plain words for a reader of the report.

    `headline` takes the place of a report's own, if the doubt is one that overturns the finding.
    """

    text: str
    plain: str
    headline: str | None = None


def urgent_cautions(posterior: Posterior) -> Iterator[Caution]:
    """The cautions of which `fit` itself warns."""
    if problem := diagnose(posterior).problem:
        yield Caution(problem, "The calculation did not settle, so running it again may give other answers.")
    if (record := posterior.record) is None:
        return
    yield from _latest(posterior, record.data)
    for text in (note.removeprefix(Source.CAUTION) for note in record.data.cautions):
        yield Caution(text, text)
    sufficient, varying = record.data.sufficient, record.varying
    highest = posterior.highest_laws
    if posterior.cut_warning:
        yield Caution(posterior.cut_warning, _SETTING)
    if not varying.over_time:
        yield from _changes(record.data)
    if (rival := _rival(posterior)) is not None:
        yield Caution(
            f"The prior's thin tail decides the answer. A negative binomial law fits these data as well, and gives "
            f"P(m > 1) = {rival:.2g}, since it leaves room for rare large clusters. {_over_priors(posterior)}",
            "The finding depends on assuming that no case infects very many others. An assumption that allows this "
            f"fits the data as well, and gives a {rival:.0%} chance that cases tend to grow.",
            "These data do not settle whether cases can keep growing: it depends on rare large clusters",
        )
    if record.prior.free_dispersion and is_unidentified(sufficient.face_value, highest.mean):
        yield Caution(
            "The answer is largely the prior's. Chains that were seen only from some size hardly identify m when "
            f"the dispersion is free: an m {FACTOR} times lower, with more uneven spread, fits them about as well. "
            "Add the single cases or traced cases, or fix the dispersion, as Geometric() does.",
            "Small chains were not recorded, and without them the data cannot tell how many people a case "
            "infects. The answer rests largely on what was assumed beforehand.",
        )


def _rival(posterior: Posterior) -> float | None:
    """Return P(m > 1) under the negative binomial, if the fit's confidence in a fall rests on its own thin tail."""
    record = posterior.required_record("This")
    if record.varying.dimension or isinstance(record.prior, NegativeBinomial):
        return None
    return heavier_tail(record.data.sufficient, posterior.reference)


def _over_priors(posterior: Posterior) -> str:
    """Say what other priors would give, so that nobody has to try them."""
    record = posterior.required_record("This")
    found = None if record.varying.dimension else prior_range(record.data.sufficient, posterior.m)
    if found is None:
        return "Only more data can settle it."
    m = " to ".join(f"{end:.2g}" for end in found.m)
    chance = " to ".join(f"{end:.2f}" for end in found.p_supercritical)
    return (
        f"Over reasonable priors the median of m runs from {m}, and P(m > 1) from {chance}. Only more data can "
        "narrow that."
    )


def _latest(posterior: Posterior, data: Data) -> Iterator[Caution]:
    parts = data.parts if isinstance(data, MixedData) else (data,)
    names = data.names if isinstance(data, GroupedData) else [""] * len(parts)
    for name, part in zip(names, parts, strict=True):
        if not isinstance(part, Incidence) or part.completeness.learned:
            continue
        m = (posterior.of_group(name) if posterior.group_names else posterior).laws.mean.mean()
        if (latest := doubtful_latest(part, m)) is None:
            continue
        dates = " to ".join(dict.fromkeys(map(part.day_label, (latest.first, part.days - 1))))
        fault = f"The latest reports{f' of {name}' if name else ''} ({dates}) do not fit the earlier ones."
        sizes = f"Without them m is about {latest.m_before:.2f}, and by themselves they give {latest.m_during:.2f}."
        end = option("end", part.day_label(latest.first - 1)) if part.start else option("end")
        yield Caution(
            f"{fault} {sizes} If they are still coming in, use gw.Incidence.from_reports (--reported) or give "
            f"{option('completeness')}, and see gw.nowcast. If they hold a backlog, leave them out, or read the data "
            f"with {end}. If transmission did change, the fit may lag: give its day to "
            "varying=gw.varying.Steps (--steps).",
            f"{fault} They may be incomplete or hold a backlog, or transmission may have just changed.",
            "The latest reports do not fit the earlier ones, so it is not clear whether cases are growing",
        )


def _changes(data: Data) -> Iterator[Caution]:
    if isinstance(data, GroupedData):
        if changed := [name for name, part in zip(data.names, data.parts, strict=True) if find_change(part)]:
            yield Caution(
                f"m seems to have changed over time in {', '.join(changed)}. Then one m for a group, and the "
                "dispersion, are not to be trusted. Fit each with varying=gw.varying.Walk() (--varying walk).",
                f"Transmission seems to have changed over time in {', '.join(changed)}, so one average misleads.",
            )
    elif change := find_change(data):
        when = change.when
        yield Caution(
            f"m seems to have changed at about {when}, {change.how} (Bayes factor "
            f"{odds_in_words(change.log_bayes_factor)}). Then m and the dispersion of this fit, and its q and "
            "forecasts, are not to be trusted. Fit "
            "again with varying=gw.varying.Walk() (--varying walk), or if you know of a cause then, with "
            f"varying=gw.varying.Steps(at={change.at}) (--steps {','.join(map(str, change.at))}).",
            f"{'Growth' if data.source.census else 'Transmission'} seems to have changed at about {when}. The average "
            "over the whole period, its unevenness and the outlook are then not to be trusted. The analysis should be "
            "run with varying m.",
        )


def further_cautions(
    posterior: Posterior, prior_weight: float | None, dispersion_p: float | None
) -> Iterator[Caution]:
    """The cautions that the summary adds to those of `fit`."""
    record = posterior.required_record("This")
    data = record.data
    yield from starmap(Caution, structure_cautions(posterior))
    if data.resumed:
        yield Caution(
            "The data end with an empty generation, but the outbreak did not: it has "
            f"{counted(data.source.later_cases, 'later case')}, left out here. m may be too low.",
            "The latest cases were left out, so these data look as if they ended when they did not.",
        )
    # The caution on a thin tail has given the range over the priors already.
    if (sway := _sway_of_prior(posterior, prior_weight)) and _rival(posterior) is None:
        yield Caution(
            f"{sway} {_over_priors(posterior)}",
            "The answer rests largely on what was assumed beforehand, as there is little data to overrule that.",
        )
    if dispersion_p is not None and dispersion_p < SURPRISING:
        if isinstance(record.prior, NegativeBinomial | LearnedDP):
            cause = "This prior allows for superspreading, so look for outbreaks or periods that differ in m."
        else:
            cause = "Leave prior out (--prior), for one that allows for superspreading."
        yield Caution(
            "The data are too dispersed for this prior (predictive p < 0.01), so q may be off and the intervals "
            f"too narrow. {cause}",
            "The counts are more uneven than this model expects, perhaps because a few have very many offspring or "
            "because conditions changed. The true uncertainty is probably larger than is shown here.",
        )


def _sway_of_prior(posterior: Posterior, prior_weight: float | None) -> str | None:
    """Say how the prior decides m, if it does."""
    if prior_weight is not None and prior_weight > HEAVY_PRIOR:
        return f"The answer is dominated by the prior, which has {prior_weight:.0%} of the weight in m."
    record = posterior.required_record("This")
    data = record.data
    if record.varying.dimension or not (data.sufficient.plain and data.parents):
        return None
    m = posterior.reference.mean
    mle = data.children / data.parents
    if abs(m.mean() - mle) <= m.std():
        return None
    return f"The prior pulls m from {mle:.3g}, which the data alone give, to {m.mean():.3g}: over one posterior sd."


def notes(posterior: Posterior) -> list[str]:
    """The data's own notes, and what the fit left out."""
    if (record := posterior.built) is None:
        return []
    if record.altered:
        return [f"After the model was built, {record.altered}. So this summary rests on the draws alone."]
    sufficient = record.data.sufficient
    found = [note for note in record.data.source.notes if note not in record.data.cautions]
    if (
        record.varying.dimension == "time"
        and isinstance(data := record.data, GenerationTotals)
        and len(data.outbreaks) > 1
    ):
        found.append(
            "The outbreaks share one path of m, by the number of the generation and not by its date."
        )
    if record.data.source.census:
        found = [POPULATION_LIMITS, _SURVIVORS, *found]
    found += [*share_notes(posterior), *structure_notes(posterior)]
    if posterior.daily and any(part.delay == NO_DELAY for part in posterior.daily.parts):
        found.append(_LAG + " To date m by infection, give delay= (--delay)." * posterior.only_reports)
    if posterior.only_reports:
        found.append(_NO_SUPERSPREADING)
    if (
        "pi" in posterior.draws
        and (len(sufficient.parents) or sufficient.series)
        and "Z" not in posterior.draws
        and record.varying.dimension not in ("group", "type")
    ):
        found.append(record.prior.counts_note)
    if not log_likelihood_fits(sufficient, math.prod(posterior.shape)):
        found.append(
            "The log_likelihood group would be huge, so it is left out. gw.compare does not need it."
        )
    return found
