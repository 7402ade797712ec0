"""The verdict on convergence. It rests on pi, q and the variance, because m looks right even when stuck."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.checks.mixing import rhat_and_ess
from gwbayes.inference.posterior import Posterior

MAX_RHAT, MIN_ESS = 1.01, 400
ENOUGH_CHAINS, ENOUGH_DRAWS = 4, 1000
JUDGED_WEIGHT = 0.01
_INDEPENDENT = "closed form", "grid"  # Of a posterior's attribute `sampler`.
_MOST_TIMES = 40  # Of a longer path, evenly spaced times are judged.


@dataclass(frozen=True)
class Convergence:
    """The worst diagnostics, and the variables that have them.

    Attributes
    ----------
    max_rhat, min_ess
        Rank-normalised split R-hat and bulk ESS; None if there are too few chains or draws to tell.
    problem
        What is wrong and what to do about it; None if nothing is.
    few
        Whether the draws are independent, so that there is nothing to converge, and only too few for the usual ESS.
    """

    max_rhat: float | None
    max_rhat_of: str
    min_ess: float | None
    min_ess_of: str
    divergences: int
    problem: str | None
    few: bool = False


def judged_quantities(posterior: Posterior) -> dict[str, Floats]:
    """m, q, the offspring variance, the model's own parameters, effects, matrix, path and sizes; and pi above 0.01."""
    if posterior.group_names:
        return posterior.parameters | {
            f"{name} of {group}": values
            for group in posterior.group_names
            for name, values in judged_quantities(posterior.of_group(group)).items()
            if name not in posterior.parameters
        }
    quantities = {"m": posterior.m, "q": posterior.q, "offspring_var": posterior.laws.variance}
    quantities |= posterior.parameters
    for name in posterior.varying.judged:
        if name in posterior.draws:
            labels = product(*(posterior.dataset[dim].values for dim in posterior.dataset[name].dims[2:]))
            columns = posterior.draws[name].reshape(len(posterior.m), -1).T
            quantities |= {f"{name}[{', '.join(label)}]": x for label, x in zip(labels, columns, strict=True)}
    if (pi := posterior.pi) is not None:
        quantities |= {f"pi[{j}]": pi[:, j] for j in np.flatnonzero(pi.mean(axis=0) > JUDGED_WEIGHT)}
    if posterior.varying.dimension == "time" and "m_t" in posterior.draws:
        path = posterior.draws["m_t"]
        times = np.flatnonzero(path[0, :-1] != path[0, 1:])
        quantities |= {f"m_t[{t}]": path[:, t] for t in times[:: 1 + len(times) // _MOST_TIMES]}
    if posterior.has_true_cases and (sizes := posterior.true_cases).size:
        places = np.arange(sizes.shape[1])[:: -1 - sizes.shape[1] // _MOST_TIMES]
        quantities |= {f"true_cases[{i}]": sizes[:, i].astype(float) for i in places}
    return quantities


_VERDICTS = WeakKeyDictionary[Posterior, Convergence]()


def diagnose(posterior: Posterior) -> Convergence:
    """Judge the chains.

    A quantity with one value in all draws, such as q in a clearly subcritical outbreak, says nothing either
    way and is passed over. One that is constant within chains but differs between them fails, and so does a
    fit in which nothing moves.
    """
    if posterior not in _VERDICTS:
        _VERDICTS[posterior] = _verdict(posterior)
    return _VERDICTS[posterior]


def _verdict(posterior: Posterior) -> Convergence:
    chains, draws = posterior.shape
    stats: Any = posterior.groups.get("sample_stats", {})
    divergences = int(np.sum(stats["diverging"].values)) if "diverging" in stats else 0
    rhats, sizes = {}, {}
    for name, values in judged_quantities(posterior).items():
        if draws >= 4 and not np.ptp(values) <= 1e-13 * np.abs(values).max():
            rhats[name], sizes[name] = rhat_and_ess(posterior.by_chain(values))
            if not np.ptp(posterior.by_chain(values), axis=1).any():
                rhats[name], sizes[name] = math.inf, float(chains)
    rhats, sizes = ({name: x for name, x in values.items() if not math.isnan(x)} for values in (rhats, sizes))
    rhat_of = max(rhats, key=rhats.__getitem__, default="")
    ess_of = min(sizes, key=sizes.__getitem__, default="")

    faults = []
    if chains < 2:
        faults.append("one chain cannot show that it is stuck")
    elif not rhats:
        faults.append("the draws are too few or never move")
    elif rhats[rhat_of] > MAX_RHAT:
        faults.append(f"R-hat is {rhats[rhat_of]:.3f} for {rhat_of}")
    if sizes and sizes[ess_of] < MIN_ESS:
        faults.append(f"the ESS is {sizes[ess_of]:.0f} for {ess_of}")
    if divergences:
        faults.append(f"NUTS diverged {divergences} times")
    rhat = min(rhats[rhat_of], 1e6) if rhats else None
    ess = sizes.get(ess_of)
    independent = _is_independent(posterior, ess)
    few = independent and (ess or 0) < MIN_ESS
    problem = None
    if faults and not independent:
        problem = f"Not converged: {'; '.join(faults)}. {_remedy(posterior, divergences)}"
    return Convergence(rhat, rhat_of, ess, ess_of, divergences, problem, few)


def _is_independent(posterior: Posterior, ess: float | None) -> bool:
    """Whether the draws were made independently, and their ESS bears that out."""
    if posterior.dataset.attrs.get("sampler") not in _INDEPENDENT:
        return False
    return ess is None or ess > math.prod(posterior.shape) / 10


def _remedy(posterior: Posterior, divergences: int) -> str:
    chains, draws = posterior.shape
    stats: Any = posterior.groups.get("sample_stats", {})
    if "exhausted" in stats:
        return "The accept-reject sampler mixes slowly. Use the default method."
    if divergences:
        return "Fit again with target_accept=0.99."
    if chains < ENOUGH_CHAINS or draws < ENOUGH_DRAWS:
        return f"Fit again with at least {ENOUGH_CHAINS} chains of {ENOUGH_DRAWS} draws."
    if "sweeps" in stats and posterior.daily:
        large = " exact=True is slow on thousands of cases." * ("rates" in posterior.draws)
        return f"Fit again with effort=5 (--effort 5) or more draws.{large}"
    if "sweeps" in stats:
        return "Fit again with effort=5 (--effort 5) or more draws."
    return "Fit again with more draws."
