"""PyMC distributions for what a generation does: its total offspring, and the counts behind that total.

Of the Z_i parents in generation i, Z_ij have j offspring each:

    (Z_i0, ..., Z_ik) ~ Multinomial(Z_i, pi)
    Z_(i+1) = sum_j j Z_ij

`GaltonWatson` is the law of Z_(i+1), with the Z_ij summed out. `ImputedCounts` is that of the Z_ij, given Z_(i+1).
"""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from pymc.distributions.dist_math import check_parameters, factln
from pytensor.tensor import TensorLike, TensorVariable

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.models.compat import PrintedRV
from gwbayes.models.distributions.claims import claim_handmade_weights, claim_parents, claim_weights
from gwbayes.models.distributions.graphs import indexed_source, is_beta, trial_values
from gwbayes.models.distributions.operations import PairLogLikelihood
from gwbayes.models.sums.given_total import impute

NOT_IMPUTED = -1  # Fills Z before the first step. Its density is 1, as if Z were summed out.


class GaltonWatsonRV(PrintedRV):
    signature = "(k),()->()"
    dtype = "int64"

    @classmethod
    def rng_fn(
        cls, rng: np.random.Generator, pi: Floats, parents: Ints, size: tuple[int, ...] | None
    ) -> Ints:
        Z = rng.multinomial(np.asarray(parents, dtype=np.int64), pi, size=size)
        offspring = np.arange(pi.shape[-1])
        return np.asarray(Z @ offspring)


class GaltonWatson(pm.distributions.Discrete):
    """The total offspring of `parents` cases who each have j with probability ``pi[j]``.

    Its density is P(Z_(i+1) | Z_i, pi), exact at any size, and has a gradient.

    Parameters
    ----------
    pi
        The offspring probabilities of 0, ..., k, on the last axis. If they are `DPWeights`, `DirichletWeights`, a
        `pm.Dirichlet`, a `pm.StickBreakingWeights` or the `stick_breaking` of a `pm.Beta`, or rows of one of those,
        `pm.sample` picks `ImputationStep` for them.
    parents
        The number who reproduce in each generation. It may be a latent variable with whole values.

    Examples
    --------
    >>> with pm.Model():
    ...     rate = pm.Gamma("rate", 2, 2)
    ...     pi = gw.DPWeights("pi", a=1, base=pm.Poisson.dist(rate), k=20)
    ...     gw.GaltonWatson("children", pi, parents=totals[:-1], observed=totals[1:])
    ...     idata = pm.sample()
    """

    rv_op = GaltonWatsonRV()

    @classmethod
    def dist(cls, pi: TensorLike, parents: TensorLike, **kwargs: object) -> TensorVariable:
        pi = pt.as_tensor(pi)
        parents = pt.as_tensor(parents)
        _check_law(pi, parents)
        if parents.dtype.startswith("float"):
            check_whole_parents(trial_values(parents))
        claim_weights(pi)
        claim_handmade_weights(pi)
        return super().dist([pi, parents], **kwargs)

    def support_point(
        rv: TensorVariable, size: TensorVariable, pi: TensorVariable, parents: TensorVariable
    ) -> TensorVariable:
        return pt.zeros_like(rv) + parents * pt.argmax(pi, axis=-1)

    def logp(value: TensorVariable, pi: TensorVariable, parents: TensorVariable) -> TensorVariable:
        log_chance = _log_marginal(pi, parents, pt.maximum(value, 0))
        return check_parameters(
            pt.switch(value < 0, -np.inf, log_chance),
            pi >= 0,
            pt.abs(pi.sum(axis=-1) - 1) < 1e-6,
            parents >= 0,
            msg="pi >= 0, sum(pi) = 1, parents >= 0",
        )


def check_whole_parents(parents: Floats | Ints) -> None:
    """Refuse numbers of parents that are not whole."""
    broken = parents[parents != np.round(parents)]
    if broken.size:
        raise InputError(
            f"The parents must be whole numbers, but can be {broken[0]:g}. If only some cases reproduce, draw how many "
            'from a discrete law, as in pm.Binomial("parents", cases, share).'
        )


