"""Generations under measures, coupled to those without any: a scenario's cases are a subset of those."""

import copy
from itertools import islice

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.forecast.coming_laws import ComingLaws, spread_over
from gwbayes.inference.forecast.scenarios import Outcome, Scenario
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.environment import survival, typical_log_m
from gwbayes.models.processes.counts import divided

Classes = dict[
    frozenset[int], Floats
]  # Cases by (path, type), apart for each set of scenarios in which they occur.


def outcomes_by_generation(
    coming: ComingLaws,
    present: Ints,
    scenarios: list[Scenario],
    generations: int,
    paths: int,
    rng: np.random.Generator,
) -> list[Outcome]:
    """Return the outcome of each scenario, from the `present` cases of each draw and type."""
    if coming.in_proportion:
        cases = _coupled(coming, present, scenarios, generations, paths, rng)
    else:  # Its cases do not reproduce independently, so the scenarios share only their random numbers.
        each = [_coupled(coming, present, [one], generations, paths, copy.deepcopy(rng)) for one in scenarios]
        cases = np.concatenate(each)
    outcomes = [_outcome(own, coming, present, one) for own, one in zip(cases, scenarios, strict=True)]
    if coming.has_ceiling:
        return [outcome.certain_to_end() for outcome in outcomes]
    return outcomes


def _coupled(
    coming: ComingLaws,
    present: Ints,
    scenarios: list[Scenario],
    generations: int,
    paths: int,
    rng: np.random.Generator,
) -> Floats:
    """Return the cases by (scenario, generation, path)."""
    which = spread_over(np.arange(len(coming.present)), paths)
    everywhere = frozenset(range(len(scenarios)))
    classes: Classes = {everywhere: present[which].astype(float)}
    cases = np.zeros((len(scenarios), generations, paths))
    imports = coming.imports(rng, which)
    imports_kept = np.array([scenario.imports for scenario in scenarios])
    susceptibles = coming.susceptibles(paths)
    years = coming.years(rng, paths)
    for generation, laws in enumerate(islice(coming, generations)):
        luck = next(years)
        kept = np.array([scenario.kept(generation + 1) for scenario in scenarios])
        parents = classes
        classes = {}
        for members, sizes in parents.items():
            children = coming.step(rng, laws, sizes, which, luck)
            for still, part in _not_stopped(children, members, kept, rng).items():
                classes[still] = classes.get(still, 0) + part
        if susceptibles:  # There is then one scenario, and so one class.
            for sizes in classes.values():
                sizes[:, 0] = susceptibles.infect(rng, sizes[:, 0])
        if coming.arrivals:
            for still, part in _not_stopped(next(imports), everywhere, imports_kept, rng).items():
                classes[still] = classes.get(still, 0) + part
        for members, sizes in classes.items():
            cases[list(members), generation] += sizes.sum(axis=1)
    return cases


def _not_stopped(
    children: Floats, members: frozenset[int], kept: Floats, rng: np.random.Generator
) -> Classes:
    """Divide the children of one class by the scenarios in which they are born.

    Each transmission has one uniform number, which all scenarios compare with the share that they have `kept`.
    """
    edges = np.unique([0, *kept[list(members)], 1])
    parts = divided(children.ravel(), np.diff(edges), rng)
    classes = {}
    for edge, part in zip(edges[1:], parts.T, strict=True):
        if still := frozenset(i for i in members if kept[i] >= edge):
            classes[still] = part.reshape(children.shape)
    return classes


def _outcome(cases: Floats, coming: ComingLaws, present: Ints, scenario: Scenario) -> Outcome:
    """Add m, q and the chance that the cases ever stop, if the settled laws hold beneath the measures."""
    laws = coming.settled
    if coming.habitat and coming.habitat.sd.any():
        return _outcome_among_years(cases, laws.laws[0], coming.habitat.sd, present[:, 0], scenario)
    kept = scenario.kept(scenario.last_start)
    q_type = laws.extinction(stopped=1 - kept)
    ends = q_type
    for generation in range(scenario.last_start - 1, 0, -1):
        ends = laws.pgf(1 - scenario.kept(generation) * (1 - ends))
    return Outcome(cases, kept * laws.m, laws.of_new_case(q_type), (ends**present).prod(axis=1))


def _outcome_among_years(
    cases: Floats, laws: Ensemble, sd: Floats, present: Ints, scenario: Scenario
) -> Outcome:
    """Return the same where each year shifts the `laws` by a normal amount with this `sd`."""
    kept = scenario.kept(scenario.last_start)
    in_force = survival(laws, sd, kept)
    rng = np.random.default_rng(0)
    lasts = in_force.given_periods
    for generation in range(scenario.last_start - 1, 0, -1):
        year = laws.shifted(sd * rng.standard_normal(len(laws)))
        lasts = 1 - year.pgf(1 - scenario.kept(generation) * lasts).clip(max=1)
    m = kept * np.exp(typical_log_m(laws, sd))
    return Outcome(cases, m, in_force.q, in_force._replace(given_periods=lasts).all_end(present))
