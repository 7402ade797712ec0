"""The reasons why a fit may mislead. Each function decides on one kind of caution, and words it."""

from collections.abc import Iterator, Mapping

from gwbayes.data.base import Data, counted
from gwbayes.data.checks import Floats
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.tables.phrases import listed, option
from gwbayes.inference.checks.change import find_change, find_imports, odds_in_words
from gwbayes.inference.checks.convergence import diagnose
from gwbayes.inference.checks.data_shapes import daily_series_in
from gwbayes.inference.checks.disagreement import disagreement_cautions
from gwbayes.inference.checks.identification import FACTOR, is_unidentified
from gwbayes.inference.checks.latest import Latest, doubtful_latest
from gwbayes.inference.checks.offsets import offset_generations
from gwbayes.inference.checks.prior_range import prior_range
from gwbayes.inference.checks.prior_weight import (
    HEAVY_PRIOR,
    undecided_effects,
    undecided_groups,
    undecided_types,
)
from gwbayes.inference.checks.remarks import Caution, CautionKind
from gwbayes.inference.checks.steady_ratios import unsteady_ratios
from gwbayes.inference.checks.structure import extrapolation
from gwbayes.inference.checks.tails import heavier_tail
from gwbayes.inference.checks.unknown_infectors import unknown_infectors
from gwbayes.inference.narrowing import of_group
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.summary.vocabulary import vocabulary_of
from gwbayes.models.priors import LearnedDP, NegativeBinomial
from gwbayes.models.record import Record

SURPRISING = 0.01  # The predictive p-value below which the data are too dispersed.
_MORE_DATA = "Only more data can settle it."


def urgent_cautions(posterior: Posterior) -> Iterator[Caution]:
    """Yield the cautions of which `fit` itself warns."""
    yield from _not_converged(posterior)
    record = posterior.record
    if record is None:
        return
    yield from _latest_reports(posterior, record.data)
    yield from unknown_infectors(posterior, record.data)
    yield from _doubtful_data(record.data)
    yield from disagreement_cautions(posterior)
    yield from unsteady_ratios(record)
    yield from offset_generations(record)
    yield from _cut_too_low(posterior)
    if not record.varying.over_time:
        yield from _m_changed(record.data)
        yield from _unmarked_imports(record.data)
    yield from _thin_tail(posterior, record)
    yield from _unidentified(posterior, record)


def further_cautions(
    posterior: Posterior, prior_weight: float | None, dispersion_p: float | None
) -> Iterator[Caution]:
    """Yield the cautions that the summary adds to those of `fit`."""
    record = posterior.required_record("This")
    yield from _extrapolation(posterior)
    yield from _undecided_effects(posterior)
    yield from _undecided_types(posterior, record)
    yield from _later_cases(record.data)
    yield from _heavy_prior(posterior, record, prior_weight)
    yield from _overdispersed(record, dispersion_p)


def group_cautions(record: Record, m_by_group: Mapping[str, Floats]) -> Iterator[Caution]:
    """Yield the caution that the prior decides m in some groups, if it does."""
    groups = undecided_groups(record, m_by_group)
    if not groups:
        return
    names = ", ".join(groups)
    is_pooled = bool(record.varying.parameters)
    if is_pooled:
        remedy = _MORE_DATA
    else:
        remedy = "With Groups(pooled=True) (--varying pooled), they borrow from the other groups."
    yield Caution(
        CautionKind.HEAVY_PRIOR,
        f"The answer is dominated by the prior for {names}. {remedy}",
        plain=f"There is little data on {names}, so much there was assumed.",
    )


def _not_converged(posterior: Posterior) -> Iterator[Caution]:
    problem = diagnose(posterior).problem
    if problem:
        plain = "The calculation did not settle, so running it again may give other answers."
        yield Caution(CautionKind.NOT_CONVERGED, problem, plain)


def _latest_reports(posterior: Posterior, data: Data) -> Iterator[Caution]:
    for group, series in daily_series_in(data):
        if series.completeness.learned:
            continue
        own = of_group(posterior, group) if posterior.group_names else posterior
        latest = doubtful_latest(series, own.laws.mean.mean())
        if latest is not None:
            yield _worded_latest(latest, series, group)