def _check_law(pi: TensorVariable, parents: TensorVariable) -> None:
    """Refuse what cannot be an offspring law for each of `parents`."""
    source = indexed_source(pi)
    if is_beta(source):
        raise InputError(
            f"The offspring law is a pm.Beta, whose values do not add up to 1. If they are sticks, give "
            f"gw.stick_breaking({source.name or 'v'})."
        )
    batch_shape = pi.type.shape[:-1]
    for laws, generations in zip(reversed(batch_shape), reversed(parents.type.shape), strict=False):
        may_broadcast = laws in (None, 1) or generations in (None, 1)
        if laws != generations and not may_broadcast:
            raise InputError(
                f"There are {laws} offspring laws for {generations} numbers of parents. The weights, or the sticks, "
                "of one law belong on the last axis."
            )


def _log_marginal(pi: TensorVariable, parents: TensorVariable, children: TensorVariable) -> TensorVariable:
    """Return log P(children | parents, pi), with the counts Z summed out."""
    parents, children = pt.broadcast_arrays(pt.maximum(parents, 0), children)
    is_one_law = all(pi.type.broadcastable[:-1])
    if is_one_law:
        terms = PairLogLikelihood()(pi.ravel(), parents.ravel(), children.ravel())
        return terms.reshape(parents.shape, ndim=parents.ndim)
    for_each_law = pt.vectorize(PairLogLikelihood(), PairLogLikelihood.gufunc_signature)
    terms = for_each_law(pi, parents[..., None], children[..., None])
    return terms[..., 0]


class ImputedCountsRV(PrintedRV):
    signature = "(k),(),()->(k)"
    dtype = "int32"

    @classmethod
    def rng_fn(
        cls, rng: np.random.Generator, pi: Floats, parents: Ints, children: Ints, size: tuple[int, ...] | None
    ) -> NDArray[np.int32]:
        asked_shape = () if size is None else size
        shape = np.broadcast_shapes(pi.shape[:-1], np.shape(parents), np.shape(children), asked_shape)
        parents = _flattened(parents, shape)
        children = _flattened(children, shape)
        laws = np.broadcast_to(pi, (*shape, pi.shape[-1]))
        with np.errstate(divide="ignore"):
            log_pi = np.log(laws, dtype=float).reshape(len(parents), -1)

        Z = np.zeros(log_pi.shape, dtype=np.int64)
        for i in range(len(Z)):
            row = slice(i, i + 1)
            impute(rng, log_pi[i].copy(), parents[row], children[row], Z[row])
        return Z.reshape(*shape, -1).astype(np.int32)


def _flattened(counts: Ints, shape: tuple[int, ...]) -> Ints:
    return np.array(np.broadcast_to(counts, shape), dtype=np.int64).ravel()


class ImputedCounts(pm.distributions.Discrete):
    """The complete counts Z_ij behind a `GaltonWatson` variable. Add it to a model to keep their draws.

    Row i is Multinomial(parents[i], pi) given that it has children[i] offspring. With the `GaltonWatson`
    density, its density multiplies to the multinomial's under both constraints.

    Parameters
    ----------
    pi, parents
        As given to `GaltonWatson`.
    children
        The `GaltonWatson` variable.
    """

    rv_op = ImputedCountsRV()

    @classmethod
    def dist(
        cls, pi: TensorLike, parents: TensorLike, children: TensorLike, **kwargs: object
    ) -> TensorVariable:
        parents = pt.as_tensor(parents)
        claim_parents(parents)
        return super().dist([pt.as_tensor(pi), parents, pt.as_tensor(children)], **kwargs)

    def support_point(
        rv: TensorVariable,
        size: TensorVariable,
        pi: TensorVariable,
        parents: TensorVariable,
        children: TensorVariable,
    ) -> TensorVariable:
        # PyMC hides the observed `children` here, so no table that fits them can be made yet.
        return pt.full_like(rv, NOT_IMPUTED)

    def logp(
        value: TensorVariable, pi: TensorVariable, parents: TensorVariable, children: TensorVariable
    ) -> TensorVariable:
        Z = value
        log_pi = pt.log(pt.switch(Z > 0, pi, 1.0))
        terms = Z * log_pi - factln(pt.cast(Z, "int64"))
        log_multinomial = factln(parents) + terms.sum(axis=-1)

        offspring = pt.arange(Z.shape[-1])
        has_the_parents = pt.all(Z >= 0, axis=-1) & pt.eq(Z.sum(axis=-1), parents)
        has_the_children = pt.eq((Z * offspring).sum(axis=-1), children)
        possible = has_the_parents & has_the_children & (log_multinomial > -np.inf)
        density = pt.switch(possible, log_multinomial - _log_marginal(pi, parents, children), -np.inf)

        is_summed_out = pt.all(pt.eq(Z, NOT_IMPUTED), axis=-1)
        return pt.switch(is_summed_out, 0.0, density)
