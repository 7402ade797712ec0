"""`summarize`: the answers of a fit, and how far to trust them."""

from collections.abc import Hashable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gwbayes.data.checks import Floats, probability
from gwbayes.data.importation import Importation
from gwbayes.inference.checks.cautions import further_cautions, urgent_cautions
from gwbayes.inference.checks.change import find_change
from gwbayes.inference.checks.dispersion import dispersion_p_value
from gwbayes.inference.checks.prior_weight import prior_p_supercritical, prior_weight
from gwbayes.inference.checks.structure import given_text
from gwbayes.inference.forecast.assumptions import change_ahead
from gwbayes.inference.forecast.start import present_cases
from gwbayes.inference.forecast.week_ahead import daily_answers
from gwbayes.inference.narrowing import of_group, with_given
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.subject import Subject
from gwbayes.inference.summary.common import common_findings
from gwbayes.inference.summary.effects import effects_of
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.inference.summary.findings import Findings, as_plain
from gwbayes.inference.summary.group_summary import summarize_groups
from gwbayes.inference.summary.imports import imports_of
from gwbayes.inference.summary.main_answers import HORIZON, Answers, main_answers
from gwbayes.inference.summary.streams import streams_of
from gwbayes.inference.summary.summary_text import blocks
from gwbayes.inference.summary.text_blocks import as_html, as_text
from gwbayes.inference.summary.types import types_of
from gwbayes.models.axes import GROUP
from gwbayes.models.compat import Fit
from gwbayes.models.laws.support import support_size
from gwbayes.models.record import Record
from gwbayes.models.varying import Crowding, Independent

_DAYS_AHEAD = 28


