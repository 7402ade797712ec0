"""`compare`: ranking fits of the same data by leave-one-out cross-validation."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError, ReliabilityWarning
from gwbayes.inference.checks.convergence import diagnose
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import Fit, importance_loo
from gwbayes.models.views.view import log_likelihood_terms

MAX_PARETO_K = 0.7
_LEAST_DRAWS = 100


def compare(fits: Mapping[str, Fit] | Sequence[Fit]) -> pd.DataFrame:
    """Rank fits of the same data by how well each predicts an observation that was left out.

    An observation is a traced case, a generation or a chain. With complete data, a Dirichlet or DP prior has
    an exact leave-one-out predictive, and a learned DP has one given its parameters. The rest is ArviZ's
    Pareto-smoothed importance sampling (PSIS).

    Parameters
    ----------
    fits
        A dict from names to fits, or a list of fits, which are named for their priors.

    Returns
    -------
    DataFrame
        One row for each fit, the best first. `elpd` is the sum of the log predictive densities and `se` its
        standard error; `elpd_diff` and `dse` are the distance behind the best and its standard error.
        `unreliable` counts the observations with a Pareto k above 0.7, and `warning` is true if there are
        any or the fit did not converge.

    Warns
    -----
    ReliabilityWarning
        For each row with `warning`.
    """
    posteriors = _named(fits)
    (first, reference), *others = (
        (name, p.required_record("compare").data) for name, p in posteriors.items()
    )
    for name, data in others:
        if data != reference:
            raise InputError(
                f"{first!r} and {name!r} were fitted to different data ({reference.describe()}; {data.describe()}), "
                "so their predictions cannot be compared. Fit both to the same data."
            )

    rows, pointwise = {}, {}
    for name, posterior in posteriors.items():
        pointwise[name], pareto_k, repeats, method = leave_one_out(posterior)
        unreliable, problem = int(repeats[~(pareto_k <= MAX_PARETO_K)].sum()), diagnose(posterior).problem
        if unreliable:
            problem = (
                f"Importance sampling fails for {unreliable} of {repeats.sum()} observations, "
                "so its elpd is likely too high."
            )
        if problem:
            warnings.warn(f"{name}: {problem}", ReliabilityWarning, stacklevel=2)
        rows[name] = {"method": method, "unreliable": unreliable, "warning": problem is not None}

    order = sorted(rows, key=lambda name: -(pointwise[name] @ repeats))
    table = []
    for rank, name in enumerate(order):
        elpd, se = _total(pointwise[name], repeats)
        behind, dse = _total(pointwise[order[0]] - pointwise[name], repeats)
        table.append({"rank": rank, "elpd": elpd, "se": se, "elpd_diff": behind, "dse": dse} | rows[name])
    return pd.DataFrame(table, index=order)


def leave_one_out(posterior: Posterior) -> tuple[Floats, Floats, Ints, str]:
    """For each distinct observation: its log predictive, its Pareto k and its repeats; and the method."""
    record = posterior.required_record("compare")
    evidence = record.data.evidence
    # The formula knows only the prior and the data. Another sampler than ours means that the model holds more.
    as_built = (
        "sweeps" in posterior.groups.get("sample_stats", {"sweeps"}) or "method" in posterior.dataset.attrs
    )
    integrated = record.prior.left_out(evidence, posterior.draws) if as_built else None
    if integrated is None:
        terms = log_likelihood_terms(posterior.laws, evidence)
        values, repeats, method = terms.values, terms.repeats, "PSIS"
    else:
        seen = np.flatnonzero(evidence.traced)
        values, repeats, method = integrated[:, seen], evidence.traced[seen], "PSIS with pi integrated out"
        if len(values) == 1:
            return values[0], np.zeros(len(seen)), repeats, "exact"
    if len(values) < _LEAST_DRAWS:
        raise InputError(
            f"Importance sampling needs {_LEAST_DRAWS} draws or more, but a fit has {len(values)}."
        )
    elpd, pareto_k, varies = values[0].copy(), np.zeros(len(repeats)), np.ptp(values, axis=0) > 1e-10
    if varies.any():
        elpd[varies], pareto_k[varies] = importance_loo(posterior.by_chain(values[:, varies]))
    return elpd, pareto_k, repeats, method


def _total(pointwise: Floats, repeats: Ints) -> tuple[float, float]:
    total = float(pointwise @ repeats)
    return total, float(np.sqrt(repeats @ (pointwise - total / repeats.sum()) ** 2))


def _named(fits: Mapping[str, Fit] | Sequence[Fit]) -> dict[str, Posterior]:
    if hasattr(fits, "posterior") or not isinstance(fits, Mapping | list | tuple) or len(fits) < 2:
        raise InputError(
            "compare takes a dict or a list of at least two fits, such as {'dp': a, 'poisson': b}."
        )
    if isinstance(fits, Mapping):
        return {name: Posterior.of(fit) for name, fit in fits.items()}
    posteriors = [Posterior.of(fit) for fit in fits]
    names = [repr(posterior.required_record("compare").prior) for posterior in posteriors]
    unique = [name if names.count(name) == 1 else f"{name} #{i}" for i, name in enumerate(names)]
    return dict(zip(unique, posteriors, strict=True))
