"""Imputing the transmissions behind typed totals: how many children of each type each type of parent had.

`counts` has the cases by generation and type. `transmissions` has a *table* for each generation of parents, with a row
for the parents of each type and a column for the children of each type.

Were the offspring negative binomial, the parents of a type would share a gamma rate, and given the rates each child
would pick its parent's type independently. Tables are proposed under the negative binomial of the same mean and
variance, or nearly the Poisson if the variance is less, and are weighted by how much likelier the true law makes
their row sums.
"""

import math

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.surrogates.whole import LARGE_CHILDREN, LARGE_PARENTS
from gwbayes.inference.surrogate.families.tilting import cumulants, log_law
from gwbayes.inference.surrogate.typed.laws import SharedShape, TypeLaws
from gwbayes.models.compiled import compiled, spliced
from gwbayes.models.distributions.log_dirichlet import draw_log_gamma
from gwbayes.models.sums.katz import excess_of, log_katz
from gwbayes.models.sums.marginal import log_likelihood

_LEAST_EXCESS = 1e-4  # Of the variance over the mean, as a share of the mean.


@compiled
def rate_prior(laws: TypeLaws, parent_type: int, parents: int) -> tuple[float, float]:
    """Return the shape and the scale of the gamma law of the summed rate of so many parents of one type."""
    mean = laws.means[parent_type]
    scale = max(laws.variances[parent_type] / mean - 1, _LEAST_EXCESS)
    return parents * mean / scale, scale


@compiled
def draw_log_rate(rng: np.random.Generator, gamma_shape: float, scale: float) -> float:
    """Draw the log of a gamma variable."""
    return draw_log_gamma(rng, np.log(gamma_shape)) + np.log(scale)


@compiled
def draw_rates(
    rng: np.random.Generator, laws: TypeLaws, parents: Ints, table: Ints, log_rates: Floats
) -> None:
    """Fill `log_rates` with a draw for the parents of each type, given one generation's table."""
    for i in range(len(parents)):
        if parents[i]:
            gamma_shape, scale = rate_prior(laws, i, parents[i])
            log_rates[i] = draw_log_rate(rng, gamma_shape + table[i].sum(), scale / (1 + scale))
        else:
            log_rates[i] = -np.inf


@compiled
def draw_table(
    rng: np.random.Generator, mixing: Floats, children: Ints, log_rates: Floats, table: Ints
) -> None:
    """Fill one generation's table with a draw given the rates: each column is multinomial."""
    types = len(children)
    top = max(log_rates.max(), -1e300)
    below = np.zeros(types + 1)  # At i, the pressure from the types before i.
    for j in range(types):
        for i in range(types):
            below[i + 1] = below[i] + np.exp(log_rates[i] - top) * mixing[i, j]
        left = children[j]
        for i in range(types - 1, -1, -1):
            table[i, j] = rng.binomial(left, 1 - below[i] / below[i + 1]) if left else 0
            left -= table[i, j]


@compiled
def copy_table(source: Ints, copy: Ints) -> None:
    """Copy one generation's table, in a loop, which compiles sooner than an assignment."""
    for i in range(len(source)):
        for j in range(len(source)):
            copy[i, j] = source[i, j]


@compiled
def log_corrections(
    shape: SharedShape, laws: TypeLaws, counts: Ints, transmissions: Ints, exact: np.bool_
) -> Floats:
    """Return log P(row sums | law) / P(row sums | proposal's law), by (candidate, generation) as `transmissions` are.

    Unless it is `exact`, a large sum has the Katz law of its moments in place of the first.
    """
    candidates, generations, types = transmissions.shape[:3]
    corrections = np.zeros((candidates, generations))
    tabulated = len(shape.support.atoms) > 0
    for i in range(types):
        log_pi = np.empty(0)  # The table of this type's law, once it is needed.
        for candidate in range(candidates):
            for generation in range(generations):
                parents = counts[generation, i]
                if not parents:
                    continue
                children = transmissions[candidate, generation, i].sum()
                mean = parents * laws.means[i]
                large = parents >= LARGE_PARENTS and children >= LARGE_CHILDREN
                if not tabulated:
                    log_true = log_katz(float(children), mean, shape.cv2 / parents)
                elif large and not exact:
                    excess = excess_of(float(children), mean, parents * laws.variances[i])
                    log_true = log_katz(float(children), mean, excess)
                else:
                    if not len(log_pi):
                        log_sum = cumulants(shape.support, laws.levels[i]).log_sum
                        log_pi = log_law(shape.support, laws.levels[i], log_sum)
                    log_true = _log_sum_chance(log_pi, parents, children)
                gamma_shape, _ = rate_prior(laws, i, parents)
                corrections[candidate, generation] -= log_katz(float(children), mean, 1 / gamma_shape)
                corrections[candidate, generation] += log_true
    return corrections


@spliced
def _log_sum_chance(log_pi: Floats, parents: int, children: int) -> float:
    """Return log(children! P(children | parents)), as `log_katz` has it.

    Pairs are taken one at a time, since an impossible one would end a batch.
    """
    repeats = np.ones(1, np.int64)
    terms = np.empty(1)
    log_chance = log_likelihood(log_pi, np.full(1, parents), np.full(1, children), repeats, -np.inf, terms)
    return log_chance + math.lgamma(children + 1)


@spliced
def exact_log_corrections(shape: SharedShape, laws: TypeLaws, counts: Ints, transmissions: Ints) -> Floats:
    """Return the exact `log_corrections` of each generation, for one candidate."""
    one_candidate = transmissions.reshape((1, *transmissions.shape))
    return log_corrections(shape, laws, counts, one_candidate, np.bool_(True))[0]


@compiled
def renew_tables(
    rng: np.random.Generator,
    shape: SharedShape,
    laws: TypeLaws,
    counts: Ints,
    transmissions: Ints,
    rounds: int,
) -> None:
    """Move the transmissions and the mixing in place, leaving their posterior given the laws invariant.

    A round is a Metropolis-Hastings move on each generation's table, and a Gibbs move on the mixing.
    """
    proposal = transmissions.copy()
    log_rates = np.empty(len(laws.means))
    corrections = exact_log_corrections(shape, laws, counts, transmissions)
    for _ in range(rounds):
        for generation in range(len(transmissions)):
            draw_rates(rng, laws, counts[generation], transmissions[generation], log_rates)
            draw_table(rng, laws.mixing, counts[generation + 1], log_rates, proposal[generation])
        new_corrections = exact_log_corrections(shape, laws, counts, proposal)
        for generation in range(len(transmissions)):
            if new_corrections[generation] - corrections[generation] > -rng.standard_exponential():
                corrections[generation] = new_corrections[generation]
                copy_table(proposal[generation], transmissions[generation])
        _draw_mixing(rng, transmissions, laws.mixing)


@spliced
def _draw_mixing(rng: np.random.Generator, transmissions: Ints, mixing: Floats) -> None:
    """Fill each row of the mixing with a draw from its Dirichlet posterior."""
    for i, row in enumerate(mixing):
        for j in range(len(row)):
            row[j] = rng.standard_gamma(1.0 + transmissions[:, i, j].sum())
        total = row.sum()
        for j in range(len(row)):
            row[j] /= total
