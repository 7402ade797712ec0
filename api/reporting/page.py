"""`report`: one self-contained page about a fit."""

from collections.abc import Hashable, Mapping

import pandas as pd
import xarray as xr

from gwbayes.atomic import FilePath, check_writable
from gwbayes.data.checks import probability
from gwbayes.data.errors import InputError
from gwbayes.inference.checks.convergence import Trust
from gwbayes.inference.checks.notes import population_limits
from gwbayes.inference.forecast.tables import group_forecast_rows
from gwbayes.inference.narrowing import of_group, with_given
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.summary import daily_text, effects_text, estimates_text, streams
from gwbayes.inference.summary.findings import CommonFindings, Findings
from gwbayes.inference.summary.group_summary import GroupSummary, summarize_groups
from gwbayes.inference.summary.summary import summarize_law
from gwbayes.inference.summary.vocabulary import OUTBREAK
from gwbayes.models.compat import Fit
from gwbayes.reporting import in_full, tables
from gwbayes.reporting.asked import checked_results, part_of
from gwbayes.reporting.headline import group_headline, headline
from gwbayes.reporting.listing import listings
from gwbayes.reporting.many import report_many
from gwbayes.reporting.opening import opening
from gwbayes.reporting.pictures import pictures_of_groups, pictures_of_law, what_if_picture
from gwbayes.reporting.recipe import recipe
from gwbayes.reporting.writing import write_page

Content = dict[str, object]  # What a template shows, by the names that it uses.


def report(
    fit: Fit | pd.DataFrame,
    path: FilePath,
    *,
    interval: float = 0.9,
    title: str | None = None,
    group: Hashable = None,
    var_name: str | None = None,
    given: Mapping[str, object] | None = None,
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
        The kind of case that the page is about, as for `summarize`. The page says that it is conditional.
    forecast, what_if
        Results of `gw.forecast` and `gw.what_if` for this fit. Each gets a table and a picture, under the first screen.
    """
    check_writable(path)
    results = checked_results(forecast=forecast, what_if=what_if)
    if isinstance(fit, pd.DataFrame):
        if results:
            raise InputError("A table takes its forecast or its measures from gw.fit_many(..., ask=...).")
        report_many(fit, path, title=title or OUTBREAK.title)
        return

    posterior = with_given(of_group(Posterior.of(fit, var_name), group), given)
    interval = probability("interval", interval, ends=False)
    if posterior.group_names:
        template = "groups"
        content = _of_groups(posterior, summarize_groups(posterior, interval), forecast)
    else:
        summary = summarize_law(posterior, interval)
        template = _template_of(summary)
        content = _of_law(posterior, summary, forecast)
    if title:
        content["title"] = title
    content["asked"] = {question: part_of(result) for question, result in results.items()}
    content["asked_pictures"] = {} if what_if is None else {"what_if": [what_if_picture(what_if)]}
    content["recipe"] = recipe(Posterior.of(fit))
    write_page(path, template, **content)


def _template_of(summary: Findings) -> str:
    if summary.daily:
        return "daily"
    if summary.census:
        return "population"
    return "report"


def _of_any_fit(posterior: Posterior, summary: CommonFindings) -> Content:
    attrs = posterior.dataset.attrs
    by_pymc = attrs.get("inference_library") == "pymc"
    return {
        "summary": summary,
        # These notes change what every number means, so they also stand beside the finding.
        "caveats": posterior.source.per_row_notes,
        "Trust": Trust,
        "diagnostics": tables.diagnostics_table(summary),
        "seed": summary.random_seed,
        "pymc_version": attrs.get("inference_library_version") if by_pymc else None,
    }


def _of_groups(posterior: Posterior, summary: GroupSummary, forecast: xr.Dataset | None) -> Content:
    effects = effects_text.effect_rows(summary.effects, summary.interval) if summary.effects else []
    return _of_any_fit(posterior, summary) | {
        "title": summary.source or OUTBREAK.title,
        "given": None,
        "headline": group_headline(summary),
        "opening": None,
        "ranking": tables.ranking_table(summary),
        "groups": estimates_text.group_rows(summary),
        "ratios": estimates_text.ratio_rows(summary),
        "estimates": estimates_text.shared_rows(summary),
        "group_effects": effects,
        "group_forecasts": [] if forecast is None else group_forecast_rows(forecast),
        "pictures": pictures_of_groups(posterior, summary, forecast),
    }


def _of_law(posterior: Posterior, summary: Findings, forecast: xr.Dataset | None) -> Content:
    data = posterior.record.data if posterior.record else None
    parts = data.leaves if data else []
    content = _of_any_fit(posterior, summary) | {
        "title": summary.source or summary.words.title,
        "given": summary.given,
        "headline": headline(summary),
        "opening": opening(summary, posterior.source),
        "key_figures": in_full.key_figures(summary),
        "answers": tables.answer_table(summary),
        "untraced": data is not None and not data.sufficient.traced.any(),
        "data": data,
        "parts": [(part, list(listings(part))) for part in parts],
        "weight_of_prior": in_full.weight_of_prior(summary),
        "estimates": estimates_text.estimate_rows(summary),
        "pictures": pictures_of_law(posterior, summary, forecast),
    }
    if summary.census:
        content["limits"] = population_limits(posterior.varying)
    else:
        content["paragraphs"] = in_full.paragraphs(summary)
    if summary.daily:
        content["what_is_forecast"] = daily_text.what_is_forecast(summary.daily)
        content["week"] = tables.week_table(summary.daily, summary.interval)
    if summary.streams:
        content["streams"] = streams.stream_rows(summary.streams, summary.interval)
        content["about_streams"] = [streams.HOW_TO_READ_RATIOS, *streams.stream_lines(summary.streams)]
    if summary.effects:
        content["effects"] = effects_text.effect_rows(summary.effects, summary.interval)
        content["how_to_read_effects"] = effects_text.how_to_read_effects(summary.effects)
    if summary.types:
        content["types"] = effects_text.type_rows(summary.types, summary.interval)
        content["how_to_read_types"] = effects_text.how_to_read_types(summary.types)
    return content
