"""The covariates and types of a fit in words: what was stated, and what a forecast takes them to be."""

from collections.abc import Mapping

import pandas as pd

from gwbayes.data.base import counted
from gwbayes.data.tables.cells import as_text
from gwbayes.data.tables.phrases import listed
from gwbayes.inference.narrowing import of_group
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.summary.vocabulary import vocabulary_of
from gwbayes.models.varying.period_regression import PeriodRegression
from gwbayes.models.varying.regression import BoundRegression
from gwbayes.models.varying.types import Types

_MOST_SENTENCES = 3


def given_text(posterior: Posterior) -> str | None:
    """Say which kind of case was stated; None if none was."""
    types = posterior.varying.part(Types)
    if types and types.given:
        return f"type = {types.given}"
    regression = posterior.varying.part(BoundRegression)
    if regression and regression.given:
        return ", ".join(f"{name} = {as_text(value)}" for name, value in regression.given.items())
    return None


def extrapolation(posterior: Posterior) -> str | None:
    """Say which stated values lie outside those that were seen; None if none do."""
    varying = posterior.varying.part(BoundRegression)
    if varying is None:
        return None
    stated = dict(varying.given)
    if isinstance(varying, PeriodRegression):
        stated.update(varying.future)
    beyond = varying.design.beyond(stated)
    if not beyond:
        return None
    return (
        f"What was given lies outside the data in {' and '.join(beyond)}, so the answer is an extrapolation."
    )


def covariates_ahead(posterior: Posterior, steps: int) -> str | None:
    """Say what a forecast of so many generations or days takes the covariates to be; None if there are none."""
    varying = posterior.varying.part(BoundRegression)
    if varying and posterior.group_names:
        return of_each_group(
            {name: str(covariates_ahead(of_group(posterior, name), steps)) for name in posterior.group_names}
        )
    if isinstance(varying, PeriodRegression):
        coming = varying.coming(steps)
        changes = first_changes(posterior, coming)
        courses = [_course(varying, str(name), values, changes) for name, values in coming.items()]
        return f"The forecast assumes that {'; '.join(courses)}."
    if varying is not None:
        stated = f", but with {given_text(posterior)}" if varying.given else ""
        return f"New cases are taken to have the mix of covariates of those that were seen{stated}."
    return None


def of_each_group(sentences: Mapping[str, str]) -> str:
    """Join what is said of each group. What is said of all stands once, and the rest after the names of its groups."""
    groups_of: dict[str, list[str]] = {}
    for name, sentence in sentences.items():
        groups_of.setdefault(sentence, []).append(name)
    if len(groups_of) == 1:
        return next(iter(groups_of))
    named = [f"In {listed(names, most=3)}: {sentence}" for sentence, names in groups_of.items()]
    if len(named) > _MOST_SENTENCES:
        named[_MOST_SENTENCES:] = ["For the other groups, choose one with group= (--group)."]
    return " ".join(named)


def _course(varying: PeriodRegression, name: str, values: pd.Series, changes: dict[str, str]) -> str:
    """Say how one covariate goes on. `values` has its present value, and then one for each step ahead."""
    last = as_text(values.iloc[-1])
    if name in varying.future:
        return f"{name} follows the values given"
    if name in varying.given:
        return f"{name} is {last}, as given"
    if name not in changes:
        return f"{name} stays at {last}"
    path = values.to_numpy()
    if (path[1:] != path[:-1]).sum() == 1:
        return f"{name} {changes[name]}, as in the data"
    text = f"{name} {changes[name]}, and follows the data"
    known_steps = int(varying.later[name].count())
    if known_steps < len(values) - 1:
        text += f" for {known_steps} steps, after which it stays at {last}"
    return text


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
    series = posterior.incidence
    if series is not None and series.start is not None:
        return f"on {series.dates(step)}"
    words = vocabulary_of(posterior.source.census, by_day=series is not None)
    return f"in {counted(step, words.step)}"
