"""Totals with unknown imports, as the kernels take them. The imports are summed out, and drawn only for the record.

Their rate moves as a share of cases seen does, with m carried along. So it is the last of a point's `shares`.
"""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.surrogate.families.family import Law, offspring_of
from gwbayes.inference.surrogate.jumps import draw_jump, log_logistic
from gwbayes.inference.surrogate.periods import Guesses
from gwbayes.inference.surrogate.state import MEAN, VARIANCE
from gwbayes.models.compiled import compiled
from gwbayes.models.observation.unknown_imports import UnknownImports
from gwbayes.models.split import Split
from gwbayes.models.sums.katz import excess_of, log_katz
from gwbayes.models.sums.seen import Offspring
from gwbayes.models.sums.with_imports import draw_imports, log_total

IMPORT_RATE_PLACE = -1  # Among the `shares`.
_PARENTS, _TOTALS, _NODE = range(3)  # The columns of `OpenRows.rows`.
_GENERATIONS = 2  # The last column of `OpenRows.sums`, whose first two are as in the rows.
_UNEVEN = 0.3  # Above this `excess`, two moments do not stand for the children of a generation.
_LARGEST_LOG_RATE = 28.0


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
    is_gamma_poisson
        Whether the law is a negative binomial, under which the surrogate can afford to be exact where it must.
    centre, scale
        Of the logistic law from which most log rates are proposed. The scale is 0 until it is tuned.
    """

    rows: Ints
    sums: Floats
    mean_rate: float
    is_gamma_poisson: bool
    centre: float = 0.0
    scale: float = 0.0

    @classmethod
    def of(cls, sufficient: SufficientStatistics, split: Split, is_gamma_poisson: bool) -> "OpenRows":
        """Lay out the totals of `sufficient` that have unknown imports."""
        sums = np.zeros((1 + len(split.periods), 3))
        observation = UnknownImports(sufficient)
        if not observation.applies:
            return cls(np.zeros((0, 3), np.int64), sums, 0.0, is_gamma_poisson)
        nodes = split.of_hidden + 1
        rows = np.column_stack([observation.parents, observation.totals, nodes])
        amounts = np.column_stack([observation.parents, observation.totals, np.ones(len(rows))])
        has_parents = observation.parents > 0
        np.add.at(sums, nodes[has_parents], amounts[has_parents])
        return cls(rows, sums, observation.mean_rate, is_gamma_poisson)

    def tuned(self, rates: Floats) -> "OpenRows":
        """Return the same totals, with proposals that are like these draws of the rate, and a little wider."""
        log_rates = np.log(rates)
        return self._replace(centre=float(log_rates.mean()), scale=0.7 * float(log_rates.std()))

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
    """Return the shares with another rate, and the log ratio under its prior."""
    centre = open_rows.centre
    scale = open_rows.scale
    old = np.log(shares[IMPORT_RATE_PLACE])
    if scale > 0 and rng.random() < 0.75:
        new = rng.logistic(centre, scale)
        log_ratio = log_logistic(old, centre, scale) - log_logistic(new, centre, scale)
    else:  # The more cases there are, the shorter a step may have to be.
        shortening = (1 + open_rows.mean_rate) ** (-0.5 * rng.random())
        new = old + shortening * draw_jump(rng)
        log_ratio = 0.0
    if abs(new) > _LARGEST_LOG_RATE:
        return shares, -np.inf
    proposal = shares.copy()
    proposal[IMPORT_RATE_PLACE] = np.exp(new)
    return proposal, log_ratio + new - old - (np.exp(new) - np.exp(old)) / open_rows.mean_rate


@compiled
def log_open_surrogate(open_rows: OpenRows, nodes: Floats, rate: float) -> float:
    """Return the surrogate log-likelihood, in which a total is a count of Katz's family with the right two moments."""
    rows = open_rows.rows
    no_table = np.empty(0)
    log_likelihood = 0.0
    for row in range(len(rows)):
        parents = rows[row, _PARENTS]
        total = rows[row, _TOTALS]
        m = nodes[rows[row, _NODE], MEAN]
        variance = nodes[rows[row, _NODE], VARIANCE]
        if open_rows.is_gamma_poisson and variance - m > _UNEVEN * parents * m * m:
            exact = log_total(Offspring(m, variance, no_table), rate, parents, total)
            log_likelihood += exact + math.lgamma(total + 1.0)  # As `log_katz` has it.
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
