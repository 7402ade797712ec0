"""The combinations of data, prior and predictor that have no model, each with the nearest that has one."""

from collections.abc import Iterator

from gwbayes.data.base import Data
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.interval import NO_DELAY
from gwbayes.data.daily.thin_reports import too_few, too_old
from gwbayes.data.errors import InputError
from gwbayes.data.mixed import sole_totals
from gwbayes.inference.surrogate.families.family import FAMILIES
from gwbayes.models.axes import GROUP, TIME, TYPE
from gwbayes.models.observation.daily.daily_model import DailyModel
from gwbayes.models.observation.observation_model import observation_models
from gwbayes.models.priors import DPMixture, Heyde, LearnedDP
from gwbayes.models.priors.parametric import ParametricPrior
from gwbayes.models.priors.prior import Prior
from gwbayes.models.priors.tabulated import ConjugatePrior
from gwbayes.models.processes.of_data import process_of
from gwbayes.models.split import has_time
from gwbayes.models.varying import Crowding, Independent
from gwbayes.models.varying.base import Varying
from gwbayes.models.varying.case_regression import CaseRegression


def family_of(prior: Prior) -> type | None:
    """Return the class by which the routes know a prior; None for a subclass with a law of its own."""
    for base in type(prior).__mro__:
        if base is Heyde or base in FAMILIES:
            return base
        if "law" in vars(base):
            break
    return None


def check_change(prior: Prior, varying: Varying) -> None:
    """Refuse a change that the prior cannot take, whatever the data are."""
    if varying.axes and not prior.can_change:
        raise InputError(
            f"{prior!r} is a prior for one constant law, so it cannot take {varying!r}. "
            "Use gw.priors.Poisson() (--prior poisson), or another proper prior."
        )


def refusals(data: Data, prior: Prior, varying: Varying, method: str = "auto") -> Iterator[str]:
    """Yield each reason why the parts do not go together."""
    observations = observation_models(data.sufficient) if data.sufficient.other else []
    daily = [observation for observation in observations if isinstance(observation, DailyModel)]
    if daily:
        yield from _of_days(daily, data, prior, varying)
    check_change(prior, varying)
    if TYPE in varying.axes or varying.part(CaseRegression) is not None:
        yield from _of_cases_that_differ(data, prior)
    if data.sufficient.with_imports:
        yield from _of_unknown_imports(data, prior, method)
    if family_of(prior) is Heyde and not data.sufficient.plain:
        what = "missed cases" if data.sufficient.missed else "unfinished or selected chains"
        yield (
            f"With {what}, Heyde's posterior may be improper. Use a proper prior, such as Poisson() or "
            "DirichletProcess()."
        )
    if varying.part(Independent) or varying.part(Crowding):
        yield from _of_habitats(data, prior, varying, has_days=bool(daily))
    if TIME in varying.axes and GROUP not in varying.axes:
        yield from _of_paths(data, varying, has_days=bool(daily))
    if not process_of(data).plain:
        yield from _of_own_process(data, daily)
    if method == "accept-reject":
        yield from _of_accept_reject(data, prior, varying)


def _of_days(daily: list[DailyModel], data: Data, prior: Prior, varying: Varying) -> Iterator[str]:
    if any(part.streams and part is not data for observation in daily for part in observation.parts):
        yield (
            "A series with streams is fitted on its own, and not with groups or other data. For a fit of each, use "
            "gw.fit_many (--by)."
        )
    if len(daily) > 1:
        yield (
            "Surveillance reports, exact daily counts and dated traced cases cannot share one fit. "
            "Fit each sort on its own."
        )
    if daily[0].misses and data.sufficient.series:
        yield "Generation totals and cases by day cannot both miss cases in one fit. Fit each on its own."
    if not isinstance(prior, ParametricPrior):
        nearest = (
            "Poisson() (--prior poisson)" if family_of(prior) is Heyde else "NegativeBinomial(), the default"
        )
        yield (
            f"Cases by day take the Poisson, geometric or negative binomial law, and not {prior!r}. Use "
            f"gw.priors.{nearest}. To keep this prior, group the days with gw.read(..., generation_time=...)."
        )
    for observation in daily:
        yield from _of_lags(observation.parts)
        yield from _of_daily_imports(observation, data)
        for series in observation.parts:
            reasons = _of_exact_days(series) if series.exact else _of_thin_reports(series, varying)
            yield from (_in_group(series, data) + reason for reason in reasons)


def _in_group(series: Incidence, data: Data) -> str:
    """Return the words that name the group of a series, if it has one."""
    return "".join(f"In group {name!r}: " for name, part in data.groups.items() if part is series)


def _of_daily_imports(observation: DailyModel, data: Data) -> Iterator[str]:
    if observation.imports.any_unknown and observation.imports.any_marked:
        yield "Series whose imports are marked cannot share a fit with series whose imports are not. Use gw.fit_many."
    for series in observation.parts:
        if not series.unknown_imports:
            continue
        if series is not data:
            yield "A series by day with unknown imports cannot share its fit with other data. Use gw.fit_many."
        if series.streams:
            yield "Streams take no unknown imports. Mark the imports of the first series, or fit that alone."
        if series.exact and series.misses:
            yield (
                "Exact counts cannot both miss cases and have unknown imports. Leave exact out (--exact), to take "
                "the counts as surveillance reports."
            )
        if not series.share.known:
            yield "With unknown imports, the share of cases seen must be known. Give one number as detection."
        if not process_of(series).plain:
            yield "A process of your own takes no unknown imports. Add them to its mean."


