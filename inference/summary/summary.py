"""`summarize`: the answers of a fit, and how far to trust them."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gwbayes.data.checks import probability
from gwbayes.inference.checks.cautions import further_cautions, notes, urgent_cautions
from gwbayes.inference.checks.change import find_change
from gwbayes.inference.checks.convergence import diagnose
from gwbayes.inference.checks.dispersion import dispersion_p_value
from gwbayes.inference.checks.prior_weight import prior_p_supercritical, prior_weight
from gwbayes.inference.checks.structure import given_text
from gwbayes.inference.forecast.assumptions import change_ahead
from gwbayes.inference.forecast.outlook import daily_answers
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.subject import Subject
from gwbayes.inference.summary import summary_text
from gwbayes.inference.summary.effects import effects_of
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.inference.summary.findings import Findings
from gwbayes.inference.summary.group_summary import summarize_groups
from gwbayes.inference.summary.main_answers import HORIZON, POPULATION_HORIZONS, main_answers
from gwbayes.inference.summary.types import all_lines, typed_answers, types_of
from gwbayes.models.compat import Fit
from gwbayes.models.laws.support import support_size
from gwbayes.models.varying.types import Types

_DAYS_AHEAD = 28


@dataclass(frozen=True, repr=False)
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
        Why the answer may be wrong; and what else a reader should know.
    varying, group
        How the law changes, and the group that was chosen; None if it does not, or none was.
    m_t
        If m changes over time, its `Estimate` in each parent generation or day. The rest is of the present law.
    changed_at
        The generations or days at which m seems to have changed, in a fit that took it as constant.
    daily
        For one series by day: `growth_rate`, `doubling_time` or `halving_time`, `forecast`, `next_week`, and for
        exact counts `p_over`. Otherwise None.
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
    m_is_r
        Whether m is the reproduction number R. It is not for a population, or where each row was taken as a generation.
    m_goes_on
        Whether a forecast lets m go on changing.
    change_ahead
        If later rows of a covariate change it within four weeks or five generations: `what`, `when`, and the `m` and
        `p_supercritical` that follow. Otherwise None.
    doubts
        The warnings in the plain words of the report.
    overturned
        If a warning overturns the finding, what a report says in its place. Otherwise None.

    Those that need the data or the prior are None for a model that `build_model` did not make.
    """

    def to_frame(self) -> pd.DataFrame:
        """The estimates, one to a row."""
        rows = dict(self.estimates)
        for term, effect in (self.effects or {}).items():
            rows[f"ratio[{term}]"] = effect.ratio
            rows |= {f"mean_ratio[{term}]": effect.mean_ratio} if effect.mean_ratio else {}
        for name, one in (self.types or {}).items():
            rows |= {f"m_matrix[{name}, {child}]": estimate for child, estimate in one.children.items()}
            rows |= {f"q_type[{name}]": one.q, f"share_to_stop[{name}]": one.share_to_stop}
        return pd.DataFrame({name: asdict(estimate) for name, estimate in rows.items()}).T

    def to_dict(self) -> dict[str, Any]:
        """Everything, in plain JSON types. The prior's own parameters stand beside `m` and `q`."""
        plain = asdict(self)
        parameters = plain.pop("parameters")
        return plain | parameters

    def __repr__(self) -> str:
        return summary_text.as_text(summary_text.blocks(self))

    def _repr_html_(self) -> str:
        return summary_text.as_html(summary_text.blocks(self))


