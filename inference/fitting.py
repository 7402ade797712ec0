"""`fit`: from data to a posterior, as ArviZ data."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from gwbayes.data.checks import is_sequence, whole
from gwbayes.data.errors import InputError, ReliabilityWarning
from gwbayes.data.tables.options import OPTION_NAMES
from gwbayes.inference.checks.cautions import urgent_cautions
from gwbayes.inference.choosing import chosen_record
from gwbayes.inference.derived import with_derived
from gwbayes.inference.log_likelihood import has_log_likelihood, log_likelihood_group
from gwbayes.inference.mcmc.interrupts import prompt_interrupt
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.sampling import Settings, draw_posterior, with_cut_raised
from gwbayes.inference.seeds import as_seed
from gwbayes.models.builder import model_of
from gwbayes.models.compat import Fit, for_arviz, from_groups
from gwbayes.models.graph_record import data_groups
from gwbayes.models.laws.support import SUPPORT_SAMPLE
from gwbayes.models.priors.prior import Prior
from gwbayes.models.varying.base import Varying

# Keywords that are easily given to `fit`, and that PyMC would take for those of a step method.
_MISPLACED = (
    {"seed": "Use random_seed."}
    | dict.fromkeys(OPTION_NAMES, "Give it to gw.read, and fit what that returns.")
    | dict.fromkeys(["k", "a", "base"], "Give it to the prior, as in gw.priors.DirichletProcess(k=10).")
)


def fit(
    data: object,
    prior: Prior | None = None,
    *,
    varying: Varying | None = None,
    method: str = "auto",
    effort: float = 1.0,
    max_tries: int | None = None,
    store_counts: bool | None = None,
    support_sample: int = SUPPORT_SAMPLE,
    draws: int = 1000,
    chains: int = 4,
    random_seed: object = None,
    **sample_options: Any,
) -> Fit:
    """Draw from the posterior of the offspring law.

    Parameters
    ----------
    data
        A data object, a list of them, a dict of groups, or plain counts, which are read as generation totals.
    prior
        One of `gw.priors`. By default `LearnedDP()`, or `NegativeBinomial()` where the data tell nothing of the law's
        shape: for cases by day, and for totals that are large, have no common m, or were seen only in part.
    varying
        One of `gw.varying`: how the law changes over time, between groups or with covariates. By default it is
        `Constant()`, or a `Walk()` if the data show that m has changed. An `Incidence` has `Waves()`, and each type of
        typed data has its own m. The summary says what was chosen, and why.
    method
        ``"accept-reject"`` runs the paper's Gibbs sampler, for a Dirichlet or DP prior, and by default the paper's.
    effort
        Multiplies the work in each draw of our own samplers. Raise it if a fit does not converge.
    max_tries
        For ``"accept-reject"``: the most tries for one generation in one step. By default 10,000.
    store_counts
        Whether to keep the imputed Z. By default it is kept up to 10,000 entries a draw.
    support_sample
        `support_size` counts the distinct offspring values among this many new individuals.
    draws, chains, random_seed, **sample_options
        As for `pm.sample`. Without a seed, one is chosen and kept in ``posterior.attrs["random_seed"]``.
        `tune`, `cores`, `progressbar`, `quiet` and `var_names` need no PyMC; any other option makes the fit run through
        `pm.sample`, where a parametric law gets NUTS in place of a grid.

    Returns
    -------
    InferenceData or DataTree
        Whichever `pm.sample` returns. The posterior holds `m`, `offspring_var`, `q` and the prior's own
        parameters; a nonparametric prior adds `pi`, `support_size`, `n_distinct` and, for incomplete data, `Z`.
        There is a `log_likelihood` group unless it would be huge. If m changes over time, those describe the
        present law and `m_t` is the path; under `Groups` they gain the dimension `group`. Where totals or days
        miss cases, `true_cases` holds their true sizes, and an uncertain share is `detection`. For draws from a
        grid or from Heyde's closed form, `lp` in `sample_stats` is the log posterior density of the parameters' logs,
        up to a constant.

        A `Regression` adds `effect`. With types, `m` is the largest eigenvalue of `m_matrix`, which is `m_type` times
        `mixing`, and `q` is the mean of `q_type` over the parents seen. Typed totals add the imputed `transmissions`,
        and have no `log_likelihood`.

    Warns
    -----
    ReliabilityWarning
        If the chains did not converge, a given k is too low, the data cannot tell m, or a constant m has changed.
    """
    support_sample = whole("support_sample", support_sample, 1)
    var_names = sample_options.pop("var_names", None)
    settings = Settings(
        seed=as_seed(random_seed),
        draws=draws,
        chains=chains,
        method=method,
        effort=effort,
        max_tries=max_tries,
        store_counts=store_counts,
        **_sampling_options(sample_options),
    )
    with prompt_interrupt():
        record = chosen_record(data, prior, varying, method)
        posterior = draw_posterior(record, settings)
        if getattr(prior, "k", None) is None:
            posterior = with_cut_raised(posterior, settings)
        groups = _all_groups(posterior, settings, support_sample)
        for caution in urgent_cautions(posterior):
            warnings.warn(caution.text, ReliabilityWarning, stacklevel=2)
    if var_names is not None:
        groups["posterior"] = _only(groups["posterior"], var_names)
    return from_groups(groups)


def _sampling_options(given: dict[str, Any]) -> dict[str, Any]:
    """Sort the keywords of `pm.sample` into the fields of `Settings`."""
    options = dict(given)
    if not options.pop("return_inferencedata", True):
        raise InputError("fit returns ArviZ data. For a MultiTrace, call pm.sample on gw.build_model(...).")
    for name in options:
        if name in _MISPLACED:
            raise InputError(f"fit has no keyword {name}. {_MISPLACED[name]}")
    if not options.get("compute_convergence_checks"):
        options.pop("compute_convergence_checks", None)
    quiet = bool(options.pop("quiet", False))
    progressbar = options.pop("progressbar", True)
    return {
        "tune": options.pop("tune", None),
        "cores": options.pop("cores", None),
        "quiet": quiet,
        "progressbar": False if quiet else progressbar,
        "pymc": {name: value for name, value in options.items() if value is not None},
    }


def _all_groups(posterior: Posterior, settings: Settings, support_sample: int) -> dict[str, xr.Dataset]:
    """Return the groups of a fit: the draws with all that follows from them, the data, and the log-likelihood."""
    record = posterior.required_record("fit")
    groups = dict(posterior.groups)
    if "constant_data" not in groups:
        groups |= data_groups(model_of(record, settings.store_counts))
    rng = np.random.default_rng([settings.seed, 1])
    dataset = with_derived(posterior, rng, support_sample, settings.store_counts)
    groups["posterior"] = for_arviz(dataset).assign_attrs(
        random_seed=settings.seed,
        method=settings.method,
        effort=settings.effort,
        support_sample=support_sample,
    )
    if has_log_likelihood(record.data, settings.chains * settings.draws):
        groups["log_likelihood"] = log_likelihood_group(posterior)
    return groups


def _only(dataset: xr.Dataset, var_names: Any) -> xr.Dataset:
    are_several = is_sequence(var_names) or isinstance(var_names, set)
    names = list(var_names) if are_several else [var_names]
    for name in names:
        if name not in dataset:
            raise InputError(f"var_names has {name!r}. Choose from {', '.join(map(str, dataset))}.")
    return dataset[names]
