"""What a reader must know of a fit with covariates or types: what was stated, and what the data leave to the prior."""

import numpy as np
import pandas as pd

from gwbayes.data.base import counted
from gwbayes.data.tables.cells import as_text
from gwbayes.data.tables.phrases import listed
from gwbayes.data.typed import TypedTotals
from gwbayes.inference.posterior import Posterior
from gwbayes.models.varying.period_regression import PeriodRegression
from gwbayes.models.varying.regression import EFFECT, BoundRegression
from gwbayes.models.varying.types import Types

_LEFT = 1 / 3  # The share of its prior variance past which the prior decides a quantity.
_LEFT_OF_MIXING = 0.2  # Lower, since totals may fix one weighted sum of a column and leave the rest open.
_DRAWS = 2_000


def given_text(posterior: Posterior) -> str | None:
    """The kind of case that was stated, in words."""
    if isinstance(varying := posterior.varying, Types):
        return varying.given and f"type = {varying.given}"
    if isinstance(varying, BoundRegression) and varying.given:
        return ", ".join(f"{name} = {as_text(value)}" for name, value in varying.given.items())
    return None


def extrapolation(posterior: Posterior) -> str | None:
    """A caution if a stated value lies outside those that were seen."""
    if not isinstance(varying := posterior.varying, BoundRegression):
        return None
    future = varying.future if isinstance(varying, PeriodRegression) else {}
    if beyond := varying.design.beyond({**varying.given, **future}):
        return f"What was given lies outside the data in {' and '.join(beyond)}, so the answer is an extrapolation."
    return None


def covariates_ahead(posterior: Posterior, steps: int) -> str | None:
    """What a forecast of so many generations or days takes the covariates to be."""
    if not isinstance(varying := posterior.varying, BoundRegression):
        return None
    if not isinstance(varying, PeriodRegression):
        stated = f", but with {given_text(posterior)}" * bool(varying.given)
        return f"New cases are taken to have the mix of covariates of those that were seen{stated}."
    coming = varying.coming(steps)
    changes = first_changes(posterior, coming)
    parts = []
    for name, values in coming.iloc[1:].items():
        last = as_text(values.iloc[-1])
        if name in varying.future:
            parts.append(f"{name} follows the values given")
        elif name in varying.given:
            parts.append(f"{name} is {last}, as given")
        elif name not in changes:
            parts.append(f"{name} stays at {last}")
        elif (coming[name].to_numpy()[1:] != coming[name].to_numpy()[:-1]).sum() == 1:
            parts.append(f"{name} {changes[name]}, as in the data")
        else:
            known = int(varying.later[name].count())
            rest = f" for {known} steps, after which it stays at {last}" if known < steps else ""
            parts.append(f"{name} {changes[name]}, and follows the data{rest}")
    return f"The forecast assumes that {'; '.join(parts)}."


def first_changes(posterior: Posterior, coming: pd.DataFrame) -> dict[str, str]:
    """Say how and when each covariate first leaves its present value, which is in the first row of `coming`."""
    changes = {}
    for name, values in coming.items():
        differs = (values != values.iloc[0]).to_numpy()
        if differs.any():
            step = int(differs.argmax())
            before, after = map(as_text, values.iloc[[0, step]])
            changes[str(name)] = f"goes from {before} to {after} {step_in_words(posterior, step)}"
    return changes


def step_in_words(posterior: Posterior, step: int) -> str:
    """Say when the day or generation is that lies so many steps ahead."""
    data = posterior.incidence
    if data is not None and data.start is not None:
        return f"on {data.dates(step)}"
    unit = "day" if data else posterior.source.census or "generation"
    return f"in {counted(step, unit)}"


def undecided_effects(posterior: Posterior) -> list[str]:
    """The terms whose effect keeps over a third of its prior variance."""
    if not isinstance(varying := posterior.varying, BoundRegression):
        return []
    left = posterior.draws[EFFECT].var(axis=0) * (varying.design.scales / varying.sd) ** 2
    return [term for term, share in zip(varying.design.terms, left, strict=True) if share > _LEFT]


def undecided_types(posterior: Posterior) -> list[str]:
    """The types whose row of the matrix is largely the prior's: in its sum, or in how that is shared out."""
    record, process = posterior.record, posterior.process
    if record is None or process is None or not isinstance(varying := record.varying, Types):
        return []
    rng = np.random.default_rng(0)
    reference = record.prior.draw(rng, _DRAWS)
    assert reference is not None
    before = varying.process(reference, varying.draw(rng, record.prior, reference, len(process.laws)))
    sums = [np.log(one.matrix.sum(axis=2) + 1e-9).var(axis=0) for one in (process, before)]
    shares = [one.mixing.var(axis=0).sum(axis=1) for one in (process, before)]
    limit = _LEFT_OF_MIXING if isinstance(record.data, TypedTotals) else _LEFT
    weak = (sums[0] > _LEFT * sums[1]) | (shares[0] > limit * shares[1])
    return [name for name, is_weak in zip(varying.data.names, weak, strict=True) if is_weak]


def structure_cautions(posterior: Posterior) -> list[tuple[str, str]]:
    """Each for the analyst, and in plain words."""
    found = [(text, text)] if (text := extrapolation(posterior)) else []
    if terms := undecided_effects(posterior):
        text = f"The prior decides much of the effect of {listed(terms)}. Try another sd, or fewer terms."
        found.append(
            (text, f"There is little data on the effect of {listed(terms)}, so much of it was assumed.")
        )
    if types := undecided_types(posterior):
        remedy = "Trace more cases of these types, or merge rare types."
        if posterior.record and isinstance(posterior.record.data, TypedTotals):
            remedy = (
                "Totals tell who infects whom only where the mix of types changes between generations. m is better "
                "known than the matrix. Traced cases (gw.TypedCases) would tell the rest."
            )
        found.append(
            (
                f"The prior decides much of the matrix, in the row{'s' * (len(types) > 1)} of {listed(types)}, and so "
                f"of which types keep it going. {remedy}",
                f"These data say little of whom the cases of {listed(types)} infect, so much of that was assumed.",
            )
        )
    return found


def structure_notes(posterior: Posterior) -> list[str]:
    """What the main numbers stand for, and whether covariates went unused."""
    varying, stated = posterior.varying, given_text(posterior)
    if isinstance(varying, Types):
        whose = (
            f"the type {varying.given}"
            if stated
            else "a type picked at random from the parents that were seen"
        )
        return [f"q, the offspring variance and the answers on one case are for a case of {whose}."]
    if isinstance(varying, PeriodRegression):
        return [f"{covariates_ahead(posterior, 7)} For other values, give given= to gw.forecast."]
    if isinstance(varying, BoundRegression):
        whose = f"as if all had {stated}" if stated else "as they were"
        return [f"m, q and the answers are for the mixture of the cases seen, {whose}, in every generation."]
    if posterior.record and (unused := posterior.record.data.covariates) is not None:
        return [
            f"The covariates {listed(list(unused.columns))} are not used. Give gw.varying.Regression (--formula)."
        ]
    return []
