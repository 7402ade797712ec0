"""`study`: how estimators do on outbreaks simulated from known laws."""

import warnings
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar, cast

import pandas as pd

from gwbayes.data.checks import is_sequence, probability, whole
from gwbayes.data.detection import Detection, Share
from gwbayes.data.errors import InputError, ReliabilityWarning
from gwbayes.data.totals import GenerationTotals
from gwbayes.inference.exact.closed_forms import mle
from gwbayes.inference.parallel import Lost, run_jobs
from gwbayes.inference.refusals import check_change
from gwbayes.inference.seeds import as_seed
from gwbayes.inference.studies.conclusions import LEAST_ESS
from gwbayes.inference.studies.metrics import averages
from gwbayes.inference.studies.outbreaks import Design, Outbreak
from gwbayes.inference.studies.scores import Truth
from gwbayes.inference.studies.trials import Job, Scoring, Trial, likelihood_key, run_trials
from gwbayes.models.builder import as_varying
from gwbayes.models.laws.families import Law, as_law
from gwbayes.models.laws.support import SUPPORT_SAMPLE
from gwbayes.models.priors import Prior
from gwbayes.models.varying.base import Varying

Value = TypeVar("Value")
Estimator = Prior | str

_COLUMNS = ["law", "m", "estimator", "outbreaks", "metric", "value", "se", "n", "refused", "doubtful"]


class _Arm(NamedTuple):
    """The part of a study that has one true law. An estimator that is None is maximum likelihood."""

    law: str
    truth: Truth
    estimators: Mapping[str, Prior | None]
    outbreaks: list[Outbreak]


class _Cell(NamedTuple):
    """The trials of one estimator, on each outbreak of one arm."""

    arm: _Arm
    estimator: str
    trials: list[Trial]