def summarize(
    fit: Fit, interval: float = 0.9, *, group: Any = None, var_name: str | None = None, given: Any = None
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
    posterior = Posterior.of(fit, var_name).of_group(group).given(given)
    interval = probability("interval", interval, ends=False)
    diagnostics, seed = diagnose(posterior), posterior.dataset.attrs.get("random_seed")
    common: dict[str, Any] = {
        "interval": interval,
        "converged": diagnostics.problem is None,
        "diagnostics": diagnostics,
        "chains": posterior.shape[0],
        "draws": posterior.shape[1],
        "missed_cases": posterior.misses,
        "chosen": list(posterior.record.choices) if posterior.record else [],
        "random_seed": None if seed is None else int(seed),
        "parameters": {name: Estimate.of(values, interval) for name, values in posterior.parameters.items()},
    }
    if posterior.only_reports:
        common["parameters"].pop("dispersion", None)
    return (summarize_groups if posterior.group_names else _summarize_law)(posterior, interval, common)


def _summarize_law(posterior: Posterior, interval: float, common: dict[str, Any]) -> Summary:
    laws, record, varying = posterior.laws, posterior.record, posterior.varying
    support = None if posterior.process else posterior.draws.get("support_size")
    if support is None and (pi := posterior.pi) is not None:
        support = support_size(pi).astype(float)
    cautions, known = list(urgent_cautions(posterior)), dict[str, Any]()
    if record is not None:
        data = record.data
        weight = prior_weight(posterior, record)
        dispersion_p = dispersion_p_value(posterior, record)
        cautions += further_cautions(posterior, weight, dispersion_p)
        change = None if varying.over_time else find_change(data)
        known = {
            "source": data.source.name or None,
            "data": data.describe(),
            "prior": repr(record.prior),
            "parents": data.parents,
            "children": data.children,
            "present": data.present,
            "prior_p_supercritical": prior_p_supercritical(record),
            "p_present_extinct": None
            if posterior.present is None
            else float(np.mean(posterior.q**posterior.present)),
            "prior_weight": weight,
            "dispersion_p_value": dispersion_p,
            "changed_at": change and change.at,
            "daily": daily_answers(posterior, interval),
            "only_reports": posterior.only_reports,
            "census": data.source.census,
            "m_is_r": not (data.source.census or data.source.per_row_notes),
            "change_ahead": change_ahead(
                posterior, _DAYS_AHEAD if posterior.incidence else HORIZON, interval
            ),
        }
        if (
            posterior.hidden
            and (present := posterior.present) is not None
            and not posterior.hidden.knows_present
        ):
            known |= {
                "true_present": Estimate.of(present.astype(float), interval),
                "p_over": float(np.mean(present == 0)),
            }
    if varying.over_time:
        known["m_t"] = [Estimate.of(values, interval) for values in posterior.path.T]
    elif varying.dimension == "group":
        known["group"] = str(posterior.dataset["group"].item())
    if isinstance(varying, Types):
        answers = typed_answers(posterior, cases := varying.data.type_present, interval)
        known["p_present_extinct"] = (
            None if cases is None else float(all_lines(posterior.q_type, cases).mean())
        )
    else:
        census = known.get("census")
        outlook = Subject(laws, posterior, interval).outlook(max(POPULATION_HORIZONS) if census else HORIZON)
        answers = main_answers(outlook, posterior.present, interval, census)
    if posterior.only_reports:
        answers = replace(answers, chain_outlasts=None, cases_behind=None, infect_no_one=None)
    return Summary(
        m=Estimate.of(posterior.m, interval),
        q=Estimate.of(posterior.q, interval),
        offspring_var=Estimate.of(laws.variance, interval),
        support_size=None if support is None else Estimate.of(support, interval),
        support_size_mode=None if support is None else int(np.bincount(support.astype(int)).argmax()),
        p_supercritical=posterior.p_supercritical,
        answers=answers,
        warnings=[caution.text for caution in cautions],
        doubts=list(dict.fromkeys(caution.plain for caution in cautions)),
        overturned=next((caution.headline for caution in cautions if caution.headline), None),
        notes=notes(posterior),
        varying=repr(varying) if varying.dimension else None,
        m_goes_on=varying.goes_on is not None,
        effects=effects_of(posterior, interval),
        types=types_of(posterior, interval),
        given=given_text(posterior),
        **common,
        **known,
    )
