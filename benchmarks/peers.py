"""The samplers that are compared. Each yields its chains one by one, so that they can take turns.

All run four chains on one core, with the same prior and cut. Time counts tuning and sampling, but not
compilation. A chain that reaches its share of the time cap stops there.
"""

import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pymc as pm

import gwbayes as gw
from gwbayes.data.checks import Floats
from gwbayes.inference.checks.convergence import diagnose
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import groups_of
from gwbayes.models.priors.tabulated import ConjugatePrior
from gwbayes.models.record import Record

CHAINS = 4
Run = Iterator[tuple[Floats, Floats]]  # For each chain: its draws of pi, and the seconds spent up to each.


def _through_pymc(model: pm.Model, cap: float, draws: int, tune: int, **options: Any) -> Run:
    """One `pm.sample` call for each chain, so that each can be stopped at its own cap."""
    for seed in range(CHAINS):
        times: list[float] = []

        def watch(trace: Any, draw: Any, times: list[float] = times) -> None:
            times.append(time.process_time())
            if times[-1] - times[0] > cap / CHAINS and len(times) > tune + 20:
                raise KeyboardInterrupt  # PyMC's way to end a chain and keep its draws.

        idata = pm.sample(
            draws,
            tune=tune,
            chains=1,
            random_seed=seed,
            model=model,
            callback=watch,
            var_names=["pi"],
            progressbar=False,
            compute_convergence_checks=False,
            **options,
        )
        yield idata.posterior["pi"].values[0], np.array(times[tune:]) - times[0]


def ours(totals: list[int], prior: ConjugatePrior, cap: float) -> Run:
    """What a bare `pm.sample` picks."""
    return _through_pymc(gw.build_model(totals, prior), cap, draws=10_000, tune=400)


def accept_reject(totals: list[int], prior: ConjugatePrior, cap: float) -> Run:
    """The paper's Algorithm 1, compiled with Numba, which drops a multinomial draw as soon as it cannot fit."""
    model = gw.build_model(totals, prior)
    return _through_pymc(model, cap, draws=400_000, tune=2_000, step=gw.AcceptRejectStep(model=model))


def nuts(totals: list[int], prior: ConjugatePrior, cap: float) -> Run:
    """PyMC's NUTS on the marginal likelihood, with its compiled gradient and our non-centred weights."""
    model = gw.build_model(totals, prior, store_counts=False)
    return _through_pymc(model, cap, draws=20_000, tune=300, step=pm.NUTS(model=model))


_JAGS_MODEL = """model {
  pi ~ ddirch(alpha)
  for (i in 1:parents) { offspring[i] ~ dcat(pi) }
  for (g in 1:generations) { shifted[g] ~ sum(offspring[first[g]:last[g]]) }
}"""