def _of_lags(series: list[Incidence]) -> Iterator[str]:
    intervals = {one.generation_interval for one in series}
    delays = {one.delay for one in series}
    for laws in intervals, delays:
        if len(laws) > 1 and any(law.uncertain for law in laws):
            yield (
                f"The series of one fit can share an uncertain {laws.pop().noun}, but not have different ones. "
                "Give all the same, or use gw.fit_many."
            )


def _of_exact_days(series: Incidence) -> Iterator[str]:
    if series.delay != NO_DELAY or not series.completeness.whole:
        yield (
            "Exact counts take no delay and no completeness. Leave exact out (--exact), to take the counts as "
            "surveillance reports."
        )
    if series.generation_interval.uncertain:
        yield (
            "Exact counts and dated traced cases need a known generation interval. Give one number for its mean "
            "and one for its sd, and compare fits at the ends of their ranges. Surveillance reports take ranges."
        )


def _of_thin_reports(series: Incidence, varying: Varying) -> Iterator[str]:
    borrows = GROUP in varying.axes  # The other groups tell its present m.
    if varying.goes_on and not borrows and (reason := too_old(series)):
        yield reason
    if reason := too_few(series):
        yield reason


def _of_unknown_imports(data: Data, prior: Prior, method: str) -> Iterator[str]:
    if data.groups or sole_totals(data) is None:
        yield (
            "Totals with unknown imports can share a fit with traced cases and chains, but not with another series "
            "or in groups. Give outbreaks with one rate of imports as one GenerationTotals, or use gw.fit_many."
        )
    if family_of(prior) is Heyde:
        yield (
            "With unknown imports no case need have had offspring, so Heyde's posterior is improper. Use a proper "
            "prior, such as Poisson()."
        )
    if method == "accept-reject":
        yield "The accept-reject sampler needs the children of each generation, which imports hide. Leave method out."


def _of_cases_that_differ(data: Data, prior: Prior) -> Iterator[str]:
    if family_of(prior) not in (ParametricPrior, ConjugatePrior, LearnedDP):
        yield (
            f"Types, and covariates of each case, take a parametric law, a Dirichlet or a DP, and not {prior!r}. The "
            "nearest are gw.priors.NegativeBinomial() (--prior negative-binomial) and LearnedDP()."
        )
    if data.misses:
        yield (
            "A regression on traced cases cannot allow for missed cases. Leave detection out: if all kinds of case "
            "miss the same share, the ratios of a parametric law stay as they are, and m is that share of the truth."
        )


def _of_paths(data: Data, varying: Varying, has_days: bool) -> Iterator[str]:
    if data.groups:
        yield (
            f"Say how the groups share {varying!r}. For steady ratios, as between variants, add gw.varying.Groups() "
            "to it. For regions that borrow from each other, give Waves or Walk pooled=True. For a path in each group "
            "on its own, use gw.fit_many(groups, varying=...)."
        )
    if has_days and data.leaves[0] is not data:
        yield (
            "Daily counts can share a constant m with other data, but not a path. Use gw.varying.Constant(), or "
            "fit each series on its own."
        )
    for part in data.leaves:
        if not has_time(part):
            yield (
                f"The {part.describe()} have no time, so m cannot change over it. Give generation totals or "
                "offspring by generation; or split the data, and fit {'before': ..., 'after': ...} with "
                "gw.varying.Groups()."
            )


def _of_habitats(data: Data, prior: Prior, varying: Varying, has_days: bool) -> Iterator[str]:
    if has_days:
        yield (
            "Good and bad years are for counts by generation or by census. Cases by day have noise of their own: use "
            "gw.varying.Waves(), the default."
        )
    if data.groups:
        yield f"{varying!r} is for one series at a time. For each of several, use gw.fit_many."
    if varying.part(Crowding) and data.misses and family_of(prior) is DPMixture:
        yield (
            "Where sizes are hidden, Crowding takes no DP mixture. Use gw.priors.NegativeBinomial() "
            "(--prior negative-binomial) or LearnedDP()."
        )


def _of_own_process(data: Data, daily: list[DailyModel]) -> Iterator[str]:
    if not data.sufficient.other:
        yield (
            f"{type(data).__name__} has a process of its own, so it does not reduce to pairs of parents and children. "
            "Let its sufficient be SufficientStatistics(other=(self,))."
        )
    takes_it = not daily[0].parts[0].exact if daily else not data.misses
    if not takes_it:
        yield "A process of your own takes surveillance reports by day, or generation totals that miss no case."


def _of_accept_reject(data: Data, prior: Prior, varying: Varying) -> Iterator[str]:
    if data.sufficient.missed:
        yield "The accept-reject sampler needs the true sizes, so it cannot miss cases. Leave method out."
    if family_of(prior) is not ConjugatePrior or data.sufficient.other or varying.axes:
        yield (
            f"The accept-reject sampler needs a Dirichlet or DP prior and a constant m, not {prior!r} with "
            f"{varying!r}. Leave method out."
        )
