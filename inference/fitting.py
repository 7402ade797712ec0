"""`fit`: from data to a posterior, through `pm.sample`."""

import warnings
from typing import Any

import numpy as np
import pymc as pm

from gwbayes.data.checks import positive, whole
from gwbayes.data.errors import InputError, ReliabilityWarning
from gwbayes.data.reading.options import OPTION_NAMES
from gwbayes.inference.checks.convergence import diagnose
from gwbayes.inference.derived import SUPPORT_SAMPLE, log_likelihood_fits, log_likelihood_group, with_derived
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.sampling.interrupts import prompt_interrupt
from gwbayes.inference.sampling.samplers.registry import sampler_maker
from gwbayes.inference.sampling.steps import AcceptRejectStep, EstimatorStep, ImputationStep
from gwbayes.inference.sampling.steps.trace import weights_trace
from gwbayes.models.builder import build_model
from gwbayes.models.compat import Fit, from_groups
from gwbayes.models.estimators.parts.tabulated import ConjugatePrior
from gwbayes.models.estimators.prior import Prior

METHODS = ("auto", "accept-reject")

# Keywords that are easily given to `fit`, and that PyMC would take for those of a step method.
_MISPLACED = (
    {"seed": "Use random_seed."}
    | dict.fromkeys(OPTION_NAMES, "Give it to gw.read, and fit what that returns.")
    | dict.fromkeys(["k", "a", "base"], "Give it to the prior, as in gw.priors.DirichletProcess(k=10).")
)


def fit(
    data: Any,
    prior: Prior | None = None,
    *,
    method: str = "auto",
    effort: float = 1.0,
    max_tries: int | None = None,
    store_counts: bool | None = None,
    support_sample: int = SUPPORT_SAMPLE,
    draws: int = 1000,
    chains: int = 4,
    random_seed: Any = None,
    **sample_options: Any,
) -> Fit:
    """Draw from the posterior of the offspring law.

    Parameters
    ----------
    data
        A data object, a list of them, or plain counts, which are read as generation totals.
    prior
        One of `gw.priors`. By default the paper's Dirichlet process.
    method
        ``"accept-reject"`` runs the paper's Gibbs sampler, for a Dirichlet or DP prior.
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

    Returns
    -------
    InferenceData or DataTree
        Whichever `pm.sample` returns. The posterior holds `m`, `offspring_var`, `q` and the prior's own
        parameters; a nonparametric prior adds `pi`, `support_size`, `n_distinct` and, for incomplete data, `Z`.
        There is a `log_likelihood` group unless it would be huge.

    Warns
    -----
    ReliabilityWarning
        If the chains did not converge, or the cut at k matters.
    """
    if not sample_options.get("return_inferencedata", True):
        raise InputError("fit returns ArviZ data. For a MultiTrace, call pm.sample on gw.build_model(...).")
    if misplaced := [name for name in sample_options if name in _MISPLACED]:
        raise InputError(f"fit has no keyword {misplaced[0]}. {_MISPLACED[misplaced[0]]}")
    draws, chains = whole("draws", draws, 1), whole("chains", chains, 1)
    support_sample, effort = whole("support_sample", support_sample, 1), positive("effort", effort)
    for name, least in (("tune", 0), ("cores", 1)):
        if sample_options.get(name) is not None:
            whole(name, sample_options[name], least)
    seed = as_seed(random_seed)
    kept = sample_options.pop("var_names", None)

    with prompt_interrupt() as check_interrupt:
        model = build_model(data, prior, store_counts=store_counts)
        record, _ = model.free_RVs[0].tag.built_from
        options = _sampler_options(model, record.prior, method, effort, max_tries, sample_options)
        options["callback"] = _chained(check_interrupt, options.get("callback"))
        sampled = Posterior.of(pm.sample(draws, chains=chains, random_seed=seed, model=model, **options))

        dataset = with_derived(sampled, np.random.default_rng([seed, 1]), support_sample)
        settings = {"random_seed": seed, "method": method, "effort": effort, "support_sample": support_sample}
        groups = sampled.groups | {"posterior": dataset.assign_attrs(settings)}
        if log_likelihood_fits(record.data.evidence, chains * draws):
            groups["log_likelihood"] = log_likelihood_group(sampled, record.data.evidence)
        for problem in (
            diagnose(sampled).problem,
            record.prior.cut_warning(record.data.evidence, sampled.draws),
        ):
            if problem:
                warnings.warn(problem, ReliabilityWarning, stacklevel=2)
    if kept is not None:
        groups["posterior"] = groups["posterior"][list(kept)]
    return from_groups(groups)


def as_seed(random_seed: Any) -> int:
    """A whole number that stands for `random_seed`, so that a result can record it."""
    if random_seed is None or isinstance(
        random_seed, np.random.Generator | np.random.SeedSequence | list | tuple
    ):
        return int(np.random.default_rng(random_seed).integers(2**31))
    if isinstance(random_seed, np.random.RandomState):
        return int(random_seed.randint(2**31 - 1))
    return whole("random_seed", random_seed, 0, 2**63 - 1)


def _sampler_options(
    model: pm.Model, prior: Prior, method: str, effort: float, max_tries: int | None, given: dict[str, Any]
) -> dict[str, Any]:
    """The keywords for `pm.sample`: our defaults under the user's."""
    if method not in METHODS:
        raise InputError(f"method must be one of {', '.join(map(repr, METHODS))}, but is {method!r}.")
    conjugate = isinstance(prior, ConjugatePrior)
    if method == "accept-reject" and not conjugate:
        raise InputError(
            f"The accept-reject sampler needs a Dirichlet or DP prior, not {prior!r}. Leave method out."
        )
    if max_tries is not None and method != "accept-reject":
        raise InputError(
            "max_tries bounds the accept-reject sampler. Add method='accept-reject', or leave it out."
        )

    # PyMC's own checks are fooled by constant entries of Z and pi; `diagnose` stands in for them.
    options = {"compute_convergence_checks": False} | given
    if "step" in given:
        return options
    if sampler_maker(prior) is None:
        return options if "nuts" in given else {"target_accept": 0.95} | options
    options.pop("target_accept", None)
    if method == "accept-reject":
        step = AcceptRejectStep(model=model, **({} if max_tries is None else {"max_tries": max_tries}))
    else:
        step = (ImputationStep if conjugate else EstimatorStep)(model=model, effort=effort)
    if conjugate and "trace" not in given:
        options["trace"] = weights_trace(model, step)
    return {"step": step, "tune": step.default_tune_steps} | options


def _chained(*callbacks: Any) -> Any:
    def callback(trace: Any, draw: Any) -> None:
        for function in filter(None, callbacks):
            function(trace=trace, draw=draw)

    return callback
