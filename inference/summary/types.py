"""What a fit with types says of each, and of the present cases."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.checks.prior_weight import undecided_types
from gwbayes.inference.forecast.generations import Outlook, next_of_each_type
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.control import critical_effort, least_effort
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.inference.summary.main_answers import HORIZON, LEVEL, Answers, main_answers
from gwbayes.models.varying.types import Types


@dataclass(frozen=True)
class OneType:
    """What is known of the cases of one type.

    Attributes
    ----------
    children, m
        Its row of the next-generation matrix, by the type of the child; and the sum of that.
    q
        The extinction probability from one case of it.
    p_alone
        The chance that it could keep the outbreak going alone: that its own entry of the matrix is above 1.
    p_enough
        The chance that stopping all its transmission, and no other, would leave m below 1.
    share_to_stop
        The share of its transmission that must be stopped for that. Where no share will do, it counts as 1.
    undecided
        Whether its row is largely the prior's.
    """

    parents: int
    children: dict[str, Estimate]
    m: Estimate
    q: Estimate
    p_alone: float
    p_enough: float
    share_to_stop: Estimate
    undecided: bool


def types_of(posterior: Posterior, interval: float) -> dict[str, OneType] | None:
    """Return what is known of each type, by its name; None unless the data have types."""
    varying = posterior.varying
    process = posterior.process
    if not isinstance(varying, Types) or process is None:
        return None
    names = varying.data.names
    matrix = process.matrix
    shares_to_stop = process.critical_shares()
    undecided = undecided_types(posterior)
    types = {}
    for i, name in enumerate(names):
        types[name] = OneType(
            parents=int(varying.data.type_parents[i]),
            children={child: Estimate.of(matrix[:, i, j], interval) for j, child in enumerate(names)},
            m=Estimate.of(process.laws[i].mean, interval),
            q=Estimate.of(posterior.q_type[:, i], interval),
            p_alone=float(np.mean(matrix[:, i, i] > 1)),
            p_enough=float(np.mean(shares_to_stop[:, i] < 1)),
            share_to_stop=Estimate.of(shares_to_stop[:, i], interval),
            undecided=name in undecided,
        )
    return types


def all_lines(chances: Floats, cases: Ints) -> Floats:
    """Return the chance that the lines of all `cases` end, if that of one case has its type's entry of `chances`."""
    return (chances**cases).prod(axis=-1)


def typed_answers(posterior: Posterior, present: Ints | None, interval: float) -> Answers:
    """Return the main answers of a fit with types, for the `present` cases of each type."""
    process = posterior.process
    assert process is not None
    p_ended = next(islice(process.extinct_by(), HORIZON, None))
    answers = replace(
        main_answers(Outlook(posterior.laws), None, interval),
        chain_outlasts=Estimate.of((1 - p_ended) @ process.first, interval),
        control_effort=least_effort(critical_effort(process.m), LEVEL),
    )
    if present is None:
        return answers
    draws = len(p_ended)
    parents = np.tile(present.astype(float), (draws, 1))
    children = next_of_each_type(process, np.arange(draws), parents, np.random.default_rng(0))
    return replace(
        answers,
        next_generation=Estimate.of(children.sum(axis=1), interval),
        extinct_within=Estimate.of(all_lines(p_ended, present), interval),
    )
