"""`fit_delay`: a delay or a serial interval, from pairs of dates."""

import warnings
from functools import partial

import numpy as np
import pymc as pm
import xarray as xr

from gwbayes.data.checks import Floats, Ints, whole
from gwbayes.data.daily.delay_pairs import DelayPairs, ReadPairs, read_pairs
from gwbayes.data.daily.waiting_times import ARRAYS, FAMILIES, Family, family_name
from gwbayes.data.errors import ReliabilityWarning
from gwbayes.data.inputs import DateLike, Values
from gwbayes.data.tables.phrases import option
from gwbayes.inference.exact.grid_proposal import draw_points
from gwbayes.inference.log_likelihood import MAX_STORED_TERMS
from gwbayes.inference.seeds import as_seed
from gwbayes.models.compat import Fit, from_groups
from gwbayes.models.delays import PRIORS, delay_model, log_chances

_BOX = np.log([[1e-3, 1e-3], [1e5, 12.0]])  # The least and the most of the mean and the width.
_MOST_CELLS = 1_000_000  # Points times pairs in memory at once.
_MATERIAL = 1.1  # The ratio of two estimates of the mean that is worth a warning.
_VAGUE = 3.0  # The ratio of the ends of the mean's 90% interval that is worth one.
_DIMS = ("chain", "draw")


def fit_delay(
    first: Values,
    second: Values,
    family: str = "gamma",
    as_of: DateLike | float | None = None,
    *,
    counts: Values | None = None,
    draws: int = 1000,
    chains: int = 4,
    random_seed: int | np.random.Generator | None = None,
) -> Fit:
    """Estimate the law of the time between two events, such as infection and onset, or the onsets of a pair.

    Each event may have happened at any time of its day or window. These laws have no negative values, so a pair whose
    second event is surely before its first, as in a negative serial interval, is left out with a warning.

    Parameters
    ----------
    first, second
        For each pair, a date or a numbered day. For windows, two such lists as ``(earliest, latest)``, or an entry
        ``(earliest, latest)`` for each pair. A window holds both its first and its last day. Dates may have any
        spelling that `read` takes. A week such as 2020-W03, a month or a range of dates is a window, and so are numbers
        in a Series named for weeks. Days that all fall on one weekday are taken as weeks, with a warning.
    family
        "gamma", "lognormal" or "weibull".
    as_of
        The last day on which a second event could be seen. Later ones are missing, and each pair is conditioned on
        having been seen. Without it, a delay that is estimated during an outbreak is too short.
    counts
        How often each pair was seen, if not once.
    draws, chains
        The draws in each chain, and the number of chains.
    random_seed
        Without a seed, one is chosen and kept in ``posterior.attrs["random_seed"]``.

    Returns
    -------
    InferenceData or DataTree
        Its posterior has `mean` and `sd` in days, and the family's `width`. Give it as ``delay=`` or as a generation
        interval, and its doubt goes along. ``az.compare`` sets families side by side.

    Warns
    -----
    ReliabilityWarning
        If pairs were left out, if a few wait far longer than all others, if the pairs seem cut off although `as_of` was
        not given, or if they say little. A wait that a mistyped year explains is refused.

    Examples
    --------
    >>> serial = gw.fit_delay(pairs["infector_onset"], pairs["infectee_onset"], "lognormal")
    >>> gw.fit(gw.Incidence(counts, serial))
    """
    family = family_name(family)
    law = FAMILIES[family]
    shape = (whole("chains", chains, 1), whole("draws", draws, 1))
    seed = as_seed(random_seed)
    rng = np.random.default_rng(seed)
    read = read_pairs(first, second, as_of, counts)

    cautions = []
    points = _draw_from_grid(rng, read.pairs, law, shape)
    if points is None:
        points = _draw_by_slices(rng, read.pairs, law, shape)
        cautions.append(
            "The posterior has an odd shape, so it was drawn by slice sampling. Check it with az.summary."
        )
    mean, width = np.exp(points)

    cautions += read.cautions
    doubt = _vagueness(mean)
    if doubt is None and as_of is None:
        doubt = _truncation(rng, read, law, mean)
    if doubt is not None:
        cautions.append(doubt)
    for caution in cautions:
        warnings.warn(caution, ReliabilityWarning, stacklevel=2)

    attrs = {
        "family": family,
        "pairs": int(read.pairs.repeats.sum()),
        "random_seed": seed,
        "warnings": "\n".join(cautions),
    }
    groups = {"posterior": _posterior(law, mean, width).assign_attrs(attrs)}
    if mean.size * read.pairs.repeats.sum() <= MAX_STORED_TERMS:
        groups["log_likelihood"] = _log_likelihood(read.pairs, law, mean, width)
    return from_groups(groups)


