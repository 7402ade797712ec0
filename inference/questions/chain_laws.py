"""The laws of the final size and of the length of a chain of transmission."""

from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np
import xarray as xr

from gwbayes.data.checks import Floats, Ints, whole
from gwbayes.inference.questions.subject import Results, Subject
from gwbayes.models.compat import Fit
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.families import Law
from gwbayes.models.limits import MAX_GENERATION_SIZE

MOST_VALUES = 100_000

_BLOCK = 250  # The sizes that are in memory at once, for every draw.
_TYPED_DRAWS = 1_000
_LARGEST_TYPED = 1_000


def final_size(
    fit: Fit | Law,
    introductions: int = 1,
    *,
    largest: int | None = None,
    interval: float = 0.9,
    group: object = None,
    var_name: str | None = None,
    given: object = None,
) -> xr.Dataset:
    """The law of the number of cases that a chain ever has, its introductions included.

    It is exact for each offspring law, by Dwass's identity: a chain from z cases ends at size n with
    probability (z / n) P(n parents have n - z children). With types it comes from the generating function, for up to
    1,000 draws and 1,000 cases.

    Parameters
    ----------
    fit
        A fit of any estimator, or one of `gw.laws`, which may hold draws.
    introductions
        The cases that start the chain.
    largest
        The last size to list. By default 100 for one introduction, and up to 500 past `introductions` for
        more.
    interval
        The probability of the equal-tailed posterior intervals.
    group
        Which group of a fit with `Groups`, or which law of a batch.
    var_name
        The variable that holds the offspring law in a model of your own, if that is not `pi`.
    given
        The kind of case to ask about: values of a `Regression`'s covariates, such as ``{"vaccinated": 1}``, or with
        typed data ``{"type": "ward"}``. Covariates that are left out stay as they were seen.

    Returns
    -------
    Dataset
        `statistic` runs over the posterior mean, sd, median, lower and upper end. The mean is the predictive
        chance, and the means of `probability`, `p_unlisted` and `p_infinite` add up to 1.

        - `probability` (size, statistic): the chance of ending at exactly this size.
        - `p_above` (size, statistic): the chance of passing it, endless chains included.
        - `p_unlisted` (statistic): the chance of ending at a size past `largest`.
        - `p_infinite` (statistic): the chance of never ending, ``1 - q ** introductions``.

    Examples
    --------
    >>> import gwbayes as gw
    >>> sizes = gw.final_size(gw.laws.Geometric(0.5), largest=3)
    >>> sizes["probability"].sel(statistic="mean").values.round(4).tolist()
    [0.5, 0.125, 0.0625]
    """
    subject = Subject.of(fit, interval, group, var_name, given)
    start = whole("introductions", introductions, 1, MAX_GENERATION_SIZE)
    if largest is None:
        largest = min(10 * start + 90, start + 500)
    sizes = np.arange(start, whole("largest", largest, start, start + MOST_VALUES) + 1)
    infinite = 1 - subject.q**start
    if types := subject.multitype:
        few = np.arange(0, len(types), 1 + len(types) // _TYPED_DRAWS)
        last = whole("With types, largest", largest, start, _LARGEST_TYPED)
        infinite = infinite[few]
        blocks = iter([types.take(few).final_sizes(start, last)[start:]])
    else:
        blocks = _dwass_blocks(subject.laws, start, sizes)
    ended = np.zeros(1)
    exactly = []
    above = []
    for chances in blocks:
        so_far = ended + chances.cumsum(axis=0)
        exactly.append(subject.describe(chances))
        above.append(subject.describe(np.maximum(1 - so_far, infinite)))
        ended = so_far[-1]
    variables = _variables(
        subject, "size", np.concatenate(exactly), np.concatenate(above), 1 - ended, infinite
    )
    return subject.answer("final_size", variables, {"size": sizes}, introductions=start)


def _dwass_blocks(laws: Ensemble, start: int, sizes: Ints) -> Iterator[Floats]:
    """Yield the chance of ending at each of `sizes`, a block of rows at a time. Draws come last."""
    for n in np.split(sizes, range(_BLOCK, len(sizes), _BLOCK)):
        yield (np.exp(laws.log_children(n, n - start)) * start / n).T


def chain_length(
    fit: Fit | Law,
    introductions: int = 1,
    *,
    longest: int = 20,
    interval: float = 0.9,
    group: object = None,
    var_name: str | None = None,
    given: object = None,
) -> xr.Dataset:
    """The law of the number of generations in a chain. Introductions that infect no one make a length of 1.

    It is exact for each offspring law: a chain from z cases has at most n generations with probability
    G_n(0)^z, where G_n is the generating function applied n times.

    Parameters
    ----------
    fit
        A fit of any estimator, or one of `gw.laws`, which may hold draws.
    introductions
        The cases that start the chain.
    longest
        The last length to list.
    interval
        The probability of the equal-tailed posterior intervals.
    group
        Which group of a fit with `Groups`, or which law of a batch.
    var_name
        The variable that holds the offspring law in a model of your own, if that is not `pi`.
    given
        The kind of case to ask about: values of a `Regression`'s covariates, such as ``{"vaccinated": 1}``, or with
        typed data ``{"type": "ward"}``. Covariates that are left out stay as they were seen.

    Returns
    -------
    Dataset
        As for `final_size`, with the dimension `length`: `probability`, `p_above`, `p_unlisted` and
        `p_infinite`.
    """
    subject = Subject.of(fit, interval, group, var_name, given)
    start = whole("introductions", introductions, 1)
    lengths = np.arange(1, whole("longest", longest, 1, MOST_VALUES) + 1)
    infinite = 1 - subject.q**start
    exactly = []
    above = []
    for before, now in islice(pairwise(subject.log_extinct_by()), len(lengths)):
        gain = np.subtract(before, now, out=np.zeros_like(now), where=now > -np.inf)
        going = np.abs(np.expm1(start * now))
        exactly.append(subject.describe(np.exp(start * now) * np.abs(np.expm1(start * gain))))
        above.append(subject.describe(np.maximum(going, infinite)))
    variables = _variables(subject, "length", np.array(exactly), np.array(above), going, infinite)
    return subject.answer("chain_length", variables, {"length": lengths}, introductions=start)


def _variables(
    subject: Subject, dim: str, exactly: Floats, above: Floats, left: Floats, infinite: Floats
) -> Results:
    return {
        "probability": ((dim, "statistic"), exactly),
        "p_above": ((dim, "statistic"), above),
        "p_unlisted": (("statistic",), subject.describe(np.maximum(left - infinite, 0))),
        "p_infinite": (("statistic",), subject.describe(infinite)),
    }
