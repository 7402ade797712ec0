"""PyMC distributions for what a generation does: its total offspring, and the counts behind that total."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters, factln

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.models.compat import PrintedRV
from gwbayes.models.distributions.claims import claim_handmade_weights, claim_parents, claim_weights
from gwbayes.models.distributions.graphs import indexed_source, is_beta, trial_values
from gwbayes.models.distributions.operations import PairLogLikelihood, Tensor
from gwbayes.models.sums.given_total import impute

NOT_IMPUTED = -1  # Fills Z before the first step. Its density is 1, as if Z were summed out.


class GaltonWatsonRV(PrintedRV):
    signature = "(k),()->()"
    dtype = "int64"

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, pi: Floats, parents: Ints, size: Any) -> Ints:
        counts = rng.multinomial(np.asarray(parents, dtype=np.int64), pi, size=size)
        return np.asarray(counts @ np.arange(pi.shape[-1]))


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
    def dist(cls, pi: Tensor, parents: Tensor, **kwargs: Any) -> Tensor:
        pi = pt.as_tensor(pi)
        parents = pt.as_tensor(parents)
        _check_law(pi, parents)
        if parents.dtype.startswith("float"):
            check_whole_parents(trial_values(parents))
        claim_weights(pi)
        claim_handmade_weights(pi)
        return super().dist([pi, parents], **kwargs)

    def support_point(rv: Tensor, size: Tensor, pi: Tensor, parents: Tensor) -> Tensor:
        return pt.zeros_like(rv) + parents * pt.argmax(pi, axis=-1)

    def logp(value: Tensor, pi: Tensor, parents: Tensor) -> Tensor:
        density = pt.switch(value < 0, -np.inf, _log_marginal(pi, parents, pt.maximum(value, 0)))
        valid = pi >= 0, pt.abs(pi.sum(axis=-1) - 1) < 1e-6, parents >= 0
        return check_parameters(density, *valid, msg="pi >= 0, sum(pi) = 1, parents >= 0")


def check_whole_parents(parents: Floats | Ints) -> None:
    """Refuse numbers of parents that are not whole."""
    broken = parents[parents != np.round(parents)]
    if broken.size:
        raise InputError(
            f"The parents must be whole numbers, but can be {broken[0]:g}. If only some cases reproduce, draw how many "
            'from a discrete law, as in pm.Binomial("parents", cases, share).'
        )


def _check_law(pi: Tensor, parents: Tensor) -> None:
    """Refuse what cannot be an offspring law for each of `parents`."""
    if is_beta(sticks := indexed_source(pi)):
        raise InputError(
            f"The offspring law is a pm.Beta, whose values do not add up to 1. If they are sticks, give "
            f"gw.stick_breaking({sticks.name or 'v'})."
        )
    for laws, generations in zip(pi.type.shape[-2::-1], parents.type.shape[::-1], strict=False):
        if len({laws, generations} - {None, 1}) > 1:
            raise InputError(
                f"There are {laws} offspring laws for {generations} numbers of parents. The weights, or the sticks, "
                "of one law belong on the last axis."
            )


def _log_marginal(pi: Tensor, parents: Tensor, children: Tensor) -> Tensor:
    parents, children = pt.broadcast_arrays(pt.maximum(parents, 0), children)
    if all(pi.type.broadcastable[:-1]):
        terms = PairLogLikelihood()(pi.ravel(), parents.ravel(), children.ravel())
        return terms.reshape(parents.shape, ndim=parents.ndim)
    each = pt.vectorize(PairLogLikelihood(), PairLogLikelihood.gufunc_signature)
    return each(pi, parents[..., None], children[..., None])[..., 0]


class ImputedCountsRV(PrintedRV):
    signature = "(k),(),()->(k)"
    dtype = "int32"

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, pi: Floats, parents: Ints, children: Ints, size: Any) -> Any:
        shape = np.broadcast_shapes(
            pi.shape[:-1], np.shape(parents), np.shape(children), () if size is None else size
        )
        n, s = (np.array(np.broadcast_to(x, shape), dtype=np.int64).ravel() for x in (parents, children))
        with np.errstate(divide="ignore"):
            log_pi = np.log(np.broadcast_to(pi, (*shape, pi.shape[-1])), dtype=float).reshape(len(n), -1)
        Z = np.zeros(log_pi.shape, dtype=np.int64)
        for i in range(len(n)):
            impute(rng, log_pi[i].copy(), n[i : i + 1], s[i : i + 1], Z[i : i + 1])
        return Z.reshape(*shape, -1).astype(np.int32)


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
    def dist(cls, pi: Tensor, parents: Tensor, children: Tensor, **kwargs: Any) -> Tensor:
        parents = pt.as_tensor(parents)
        claim_parents(parents)
        return super().dist([pt.as_tensor(pi), parents, pt.as_tensor(children)], **kwargs)

    def support_point(rv: Tensor, size: Tensor, pi: Tensor, parents: Tensor, children: Tensor) -> Tensor:
        # PyMC hides the observed `children` here, so no table that fits them can be made yet.
        return pt.full_like(rv, NOT_IMPUTED)

    def logp(value: Tensor, pi: Tensor, parents: Tensor, children: Tensor) -> Tensor:
        terms = value * pt.log(pt.switch(value > 0, pi, 1.0)) - factln(pt.cast(value, "int64"))
        multinomial = factln(parents) + terms.sum(axis=-1)
        consistent = (
            pt.all(value >= 0, axis=-1)
            & pt.eq(value.sum(axis=-1), parents)
            & pt.eq((value * pt.arange(value.shape[-1])).sum(axis=-1), children)
        )
        possible = consistent & (multinomial > -np.inf)
        density = pt.switch(possible, multinomial - _log_marginal(pi, parents, children), -np.inf)
        return pt.switch(pt.all(pt.eq(value, NOT_IMPUTED), axis=-1), 0.0, density)
