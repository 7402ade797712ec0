"""`study`: how estimators do on outbreaks simulated from known laws."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from gwbayes.data.base import Data
from gwbayes.data.checks import is_sequence, probability, whole
from gwbayes.data.detection import Share
from gwbayes.data.errors import InputError, ReliabilityWarning
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.totals import GenerationTotals
from gwbayes.inference.exact.closed_forms import mle
from gwbayes.inference.parallel import Lost, run_jobs
from gwbayes.inference.route import check_change
from gwbayes.inference.seeds import as_seed
from gwbayes.inference.studies.conclusions import LEAST_ESS
from gwbayes.inference.studies.metrics import averages
from gwbayes.inference.studies.scores import Truth
from gwbayes.inference.studies.trials import (
    Settings,
    Trial,
    named_generator,
    run_trials,
    sufficient_statistic,
)
from gwbayes.models.builder import as_varying
from gwbayes.models.laws.families import Law, as_law
from gwbayes.models.laws.simulation import simulate
from gwbayes.models.laws.support import SUPPORT_SAMPLE
from gwbayes.models.priors import Prior
from gwbayes.models.varying.change import Varying

Value = TypeVar("Value")

_COLUMNS = ("law", "m", "estimator", "outbreaks", "metric", "value", "se", "n", "refused", "doubtful")


def study(
    laws: Law | Sequence[Law] | Mapping[str, Law],
    estimators: Any,
    *,
    varying: Varying | None = None,
    repetitions: int = 500,
    generations: int = 10,
    ancestors: int = 1,
    complete: bool = True,
    detection: float = 1,
    assumed_detection: Any = None,
    known_k: bool = False,
    posterior: bool = False,
    by_survival: bool = False,
    interval: float = 0.9,
    draws: int = 500,
    support_sample: int = SUPPORT_SAMPLE,
    n_jobs: int | None = None,
    progressbar: bool = True,
    random_seed: Any = None,
) -> pd.DataFrame:
    """Simulate outbreaks from known laws, and measure how well each estimator recovers them.

    Every estimator sees the same outbreaks. They depend on the seed and the law alone, so studies of complete
    and incomplete data with one seed are paired, and the number of workers never changes the result.

    Parameters
    ----------
    laws
        The true offspring laws, from `gw.laws`: one, a list, or a dict that names them.
    estimators
        Priors from `gw.priors`, and ``"mle"`` for maximum likelihood: one, a list, or a dict that names them.
    varying
        The change over time that the priors allow for. Their present law is judged. The true laws are constant,
        so this measures what the allowance costs.
    repetitions, generations, ancestors
        The outbreaks for each law, the generations that reproduce, and Z_0.
    complete
        Whether the estimators see the offspring of each case, or only the generation totals.
    detection, assumed_detection
        The chance that each case is seen; and what the estimators are told of it, a share or a 90% range. By default
        that is the truth, and 1 measures what it costs to ignore missed cases. Cases that follow an empty generation
        are then taken as imported.
    known_k
        Give the law's largest number of offspring to each prior that leaves k open. It needs finite laws.
    posterior
        Also judge intervals, P(m > 1), pi and the support size. On totals that takes a sampler.
    by_survival
        Add rows for the outbreaks that died out and for those still going, told apart by a column
        `outbreaks`.
    interval
        The probability of the equal-tailed intervals.
    draws
        The posterior draws for a data set, where there is no closed form.
    support_sample
        As for `fit`.
    n_jobs
        The number of processes, as in joblib; -1 is all. Inside ``joblib.parallel_config(backend="dask")``
        the work goes to the cluster.
    progressbar
        Show progress on standard error.
    random_seed
        Without one, one is chosen and kept in ``.attrs["random_seed"]``.

    Returns
    -------
    DataFrame
        One row for each `law` (with its true `m`), `estimator` and `metric`. `value` has the Monte Carlo
        standard error `se`, and rests on `n` data sets. `refused` counts the data sets for which the
        estimator has no posterior or its worker died, and `doubtful` those where its chain mixed poorly or its cut at
        k matters.

        The metrics are `correct`, `called_supercritical`, and the `m_mean`, `m_sd` and `m_rmse` of the
        estimates. An outbreak is called supercritical if the estimate is 1 or more, or under Heyde's prior if
        P(m > 1) is 1/2 or more. `posterior` adds `brier`, `m_coverage`, `m_width`, `q_coverage`, `q_width`,
        `pi_error` (the total variation distance of E[pi] from the law) and, for finite laws,
        `support_size_correct`.

    Warns
    -----
    ReliabilityWarning
        If a figure leaves out refused data sets, or rests on doubtful fits.

    Examples
    --------
    >>> table = gw.study(gw.laws.Poisson(1.2), ["mle", gw.priors.DirichletProcess()], random_seed=1)
    >>> table.pivot(index="metric", columns="estimator", values="value")
    """
    named_laws = _named("laws", laws, lambda law: as_law("Each of laws", law))
    priors = _named("estimators", estimators, _as_estimator)
    repetitions = whole("repetitions", repetitions, 1)
    generations, ancestors = whole("generations", generations, 1), whole("ancestors", ancestors, 1)
    if n_jobs is not None and whole("n_jobs", n_jobs, -1024, 100_000) == 0:
        raise InputError("n_jobs cannot be 0. Give the number of processes, or -1 for all.")
    change = as_varying(varying)
    for prior in filter(None, priors.values()):
        check_change(prior, change)
    settings = Settings(
        varying=change.resolve(GenerationTotals([1] * (generations + 1))),
        seed=as_seed(random_seed),
        posterior=posterior,
        draws=whole("draws", draws, 100),
        interval=probability("interval", interval, ends=False),
        support_sample=whole("support_sample", support_sample, 1),
    )

    share = Share.of(detection)
    assumed = share if assumed_detection is None else Share.of(assumed_detection)
    truths = {name: Truth.of(law) for name, law in named_laws.items()}
    outbreaks: dict[str, list[Data]] = {}
    seen: dict[str, list[OffspringCounts]] = {}
    jobs: dict[tuple[str, Any], tuple[Any, ...]] = {}
    for name, law in named_laws.items():
        told = _told_k(priors, name, truths[name]) if known_k else priors
        simulated = _simulated(law, repetitions, generations, ancestors, settings.seed, share)
        outbreaks[name] = [_as_told(data, complete, assumed) for data in simulated]
        seen[name] = simulated
        statistics = [sufficient_statistic(data, settings.varying) for data in outbreaks[name]]
        copies = Counter(statistics)
        for statistic, data in zip(statistics, outbreaks[name], strict=True):
            jobs.setdefault((name, statistic), (data, copies[statistic], truths[name], told, settings))

    results = run_jobs(
        run_trials, jobs.values(), n_jobs=n_jobs, progressbar=progressbar, description="Fitting"
    )
    trials = {
        job: dict.fromkeys(priors, Trial({}, one.reason, False, False)) if isinstance(one, Lost) else one
        for job, one in zip(jobs, results, strict=True)
    }

    rows, doubts = [], []
    for name, series in outbreaks.items():
        found = [trials[name, sufficient_statistic(data, settings.varying)] for data in series]
        for estimator in priors:
            own = [one[estimator] for one in found]
            doubts += [f"{estimator} on {name} {doubt}" for doubt in _doubts(own, known_k)]
            for group, members in _groups(seen[name], own, by_survival).items():
                refused = sum(trial.refusal is not None for trial in members)
                doubtful = sum(trial.poorly_mixed or (trial.cut_matters and not known_k) for trial in members)
                rows += [
                    (name, truths[name].m, estimator, group, *average, refused, doubtful)
                    for average in averages([trial.scores for trial in members], truths[name].m)
                ]
    for doubt in doubts:
        warnings.warn(doubt, ReliabilityWarning, stacklevel=2)
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).drop(columns=[] if by_survival else ["outbreaks"])
    table.attrs["random_seed"] = settings.seed
    return table


@lru_cache(maxsize=8)  # Studies that are paired by their seed simulate only once.
def _simulated(
    law: Law, repetitions: int, generations: int, ancestors: int, seed: int, share: Share
) -> list[OffspringCounts]:
    rng = named_generator(seed, repr(law))
    return [simulate(law, generations, ancestors, rng, detection=share.detection) for _ in range(repetitions)]


def _as_told(data: OffspringCounts, complete: bool, assumed: Share) -> Data:
    """What an estimator is given of a simulated outbreak."""
    if not (data.misses and assumed.whole):
        told = data if complete else data.to_totals()
        return told if told.share == assumed else told.with_detection(assumed)
    if complete:
        return OffspringCounts.from_frequencies(data.frequencies)
    assert data.totals is not None
    return GenerationTotals(data.totals, data.totals * np.append(False, data.totals[:-1] == 0))


def _as_estimator(value: Any) -> Prior | None:
    """A prior, or None for maximum likelihood."""
    if value is mle or (isinstance(value, str) and value.lower() == "mle"):
        return None
    if not isinstance(value, Prior):
        raise InputError(f"An estimator must be 'mle' or a prior from gw.priors, but is {value!r:.60}.")
    return value


def _named(argument: str, given: Any, check: Callable[[Any], Value]) -> dict[str, Value]:
    if isinstance(given, Mapping):
        pairs = [(str(name), check(value)) for name, value in given.items()]
    else:
        values = map(check, given if is_sequence(given) else [given])
        pairs = [("mle" if value is None else repr(value), value) for value in values]
    if not pairs:
        raise InputError(f"{argument} is empty. Give at least one.")
    name, times = Counter(name for name, _ in pairs).most_common(1)[0]
    if times > 1:
        raise InputError(f"{argument} holds {name} {times} times. Give it once, or name each in a dict.")
    return dict(pairs)


def _told_k(priors: Mapping[str, Prior | None], law: str, truth: Truth) -> dict[str, Prior | None]:
    if truth.support is None:
        raise InputError(
            f"k cannot be known for {law}, which has no largest number of offspring. Use a Finite law, or "
            "leave k unknown."
        )
    k = max(truth.support[-1], 1)
    try:
        return {name: prior and prior.with_k(k) for name, prior in priors.items()}
    except InputError as error:
        raise InputError(f"{law} has k={k}, which a prior cannot take: {error} Give it its own k.") from None


def _groups(
    series: Sequence[OffspringCounts], trials: Sequence[Trial], by_survival: bool
) -> dict[str, list[Trial]]:
    groups = {"all": list(trials), "died out": [], "still going": []}
    if by_survival:
        for data, trial in zip(series, trials, strict=True):
            groups["still going" if data.to_totals().present else "died out"].append(trial)
    return {name: members for name, members in groups.items() if members}


def _doubts(trials: Sequence[Trial], known_k: bool) -> Iterator[str]:
    """What the reader of one estimator's figures has to know."""
    of_all = f"of {len(trials):,} data sets"
    most_scores = max(len(trial.scores) for trial in trials)
    left_out = [t.refusal for t in trials if t.refusal and len(t.scores) < max(most_scores, 1)]
    if left_out:
        yield f"refused {len(left_out):,} {of_all}, which figures with a smaller n omit. {left_out[0]}"
    if poor := sum(trial.poorly_mixed for trial in trials):
        yield f"had an ESS under {LEAST_ESS} on {poor:,} {of_all}. Raise draws."
    if not known_k and (cut := sum(trial.cut_matters for trial in trials)):
        yield f"was shaped by its cut at k on {cut:,} {of_all}. Raise k."
