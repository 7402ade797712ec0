"""`detection_sensitivity`: the answers against the share of cases that were seen."""

import warnings
from dataclasses import asdict
from typing import Any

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
from gwbayes.inference.parallel import Lost, run_jobs
from gwbayes.inference.route import checked_record
from gwbayes.inference.sampling import Settings, draw_posterior
from gwbayes.inference.seeds import as_seed
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.models.priors import Prior
from gwbayes.models.varying.change import Varying

SHARES = 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0


def detection_sensitivity(
    data: Any,
    prior: Prior | None = None,
    *,
    varying: Varying | None = None,
    shares: Any = SHARES,
    found: str | None = None,
    interval: float = 0.9,
    draws: int = 1000,
    chains: int = 4,
    effort: float = 1.0,
    random_seed: Any = None,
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
    data, interval = as_data(data), probability("interval", interval, ends=False)
    tried = sorted({Share.of([share]).low for share in (shares if is_sequence(shares) else [shares])})
    if not tried:
        raise InputError("shares is empty. Give the shares to try, such as [0.2, 0.5, 1].")
    # One model for all the shares, so that they alone differ.
    prior, varying, _ = chosen_parts(data.with_detection(tried[0], found), prior, varying)
    settings = Settings(as_seed(random_seed), draws, chains, effort=effort)
    # What no share can mend is refused at once.
    checked_record(data.with_detection(tried[0], found), prior, varying)
    jobs = [(data, share, found, prior, varying, settings, interval) for share in tried]
    each = run_jobs(_rows, jobs, n_jobs=n_jobs, progressbar=progressbar, description="Fitting shares")
    found_rows = (
        _failed(x, one.reason) if isinstance(one, Lost) else one for x, one in zip(tried, each, strict=True)
    )
    table = pd.DataFrame([row for rows in found_rows for row in rows])
    last = ["converged", "warnings", "error"]
    table = table[[name for name in table if name not in last] + last]
    table.attrs |= {"interval": interval, "random_seed": settings.seed}
    if len(doubtful := table["detection"][~table["converged"]].unique()):
        listed = ", ".join(f"{share:g}" for share in doubtful)
        message = f"At a detection of {listed}, the fit failed or did not converge. See the columns error and warnings."
        warnings.warn(message, ReliabilityWarning, stacklevel=2)
    return table


def _failed(share: float, reason: str) -> list[dict[str, Any]]:
    return [{"detection": share, "converged": False, "warnings": "", "error": reason}]


def _rows(
    data: Data,
    share: float,
    found: str | None,
    prior: Prior,
    varying: Varying,
    settings: Settings,
    interval: float,
) -> list[dict[str, Any]]:
    try:
        whole = draw_posterior(checked_record(data.with_detection(share, found), prior, varying), settings)
    except InputError as error:
        return _failed(share, str(error))
    cautions = " ".join(caution.text for caution in urgent_cautions(whole))
    trust, rows = {"converged": diagnose(whole).problem is None, "warnings": cautions, "error": ""}, []
    for group in whole.group_names or [None]:
        posterior = whole.of_group(group)
        m, variance = posterior.laws.mean, posterior.laws.variance
        row = {"detection": share} | ({} if group is None else {"group": group})
        row["p_supercritical"] = float(np.mean(posterior.laws.supercritical))
        with np.errstate(all="ignore"):
            shape = {
                "q": posterior.q,
                "offspring_var": variance,
                "dispersion": m**2 / np.maximum(variance - m, 0),
            }
            for name, values in ({"m": m} | ({} if posterior.only_reports else shape)).items():
                row |= {f"{name}_{key}": x for key, x in asdict(Estimate.of(values, interval)).items()}
        rows.append(row | trust)
    return rows
