"""`report`: one self-contained page about a fit."""

from typing import Any

import pandas as pd
import xarray as xr

from gwbayes.atomic import FilePath, check_writable
from gwbayes.data.errors import InputError
from gwbayes.inference.checks.convergence import MAX_RHAT, MIN_ESS
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.summary import effects_text as structured
from gwbayes.inference.summary import summary_text
from gwbayes.inference.summary.summary import summarize
from gwbayes.models.compat import Fit
from gwbayes.plots.predictive_check import parts_of
from gwbayes.reporting import asked, by_day, population, wording
from gwbayes.reporting.listing import listings
from gwbayes.reporting.many import report_many
from gwbayes.reporting.opening import opening
from gwbayes.reporting.pictures import forest_picture, pictures, population_pictures, what_if_picture
from gwbayes.reporting.recipe import recipe
from gwbayes.reporting.writing import write_page


def report(
    fit: Fit | pd.DataFrame,
    path: FilePath,
    *,
    interval: float = 0.9,
    title: str | None = None,
    group: Any = None,
    var_name: str | None = None,
    given: Any = None,
    forecast: xr.Dataset | None = None,
    what_if: xr.Dataset | None = None,
) -> None:
    """Write one HTML page about a fit, for a reader who is no statistician.

    Its first screen says whether cases are growing and how sure that is, what comes next, what could make that wrong,
    and the date of the data, with one picture. Below are the answers for an outbreak team, the data as read with every
    note, the prior's weight, the diagnostics, the assumptions, and how to repeat the fit. It has no scripts and loads
    nothing, so it can be sent by mail.

    Parameters
    ----------
    fit
        From `fit`, `load` or `pm.sample`; or the table of `fit_many`, whose groups the page ranks.
    path
        The file to write. A write that fails leaves an earlier file whole.
    interval
        The probability of the intervals.
    title
        By default, the name of the data's source.
    group
        Which group of a fit with `Groups`, or which law of a batch. Without it, the page sets them side by side.
    var_name
        The variable that holds the offspring law in a model of your own, if that is not `pi`.
    given
        The kind of case that the page is about, as for `summarize`.
    forecast, what_if
        Results of `gw.forecast` and `gw.what_if` for this fit. Each gets a table and a picture, under the first screen.
    """
    check_writable(path)
    given_results = {
        "forecast": asked.checked(forecast, "forecast"),
        "what_if": asked.checked(what_if, "what_if"),
    }
    results = {question: result for question, result in given_results.items() if result is not None}
    if isinstance(fit, pd.DataFrame):
        if results:
            raise InputError("A table takes its forecast or its measures from gw.fit_many(..., ask=...).")
        report_many(fit, path, title=title or "Outbreak report")
        return
    posterior = Posterior.of(fit, var_name).of_group(group).given(given)
    summary = summarize(posterior, interval)
    data = posterior.record.data if posterior.record else None
    parts = parts_of(data) if data else []
    census = not posterior.group_names and summary.census
    template = (
        "groups"
        if posterior.group_names
        else "daily"
        if posterior.incidence
        else "population"
        if census
        else "report"
    )
    if posterior.group_names:
        drawn = {"lead": [forest_picture(summary.to_frame())]}
    else:
        drawn = (population_pictures if census else pictures)(posterior, summary, forecast)
    if what_if is not None:
        drawn["what_if"] = [what_if_picture(what_if)]
    attrs = posterior.dataset.attrs
    write_page(
        path,
        template,
        title=title or summary.source or ("Population report" if census else "Outbreak report"),
        summary=summary,
        opening=None if posterior.group_names else opening(posterior, summary),
        wording=wording,
        by_day=by_day,
        population=population,
        # This note changes what every number means, so it also stands beside the finding.
        caveats=posterior.source.per_row_notes,
        asked={question: asked.part_of(result) for question, result in results.items()},
        untraced=bool(data and not data.sufficient.traced.any()),
        estimates=summary_text.table(summary),
        pictures=drawn,
        text=summary_text,
        structured=structured,
        parts=[(part, list(listings(part))) for part in parts],
        limits={"rhat": MAX_RHAT, "ess": MIN_ESS},
        recipe=recipe(Posterior.of(fit)),
        seed=summary.random_seed,
        pymc_version=attrs.get("inference_library_version")
        if attrs.get("inference_library") == "pymc"
        else None,
    )