def study(
    laws: Law | Sequence[Law] | Mapping[str, Law],
    estimators: Estimator | Sequence[Estimator] | Mapping[str, Estimator],
    *,
    varying: Varying | None = None,
    repetitions: int = 500,
    generations: int = 10,
    ancestors: int = 1,
    complete: bool = True,
    detection: float = 1,
    assumed_detection: Detection | None = None,
    known_k: bool = False,
    posterior: bool = False,
    by_survival: bool = False,
    interval: float = 0.9,
    draws: int = 500,
    support_sample: int = SUPPORT_SAMPLE,
    n_jobs: int | None = None,
    progressbar: bool = True,
    random_seed: object = None,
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
    detection
        The chance that each case is seen.
    assumed_detection
        What the estimators are told of that chance: a share or a 90% range. By default it is the truth. 1 measures
        what it costs to ignore missed cases, and cases that follow an empty generation are then taken as imported.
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
    share = Share.of(detection)
    design = Design(
        repetitions=whole("repetitions", repetitions, 1),
        generations=whole("generations", generations, 1),
        ancestors=whole("ancestors", ancestors, 1),
        complete=complete,
        detection=share,
        assumed_detection=share if assumed_detection is None else Share.of(assumed_detection),
    )
    if n_jobs is not None and whole("n_jobs", n_jobs, -1024, 100_000) == 0:
        raise InputError("n_jobs cannot be 0. Give the number of processes, or -1 for all.")
    scoring = Scoring(
        varying=_resolved_change(varying, priors.values(), design.generations),
        seed=as_seed(random_seed),
        posterior=posterior,
        draws=whole("draws", draws, 100),
        interval=probability("interval", interval, ends=False),
        support_sample=whole("support_sample", support_sample, 1),
    )

    arms = []
    for name, law in named_laws.items():
        truth = Truth.of(law)
        told = _with_true_k(priors, name, truth) if known_k else priors
        arms.append(_Arm(name, truth, told, design.outbreaks(law, scoring.seed)))

    rows: list[dict[str, object]] = []
    for cell in _run_cells(arms, scoring, n_jobs, progressbar):
        rows += _rows(cell, by_survival, known_k)
        for doubt in _doubts(cell.trials, known_k):
            warnings.warn(f"{cell.estimator} on {cell.arm.law} {doubt}", ReliabilityWarning, stacklevel=2)

    table = pd.DataFrame(rows, columns=_COLUMNS)
    if not by_survival:
        table = table.drop(columns="outbreaks")
    table.attrs["random_seed"] = scoring.seed
    return table


def _as_estimator(value: object) -> Prior | None:
    """Return a prior as it is, and None for maximum likelihood."""
    if value is mle or (isinstance(value, str) and value.lower() == "mle"):
        return None
    if not isinstance(value, Prior):
        raise InputError(f"An estimator must be 'mle' or a prior from gw.priors, but is {value!r:.60}.")
    return value


def _named(argument: str, given: object, check: Callable[[object], Value]) -> dict[str, Value]:
    """Return one value, a list or a dict as a dict of checked values. A value with no name goes by its repr."""
    if isinstance(given, Mapping):
        pairs = [(str(name), check(value)) for name, value in given.items()]
    else:
        listed = cast(Iterable[object], given) if is_sequence(given) else [given]
        values = [check(value) for value in listed]
        pairs = [("mle" if value is None else repr(value), value) for value in values]
    if not pairs:
        raise InputError(f"{argument} is empty. Give at least one.")
    commonest, times = Counter(name for name, _ in pairs).most_common(1)[0]
    if times > 1:
        raise InputError(f"{argument} holds {commonest} {times} times. Give it once, or name each in a dict.")
    return dict(pairs)


def _resolved_change(varying: Varying | None, priors: Iterable[Prior | None], generations: int) -> Varying:
    """Return the predictor for series of this length, if every prior takes it."""
    change = as_varying(varying)
    for prior in priors:
        if prior is not None:
            check_change(prior, change)
    return change.resolve(GenerationTotals([1] * (generations + 1)))


def _with_true_k(priors: Mapping[str, Prior | None], law: str, truth: Truth) -> dict[str, Prior | None]:
    """Give the law's largest number of offspring to each prior that leaves k open."""
    if truth.support is None:
        raise InputError(
            f"k cannot be known for {law}, which has no largest number of offspring. Use a Finite law, or "
            "leave k unknown."
        )
    k = max(truth.support[-1], 1)
    try:
        return {name: None if prior is None else prior.with_k(k) for name, prior in priors.items()}
    except InputError as error:
        raise InputError(f"{law} has k={k}, which a prior cannot take: {error} Give it its own k.") from None


def _run_cells(arms: Sequence[_Arm], scoring: Scoring, n_jobs: int | None, progressbar: bool) -> list[_Cell]:
    """Try every estimator on every outbreak. Outbreaks of one arm that have the same likelihood share one job."""
    keys: dict[str, list[Hashable]] = {}
    jobs: dict[tuple[str, Hashable], Job] = {}
    for arm in arms:
        keys[arm.law] = [likelihood_key(outbreak.given, scoring.varying) for outbreak in arm.outbreaks]
        copies = Counter(keys[arm.law])
        for key, outbreak in zip(keys[arm.law], arm.outbreaks, strict=True):
            if (arm.law, key) not in jobs:
                jobs[arm.law, key] = Job(outbreak.given, copies[key], arm.truth, arm.estimators, scoring)

    results = run_jobs(
        run_trials, jobs.values(), n_jobs=n_jobs, progressbar=progressbar, description="Fitting"
    )
    result_of = dict(zip(jobs, results, strict=True))

    cells = []
    for arm in arms:
        for estimator in arm.estimators:
            trials = [_trial_of(estimator, result_of[arm.law, key]) for key in keys[arm.law]]
            cells.append(_Cell(arm, estimator, trials))
    return cells


def _trial_of(estimator: str, result: Mapping[str, Trial] | Lost) -> Trial:
    """Return one estimator's trial from a job. The job of a worker that died counts as a refusal."""
    if isinstance(result, Lost):
        return Trial(scores={}, refusal=result.reason)
    return result[estimator]


def _rows(cell: _Cell, by_survival: bool, known_k: bool) -> Iterator[dict[str, object]]:
    """Yield a row of the table for each metric, and with `by_survival` for each fate of the outbreaks."""
    groups = {"all": cell.trials}
    if by_survival:
        groups |= _by_fate(cell)
    for group, trials in groups.items():
        shared = {
            "law": cell.arm.law,
            "m": cell.arm.truth.m,
            "estimator": cell.estimator,
            "outbreaks": group,
            "refused": sum(trial.refusal is not None for trial in trials),
            "doubtful": sum(_is_doubtful(trial, known_k) for trial in trials),
        }
        for average in averages([trial.scores for trial in trials], cell.arm.truth.m):
            yield shared | average._asdict()


def _by_fate(cell: _Cell) -> dict[str, list[Trial]]:
    """Part the trials by whether their outbreak died out, and leave out a fate that none had."""
    fates: dict[str, list[Trial]] = {"died out": [], "still going": []}
    for outbreak, trial in zip(cell.arm.outbreaks, cell.trials, strict=True):
        fate = "still going" if outbreak.still_going else "died out"
        fates[fate].append(trial)
    return {fate: trials for fate, trials in fates.items() if trials}


def _is_doubtful(trial: Trial, known_k: bool) -> bool:
    """Tell whether a fit mixed poorly, or was shaped by a cut that is not the law's own."""
    return trial.poorly_mixed or (trial.cut_matters and not known_k)


def _doubts(trials: Sequence[Trial], known_k: bool) -> Iterator[str]:
    """Yield what the reader of one estimator's figures has to know."""
    of_all = f"of {len(trials):,} data sets"

    # A refusal that costs no score, as Heyde's of a childless outbreak may, changes no figure.
    full_scores = max(1, *(len(trial.scores) for trial in trials))
    left_out = [trial.refusal for trial in trials if trial.refusal and len(trial.scores) < full_scores]
    if left_out:
        yield f"refused {len(left_out):,} {of_all}, which figures with a smaller n omit. {left_out[0]}"

    poorly_mixed = sum(trial.poorly_mixed for trial in trials)
    if poorly_mixed:
        yield f"had an ESS under {LEAST_ESS} on {poorly_mixed:,} {of_all}. Raise draws."

    cut = sum(trial.cut_matters for trial in trials)
    if cut and not known_k:
        yield f"was shaped by its cut at k on {cut:,} {of_all}. Raise k."
