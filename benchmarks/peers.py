"""The samplers that are compared with ours.

The first four yield their chains one by one, so that they can take turns. They run four chains on one core, with the
same prior and cut. Time counts tuning and sampling, but not compilation. A chain that reaches its share of the time cap
stops there.
"""

import os
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pymc as pm
from measuring import Timed, timed
from numpy.typing import ArrayLike

import gwbayes as gw
from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.checks.convergence import diagnose
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import groups_of
from gwbayes.models.priors.tabulated import ConjugatePrior
from gwbayes.models.record import Record

CHAINS = 4
_LEAST_DRAWS = 20
_QUIET = {"progressbar": False, "compute_convergence_checks": False}


class Chain(NamedTuple):
    """The draws of pi of one chain, and the seconds spent up to each."""

    pi: Floats
    seconds: Floats


class Speed(NamedTuple):
    """A peer's effective draws a second, and what the reader should know of that figure."""

    rate: float
    remark: str


class _Stopwatch:
    """A callback of `pm.sample` that notes the CPU time of each step, and raises `stop` once the cap has passed."""

    def __init__(self, cap: float, stop: type[BaseException], least_steps: int = 0) -> None:
        self.cap = cap
        self.stop = stop
        self.least_steps = least_steps
        self.times: list[float] = []

    def __call__(self, trace: object, draw: object) -> None:
        self.times.append(time.process_time())
        if self.seconds > self.cap and len(self.times) > self.least_steps:
            raise self.stop

    @property
    def seconds(self) -> float:
        return self.times[-1] - self.times[0]


def _through_pymc(model: pm.Model, cap: float, draws: int, tune: int, **options: object) -> Iterator[Chain]:
    """Call `pm.sample` once for each chain, so that each can be stopped at its own cap."""
    for seed in range(CHAINS):
        # An interrupt is PyMC's way to end a chain and keep its draws.
        watch = _Stopwatch(cap / CHAINS, KeyboardInterrupt, least_steps=tune + _LEAST_DRAWS)
        idata = pm.sample(
            draws,
            tune=tune,
            chains=1,
            random_seed=seed,
            model=model,
            callback=watch,
            var_names=["pi"],
            **_QUIET,
            **options,
        )
        yield Chain(idata.posterior["pi"].values[0], np.array(watch.times[tune:]) - watch.times[0])


def ours(totals: list[int], prior: ConjugatePrior, cap: float) -> Iterator[Chain]:
    """Run the step that a bare `pm.sample` picks."""
    return _through_pymc(gw.build_model(totals, prior), cap, draws=10_000, tune=400)


def accept_reject(totals: list[int], prior: ConjugatePrior, cap: float) -> Iterator[Chain]:
    """Run the paper's Algorithm 1, compiled with Numba, which drops a multinomial draw as soon as it cannot fit."""
    model = gw.build_model(totals, prior)
    return _through_pymc(model, cap, draws=400_000, tune=2_000, step=gw.AcceptRejectStep(model=model))


def nuts(totals: list[int], prior: ConjugatePrior, cap: float) -> Iterator[Chain]:
    """Run PyMC's NUTS on the marginal likelihood, with its compiled gradient and our non-centred weights."""
    model = gw.build_model(totals, prior, store_counts=False)
    return _through_pymc(model, cap, draws=20_000, tune=300, step=pm.NUTS(model=model))


_JAGS_MODEL = """model {
  pi ~ ddirch(alpha)
  for (i in 1:parents) { offspring[i] ~ dcat(pi) }
  for (g in 1:generations) { shifted[g] ~ sum(offspring[first[g]:last[g]]) }
}"""
_JAGS_SCRIPT = """model in model.bug
data in data.R
compile
parameters in start.R
initialize
update {tuning}
monitor pi, thin(10)
update {iterations}
coda *
"""
_LEAST_ITERATIONS = 200


def jags(totals: list[int], prior: ConjugatePrior, cap: float) -> Iterator[Chain]:
    """Run JAGS, with a categorical node for each parent under an observed sum. A pilot run sets the length."""
    parents = np.array(totals[:-1])
    children = np.array(totals[1:])
    alpha = np.exp(prior.log_alpha())
    last = np.cumsum(parents)
    data = {
        "alpha": alpha,
        "parents": last[-1:],
        "generations": [len(parents)],
        "first": last - parents + 1,
        "last": last,
        "shifted": children + parents,  # dcat counts from 1.
    }
    offspring = np.concatenate([_shared_evenly(*pair) for pair in zip(parents, children, strict=True)])
    start = {"offspring": offspring + 1, "pi": np.full(len(alpha), 1 / len(alpha))}

    pilot_iterations = _LEAST_ITERATIONS
    pilot = _run_jags(data, start, pilot_iterations, seed=0)
    while pilot.seconds < 0.5:
        pilot_iterations *= 4
        pilot = _run_jags(data, start, pilot_iterations, seed=0)
    iterations = max(int(pilot_iterations * cap / CHAINS / pilot.seconds), _LEAST_ITERATIONS)
    for seed in range(CHAINS):
        seconds, pi = _run_jags(data, start, iterations, seed)
        yield Chain(pi, np.linspace(0, seconds, len(pi)))


