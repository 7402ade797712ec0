"""`detection_sensitivity`: the answers against the share of cases that were seen."""

import warnings
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.base import Data
from gwbayes.data.checks import is_sequence, probability
from gwbayes.data.detection import Share
from gwbayes.data.errors import InputError, ReliabilityWarning
from gwbayes.data.intake import as_data
from gwbayes.inference.checks.cautions import urgent_cautions
from gwbayes.inference.checks.convergence import diagnose
from gwbayes.inference.choosing import chosen_parts
from gwbayes.inference.narrowing import of_group
from gwbayes.inference.parallel import Lost, run_jobs
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.route import checked_record
from gwbayes.inference.sampling import Settings, draw_posterior
from gwbayes.inference.seeds import as_seed
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.models.priors import Prior
from gwbayes.models.record import Record
from gwbayes.models.varying.base import Varying

SHARES = 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0
_LAST_COLUMNS = ["converged", "warnings", "error"]

_Row = dict[str, object]


class _Model(NamedTuple):
    """All of a model but the share of cases seen."""

    data: Data
    found: str | None
    prior: Prior
    varying: Varying

    def at(self, share: float) -> Record:
        """Return the checked record of the model in which this share of the cases was seen."""
        return checked_record(self.data.with_detection(share, self.found), self.prior, self.varying)


def detection_sensitivity(
    data: object,
    prior: Prior | None = None,
    *,
    varying: Varying | None = None,
    shares: float | Iterable[float] = SHARES,
    found: str | None = None,
    interval: float = 0.9,
    draws: int = 1000,
    chains: int = 4,
    effort: float = 1.0,
    random_seed: object = None,
    n_jobs: int | None = None,
    progressbar: bool = True,
) -> pd.DataFrame:
    """Fit the data at each share of cases seen, to show whether a conclusion survives not knowing it.

    `gw.plots.detection_sensitivity` draws the result.

    Parameters
    ----------
    data, prior, varying, draws, chains, effort
        As for `fit`. Any `detection` of the data is replaced.
    shares
        The shares to try.
    found
        For chains: as for `ChainSizes`. By default that of the data.
    interval
        The probability of the equal-tailed intervals.
    random_seed
        Without one, one is chosen and kept in ``.attrs["random_seed"]``.
    n_jobs, progressbar
        As for `fit_many`.

    Returns
    -------
    DataFrame
        A row for each `detection`, and under `Groups` for each `group` too. It has `p_supercritical`, and the mean,
        sd, median, lower and upper end of m, q, the offspring variance and the dispersion, as `m_mean` and so on. The
        dispersion is m^2 / (variance - m) for every law, and infinite if the variance is not above m. Surveillance
        reports tell only m. `converged` and `warnings` say how far to trust a row, and `error` why it is empty: an
        empty generation before others, say, rules out a share of 1.

    Warns
    -----
    ReliabilityWarning
        Once, if any share could not be fitted or did not converge.
    """
    seen = as_data(data)
    interval = probability("interval", interval, ends=False)
    tried = _sorted_shares(shares)
    # One model for all the shares, so that they alone differ.
    prior, varying, _ = chosen_parts(seen.with_detection(tried[0], found), prior, varying)
    model = _Model(seen, found, prior, varying)
    settings = Settings(as_seed(random_seed), draws, chains, effort=effort)
    model.at(tried[0])  # What no share can mend is refused at once.

    jobs = [(model, share, settings, interval) for share in tried]
    results = run_jobs(_rows_at, jobs, n_jobs=n_jobs, progressbar=progressbar, description="Fitting shares")
    rows: list[_Row] = []
    for share, result in zip(tried, results, strict=True):
        if isinstance(result, Lost):
            rows.append(_failed_row(share, result.reason))
        else:
            rows.extend(result)

    table = pd.DataFrame(rows)
    table = table[[*table.columns.drop(_LAST_COLUMNS), *_LAST_COLUMNS]]
    table.attrs |= {"interval": interval, "random_seed": settings.seed}
    _warn_of_faults(table)
    return table


def _sorted_shares(shares: float | Iterable[float]) -> list[float]:
    listed: Iterable[Any] = shares if isinstance(shares, Iterable) and is_sequence(shares) else [shares]
    distinct = {Share.of([share]).low for share in listed}
    if not distinct:
        raise InputError("shares is empty. Give the shares to try, such as [0.2, 0.5, 1].")
    return sorted(distinct)


def _rows_at(model: _Model, share: float, settings: Settings, interval: float) -> list[_Row]:
    """Fit the model at one share, and return its row, or with groups a row for each."""
    try:
        posterior = draw_posterior(model.at(share), settings)
    except InputError as error:
        return [_failed_row(share, str(error))]
    verdict = {
        "converged": diagnose(posterior).problem is None,
        "warnings": " ".join(caution.text for caution in urgent_cautions(posterior)),
        "error": "",
    }
    if not posterior.group_names:
        return [{"detection": share, **_estimates(posterior, interval), **verdict}]
    return [
        {"detection": share, "group": group, **_estimates(of_group(posterior, group), interval), **verdict}
        for group in posterior.group_names
    ]


def _failed_row(share: float, reason: str) -> _Row:
    return {"detection": share, "converged": False, "warnings": "", "error": reason}


def _estimates(posterior: Posterior, interval: float) -> dict[str, float]:
    laws = posterior.laws
    estimates = {"p_supercritical": float(np.mean(laws.supercritical))}
    with np.errstate(all="ignore"):  # A dispersion may be infinite.
        quantities = {"m": laws.mean}
        if not posterior.only_reports:
            quantities["q"] = posterior.q
            quantities["offspring_var"] = laws.variance
            quantities["dispersion"] = laws.mean**2 / np.maximum(laws.variance - laws.mean, 0)
        for name, draws in quantities.items():
            for statistic, value in asdict(Estimate.of(draws, interval)).items():
                estimates[f"{name}_{statistic}"] = value
    return estimates


def _warn_of_faults(table: pd.DataFrame) -> None:
    doubtful = table.loc[~table["converged"], "detection"].unique()
    if len(doubtful):
        listed = ", ".join(f"{share:g}" for share in doubtful)
        message = f"At a detection of {listed}, the fit failed or did not converge. See the columns error and warnings."
        warnings.warn(message, ReliabilityWarning, stacklevel=3)