def _worded_latest(latest: Latest, series: Incidence, group: str) -> Caution:
    first = series.day_label(latest.first)
    last = series.day_label(series.days - 1)
    dates = first if first == last else f"{first} to {last}"
    reports = f"reports of {group}" if group else "reports"
    fault = f"The latest {reports} ({dates}) do not fit the earlier ones."
    growth = "the ratio of new to earlier cases" if series.unknown_imports else "m"
    sizes = f"Without them {growth} is about {latest.m_before:.2f}, and by themselves they give {latest.m_during:.2f}."
    if series.start:
        end = option("end", series.day_label(latest.first - 1))
    else:
        end = option("end")
    return Caution(
        CautionKind.LATEST_REPORTS,
        f"{fault} {sizes} If they are still coming in, use gw.Incidence.from_reports (--reported) or give "
        f"{option('completeness')}, and see gw.nowcast. If they hold a backlog, leave them out, or read the data "
        f"with {end}. If transmission did change, the fit may lag: give its day to "
        "varying=gw.varying.Steps (--steps).",
        plain=f"{fault} They may be incomplete or hold a backlog, or transmission may have just changed.",
        headline="The latest reports do not fit the earlier ones, so it is not clear whether cases are growing",
    )


def _doubtful_data(data: Data) -> Iterator[Caution]:
    for note in data.cautions:
        yield Caution(CautionKind.DOUBTFUL_DATA, note.sentence)


def _cut_too_low(posterior: Posterior) -> Iterator[Caution]:
    if posterior.cut_warning:
        plain = "A setting of the analysis affects the answer, so other settings should be tried too."
        yield Caution(CautionKind.CUT_TOO_LOW, posterior.cut_warning, plain)


def _m_changed(data: Data) -> Iterator[Caution]:
    groups = data.groups
    if groups:
        yield from _m_changed_in_groups(groups)
        return
    change = find_change(data)
    if change is None:
        return
    odds = odds_in_words(change.log_bayes_factor)
    steps = ",".join(map(str, change.at))
    what = vocabulary_of(data.source.census).what_changes
    yield Caution(
        CautionKind.M_CHANGED,
        f"m seems to have changed at about {change.when}, {change.how} (Bayes factor {odds}). Then m and the "
        "dispersion of this fit, and its q and forecasts, are not to be trusted. Fit again with "
        "varying=gw.varying.Walk() (--varying walk), or if you know of a cause then, with "
        f"varying=gw.varying.Steps(at={change.at}) (--steps {steps}).",
        plain=f"{what} seems to have changed at about {change.when}. The average over the whole period, its "
        "unevenness and the outlook are then not to be trusted. The analysis should be run with varying m.",
    )


def _m_changed_in_groups(groups: Mapping[str, Data]) -> Iterator[Caution]:
    changed = [name for name, data in groups.items() if find_change(data)]
    if not changed:
        return
    names = ", ".join(changed)
    yield Caution(
        CautionKind.M_CHANGED,
        f"m seems to have changed over time in {names}. Then one m for a group, and the dispersion, are not to be "
        "trusted. Fit each with varying=gw.varying.Walk() (--varying walk).",
        plain=f"Transmission seems to have changed over time in {names}, so one average misleads.",
    )


def _unmarked_imports(data: Data) -> Iterator[Caution]:
    log_bayes_factor = find_imports(data)
    if log_bayes_factor is None:
        return
    yield Caution(
        CautionKind.UNMARKED_IMPORTS,
        f"The totals run as if fed from outside (Bayes factor {odds_in_words(log_bayes_factor)}). This "
        'fit takes those cases for offspring, so its m is too high. Give imports="unknown" (--imports unknown), or '
        "mark the imports.",
        plain="Some cases seem to come from outside, and were taken for local spread. That spread is then weaker "
        "than is shown here.",
    )


def _thin_tail(posterior: Posterior, record: Record) -> Iterator[Caution]:
    rival = _rival_p_supercritical(posterior, record)
    if rival is None:
        return
    yield Caution(
        CautionKind.THIN_TAIL,
        "The prior's thin tail decides the answer. A negative binomial law fits these data as well, and gives "
        f"P(m > 1) = {rival:.2g}, since it leaves room for rare large clusters. {_over_priors(posterior, record)}",
        plain="The finding depends on assuming that no case infects very many others. An assumption that allows "
        f"this fits the data as well, and gives a {rival:.0%} chance that cases tend to grow.",
        headline="These data do not settle whether cases can keep growing: it depends on rare large clusters",
    )


def _rival_p_supercritical(posterior: Posterior, record: Record) -> float | None:
    """Return P(m > 1) under the negative binomial, if the fit's confidence in a fall rests on its own thin tail."""
    if record.varying.axes or isinstance(record.prior, NegativeBinomial):
        return None
    return heavier_tail(record.data.sufficient, posterior.reference)


def _over_priors(posterior: Posterior, record: Record) -> str:
    """Say what other priors would give, so that nobody has to try them."""
    if record.varying.axes:
        return _MORE_DATA
    found = prior_range(record.data.sufficient, posterior.m)
    if found is None:
        return _MORE_DATA
    m = " to ".join(f"{end:.2g}" for end in found.m)
    chance = " to ".join(f"{end:.2f}" for end in found.p_supercritical)
    return (
        f"Over reasonable priors the median of m runs from {m}, and P(m > 1) from {chance}. Only more data can "
        "narrow that."
    )


