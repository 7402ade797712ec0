"""`forecast`: the next generations."""

from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

from gwbayes.data.checks import positive, probability, whole
from gwbayes.data.errors import InputError
from gwbayes.inference.answers.futures import CEILING, future_generations
from gwbayes.inference.answers.subject import Subject, one_or_more
from gwbayes.inference.answers.survival import all_of
from gwbayes.inference.seeds import as_seed
from gwbayes.models.compat import Fit
from gwbayes.models.laws.families import Law

MOST_GENERATIONS = 10_000
MOST_STEPS = 100  # Of a walk.
MOST_PATHS = 10**7


def forecast(
    fit: Fit | Law,
    generations: int = 10,
    *,
    present: int | None = None,
    above: Any = None,
    quantiles: Any = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975),
    interval: float = 0.9,
    group: Any = None,
    paths: int = 20_000,
    random_seed: Any = None,
) -> xr.Dataset:
    """Forecast the next generations, if no cases are imported.

    The offspring law stays the present one, unless the fit has a `Walk`: that goes on, for up to 100 generations.

    Parameters
    ----------
    fit
        A fit of any estimator, or one of `gw.laws`.
    generations
        How far to look ahead.
    present
        The cases who have yet to reproduce. By default the last generation of the data, or 1 for a law.
    above
        The size or sizes whose chance of being passed is wanted. By default the three powers of ten above
        `present`.
    quantiles
        The levels at which to give the future sizes.
    interval
        The probability of the equal-tailed posterior intervals.
    group
        Which group of a fit with `Groups`.
    paths
        How many futures to simulate. A simulated chance has a standard error of at most 0.5 / sqrt(paths).
    random_seed
        Without a seed, one is chosen and kept in ``attrs["random_seed"]``.

    Returns
    -------
    Dataset
        `generation` counts from the present, which is 0. `statistic` runs over the posterior mean, sd,
        median, lower and upper end. Sizes stop at 1e100, which stands for that or more.

        - `cases`, `total` (generation, quantile): the size of that generation, and all new cases up to it.
          Both hold the chance of transmission as well as the doubt about the law.
        - `expected` (generation, statistic): `present` times the m of each generation up to this one.
        - `p_extinct` (generation, statistic): the chance that this generation is empty, exact for each law.
        - `p_ever_extinct` (statistic): ``q ** present``, its limit if the present law holds.
        - `p_cases_above`, `p_total_above` (generation, above): the chance that some new generation up to this
          one has had more cases than `above`, and that all of them together have.
        - `observed` (past): the generations so far, if the forecast continues a single series.

    Examples
    --------
    >>> import gwbayes as gw
    >>> result = gw.forecast(gw.laws.Geometric(0.5), 3, random_seed=1)
    >>> result["p_extinct"].sel(statistic="mean").values.round(3).tolist()
    [0.0, 0.5, 0.667, 0.75]
    """
    subject, seed = Subject.of(fit, interval, group), as_seed(random_seed)
    outlook, rng = subject.outlook, np.random.default_rng(seed)
    generations = whole(
        "generations", generations, 1, MOST_GENERATIONS if outlook.step_sd is None else MOST_STEPS
    )
    paths = whole("paths", paths, 1, MOST_PATHS)
    start = _starting_size(subject) if present is None else whole("present", present)
    levels = one_or_more("quantiles", quantiles, probability)
    powers = [10.0 ** (len(str(start)) + i) for i in range(3)]
    limits = np.array(one_or_more("above", powers if above is None else above, _limit))

    outlook = outlook.walked(generations, rng)
    futures, laws = future_generations(outlook, start, paths, rng), iter(outlook)
    sizes, total, peak = np.full(paths, float(start)), np.zeros(paths), np.zeros(paths)
    expected = np.full(len(outlook.laws), float(start))
    steps = []
    for generation, log_extinct in enumerate(islice(outlook.log_extinct_by(), generations + 1)):
        if generation:
            sizes, expected = next(futures), np.minimum(expected * next(laws).mean, CEILING)
            total, peak = np.minimum(total + sizes, CEILING), np.maximum(peak, sizes)
        steps.append(
            {
                ("cases", "quantile"): np.quantile(sizes, levels, method="inverted_cdf"),
                ("total", "quantile"): np.quantile(total, levels, method="inverted_cdf"),
                ("expected", "statistic"): subject.describe(expected),
                ("p_extinct", "statistic"): subject.describe(all_of(log_extinct, start)),
                ("p_cases_above", "above"): (peak > limits[:, None]).mean(axis=1),
                ("p_total_above", "above"): (total > limits[:, None]).mean(axis=1),
            }
        )
    variables: dict[str, Any] = {
        name: (("generation", dim), np.array([step[name, dim] for step in steps])) for name, dim in steps[0]
    }
    variables["p_ever_extinct"] = "statistic", subject.describe(subject.q**start)
    coords = {"generation": np.arange(generations + 1), "quantile": levels, "above": limits}
    totals = getattr(subject.data, "totals", None)
    if isinstance(totals, np.ndarray) and totals[-1] == start:
        variables["observed"], coords["past"] = ("past", totals.copy()), np.arange(1 - len(totals), 1)
    return subject.answer("forecast", variables, coords, present=start, paths=paths, random_seed=seed)


def _limit(name: str, value: Any) -> float:
    if value != 0 and positive(name, value) >= CEILING:
        raise InputError(f"{name} is {value:g}, but sizes are followed only up to {CEILING:g}. Lower it.")
    return float(value)


def _starting_size(subject: Subject) -> int:
    if subject.posterior is None:
        return 1
    if subject.data is None or subject.data.present is None:
        raise InputError(
            "This fit has no last generation to start from. Give the cases who have yet to reproduce, "
            "such as present=5."
        )
    return subject.data.present
