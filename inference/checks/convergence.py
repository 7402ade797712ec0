"""The verdict on convergence. It rests on pi, q and the variance, because m looks right even when stuck."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from itertools import product
from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr

from gwbayes.data.checks import Floats
from gwbayes.inference.checks.mixing import LEAST_DRAWS, Mixing, rhat_and_ess
from gwbayes.inference.narrowing import of_group
from gwbayes.inference.posterior import Posterior

MAX_RHAT = 1.01
MIN_ESS = 400
ENOUGH_CHAINS = 4
ENOUGH_DRAWS = 1000
JUDGED_WEIGHT = 0.01

# The values of a posterior's attribute `sampler` that stand for independent draws. Stored fits hold them too.
CLOSED_FORM = "closed form"
GRID = "grid"

_MOST_TIMES = 40  # Of a longer path, evenly spaced times are judged.
_LARGEST_RHAT = 1e6  # It stands for infinity, which JSON cannot hold.


class Trust(Enum):
    """How far the draws can be trusted to stand for the posterior."""

    CONVERGED = auto()
    INDEPENDENT = auto()  # One chain, which passes only because its draws are independent.
    INDEPENDENT_BUT_FEW = auto()
    NOT_CONVERGED = auto()


@dataclass(frozen=True)
class Convergence:
    """The worst diagnostics, and the variables that have them.

    Attributes
    ----------
    max_rhat, min_ess
        Rank-normalised split R-hat and bulk ESS; None if there are too few chains or draws to tell.
    problem
        What is wrong and what to do about it; None if nothing is.
    fault
        What is wrong, without the remedy.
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
    fault: str | None = None

    @property
    def trust(self) -> Trust:
        """The verdict that these diagnostics come to."""
        if self.problem is not None:
            return Trust.NOT_CONVERGED
        if self.few:
            return Trust.INDEPENDENT_BUT_FEW
        if self.max_rhat is None:
            return Trust.INDEPENDENT
        return Trust.CONVERGED


def judged_quantities(posterior: Posterior, most_times: int = _MOST_TIMES) -> dict[str, Floats]:
    """Return the draws of each quantity on which the verdict rests.

    They are m, q, the offspring variance, the model's own parameters, effects, matrix, path and true sizes, and each
    pi_j above 0.01.
    """
    if posterior.group_names:
        return _quantities_of_groups(posterior)
    return {
        "m": posterior.m,
        "q": posterior.q,
        "offspring_var": posterior.laws.variance,
        **posterior.parameters,
        **_entries_of_predictor(posterior),
        **_weights(posterior),
        **_path(posterior, most_times),
        **_true_sizes(posterior),
    }