def _unidentified(posterior: Posterior, record: Record) -> Iterator[Caution]:
    if not record.prior.free_dispersion:
        return
    if is_unidentified(record.data.sufficient.face_value, posterior.all_laws.highest.mean):
        yield Caution(
            CautionKind.UNIDENTIFIED,
            "The answer is largely the prior's. Chains that were seen only from some size hardly identify m when "
            f"the dispersion is free: an m {FACTOR} times lower, with more uneven spread, fits them about as well. "
            "Add the single cases or traced cases, or fix the dispersion, as Geometric() does.",
            plain="Small chains were not recorded, and without them the data cannot tell how many people a case "
            "infects. The answer rests largely on what was assumed beforehand.",
        )


def _extrapolation(posterior: Posterior) -> Iterator[Caution]:
    text = extrapolation(posterior)
    if text:
        yield Caution(CautionKind.EXTRAPOLATION, text)


def _undecided_effects(posterior: Posterior) -> Iterator[Caution]:
    terms = undecided_effects(posterior)
    if terms:
        yield Caution(
            CautionKind.UNDECIDED_EFFECTS,
            f"The prior decides much of the effect of {listed(terms)}. Try another sd, or fewer terms.",
            plain=f"There is little data on the effect of {listed(terms)}, so much of it was assumed.",
        )


def _undecided_types(posterior: Posterior, record: Record) -> Iterator[Caution]:
    types = undecided_types(posterior)
    if not types:
        return
    if not record.data.hides_transmissions:
        remedy = "Trace more cases of these types, or merge rare types."
    else:
        remedy = (
            "Totals tell who infects whom only where the mix of types changes between generations. m is better "
            "known than the matrix. Traced cases (gw.TypedCases) would tell the rest."
        )
    rows = "rows" if len(types) > 1 else "row"
    yield Caution(
        CautionKind.UNDECIDED_TYPES,
        f"The prior decides much of the matrix, in the {rows} of {listed(types)}, and so of which types keep it "
        f"going. {remedy}",
        plain=f"These data say little of whom the cases of {listed(types)} infect, so much of that was assumed.",
    )


def _later_cases(data: Data) -> Iterator[Caution]:
    if data.resumed:
        later = counted(data.source.later_cases, "later case")
        yield Caution(
            CautionKind.LATER_CASES,
            f"The data end with an empty generation, but the outbreak did not: it has {later}, left out here. "
            "m may be too low.",
            plain="The latest cases were left out, so these data look as if they ended when they did not.",
        )


def _heavy_prior(posterior: Posterior, record: Record, prior_weight: float | None) -> Iterator[Caution]:
    sway = _sway_of_prior(posterior, record, prior_weight)
    if sway is None:
        return
    if _rival_p_supercritical(posterior, record) is not None:
        return  # The caution on a thin tail has given the range over the priors already.
    yield Caution(
        CautionKind.HEAVY_PRIOR,
        f"{sway} {_over_priors(posterior, record)}",
        plain="The answer rests largely on what was assumed beforehand, as there is little data to overrule that.",
    )


def _sway_of_prior(posterior: Posterior, record: Record, prior_weight: float | None) -> str | None:
    """Say how the prior decides m, if it does."""
    if prior_weight is not None and prior_weight > HEAVY_PRIOR:
        return f"The answer is dominated by the prior, which has {prior_weight:.0%} of the weight in m."
    data = record.data
    has_mle = data.sufficient.plain and data.parents > 0
    if record.varying.axes or not has_mle:
        return None
    m = posterior.reference.mean
    mle = data.children / data.parents
    if abs(m.mean() - mle) <= m.std():
        return None
    return f"The prior pulls m from {mle:.3g}, which the data alone give, to {m.mean():.3g}: over one posterior sd."


def _overdispersed(record: Record, dispersion_p: float | None) -> Iterator[Caution]:
    if dispersion_p is None or dispersion_p >= SURPRISING:
        return
    if isinstance(record.prior, NegativeBinomial | LearnedDP):
        remedy = "This prior allows for superspreading, so look for outbreaks or periods that differ in m."
    else:
        remedy = "Leave prior out (--prior), for one that allows for superspreading."
    yield Caution(
        CautionKind.OVERDISPERSED,
        f"The data are too dispersed for this prior (predictive p < {SURPRISING}), so q may be off and the "
        f"intervals too narrow. {remedy}",
        plain="The counts are more uneven than this model expects, perhaps because a few have very many offspring "
        "or because conditions changed. The true uncertainty is probably larger than is shown here.",
    )