def jags(totals: list[int], prior: ConjugatePrior, cap: float) -> Run:
    """JAGS, with a categorical node for each parent under an observed sum."""
    parents, children = np.array(totals[:-1]), np.array(totals[1:])
    last, alpha = np.cumsum(parents), np.exp(prior.log_alpha())
    data = {
        "alpha": alpha,
        "parents": last[-1:],
        "generations": [len(parents)],
        "first": last - parents + 1,
        "last": last,
        "shifted": children + parents,  # dcat counts from 1.
    }
    even = np.concatenate([s // n + (np.arange(n) < s % n) for n, s in zip(parents, children, strict=True)])
    start = {"offspring": even + 1, "pi": np.full(len(alpha), 1 / len(alpha))}

    def run(iterations: int, seed: int) -> tuple[Floats, float]:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "model.bug").write_text(_JAGS_MODEL)
            (folder / "data.R").write_text(_as_r(data))
            seeding = f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {seed + 1}\n'
            (folder / "start.R").write_text(_as_r(start) + seeding)
            (folder / "run").write_text(
                "model in model.bug\ndata in data.R\ncompile\nparameters in start.R\ninitialize\n"
                f"update {iterations // 20}\nmonitor pi, thin(10)\nupdate {iterations}\ncoda *\n"
            )
            before = sum(os.times()[2:4])
            subprocess.run(["jags", "run"], cwd=folder, check=True, capture_output=True)
            seconds = sum(os.times()[2:4]) - before
            return np.loadtxt(folder / "CODAchain1.txt")[:, 1].reshape(len(alpha), -1).T, seconds

    iterations = 200
    while (pilot := run(iterations, 0)[1]) < 0.5:
        iterations *= 4
    for seed in range(CHAINS):
        draws, seconds = run(max(int(iterations * cap / CHAINS / pilot), 200), seed)
        yield draws, np.linspace(0, seconds, len(draws))


def _as_r(values: dict[str, Any]) -> str:
    return "".join(
        f'"{name}" <- c({", ".join(map(str, np.asarray(x).tolist()))})\n' for name, x in values.items()
    )


def plain_nuts(model: pm.Model, cap: float = 60, draws: int = 500) -> tuple[float, str]:
    """The effective draws a second of PyMC's NUTS with its defaults, less compilation, and a remark.

    If it has not finished within the cap, each step that it made counts as effective, tuning too.
    """
    times: list[float] = []

    def watch(trace: Any, draw: Any) -> None:
        times.append(time.process_time())
        if times[-1] - times[0] > cap:
            raise TimeoutError

    options = {"cores": 1, "random_seed": 1, "progressbar": False, "compute_convergence_checks": False}
    try:
        fit = pm.sample(
            draws, tune=draws, chains=2, step=pm.NUTS(model=model), model=model, callback=watch, **options
        )
    except TimeoutError:
        return len(times) / cap, f"at least: it made {len(times)} steps in {cap:.0f} s"
    found = diagnose(Posterior.of(fit))
    return found.min_ess / (
        times[-1] - times[0]
    ), f"its ESS is {found.min_ess:.0f}, with {found.divergences} divergences"


def nutpie(model: pm.Model, draws: int = 500) -> tuple[float, str]:
    """The effective draws a second of nutpie with its defaults, less compilation, and a remark."""
    import nutpie  # Only this benchmark needs it.

    start = time.process_time()
    compiled = nutpie.compile_pymc_model(model)
    ready = time.process_time()
    fit = nutpie.sample(compiled, draws=draws, tune=draws, chains=2, cores=1, seed=1, progress_bar=False)
    seconds = time.process_time() - ready
    found = diagnose(Posterior(groups_of(fit), Record.of(model)))
    return found.min_ess / seconds, (
        f"its ESS is {found.min_ess:.0f}, with {found.divergences} divergences; {ready - start:.0f} s to compile"
    )


_EPIESTIM = """library(EpiEstim)
config <- make_config(list(si_distr = c(0, interval), mean_si = mean, std_mean_si = 0.5, min_mean_si = mean - 1,
  max_mean_si = mean + 1, std_si = sd, std_std_si = 0.5, min_std_si = sd - 1, max_std_si = sd + 1, n1 = 100, n2 = 100))
seconds <- system.time(found <- estimate_R(counts, method = method, config = config))[["user.self"]]
cat(seconds, found$R[["Median(R)"]])
"""


def epiestim(data: gw.Incidence, method: str) -> tuple[float, Floats]:
    """The CPU seconds of `estimate_R`, and its median R in the weekly windows that end on the last days."""
    interval = data.generation_interval
    values = {
        "counts": data.counts.clip(0),
        "interval": interval.probabilities,
        "mean": [interval.mean],
        "sd": [interval.sd],
    }
    script = f'{_as_r(values)}method <- "{method}"\n{_EPIESTIM}'
    printed = subprocess.run(
        ["Rscript", "-"], input=script, text=True, capture_output=True, check=True
    ).stdout
    seconds, *path = map(float, printed.split())
    return seconds, np.array(path)
