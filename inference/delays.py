"""`fit_delay`: a delay or a serial interval, from pairs of dates."""

import warnings
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from gwbayes.data.checks import Floats, whole
from gwbayes.data.daily.delay_pairs import DelayPairs, ReadPairs, read_pairs
from gwbayes.data.daily.waiting_times import ARRAYS, FAMILIES, Family, family_name
from gwbayes.data.errors import ReliabilityWarning
from gwbayes.data.tables.phrases import option
from gwbayes.inference.derived import MAX_STORED_TERMS
from gwbayes.inference.exact.grid_proposal import draw_points
from gwbayes.inference.seeds import as_seed
from gwbayes.models.compat import Fit, from_groups
from gwbayes.models.delays import PRIORS, delay_model, log_chances

_BOX = np.log([[1e-3, 1e-3], [1e5, 12.0]])  # Of the mean and the width.
_MOST_CELLS = 1_000_000  # Points times pairs in memory at once.
_MATERIAL, _VAGUE = 1.1, 3.0  # Ratios: of two estimates of the mean, and of the ends of its 90% interval.


def fit_delay(
    first: Any,
    second: Any,
    family: str = "gamma",
    as_of: Any = None,
    *,
    counts: Any = None,
    draws: int = 1000,
    chains: int = 4,
    random_seed: Any = None,
) -> Fit:
    """Estimate the law of the time between two events, such as infection and onset, or the onsets of a pair.

    Each event may have happened at any time of its day or window. These laws have no negative values, so a pair whose
    second event is surely before its first, as in a negative serial interval, is left out with a warning.

    Parameters
    ----------
    first, second
        For each pair, a date or a numbered day. For windows, two such lists as ``(earliest, latest)``, or an entry
        ``(earliest, latest)`` for each pair. A window holds both its first and its last day.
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
        If pairs were left out, if the pairs seem cut off although `as_of` was not given, or if they say little.

    Examples
    --------
    >>> serial = gw.fit_delay(pairs["infector_onset"], pairs["infectee_onset"], "lognormal")
    >>> gw.fit(gw.Incidence(counts, serial))
    """
    name, seed, shape = (
        family_name(family),
        as_seed(random_seed),
        (whole("chains", chains, 1), whole("draws", draws, 1)),
    )
    read, law, rng = read_pairs(first, second, as_of, counts), FAMILIES[name], np.random.default_rng(seed)
    points, cautions = _draw(rng, read.pairs, law, shape)
    (mean, width), dims = np.exp(points), ("chain", "draw")
    cautions += [*read.cautions, *_doubts(read, law, mean, as_of is None, rng)]
    variables = {"mean": mean, "sd": mean * law.variation(width), "width": width}
    coords = {dim: np.arange(size) for dim, size in zip(dims, shape, strict=True)}
    attrs = {
        "family": name,
        "pairs": int(read.pairs.repeats.sum()),
        "random_seed": seed,
        "warnings": "\n".join(cautions),
    }
    groups = {"posterior": xr.Dataset({key: (dims, x) for key, x in variables.items()}, coords, attrs)}
    if mean.size * read.pairs.repeats.sum() <= MAX_STORED_TERMS:
        terms = log_chances(read.pairs, law, mean[..., None], width[..., None], ARRAYS).repeat(
            read.pairs.repeats, axis=-1
        )
        groups["log_likelihood"] = xr.Dataset(
            {"pairs": ((*dims, "pair"), terms)}, coords | {"pair": range(terms.shape[-1])}
        )
    for caution in cautions:
        warnings.warn(caution, ReliabilityWarning, stacklevel=2)
    return from_groups(groups)


def log_posterior(pairs: DelayPairs, family: Family, points: Floats) -> Floats:
    """The density of `delay_model`, up to a constant, at columns of the log mean and the log width."""
    medians, sds = np.array([*PRIORS.values()]).T[..., None]
    batches = np.array_split(
        np.exp(points)[..., None], 1 + points.shape[1] * len(pairs.repeats) // _MOST_CELLS, axis=1
    )
    with np.errstate(all="ignore"):
        likelihood = np.concatenate(
            [log_chances(pairs, family, mean, width, ARRAYS) @ pairs.repeats for mean, width in batches]
        )
    return np.nan_to_num(likelihood, nan=-np.inf) - (((points - np.log(medians)) / sds) ** 2).sum(axis=0) / 2


def _draw(
    rng: np.random.Generator, pairs: DelayPairs, family: Family, shape: tuple[int, int]
) -> tuple[Floats, list[str]]:
    """The log mean and the log width of each draw, from a grid or else by slice sampling; and any warning."""
    if drawn := draw_points(rng, partial(log_posterior, pairs, family), _BOX, shape):
        return drawn[0], []
    with delay_model(pairs, family):
        start = {"mean": max(np.average(pairs.start, weights=pairs.repeats), 0.5)}
        options = {"cores": 1, "progressbar": False, "quiet": True, "compute_convergence_checks": False}
        sampled = pm.sample(
            shape[1], chains=shape[0], step=pm.Slice(), initvals=start, random_seed=rng, **options
        )
    caution = "The posterior has an odd shape, so it was drawn by slice sampling. Check it with az.summary."
    return np.log([sampled.posterior[name].values for name in PRIORS]), [caution]


def _doubts(
    read: ReadPairs, family: Family, mean: Floats, whole_record: bool, rng: np.random.Generator
) -> list[str]:
    low, median, high = np.quantile(mean, [0.05, 0.5, 0.95])
    if high > _VAGUE * low:
        return [
            f"These pairs say little: the mean may be {low:.2g} to {high:.2g} days, and the prior sets the top."
        ]
    # Pairs that all began at once, as when only the lags are given, cannot show where the record ends.
    if whole_record and len(np.unique(read.if_truncated.horizon)) > 1:
        drawn = draw_points(rng, partial(log_posterior, read.if_truncated, family), _BOX, (1, 200))
        if drawn and (longer := np.exp(np.median(drawn[0][0]))) > _MATERIAL * median:
            return [
                f"If the record stops at {read.last}, the long delays of the latest pairs are missing, and the mean is "
                f"about {longer:.2g} days and not {median:.2g}. Give the last day that was seen with {option('as_of')}."
            ]
    return []