def log_posterior(pairs: DelayPairs, family: Family, points: Floats) -> Floats:
    """Return the log density of `delay_model`, up to a constant, at columns of the log mean and the log width."""
    batches = 1 + points.shape[1] * len(pairs.repeats) // _MOST_CELLS
    log_likelihoods = []
    with np.errstate(all="ignore"):
        for mean, width in np.array_split(np.exp(points)[..., None], batches, axis=1):
            log_likelihoods.append(log_chances(pairs, family, mean, width, ARRAYS) @ pairs.repeats)
    log_likelihood = np.nan_to_num(np.concatenate(log_likelihoods), nan=-np.inf)

    medians = np.array([[prior.median] for prior in PRIORS.values()])
    log_sds = np.array([[prior.log_sd] for prior in PRIORS.values()])
    deviates = (points - np.log(medians)) / log_sds
    return log_likelihood - (deviates**2).sum(axis=0) / 2


def _draw_from_grid(
    rng: np.random.Generator, pairs: DelayPairs, family: Family, shape: tuple[int, int]
) -> Floats | None:
    """Return the log mean and the log width of each draw, or None if no grid follows the posterior."""
    drawn = draw_points(rng, partial(log_posterior, pairs, family), _BOX, shape)
    return drawn[0] if drawn else None


def _draw_by_slices(
    rng: np.random.Generator, pairs: DelayPairs, family: Family, shape: tuple[int, int]
) -> Floats:
    """Return the log mean and the log width of each draw, by PyMC's slice sampler."""
    chains, draws = shape
    mean_wait = np.average(pairs.start, weights=pairs.repeats)
    with delay_model(pairs, family):
        sampled = pm.sample(
            draws,
            chains=chains,
            step=pm.Slice(),
            initvals={"mean": max(mean_wait, 0.5)},
            random_seed=rng,
            cores=1,
            progressbar=False,
            quiet=True,
            compute_convergence_checks=False,
        )
    return np.log([sampled.posterior[name].values for name in PRIORS])


def _posterior(family: Family, mean: Floats, width: Floats) -> xr.Dataset:
    variables = {"mean": mean, "sd": mean * family.variation(width), "width": width}
    return xr.Dataset({name: (_DIMS, values) for name, values in variables.items()}, _coords(_DIMS, mean))


def _log_likelihood(pairs: DelayPairs, family: Family, mean: Floats, width: Floats) -> xr.Dataset:
    distinct = log_chances(pairs, family, mean[..., None], width[..., None], ARRAYS)
    terms = distinct.repeat(pairs.repeats, axis=-1)
    dims = (*_DIMS, "pair")
    return xr.Dataset({"pairs": (dims, terms)}, _coords(dims, terms))


def _coords(dims: tuple[str, ...], values: Floats) -> dict[str, Ints]:
    return {dim: np.arange(size) for dim, size in zip(dims, values.shape, strict=True)}


def _vagueness(mean: Floats) -> str | None:
    """Return a warning if the draws of the mean range widely."""
    low, high = np.quantile(mean, [0.05, 0.95])
    if high <= _VAGUE * low:
        return None
    return (
        f"These pairs say little: the mean may be {low:.2g} to {high:.2g} days, and the prior sets the top."
    )


def _truncation(rng: np.random.Generator, read: ReadPairs, family: Family, mean: Floats) -> str | None:
    """Return a warning if the mean would be longer, had the record stopped with its last second event."""
    # Pairs that all began at once, as when only the lags are given, cannot show where the record ends.
    if len(np.unique(read.if_truncated.horizon)) == 1:
        return None
    points = _draw_from_grid(rng, read.if_truncated, family, (1, 200))
    if points is None:
        return None

    log_means, _ = points
    longer = np.exp(np.median(log_means))
    median = np.median(mean)
    if longer <= _MATERIAL * median:
        return None
    return (
        f"If the record stops at {read.last}, the long delays of the latest pairs are missing, and the mean is "
        f"about {longer:.2g} days and not {median:.2g}. Give the last day that was seen with {option('as_of')}."
    )
