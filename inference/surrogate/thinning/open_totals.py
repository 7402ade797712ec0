"""Totals with unknown imports, as the kernels take them. The imports are summed out, and drawn only for the record.

Their rate moves as a share of cases seen does, with m carried along. So it is the last of a point's `shares`.
"""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.surrogate.families.family import Law, offspring_of
from gwbayes.inference.surrogate.jumps import draw_jump
from gwbayes.inference.surrogate.periods import Guesses
from gwbayes.inference.surrogate.state import MEAN, VARIANCE
from gwbayes.models.compiled import compiled
from gwbayes.models.observation.unknown_imports import UnknownImports
from gwbayes.models.split import Split
from gwbayes.models.sums.katz import excess_of, log_katz
from gwbayes.models.sums.seen import Offspring
from gwbayes.models.sums.with_imports import draw_imports, log_total

IMPORT_RATE_PLACE = -1  # Among the `shares`.
_PARENTS, _TOTALS, _GENERATIONS = range(3)  # The columns of `OpenRows.sums`.
_FEW_PARENTS = 30  # The children of more are smooth enough for two moments to stand for them.
_LEAST_RATE = 1e-12


class OpenRows(NamedTuple):
    """The totals whose imports are unknown. There may be none.

    Attributes
    ----------
    rows
        A row (parents, total, node) for each.
    sums
        For each node, the sums over those of its rows that have parents.
    mean_rate
        The mean of the exponential prior on the rate.
    exact_up_to
        The most parents whose total is exact in the surrogate. Only a negative binomial can afford any.
    """

    rows: Ints
    sums: Floats
    mean_rate: float
    exact_up_to: int

    @classmethod
    def of(cls, sufficient: SufficientStatistics, split: Split, is_gamma_poisson: bool) -> "OpenRows":
        """Lay out the totals of `sufficient` that have unknown imports."""
        sums = np.zeros((1 + len(split.periods), 3))
        observation = UnknownImports(sufficient)
        if not observation.applies:
            return cls(np.zeros((0, 3), np.int64), sums, 0.0, 0)
        nodes = split.of_hidden + 1
        rows = np.column_stack([observation.parents, observation.totals, nodes])
        amounts = np.column_stack([observation.parents, observation.totals, np.ones(len(rows))])
        has_parents = observation.parents > 0
        np.add.at(sums, nodes[has_parents], amounts[has_parents])
        return cls(rows, sums, observation.mean_rate, _FEW_PARENTS if is_gamma_poisson else 0)

    @property
    def cautious_rate(self) -> float:
        """A rate that even the smallest totals could bear."""
        _, totals, _ = self.rows.T
        return 0.5 * float(np.quantile(totals, 0.1)) + 0.25

    def cost(self, atoms: int) -> float:
        """Return the work in their exact likelihood, in the units of `DRAW_BUDGET`."""
        _, totals, _ = self.rows.T
        if not atoms:
            return float(np.sum(0.3 + 0.05 * np.sqrt(totals)))
        return float(np.sum(2 + 0.01 * np.minimum(totals, 200) * np.minimum(totals, atoms + 15)))


@compiled
def add_open_guesses(guesses: Guesses, open_rows: OpenRows, rate: float) -> None:
    """Add the parents to `guesses`, with the children that this rate leaves them, and the imports as noise."""
    for node in range(1, len(guesses.m)):
        imports = rate * open_rows.sums[node, _GENERATIONS]
        surplus = open_rows.sums[node, _TOTALS] - imports
        guesses.parents[node] += open_rows.sums[node, _PARENTS]
        guesses.children[node] += 0.5 * (surplus + math.sqrt(surplus**2 + 4 * imports))
        guesses.noise[node] += imports


@compiled
def propose_rate(rng: np.random.Generator, open_rows: OpenRows, shares: Floats) -> tuple[Floats, float]:
    """Return the shares with the rate stepped on the log scale, and the log ratio under its prior."""
    old = shares[IMPORT_RATE_PLACE]
    jump = 0.6 * draw_jump(rng)
    new = old * np.exp(jump)
    if new < _LEAST_RATE:
        return shares, -np.inf
    proposal = shares.copy()
    proposal[IMPORT_RATE_PLACE] = new
    return proposal, jump - (new - old) / open_rows.mean_rate


@compiled
def log_open_surrogate(open_rows: OpenRows, nodes: Floats, rate: float) -> float:
    """Return the surrogate log-likelihood, in which a total is a count of Katz's family with the right two moments."""
    no_table = np.empty(0)
    log_likelihood = 0.0
    for parents, total, node in open_rows.rows:
        m = nodes[node, MEAN]
        variance = nodes[node, VARIANCE]
        if parents <= open_rows.exact_up_to:
            log_likelihood += log_total(Offspring(m, variance, no_table), rate, parents, total)
        else:
            mean = parents * m + rate
            excess = excess_of(float(total), mean, parents * variance + rate)
            log_likelihood += log_katz(float(total), mean, excess)
    return log_likelihood


@compiled
def log_open_exact(law: Law, open_rows: OpenRows, levels: Floats, rate: float) -> float:
    """Return the exact log-likelihood."""
    level = levels[0]
    offspring = offspring_of(law, level)
    log_likelihood = 0.0
    for parents, total, node in open_rows.rows:
        if levels[node] != level:
            level = levels[node]
            offspring = offspring_of(law, level)
        log_likelihood += log_total(offspring, rate, parents, total)
    return log_likelihood


@compiled
def impute_imports(
    rng: np.random.Generator, law: Law, open_rows: OpenRows, levels: Floats, rate: float, imports: Ints
) -> None:
    """Fill `imports` with an exact draw of those among each total."""
    level = levels[0]
    offspring = offspring_of(law, level)
    for row in range(len(imports)):
        parents, total, node = open_rows.rows[row]
        if levels[node] != level:
            level = levels[node]
            offspring = offspring_of(law, level)
        imports[row] = draw_imports(rng, offspring, rate, parents, total)