@dataclass(frozen=True, repr=False, kw_only=True)
class Summary(Findings):
    """What a fit says. It prints as text, shows as a table in Jupyter, and has `to_dict`.

    Attributes
    ----------
    m, q, offspring_var, support_size
        Each an `Estimate`, with `mean`, `sd`, `median`, `lower` and `upper`. q is for one ancestor. A
        parametric model has no support size.
    parameters
        The prior's own, such as `dispersion`.
    p_supercritical, prior_p_supercritical
        P(m > 1), after and before the data. An improper prior has none.
    present, p_present_extinct
        The size Z of the last generation, and E[q^Z]: the chance that its line dies out. If cases were missed,
        `present` counts the seen ones, and the chance allows for the others too.
    missed_cases, true_present, p_over
        Whether cases were missed. If totals missed them, the `Estimate` of the true size of the last generation, and
        the chance that it is empty.
    answers
        The main answers for an outbreak team: `next_generation`, `extinct_within`, `chain_outlasts`,
        `cases_behind` and `infect_no_one`, each an `Estimate`, and `control_effort`.
    prior_weight
        The prior's share in the estimate of m.
    dispersion_p_value
        The predictive chance of data as uneven as these.
    converged, diagnostics
        The verdict, and the worst R-hat and ESS over m, q, the variance and each pi_j above 0.01.
    warnings, notes
        Why the answer may be wrong; and what else a reader should know. Each is a string that also has a `kind`,
        such as "not_converged" or "heavy_prior". Test that, and not the words, which may change.
    varying, group
        How the law changes, and the group that was chosen; None if it does not, or none was.
    m_t
        If m changes over time, its `Estimate` in each parent generation or day. The rest is of the present law.
    changed_at
        The generations or days at which m seems to have changed, in a fit that took it as constant.
    daily
        For one series by day: `growth_rate`, `doubling_time` or `halving_time`, `forecast`, `next_week`, and for
        exact counts `p_over`. Otherwise None.
    streams
        By the name of each stream: its `ratio` to the first series now, its `first_ratio` and its `next_week`. None if
        there are no streams.
    only_reports
        Whether the data are surveillance reports alone. Those cannot tell the dispersion, so it is left out, with
        the answers on superspreading; q and `offspring_var` are then not shown, and not to be relied on.
    census
        If the counts are of a population: the step between them, such as "year". Otherwise None.
    effects
        Of a `Regression`, by term: `ratio`, for a tilted law also `mean_ratio`, and `p_above_one`. Otherwise None.
    types
        Of typed data, by type: `children` by their type, `m`, `q`, `p_alone`, `share_to_stop` and `p_enough`. Then the
        summary's own m is the largest eigenvalue of the matrix. Otherwise None.
    given
        The kind of case that was stated, in words; or None.
    chosen
        What was left open and settled by the data: for each, its `part`, what was `chosen`, `why`, and how to
        `overrule` it.
    change_ahead
        If later rows of a covariate change it within four weeks or five generations: `what`, `when`, and the `m` and
        `p_supercritical` that follow. Otherwise None.
    imports
        If cases go on coming from outside: whether they were `marked`, their `rate`, their `share` of the cases,
        whether the `data_can_tell` that, and `p_rising`, the chance that all cases together are growing. Then no
        answer says that the outbreak ends, and m and q are of local spread. Otherwise None.
    closed
        Whether the data are a series into which no case is taken to come from outside.

    Those that need the data or the prior are None for a model that `build_model` did not make.
    """

    def to_frame(self) -> pd.DataFrame:
        """Return the estimates, one to a row. If a kind of case was `given`, the name of the index says so."""
        rows = dict(self.estimates)
        for term, effect in (self.effects or {}).items():
            rows[f"ratio[{term}]"] = effect.ratio
            if effect.mean_ratio:
                rows[f"mean_ratio[{term}]"] = effect.mean_ratio
        for parent, of_type in (self.types or {}).items():
            for child, estimate in of_type.children.items():
                rows[f"m_matrix[{parent}, {child}]"] = estimate
            rows[f"q_type[{parent}]"] = of_type.q
            rows[f"share_to_stop[{parent}]"] = of_type.share_to_stop
        frame = pd.DataFrame({name: asdict(estimate) for name, estimate in rows.items()}).T
        if self.given:
            frame.index.name = f"conditional on {self.given}"
        return frame

    def to_dict(self) -> dict[str, Any]:
        """Return everything in plain JSON types. The prior's own parameters stand beside `m` and `q`."""
        return as_plain(self)

    def __repr__(self) -> str:
        return as_text(blocks(self))

    def _repr_html_(self) -> str:
        return as_html(blocks(self))


def summarize(
    fit: Fit,
    interval: float = 0.9,
    *,
    group: Hashable = None,
    var_name: str | None = None,
    given: Mapping[str, object] | None = None,
) -> Any:
    """Summarise a fit.

    Parameters
    ----------
    fit
        From `fit`, `load` or `pm.sample`.
    interval
        The probability of the equal-tailed intervals.
    group
        Which group of a fit with `Groups`, or which law of a batch. Without it, `Groups` are set side by side.
    var_name
        The variable that holds the offspring law in a model of your own, if that is not `pi`.
    given
        The kind of case to ask about: values of a `Regression`'s covariates, such as ``{"vaccinated": 1}``, or with
        typed data ``{"type": "ward"}``. Covariates that are left out stay as they were seen.

    Returns
    -------
    Summary or GroupSummary
    """
    posterior = with_given(of_group(Posterior.of(fit, var_name), group), given)
    interval = probability("interval", interval, ends=False)
    if posterior.group_names:
        return summarize_groups(posterior, interval)
    return summarize_law(posterior, interval)


