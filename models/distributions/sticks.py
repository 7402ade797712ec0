"""The stick-breaking construction of offspring probabilities, as an operation that our step can find in a graph."""

import pytensor.tensor as pt
from pytensor.tensor import TensorLike, TensorVariable

from gwbayes.data.errors import InputError
from gwbayes.models.distributions.claims import claim_sticks
from gwbayes.models.distributions.graphs import StickBreaking, indexed_source, is_beta, trial_values


def stick_breaking(v: TensorLike) -> TensorVariable:
    r"""Return the k + 1 weights that k sticks give, as a PyTensor variable. The last weight takes what is left.

    .. math:: \pi_j = v_j \prod_{i < j} (1 - v_i), \qquad \pi_k = \prod_{i < k} (1 - v_i)

    If `v` is a `pm.Beta`, `pm.sample` picks `ImputationStep` for it. The sticks of DP(a, G0) are
    Beta(a G0(j), a G0(> j)), and give the same law as `DPWeights`.

    Parameters
    ----------
    v
        The sticks, each between 0 and 1, on the last axis. Any axes before it are a batch of laws.

    Examples
    --------
    >>> G0, j = scipy.stats.poisson(0.6954), np.arange(20)
    >>> with pm.Model():
    ...     v = pm.Beta("v", a * G0.pmf(j), a * G0.sf(j))
    ...     pi = pm.Deterministic("pi", gw.stick_breaking(v))
    ...     gw.GaltonWatson("children", pi, parents=totals[:-1], observed=totals[1:])
    """
    v = _checked(v)
    claim_sticks(v)
    sticks = v.type()
    whole = pt.ones_like(sticks[..., :1])
    left = pt.concatenate([whole, pt.cumprod(1 - sticks, axis=-1)], axis=-1)
    taken = pt.concatenate([sticks, whole], axis=-1)
    weights = left * taken
    return StickBreaking([sticks], [weights], inline=True, name="stick_breaking")(v)


def _checked(v: TensorLike) -> TensorVariable:
    """Return `v` as a variable of floats, if it can be a row of sticks or a batch of rows."""
    v = _as_variable(v)
    if v.ndim == 0 or v.type.shape[-1] == 0:
        raise InputError(
            f"The sticks have the shape {v.type.shape}, but need a last axis with one stick for each of 0, ..., k - 1 "
            "offspring. Give pm.Beta vectors of k parameters, or shape=k."
        )
    if not is_beta(indexed_source(v)):
        values = trial_values(v)
        is_share = (values >= 0) & (values <= 1)
        outside = values[~is_share]
        if outside.size:
            raise InputError(
                f"Each stick must lie between 0 and 1, but {v.name or 'one'} can be {outside[0]:g}. A stick is the "
                "share that it takes of what is left, as from pm.Beta."
            )
    return v if v.dtype == "float64" else v.astype("float64")


def _as_variable(v: TensorLike) -> TensorVariable:
    if isinstance(v, TensorVariable):
        return v
    try:
        numbers = v.to_numpy() if hasattr(v, "to_numpy") else v
        return pt.as_tensor(numbers)
    except (NotImplementedError, TypeError, ValueError):
        raise InputError(f"The sticks must be a vector of numbers or a pm.Beta, but are {v!r:.60}.") from None