def _quantities_of_groups(posterior: Posterior) -> dict[str, Floats]:
    shared = posterior.parameters
    quantities = dict(shared)
    most_times = max(_MOST_TIMES // len(posterior.group_names), 2)  # Their paths have much in common.
    for group in posterior.group_names:
        for name, values in judged_quantities(of_group(posterior, group), most_times).items():
            if name not in shared:
                quantities[f"{name} of {group}"] = values
    return quantities


def _entries_of_predictor(posterior: Posterior) -> dict[str, Floats]:
    """Return each entry of the arrays that the predictor wants judged, such as its effects."""
    if posterior.built is None:
        return {}
    dataset = posterior.dataset
    entries = {}
    for name in posterior.built.layout.judged:
        if name not in posterior.draws:
            continue
        axes = [dataset[dim].values for dim in dataset[name].dims[2:]]
        columns = posterior.draws[name].reshape(len(posterior.m), -1).T
        for labels, values in zip(product(*axes), columns, strict=True):
            entries[f"{name}[{', '.join(labels)}]"] = values
    return entries


def _weights(posterior: Posterior) -> dict[str, Floats]:
    pi = posterior.pi
    if pi is None:
        return {}
    heavy = np.flatnonzero(pi.mean(axis=0) > JUDGED_WEIGHT)
    return {f"pi[{j}]": pi[:, j] for j in heavy}


def _path(posterior: Posterior, most_times: int) -> dict[str, Floats]:
    """Return m at some of the times after which it moves."""
    if not (posterior.varying.over_time and "m_t" in posterior.draws):
        return {}
    path = posterior.draws["m_t"]
    times = np.flatnonzero(path[0, :-1] != path[0, 1:])
    spacing = 1 + len(times) // most_times
    return {f"m_t[{t}]": path[:, t] for t in times[::spacing]}


def _true_sizes(posterior: Posterior) -> dict[str, Floats]:
    """Return some of the hidden sizes, from the latest backwards."""
    if not (posterior.misses and "true_cases" in posterior.draws):
        return {}
    sizes = posterior.draws["true_cases"]
    periods = sizes.shape[1]
    spacing = 1 + periods // _MOST_TIMES
    return {f"true_cases[{t}]": sizes[:, t].astype(float) for t in range(periods - 1, -1, -spacing)}


_DIAGNOSED = WeakKeyDictionary[Posterior, Convergence]()


def diagnose(posterior: Posterior) -> Convergence:
    """Judge the chains.

    A quantity with one value in all draws, such as q in a clearly subcritical outbreak, says nothing either
    way and is passed over. One that is constant within chains but differs between them fails, and so does a
    fit in which nothing moves.
    """
    if posterior not in _DIAGNOSED:
        _DIAGNOSED[posterior] = _convergence_of(posterior)
    return _DIAGNOSED[posterior]


def _convergence_of(posterior: Posterior) -> Convergence:
    mixing = _mixing_by_quantity(posterior)
    rhats = {name: one.rhat for name, one in mixing.items() if not math.isnan(one.rhat)}
    sizes = {name: one.ess for name, one in mixing.items() if not math.isnan(one.ess)}
    rhat_of = max(rhats, key=lambda name: rhats[name], default="")
    ess_of = min(sizes, key=lambda name: sizes[name], default="")
    rhat = rhats.get(rhat_of)
    ess = sizes.get(ess_of)
    divergences = _divergences(posterior)

    faults = []
    chains, _ = posterior.shape
    if chains < 2:
        faults.append("one chain cannot show that it is stuck")
    elif rhat is None:
        faults.append("the draws are too few or never move")
    elif rhat > MAX_RHAT:
        faults.append(f"R-hat is {rhat:.3f} for {rhat_of}")
    if ess is not None and ess < MIN_ESS:
        faults.append(f"the ESS is {ess:.0f} for {ess_of}")
    if divergences:
        faults.append(f"NUTS diverged {divergences} times")

    independent = _is_independent(posterior, ess)
    fault = None
    problem = None
    if faults and not independent:
        fault = f"Not converged: {'; '.join(faults)}."
        problem = f"{fault} {_remedy(posterior, divergences)}"
    return Convergence(
        max_rhat=None if rhat is None else min(rhat, _LARGEST_RHAT),
        max_rhat_of=rhat_of,
        min_ess=ess,
        min_ess_of=ess_of,
        divergences=divergences,
        problem=problem,
        fault=fault,
        few=independent and (ess or 0) < MIN_ESS,
    )


def _mixing_by_quantity(posterior: Posterior) -> dict[str, Mixing]:
    """Return the R-hat and ESS of each judged quantity that has more than one value."""
    quantities = judged_quantities(posterior)
    chains, draws = posterior.shape
    if draws < LEAST_DRAWS:
        return {}
    mixing = {}
    for name, values in quantities.items():
        if np.ptp(values) <= 1e-13 * np.abs(values).max():
            continue
        by_chain = posterior.by_chain(values)
        if np.ptp(by_chain, axis=1).any():
            mixing[name] = rhat_and_ess(by_chain)
        else:
            mixing[name] = Mixing(rhat=math.inf, ess=float(chains))
    return mixing


def _sample_stats(posterior: Posterior) -> xr.Dataset:
    return posterior.groups.get("sample_stats", xr.Dataset())


def _divergences(posterior: Posterior) -> int:
    stats = _sample_stats(posterior)
    return int(np.sum(stats["diverging"].values)) if "diverging" in stats else 0


def _is_independent(posterior: Posterior, ess: float | None) -> bool:
    """Return whether the draws were made independently, and their ESS bears that out."""
    if posterior.dataset.attrs.get("sampler") not in (CLOSED_FORM, GRID):
        return False
    return ess is None or ess > math.prod(posterior.shape) / 10


def _remedy(posterior: Posterior, divergences: int) -> str:
    chains, draws = posterior.shape
    stats = _sample_stats(posterior)
    if "exhausted" in stats:
        return "The accept-reject sampler mixes slowly. Use the default method."
    if divergences:
        return "Fit again with target_accept=0.99."
    if chains < ENOUGH_CHAINS or draws < ENOUGH_DRAWS:
        return f"Fit again with at least {ENOUGH_CHAINS} chains of {ENOUGH_DRAWS} draws."
    if "sweeps" not in stats:
        return "Fit again with more draws."
    remedy = "Fit again with effort=5 (--effort 5) or more draws."
    if posterior.daily and "rates" in posterior.draws:
        remedy += " exact=True is slow on thousands of cases."
    return remedy