def _shared_evenly(parents: int, children: int) -> Ints:
    each, left_over = divmod(children, parents)
    return each + (np.arange(parents) < left_over)


def _run_jags(
    data: Mapping[str, ArrayLike], start: Mapping[str, ArrayLike], iterations: int, seed: int
) -> Timed[Floats]:
    """Return the draws of pi of one chain, and the CPU time of its process."""
    seeding = f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {seed + 1}\n'
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.bug").write_text(_JAGS_MODEL)
        (folder / "data.R").write_text(_as_r(data))
        (folder / "start.R").write_text(_as_r(start) + seeding)
        (folder / "run").write_text(_JAGS_SCRIPT.format(tuning=iterations // 20, iterations=iterations))
        before = _seconds_of_children()
        subprocess.run(["jags", "run"], cwd=folder, check=True, capture_output=True)
        seconds = _seconds_of_children() - before
        _, values = np.loadtxt(folder / "CODAchain1.txt").T
    return Timed(seconds, values.reshape(len(data["alpha"]), -1).T)


def _seconds_of_children() -> float:
    times = os.times()
    return times.children_user + times.children_system


def _as_r(vectors: Mapping[str, ArrayLike]) -> str:
    """Return R statements that assign these vectors."""
    lines = []
    for name, vector in vectors.items():
        numbers = ", ".join(str(number) for number in np.asarray(vector).tolist())
        lines.append(f'"{name}" <- c({numbers})\n')
    return "".join(lines)


def plain_nuts(model: pm.Model, cap: float = 60, draws: int = 500) -> Speed:
    """Measure PyMC's NUTS with its defaults, less compilation.

    If it has not finished within the cap, each step that it made counts as effective, tuning too.
    """
    watch = _Stopwatch(cap, TimeoutError)
    step = pm.NUTS(model=model)
    try:
        fit = pm.sample(
            draws,
            tune=draws,
            chains=2,
            cores=1,
            random_seed=1,
            step=step,
            model=model,
            callback=watch,
            **_QUIET,
        )
    except TimeoutError:
        steps = len(watch.times)
        return Speed(steps / cap, f"its figure is an upper bound: it made {steps} steps in {cap:.0f} s")
    worst = diagnose(Posterior.of(fit))
    remark = f"its ESS is {worst.min_ess:.0f}, with {worst.divergences} divergences"
    return Speed(worst.min_ess / watch.seconds, remark)


def nutpie(model: pm.Model, draws: int = 500) -> Speed:
    """Measure nutpie with its defaults, less compilation."""
    import nutpie  # Only this benchmark needs it.

    compiling, compiled = timed(nutpie.compile_pymc_model, model)
    seconds, fit = timed(
        nutpie.sample, compiled, draws=draws, tune=draws, chains=2, cores=1, seed=1, progress_bar=False
    )
    worst = diagnose(Posterior(groups_of(fit), Record.of(model)))
    remark = (
        f"its ESS is {worst.min_ess:.0f}, with {worst.divergences} divergences; {compiling:.0f} s to compile"
    )
    return Speed(worst.min_ess / seconds, remark)


_EPIESTIM = """library(EpiEstim)
config <- make_config(list(si_distr = c(0, interval), mean_si = mean, std_mean_si = 0.5, min_mean_si = mean - 1,
  max_mean_si = mean + 1, std_si = sd, std_std_si = 0.5, min_std_si = sd - 1, max_std_si = sd + 1, n1 = 100, n2 = 100))
seconds <- system.time(found <- estimate_R(counts, method = method, config = config))[["user.self"]]
cat(seconds, found$R[["Median(R)"]])
"""


def epiestim(data: gw.Incidence, method: str) -> Timed[Floats]:
    """Return the CPU seconds of `estimate_R`, and its median R in the weekly windows that end on the last days."""
    interval = data.generation_interval
    vectors = {
        "counts": data.counts.clip(0),
        "interval": interval.probabilities,
        "mean": [interval.mean],
        "sd": [interval.sd],
    }
    script = f'{_as_r(vectors)}method <- "{method}"\n{_EPIESTIM}'
    finished = subprocess.run(["Rscript", "-"], input=script, text=True, capture_output=True, check=True)
    seconds, *path = map(float, finished.stdout.split())
    return Timed(seconds, np.array(path))