def summarize_law(posterior: Posterior, interval: float) -> Summary:
    """Summarise a posterior that has one present law."""
    record = posterior.record
    support = _support_sizes(posterior)
    cautions = list(urgent_cautions(posterior))
    weight = None
    dispersion_p = None
    if record is not None:
        weight = prior_weight(posterior, record)
        dispersion_p = dispersion_p_value(posterior, record)
        cautions += further_cautions(posterior, weight, dispersion_p)

    summary = Summary(
        **vars(common_findings(posterior, interval, cautions, dispersion_p)),
        m=Estimate.of(posterior.m, interval),
        q=Estimate.of(posterior.q, interval),
        offspring_var=Estimate.of(posterior.laws.variance, interval),
        support_size=None if support is None else Estimate.of(support, interval),
        support_size_mode=None if support is None else _mode(support),
        p_supercritical=posterior.p_supercritical,
        p_present_extinct=_p_present_extinct(posterior),
        prior_weight=weight,
        answers=_answers(posterior, interval),
        m_t=_path(posterior, interval),
        m_goes_on=posterior.varying.goes_on is not None,
        years_differ=posterior.varying.part(Independent) is not None,
        crowded=posterior.varying.part(Crowding) is not None,
        group=_chosen_group(posterior),
        effects=effects_of(posterior, interval),
        types=types_of(posterior, interval),
        given=given_text(posterior),
    )
    if record is None:
        return summary
    summary = _with_findings_on_data(summary, posterior, record)
    return _with_true_present(summary, posterior)


def _with_findings_on_data(summary: Summary, posterior: Posterior, record: Record) -> Summary:
    """Add the findings that need the data or the prior."""
    data = record.data
    change = None if record.varying.over_time else find_change(data)
    steps_ahead = _DAYS_AHEAD if posterior.incidence else HORIZON
    daily = daily_answers(posterior, summary.interval)
    p_rising = daily.p_rising if daily else summary.answers.p_rising
    return replace(
        summary,
        parents=data.parents,
        children=data.children,
        present=data.present,
        prior_p_supercritical=prior_p_supercritical(record),
        changed_at=change.at if change else None,
        daily=daily,
        streams=streams_of(posterior, summary.interval),
        only_reports=posterior.only_reports,
        census=data.source.census,
        m_is_r=not (data.source.census or data.source.per_row_notes),
        change_ahead=change_ahead(posterior, steps_ahead, summary.interval),
        imports=imports_of(posterior, summary.interval, p_rising),
        closed=data.importation is Importation.NONE,
    )


def _with_true_present(summary: Summary, posterior: Posterior) -> Summary:
    """Add the true size of the last generation, if it is hidden."""
    if not posterior.hidden or posterior.hidden.knows_present:
        return summary
    present = posterior.model.present_cases
    if present is None:
        return summary
    return replace(
        summary,
        true_present=Estimate.of(present.astype(float), summary.interval),
        p_over=None if summary.imports else float(np.mean(present == 0)),
    )


def _support_sizes(posterior: Posterior) -> Floats | None:
    """Return the support size of each draw; None for a parametric law."""
    if "support_size" in posterior.draws and not posterior.multitype:
        return posterior.draws["support_size"]
    pi = posterior.pi
    return None if pi is None else support_size(pi).astype(float)


def _mode(sizes: Floats) -> int:
    return int(np.bincount(sizes.astype(int)).argmax())


def _p_present_extinct(posterior: Posterior) -> float | None:
    """Return the chance that the line of the present cases dies out; None if there are none, or imports go on."""
    cases = present_cases(posterior)
    if cases is None or posterior.import_rate is not None:
        return None
    return float(posterior.p_all_end(cases).mean())


def _answers(posterior: Posterior, interval: float) -> Answers:
    answers = main_answers(Subject(posterior.laws, posterior, interval), present_cases(posterior))
    if posterior.only_reports:
        return replace(answers, chain_outlasts=None, cases_behind=None, infect_no_one=None)
    return answers


def _path(posterior: Posterior, interval: float) -> list[Estimate] | None:
    if not posterior.varying.over_time:
        return None
    return [Estimate.of(m, interval) for m in posterior.all_laws.path.T]


def _chosen_group(posterior: Posterior) -> str | None:
    if GROUP not in posterior.varying.axes:
        return None
    return str(posterior.dataset["group"].item())
